"""The nonlinear Fokker–Planck equation, for any model with noise.

The generator L = a ∂x + (σ²/2) ∂xx is discretised by differences of tenth order, and the masses
on the grid move by its transpose. Means of smooth functions are then as accurate as the backward
equation's solution is smooth, even if the density is not: at a point mass, at the edges of a
uniform law, or at a wall. Each node of the random coefficients has its own row of masses.
"""

from collections.abc import Callable

import numpy as np
from numpy.polynomial import Chebyshev
from scipy import sparse
from scipy.linalg.lapack import dgbtrf, dgbtrs

from ...support.work import Work
from ..numerics.equilibria import MeanHistory
from ..numerics.fields import grid_field, travelling_field
from ..numerics.quadrature import fine_rule, product_rule
from ..numerics.stencils import (
    FIRST_DERIVATIVE,
    OFFSETS,
    REACH,
    SECOND_DERIVATIVE,
    UPWINDING,
    interpolation,
    mirrored,
    spread,
)
from ..numerics.stepper import LinearSolve, Stalled, integrate
from ..problem import LawProblem, Resolution, Solution, describe_size, outer_columns
from ..work import Budget
from .domain import Domain, Escaped
from .plan import GridPlan


class FokkerPlanck:
    method = "Fokker–Planck equation"

    def __init__(self, problem: LawProblem, plan: GridPlan) -> None:
        self.problem, self.domain, self.frame = problem, plan.domain, plan.frame

    def solve(self, resolution: Resolution, budget: Budget) -> Work[Solution | None]:
        while True:
            grid = _Grid(self.problem, self.domain, self.frame, resolution, budget)
            try:
                masses = yield from integrate(grid, grid.start, self.problem, resolution, budget)
            except Escaped as escape:
                self.domain = self.domain.widened(*escape.sides)
                continue
            except Stalled:
                # The sample paths did not blow up, so it is this grid that is too coarse.
                return None
            rows, cells = grid.start.shape
            size = describe_size(cells, "grid points", rows)
            return Solution(
                grid.x,
                masses,
                grid.ends[0] | grid.ends[1],
                size,
                grid.random,
                grid.lost,
                max(resolution.cut, grid.lost / 100),
                shifts=None if self.frame is None else self.frame(np.array(self.problem.times)),
                departure=grid.history.departure(),
                weak_noise=grid.upwinded > 0.5,
            )


