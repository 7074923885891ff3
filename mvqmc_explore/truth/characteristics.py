"""A mean-field ODE, whose law is its initial law carried along the characteristics."""

from collections.abc import Callable

import numpy as np

from ..formula.build import ZERO, call
from ..formula.mixtures import is_mixed
from ..formula.tree import Name, names
from ..support.work import Work
from .numerics.equilibria import MeanHistory
from .numerics.fields import cost
from .numerics.quadrature import (
    has_steps,
    is_point,
    is_small_sample,
    product_rule,
    quantiles,
    score_rule,
)
from .numerics.stepper import LinearSolve, integrate
from .numerics.structure import values_of
from .problem import LawProblem, Resolution, Solution, describe_size, outer_columns
from .work import Budget, NeedsParticles

# What runs along the rows if no law does. No formula can spell it.
_NOTHING = "·nothing"
# A row is then one point, repeated for the stencils that read it.
_POINT_COLUMNS = 17


class Characteristics:
    method = "characteristics"

    def __init__(self, problem: LawProblem) -> None:
        self.problem = problem

    def solve(self, resolution: Resolution, budget: Budget) -> Work[Solution]:
        problem, constants = self.problem, self.problem.constants
        laws = {"x": problem.initial, **problem.random}
        if given := problem.conditional:
            if has_steps(given) or is_mixed(given):
                raise NeedsParticles("Without noise, populations must start from smooth laws.")
            # Each population's start is found below, from the normal score.
            laws["x"] = call("norminv", Name("u")) if "u" in names(given) else ZERO
        # The first law that is more than a point runs along the rows, finely resolved.
        # A sample or a mixture is no smooth function of u, so only a Gauss rule suits it.
        smooth = (name for name, law in laws.items() if not (has_steps(law) or is_mixed(law)))
        otherwise = "x" if is_point(laws["x"], constants) else _NOTHING
        along = next((name for name in smooth if not is_point(laws[name], constants)), otherwise)
        laws[_NOTHING] = ZERO
        scores, masses = score_rule(_POINT_COLUMNS if along == _NOTHING else resolution.scaled(64))
        if is_point(laws[along], constants):
            # Means over a single curve are exact, so that its variance is zero and not below.
            masses = 1.0 * (np.arange(len(scores)) == len(scores) // 2)
        dense = quantiles(laws.pop(along), constants, scores)
        laws.pop(_NOTHING, None)
        # No noise smooths the law, so a jump in x is one in all that moves x.
        sharp = {*laws} if "x" in problem.sharp else problem.sharp
        if not problem.observables:
            sharp = sharp | {name for name, law in laws.items() if is_small_sample(law)}
        values, weights = product_rule(laws, constants, resolution, len(dense), budget, sharp)
        values |= {along: dense} if along != _NOTHING else {}
        masses = weights * masses
        start = np.broadcast_to(values.pop("x"), masses.shape)
        if given:
            start = quantiles(given, constants | values, start)
        if problem.times[-1] > 0:
            start = start * (1 + resolution.nudge)
        flow = _Flow(problem, values, masses, budget)
        positions = yield from integrate(flow, start, problem, resolution, budget)
        return Solution(
            positions,
            np.broadcast_to(masses, positions.shape),
            outer_columns(len(dense)),
            describe_size(len(dense), "curves", len(weights)),
            values,
            cut=resolution.cut if len(weights) > 1 else 1e-15,
            departure=flow.history.departure(),
        )


class _Flow:
    def __init__(
        self, problem: LawProblem, random: dict, masses: np.ndarray, budget: Budget
    ) -> None:
        self.drift, self.masses, self.budget = problem.drift, masses, budget
        self.values = problem.constants | random
        self.charge = cost(problem.drift, masses.size, masses.size, budget)
        self.history = MeanHistory(problem, budget)

    def rate(self, time: float, state: np.ndarray) -> np.ndarray:
        self.charge()
        self.budget.spend(8, state.size)
        values = self.values | {"x": state, "t": time}
        drift = values_of(self.drift, values, state.ravel(), self.masses.ravel())
        return np.broadcast_to(drift, state.shape)

    def linearise(self, time: float, state: np.ndarray) -> Callable[[float], LinearSolve]:
        """Only a curve's pull on itself is implicit: that is what is stiff far out in a tail."""
        self.history.note(time, state.ravel(), self.masses.ravel())
        shift = 1e-6 * (np.abs(state) + np.sum(self.masses * np.abs(state))) + 1e-300
        values = self.values | {"x": state + shift, "t": time}
        self.charge()
        shifted = values_of(self.drift, values, state.ravel(), self.masses.ravel())
        damping = np.nan_to_num(np.maximum((self.rate(time, state) - shifted) / shift, 0))
        # Across a jump the quotient is no derivative, and would freeze the curve.
        damping[damping * shift > 1e-3 * np.abs(shifted)] = 0
        return lambda step: lambda change: change / (1 + step * damping)

    def distance(self, state: np.ndarray, other: np.ndarray) -> float:
        size = np.abs(state) + np.sum(self.masses * np.abs(state)) + 1e-300
        return np.max(np.abs(state - other) / size)
