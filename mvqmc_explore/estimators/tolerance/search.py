"""One method's way to a tolerance: stages of growing size, each measured before the next."""

import math
from collections.abc import Callable, Iterator, Sequence

import numpy as np

from ...formula.separate import interaction
from ...points.iid import IID
from ...support import limits
from ...support.arrays import Floats
from .. import statistics
from ..combination import G
from ..cost import pairwise_work
from ..experiment import Experiment
from ..levels import Level, stack_levels
from ..problem import Problem
from ..refine import Samples
from .blind_spots import BlindSpots, blind_spots
from .ladder import FEWEST_CORRECTIONS, Ladder, Sizes, assess
from .method import Method
from .planner import FEWEST_REPLICATES, Forecast, Plan, Room, forecast

Refine = Callable[[Sequence[Experiment], Sequence[int], Sequence[Floats]], Iterator[Samples]]

# A forecast is trusted this far: to 16 times the particles, 4 times the steps and 16 times the
# replicates. Beyond that, a stage in between measures again.
_TRUSTED_GROWTH = 16
_TRUSTED_STEP_DOUBLINGS = 2
_MOST_PILOT_STEPS = 1024


class Search:
    def __init__(self, problem: Problem, method: Method, minimise: str) -> None:
        self.problem, self.method = problem, method
        self.room = Room(limits.MAX_PARTICLES, limits.MAX_STEPS)
        self.refusal = ""
        self.seconds = self.pairwise = 0.0
        self.ladder: Ladder | None = None
        self.forecast: Forecast | None = None
        self.experiments: list[Experiment] = []
        self._unseen = BlindSpots(0.0, {})
        self._samples: dict[int, Floats] = {}
        self._base_variances: dict[int, float] = {}

        steps = 2 ** min(6, max(1, math.ceil(math.log2(2 * problem.equation.horizon))))
        if method.correction is not None:
            self.pilot = Sizes(4 if minimise == "pairwise" else 16, steps, FEWEST_CORRECTIONS)
        else:
            pairs = minimise == "pairwise" or interaction(problem.equation) == "pairwise"
            self.pilot = Sizes(16 if pairs else 128, 2 * steps, 0)
        self._experiments(self.pilot)

    def advance(self, plan: Plan | None, tol: float, refine: Refine) -> Iterator[float]:
        """Run the next stage towards `plan`, or the pilot. Yields the seconds it has spent."""
        sizes = self._stage_sizes(plan)
        try:
            experiments = self._experiments(sizes)
        except ValueError as refusal:
            if self.ladder is None:
                raise
            self._shrink_room(self.ladder, sizes, str(refusal))
            return
        earlier = [self._samples.get(e.stream, np.empty((0, 0))) for e in experiments]
        counts = [max(len(samples), FEWEST_REPLICATES) for samples in earlier]
        if plan and self.ladder and sizes == self.ladder.sizes:
            counts = _grown(counts, plan.replicates)
        more = [count - len(samples) for count, samples in zip(counts, earlier, strict=True)]
        seconds = sum(n * e.seconds for n, e in zip(more, experiments, strict=True))

        for samples in refine(experiments, counts, earlier):
            if samples.progress < 1:
                yield samples.progress * seconds
        self.seconds += seconds
        for experiment, means, added in zip(experiments, samples.values, more, strict=True):
            statistics.require_moderate(means, self.problem.equation.horizon)
            work = pairwise_work(experiment.particles, experiment.steps, experiment.systems)
            self.pairwise += added * work
        self._samples = {e.stream: v for e, v in zip(experiments, samples.values, strict=True)}
        levels = stack_levels(experiments, self.method.designs(sizes.top), samples.values)
        if self.ladder is None and self._is_unstable(levels, tol) and self.restart_finer():
            return
        if self.ladder is None:
            self._unseen = blind_spots(experiments[-1])
        self.experiments = experiments
        self.ladder = assess(self.method, sizes, levels, self._unseen)
        self._base_variances[sizes.particles] = self.ladder.variances[0]
        self.forecast = self.forecast_within(self.room)

    def restart_finer(self) -> bool:
        """Begin again with shorter steps. False if they are short already."""
        steps = 4 * max(self.pilot.steps, self.ladder.sizes.steps if self.ladder else 0)
        pilot = self.pilot._replace(steps=steps)
        try:
            self._experiments(pilot)
        except ValueError:
            return False
        if steps > _MOST_PILOT_STEPS:
            return False
        self.pilot, self.ladder, self.forecast, self._base_variances = pilot, None, None, {}
        return True

    def _is_unstable(self, levels: Sequence[Level], tol: float) -> bool:
        """Whether the step length changes the result by orders of magnitude."""
        for level, design in zip(levels, self.method.designs(len(levels) - 1), strict=True):
            steps = [mean.steps for mean in design.bundle.means if not mean.halved]
            sizes = [np.abs(level.samples_of(G(each))).max() for each in steps]
            if max(sizes) > max(30 * min(sizes), tol):
                return True
        return False

    def forecast_within(self, room: Room) -> Forecast:
        assert self.ladder is not None
        rate = self._measured_rate()
        if isinstance(self.problem.sampler, IID):
            rate = 1.0
        # Until it is measured, hope for the best: a stage that falls short is cheap.
        rate = 2.0 if rate is None else min(max(rate, 1.0), 2.0)
        return forecast(self.ladder, self.problem.equation, rate, room)

    def _measured_rate(self) -> float | None:
        """r in variance ~ P^-r, from the first stage to the largest."""
        few, many = min(self._base_variances), max(self._base_variances)
        before, after = self._base_variances[few], self._base_variances[many]
        if many < 4 * few or before == 0 or after == 0:
            return None
        return math.log(before / after) / math.log(many / few)

    def _stage_sizes(self, plan: Plan | None) -> Sizes:
        if plan is None or self.ladder is None:
            return self.pilot
        now, goal = self.ladder.sizes, plan.sizes
        particles = goal.particles
        if particles > _TRUSTED_GROWTH * now.particles:
            particles = max(4 * now.particles, particles // _TRUSTED_GROWTH)
            particles = min(particles, 4 * _TRUSTED_GROWTH * now.particles)
        steps = min(goal.steps, now.steps << _TRUSTED_STEP_DOUBLINGS)
        top = min(goal.top, now.top + _TRUSTED_STEP_DOUBLINGS)
        if (steps, top) != (goal.steps, goal.top):
            particles = min(particles, 4 * now.particles)
        return Sizes(particles, steps, top)

    def _experiments(self, sizes: Sizes) -> list[Experiment]:
        experiments = []
        for level, design in enumerate(self.method.designs(sizes.top)):
            particles, steps = sizes.particles << level, sizes.steps << level
            # A stream of its own for each size and role, so that a level can outlive its ladder.
            stream = particles.bit_length() * 32 + self.method.path_steps(steps).bit_length()
            stream = stream * 8 + len(design.bundle.systems)
            experiments.append(design.experiment(self.problem, particles, steps, stream))
        return experiments

    def _shrink_room(self, ladder: Ladder, refused: Sizes, reason: str) -> None:
        """The sampler cannot serve this stage: find out whether for its steps or its particles."""
        self.refusal = reason
        particles = refused.particles << refused.top
        steps = self.method.path_steps(refused.steps << refused.top)
        try:
            Experiment(self.problem, ladder.levels[-1].particles, steps)
            self.room = self.room._replace(particles=particles // 2)
        except ValueError:
            self.room = self.room._replace(steps=steps // 2)
        self.forecast = self.forecast_within(self.room)


def _grown(counts: list[int], goals: Sequence[int]) -> list[int]:
    """Replicates on the way to `goals`. At least one level grows, so that the search moves."""
    grown = [
        max(
            count,
            goal if goal <= _TRUSTED_GROWTH * count else min(goal // 2, _TRUSTED_GROWTH * count),
        )
        for count, goal in zip(counts, goals, strict=True)
    ]
    return grown if grown != counts else [count + 1 + count // 16 for count in counts]
