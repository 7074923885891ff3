"""Which method gives the true means of an equation's outputs."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

import numpy as np

from ..formula.build import ZERO
from ..formula.equation import Equation
from ..formula.outputs import Outputs
from ..support.work import Work, relay
from .linear.closed_form import ClosedForm
from .linear.moments import MomentEquations
from .problem import LawProblem, Solution, TrueMean
from .readout.existence import check_start
from .readout.mean import read_mean
from .refinement import Goal, OutOfReach, Reading, heavy_tails, solve_to_accuracy
from .scalar import beyond_one_variable
from .work import Budget, NoReference

# A row for each observable, and in it a mean for each time.
Rows = list[list[TrueMean]]
# The share of the work that a grid may use, if moment equations can take over from it.
_BEFORE_MOMENTS = 0.25


def true_means(equation: Equation, outputs: Outputs, accuracy: float, seconds: float) -> Work[Rows]:
    def of_scalar(scalar: Equation) -> Work[TrueMean]:
        alone = Outputs.final(scalar, "g")
        return (yield from _from_law(scalar, alone, accuracy, seconds))[0][0]

    if any(beyond_one_variable(replace(equation, observable=g)) for g in outputs.observables):
        return (yield from MomentEquations(equation, outputs).means(accuracy, of_scalar))
    moments = _moments_in_reserve(equation, outputs)
    if moments is None:
        return (yield from _from_law(equation, outputs, accuracy, seconds))

    # A grid's work grows with the horizon, but that of a few moments stays small.
    first = _from_law(equation, outputs, accuracy, _BEFORE_MOMENTS * seconds)
    second = relay(moments.means(accuracy, of_scalar), lambda share: (1 + share) / 2)
    try:
        rows = yield from relay(first, lambda share: share / 2)
    except OutOfReach:
        return (yield from second)
    if not all(mean.converged for row in rows for mean in row):
        with suppress(NoReference):
            return min(rows, (yield from second), key=_largest_error)
    return rows


def _largest_error(rows: Rows) -> float:
    return max(mean.error / max(mean.magnitude, 1) for row in rows for mean in row)


def _moments_in_reserve(equation: Equation, outputs: Outputs) -> MomentEquations | None:
    """The moment equations of a scalar model that has them, and needs a grid or characteristics."""
    problem = LawProblem.of(equation, outputs.times, outputs.observables)
    if (
        problem.singular_end
        or heavy_tails(problem)
        or ClosedForm.recognise(problem, whole_law=False)
    ):
        return None
    try:
        return MomentEquations(equation, outputs)
    except NoReference:
        return None


def _from_law(equation: Equation, outputs: Outputs, accuracy: float, seconds: float) -> Work[Rows]:
    problem = LawProblem.of(equation, outputs.times, outputs.observables)
    check_start(problem)
    rows: Rows = [[] for _ in outputs.names]
    if outputs.times[0] == 0:
        # No grid holds the initial law as well as its own quadrature does.
        start = replace(problem, drift=ZERO, diffusion=ZERO, times=(0.0,))
        rows = yield from relay(_refined(start, outputs, accuracy, seconds), lambda _: 0.0)
    if later := tuple(time for time in outputs.times if time > 0):
        rest = yield from _refined(replace(problem, times=later), outputs, accuracy, seconds)
        rows = [first + others for first, others in zip(rows, rest, strict=True)]
    return rows


def _refined(problem: LawProblem, outputs: Outputs, accuracy: float, seconds: float) -> Work[Rows]:
    count = len(problem.times)

    @contextmanager
    def blaming(entry: int) -> Iterator[None]:
        try:
            yield
        except NoReference as refusal:
            if outputs.size == 1:
                raise
            name, time = outputs.names[entry // count], problem.times[entry % count]
            raise NoReference(
                f"There is no reference for {name} at t = {time:g}. {refusal}"
            ) from None

    def read(solution: Solution, entry: int, budget: Budget) -> Reading[tuple[float, float]]:
        row, column = divmod(entry, count)
        with blaming(entry):
            return read_mean(problem.until(column), row, solution.until(column), budget)

    entries = len(outputs.names) * count
    goal = Goal(read, lambda new, old: abs(new[0] - old[0]), accuracy, seconds, False, entries)
    means = []
    for entry, found in enumerate((yield from solve_to_accuracy(problem, goal))):
        if found.reading.tails == np.inf:
            with blaming(entry):
                raise NoReference(
                    "The observable has no mean, or none that can be computed: the law has such "
                    "heavy tails, or the observable grows so fast, that ever rarer values add as "
                    "much again."
                )
        value, magnitude = found.reading.result
        cause = "" if found.converged else found.cause
        means.append(
            TrueMean(value, float(found.error), magnitude, found.method, found.size, cause)
        )
    return [means[first : first + count] for first in range(0, entries, count)]
