"""The levels of one attempt at a tolerance, and the error bound that their samples give.

A single-level attempt has one level. The bound has three parts:

    statistical error + time bias + particle bias.

Each bias is read from a gap: the change in the estimate when the steps, or the particles, are
halved. If every doubling divides the gap by a ratio ρ, the gaps still to come sum to gap/(ρ − 1).
"""

import functools
import itertools
import math
from dataclasses import dataclass, replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from ...support.arrays import Floats, PerEntry
from .. import statistics
from ..levels import Level
from .fine_steps import FineSteps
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
SAFETY = 1.25
_ROUNDING = 1e-14
# The length of a centred normal vector in the plane has a mean of 1.9 of its own deviations. In
# space, and for the root of |mean|, it is 2.4. The rest allows for a deviation measured too small.
_BIAS_AT_A_KINK = 3.0
# With 95 % confidence, fewer than so many jumps are expected where none was seen.
_UNMET_JUMPS = 3.0


class Sizes(NamedTuple):
    """The particles and steps of level 0, and the number of the finest level.

    Unless it `is_probed`, a single level runs no systems that measure its biases.
    """

    particles: int
    steps: int
    top: int
    is_probed: bool = True


class Gap(NamedTuple):
    """The magnitude of a mean difference, and its standard error."""

    size: PerEntry
    std_error: PerEntry

    @classmethod
    def of(cls, samples: Floats) -> "Gap":
        return cls(np.abs(samples.mean(axis=0)), statistics.std_error(samples))

    @property
    def at_least(self) -> PerEntry:
        return self.size - 2 * self.std_error

    @property
    def at_most(self) -> PerEntry:
        return self.size + 2 * self.std_error

    @property
    def sure(self) -> PerEntry:
        """The part that stands clear of the noise, although the largest of many entries counts."""
        return np.maximum(self.size - (2 + math.log10(np.size(self.size))) * self.std_error, 0)


@dataclass(frozen=True)
class KnownBiases:
    """Upper limits from a probed stage with so many `particles`, which later stages can use.

    `in_time` has one for each of its numbers of steps. That `in_particles` falls by at least the
    `particle_ratio` with each doubling.
    """

    particles: int
    in_time: dict[int, PerEntry]
    in_particles: PerEntry
    particle_ratio: PerEntry

    @property
    def steps(self) -> int:
        """Those of the stage itself. Its probes had a half and a quarter of them."""
        return max(self.in_time)

    def particle_bias(self, particles: int) -> PerEntry:
        return self.in_particles / self.particle_ratio ** math.log2(particles / self.particles)


@dataclass(frozen=True)
class ErrorBound:
    """Each entry of the outputs has its own bound. `variances` are those of one replicate on each
    level, in the entry where they are largest.

    `bias_variance` is what the two bias estimates add to the variance of the finest level.
    `unseen_tails` is the part of the statistical error that stands for events not yet met. The two
    ratios are what doubling the steps and the particles is taken to gain. `sure_time_bias` is the
    part of the time bias that stands clear of its noise, and `lasting_bias` the part that is a
    smoothing's, and that more steps will not remove.
    """

    method: Method
    sizes: Sizes
    levels: tuple[Level, ...]
    fine_steps: FineSteps
    known: KnownBiases | None
    variances: tuple[float, ...]
    bias_variance: float
    value: PerEntry
    statistical_error: PerEntry
    unseen_tails: PerEntry
    time_bias: PerEntry
    sure_time_bias: PerEntry
    time_ratio: PerEntry
    particle_bias: PerEntry
    particle_ratio: PerEntry
    lasting_bias: PerEntry = 0.0

    @property
    def rounding(self) -> PerEntry:
        return _ROUNDING * np.abs(self.value)

    @functools.cached_property
    def error(self) -> PerEntry:
        return self.statistical_error + self.time_bias + self.particle_bias + self.rounding

    @property
    def largest_error(self) -> float:
        return float(np.max(self.error))

    def where_largest(self, part: PerEntry) -> float:
        """A part of the bound, in the entry with the largest error."""
        return float(np.broadcast_to(part, np.shape(self.error)).flat[np.argmax(self.error)])


