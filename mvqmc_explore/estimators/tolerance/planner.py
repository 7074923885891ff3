"""From a measured ladder, the cheapest sizes and replicates that should meet a tolerance."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...formula.equation import Equation
from ...support.arrays import Floats
from .. import statistics
from ..allocation import optimal_replicates
from ..cost import pairwise_work, replicate_seconds
from .ladder import FEWEST_CORRECTIONS, Ladder, Sizes

FEWEST_REPLICATES = 16
# Aiming a little below the tolerance saves a last round of a few replicates.
_MARGIN = 0.97


class Plan(NamedTuple):
    """`seconds` and `pairwise` are the work still to do; `cost` is whichever is minimised."""

    sizes: Sizes
    replicates: tuple[int, ...]
    seconds: float
    pairwise: float
    cost: float


class Room(NamedTuple):
    """How large the finest level may become. `steps` counts those of the path."""

    particles: int
    steps: int


@dataclass(frozen=True)
class Forecast:
    """Candidate ladders, one in each row, with a column for each level (zero past its finest)."""

    sizes: Floats
    bias: Floats
    variances: Floats
    done: Floats
    seconds: Floats
    pairwise: Floats

    def cheapest(self, tol: float, minimise: str) -> Plan | None:
        """None if the bias of every candidate is too large."""
        rows = np.flatnonzero(self.bias < _MARGIN * tol)
        if not len(rows):
            return None
        costs = (self.seconds if minimise == "seconds" else self.pairwise)[rows]
        done = self.done[rows]
        with np.errstate(all="ignore"):
            replicates = _allocate(
                self.variances[rows], costs, done, _MARGIN * tol - self.bias[rows, None]
            )
            remaining = np.nan_to_num(((replicates - done) * costs).sum(axis=1), nan=np.inf)
        best = int(np.argmin(remaining))
        if not remaining[best] < np.inf:
            return None
        row, more = rows[best], replicates[best] - done[best]
        sizes = Sizes(*map(int, self.sizes[row]))
        return Plan(
            sizes,
            tuple(map(int, replicates[best, : sizes.top + 1])),
            float((more * self.seconds[row]).sum()),
            float((more * self.pairwise[row]).sum()),
            float(remaining[best]),
        )


def _allocate(variances: Floats, costs: Floats, done: Floats, allowed: Floats) -> Floats:
    """Giles's optimal replicates, proportional to sqrt(variance / cost), above a floor."""
    used = costs > 0
    floor = np.where(used, np.maximum(done, FEWEST_REPLICATES), 1.0)
    free, replicates = used & (variances > 0), floor
    for _ in range(3):
        # Student's quantile, near enough, for the level with most of the variance.
        leading = np.argmax(variances / replicates, axis=1)[:, None]
        quantile = 1.96 + 2.6 / (np.take_along_axis(replicates, leading, axis=1) - 1)
        held = np.where(free, 0.0, variances / floor).sum(axis=1, keepdims=True)
        left = (allowed / quantile) ** 2 - held
        ideal = optimal_replicates(free * variances, costs, left)
        replicates = np.where(free & (left > 0), np.maximum(np.ceil(ideal), floor), replicates)
        free = replicates > floor
    return replicates


def forecast(ladder: Ladder, equation: Equation, variance_rate: float, room: Room) -> Forecast:
    """Every way on: more particles, more steps or levels, or a start from the next level.

    `variance_rate` is r in variance ~ P^-r.
    """
    method, (particles, steps, top) = ladder.method, ladder.sizes
    has_levels = method.correction is not None
    more_particles = max(0, (room.particles // (particles << top)).bit_length() - 1)
    more_steps = max(0, (room.steps // method.path_steps(steps << top)).bit_length() - 1)
    drop, wider, finer = np.indices((1 + has_levels, more_particles + 1, more_steps + 1))
    added = finer * has_levels
    keep = wider + added <= more_particles
    if has_levels:
        keep &= top + added - drop >= FEWEST_CORRECTIONS
    drop, wider, finer, added = (part[keep][:, None] for part in (drop, wider, finer, added))

    new_top = top + added - drop
    level = np.arange(new_top.max() + 1)
    used = level <= new_top
    level_particles = particles * np.exp2(wider + drop + level)
    level_steps = steps * np.exp2(finer - added + drop + level)

    # Corrections live in more dimensions than level 0, and gain less from more points.
    rates = np.where(level == 0, variance_rate, (1 + variance_rate) / 2)
    deviations = np.sqrt(_variances(ladder, len(level))[drop[:, 0]] * np.exp2(-rates * wider))
    noise = ladder.bias_noise * np.exp2(-(1 + variance_rate) / 4 * wider - finer)
    deviations += noise * (level == new_top)

    counts = np.zeros(len(level) + 1)
    counts[: top + 1] = [measured.replicates for measured in ladder.levels]
    is_kept = (wider == 0) & (finer == added) & ((drop == 0) | (level > 0))
    path_steps = method.path_steps(1) * level_steps
    seconds, pairwise = np.empty(used.shape), np.empty(used.shape)
    for columns, design in zip((np.s_[:, :1], np.s_[:, 1:]), method.designs(1), strict=True):
        size = (level_particles[columns], path_steps[columns])
        seconds[columns] = replicate_seconds(equation, *size, design.bundle.systems)
        pairwise[columns] = pairwise_work(*size, design.bundle.systems)
    return Forecast(
        sizes=np.hstack([level_particles[:, :1], level_steps[:, :1], new_top]),
        bias=(
            ladder.time_bias / ladder.time_ratio**finer
            + ladder.particle_bias * np.exp2(-wider - added)
            + ladder.rounding
        )[:, 0],
        variances=deviations**2 * used,
        done=counts[drop + level] * is_kept,
        seconds=seconds * used,
        pairwise=pairwise * used,
    )


def _variances(ladder: Ladder, count: int) -> Floats:
    """The variance of `count` levels: as the ladder is, and with its level 1 as the base."""
    known = list(ladder.variances)
    if len(known) == 1:
        return np.array([known])
    decay = (known[1] / known[-1]) ** (1 / (len(known) - 2)) if known[-1] > 0 else math.inf
    known += [known[-1] / min(max(decay, 2.0), 16.0) ** n for n in range(1, count + 1)]
    new_base = statistics.variance(ladder.levels[1].fine_samples)
    return np.array([known[:count], [new_base, *known[2 : count + 1]]])
