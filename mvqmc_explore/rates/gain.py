"""How many times smaller an estimate's variance is than with i.i.d. points."""

import math
from typing import Any

from scipy.special import fdtri

from .fit import measure_variance


def variance_gain(result: Any, baseline: Any) -> dict[str, float]:
    """The ratio of variances of two single-level or multilevel results, with a 95 % interval."""
    if result is baseline:
        return {"gain": 1.0, "gain_low": 1.0, "gain_high": 1.0}
    (variance, freedom), (iid_variance, iid_freedom) = _variance(result), _variance(baseline)
    gain = iid_variance / variance
    if not math.isfinite(1e9 * gain):
        raise ValueError("The ratio of the variances is too large to hold.")
    low, high = (gain / float(fdtri(iid_freedom, freedom, tail)) for tail in (0.975, 0.025))
    return {"gain": gain, "gain_low": low, "gain_high": high}


def _variance(result: Any) -> tuple[float, float]:
    """The variance of the estimate, and the degrees of freedom of a chi-squared law like it."""
    levels = getattr(result, "levels", [result])
    parts = [measure_variance(level.samples, scale=abs(result.value)) for level in levels]
    if all(part.status == "zero" for part in parts):
        raise ValueError("The replicates agree to rounding, so there is no variance to compare.")
    variance = sum(part.value / part.replicates for part in parts)
    std_error = math.hypot(*(part.std_error / part.replicates for part in parts))
    return variance, 2 * (variance / std_error) ** 2
