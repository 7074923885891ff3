"""The experiments behind the claims. Each runs for one sampler and ends in a few named curves."""

import math
import time
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial
from typing import ClassVar, NamedTuple, Protocol

import numpy as np
from scipy.special import kolmogi

from ..estimators.combination import Bundle, G, H, N
from ..estimators.experiment import Experiment
from ..estimators.levels import level_design
from ..estimators.multilevel import multilevel, multilevel_seconds
from ..estimators.problem import Problem
from ..estimators.replicates import Replicable, run_replicates
from ..formula.evaluate import evaluate
from ..models.model import Model
from ..models.presets import Kuramoto, Opinions, OrnsteinUhlenbeck
from ..points.iid import IID
from ..points.sampler import Sampler
from ..rates.convergence.kinds import KINDS
from ..rates.convergence.measure import convergence_seconds, convergence_work, make_plan
from ..rates.convergence.plan import ConvergencePlan
from ..rates.fit import Curve, Measurement, Status, measure, measure_mean, measure_variance
from ..solver.schemes import EULER
from ..solver.simulate import simulate
from ..support.arrays import Floats
from ..support.work import Work, in_slices, relay

Curves = dict[str, Curve]

COARSEST_PARTICLES, COARSEST_STEPS = 4, 2
# The chance that a correct split fails any of its comparisons.
FALSE_ALARM = 0.001


class Run(NamedTuple):
    """Which points a trial uses, under what name, and where it computes."""

    label: str
    sampler: Sampler
    seed: int
    workers: int | None
    executor: Executor | None


class Trial(Protocol):
    @property
    def models(self) -> tuple[Model, ...]: ...

    def seconds(self) -> float:
        """The cost model's time for one sampler, on one core."""

    def sizes_text(self) -> str: ...

    def work(self, run: Run) -> Work[Curves]: ...


def _span(sizes: Sequence[int]) -> str:
    return f"{sizes[0]}…{sizes[-1]}"


@dataclass(frozen=True)
class ConvergenceTrial:
    """What `convergence` measures, with the same numbers."""

    model: Model
    kind: str
    sizes: tuple[int, ...]
    replicates: int
    construction: str = "bridge"
    particles: int = 128
    steps: int = 32

    @property
    def models(self) -> tuple[Model, ...]:
        return (self.model,)

    def _plan(self, seed: int) -> ConvergencePlan:
        sizes = self.sizes, self.particles, self.steps, self.replicates
        return make_plan(self.model, self.kind, *sizes, seed)

    def seconds(self) -> float:
        return convergence_seconds(self._plan(0))

    def sizes_text(self) -> str:
        varied = _span(self.sizes)
        particles, steps = (self.particles, varied) if self.kind == "time" else (varied, self.steps)
        return f"P = {particles}, N = {steps}, {self.replicates:,} replicates"

    def work(self, run: Run) -> Work[Curves]:
        kind = KINDS[self.kind](self._plan(run.seed))
        sampler = run.sampler.replace(construction=self.construction)
        work = convergence_work(kind, sampler, run.label, run.workers, run.executor)
        found = yield from relay(work, float)
        return dict(found.curves)


@dataclass(frozen=True)
class _OwnTrial:
    """A trial that builds its own experiments, for several numbers of particles."""

    sizes: tuple[int, ...]
    replicates: int
    steps: int = 16
    models: ClassVar[tuple[Model, ...]]

    def experiments(self, sampler: Sampler, seed: int) -> Sequence[Replicable]:
        raise NotImplementedError

    def measure(self, values: Sequence[Floats]) -> dict[str, list[Measurement]]:
        """Each curve's points, from the replicates of each experiment."""
        raise NotImplementedError

    def seconds(self) -> float:
        return self.replicates * sum(each.seconds for each in self.experiments(IID(), 0))

    def sizes_text(self) -> str:
        return f"P = {_span(self.sizes)}, N = {self.steps}, {self.replicates:,} replicates"

    def work(self, run: Run) -> Work[Curves]:
        experiments = self.experiments(run.sampler, run.seed)
        replicates = run_replicates(experiments, self.replicates, run.workers, run.executor)
        samples = yield from relay(replicates, float)
        points = self.measure(samples.values)
        return {name: Curve(run.label, self.sizes, tuple(row)) for name, row in points.items()}


