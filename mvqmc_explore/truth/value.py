"""The true mean of a model's observable, computed without particles."""

from dataclasses import dataclass
from functools import partial
from math import floor, log10

import numpy as np

from ..formula.equation import Equation
from ..models.model import Model
from ..solver.run import equation_of
from ..support.display import Summary
from ..support.work import Work, long_call
from .problem import LawProblem
from .scalar import beyond_one_variable
from .work import Memory, NoReference

__all__ = ["NoReference", "Reference", "reference", "reference_work"]

ACCURACY = 1e-8
# Past this share of the mean of |g| an error says that the value is no reference at all.
USABLE = 0.02
BUDGET_SECONDS = 5.0


@dataclass(frozen=True)
class Reference:
    """The mean of the observable under the true law at the horizon.

    Attributes
    ----------
    value, error
        The mean, and an estimate of its absolute error from the last resolutions.
    method
        "closed form", "characteristics", "Fokker–Planck equation" or "moment equations".
    resolution
        The size of the finest discretisation, in words.
    converged
        Whether the error is within 1e-8, relative to the mean of |g| if that exceeds 1.
    message
        Why it is not; empty if it is.
    """

    value: float
    error: float
    method: str
    resolution: str
    converged: bool = True
    message: str = ""

    def _rows(self) -> dict[str, str]:
        decimals = min(max(1 - floor(log10(self.error)), 0), 12) if self.error else 12
        return {
            "value": f"{round(self.value, decimals) + 0.0:.{decimals}f} ± {self.error:.1e}",
            "method": f"{self.method} ({self.resolution})",
        } | ({"warning": self.message} if self.message else {})

    def _warnings(self) -> list[Warning]:
        return [] if self.converged else [RuntimeWarning(self.message)]

    def __str__(self) -> str:
        rows = self._rows()
        return f"Reference {rows['value']}, by {rows['method']}. {self.message}".strip()

    def _repr_html_(self) -> str:
        return Summary("Reference", self._rows()).html()


_references: Memory[Reference] = Memory(size=1024)


@long_call
def reference(model: Model | Equation) -> Work[Reference]:
    """The true value of E g(X(T)), to compare estimates with.

    It comes from the model's formulas: by a closed form if they are linear, along the
    characteristics if there is no noise, and otherwise from the nonlinear Fokker–Planck equation.
    A model with several components has a reference if it is linear: its moments solve ordinary
    differential equations.

    The work is bounded. A result that misses the accuracy of 1e-8 has `converged=False` and a
    `message`, which is also issued as a RuntimeWarning.

    Parameters
    ----------
    model
        A preset or a typed model, with the constants and the horizon that it has now.

    Returns
    -------
    Reference
        The `value`, an estimate of its `error`, and the `method` that gave it.

    Raises
    ------
    NoReference
        A ValueError, if there is no usable answer: the mean does not exist, say, or the law
        blows up. The message names the cause.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> round(mv.reference(mv.Kuramoto()).value, 8)
    0.64015655
    """
    return reference_work(model)


def reference_work(model: Model | Equation, accuracy: float = ACCURACY) -> Work[Reference]:
    """`reference` in short slices and without its warning: `result = yield from ...`."""
    equation = equation_of(model)
    return _references.recall((equation, accuracy), _solve(equation, accuracy))


def _by_moments(equation: Equation, accuracy: float) -> Work[Reference]:
    from .linear.moments import linear_mean

    def of_scalar(scalar: Equation) -> Work[tuple[float, float]]:
        found = yield from _solve(scalar, accuracy)
        return found.value, found.error

    value, error, scale, size = yield from linear_mean(equation, of_scalar)
    if error <= accuracy * max(scale, 1):
        return Reference(value, error, "moment equations", size)
    cause = "the initial laws have long tails, or the observable is rough in several directions"
    if not error <= USABLE * scale:
        raise NoReference(f"The true value could not be resolved: {cause}.")
    message = f"The reference is only accurate to about {error:.0e}: {cause}."
    return Reference(value, error, "moment equations", size, False, message)


def _solve(equation: Equation, accuracy: float) -> Work[Reference]:
    # SciPy's linear algebra is slow to import, and estimates do not need it.
    from .readout.existence import check_start
    from .readout.mean import read_mean
    from .refinement import Goal, solve_to_accuracy

    if beyond_one_variable(equation):
        return (yield from _by_moments(equation, accuracy))
    problem = LawProblem.of(equation, (equation.horizon,), equation.observable)
    check_start(problem)
    read = partial(read_mean, problem)
    goal = Goal(read, lambda new, old: abs(new[0] - old[0]), accuracy, BUDGET_SECONDS, False)
    outcome = yield from solve_to_accuracy(problem, goal)
    value, size = outcome.reading.result
    if outcome.converged:
        return Reference(value, outcome.error, outcome.method, outcome.size)
    if outcome.reading.tails == np.inf:
        raise NoReference(
            "The observable has no mean, or none that can be computed: the law has such heavy "
            "tails, or the observable grows so fast, that ever rarer values add as much again."
        )
    if outcome.error > USABLE * size:
        raise NoReference(f"The true value could not be resolved: {outcome.cause}.")
    message = f"The reference is only accurate to about {outcome.error:.0e}: {outcome.cause}."
    return Reference(value, outcome.error, outcome.method, outcome.size, False, message)
