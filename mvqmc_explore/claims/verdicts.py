"""The rules by which measurements become a verdict on a claim. They know nothing of the claims."""

import math
from dataclasses import dataclass, replace
from typing import Literal

from ..rates.fit import Curve, Rate

Verdict = Literal["holds", "does not hold", "undecided"]

# A rate is a limit, and sizes are finite: a slope may miss by this share of the claimed one.
ALLOWANCE = 0.1
# A bias counts as gone if it cannot be more than this share of what it was.
CANCELLED = 0.1

RULES = (
    f"A rate is a limit and the sizes are finite, so a slope may miss the claimed one by "
    f"{ALLOWANCE:.0%} of it. A claim holds if the whole 95% interval of the measured slope lies "
    "within that allowance, does not hold if the whole interval lies outside, and is undecided "
    "otherwise. An upper bound also holds if the measured rate is better, or if the values reach "
    "zero to rounding. Noise and zeros are never fitted."
)


@dataclass(frozen=True)
class Finding:
    """What one set-up showed. A finding without a verdict is there for comparison.

    `rival` is the curve that `curve` is judged against, in the rows that have one. `against`
    says in a few words what the verdict asks of this set-up.
    """

    measured: str
    verdict: Verdict | None = None
    reason: str = ""
    rate: Rate | None = None
    curve: Curve | None = None
    rival: Curve | None = None
    against: str = ""

    @property
    def standard(self) -> str:
        """What to show beside the measurement, so that no verdict stands unexplained."""
        return f"claim: {self.against}" if self.against else "no claim" * (self.verdict is None)


def signed(number: float, form: str = ".2f") -> str:
    return format(number, form).replace("-", "−")


def unbroken(text: str) -> str:
    """For a narrow cell: a slope stays with its interval, and a number with its exponent."""
    return text.replace(" ± ", "\u00a0±\u00a0").replace("e-0", "e−0").replace("e-1", "e−1")


def with_interval(rate: Rate) -> str:
    """The slope and the half-width of its 95 % interval, which is never rounded down to zero."""
    return f"{signed(rate.slope)} ± {max(rate.margin, 0.01):.2f}"


def observed(curve: Curve, rate: Rate | None = None) -> Finding:
    """A curve and its slope, not yet judged. `rate` stands in for the curve's own fit."""
    if curve.measurements[-1].status == "zero":
        falls = _first_lasting_zero(curve) > curve.sizes[0]
        unfitted = replace(curve, skip=len(curve.sizes))
        return Finding("falls to rounding" if falls else "zero to rounding", curve=unfitted)
    rate = rate or curve.rate
    return Finding(with_interval(rate) if rate else "noise", rate=rate, curve=curve)


def _first_lasting_zero(curve: Curve) -> float:
    nonzero = curve.sizes_with("resolved") + curve.sizes_with("noise")
    return min(size for size in curve.sizes if size > max(nonzero, default=0))


@dataclass(frozen=True)
class Slope:
    """The claim that a slope on log axes is at most, at least or exactly `claimed`."""

    claimed: float
    sense: Literal["at most", "at least", "exactly"] = "at most"

    @property
    def allowed(self) -> tuple[float, float]:
        slack = ALLOWANCE * abs(self.claimed)
        return (
            -math.inf if self.sense == "at most" else self.claimed - slack,
            math.inf if self.sense == "at least" else self.claimed + slack,
        )

    def __call__(self, finding: Finding) -> Finding:
        sign = {"at most": "≤", "at least": "≥", "exactly": "="}[self.sense]
        finding = replace(finding, against=f"slope {sign} {signed(self.claimed, 'g')}")
        if finding.rate is None:
            return self._without_a_fit(finding)
        (low, high), (least, most) = finding.rate.interval, self.allowed
        verdict: Verdict
        if least <= low and high <= most:
            verdict, place = "holds", "lies within"
        elif high < least or most < low:
            verdict, place = "does not hold", "lies outside"
        else:
            verdict, place = "undecided", "lies only partly within"
        allowed = {
            "at most": f"{signed(most, '.3g')} or less",
            "at least": f"{signed(least, '.3g')} or more",
            "exactly": f"{signed(least, '.3g')} to {signed(most, '.3g')}",
        }[self.sense]
        reason = f"The interval {signed(low)} to {signed(high)} {place} what is allowed, {allowed}."
        too_high = low > self.claimed and self.sense != "at least"
        too_low = high < self.claimed and self.sense != "at most"
        if verdict != "does not hold" and (too_high or too_low):
            reason += f" Without the allowance it would miss {signed(self.claimed, 'g')}."
        return replace(finding, verdict=verdict, reason=reason)

    def _without_a_fit(self, finding: Finding) -> Finding:
        curve = finding.curve
        if curve is None or curve.measurements[-1].status != "zero":
            reason = "Too few values stand out from their noise to fit a slope."
            return replace(finding, verdict="undecided", reason=reason)
        reason = f"The values are zero to rounding from size {_first_lasting_zero(curve):g} on, "
        if self.sense == "at most":
            return replace(finding, verdict="holds", reason=reason + "which meets any upper bound.")
        return replace(finding, verdict="does not hold", reason=reason + "which is no power law.")


