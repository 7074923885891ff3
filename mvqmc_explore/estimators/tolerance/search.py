"""One method's way to a tolerance: stages of growing size, each measured before the next."""

import math
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...formula.separate import interaction
from ...points.iid import IID
from ...solver.errors import BlowUp
from ...solver.schemes import EULER, TAMED
from ...solver.stability import follows_the_particles, stable_steps
from ...support import limits
from ...support.arrays import Floats, PerEntry
from ...support.work import Running, finish
from .. import statistics
from ..combination import Bundle
from ..experiment import Experiment
from ..levels import Level, stack_levels
from ..problem import Problem
from ..replicates import Samples, run_replicates
from ..smoothing.choose import suited_to
from .bound import (
    FAST_PARTICLE_RATIO,
    FEWEST_CORRECTIONS,
    SLOW_PARTICLE_RATIO,
    ErrorBound,
    Gap,
    Sizes,
    assess,
    assess_unprobed,
    shrinkage,
)
from .fine_steps import FineStepChecks, FineSteps
from .method import Method
from .planner import FEWEST_REPLICATES, TRUSTED_GROWTH, Forecast, Plan, SizeLimits, Trend, forecast
from .survey.findings import Survey

# The steps of a pilot's coarsest system span about this much time, but are at most so many.
_PILOT_STEP_LENGTH = 0.5
_MOST_FIRST_STEPS = 64
# Until it is measured, hope for the best: a stage that falls short is cheap. But a tuned lattice
# starts large, and at the sizes where it was picked for being good.
_PILOT_TREND, _TUNED_TREND = Trend(2.0), Trend(1.3, loss_with_steps=2.0)
# Half the usual replicates still give an interval, though a wider one.
_FEWEST_SALVAGED = FEWEST_REPLICATES // 2
# A system has exploded if its mean lies beyond any particle's, and is so many times another's.
_EXPLOSION = 100.0
# The roles of random streams that no level uses.
GAP_ROLE, STALL_ROLE, SCATTER_ROLE = 13, 14, 15


class Conditions(NamedTuple):
    """Where replicates run, and which cost the plans `minimise`: "seconds" or "pairwise"."""

    workers: int | None
    executor: Executor | None
    minimise: str


class _Stage(NamedTuple):
    sizes: Sizes
    experiments: list[Experiment]
    earlier: list[Floats]
    running: Running[Samples]


