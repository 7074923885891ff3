"""Sentences that say what was measured, and whether it agrees with the theory."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Literal

from .fit import LEAST_FIT_POINTS, Curve, Rate, fit_rate

# What advice may ask to raise, as Python calls it. A view passes the names of its own controls.
ARGUMENTS = {name: name for name in ("sizes", "particles", "steps", "levels", "replicates")}
# The next term of an error's expansion bends a slope by about this much at sizes that are quick.
_NEAR = 0.15
# A wider interval could not tell the slope −1 from −½.
_WIDEST_MARGIN = 0.3

Outcome = Literal["agrees", "differs", "open"]


@dataclass(frozen=True)
class Verdict:
    """A `finding` and its `cause`, and the settings that it would help to raise, the best first."""

    outcome: Outcome
    finding: str
    remedies: tuple[str, ...] = ()
    cause: str = ""

    def sentence(self, controls: Mapping[str, str] = ARGUMENTS) -> str:
        """The advice names the first remedy that is among `controls`, if any is."""
        control = next((controls[name] for name in self.remedies if name in controls), None)
        words = f"{self.finding}. {self.cause}" if self.cause else self.finding
        return f"{words}: raise {control}." if control else f"{words}."


def slope_text(slope: float) -> str:
    return "−½" if slope == -0.5 else f"{slope:g}".replace("-", "−")


def judge_slope(
    curve: Curve, predicted: float, iid: float | None = None, against_noise: tuple[str, ...] = ()
) -> Verdict:
    """Compare a curve's slope with the `predicted` one.

    With the slope `iid` of i.i.d. points, `predicted` is only the best case, that of a smooth
    problem. Raising the settings `against_noise` lifts values out of the noise.
    """
    rate = curve.rate
    if rate is None:
        is_noisy = curve.sizes_with("noise") and not curve.sizes_with("zero")
        return Verdict("open", curve.summary(), against_noise if is_noisy else ())
    if curve.plunges:
        return Verdict("agrees", curve.summary())
    slope, theory = f"slope {rate}", slope_text(predicted)
    gap = abs(rate.slope - predicted)
    if gap <= rate.margin and rate.margin > _WIDEST_MARGIN:
        remedies = against_noise if curve.sizes_with("noise") else ("sizes", *against_noise)
        return Verdict("open", f"{slope}, too uncertain to confirm {theory}", remedies)
    if gap <= rate.margin:
        return Verdict("agrees", f"{slope}, as predicted ({theory})")
    if gap <= _NEAR:
        return Verdict("agrees", f"{slope}, close to the predicted {theory}")
    if rate.interval[0] > 0:
        return Verdict("differs", f"{slope}: it grows, where the predicted slope is {theory}")
    if iid is not None:
        outcome: Outcome = "agrees" if rate.interval[1] < iid else "differs"
        return Verdict(outcome, f"{slope}, {_between(rate, predicted, iid)}")
    finding = f"{slope}, {'steeper' if rate.slope < predicted else 'shallower'} than the predicted "
    late = _late_rate(curve)
    if late and abs(late.slope - predicted) < gap:
        last = f"{late.slope:.2f}".replace("-", "−")
        finding += f"{theory} and not settled at these sizes (the last {late.points} give {last})"
    else:
        finding += f"{theory}, which is a limit that these sizes do not show"
    return Verdict("differs", finding, against_noise if curve.sizes_with("noise") else ("sizes",))


def _between(rate: Rate, best: float, iid: float) -> str:
    low, high = rate.interval
    if high < best:
        return f"steeper even than the predicted {slope_text(best)}"
    baseline = f"the {slope_text(iid)} predicted for i.i.d. points"
    if high < iid:
        return f"steeper than {baseline}, but short of the best case, {slope_text(best)}"
    return f"{'shallower' if low > iid else 'not clearly steeper'} than {baseline}"


def _late_rate(curve: Curve) -> Rate | None:
    """The fit through the larger half of the sizes."""
    pairs = zip(curve.sizes[curve.skip :], curve.measurements[curve.skip :], strict=True)
    fitted = [(size, point) for size, point in pairs if point.status == "resolved"]
    count = max(LEAST_FIT_POINTS, len(fitted) // 2)
    if count >= len(fitted):
        return None
    sizes, points = zip(*fitted[-count:], strict=True)
    return fit_rate(sizes, points)


def times_text(ratio: float) -> str:
    """A ratio or its inverse, whichever is above one, to two digits."""
    return f"{float(f'{max(ratio, 1 / max(ratio, 1e-300)):.2g}'):,.12g}"
