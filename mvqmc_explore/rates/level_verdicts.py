"""Whether a multilevel estimate holds the true value, and if not, why."""

from ..estimators.fine_run import FINE_RUN
from ..estimators.intervals import margin, margin_of_sum, with_bar
from ..estimators.levels import level_cautions
from ..estimators.multilevel import MultilevelResult
from ..truth.value import Reference
from .fit import measure_mean
from .verdict import Verdict

# Up to this many bars, or three standard errors, a miss may well be chance.
_CHANCE = 1.5
# Corrections that halve at each level add up to the last one. Slower ones leave several times that.
_MOST_CORRECTIONS_LEFT = 4
_ROUNDING = 1e-12
_TOO_COARSE = "The finest level is too coarse"
_FINER = ("levels", "particles")


def has_estimate(result: MultilevelResult) -> bool:
    """Unstable steps on coarse levels cancel in the sum, unless they throw particles far out."""
    finest = result.levels[-1].steps
    found = filter(None, (level.instability for level in result.levels))
    return not any(each.exploded or each.steps >= finest for each in found)


def judge_estimate(
    estimate: MultilevelResult, truth: Reference | None, table: MultilevelResult | None = None
) -> Verdict:
    """A miss is explained by the corrections of `table`, a run that has the same finest level."""
    table = table or estimate
    bar = margin_of_sum(estimate.levels)
    shown = with_bar(estimate.value, bar)
    if truth is None:
        finding = f"{shown} has no true value to be checked against"
        if is_too_coarse(table, bar):
            return Verdict("differs", finding, _FINER, f"{_TOO_COARSE} for this bar")
        return Verdict("open", f"{finding}, and its bar holds no bias of the finest level")
    name = f"the {FINE_RUN}" if truth.method == FINE_RUN else "the true value"
    gap, rounding = abs(estimate.value - truth.value), _ROUNDING * max(abs(truth.value), 1e-3)
    reach = bar + truth.error + rounding
    if gap <= reach:
        return Verdict("agrees", f"{shown} agrees with {name}")
    finding = f"{shown} misses {name} by {gap:.2g}"
    if bar > max(truth.error, rounding):
        finding += f", or {gap / bar:,.1f} bars"
    if gap <= _CHANCE * reach:
        return Verdict("differs", finding, _FINER, "So small a miss may be chance, or bias")
    has_doubtful_points = len(table.cautions) > len(level_cautions(table.levels))
    if has_doubtful_points and gap - reach > _MOST_CORRECTIONS_LEFT * _last_correction(table):
        cause = "The corrections are too small to make that up, so the fault lies with the points"
        return Verdict("differs", finding, cause=f"{cause}: choose others")
    return Verdict("differs", finding, _FINER, _TOO_COARSE)


def is_too_coarse(result: MultilevelResult, bar: float) -> bool:
    """Whether the last correction, and so the bias that is left, clearly exceeds the `bar`."""
    if len(result.levels) < 2:
        return False
    last = measure_mean(result.levels[-1].samples, scale=abs(result.levels[-1].fine_samples[0]))
    return last.status == "resolved" and last.low > bar


def _last_correction(result: MultilevelResult) -> float:
    """The most that it may be. Half the one before counts too, since one may be small by chance."""
    sizes = [
        abs(level.mean) + margin(level.std_error, level.replicates) for level in result.levels[1:]
    ]
    return max(sizes[-1:] + [size / 2 for size in sizes[-2:-1]], default=float("inf"))
