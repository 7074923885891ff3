"""The slopes that theory predicts for each kind of convergence study."""

from typing import NamedTuple

from ...formula.equation import Equation
from ...solver.compiled import stages_of
from ...solver.schemes import EULER, MILSTEIN, SPLITTING, TAMED, scheme_named
from ..set_up import suits
from .plan import ConvergencePlan

# The slope in P for i.i.d. points. On a smooth problem, even points double it.
_IID_SLOPES = {"variance": -1, "weak": -1, "weak-direct": -1, "strong": -0.5, "wasserstein": -0.5}
# Without noise, the splitting is the classical Runge–Kutta method.
_RUNGE_KUTTA_ORDER = 4


class Prediction(NamedTuple):
    """If the slope of `iid` points is given, `slope` is only the best case."""

    slope: float
    iid: float | None = None


def predicted(plan: ConvergencePlan, quantity: str, is_iid: bool) -> Prediction:
    if iid := _IID_SLOPES.get(plan.kind):
        return Prediction(iid) if is_iid else Prediction(2 * iid, iid)
    equation = plan.equation
    scheme = scheme_named(plan.scheme, equation)
    if scheme is SPLITTING and not equation.diffusions:
        return Prediction(-_RUNGE_KUTTA_ORDER)
    if plan.kind == "time":
        return Prediction(
            -(scheme.weak_order if quantity == "plain" else scheme.extrapolated_order)
        )
    return Prediction(-0.5 if scheme in (EULER, TAMED) and not milstein_is_euler(equation) else -1)


def milstein_is_euler(equation: Equation) -> bool:
    """Whether Milstein's term vanishes, as it does if the noise does not depend on the position."""
    return suits(MILSTEIN.name, equation) and (
        stages_of(equation, MILSTEIN) == stages_of(equation, EULER)
    )
