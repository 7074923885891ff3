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
from ...truth.law import TrueLaw, law_work
from ...truth.sketch import sketch_work
from ...truth.value import Reference
from ...truth.work import NeedsParticles, NoReference
from .film import Film
from .picture import DENSITY_ACCURACY, Picture, TrueDensity, kept_times, moves_steadily

# The means, and the law of a sketch, are found at the ends of so many intervals.
INTERVALS = 16
# The most work on the mean over time, which must follow a slider.
_CURVE_SECONDS = 2.0
# The progress once the means are known. The density takes the rest.
_MEANS_SHARE = 0.6
# An error of the truth does not show below this share of a bar's half-width.
_HIDDEN = 0.1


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
    is_sketch: bool = False
    progress: float = 0.0


def truth_work(
    equation: Equation, times: tuple[float, ...], picture: Picture | Film
) -> Work[Truth]:
    """The means come first, since the leading plots need them."""
    truth, law = yield from relay(_first(equation, times, picture), lambda s: _MEANS_SHARE * s)
    if isinstance(picture, Film):
        return replace(truth, progress=1.0)
    so_far = replace(truth, progress=_MEANS_SHARE)
    try:
        if law is None or not moves_steadily(law):
            at_all_times = law_work(equation, picture.times, DENSITY_ACCURACY)
            law = yield from relay(at_all_times, lambda _share: so_far)
    except NoReference as reason:
        return replace(truth, no_density=str(reason), progress=1.0)
    return replace(truth, density=TrueDensity.beside(picture, law), progress=1.0)


def _first(
    equation: Equation, times: tuple[float, ...], picture: Picture | Film
) -> Generator[object, None, tuple[Truth, TrueLaw | None]]:
    """A sketch if the model allows it, which brings the law at some times with it."""
    # Each time costs a step. A law that starts at a point changes fastest at first.
    some = {*kept_times(equation.horizon, picture.steps, INTERVALS), picture.times[1]}
    with suppress(NoReference):
        curve, law = yield from sketch_work(equation, times, tuple(sorted(map(float, some))))
        return Truth(curve, final_value(curve), is_sketch=True), law
    return (yield from _means(equation, times)), None


def sharpened_work(
    truth: Truth, equation: Equation, times: tuple[float, ...], half_width: float
) -> Generator[object, None, Truth]:
    """The truth, with better means if a sketch's error would show beside so narrow a bar."""
    if truth.is_sketch and truth.reference and truth.reference.error > _HIDDEN * half_width:
        better = yield from _means(equation, times)
        if better.curve and better.reference and better.reference.error < truth.reference.error:
            return replace(truth, curve=better.curve, reference=better.reference, is_sketch=False)
    return truth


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
