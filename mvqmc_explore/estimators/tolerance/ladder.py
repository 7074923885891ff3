"""The levels of one attempt at a tolerance, and what their samples say about its error.

A single-level attempt is a ladder of one level, with coarser systems beside it that measure its
bias. A multilevel attempt reads its bias off its two finest corrections.
"""

import math
from dataclasses import dataclass
from typing import NamedTuple

from scipy.special import stdtrit

from .. import statistics
from ..combination import Combination
from ..levels import Level
from .blind_spots import BlindSpots
from .method import Method

FEWEST_CORRECTIONS = 2
_ROUNDING = 1e-14


class Sizes(NamedTuple):
    """The particles and steps of level 0, and the number of the finest level."""

    particles: int
    steps: int
    top: int


@dataclass(frozen=True)
class Ladder:
    """`variances` are per replicate. `bias_noise` is the standard deviation, per replicate of the
    finest level, of the two bias estimates. `time_ratio` is the gain from doubling the steps."""

    method: Method
    sizes: Sizes
    levels: tuple[Level, ...]
    value: float
    variances: tuple[float, ...]
    statistical_error: float
    time_bias: float
    time_ratio: float
    particle_bias: float
    bias_noise: float

    @property
    def rounding(self) -> float:
        return _ROUNDING * abs(self.value)

    @property
    def error(self) -> float:
        return self.statistical_error + self.time_bias + self.particle_bias + self.rounding


def assess(method: Method, sizes: Sizes, levels: tuple[Level, ...], unseen: BlindSpots) -> Ladder:
    top = levels[-1]
    gap, earlier, *_ = [
        _Gap.of(level, gap) for level in reversed(levels[-2:]) for gap in method.time_gaps
    ]
    ratio = _time_ratio(gap, earlier, method.order)
    # The gaps still to come sum to gap / (ratio - 1). The earlier gap guards against one that
    # happens to be small.
    time_bias = max(gap.size, (earlier.size - 2 * earlier.std_error) / ratio) / (ratio - 1)
    time_bias = max(time_bias, unseen.least_time_bias(method.order, top.steps))
    # For a bias of c/P, the slowest decay there is, the gap equals the bias.
    particle_gap = _Gap.of(top, method.particle_gap)
    noise = gap.deviation / (ratio - 1) + particle_gap.deviation

    variances = [level.variance for level in levels]
    variances[0] = max(variances[0], unseen.least_variance(sizes.particles))
    # The bias estimates are noisy, and share their samples with the finest level.
    spreads = [*variances[:-1], (math.sqrt(variances[-1]) + noise) ** 2]
    return Ladder(
        method=method,
        sizes=sizes,
        levels=levels,
        value=math.fsum(level.mean for level in levels),
        variances=tuple(variances),
        statistical_error=_half_width(spreads, [level.replicates for level in levels]),
        time_bias=time_bias,
        time_ratio=ratio,
        particle_bias=particle_gap.size,
        bias_noise=noise,
    )


class _Gap(NamedTuple):
    size: float
    deviation: float
    std_error: float

    @classmethod
    def of(cls, level: Level, gap: Combination) -> "_Gap":
        samples = level.samples_of(gap)
        deviation = math.sqrt(statistics.variance(samples))
        return cls(abs(float(samples.mean())), deviation, deviation / math.sqrt(len(samples)))


def _time_ratio(gap: _Gap, earlier: _Gap, order: int) -> float:
    """2^order, unless the gaps clearly shrink more slowly: then down to its square root."""
    at_least, at_most = gap.size - 2 * gap.std_error, earlier.size + 2 * earlier.std_error
    if at_least * 2**order <= at_most:
        return 2.0**order
    return max(at_most / at_least, 2 ** (order / 2))


def _half_width(variances: list[float], counts: list[int]) -> float:
    """Of Student's 95 % interval for a sum of means, with Welch's degrees of freedom."""
    parts = [variance / count for variance, count in zip(variances, counts, strict=True)]
    total = sum(parts)
    if total == 0:
        return 0.0
    freedom = 1 / sum((p / total) ** 2 / (n - 1) for p, n in zip(parts, counts, strict=True))
    return float(stdtrit(freedom, 0.975)) * math.sqrt(total)