class ExtrapolatedVarianceTrial(_OwnTrial):
    """2 I(2P) − I(P) for the Ornstein–Uhlenbeck second moment, from independent systems."""

    models = (OrnsteinUhlenbeck(),)

    def experiments(self, sampler: Sampler, seed: int) -> list[Experiment]:
        problem = Problem.of(self.models[0], sampler, seed)
        return [
            Experiment(problem, factor * size, self.steps, stream=size + factor)
            for size in self.sizes
            for factor in (2, 1)
        ]

    def measure(self, values: Sequence[Floats]) -> dict[str, list[Measurement]]:
        pairs = zip(values[::2], values[1::2], strict=True)
        return {"variance": [measure_variance(2 * large - small) for large, small in pairs]}


class ExtrapolatedBiasTrial(_OwnTrial):
    """The bias of I(P) and of 2 I(2P) − I(P) for the Ornstein–Uhlenbeck second moment.

    I(P) comes from the halves of the system of 2P. That leaves both means as they are, and takes
    the noise low enough to show that a bias has gone.
    """

    models = (OrnsteinUhlenbeck(),)
    bundle = Bundle(G(N), H(N))

    def experiments(self, sampler: Sampler, seed: int) -> list[Experiment]:
        problem = Problem.of(self.models[0], sampler, seed)
        return [
            Experiment(problem, 2 * size, self.steps, self.bundle.systems, stream=size)
            for size in self.sizes
        ]

    def measure(self, values: Sequence[Floats]) -> dict[str, list[Measurement]]:
        # The second moment of the Euler scheme's own mean-field limit, so no time bias is left.
        (model,) = self.models
        step, exact = model.horizon / self.steps, 1.0
        for _ in range(self.steps):
            exact = (1 - model.kappa * step) ** 2 * exact + model.sigma**2 * step
        return {
            name: [measure_mean(self.bundle.samples(estimator, m), target=exact) for m in values]
            for name, estimator in (("plain", H(N)), ("extrapolated", 2 * G(N) - H(N)))
        }


