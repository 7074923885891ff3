"""The levels of one attempt at a tolerance, and the error bound that their samples give.

A single-level attempt has one level. The bound has three parts:

    statistical error + time bias + particle bias.

Each bias is read from a gap: the change in the estimate when the steps, or the particles, are
halved. If every doubling divides the gap by a ratio ρ, the gaps still to come sum to gap/(ρ − 1).
"""

import itertools
import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...support.arrays import Floats
from .. import statistics
from ..levels import Level
from .method import Method
from .survey.findings import Survey
from .survey.tails import Tails

# A multilevel attempt needs two corrections, to see how fast its time gaps shrink.
FEWEST_CORRECTIONS = 2
# The particle bias of a smooth problem falls as 1/P or faster, but that of |mean| as 1/√P. The
# slow rate is assumed until a faster one is measured.
SLOW_PARTICLE_RATIO, FAST_PARTICLE_RATIO = math.sqrt(2), 2.0
# Gaps that do not shrink at all are counted with this ratio, which is a bias of order 1/4.
SLOWEST_RATIO = 2**0.25
# Where nothing is random, gap/(ρ − 1) is the bias only up to its higher terms. This is the
# customary allowance for them in grid convergence studies.
_SAFETY = 1.25
_ROUNDING = 1e-14
# The length of a centred normal vector in the plane has a mean of 1.9 of its own deviations. In
# space, and for the root of |mean|, it is 2.4. The rest allows for a deviation measured too small.
_BIAS_AT_A_KINK = 3.0


class Sizes(NamedTuple):
    """The particles and steps of level 0, and the number of the finest level."""

    particles: int
    steps: int
    top: int


class Gap(NamedTuple):
    """The magnitude of a mean difference, and its standard error."""

    size: float
    std_error: float

    @classmethod
    def of(cls, samples: Floats) -> "Gap":
        return cls(abs(float(samples.mean())), statistics.std_error(samples))

    @property
    def at_least(self) -> float:
        return self.size - 2 * self.std_error

    @property
    def at_most(self) -> float:
        return self.size + 2 * self.std_error


@dataclass(frozen=True)
class ErrorBound:
    """`variances` are those of one replicate on each level.

    `bias_variance` is what the two bias estimates add to the variance of the finest level.
    `unseen_tails` is the part of the statistical error that stands for events not yet met. The two
    ratios are what doubling the steps and the particles is taken to gain. `sure_time_bias` is the
    part of the time bias that stands clear of its noise.
    """

    method: Method
    sizes: Sizes
    levels: tuple[Level, ...]
    value: float
    variances: tuple[float, ...]
    statistical_error: float
    unseen_tails: float
    time_bias: float
    sure_time_bias: float
    time_ratio: float
    particle_bias: float
    particle_ratio: float
    bias_variance: float

    @property
    def rounding(self) -> float:
        return _ROUNDING * abs(self.value)

    @property
    def error(self) -> float:
        return self.statistical_error + self.time_bias + self.particle_bias + self.rounding


def assess(
    method: Method,
    sizes: Sizes,
    levels: tuple[Level, ...],
    found: Survey,
    tails: Tails,
    particle_ratio: float,
) -> ErrorBound:
    top = levels[-1]
    time_gaps = [level.samples_of(gap) for level in levels[:-3:-1] for gap in method.time_gaps]
    gap, earlier = map(Gap.of, time_gaps[:2])
    time_ratio = shrinkage(gap, earlier, assumed=2.0 ** min(method.order, found.highest_order))
    # The earlier gap guards against a last one that happens to be small.
    time_bias = _SAFETY * max(gap.size, earlier.at_least / time_ratio) / (time_ratio - 1)
    sure = _SAFETY * max(gap.at_least, earlier.at_least / time_ratio) / (time_ratio - 1)
    least = found.blind_spots.least_time_bias(method.order, top.steps)

    # The bias estimates come from the finest level's replicates, so their noise joins its own,
    # with whichever signs are worst.
    in_time = time_gaps[0] / (time_ratio - 1)
    particle_gaps = top.samples_of(method.particle_gap)
    in_particles = particle_gaps / (particle_ratio - 1)
    bias_variance = max(
        statistics.variance(top.samples + one * in_time + other * in_particles) - top.variance
        for one, other in itertools.product((1, -1), repeat=2)
    )
    variances = [
        max(level.variance, found.blind_spots.least_variance(level.particles, level.replicates))
        for level in levels
    ]
    widened = [*variances[:-1], variances[-1] + max(bias_variance, 0.0)]
    particles_met = np.array([level.particles * level.replicates for level in levels], float)
    unseen_tails = float(tail_shares(len(levels)) @ tails.beyond(particles_met))
    return ErrorBound(
        method=method,
        sizes=sizes,
        levels=levels,
        value=math.fsum(level.mean for level in levels),
        variances=tuple(variances),
        statistical_error=_half_width(widened, levels, unseen_tails),
        unseen_tails=unseen_tails,
        time_bias=max(time_bias, least),
        sure_time_bias=max(sure, least),
        time_ratio=time_ratio,
        particle_bias=_particle_bias(particle_gaps, particle_ratio, top, found),
        particle_ratio=particle_ratio,
        bias_variance=max(bias_variance, 0.0),
    )


def _particle_bias(gaps: Floats, ratio: float, top: Level, found: Survey) -> float:
    bias = _SAFETY * abs(float(gaps.mean())) / (ratio - 1)
    if not found.observes_means:
        return bias
    # Near a kink, as of |mean|, the scatter of the means turns into bias. A lattice's scatter may
    # stall for one doubling, and the gaps then cancel on average, though none of them is small.
    # Such noisy gaps do not show their rate either, so it is taken to be the slowest.
    typical = _SAFETY * math.sqrt(np.square(gaps).mean()) / (SLOWEST_RATIO - 1)
    return max(bias, min(typical, _BIAS_AT_A_KINK * float(top.fine_samples.std())))


def shrinkage(gap: Gap, earlier: Gap, assumed: float, doublings: int = 1) -> float:
    """The ratio ρ: the `assumed` one, unless the gaps clearly shrink more slowly than that."""
    if gap.at_least * assumed**doublings <= earlier.at_most:
        return assumed
    return max((earlier.size / gap.size) ** (1 / doublings), SLOWEST_RATIO)


def tail_shares(levels: int) -> Floats:
    """How much of a rare particle's effect each level carries: corrections halve it."""
    return np.exp2(-np.arange(levels))


def _half_width(variances: list[float], levels: tuple[Level, ...], unseen: float) -> float:
    """Of a 95 % interval for the sum of the levels' means.

    It is Student's, with Welch's degrees of freedom. A long tail makes that too short, whether
    the samples show it by their skewness (the first Cornish–Fisher term) or it is still `unseen`.
    """
    parts = np.array(variances) / [level.replicates for level in levels]
    if (total := float(parts.sum())) == 0:
        return unseen
    std_error = math.sqrt(total)
    freedom = 1 / float(((parts / total) ** 2 / [level.replicates - 1 for level in levels]).sum())
    skewness = sum(
        float(np.mean(((level.samples - level.mean) / std_error) ** 3)) / level.replicates**2
        for level in levels
    )
    seen = std_error * abs(skewness) * (2 * 1.96**2 + 1) / 6
    return std_error * float(stdtrit(freedom, 0.975)) + max(seen, unseen)
