"""Measurements with error bars, and the power law that runs through them.

A study turns the replicates at each size into a `Measurement`, and a row of those into a `Curve`:

    curve = Curve("Lattice", sizes, tuple(measure_variance(s) for s in samples))
    curve.rate.slope, curve.rate.error, curve.summary()
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import chdtri

from ..estimators.intervals import NORMAL_95, margin
from ..estimators.statistics import kurtosis

# Relative to the numbers that were subtracted, a difference below this is rounding.
ROUNDING = 2.0**-46
# At two standard errors one noisy value in twenty would enter the fit, and at its far end.
NOISE_ERRORS = 3.0
LEAST_FIT_POINTS = 3

Status = Literal["resolved", "noise", "zero", "unstable"]
REMARKS: dict[Status, str] = {
    "resolved": "",
    "noise": "noise, not fitted",
    "zero": "zero to rounding",
    "unstable": "unstable steps, not fitted",
}


@dataclass(frozen=True)
class Measurement:
    """A signed value, its standard error, and a 95 % band (`low`, `high`) for its magnitude."""

    value: float
    std_error: float
    low: float
    high: float
    status: Status = "resolved"
    replicates: int = 0
    # Below this magnitude the value would count as noise.
    floor: float = 0.0

    def unstable(self) -> "Measurement":
        """The same numbers, marked as the work of unstable time steps, which no fit uses."""
        return replace(self, status="unstable")


# What is left of a size at which the particles overflowed.
OVERFLOW = Measurement(math.nan, math.nan, math.nan, math.nan, "unstable")


def measure(
    value: float, std_error: float = 0.0, *, zero: float = 0.0, replicates: int = 0
) -> Measurement:
    """An estimate with a symmetric error, or an exact value. Up to `zero` it is rounding."""
    if not (math.isfinite(value) and math.isfinite(std_error)):
        raise ValueError(f"Cannot plot {value} ± {std_error}: rescale the observable.")
    quantile = margin(1.0, replicates)
    size, floor = abs(value), max(NOISE_ERRORS, quantile) * std_error
    status: Status = "resolved"
    if size <= zero and std_error <= zero:
        status = "zero"
    elif size <= max(floor, zero):
        status = "noise"
    low, high = max(size - quantile * std_error, 0.0), size + quantile * std_error
    return Measurement(float(value), float(std_error), low, high, status, replicates, floor)


def measure_mean(
    samples: ArrayLike, *, scale: float = 0.0, target: float = 0.0, target_error: float = 0.0
) -> Measurement:
    """The mean of independent samples, less a `target` that is known to `target_error`.

    `scale` is the size of the numbers from which the samples were computed: it sets what counts
    as rounding.
    """
    values = _replicates(samples)
    zero = ROUNDING * max(scale, float(np.abs(values).max()))
    std_error = math.hypot(values.std(ddof=1) / math.sqrt(values.size), target_error)
    return measure(values.mean() - target, std_error, zero=zero, replicates=values.size)


def measure_variance(samples: ArrayLike, *, scale: float = 0.0) -> Measurement:
    """The variance of independent samples, with a band that allows for heavy tails.

    The band is the chi-squared one, with the degrees of freedom that match the samples' fourth
    moment. Few samples understate that moment, so the band is never narrower than for normal ones.
    """
    values = _replicates(samples)
    count, variance = values.size, float(values.var(ddof=1))
    if math.sqrt(variance) <= ROUNDING * max(scale, float(np.abs(values).max())):
        return Measurement(variance, 0.0, variance, variance, "zero", count)
    relative = (max(kurtosis(values), 3.0) - (count - 3) / (count - 1)) / count
    freedom = 2 / relative
    low, high = (variance * freedom / float(chdtri(freedom, tail)) for tail in (0.025, 0.975))
    return Measurement(variance, variance * math.sqrt(relative), low, high, "resolved", count)


def measure_root_mean(squares: ArrayLike, *, scale: float = 0.0, floor: float = 0.0) -> Measurement:
    """The root of the mean of independent squared errors; noise if it is no more than `floor`."""
    values = _replicates(squares)
    count, root = values.size, math.sqrt(values.mean())
    if root <= ROUNDING * scale:
        return Measurement(root, 0.0, root, root, "zero", count)
    # Squares are skewed, so the band is symmetric in the logarithm.
    relative = float((values / root**2).std(ddof=1)) / (2 * math.sqrt(count))
    factor = math.exp(margin(relative, count))
    status: Status = "resolved" if root > floor else "noise"
    return Measurement(root, root * relative, root / factor, root * factor, status, count, floor)


def is_measurable(samples: ArrayLike) -> bool:
    """Whether all are numbers whose squares do not overflow."""
    return bool((np.abs(samples) < 1e150).all())


def _replicates(samples: ArrayLike) -> np.ndarray:
    values = np.asarray(samples, dtype=float).ravel()
    if values.size < 2:
        raise ValueError(f"An error bar needs at least 2 replicates, not {values.size}.")
    if not is_measurable(values):
        raise ValueError("The replicates are too large to take their variance: rescale the model.")
    return values


@dataclass(frozen=True)
class Rate:
    """|value| ≈ exp(intercept)·size^slope, from `points` sizes between `first` and `last`."""

    slope: float
    # One standard error, and half the width of the 95 % interval.
    error: float
    margin: float
    intercept: float
    points: int
    first: float
    last: float

    @property
    def interval(self) -> tuple[float, float]:
        return self.slope - self.margin, self.slope + self.margin

    def at(self, size: float) -> float:
        return math.exp(self.intercept + self.slope * math.log(size))

    def __str__(self) -> str:
        return f"{self.slope:.2f} ± {self.margin:.2f}".replace("-", "−")


def fit_rate(sizes: ArrayLike, measurements: Sequence[Measurement]) -> Rate | None:
    """The least-squares line through the resolved measurements on log axes; None if too few are.

    The measurements must be independent. The slope's error has two parts: their own standard
    errors, and whatever scatter about the line those do not explain, since a lattice is better at
    some sizes than at others however many replicates are run. The fit is unweighted, because an
    estimated error rises with the estimate, and weights would pull the line down.
    """
    all_sizes = np.asarray(sizes, dtype=float)
    if all_sizes.shape != (len(measurements),) or not (all_sizes > 0).all():
        raise ValueError("A rate needs one positive size for each measurement.")
    used = [i for i, point in enumerate(measurements) if point.status == "resolved"]
    kept = all_sizes[used]
    if np.unique(kept).size < LEAST_FIT_POINTS:
        return None
    x = np.log(kept)
    y = np.log([abs(measurements[i].value) for i in used])
    noise = np.array([measurements[i].std_error / measurements[i].value for i in used]) ** 2

    centred = x - x.mean()
    weights = centred / (centred @ centred)
    slope = float(weights @ y)
    residuals = y - y.mean() - slope * centred
    leverage = 1 / x.size + weights * centred
    scatter = max(residuals @ residuals - (1 - leverage) @ noise, 0.0) / (x.size - 2)

    from_noise = math.sqrt(weights**2 @ noise)
    from_scatter = math.sqrt(scatter * (weights @ weights))
    return Rate(
        slope=slope,
        error=math.hypot(from_noise, from_scatter),
        margin=math.hypot(NORMAL_95 * from_noise, margin(from_scatter, x.size - 1)),
        intercept=float(y.mean() - slope * x.mean()),
        points=x.size,
        first=float(kept.min()),
        last=float(kept.max()),
    )


@dataclass(frozen=True)
class Curve:
    """One quantity measured at several sizes. The first `skip` sizes stay out of the fit."""

    label: str
    sizes: tuple[float, ...]
    measurements: tuple[Measurement, ...]
    skip: int = 0

    @cached_property
    def rate(self) -> Rate | None:
        return fit_rate(self.sizes[self.skip :], self.measurements[self.skip :])

    @property
    def values(self) -> np.ndarray:
        return np.array([point.value for point in self.measurements])

    @property
    def errors(self) -> np.ndarray:
        return np.array([point.std_error for point in self.measurements])

    def sizes_with(self, status: Status) -> list[float]:
        pairs = zip(self.sizes, self.measurements, strict=True)
        return [size for size, point in pairs if point.status == status]

    @property
    def plunges(self) -> bool:
        """Whether it falls to rounding along a bend so sharp that its slope means nothing."""
        is_bent = self.rate is not None and self.rate.slope < 0 and self.rate.margin > 1
        return is_bent and self.measurements[-1].status == "zero"

    def summary(self) -> str:
        """The slope with its 95 % margin, or why there is none."""
        statuses = {point.status for point in self.measurements[self.skip :]}
        if self.rate and self.plunges:
            return "falls to rounding, faster than a power"
        if self.rate:
            return f"slope {self.rate}" + ", then rounding" * (
                self.measurements[-1].status == "zero"
            )
        if statuses - {"unstable"} == {"zero"}:
            return "zero to rounding"
        stable = sum(point.status != "unstable" for point in self.measurements[self.skip :])
        if "unstable" in statuses and stable < LEAST_FIT_POINTS:
            return "unstable steps, no fit"
        if "zero" in statuses:
            return "reaches rounding, no fit"
        return "mostly noise, no fit" if "noise" in statuses else "too few sizes to fit"

    def rows(self, size_name: str = "size") -> list[dict[str, object]]:
        """One record per size, for a table."""
        return [
            {
                size_name: size,
                "value": point.value,
                "std_error": point.std_error,
                "low": point.low,
                "high": point.high,
                "replicates": point.replicates,
                "status": point.status,
            }
            for size, point in zip(self.sizes, self.measurements, strict=True)
        ]