@dataclass(frozen=True)
class _Halves:
    """The estimate from the even points alone, from the odd ones, and from the first half."""

    whole: Experiment

    @property
    def seconds(self) -> float:
        return 1.5 * self.whole.seconds + 3e-4

    def run(self, first: int, count: int) -> Floats:
        equation, means = self.whole.equation, []
        for replicate in range(first, first + count):
            points, weights = self.whole.points(replicate), self.whole.weights(replicate)
            parts = np.s_[::2], np.s_[1::2], np.s_[: len(points) // 2]
            ends = [simulate(equation, points[part], weights=weights[part])[-1] for part in parts]
            values = evaluate(equation.observable, {"x": np.array(ends)})
            means.append(np.average(values, 1, np.array([weights[part] for part in parts])))
        return np.array(means)


class SplitTrial(_OwnTrial):
    """How far the law of an estimate from half the points is from that of the smaller lattice."""

    models = (Kuramoto(),)

    def experiments(self, sampler: Sampler, seed: int) -> list[Replicable]:
        experiment = partial(
            Experiment, Problem.of(self.models[0], sampler, seed), steps=self.steps
        )
        halves = [_Halves(experiment(size, stream=size)) for size in self.sizes]
        return [*halves, *(experiment(size // 2, stream=size + 1) for size in self.sizes)]

    def measure(self, values: Sequence[Floats]) -> dict[str, list[Measurement]]:
        count = len(self.sizes)
        limit = float(kolmogi(FALSE_ALARM / (2 * count))) * math.sqrt(2 / self.replicates)
        points: dict[str, list[Measurement]] = {"halves": [], "control": []}
        for parts, smaller in zip(values[:count], values[count:], strict=True):
            even, odd, first = (law_distance(part, smaller[:, 0]) for part in parts.T)
            for name, gap in (("halves", max(even, odd)), ("control", first)):
                status: Status = "resolved" if gap > limit else "noise"
                points[name].append(Measurement(gap, 0, gap, gap, status, self.replicates, limit))
        return points


def law_distance(first: Floats, second: Floats) -> float:
    """The Kolmogorov–Smirnov distance: the largest gap between two empirical CDFs."""
    both = np.concatenate([first, second])
    one, other = (np.sort(each).searchsorted(both, "right") / each.size for each in (first, second))
    return float(np.abs(one - other).max())


@dataclass(frozen=True)
class LevelTrial:
    """The variance and the pairwise work of each level of the Kuramoto model, against 2^ℓ."""

    levels: int
    replicates: int
    extrapolate: bool
    models = (Kuramoto(),)

    def _settings(self) -> tuple[int, int, int, int, bool]:
        return self.levels, COARSEST_PARTICLES, COARSEST_STEPS, self.replicates, self.extrapolate

    def seconds(self) -> float:
        return multilevel_seconds(self.models[0], IID(), *self._settings())

    def sizes_text(self) -> str:
        return (
            f"levels 0…{self.levels} from P = {COARSEST_PARTICLES} and N = {COARSEST_STEPS}, "
            f"{self.replicates:,} replicates"
        )

    def work(self, run: Run) -> Work[Curves]:
        where = run.seed, run.workers, run.executor
        work = in_slices(multilevel)(self.models[0], run.sampler, *self._settings(), *where)
        result = yield from relay(work, float)
        sizes = tuple(2**level for level in range(self.levels + 1))
        variances = tuple(measure_variance(level.samples) for level in result.levels)
        works = tuple(measure(level.pairwise_work) for level in result.levels)
        # Level 0 is no difference, and follows no rate.
        return {
            "variance": Curve(run.label, sizes, variances, skip=1),
            "work": Curve(run.label, sizes, works, skip=1),
        }


@dataclass(frozen=True)
class TimingTrial:
    """The processor time of one replicate on each level, with a pairwise and a separated kernel.

    Counting the pairs would only restate the claim, so this is the one trial that reads a clock.
    """

    levels: tuple[int, ...]
    repeats: int = 4
    # Longer than a tick of the coarsest processor clock.
    least_seconds: float = 0.02
    models = (Opinions(), Kuramoto())

    def _experiments(self, sampler: Sampler, seed: int) -> list[Experiment]:
        return [
            level_design(level, EULER, extrapolate=True).experiment(
                problem, COARSEST_PARTICLES << level, COARSEST_STEPS << level, stream=0
            )
            for problem in (
                Problem.of(model, sampler, seed, exact_sum=True) for model in self.models
            )
            for level in self.levels
        ]

    def seconds(self) -> float:
        experiments = self._experiments(IID(), 0)
        return self.repeats * sum(max(each.seconds, self.least_seconds) for each in experiments)

    def sizes_text(self) -> str:
        return f"levels {_span(self.levels)}, {self.repeats} timings of each"

    def work(self, run: Run) -> Work[Curves]:
        experiments = self._experiments(run.sampler, run.seed)
        count = len(self.levels)
        # A first run compiles.
        for experiment in experiments[::count]:
            experiment.run(0, 1)
        timings = np.empty((self.repeats, len(experiments)))
        for done, (repeat, index) in enumerate(np.ndindex(timings.shape), start=1):
            timings[repeat, index] = self._time(experiments[index])
            yield done / timings.size
        points = tuple(measure_mean(column) for column in timings.T)
        sizes = tuple(2**level for level in self.levels)
        return {
            "pairwise": Curve(run.label, sizes, points[:count]),
            "separated": Curve(run.label, sizes, points[count:]),
        }

    def _time(self, experiment: Experiment) -> float:
        count = experiment.batch * math.ceil(0.002 / (experiment.batch * experiment.seconds))
        start, done = time.thread_time(), 0
        while (spent := time.thread_time() - start) < self.least_seconds:
            experiment.run(done, count)
            done += count
        return spent / done
