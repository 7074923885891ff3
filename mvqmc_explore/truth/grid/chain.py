"""The Fokker–Planck equation as a Markov chain, for coefficients that jump or trap mass.

High-order differences need smooth coefficients, and cannot hold a point mass. Here mass only hops
between neighbouring nodes, at rates that match the drift and the noise. Every break in a formula
is a node, so mass can come to rest exactly on a wall. The nodes crowd towards the breaks, which
keeps the error of second order, and each level halves the cells so that it can be extrapolated.
"""

from collections.abc import Callable
from dataclasses import replace
from itertools import pairwise

import numpy as np
from scipy.linalg.lapack import dgttrf, dgttrs
from scipy.special import betainc

from ...support.work import Work
from ..numerics.equilibria import MeanHistory
from ..numerics.fields import grid_field
from ..numerics.quadrature import fine_rule, product_rule
from ..numerics.stepper import LinearSolve, Stalled, integrate
from ..problem import LawProblem, Resolution, Solution, describe_size, outer_columns
from ..work import Budget
from .domain import Domain, Escaped
from .plan import GridPlan


class MarkovChain:
    method = "Fokker–Planck equation"

    def __init__(self, problem: LawProblem, plan: GridPlan) -> None:
        self.problem, self.plan, self.domain = problem, plan, plan.domain
        self.coarser: Solution | None = None

    def solve(self, resolution: Resolution, budget: Budget) -> Work[Solution | None]:
        coarser, self.coarser = self.coarser, None
        while True:
            x = _nodes(self.domain, self.plan, resolution.level)
            chain = _Chain(self.problem, self.domain, x, resolution, budget)
            try:
                masses = yield from integrate(chain, chain.start, self.problem, resolution, budget)
            except Escaped as escape:
                self.domain, coarser = self.domain.widened(*escape.sides), None
                continue
            except Stalled:
                return None
            self.coarser = Solution(
                x,
                masses,
                chain.ends[0] | chain.ends[1],
                describe_size(len(x), "states of a Markov chain", len(chain.start)),
                chain.random,
                chain.lost,
                resolution.cut,
                atoms=np.isin(x, list(self.plan.traps)),
                departure=chain.history.departure(),
            )
            return replace(self.coarser, coarser=coarser)


def _nodes(domain: Domain, plan: GridPlan, level: int) -> np.ndarray:
    """Nodes that include the breaks, and lie at distances 1, 4, 9, ... from each of them.

    Where the noise fades faster than a square root they crowd more, so that each hop towards the
    wall takes about the same time.
    """
    breaks = plan.breaks
    inside = breaks[(breaks > domain.low) & (breaks < domain.high)]
    ends = np.concatenate([[domain.low], inside, [domain.high]])
    even = replace(domain, walls=(False, False))
    nodes = [ends]
    crowding = [np.clip(2 / (2 - plan.traps.get(end, 0)), 2, 4).round(3) for end in ends]
    for (low, high), powers in zip(pairwise(even.fraction(ends)), pairwise(crowding), strict=True):
        count = max(round(domain.cells * (high - low)), 8) * 2**level
        # The cosine crowds by the power 2, and the incomplete beta function adds the rest.
        crowded = betainc(
            *np.divide(powers, 2), (1 - np.cos(np.pi * np.arange(1, count) / count)) / 2
        )
        nodes.append(even.position(low + (high - low) * crowded))
    return np.unique(np.concatenate(nodes))


class _Chain:
    """The equation for the masses, (rows, nodes), at one resolution."""

    def __init__(
        self,
        problem: LawProblem,
        domain: Domain,
        x: np.ndarray,
        resolution: Resolution,
        budget: Budget,
    ) -> None:
        self.budget, self.walls = budget, np.array(domain.walls)
        self.random, weights = product_rule(
            problem.random, problem.constants, resolution, len(x), budget, problem.sharp
        )
        rows = []
        for law, constants in problem.starts(self.random):
            start, masses = fine_rule(law, constants, 2 * len(x), resolution.last_score)
            # Each initial mass is shared between the two nodes around it, keeping its mean.
            place = np.interp(start, x, np.arange(len(x)))
            below = np.minimum(place.astype(int), len(x) - 2)
            upper = masses * (place - below)
            rows.append(
                np.bincount(below, masses - upper, len(x)) + np.bincount(below + 1, upper, len(x))
            )
        self.start = weights * np.array(rows)
        gaps = np.diff(x)
        self.left, self.right = np.append(gaps[0], gaps), np.append(gaps, gaps[-1])
        fixed = {**problem.constants, **self.random, "x": x}
        self.drift = grid_field(problem.drift, fixed, budget, smooth=False)
        self.diffusion = grid_field(problem.diffusion, fixed, budget, smooth=False)
        self.history = MeanHistory(problem, budget)
        self.x = x
        free_left, free_right = ~self.walls
        self.ends = np.array(
            [outer_columns(len(x), free_left, False), outer_columns(len(x), False, free_right)]
        )
        self.allowed_loss = resolution.accuracy / 100
        self.lost = 0.0

    def _hops(self, time: float, masses: np.ndarray) -> np.ndarray:
        """The rates of hopping down and up: (2, rows, nodes). NaN marks an undefined formula."""
        self.budget.spend(20, masses.size)
        law = masses.sum(axis=0)
        drift = np.broadcast_to(self.drift(time, law), masses.shape)
        variance = self.diffusion(time, law) ** 2 + np.zeros(masses.shape)
        variance[:, [0, -1]] = 0
        # Where the noise is too weak for both rates to be positive, it is raised just enough.
        variance = np.maximum(variance, np.maximum(drift * self.right, -drift * self.left))
        down = (variance - drift * self.right) / self.left
        up = (variance + drift * self.left) / self.right
        return np.array([down, up]) / (self.left + self.right)

    def rate(self, time: float, state: np.ndarray) -> np.ndarray:
        down, up = _finite(self._hops(time, state)) * state
        upward = up[:, :-1] - down[:, 1:]
        return -np.diff(upward, prepend=0, append=0)

    def linearise(self, time: float, state: np.ndarray) -> Callable[[float], LinearSolve]:
        hops = self._hops(time, state)
        self.lost = max(self.lost, np.abs(state[~np.isfinite(hops[0])]).sum())
        down, up = _finite(hops)
        law = state.sum(axis=0)
        self.history.note(time, self.x, law)
        outside = np.abs((self.ends * law).sum(axis=1))
        pushed = np.array([down[:, 0] @ state[:, 0], up[:, -1] @ state[:, -1]])
        escaped = (outside > self.allowed_loss) | (self.walls & (pushed > self.allowed_loss))
        if escaped.any():
            raise Escaped(*map(bool, escaped))
        self.lost = max(self.lost, outside.sum())
        down[:, 0] = up[:, -1] = 0
        down, up = down.ravel(), up.ravel()

        def solver_for(step: float) -> LinearSolve:
            self.budget.spend(6, 8 * state.size)
            *factors, _ = dgttrf(-step * up[:-1], 1 + step * (down + up), -step * down[1:])
            return lambda b: dgttrs(*factors, b.ravel())[0].reshape(b.shape)

        return solver_for

    def distance(self, state: np.ndarray, other: np.ndarray) -> float:
        return np.abs(np.cumsum(state - other, axis=1)).max(axis=1).sum()


def _finite(table: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(table), table, 0.0)
