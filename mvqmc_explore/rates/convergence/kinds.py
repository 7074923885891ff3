"""What each kind of convergence study runs, and how it reads the replicates."""

from collections.abc import Collection, Mapping
from dataclasses import replace

import numpy as np

from ...estimators.combination import Bundle, G, H, N, extrapolated
from ...estimators.cost import replicate_seconds
from ...estimators.experiment import Experiment
from ...estimators.fine_run import FINE_RUN
from ...estimators.intervals import margin
from ...estimators.problem import Problem
from ...estimators.replicates import run_replicates
from ...estimators.stand_in import best_reference_work
from ...estimators.statistics import with_error
from ...formula.equation import Equation
from ...formula.separate import interaction
from ...points.iid import IID
from ...points.maker import NOT_REPEATABLE
from ...points.own import Points
from ...points.sampler import Sampler
from ...support import limits
from ...support.arrays import Floats
from ...support.words import counted
from ...support.work import relay
from ...truth.law import law_work
from ...truth.scalar import scalar_form
from ..fit import Curve, Measurement, measure_mean, measure_root_mean, measure_variance
from . import distance, frozen
from .in_time import StrongTimeError, TimeError
from .plan import THREE_GRIDS, Kind, Preparation

# A value counts only if it is this many times the error of what it is compared with.
FLOOR_FACTOR = 2.0


class Variance(Kind):
    title = "Variance of one replicate"

    def measure(self, samples: Floats) -> dict[str, Measurement]:
        return {"variance": measure_variance(samples[:, 0], scale=self.scale)}


class CoupledWeakError(Kind):
    """One system less its two halves has the mean bias(P) − bias(P/2), and little noise."""

    title = "Weak error in P, from coupled differences"
    bundle = Bundle(G(N), H(N))

    def prepare(self) -> Preparation:
        yield from super().prepare()
        self.notes.append("A bias that does not change with P, as a bad lattice has, cancels here.")

    def experiment(self, sampler: Sampler, size: int) -> Experiment:
        try:
            sampler.check_halves()
        except ValueError as error:
            if isinstance(sampler, Points):
                raise ValueError(
                    "The coupled difference needs the halves of the multilevel estimator; "
                    f"the direct weak error does not. {error}"
                ) from None
            raise ValueError(
                f"Half of a set of {sampler.title} points is not distributed like the set of half "
                "the size, so the coupled difference would not be the change in bias. Measure the "
                "weak error directly instead."
            ) from None
        return super().experiment(sampler, size)

    def measure(self, samples: Floats) -> dict[str, Measurement]:
        differences = self.bundle.samples(G(N) - H(N), samples)
        return {"difference": measure_mean(differences, scale=self.scale)}