class Search:
    """`bound` is the latest stage, or None while a pilot is due. `seconds` (by the cost model)
    and `pairwise` count all work so far. A `pilot` is given for a lattice tuned at its sizes."""

    def __init__(
        self,
        problem: Problem,
        method: Method,
        found: Survey,
        checks: FineStepChecks,
        conditions: Conditions,
        pilot: Sizes | None = None,
    ) -> None:
        self.problem, self.method, self.found = problem, method, found
        self._checks = checks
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
        # Unless all steps are equal, only the tail samples' draws have the points' coordinates.
        is_even = problem.grid.unevenness == found.cloud.grid.unevenness == 1
        coordinates = problem.equation.coordinates
        self._tails = found.tails(self._spreads[: None if is_even else coordinates.first_noise])
        self._stage: _Stage | None = None
        self._samples: dict[int, Floats] = {}
        self._base_variances: dict[int, float] = {}
        self._suited: dict[int, tuple[Problem, PerEntry]] = {}
        self._interpolation: PerEntry = 0.0
        self._hoped_trend = _TUNED_TREND if pilot else _PILOT_TREND
        self.pilot, self.is_stable = (
            (pilot, True) if pilot else self._first_pilot(conditions.minimise)
        )
        if problem.smoothing and method.correction is not None:
            # The sum over levels telescopes only if all of them integrate the same coordinate.
            within = problem.smoothing.within(coordinates.dimension(self.pilot.steps))
            self.problem = replace(problem, smoothing=within)
        self._first_problem = self.problem
        self._experiments(self.pilot)
        # Where taming does real work, its error is no power series: extrapolation gains no order.
        coarse = max(self.pilot.steps // 4, problem.grid.fewest_steps)
        if problem.scheme == TAMED and not follows_the_particles(
            problem.equation, EULER, coarse, problem.grid
        ):
            self.found = replace(found, highest_order=min(found.highest_order, TAMED.weak_order))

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
        if self.problem.smoothing and sizes.is_probed:
            self._suit_nodes(sizes.steps << sizes.top)
            experiments = self._experiments(sizes)
        earlier = [self._earlier_samples(experiment) for experiment in experiments]
        counts = [max(len(samples), FEWEST_REPLICATES) for samples in earlier]
        if plan and all(map(len, earlier)) and self.bound and sizes[:3] == self.bound.sizes[:3]:
            counts = _grown(counts, plan.replicates)
        seconds = sum(
            (count - len(samples)) * experiment.seconds
            for count, samples, experiment in zip(counts, earlier, experiments, strict=True)
        )
        running = Running(run_replicates(experiments, counts, *self._where, earlier))
        self._stage = _Stage(sizes, experiments, earlier, running)
        yield from (share * seconds for share in running)
        yield seconds
        self._assess()

    def salvage(self) -> None:
        """Use the replicates of a stage that was cut short, if they give a better bound."""
        latest = self._stage and self._stage.running.latest
        if latest and min(map(len, latest.values)) >= _FEWEST_SALVAGED:
            before = self.bound, self.experiments
            self._assess()
            if before[0] and self.bound and before[0].largest_error < self.bound.largest_error:
                self.bound, self.experiments = before

    def _assess(self) -> None:
        assert self._stage is not None
        assert self._stage.running.latest is not None
        (sizes, experiments, earlier, _), values = self._stage, self._stage.running.latest.values
        self._stage = None
        for experiment, means, known in zip(experiments, values, earlier, strict=True):
            self.charge(experiment, len(means) - len(known))
            statistics.require_moderate(means, self.problem.equation.horizon)
            if self.is_stable:
                _require_no_explosion(experiment, means, self.found)
        levels = stack_levels(experiments, self.method.designs(sizes.top, sizes.is_probed), values)
        if self.bound and not sizes.is_probed:
            self.bound = assess_unprobed(self.bound, sizes, levels[0], self.found, self._tails)
        else:
            checks = self._tails, self._fine_steps(levels[-1]), self._particle_ratio(levels[-1])
            self.bound = assess(
                self.method, sizes, levels, self.found, *checks, self._interpolation
            )
        if smoothing := self.problem.smoothing:
            lasting = np.minimum(self._interpolation, smoothing.allowed_bias)
            self.bound = replace(self.bound, lasting_bias=lasting)
        if self.problem.joined:
            # A user's points need not get better as they grow, so each stage measures its biases.
            self.bound = replace(self.bound, known=None)
        self.experiments = experiments
        self._samples = {e.stream: means for e, means in zip(experiments, values, strict=True)}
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
        self._stage = None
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

    def _earlier_samples(self, experiment: Experiment) -> Floats:
        """The systems of an estimate come first, and any that probe its biases after them."""
        samples, systems = (
            self._samples.get(experiment.stream, np.empty((0, 0))),
            len(experiment.systems),
        )
        return samples[:, :systems] if samples.shape[1] >= systems else np.empty((0, 0))

    def _fine_steps(self, top: Level) -> FineSteps:
        fewest = self.pilot.steps << self.pilot.top
        return self._checks.covering(self.problem, self.method, fewest, top.steps)

    def _suit_nodes(self, steps: int) -> None:
        """Give the smoothing the nodes that a stage with these steps needs."""
        if steps not in self._suited:
            problem, bias, seconds = suited_to(self._first_problem, steps)
            self._suited[steps] = problem, bias
            self.seconds += seconds
        problem, self._interpolation = self._suited[steps]
        if problem.smoothing != self.problem.smoothing:
            self.problem, self._samples = problem, {}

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
        if not goal.is_probed:
            # A stage on the way costs little, and limits the biases more tightly.
            assert self.bound.known is not None
            on_the_way = Sizes(particles, self.bound.known.steps, 0)
            return goal if particles == goal.particles else on_the_way
        steps = min(goal.steps, now.steps << self.trusted_doublings)
        top = min(goal.top, now.top + self.trusted_doublings)
        if (steps, top) != (goal.steps, goal.top):
            # Many particles are wasted while the steps are still unsettled.
            particles = min(particles, 4 * now.particles)
        return Sizes(particles, steps, top)

    def _experiments(self, sizes: Sizes) -> list[Experiment]:
        experiments = []
        for level, design in enumerate(self.method.designs(sizes.top, sizes.is_probed)):
            particles, steps = sizes.particles << level, sizes.steps << level
            probed = design if sizes.is_probed else self.method.base
            stream = stream_number(particles, steps, role=len(probed.bundle.systems))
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


def _require_no_explosion(experiment: Experiment, means: Floats, found: Survey) -> None:
    """A particle that truly goes far out does so with any steps, if its company is the same."""
    is_halved = np.array([system.halved for system in experiment.systems])
    # An observable that is made of means has no range that single particles could show.
    reach = np.where(found.observes_means | (found.reach == 0), np.inf, found.reach)
    alike = (np.abs(means[:, is_halved == each]) for each in np.unique(is_halved))
    if any((sizes.max(axis=1) > reach + _EXPLOSION * sizes.min(axis=1)).any() for sizes in alike):
        raise BlowUp(
            f"The time steps are unstable, even with N = {experiment.steps:,}: particles are "
            "thrown far out in at least one replicate. Shorten the horizon, or weaken the fastest "
            "term."
        )


def _grown(counts: list[int], goals: Sequence[int]) -> list[int]:
    """Replicates on the way to `goals`. At least one level grows, so that the search moves."""
    grown = [
        max(count, goal if goal <= trusted else min(goal // 2, trusted))
        for count, goal in zip(counts, goals, strict=True)
        for trusted in [TRUSTED_GROWTH * count]
    ]
    return grown if grown != counts else [count + 1 + count // 16 for count in counts]
