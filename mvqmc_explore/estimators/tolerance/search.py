"""One method's way to a tolerance: stages of growing size, each measured before the next."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from typing import NamedTuple

import numpy as np

from ...formula.separate import interaction
from ...points.iid import IID
from ...solver.stability import stable_steps
from ...support import limits
from ...support.arrays import Floats, PerEntry
from ...support.work import finish, relay
from .. import statistics
from ..combination import Bundle
from ..experiment import Experiment
from ..levels import Level, stack_levels
from ..problem import Problem
from ..replicates import run_replicates
from .bound import (
    FAST_PARTICLE_RATIO,
    FEWEST_CORRECTIONS,
    SLOW_PARTICLE_RATIO,
    ErrorBound,
    Gap,
    Sizes,
    assess,
    shrinkage,
)
from .fine_steps import FineSteps, check_on_fine_steps
from .method import Method
from .planner import FEWEST_REPLICATES, TRUSTED_GROWTH, Forecast, Plan, SizeLimits, Trend, forecast
from .survey.findings import Survey

# The steps of a pilot's coarsest system span about this much time, but are at most so many.
_PILOT_STEP_LENGTH = 0.5
_MOST_FIRST_STEPS = 64
# Until it is measured, hope for the best: a stage that falls short is cheap. But a tuned lattice
# starts large, and at the sizes where it was picked for being good.
_PILOT_TREND, _TUNED_TREND = Trend(2.0), Trend(1.3, loss_with_steps=2.0)
# The roles of random streams that no level uses.
GAP_ROLE, STALL_ROLE, SCATTER_ROLE = 13, 14, 15


class Conditions(NamedTuple):
    """Where replicates run, and which cost the plans `minimise`: "seconds" or "pairwise"."""

    workers: int
    executor: Executor | None
    minimise: str


class Search:
    """`bound` is the latest stage, or None while a pilot is due. `seconds` (by the cost model)
    and `pairwise` count all work so far. A `pilot` is given for a lattice tuned at its sizes."""

    def __init__(
        self,
        problem: Problem,
        method: Method,
        found: Survey,
        conditions: Conditions,
        pilot: Sizes | None = None,
    ) -> None:
        self.problem, self.method, self.found = problem, method, found
        self._where = conditions.workers, conditions.executor
        self.size_limits = SizeLimits(limits.MAX_PARTICLES, problem.equation.coordinates.most_steps)
        # Why the sampler could not serve a stage, if that has happened.
        self.refusal = ""
        self.seconds = self.pairwise = 0.0
        self.bound: ErrorBound | None = None
        self.forecast: Forecast | None = None
        self.experiments: list[Experiment] = []
        sampler = problem.sampler
        self._spreads = getattr(sampler, "spreads", ()) if sampler.construction == "bridge" else ()
        # Tail samples take equal steps, so on other grids only their first coordinates compare.
        is_even, coordinates = problem.grid.unevenness == 1, problem.equation.coordinates
        self._tails = found.tails(self._spreads[: None if is_even else coordinates.dimension(1)])
        self._samples: dict[int, Floats] = {}
        self._base_variances: dict[int, float] = {}
        self._hoped_trend = _TUNED_TREND if pilot else _PILOT_TREND
        self.pilot, self.is_stable = (
            (pilot, True) if pilot else self._first_pilot(conditions.minimise)
        )
        self._experiments(self.pilot)

    @property
    def trusted_doublings(self) -> int:
        """Of the steps: a forecast is trusted until the time bias has fallen about sixteenfold."""
        return 2 if self.method.order <= 2 else 1

    def advance(self, plan: Plan | None) -> Iterator[float]:
        """Run the next stage towards `plan`, or the pilot. Yields the seconds it has spent."""
        sizes = self._stage_sizes(plan)
        try:
            experiments = self._experiments(sizes)
        except ValueError as refusal:
            self._lower_limits(sizes, str(refusal))
            return
        earlier = [self._samples.get(e.stream, np.empty((0, 0))) for e in experiments]
        counts = [max(len(samples), FEWEST_REPLICATES) for samples in earlier]
        if plan and self.bound and sizes == self.bound.sizes:
            counts = _grown(counts, plan.replicates)
        more = [count - len(samples) for count, samples in zip(counts, earlier, strict=True)]
        seconds = sum(n * e.seconds for n, e in zip(more, experiments, strict=True))

        run = run_replicates(experiments, counts, *self._where, earlier)
        samples = yield from relay(run, lambda share: share * seconds)
        for experiment, means, added in zip(experiments, samples.values, more, strict=True):
            self.charge(experiment, added)
            statistics.require_moderate(means, self.problem.equation.horizon)
        self.experiments = experiments
        self._samples = {e.stream: v for e, v in zip(experiments, samples.values, strict=True)}
        levels = stack_levels(experiments, self.method.designs(sizes.top), samples.values)
        checks = self._tails, self._fine_steps(levels[-1]), self._particle_ratio(levels[-1])
        self.bound = assess(self.method, sizes, levels, self.found, *checks)
        self._base_variances[sizes.particles] = self.bound.variances[0]
        self.forecast = self.forecast_within(self.size_limits)

    def charge(self, experiment: Experiment, replicates: int) -> None:
        self.seconds += replicates * experiment.seconds
        self.pairwise += replicates * experiment.pairwise_work

    def side_run(self, experiment: Experiment, replicates: int) -> Floats:
        """Replicates that check an assumption, and are no part of the estimate."""
        self.charge(experiment, replicates)
        return finish(run_replicates([experiment], replicates, *self._where)).values[0]

    def limit_to(self, size_limits: SizeLimits) -> None:
        self.size_limits, self.forecast = size_limits, self.forecast_within(size_limits)

    def restart_finer(self) -> bool:
        """Begin again with shorter steps. False if there are none."""
        steps = max(self.pilot.steps, self.bound.sizes.steps if self.bound else 0)
        for factor in (4, 2):
            pilot = self.pilot._replace(steps=factor * steps)
            try:
                self._experiments(pilot)
            except ValueError:
                continue
            self.pilot, self.bound, self.forecast, self._base_variances = pilot, None, None, {}
            return True
        return False

    def forecast_within(self, size_limits: SizeLimits) -> Forecast:
        assert self.bound is not None
        return forecast(self.problem, self.bound, self._tails, self._trend(), size_limits)

    def _first_pilot(self, minimise: str) -> tuple[Sizes, bool]:
        """The smallest stage whose coarsest system is stable, and whether there is one."""
        equation, method = self.problem.equation, self.method
        is_paired = minimise == "pairwise" or interaction(equation) == "pairwise"
        if method.correction is None:
            particles, top = 16 if is_paired else 128, 0
        else:
            particles, top = 4 if minimise == "pairwise" else 16, FEWEST_CORRECTIONS
        # Level 0 has `margin` times the steps of its coarsest system.
        margin = int(1 / min(mean.steps for mean in method.base.bundle.means))
        wanted = 2 ** math.ceil(math.log2(equation.horizon / _PILOT_STEP_LENGTH))
        fewest = int(np.clip(wanted, 2, _MOST_FIRST_STEPS)) // min(margin, 2)
        fewest = max(fewest, self.problem.grid.fewest_steps)
        most = equation.coordinates.most_steps // method.path_steps(margin << top)
        coarsest = stable_steps(equation, self.problem.scheme, fewest, most, self.problem.grid)
        return Sizes(particles, margin * (coarsest or most), top), coarsest is not None

    def _fine_steps(self, top: Level) -> FineSteps:
        fewest = self.pilot.steps << self.pilot.top
        checked = check_on_fine_steps(self.problem, self.method, fewest, top.steps)
        if not (self.bound and self.bound.fine_steps.biases.keys() == checked.biases.keys()):
            self.seconds += checked.seconds
        return checked

    def _particle_ratio(self, top: Level) -> PerEntry:
        """If the particle gap matters, compare it with that of a quarter of the particles."""
        difference = self.method.particle_gap
        gap = Gap.of(top.samples_of(difference))
        matters = gap.at_least > np.maximum(top.std_error / 10, 1e-14 * np.abs(top.mean))
        if not np.any(matters):
            return np.full(np.shape(matters), SLOW_PARTICLE_RATIO)
        bundle, particles = Bundle(difference), top.particles // 4
        steps, stream = (
            bundle.path_factor * top.steps,
            stream_number(particles, top.steps, GAP_ROLE),
        )
        fewer = Experiment(
            self.problem, particles, steps, bundle.systems, stream, exact_halves=False
        )
        earlier = Gap.of(bundle.samples(difference, self.side_run(fewer, top.replicates)))
        with np.errstate(all="ignore"):
            at_least = np.sqrt(np.maximum(earlier.at_least, 0) / gap.at_most)
        faster = np.minimum(at_least, FAST_PARTICLE_RATIO)
        slower = shrinkage(gap, earlier, SLOW_PARTICLE_RATIO, doublings=2)
        measured = np.where(at_least > SLOW_PARTICLE_RATIO, faster, slower)
        return np.where(matters, measured, SLOW_PARTICLE_RATIO)

    def _trend(self) -> Trend:
        """Measured from the first stage to the largest. The rate is at least 1, and at most 2, or
        3 for weighted particles."""
        if isinstance(self.problem.sampler, IID):
            return Trend(1.0)
        few, many = min(self._base_variances), max(self._base_variances)
        before, after = self._base_variances[few], self._base_variances[many]
        if many < 4 * few or before == 0 or after == 0:
            return self._hoped_trend
        rate = math.log(before / after) / math.log(many / few)
        return self._hoped_trend._replace(rate=min(max(rate, 1), 3 if self._spreads else 2))

    def _stage_sizes(self, plan: Plan | None) -> Sizes:
        """The sizes of `plan`, or sizes on the way there if it is too far to be trusted."""
        if plan is None or self.bound is None:
            return self.pilot
        now, goal = self.bound.sizes, plan.sizes
        particles = goal.particles
        if particles > TRUSTED_GROWTH * now.particles:
            # Stop one trusted stride short of the goal, so that this stage costs little.
            short = particles // TRUSTED_GROWTH
            particles = min(max(short, 4 * now.particles), 4 * TRUSTED_GROWTH * now.particles)
        steps = min(goal.steps, now.steps << self.trusted_doublings)
        top = min(goal.top, now.top + self.trusted_doublings)
        if (steps, top) != (goal.steps, goal.top):
            # Many particles are wasted while the steps are still unsettled.
            particles = min(particles, 4 * now.particles)
        return Sizes(particles, steps, top)

    def _experiments(self, sizes: Sizes) -> list[Experiment]:
        experiments = []
        for level, design in enumerate(self.method.designs(sizes.top)):
            particles, steps = sizes.particles << level, sizes.steps << level
            stream = stream_number(particles, steps, role=len(design.bundle.systems))
            experiments.append(design.experiment(self.problem, particles, steps, stream))
        return experiments

    def _lower_limits(self, refused: Sizes, reason: str) -> None:
        """The sampler cannot serve this stage: find out whether for its steps or its particles."""
        assert self.bound is not None
        self.refusal = reason
        particles = refused.particles << refused.top
        steps = self.method.path_steps(refused.steps << refused.top)
        try:
            Experiment(self.problem, self.bound.levels[-1].particles, steps)
            self.limit_to(self.size_limits._replace(particles=particles // 2))
        except ValueError:
            self.limit_to(self.size_limits._replace(steps=steps // 2))


def stream_number(particles: int, steps: int, role: int) -> int:
    """A random stream for each size and role (below 16), so that a level can outlive its stage."""
    return (particles.bit_length() * 32 + steps.bit_length()) * 16 + role


def _grown(counts: list[int], goals: Sequence[int]) -> list[int]:
    """Replicates on the way to `goals`. At least one level grows, so that the search moves."""
    grown = [
        max(count, goal if goal <= trusted else min(goal // 2, trusted))
        for count, goal in zip(counts, goals, strict=True)
        for trusted in [TRUSTED_GROWTH * count]
    ]
    return grown if grown != counts else [count + 1 + count // 16 for count in counts]
