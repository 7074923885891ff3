"""What the two point sets are held against: the true mean over time, and the true density."""

from collections.abc import Generator
from contextlib import suppress
from dataclasses import dataclass, replace

from ...estimators.fine_run import FINE_RUN, final_value, fine_curves_work
from ...estimators.stand_in import SCREEN_ACCURACY, best_reference_work
from ...formula.equation import Equation
from ...formula.outputs import Outputs
from ...support.work import Work, relay
from ...truth.curves import ReferenceCurves, curves_work
from ...truth.law import law_work
from ...truth.value import Reference
from ...truth.work import NeedsParticles, NoReference
from .film import Film
from .picture import DENSITY_ACCURACY, Picture, TrueDensity

# The most work on the mean over time, which must follow a slider.
_CURVE_SECONDS = 2.0
# The progress once the means are known. The density takes the rest.
_MEANS_SHARE = 0.6


@dataclass(frozen=True, eq=False)
class Truth:
    """As much as has been found. What cannot be had leaves its reason.

    `curve` is the mean of the observable over time, and `reference` that at the horizon.
    """

    curve: ReferenceCurves | None = None
    reference: Reference | None = None
    density: TrueDensity | None = None
    no_reference: str = ""
    no_density: str = ""
    progress: float = 0.0


def truth_work(
    equation: Equation, times: tuple[float, ...], picture: Picture | Film
) -> Work[Truth]:
    """The means come first, since the leading plots need them."""
    truth = yield from relay(_means(equation, times), lambda share: _MEANS_SHARE * share)
    if isinstance(picture, Film):
        return replace(truth, progress=1.0)
    so_far = replace(truth, progress=_MEANS_SHARE)
    try:
        law = yield from relay(
            law_work(equation, picture.times, DENSITY_ACCURACY), lambda _share: so_far
        )
    except NoReference as reason:
        return replace(truth, no_density=str(reason), progress=1.0)
    return replace(truth, density=TrueDensity.beside(picture, law), progress=1.0)


def _means(equation: Equation, times: tuple[float, ...]) -> Generator[object, None, Truth]:
    curve = None
    with suppress(NoReference):
        curve = yield from _curve(equation, times)
        if curve.converged or curve.method == FINE_RUN:
            return Truth(curve, final_value(curve))
    # The value at the horizon alone may still be had, or had more accurately.
    try:
        return Truth(curve, (yield from best_reference_work(equation, SCREEN_ACCURACY)))
    except NoReference as reason:
        return Truth(no_reference=str(reason))


def _curve(equation: Equation, times: tuple[float, ...]) -> Work[ReferenceCurves]:
    outputs = Outputs.of(equation, None, times)
    try:
        return (yield from curves_work(equation, outputs, SCREEN_ACCURACY, _CURVE_SECONDS))
    except NeedsParticles:
        return (yield from fine_curves_work(equation, times, _CURVE_SECONDS))