class _Grid:
    """The equation for the masses, (rows, cells), at one resolution."""

    def __init__(
        self,
        problem: LawProblem,
        domain: Domain,
        frame: Chebyshev | None,
        resolution: Resolution,
        budget: Budget,
    ) -> None:
        cells = resolution.scaled(domain.cells)
        self.budget, self.walls = budget, np.array(domain.walls)
        self.random, weights = product_rule(
            problem.random, problem.constants, resolution, cells, budget, problem.sharp
        )
        rows, origin = [], 0.0 if frame is None else frame(0)
        for law, constants in problem.starts(self.random):
            start, masses = fine_rule(law, constants, max(2 * cells, 128), resolution.last_score)
            rows.append(spread(domain.fraction(start - origin) * cells - 0.5, masses, cells))
        self.start = weights * np.array(rows)

        extended = domain.position((np.arange(-REACH, cells + REACH) + 0.5) / cells)
        self.x = extended[REACH:-REACH]
        self.spacing = np.correlate(extended - domain.centre, FIRST_DERIVATIVE)
        self.bend = np.correlate(extended - domain.centre, SECOND_DERIVATIVE) / self.spacing
        self.bands = _bands(cells)
        self.transposes = _transposes(self.bands)

        fixed = {**problem.constants, **self.random, "x": self.x}
        if frame is None:
            self.drift = grid_field(problem.drift, fixed, budget)
            self.diffusion = grid_field(problem.diffusion, fixed, budget)
        else:
            # Seen from a grid that travels, the drift is less by the grid's own speed.
            drift, speed = travelling_field(problem.drift, fixed, frame, budget), frame.deriv()
            self.drift = lambda time, masses: drift(time, masses) - speed(time)
            self.diffusion = travelling_field(problem.diffusion, fixed, frame, budget)
        self.frame, self.history = frame, MeanHistory(problem, budget)

        free_left, free_right = ~self.walls
        self.ends = np.array(
            [outer_columns(cells, free_left, False), outer_columns(cells, False, free_right)]
        )
        self.at_ends = interpolation(np.array([-0.5, cells - 0.5]), cells)
        self.allowed_loss = resolution.accuracy / 100
        self.lost = self.upwinded = 0.0

    def _coefficients(self, time: float, masses: np.ndarray) -> np.ndarray:
        """The factors of the three stencils in the generator: (3, rows, cells)."""
        self.budget.spend(25, masses.size)
        law = masses.sum(axis=0)
        factors = np.empty((3, *masses.shape))
        factors[1] = (self.diffusion(time, law) / self.spacing) ** 2 / 2
        factors[0] = self.drift(time, law) / self.spacing - factors[1] * self.bend
        # Upwinding sets in smoothly where transport outruns diffusion across a cell.
        speed = factors[0] ** 2
        factors[2] = speed / np.sqrt(speed + 16 * factors[1] ** 2 + 1e-300)
        return factors

    def rate(self, time: float, state: np.ndarray) -> np.ndarray:
        factors = self._coefficients(time, state)
        flows = np.where(np.isfinite(factors[2]), factors, 0.0) * state
        return (self.transposes @ flows.transpose(0, 2, 1).reshape(-1, len(state))).T

    def linearise(self, time: float, state: np.ndarray) -> Callable[[float], LinearSolve]:
        factors = self._coefficients(time, state)
        undefined = ~np.isfinite(factors[2])
        self._watch_ends(time, state)
        self.lost = max(self.lost, np.abs(state[undefined]).sum())
        factors[:, undefined] = 0
        self.upwinded = max(self.upwinded, state[factors[2] > 4 * factors[1]].sum())
        shift = 0 if self.frame is None else self.frame(time)
        self.history.note(time, self.x + shift, state.sum(axis=0))
        # A row of L is a column of its transpose, which is how LAPACK stores a band.
        generator = np.einsum("srj,sjk->rjk", factors, self.bands).reshape(state.size, -1)

        def solver_for(step: float) -> LinearSolve:
            self.budget.spend(1, 120 * state.size)
            matrix = np.zeros((state.size, 3 * REACH + 1))
            matrix[:, REACH:] = -step * generator
            matrix[:, 2 * REACH] += 1
            factored, pivots, _ = dgbtrf(matrix.T, REACH, REACH, overwrite_ab=True)
            return lambda b: dgbtrs(factored, REACH, REACH, b.ravel(), pivots)[0].reshape(b.shape)

        return solver_for

    def _watch_ends(self, time: float, state: np.ndarray) -> None:
        law = state.sum(axis=0)
        outside = np.abs(self.ends * law).sum(axis=1)
        # Negative masses show how much of that is only the ripple of a coarse grid.
        ripple = np.abs(self.ends * np.minimum(law, 0)).sum(axis=1)
        escaped = (outside > self.allowed_loss) & (ripple == 0)
        if self.walls.any():
            drift = np.nan_to_num(np.broadcast_to(self.drift(time, law), state.shape))
            nodes, weights = self.at_ends
            outward = (drift[:, nodes] * weights).sum(axis=2) * [-1, 1]
            nearby = np.abs(drift[:, nodes]).max(axis=2)
            escaped |= self.walls & (outward > 1e-4 * nearby).any(axis=0)
        if escaped.any():
            raise Escaped(*map(bool, escaped))
        # Ripple can be of any size, but more than a half would be read as an undefined formula.
        self.lost = max(self.lost, min(np.abs((self.ends * law).sum(axis=1)).sum(), 0.5))

    def distance(self, state: np.ndarray, other: np.ndarray) -> float:
        # Between distribution functions: ripples from cell to cell hardly move any mean.
        return np.abs(np.cumsum(state - other, axis=1)).max(axis=1).sum()


def _bands(cells: int) -> np.ndarray:
    """[s, j, k]: the weight that stencil s at node j gives to node j + k - REACH."""
    node = np.arange(cells)[:, None]
    place = mirrored(node + OFFSETS, cells) - node + REACH
    bands = np.zeros((3, cells, len(OFFSETS)))
    for band, stencil in zip(bands, (FIRST_DERIVATIVE, SECOND_DERIVATIVE, UPWINDING), strict=True):
        np.add.at(band, (node, place), stencil)
    return bands


def _transposes(bands: np.ndarray) -> sparse.csr_array:
    """The three transposed difference matrices, side by side."""
    cells = bands.shape[1]
    stencil, node, place = np.nonzero(bands)
    where = (node + place - REACH, stencil * cells + node)
    return sparse.csr_array((bands[stencil, node, place], where), shape=(cells, 3 * cells))
