"""One level of the antithetic multilevel estimator: its systems, and its statistics."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

from ..points.sampler import Sampler
from ..solver.run import System
from ..support.arrays import Floats
from . import statistics
from .cost import pairwise_work
from .experiment import Experiment


class Scheme(NamedTuple):
    """A level's sample is `fine` minus `coarse`, each a weighted sum of the systems' means.

    The path has `refinement` times the level's own number of steps.
    """

    refinement: int
    systems: tuple[System, ...]
    fine: tuple[float, ...]
    coarse: tuple[float, ...] = ()


def level_scheme(level: int, extrapolate: bool) -> Scheme:
    """With G the mean over one system and H the average of its two halves, run apart:

    extrapolated, 2 G(2N) - G(N) minus 2 H(N) - H(N/2); otherwise G(N) minus H(N/2).
    """
    if not extrapolate:
        if level == 0:
            return Scheme(1, (System(),), (1,))
        return Scheme(1, (System(), System(True, 2)), (1,), (0, 1))
    whole = (System(), System(stride=2))
    if level == 0:
        return Scheme(2, whole, (2, -1))
    return Scheme(2, (*whole, System(True, 2), System(True, 4)), (2, -1), (0, 0, 2, -1))


def check_telescopes(sampler: Sampler) -> None:
    sampler.check_halves()
    if sampler.construction != "bridge":
        raise ValueError(
            f"The multilevel estimator needs the Brownian bridge, not {sampler.construction!r}: "
            "only the bridge makes the coarse path from the coordinates that the level below "
            "uses, and without that the sum over levels of a low-discrepancy set would not "
            "telescope. Use construction='bridge', or a single level."
        )


@dataclass(frozen=True, repr=False, eq=False)
class Level:
    """The replicates of one correction. `variance` is that of a single replicate."""

    _experiment: Experiment
    _scheme: Scheme
    _means: Floats
    _below: "Level | None" = field(default=None)

    @property
    def particles(self) -> int:
        return self._experiment.particles

    @property
    def steps(self) -> int:
        """The level's N. Extrapolation also runs 2N steps."""
        return self._experiment.steps // self._scheme.refinement

    @property
    def replicates(self) -> int:
        return len(self._means)

    @functools.cached_property
    def fine_samples(self) -> Floats:
        """The level's own estimates, before those of the level below are subtracted."""
        return statistics.combine(self._means, self._scheme.fine)

    @functools.cached_property
    def samples(self) -> Floats:
        samples = self.fine_samples - statistics.combine(self._means, self._scheme.coarse)
        samples.flags.writeable = False
        return samples

    @functools.cached_property
    def mean(self) -> float:
        return float(self.samples.mean())

    @functools.cached_property
    def variance(self) -> float:
        return statistics.variance(self.samples)

    def combination(self, weights: tuple[float, ...]) -> Floats:
        """Samples of another weighted sum of the level's systems."""
        return statistics.combine(self._means, weights)

    @property
    def std_error(self) -> float:
        return math.sqrt(self.variance / self.replicates)

    @property
    def kurtosis(self) -> float:
        return statistics.kurtosis(self.samples)

    @property
    def consistency(self) -> float:
        """Giles's check that the sum telescopes: above 1 it probably does not."""
        if self._below is None:
            return 0.0
        parts = (self.samples, self._below.fine_samples, self.fine_samples)
        gap = abs(float(parts[0].mean() + parts[1].mean() - parts[2].mean()))
        rounding = 1e-14 * abs(float(parts[2].mean())) + 1e-300
        return gap / (3 * sum(map(statistics.std_error, parts)) + rounding)

    @property
    def seconds(self) -> float:
        """The cost model's time for one replicate."""
        return self._experiment.seconds

    @property
    def pairwise_work(self) -> float:
        """The paper's cost of one replicate, in kernel evaluations."""
        return pairwise_work(self.particles, self._experiment.steps, self._scheme.systems)

    def __repr__(self) -> str:
        return (
            f"Level(particles={self.particles}, steps={self.steps}, replicates={self.replicates}, "
            f"mean={self.mean:.6g}, variance={self.variance:.3g})"
        )


def stack_levels(
    experiments: Sequence[Experiment], schemes: Sequence[Scheme], means: Sequence[Floats]
) -> tuple[Level, ...]:
    levels: list[Level] = []
    for experiment, scheme, values in zip(experiments, schemes, means, strict=True):
        levels.append(Level(experiment, scheme, values, levels[-1] if levels else None))
    return tuple(levels)


def describe_levels(levels: Sequence[Level]) -> dict[str, str]:
    return {
        f"level {number}": f"P = {level.particles:,}, N = {level.steps:,}, "
        f"{level.replicates:,} replicates: mean {level.mean:.3e}, variance {level.variance:.1e}"
        for number, level in enumerate(levels)
    }
