"""The true mean of a model's observable, computed without particles."""

from dataclasses import dataclass

from ..formula.equation import Equation
from ..formula.outputs import Observables, Outputs, Times
from ..models.model import Model
from ..solver.run import equation_of
from ..support.display import Summary
from ..support.work import Work, long_call
from .curves import ACCURACY, ReferenceCurves, curves_work, with_digits_known
from .work import Memory, NoReference

__all__ = ["ACCURACY", "NoReference", "Reference", "reference", "reference_work"]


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

    def __float__(self) -> float:
        return self.value

    def _rows(self) -> dict[str, str]:
        return {
            "value": with_digits_known(self.value, self.error),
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
def reference(
    model: Model | Equation, *, observables: Observables = None, times: Times = None
) -> Work[Reference | ReferenceCurves]:
    """The true value of E g(X(T)), or true curves in time, to compare estimates with.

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
    observables, times
        As for `observe`: formulas in a list or by name, and times from 0 to the horizon or a count
        of them. All come from one solution.

    Returns
    -------
    Reference
        The `value`, an estimate of its `error`, and the `method` that gave it.
    ReferenceCurves
        If `observables` or `times` is given. Its `value` and `error` have a row for each
        observable and a column for each time, and `table()` lists them.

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
    >>> curves = mv.reference(mv.OrnsteinUhlenbeck(), observables="E[(y - E[y])^2]", times=3)
    >>> curves.value.round(4).tolist()
    [[1.0, 0.4469, 0.2434]]
    """
    if observables is None and times is None:
        return reference_work(model)
    equation, name = equation_of(model), model.observable if isinstance(model, Model) else ""
    return curves_work(equation, Outputs.of(equation, observables, times, name))


def reference_work(model: Model | Equation, accuracy: float = ACCURACY) -> Work[Reference]:
    """`reference` in short slices and without its warning: `result = yield from ...`."""
    equation = equation_of(model)
    return _references.recall((equation, accuracy), _solve(equation, accuracy))


def _solve(equation: Equation, accuracy: float) -> Work[Reference]:
    found = yield from curves_work(equation, Outputs.final(equation, "g"), accuracy)
    value, error = found.value.item(), found.error.item()
    return Reference(value, error, found.method, found.resolution, found.converged, found.message)