def steeper_than_rival(finding: Finding) -> Finding:
    """The claim that the curve falls faster than its rival."""
    finding = replace(finding, against="first is steeper")
    rate, rival = finding.rate, finding.rival.rate if finding.rival else None
    if rate is None or rival is None:
        return replace(finding, verdict="undecided", reason="One of the two curves has no slope.")
    gain, margin = rival.slope - rate.slope, math.hypot(rate.margin, rival.margin)
    verdict: Verdict = "undecided"
    if abs(gain) > margin:
        verdict = "holds" if gain > 0 else "does not hold"
    shape = "steeper" if gain > 0 else "flatter"
    return replace(
        finding,
        measured=f"{with_interval(rate)} vs {with_interval(rival)}",
        verdict=verdict,
        reason=f"The slope is {shape} by {abs(gain):.2f} ± {margin:.2f}.",
    )


def survives_extrapolation(finding: Finding) -> Finding:
    """The claim that a first-order bias, the rival, is still first order after extrapolation."""
    finding = replace(finding, against="slope = −1")
    if finding.rate is None and finding.curve and finding.rival:
        pairs = zip(finding.curve.measurements, finding.rival.measurements, strict=True)
        share = max(after.high / before.low if before.low else math.inf for after, before in pairs)
        if share < CANCELLED:
            reason = (
                "What is left of the bias cannot be told from zero: at every size it is under "
                f"{math.ceil(100 * share)}% of the bias before extrapolation."
            )
            return replace(finding, measured="no bias left", verdict="does not hold", reason=reason)
    return Slope(-1, "exactly")(finding)


def vanishes(finding: Finding) -> Finding:
    """The claim that an error tends to zero, at no stated rate: it must shrink to a small share."""
    assert finding.curve is not None
    first, final = finding.curve.measurements[0], finding.curve.measurements[-1]
    verdict: Verdict = "undecided"
    if final.high < CANCELLED * first.low:
        verdict = "holds"
    elif final.low > CANCELLED * first.high:
        verdict = "does not hold"
    reason = (
        f"The error goes from {abs(first.value):.2g} to between {final.low:.2g} and "
        f"{final.high:.2g}, and must fall to {CANCELLED:.0%} of where it began."
    )
    measured = f"error under {final.high:.1e}"
    finding = replace(finding, rate=None, against=f"falls to {CANCELLED:.0%}")
    return replace(finding, measured=measured, verdict=verdict, reason=reason)


def same_law(finding: Finding) -> Finding:
    """The claim that two laws are equal, from distances that are resolved where a test rejects it.

    The rival is a control whose laws do differ. A test that misses it decides nothing.
    """
    finding = replace(finding, against="within the limit")
    if finding.curve is None or finding.rival is None:
        return replace(finding, verdict="undecided", reason="The laws were not compared.")
    farthest = max(finding.curve.measurements, key=lambda point: point.value)
    measured = f"distance {farthest.value:.2f}, limit {farthest.floor:.2f}"
    verdict: Verdict
    if finding.curve.sizes_with("resolved"):
        verdict, reason = "does not hold", "A distance exceeds what chance allows."
    elif finding.rival.measurements[-1].status != "resolved":
        verdict, reason = "undecided", "The test also misses a split that is known to be wrong."
    else:
        verdict = "holds"
        reason = "Every distance is within what chance allows, while the control exceeds it."
    return replace(finding, measured=measured, verdict=verdict, reason=reason)
