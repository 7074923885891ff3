"""The best use that a sampler can make of a given amount of work on some levels."""

from dataclasses import dataclass

import numpy as np

from ..estimators import statistics
from ..estimators.instability import safe_steps, worst
from ..estimators.multilevel import MultilevelResult, multilevel_seconds
from ..support import limits
from ..support.arrays import Floats

# With fewer replicates on a level, its share of the error bar would be mostly chance.
FEWEST_REPLICATES = 16


@dataclass(frozen=True)
class Allocation:
    """Start at level `coarsest`, which then has no level below, and run these `replicates`."""

    coarsest: int
    replicates: tuple[int, ...]


@dataclass(frozen=True)
class EqualWorkRun:
    allocation: Allocation
    result: MultilevelResult

    @property
    def seconds(self) -> float:
        return work_of(self.result)


def work_of(result: MultilevelResult) -> float:
    """Seconds of one core, by the cost model."""
    return sum(level.seconds * level.replicates for level in result.levels)


def best_allocation(pilot: MultilevelResult, seconds: float) -> Allocation:
    """The least variance that `seconds` can buy, going by the pilot's variances.

    The run starts on a level whose steps are stable.
    """
    levels, problem = pilot.levels, pilot._problem
    fewest = min(FEWEST_REPLICATES, *(level.replicates for level in levels))
    unstable = worst(level.instability for level in levels)
    stable = 2 * unstable.steps if unstable else levels[0].steps
    if stable > levels[-1].steps:
        raise ValueError("Its time steps are unstable up to the finest level.")
    # Many more replicates would meet the rare particle that the pilot has missed.
    stable = safe_steps(problem.equation, problem.scheme, stable, levels[-1].steps) or stable
    choices = []
    for coarsest, first in enumerate(levels):
        if first.steps < stable:
            continue
        sizes = (0, first.particles, first.steps, 2, pilot.extrapolate)
        alone = (
            multilevel_seconds(problem.equation, problem.sampler, *sizes, scheme=pilot.scheme) / 2
        )
        finer = levels[coarsest + 1 :]
        costs = np.array([alone, *(level.seconds for level in finer)])
        variances = np.array(
            [statistics.variance(first.fine_samples), *(f.variance for f in finer)]
        )
        counts = _shared_out(variances, costs, seconds, fewest)
        choices.append(((variances / counts).sum(), Allocation(coarsest, tuple(counts.tolist()))))
    return min(choices, key=lambda choice: choice[0])[1]


def _shared_out(variances: Floats, costs: Floats, seconds: float, fewest: int) -> np.ndarray:
    """Replicates in proportion to √(variance/cost), except where that gives fewer than `fewest`."""
    shares, counts = np.sqrt(variances / costs), np.full(len(costs), float(fewest))
    free = shares > 0
    while free.any():
        counts[free] = (
            shares[free] * (seconds - fewest * costs[~free].sum()) / (shares @ (costs * free))
        )
        if (counts >= fewest).all():
            break
        free &= counts >= fewest
        counts[~free] = fewest
    return np.minimum(counts, limits.MAX_REPLICATES).astype(int)
