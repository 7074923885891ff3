"""The least work that reaches a tolerance, given measured biases and variances.

The paper's complexities are about estimators whose sizes are chosen optimally. A run to a tolerance
also pays for pilot runs and for enough replicates to estimate its own error, which hides the rate
at any tolerance within reach. So this solves the paper's minimisation, with measured terms:

    least pairwise work with  |particle bias| + |time bias| + 1.96 standard errors ≤ TOL.
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..estimators.allocation import optimal_replicates
from ..rates.fit import NORMAL_95, Curve, Measurement, Rate, fit_rate, measure
from ..support.arrays import Floats
from ..support.limits import MAX_STEPS

# The tolerances rise in half octaves from the tightest.
TOLERANCES = 11
RESAMPLES = 100


class Plans(NamedTuple):
    """A row for each choice of sizes: its bias, and a replicate's variance and work by level."""

    biases: Floats
    variances: Floats
    works: Floats
    tightest: float


def least_work(plans: Plans, tolerances: Floats) -> Floats:
    """The work of the cheapest plan, with the best number of replicates (one or more) a level."""
    biases, variances, works, _ = plans
    room = tolerances[:, None] - biases
    allowed = (np.where(room > 0, room, 1) / NORMAL_95) ** 2
    replicates = np.maximum(optimal_replicates(variances, works, allowed[..., None]), 1)
    return np.where(room > 0, (replicates * works).sum(axis=2), np.inf).min(axis=1)


def bias_law(in_particles: Curve, in_steps: Curve) -> Callable[[float, float], float]:
    """The bias at P and N: the sum of the fitted differences over all later doublings of each.

    The curves hold bias(P) − bias(P/2) and bias(N) − bias(2N).
    """
    by_particles, by_steps = in_particles.rate, in_steps.rate
    if by_particles is None or by_steps is None or max(by_particles.slope, by_steps.slope) >= 0:
        raise ValueError("A bias does not stand out from its noise, or does not fall.")
    return lambda particles, steps: (
        by_particles.at(2 * particles) / (1 - 2**by_particles.slope)
        + by_steps.at(steps) / (1 - 2**by_steps.slope)
    )


def single_level_plans(in_particles: Curve, in_steps: Curve, variance: Curve) -> Plans:
    """Every measured number of particles, with every number of steps that the bridge can take."""
    bias = bias_law(in_particles, in_steps)
    rows = [
        (bias(particles, steps), spread, steps * particles**2)
        for particles, spread in zip(variance.sizes, variance.values, strict=True)
        for steps in (2**power for power in range(MAX_STEPS.bit_length()))
    ]
    biases, variances, works = np.array(rows).T
    tightest = _tightest(bias, variance.sizes[-1], MAX_STEPS)
    return Plans(biases, variances[:, None], works[:, None], tightest)


def multilevel_plans(
    in_particles: Curve,
    in_steps: Curve,
    variance: Curve,
    *,
    sizes: Sequence[tuple[float, float]],
    works: Floats,
) -> Plans:
    """Every choice of the finest level. `sizes` are the particles and steps of each level."""
    bias = bias_law(in_particles, in_steps)
    used = np.tri(len(sizes))
    biases = np.array([bias(*size) for size in sizes])
    return Plans(biases, used * variance.values, used * works, _tightest(bias, *sizes[-1]))


def _tightest(bias: Callable[[float, float], float], particles: float, steps: float) -> float:
    """A tolerance that a quarter of the largest sizes can meet, so the optimum has room to grow."""
    return 2 * bias(particles / 4, steps / 4)


def work_curve(
    make_plans: Callable[..., Plans], in_particles: Curve, in_steps: Curve, variance: Curve
) -> tuple[Curve, Rate]:
    """Least work against tolerance, and its slope.

    All the points come from the same measurements, so their errors are not independent. The bands
    and the slope's interval come from doing everything again on resampled measurements.
    """
    plans = make_plans(in_particles, in_steps, variance)
    tolerances = plans.tightest * 2 ** (np.arange(TOLERANCES) / 2)
    works = least_work(plans, tolerances)

    random = np.random.default_rng(0)
    again = []
    for _ in range(RESAMPLES):
        biases = (_resampled(curve, random, _scatter(curve)) for curve in (in_particles, in_steps))
        plans = make_plans(*biases, _resampled(variance, random))
        again.append(least_work(plans, tolerances))
    # A resampled bias may put the tightest tolerance out of reach.
    again = [resampled for resampled in again if np.isfinite(resampled).all()]
    if len(again) < 0.95 * RESAMPLES:
        raise ValueError("The bias is too uncertain to say which sizes reach a tolerance.")

    lows, highs = np.percentile(again, (2.5, 97.5), axis=0)
    rows = np.column_stack([works, np.std(again, axis=0), lows, highs]).tolist()
    curve = Curve(variance.label, tuple(tolerances.tolist()), tuple(Measurement(*r) for r in rows))
    rate = fit_rate(tolerances, [measure(work) for work in works])
    assert rate is not None
    noise = float(np.polyfit(np.log(tolerances), np.log(again).T, 1)[0].std(ddof=1))
    return curve, replace(
        rate, error=math.hypot(rate.error, noise), margin=math.hypot(rate.margin, NORMAL_95 * noise)
    )


def _scatter(curve: Curve) -> float:
    """How far a curve strays from its fitted law, which stands in for it."""
    assert curve.rate is not None
    residuals = [
        math.log(abs(point.value) / curve.rate.at(size))
        for size, point in zip(curve.sizes, curve.measurements, strict=True)
        if point.status == "resolved"
    ]
    return math.hypot(*residuals) / math.sqrt(len(residuals) - 2)


def _resampled(curve: Curve, random: np.random.Generator, scatter: float = 0.0) -> Curve:
    """The curve with each value moved by its relative error, or by `scatter` if that is more."""
    points = []
    for point in curve.measurements:
        if point.status == "resolved":
            spread = max(point.std_error / abs(point.value), scatter)
            point = replace(point, value=point.value * math.exp(spread * random.normal()))
        points.append(point)
    return replace(curve, measurements=tuple(points))
