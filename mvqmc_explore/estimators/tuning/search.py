"""The course of a tuning: probe, screen, race, and check the winner on fresh shifts."""

import math
from collections.abc import Generator, Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field, replace

import numpy as np

from ...points.lattice import Lattice
from ...points.vectors.tailored import lifting_seconds
from ...solver.errors import BlowUp
from ...support.arrays import Floats
from ...support.work import Work, relay
from .. import statistics
from ..experiment import Experiment
from ..replicates import Replicable, run_replicates
from .candidates import LatticeBuilder, Recipe
from .plan import FEWEST_PARTICLES, MOST_SCREENED, SCREENING_REPLICATES, TuningPlan
from .probes import FIRST_STREAM, Sensitivity

_SEARCH_STREAM, _BUILTIN_STREAM, _CHECK_STREAM = range(FIRST_STREAM + 1, FIRST_STREAM + 4)
# Screening ends after this many lattices in a row that are no better than the best.
_PATIENCE = 2
# A gain is clear if a loss of a third lies this many standard errors below it.
_CLEAR_ERRORS, _BEARABLE_LOSS = 2.5, 1.5
# Few replicates can show a gain of up to this by luck. It is then measured on so many times more.
_LUCKY_GAIN, _SECOND_LOOK = 10.0, 3
_ROUNDING = 4 * np.finfo(float).eps


@dataclass(frozen=True, eq=False)
class Tuning:
    """`lattice` is the built-in one until a better one has passed its check.

    `gain` is the built-in lattice's variance over that of `lattice`, measured on fresh shifts.
    `contributions` are the leading coordinates' Sobol' total indices, scaled to sum to one; they
    are empty until measured, and if nothing varies. `cost_seconds` is the cost model's work so far.
    """

    lattice: Lattice
    gain: float
    contributions: tuple[float, ...]
    cost_seconds: float
    progress: float


@dataclass(frozen=True)
class _Forgiving:
    """Work that reports a blow-up as NaN: it rules out one lattice, and not the tuning."""

    work: Replicable

    @property
    def seconds(self) -> float:
        return self.work.seconds

    @property
    def batch(self) -> int:
        return getattr(self.work, "batch", 1)

    def run(self, first: int, count: int) -> Floats:
        try:
            return self.work.run(first, count)
        except BlowUp:
            return np.full((count, 1), np.nan)


@dataclass(eq=False)
class _Entrant:
    recipe: Recipe
    lattice: Lattice
    particles: int
    stream: int = _SEARCH_STREAM
    means: Floats = field(default_factory=lambda: np.empty((0, 1)))

    @property
    def variance(self) -> float:
        with np.errstate(all="ignore"):
            variance = statistics.variance(self.means[:, 0])
        return math.inf if math.isnan(variance) else variance