class DirectWeakError(Kind):
    """The estimate less the true value, once the time steps' share of that has been taken off."""

    title = "Weak error in P, against the reference"
    # The bias sinks below the noise long before the variance's sizes end.
    default_sizes = (2, 4, 8, 16, 32, 64, 128, 256)

    def experiment(self, sampler: Sampler, size: int) -> Experiment:
        limits.whole_number("steps", self.plan.steps, 1, limits.MAX_STEPS // 4)
        return super().experiment(sampler, size)

    def _calibration(self) -> tuple[int, int, int]:
        plan = self.plan
        particles = 256 if interaction(plan.equation) == "pairwise" else 1024
        return particles, 4 * plan.steps, min(max(plan.replicates // 16, 32), 1024)

    def preparation_seconds(self) -> float:
        particles, steps, replicates = self._calibration()
        each = replicate_seconds(
            self.plan.equation, particles, steps, THREE_GRIDS.systems, self.scheme
        )
        return 0.3 + replicates * each

    def prepare(self) -> Preparation:
        plan = self.plan
        yield from super().prepare()
        truth = yield from relay(best_reference_work(plan.equation), lambda share: share / 2)
        particles, steps, replicates = self._calibration()
        problem = Problem.of(plan.equation, frozen.lattice_for(steps), plan.seed, plan.scheme)
        grids = Experiment(problem, particles, steps, THREE_GRIDS.systems)
        samples = yield from relay(run_replicates([grids], replicates), lambda s: (1 + s) / 2)
        best = extrapolated(self.extrapolated, self.scheme.extrapolated_order)(N)
        bias = measure_mean(THREE_GRIDS.samples(G(N) - best, samples.values[0]))
        # The last correction bounds what extrapolation has left.
        correction = THREE_GRIDS.samples(best - self.extrapolated(2 * N), samples.values[0])
        unsure = float(np.hypot(bias.std_error, correction.mean()))
        self._target, self._target_error = truth.value + bias.value, unsure + truth.error
        known = f"The true value is {truth.value:.9g}"
        if truth.method == FINE_RUN:
            known = f"The reference is {with_error(truth.value, truth.error)}"
        self.notes.append(
            f"{known}. The bias of {counted(plan.steps, 'time step')}, "
            f"{with_error(bias.value, margin(unsure))}, was measured apart and taken off."
        )
        self.notes += filter(None, [truth.message])

    def measure(self, samples: Floats) -> dict[str, Measurement]:
        error = measure_mean(
            samples[:, 0], scale=self.scale, target=self._target, target_error=self._target_error
        )
        return {"error": error}


class _BesideCloud(Kind):
    """A kind that stores paths, and needs the limit of many particles on its time grid."""

    def experiment(self, sampler: Sampler, size: int) -> Experiment:
        advice = "use fewer particles or steps"
        limits.require_memory(
            "The points and paths",
            5 * self.plan.steps * len(self.plan.equation.components),
            size,
            advice,
        )
        experiment = super().experiment(sampler, size)
        if NOT_REPEATABLE in experiment.cautions:
            raise ValueError(f"This study needs each replicate's points twice. {NOT_REPEATABLE}")
        return experiment

    @property
    def cloud(self) -> tuple[Equation, int, int]:
        plan = self.plan
        noise = plan.steps * plan.equation.coordinates.per_step
        return plan.equation, frozen.cloud_size(plan.sizes[-1], noise), plan.steps


class StrongError(_BesideCloud):
    """The root mean square distance between a particle and its twin in the mean-field limit."""

    title = "Strong error in P"
    against_noise = ()

    def seconds(self, size: int) -> float:
        return frozen.strong_seconds(self.plan.equation, *self.shape(size), self.scheme)

    def preparation_seconds(self) -> float:
        return 2 * frozen.march_seconds(*self.cloud, self.scheme)

    def prepare(self) -> Preparation:
        equation, particles, steps = self.cloud
        yield from super().prepare()
        ends: list[Floats] = []
        probes = IID().points(1024, equation.coordinates.dimension(steps), self.plan.seed)
        for copy in (1, 0):
            work = frozen.frozen_law(*self.cloud, copy, self.plan.seed, self.scheme)
            self._law = yield from relay(work, lambda share: (len(ends) + share) / 2)
            ends.append(frozen.mean_field_ends(equation, self._law, probes, "increments"))
        self._floor = FLOOR_FACTOR * float(np.sqrt(np.sum((ends[0] - ends[1]) ** 2) / len(probes)))
        self.notes.append(
            f"The mean-field law is that of {particles:,} lattice particles on the same time "
            "steps. The floor is twice the gap between two such clouds."
        )

    def runnable(self, experiment: Experiment) -> frozen.StrongExperiment:
        return frozen.StrongExperiment(experiment, self._law)

    def measure(self, samples: Floats) -> dict[str, Measurement]:
        error = measure_root_mean(samples[:, 0], scale=self.position_scale, floor=self._floor)
        return {"error": error}


class WassersteinDistance(_BesideCloud):
    """The discrepancy that goes in, and the distance from the true law that comes out."""

    title = "Wasserstein distance from the true law"
    against_noise = ("steps",)

    @property
    def columns(self) -> int:
        return 1 + len(distance.observed_steps(self.plan.steps))

    def experiment(self, sampler: Sampler, size: int) -> Experiment:
        scalar_form(self.plan.equation)  # It refuses a model whose law is out of reach.
        return super().experiment(sampler, size)

    def seconds(self, size: int) -> float:
        return distance.distance_seconds(self.plan.equation, *self.shape(size), self.scheme)

    def preparation_seconds(self) -> float:
        return 0.3 + frozen.march_seconds(*self.cloud, self.scheme)

    def prepare(self) -> Preparation:
        equation, particles, steps = self.cloud
        yield from super().prepare()
        nodes = distance.observed_steps(steps)
        times = [equation.horizon * node / steps for node in nodes]
        law = self._law = yield from relay(law_work(equation, times), lambda share: 0.7 * share)
        # What a far larger cloud still misses may be the time steps' doing.
        missed = [0.0]
        cloud = frozen.march(*self.cloud, seed=self.plan.seed, scheme=self.scheme)
        for node, (_, x) in enumerate(cloud, 1):
            if node in nodes:
                table = law.positions[len(missed)], law.probabilities[len(missed)]
                missed.append(float(distance.wasserstein(x[:, 0], *table)))
            yield 0.7 + 0.3 * node / steps
        self._floors = [FLOOR_FACTOR * max(gap, law.error) for gap in missed]
        self.notes.append(
            f"The floor is twice what even {particles:,} particles miss with these time steps."
        )

    def runnable(self, experiment: Experiment) -> distance.DistanceExperiment:
        return distance.DistanceExperiment(experiment, self._law)

    def measure(self, samples: Floats) -> dict[str, Measurement]:
        return {"distance": self._at(-1, samples), "discrepancy": measure_mean(samples[:, 0])}

    def read(
        self, label: str, samples: Mapping[int, Floats], unstable: Collection[int] = ()
    ) -> dict[str, Curve]:
        curves, times = super().read(label, samples, unstable), tuple(self._law.times.tolist())
        largest = self.plan.sizes[-1]
        if largest in samples and largest not in unstable:
            history = tuple(self._at(time, samples[largest]) for time in range(len(times)))
            curves[OVER_TIME] = Curve(label, times, history, skip=len(times))
        return curves

    def _at(self, time: int, samples: Floats) -> Measurement:
        point = measure_mean(samples[:, 1:][:, time], scale=self.position_scale)
        floor = self._floors[time]
        hidden = point.status == "resolved" and point.value <= floor
        return replace(point, floor=floor, status="noise" if hidden else point.status)


OVER_TIME = "distance over time"
KINDS: dict[str, type[Kind]] = {
    "variance": Variance,
    "weak": CoupledWeakError,
    "weak-direct": DirectWeakError,
    "strong": StrongError,
    "time": TimeError,
    "strong-time": StrongTimeError,
    "wasserstein": WassersteinDistance,
}
