"""From a measured bound, the cheapest sizes and replicates that should meet a tolerance."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats, Integers
from .. import statistics
from ..allocation import optimal_replicates
from ..cost import pairwise_work
from ..problem import Problem
from .bound import (
    FAST_PARTICLE_RATIO,
    FEWEST_CORRECTIONS,
    SAFETY,
    SLOW_PARTICLE_RATIO,
    ErrorBound,
    Sizes,
    tail_shares,
)
from .survey.tails import Tails

# With fewer, the variance is too uncertain for an interval.
FEWEST_REPLICATES = 16
# A forecast is trusted to this many times the particles or the replicates. Beyond that, a stage in
# between measures again.
TRUSTED_GROWTH = 16
# Aiming a little below the tolerance saves a last round of a few replicates.
_MARGIN = 0.97
# The share of the tolerance that events not yet met may take on level 0.
_TAIL_SHARE = 0.25
# Coarse steps often give erratic gaps. Plans count on at least this gain from doubling the steps,
# and the next stage shows whether it is there.
_HOPED_TIME_RATIO = math.sqrt(2)
# From one correction to the next, the variance is expected to fall by a factor between these.
_LEVEL_DECAY = (2.0, 16.0)


class Plan(NamedTuple):
    """`seconds` and `pairwise` are the work still to do; `cost` is whichever is minimised."""

    sizes: Sizes
    replicates: tuple[int, ...]
    seconds: float
    pairwise: float
    cost: float


class SizeLimits(NamedTuple):
    """How large the finest level may become, and how small. `steps` counts those of the path."""

    particles: int
    steps: int
    fewest_particles: int = 1


class Trend(NamedTuple):
    """The variance of level 0 is taken to fall as P^-rate, and to grow so much with more steps."""

    rate: float
    loss_with_steps: float = 1.0


@dataclass(frozen=True)
class Forecast:
    """Candidate sizes, one in each row, with a column for each level (zero past its finest).

    `done` counts the replicates that a candidate inherits. The work is that of one replicate.
    Bias, variances and tails are each those of the entry where they are largest.
    """

    sizes: Floats
    bias: Floats
    particles: Floats
    variances: Floats
    done: Floats
    seconds: Floats
    pairwise: Floats
    tails: Tails

    def cheapest(self, tol: float, minimise: str) -> Plan | None:
        """None if the bias of every candidate is too large."""
        rows = np.flatnonzero(self.bias < _MARGIN * tol)
        costs = (self.seconds if minimise == "seconds" else self.pairwise)[rows]
        done, particles, used = self.done[rows], self.particles[rows], costs > 0

        # Each level needs enough particles in all to meet the rare events that matter.
        shares = tail_shares(used.shape[1])
        needed = self.tails.particles_for(_TAIL_SHARE * tol / np.sqrt(shares))
        fewest = np.maximum(np.maximum(done, FEWEST_REPLICATES), np.ceil(needed / particles))
        unseen = (used * shares * self.tails.beyond(fewest * particles)).sum(axis=1)

        allowed = _MARGIN * tol - self.bias[rows] - unseen
        with np.errstate(all="ignore"):
            replicates = _allocate(self.variances[rows], costs, fewest, allowed[:, None])
            remaining = ((replicates - done) * costs).sum(axis=1)
        remaining[~((allowed > 0) & (remaining < np.inf))] = np.inf
        if not (remaining < np.inf).any():
            return None
        best = int(np.argmin(remaining))
        row, more = rows[best], replicates[best] - done[best]
        first, steps, top, is_probed = map(int, self.sizes[row])
        sizes = Sizes(first, steps, top, bool(is_probed))
        return Plan(
            sizes,
            tuple(map(int, replicates[best, : sizes.top + 1])),
            float((more * self.seconds[row]).sum()),
            float((more * self.pairwise[row]).sum()),
            float(remaining[best]),
        )


def _allocate(variances: Floats, costs: Floats, fewest: Floats, half_width: Floats) -> Floats:
    """The cheapest replicates, no fewer than `fewest`, whose interval has this half-width.

    Student's quantile depends on the answer, and so does which levels stay at their fewest. Three
    rounds settle both.
    """
    is_free, replicates = variances > 0, fewest
    for _ in range(3):
        leading = np.argmax(variances / replicates, axis=1)[:, None]
        count = np.take_along_axis(replicates, leading, axis=1)
        quantile = 1.96 + 2.6 / (count - 1)  # Student's, nearly.
        held = np.where(is_free, 0.0, variances / fewest).sum(axis=1, keepdims=True)
        left = (half_width / quantile) ** 2 - held
        ideal = np.ceil(optimal_replicates(is_free * variances, costs, left))
        replicates = np.where(is_free & (left > 0), np.maximum(ideal, fewest), replicates)
        is_free = replicates > fewest
    return replicates


def forecast(
    problem: Problem, bound: ErrorBound, tails: Tails, trend: Trend, size_limits: SizeLimits
) -> Forecast:
    """What every way on from `bound` would give."""
    method, (particles, steps, top, was_probed) = bound.method, bound.sizes
    dropped, wider, finer, added, is_probed = _ways_on(bound, size_limits)
    new_top = top + added - dropped
    level = np.arange(new_top.max(initial=top) + 1)
    used = level <= new_top
    level_particles = particles * np.exp2(wider + dropped + level)
    level_steps = steps * np.exp2(finer - added + dropped + level)

    # Corrections and gaps live in more dimensions than level 0, and gain less from more points:
    # they get the mean of its rate and that of independent points.
    correction_rate = (1 + trend.rate) / 2
    rates = np.where(level == 0, trend.rate, correction_rate)
    variances = _variances(bound, len(level))[dropped[:, 0]] * np.exp2(-rates * wider)
    variances *= np.where(finer > added, trend.loss_with_steps, 1)
    # A gap's variance falls with the steps as the square of the strong error: taken as 1/N.
    variances += (
        (level == new_top)
        * is_probed
        * bound.bias_variance
        * np.exp2(-correction_rate * (wider + added) - finer)
    )

    # A level keeps its replicates if its sizes and its role stay as they are.
    counts = np.zeros(len(level) + 1)
    counts[: top + 1] = [measured.replicates for measured in bound.levels]
    is_kept = (
        (is_probed <= was_probed) & (wider == 0) & (finer == added) & ((dropped == 0) | (level > 0))
    )

    seconds, pairwise = np.empty(used.shape), np.empty(used.shape)
    for columns, design in zip((np.s_[:, :1], np.s_[:, 1:]), method.designs(1), strict=True):
        path_steps = design.bundle.path_factor * level_steps[columns]
        size = (level_particles[columns], path_steps, design.bundle.systems)
        seconds[columns] = problem.seconds(*size)
        pairwise[columns] = pairwise_work(*size, problem.scheme)

    if bound.known:
        bundle = method.unprobed.bundle
        size = (level_particles, bundle.path_factor * level_steps, bundle.systems)
        seconds = np.where(is_probed, seconds, problem.seconds(*size))
        pairwise = np.where(is_probed, pairwise, pairwise_work(*size, problem.scheme))

    bias = _largest_bias(bound, wider, finer, added)
    for row in np.flatnonzero(is_probed == 0):
        known = bound.known
        assert known is not None
        # If the level is far away, a stage on the way probes it again, and the hope above stands.
        if 2 ** wider[row, 0] <= TRUSTED_GROWTH or level_steps[row, 0] < known.steps:
            in_time = known.in_time[int(level_steps[row, 0])]
            bias[row] = np.max(
                in_time + known.particle_bias(level_particles[row, 0]) + bound.rounding
            )
    return Forecast(
        sizes=np.hstack([level_particles[:, :1], level_steps[:, :1], new_top, is_probed]),
        bias=bias,
        particles=level_particles,
        variances=variances * used,
        done=counts[dropped + level] * is_kept,
        seconds=seconds * used,
        pairwise=pairwise * used,
        tails=tails.heaviest(),
    )


def _largest_bias(bound: ErrorBound, wider: Integers, finer: Integers, added: Integers) -> Floats:
    """For each way on. The arrays in here have a column for each entry."""
    # A gap within its noise is no reason for more steps, if a stage on the way measures it again.
    is_far = np.exp2(wider) > TRUSTED_GROWTH
    in_time = np.where(is_far, np.ravel(bound.sure_time_bias), np.ravel(bound.time_bias))
    lasting, ratio = np.ravel(bound.lasting_bias), np.ravel(bound.time_ratio)
    in_time = lasting + (in_time - lasting) / np.maximum(ratio, _HOPED_TIME_RATIO) ** finer
    for doublings in range(finer.max(initial=0) + 1):
        least = SAFETY * np.ravel(bound.fine_steps.least_bias(bound.levels[-1].steps << doublings))
        in_time = np.maximum(in_time, (finer == doublings) * least)
    # The bound allows for a slow particle bias, but plans hope for 1/P unless it has shown itself.
    is_slow = np.ravel(bound.particle_ratio) < SLOW_PARTICLE_RATIO
    ratio = np.where(is_slow, SLOW_PARTICLE_RATIO, FAST_PARTICLE_RATIO)
    in_particles = np.ravel(bound.particle_bias) / ratio ** (wider + added)
    return (in_time + in_particles + np.ravel(bound.rounding)).max(axis=1)


def _ways_on(bound: ErrorBound, size_limits: SizeLimits) -> list[Integers]:
    """Columns of counts, with a row for each candidate that fits into `size_limits`.

    They are: the levels dropped at the coarse end (0 or 1), the doublings of every level's
    particles, the doublings of the finest steps, and the levels added. A multilevel estimate gets
    finer steps by adding levels, and so more particles with them. The last column says whether the
    biases are probed. If not, the steps are some for which they are known, and may be fewer.
    """
    method, (particles, steps, top, _) = bound.method, bound.sizes
    has_levels = method.correction is not None
    most_wider = max(0, (size_limits.particles // (particles << top)).bit_length() - 1)
    most_finer = max(0, (size_limits.steps // method.path_steps(steps << top)).bit_length() - 1)
    dropped, wider, finer = np.indices((1 + has_levels, most_wider + 1, most_finer + 1))
    added = finer * has_levels
    fits = wider + added <= most_wider
    fits &= (particles << top) * np.exp2(wider + added) >= size_limits.fewest_particles
    if bound.known:
        # Probes have fewer steps than the estimate, and those must be stable.
        fits &= steps << finer >= bound.known.steps
    if has_levels:
        fits &= top + added - dropped >= FEWEST_CORRECTIONS
    ways = [
        (*way, 1)
        for way in zip(*(part[fits] for part in (dropped, wider, finer, added)), strict=True)
    ]
    for known_steps in bound.known.in_time if bound.known else ():
        change = known_steps.bit_length() - steps.bit_length()
        ways += [(0, doublings, change, 0, 0) for doublings in np.unique(wider[fits])]
    return list(np.array(ways, int).reshape(-1, 5).T[..., None])


def _variances(bound: ErrorBound, count: int) -> Floats:
    """The variances of `count` levels: as they were measured, and with level 1 as the base."""
    known = list(bound.variances)
    if len(known) == 1:
        return np.array([known])
    decay = (known[1] / known[-1]) ** (1 / (len(known) - 2)) if known[-1] > 0 else math.inf
    known += [known[-1] / float(np.clip(decay, *_LEVEL_DECAY)) ** n for n in range(1, count + 1)]
    new_base = np.max(statistics.variance(bound.levels[1].fine_samples))
    return np.array([known[:count], [new_base, *known[2 : count + 1]]])