def assess(
    method: Method,
    sizes: Sizes,
    levels: tuple[Level, ...],
    found: Survey,
    tails: Tails,
    fine_steps: FineSteps,
    particle_ratio: PerEntry,
    interpolation: PerEntry = 0.0,
) -> ErrorBound:
    """The bias of a smoothing's `interpolation` belongs to the steps, and counts with theirs."""
    top = levels[-1]
    time_gaps = [level.samples_of(gap) for level in levels[:-3:-1] for gap in method.time_gaps]
    gap, earlier = map(Gap.of, time_gaps[:2])
    time_ratio = shrinkage(gap, earlier, assumed=2.0 ** min(method.order, found.highest_order))

    def time_bias(last_gap: PerEntry, earlier_gap: PerEntry = earlier.at_least) -> PerEntry:
        # The earlier gap guards against a last one that happens to be small.
        to_come = np.maximum(last_gap, earlier_gap / time_ratio) / (time_ratio - 1)
        return SAFETY * np.maximum(to_come, fine_steps.least_bias(top.steps)) + interpolation

    # The bias estimates come from the finest level's replicates, so their noise joins its own,
    # with whichever signs are worst.
    in_time = time_gaps[0] / (time_ratio - 1)
    particle_gaps = top.samples_of(method.particle_gap)
    in_particles = particle_gaps / (particle_ratio - 1)
    with_biases = [
        statistics.variance(top.samples + one * in_time + other * in_particles)
        for one, other in itertools.product((1, -1), repeat=2)
    ]
    bias_variance = np.maximum(np.max(with_biases, axis=0) - top.variance, 0.0)
    particle_bias = _particle_bias(particle_gaps, particle_ratio, top, found)
    spread = _spread(levels, found, tails, bias_variance)

    known = None
    # Where the dynamics amplify the particles' noise, the biases depend on their number.
    if len(levels) == 1 and not found.is_sensitive:
        # What the replicates have not met may be biased too.
        unmet = spread["unseen_tails"] + _UNMET_JUMPS * found.jump / (
            top.particles * top.replicates
        )
        steps = top.steps, top.steps // 2, top.steps // 4
        more = time_bias(gap.at_most) + unmet, SAFETY * gap.at_most, SAFETY * earlier.at_most
        noise = SAFETY * 2 * statistics.std_error(in_particles)
        slowest = np.where(found.observes_means, SLOWEST_RATIO, SLOW_PARTICLE_RATIO)
        in_time = dict(zip(steps, itertools.accumulate(more), strict=True))
        ratio = np.minimum(particle_ratio, slowest)
        known = KnownBiases(top.particles, in_time, particle_bias + noise, ratio)
    return ErrorBound(
        method=method,
        sizes=sizes,
        levels=levels,
        fine_steps=fine_steps,
        known=known,
        time_bias=time_bias(gap.size),
        sure_time_bias=time_bias(gap.sure, earlier.sure),
        time_ratio=time_ratio,
        particle_bias=particle_bias,
        particle_ratio=particle_ratio,
        **spread,
    )


def assess_unprobed(
    earlier: ErrorBound, sizes: Sizes, level: Level, found: Survey, tails: Tails
) -> ErrorBound:
    """The bound of a level whose biases an `earlier` stage has limited."""
    assert earlier.known is not None
    time_bias = earlier.known.in_time[level.steps]
    return replace(
        earlier,
        sizes=sizes,
        levels=(level,),
        time_bias=time_bias,
        sure_time_bias=time_bias,
        particle_bias=earlier.known.particle_bias(level.particles),
        **_spread((level,), found, tails, bias_variance=0.0),
    )


def _spread(
    levels: tuple[Level, ...], found: Survey, tails: Tails, bias_variance: PerEntry
) -> dict[str, Any]:
    """The fields of a bound that give its value and its statistical error."""
    # At the least, as if two of the replicates had differed from the rest by one particle's jump.
    variances = [
        np.maximum(level.variance, 2 / level.replicates * (found.jump / level.particles) ** 2)
        for level in levels
    ]
    widened = [*variances[:-1], variances[-1] + bias_variance]
    particles_met = np.array([level.particles * level.replicates for level in levels], float)
    unseen_tails = tails.beyond(particles_met) @ tail_shares(len(levels))
    largest = [float(np.max(each)) for each in variances]
    return {
        "value": sum(level.mean for level in levels),
        "variances": tuple(largest),
        "bias_variance": float(np.max(widened[-1])) - largest[-1],
        "statistical_error": _half_width(widened, levels, unseen_tails),
        "unseen_tails": unseen_tails,
    }


def _particle_bias(gaps: Floats, ratio: PerEntry, top: Level, found: Survey) -> PerEntry:
    bias = SAFETY * np.abs(gaps.mean(axis=0)) / (ratio - 1)
    # Near a kink, as of |mean|, the scatter of the means turns into bias. A lattice's scatter may
    # stall for one doubling, and the gaps then cancel on average, though none of them is small.
    # Such noisy gaps do not show their rate either, so it is taken to be the slowest.
    typical = SAFETY * np.sqrt(np.square(gaps).mean(axis=0)) / (SLOWEST_RATIO - 1)
    at_a_kink = np.minimum(typical, _BIAS_AT_A_KINK * top.fine_samples.std(axis=0))
    return np.maximum(bias, found.observes_means * at_a_kink)


def shrinkage(gap: Gap, earlier: Gap, assumed: float, doublings: int = 1) -> PerEntry:
    """The ratio ρ: the `assumed` one, unless the gaps clearly shrink more slowly than that."""
    with np.errstate(all="ignore"):
        measured = np.maximum((earlier.size / gap.size) ** (1 / doublings), SLOWEST_RATIO)
    return np.where(gap.at_least * assumed**doublings <= earlier.at_most, assumed, measured)


def tail_shares(levels: int) -> Floats:
    """How much of a rare particle's effect each level carries: corrections halve it."""
    return np.exp2(-np.arange(levels))


def _half_width(variances: list[PerEntry], levels: tuple[Level, ...], unseen: PerEntry) -> PerEntry:
    """Of a 95 % interval for the sum of the levels' means.

    It is Student's, with Welch's degrees of freedom. A long tail makes that too short, whether
    the samples show it by their skewness (the first Cornish–Fisher term) or it is still `unseen`.
    """
    parts = [each / level.replicates for each, level in zip(variances, levels, strict=True)]
    std_error = np.sqrt(sum(parts))
    # An entry that does not vary has no interval, and must not divide by zero.
    unit = np.where(std_error > 0, std_error, 1.0)
    welch = skewness = 0.0
    for part, level in zip(parts, levels, strict=True):
        welch += (part / unit / unit) ** 2 / (level.replicates - 1)
        cubes = ((level.samples - level.mean) / unit) ** 3
        skewness += cubes.mean(axis=0) / level.replicates**2
    seen = std_error * np.abs(skewness) * (2 * 1.96**2 + 1) / 6
    freedom = 1 / np.where(std_error > 0, welch, 1.0)
    return std_error * stdtrit(freedom, 0.975) + np.maximum(seen, unseen)
