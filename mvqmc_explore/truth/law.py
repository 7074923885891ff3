"""The true law of a model as time runs: its density, distribution function and quantiles."""

from collections.abc import Iterable
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from ..formula.build import ZERO
from ..formula.equation import Equation
from ..formula.outputs import Outputs
from ..models.model import Model
from ..solver.run import equation_of
from ..support.work import Work, in_slices, long_call
from .problem import LawProblem, Solution
from .table_range import require_within_tables
from .work import Budget, Memory, NoReference

if TYPE_CHECKING:
    from .readout.distribution import Table
    from .refinement import Reading, Refinement

ACCURACY = 2e-5
USABLE = 0.03
BUDGET_SECONDS = 4.0
MAX_TIMES = 1025


@dataclass(frozen=True, eq=False)
class TrueLaw:
    """The law of X(t) at some times. Each method gives one row for each time.

    Attributes
    ----------
    times
        The times, in the order in which they were asked for.
    error
        An estimate of the largest Wasserstein-1 distance from the true law at any of them.
    method, converged
        How it was computed, and whether it reached the accuracy asked for.
    """

    times: np.ndarray
    error: float
    method: str
    converged: bool
    # The distribution function is linear between these points: (times, points) each.
    positions: np.ndarray = field(repr=False)
    probabilities: np.ndarray = field(repr=False)

    def cdf(self, x: ArrayLike) -> np.ndarray:
        """P(X(t) ≤ x). Like the others, it takes one list for all times or one for each."""
        return _interpolate_rows(x, self.positions, self.probabilities)

    def quantile(self, probability: ArrayLike) -> np.ndarray:
        levels = np.asarray(probability, dtype=float)
        if not np.all((levels >= 0) & (levels <= 1)):
            raise ValueError("probability must lie between 0 and 1.")
        return _interpolate_rows(levels, self.probabilities, self.positions)

    def density(self, x: ArrayLike) -> np.ndarray:
        """The density at x. A point mass has none, and shows in `cdf` alone."""
        widths = np.diff(self.positions)
        slopes = np.diff(self.probabilities) / np.where(widths > 0, widths, np.inf)
        middles = self.positions[:, :-1] + widths / 2
        return _interpolate_rows(x, middles, slopes, outside=0.0)


def _interpolate_rows(
    at: ArrayLike, knots: np.ndarray, table: np.ndarray, outside: float | None = None
) -> np.ndarray:
    at = np.asarray(at, dtype=float)
    if at.ndim > 2 or (at.ndim == 2 and len(at) != len(knots)):
        raise ValueError(f"Give one list of values, or one for each of the {len(knots)} times.")
    rows = at if at.ndim == 2 else [at] * len(knots)
    return np.array(
        [np.interp(*each, outside, outside) for each in zip(rows, knots, table, strict=True)]
    )


_laws: Memory[TrueLaw] = Memory(size=24)


@long_call
def true_law(
    model: Model | Equation, times: Iterable[float] | None = None, accuracy: float = ACCURACY
) -> Work[TrueLaw]:
    """The law of the model at `times` (by default at its horizon), computed without particles.

    Parameters
    ----------
    model
        A preset or a typed model. Its observable plays no part.
    times
        Up to 1,025 times, in any order. They may lie beyond the horizon.
    accuracy
        The Wasserstein-1 error aimed at, relative to the law's spread: from 1e-6 to 0.03.

    Returns
    -------
    TrueLaw
        Its `cdf`, `quantile` and `density` give one row for each time.

    Raises
    ------
    NoReference
        A ValueError that names the cause, if no usable law can be computed, as for any model with
        several components.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> brownian = mv.Model(drift="0", diffusion="1", initial="0")
    >>> mv.true_law(brownian, [0.25, 1]).quantile(0.975).round(2).tolist()
    [0.98, 1.96]
    """
    equation = equation_of(model)
    asked = _checked_times([equation.horizon] if times is None else times)
    if not 1e-6 <= accuracy <= USABLE:
        raise ValueError(f"accuracy must lie between 1e-06 and {USABLE}, not {accuracy!r}.")
    # The law depends on neither the observable nor the horizon.
    key = (equation.components, equation.random)
    return _laws.recall(
        (key, equation.constants, asked, accuracy), _solve(equation, asked, accuracy)
    )


law_work = in_slices(true_law)


def _checked_times(times: Iterable[float]) -> tuple[float, ...]:
    try:
        asked = tuple(float(time) for time in times)
    except (TypeError, ValueError):
        raise ValueError("times must be a list of numbers, such as [0.5, 1].") from None
    if not 1 <= len(asked) <= MAX_TIMES:
        raise ValueError(f"times must hold 1 to {MAX_TIMES:,} numbers, not {len(asked):,}.")
    if not all(0 <= time < np.inf for time in asked):
        raise ValueError("times must be finite and not negative.")
    return asked


def _solve(equation: Equation, asked: tuple[float, ...], accuracy: float) -> Work[TrueLaw]:
    # SciPy's linear algebra is slow to import, and estimates do not need it.
    from .readout.distribution import largest_distance, read_law
    from .readout.existence import check_start
    from .refinement import Goal, solve_to_accuracy

    problem = LawProblem.of(equation, tuple(sorted(set(asked) - {0.0})))
    if not problem.times:
        return law_of(problem, asked, None)

    def read(solution: Solution, _: int, budget: Budget) -> "Reading[list[Table]]":
        return read_law(problem, solution, budget)

    check_start(problem)
    until_last = replace(equation, observable=ZERO, horizon=problem.times[-1])
    require_within_tables(until_last, Outputs.final(until_last))
    goal = Goal(read, largest_distance, accuracy, BUDGET_SECONDS, True)
    (outcome,) = yield from solve_to_accuracy(problem, goal)
    if outcome.error > USABLE * outcome.reading.scale:
        raise NoReference(f"The true law could not be resolved: {outcome.cause}.")
    return law_of(problem, asked, outcome)


def law_of(
    problem: LawProblem, asked: tuple[float, ...], outcome: "Refinement[list[Table]] | None"
) -> TrueLaw:
    """The law at the times `asked`, of which all but 0 are in the problem and its outcome."""
    from .readout.distribution import initial_table

    tables = {0.0: initial_table(problem)}
    error, method, converged = 0.0, "closed form", True
    if outcome:
        error, method, converged = outcome.error, outcome.method, outcome.converged
        tables |= zip(problem.times, outcome.reading.result, strict=True)
    positions, probabilities = np.array([tables[time] for time in asked]).transpose(1, 0, 2)
    times = np.array(asked)
    for shared in (times, positions, probabilities):
        shared.flags.writeable = False
    return TrueLaw(times, error, method, converged, positions, probabilities)
