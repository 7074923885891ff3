"""The kinds of convergence study that vary the time steps."""

from dataclasses import dataclass

import numpy as np

from ...estimators.combination import Bundle, G, N
from ...estimators.experiment import Experiment
from ...points.sampler import Sampler
from ...support import limits
from ...support.arrays import Floats
from ..fit import Measurement, measure_mean, measure_root_mean
from .plan import THREE_GRIDS, Kind

# The cost model's seconds for fetching the positions of one replicate.
_OVERHEAD = 2e-4


class _InTime(Kind):
    """A kind that varies the steps, and runs finer ones along the same Brownian paths."""

    size_name = "steps"
    default_sizes = (2, 4, 8, 16, 32, 64)
    against_noise = ("particles", "replicates")

    def shape(self, size: int) -> tuple[int, int]:
        return self.plan.particles, self.bundle.path_factor * size

    def experiment(self, sampler: Sampler, size: int) -> Experiment:
        if sampler.construction == "bridge":
            limits.require_power_of_two("steps", size, "for the Brownian bridge")
        return super().experiment(sampler, size)


class TimeError(_InTime):
    title = "Weak error in N"
    bundle = THREE_GRIDS

    def measure(self, samples: Floats) -> dict[str, Measurement]:
        gaps = {
            name: self.bundle.samples(estimator(N) - estimator(2 * N), samples)
            for name, estimator in (("plain", G), ("extrapolated", self.extrapolated))
        }
        return {name: measure_mean(gap, scale=self.scale) for name, gap in gaps.items()}


@dataclass(frozen=True, eq=False)
class _Halving:
    """For each replicate, the mean square of what halving the steps does to the final positions."""

    experiment: Experiment

    @property
    def seconds(self) -> float:
        return self.experiment.seconds + _OVERHEAD

    def run(self, first: int, count: int) -> Floats:
        given, squares = self.experiment, np.empty((count, 1))
        for replicate, row in enumerate(squares, first):
            fine, coarse = (given.paths(replicate, given.steps, stride)[-1] for stride in (1, 2))
            row[0] = np.sum(given.weights(replicate) @ (fine - coarse) ** 2)
        return squares


class StrongTimeError(_InTime):
    """The root mean square distance between a particle after N steps and itself after 2N."""

    title = "Strong error in N"
    bundle = Bundle(G(N), G(2 * N))
    columns = 1

    def seconds(self, size: int) -> float:
        return super().seconds(size) + _OVERHEAD

    def runnable(self, experiment: Experiment) -> _Halving:
        return _Halving(experiment)

    def measure(self, samples: Floats) -> dict[str, Measurement]:
        return {"error": measure_root_mean(samples[:, 0], scale=self.position_scale)}