class TuningSearch:
    """One tuning. Its steps are generators, which report the progress as they work."""

    def __init__(self, plan: TuningPlan, workers: int | None, executor: Executor | None) -> None:
        self.plan, self.probe, self.effort = plan, plan.probe, plan.effort
        self.workers, self.executor = workers, executor
        self.forecast, self.spent = plan.seconds, 0.0
        self.state = Tuning(Lattice(), 1.0, (), 0.0, 0.0)

    def work(self) -> Work[Tuning]:
        yield from self._tune()
        return replace(self.state, cost_seconds=self.spent, progress=1.0)

    def _tune(self) -> Iterator[Tuning]:
        plan, effort = self.plan, self.effort
        # If the built-in lattice blows up, the steps are to blame, and the caller must know.
        builtin = self._experiment(self.state.lattice, plan.particles, _BUILTIN_STREAM)
        (baseline,) = yield from self._run([builtin], effort.check)
        statistics.require_moderate(baseline, plan.problem.equation.horizon)
        sensitivity = yield from self._measure_coordinates()
        if sensitivity is None or plan.particles < FEWEST_PARTICLES:
            return
        if baseline.std() <= _ROUNDING * np.abs(baseline).max():
            return

        builder = self._builder(sensitivity, plan.screening_particles)
        entrants = yield from self._screen(builder)
        best = min(entrants, key=lambda entrant: entrant.variance).recipe
        if builder.particles != plan.particles:
            builder, entrants = self._builder(sensitivity, plan.particles), []
        for variant in effort.variants:
            recipe = replace(variant, widened=best.widened + variant.widened)
            entrants.append(self._entrant(builder, recipe))
            yield self._report()
        winner = yield from self._race(entrants)

        fresh = _Entrant(winner.recipe, winner.lattice, plan.particles, _CHECK_STREAM)
        yield from self._measure([fresh], effort.check)
        gain = clear_gain(baseline[:, 0], fresh.means[:, 0])
        if gain and gain < _LUCKY_GAIN:
            more = _SECOND_LOOK * effort.check
            (baseline,) = yield from self._run([_Forgiving(builtin)], more, [baseline])
            yield from self._measure([fresh], more)
            gain = clear_gain(baseline[:, 0], fresh.means[:, 0])
        if gain:
            self.spent += lifting_seconds(plan.particles, self.probe.count)
            self.state = replace(self.state, lattice=builder.finished(winner.lattice), gain=gain)

    def _measure_coordinates(self) -> Generator[Tuning, None, Sensitivity | None]:
        try:
            (means,) = yield from self._run([self.probe], self.probe.runs)
            statistics.require_moderate(means, self.plan.problem.equation.horizon)
        except BlowUp:
            return None  # The steps are barely stable, which is no ground for tuning on.
        if sensitivity := self.probe.sensitivity(means):
            shares = sensitivity.totals / sensitivity.totals.sum()
            self.state = replace(self.state, contributions=tuple(shares.tolist()))
        return sensitivity

    def _screen(self, builder: LatticeBuilder) -> Generator[Tuning, None, list[_Entrant]]:
        """Widen one more coordinate at a time, until that has stopped paying."""
        screened: list[_Entrant] = []
        for widened in range(min(builder.most_widened + 1, MOST_SCREENED)):
            screened.append(self._entrant(builder, Recipe(widened)))
            yield from self._measure(screened[-1:], SCREENING_REPLICATES)
            # The first coordinate alone gains little where a second has tails as heavy.
            best = max(int(np.argmin([each.variance for each in screened])), 1)
            if widened - best >= _PATIENCE:
                break
        return screened

    def _race(self, entrants: list[_Entrant]) -> Generator[Tuning, None, _Entrant]:
        """Successive halving: the replicates go to the lattices that still look best."""
        yield from self._measure(entrants, self.effort.rounds[0][1])
        for lattices, replicates in self.effort.rounds:
            entrants = sorted(entrants, key=lambda entrant: entrant.variance)[:lattices]
            yield from self._measure(entrants, replicates)
        return min(entrants, key=lambda entrant: entrant.variance)

    def _builder(self, sensitivity: Sensitivity, particles: int) -> LatticeBuilder:
        noisy = max(0, self.probe.count - self.plan.problem.equation.coordinates.first_noise)
        return LatticeBuilder(sensitivity, particles, noisy)

    def _entrant(self, builder: LatticeBuilder, recipe: Recipe) -> _Entrant:
        """The recipe's lattice, with fewer coordinates widened if that is not safe."""
        deviation = builder.sensitivity.deviation
        while not self.probe.is_safe(builder.spreads(recipe), deviation):
            self.spent += self.probe.safety_seconds
            recipe = replace(recipe, widened=recipe.widened - 1, rank=recipe.rank + 1)
        self.spent += self.plan.making_seconds(builder.particles)
        return _Entrant(recipe, builder.lattice(recipe), builder.particles)

    def _measure(self, entrants: Sequence[_Entrant], replicates: int) -> Iterator[Tuning]:
        if behind := [entrant for entrant in entrants if len(entrant.means) < replicates]:
            work = [_Forgiving(self._experiment(e.lattice, e.particles, e.stream)) for e in behind]
            values = yield from self._run(work, replicates, [e.means for e in behind])
            for entrant, means in zip(behind, values, strict=True):
                entrant.means = means

    def _experiment(self, lattice: Lattice, particles: int, stream: int) -> Experiment:
        problem = replace(self.plan.problem, sampler=lattice)
        return Experiment(problem, particles, self.plan.steps, stream=stream)

    def _run(
        self, work: Sequence[Replicable], replicates: int, earlier: Sequence[Floats] | None = None
    ) -> Generator[Tuning, None, tuple[Floats, ...]]:
        done = [len(means) for means in earlier] if earlier else [0] * len(work)
        seconds = sum(each.seconds * (replicates - n) for each, n in zip(work, done, strict=True))
        before = self.spent

        def report(share: float) -> Tuning:
            self.spent = before + share * seconds
            return self._report()

        run = run_replicates(work, replicates, self.workers, self.executor, earlier)
        samples = yield from relay(run, report)
        yield report(1.0)
        return samples.values

    def _report(self) -> Tuning:
        progress = min(self.spent / self.forecast, 0.99)
        return replace(self.state, cost_seconds=self.spent, progress=progress)


def clear_gain(builtin: Floats, tuned: Floats) -> float | None:
    """The ratio of the two samples' variances, unless chance could have hidden a loss."""
    # Equal samples say only that a rare event was missed.
    if not (np.abs(tuned) < 1e75).all() or tuned.min() == tuned.max():
        return None
    variance = statistics.variance(tuned)
    # Nor may the gain rest on one replicate in which the built-in lattice met such an event.
    usual = np.delete(builtin, np.abs(builtin - builtin.mean()).argmax())
    error = math.sqrt(2 / (len(builtin) - 1) + 2 / (len(tuned) - 1))
    needed = math.exp(_CLEAR_ERRORS * error) / _BEARABLE_LOSS
    gain = statistics.variance(builtin) / variance
    return gain if gain >= needed and statistics.variance(usual) >= variance else None
