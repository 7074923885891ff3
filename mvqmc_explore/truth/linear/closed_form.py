"""Linear models with constant noise, whose law is known: Ornstein–Uhlenbeck and its kin.

For dX = (c + a X + b E[X]) dt + σ dW the mean solves m' = c + (a + b) m, and

    X(t) = m(t) + exp(a t) (X(0) - m(0)) + normal(0, σ² (exp(2 a t) - 1) / (2 a)).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import exprel

from ...formula.tree import Call, Mean, Moment, MomentBelow, Name, Node, walk
from ...support.work import Work
from ..numerics.equilibria import UNSTABLE
from ..numerics.quadrature import (
    Rule,
    fine_rule,
    has_long_tails,
    is_small_sample,
    product_rule,
    score_rule,
)
from ..numerics.structure import Values, is_constant, values_of
from ..problem import LawProblem, Resolution, Solution, outer_columns
from ..work import Budget, NoReference

_X, _NORMAL = Name("x"), Call("norminv", (Name("u"),))


def affine(node: Node, variable: Node, constants: Values) -> np.ndarray | None:
    """(c, a, b) if the formula is c + a*variable + b*E[variable], else None."""
    if node == variable:
        return np.array([0.0, 1.0, 0.0])
    if is_constant(node, constants):
        return np.array([float(values_of(node, constants)), 0.0, 0.0])
    if isinstance(node, Moment):
        inner = affine(node.of, variable, constants)
        return None if inner is None else np.array([inner[0], 0.0, inner[1] + inner[2]])
    if not isinstance(node, Call) or node.function not in ("+", "-", "neg", "*", "/"):
        return None
    parts = [affine(argument, variable, constants) for argument in node.arguments]
    if node.function == "*" and any(part is not None and not part.any() for part in parts):
        return np.zeros(3)  # A coupling constant of zero switches any interaction off.
    known = [part for part in parts if part is not None]
    if len(known) < len(parts):
        return None
    first, last = known[0], known[-1]
    match node.function:
        case "+":
            return first + last
        case "-":
            return first - last
        case "neg":
            return -first
        case "*" if not first[1:].any():
            return first[0] * last
        case "*" if not last[1:].any():
            return first * last[0]
        case "/" if not last[1:].any() and last[0]:
            return first / last[0]
    return None


@dataclass(frozen=True)
class ClosedForm:
    problem: LawProblem
    drift: np.ndarray
    noise: float
    method = "closed form"

    @classmethod
    def recognise(cls, problem: LawProblem, whole_law: bool) -> "ClosedForm | None":
        with np.errstate(all="ignore"):
            drift = affine(problem.drift, _X, problem.constants)
            diffusion = affine(problem.diffusion, _X, problem.constants)
        if drift is None or diffusion is None or diffusion[1:].any() or not diffusion[0]:
            return None
        parts = (part for observable in problem.observables for part in walk(observable))
        pairwise = any(isinstance(part, Mean | MomentBelow) for part in parts)
        # Early on, the normal laws of a mixture are too narrow to merge into one density.
        narrow = (
            whole_law
            and len(problem.times) > 1
            and affine(problem.initial, _NORMAL, problem.constants) is None
        )
        return None if problem.random or pairwise or narrow else cls(problem, drift, diffusion[0])

    def solve(self, resolution: Resolution, budget: Budget) -> Work[Solution]:
        """The law as a normal one, or as a mixture of them over the initial law's Gauss nodes."""
        yield budget.share
        initial, constants = self.problem.initial, self.problem.constants
        scores, masses = score_rule(resolution.scaled(96), last=12)
        budget.spend(20 * len(self.problem.times), len(scores))
        normal = affine(initial, _NORMAL, constants)
        if normal is not None:
            mean, deviation, cut = normal[0], normal[1], 1e-30
            starts, weights = np.full((1, 1), mean), np.ones((1, 1))
        else:
            starts, weights = self._initial_rule(resolution, len(scores), budget)
            mean, deviation, cut = np.sum(starts * weights), 0.0, resolution.cut
        offsets = starts - mean
        rounding = resolution.nudge * np.sum(np.abs(starts) * weights)
        mean += rounding
        c, a, b = self.drift
        t = np.array(self.problem.times)[:, None, None]
        with np.errstate(all="ignore"):
            centre = mean * np.exp((a + b) * t) + c * t * exprel((a + b) * t)
            variance = (deviation * np.exp(a * t)) ** 2 + self.noise**2 * t * exprel(2 * a * t)
            positions = centre + np.exp(a * t) * offsets + np.sqrt(variance) * scores
            if (abs(rounding) * np.exp((a + b) * t) > 1e-2 * np.abs(positions).max()).any():
                raise NoReference(f"The true law cannot be followed: {UNSTABLE}.")
        if not np.abs(positions).max() < 1e100:
            raise NoReference("The solution blows up: it grows past 1e100 before the horizon.")
        size = "a normal law" if len(offsets) == 1 else f"a mixture of {len(offsets)} normal laws"
        masses = np.broadcast_to(weights * masses, positions.shape)
        return Solution(positions, masses, outer_columns(len(scores)), size, cut=cut)

    def _initial_rule(self, resolution: Resolution, columns: int, budget: Budget) -> Rule:
        """Initial values and their weights, as columns."""
        initial, constants = self.problem.initial, self.problem.constants
        if not has_long_tails(initial, tuple(constants.items())):
            sharp = self.problem.sharp if is_small_sample(initial) else ()
            nodes, weights = product_rule(
                {"x": initial}, constants, resolution, columns, budget, sharp
            )
            return nodes["x"], weights
        values, weights = fine_rule(initial, constants, resolution.scaled(8), resolution.last_score)
        budget.spend(100, len(values) * columns)
        return values[:, None], weights[:, None]
