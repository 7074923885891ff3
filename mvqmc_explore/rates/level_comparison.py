"""Multilevel estimates for several set-ups: their tables, a run at equal work, and the truth."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from operator import attrgetter

from ..estimators.experiment import Experiment
from ..estimators.intervals import margin_of_sum
from ..estimators.levels import check_telescopes, level_design
from ..estimators.multilevel import MultilevelResult, multilevel, multilevel_seconds
from ..estimators.problem import Problem
from ..estimators.stand_in import SCREEN_ACCURACY, best_reference_work
from ..formula.equation import Equation
from ..points.iid import IID
from ..solver.schemes import EULER
from ..support import limits
from ..support.work import Running, Work, converted, in_slices, relay
from ..truth.value import ACCURACY, NoReference, Reference
from .equal_work import EqualWorkRun, best_allocation, work_of
from .level_verdicts import has_estimate
from .levels import MultilevelTable, multilevel_table
from .mean_field import is_near_mean_field
from .set_up import SetUp, safe_for_all, suits
from .side_by_side import Comparison, side_by_side

_REFERENCE_SECONDS = 0.2
# A model may want far more than a view should run unasked. Stable steps matter most.
_MOST_SECONDS_FOR_STEPS, _MOST_SECONDS_FOR_PARTICLES = 8.0, 2.5
# A model that takes longer at the usual sizes gives up replicates, down to so many.
_MODEST_SECONDS, _FEWEST_REPLICATES = 4.0, 8
_MOST_DOUBLINGS = 8
# Of the progress, for the tables and again for the runs at equal work. The reference has the rest.
_SHARE = 0.475


def doubling_replicates(finest: int, levels: int) -> tuple[int, ...]:
    """Twice as many on each level as on the next, which costs four times as much or more."""
    return tuple(finest << min(levels - level, _MOST_DOUBLINGS) for level in range(levels + 1))


_USUAL_LEVELS = 6
_USUAL_REPLICATES = doubling_replicates(32, _USUAL_LEVELS)


@dataclass(frozen=True)
class LevelPlan:
    """The arguments of `multilevel`, apart from the sampler and the scheme."""

    equation: Equation
    levels: int
    particles: int
    steps: int
    replicates: tuple[int, ...]
    extrapolate: bool
    seed: int

    @property
    def sizes(self) -> tuple[int, int, int, tuple[int, ...], bool]:
        return self.levels, self.particles, self.steps, self.replicates, self.extrapolate

    # The Levels view's names, under which an export looks up the sizes that ran.
    first_particles = property(attrgetter("particles"))
    first_steps = property(attrgetter("steps"))

    @property
    def path_steps(self) -> int:
        """Of the finest level's Brownian paths."""
        factor = level_design(0, EULER, self.extrapolate).bundle.path_factor
        return factor * self.steps << self.levels

    def seconds(self, schemes: Iterable[str]) -> float:
        """The cost model's time for the comparison, on one core: give each set-up's scheme."""
        # Each run at equal work takes as long as the dearest table.
        schemes = [scheme for scheme in schemes if suits(scheme, self.equation)]
        each = {
            s: multilevel_seconds(self.equation, IID(), *self.sizes, scheme=s) for s in {*schemes}
        }
        dearest = max(each.values(), default=0)
        return sum(each[scheme] + dearest for scheme in schemes) + _REFERENCE_SECONDS

    def work(self, set_up: SetUp) -> Work[MultilevelResult]:
        sampler, scheme = set_up
        # The finest level comes first, so that a refusal names all that the points must serve.
        check_telescopes(sampler)
        problem = Problem.of(self.equation, sampler, self.seed, scheme)
        Experiment(problem, self.particles << self.levels, self.path_steps)
        return in_slices(multilevel)(self.equation, sampler, *self.sizes, self.seed, scheme=scheme)

    def from_level(self, coarsest: int, replicates: tuple[int, ...]) -> "LevelPlan":
        """A fresh run of the levels from `coarsest` on."""
        particles, steps = self.particles << coarsest, self.steps << coarsest
        sizes = (self.levels - coarsest, particles, steps, replicates, self.extrapolate)
        return LevelPlan(self.equation, *sizes, self.seed + 1)

    def adapted(self, schemes: Sequence[str]) -> tuple["LevelPlan", str]:
        """The plan with the sizes that suit the model, and why they differ."""
        # Judged at the usual sizes, so that more levels or replicates only add to the same run.
        usual = replace(self, levels=_USUAL_LEVELS, replicates=_USUAL_REPLICATES)
        coordinates, reasons = self.equation.coordinates, []
        most = self.steps * coordinates.most_steps // max(self.path_steps, usual.path_steps)
        if most < self.steps:
            return self, ""
        stable = replace(usual, steps=safe_for_all(self.equation, schemes, self.steps, most))
        if stable != usual and stable.seconds(schemes) <= _MOST_SECONDS_FOR_STEPS:
            usual = stable
            reasons.append(
                f"Level 0 takes {usual.steps:,} steps, as {usual.steps // 2:,} can be unstable."
            )

        particles, finest = usual.particles, usual.particles << usual.levels
        while (
            2 * particles << max(self.levels, usual.levels) <= limits.MAX_PARTICLES
            and replace(usual, particles=2 * particles).seconds(schemes)
            <= _MOST_SECONDS_FOR_PARTICLES
            and not is_near_mean_field(self.equation, particles << usual.levels)
        ):
            particles *= 2
        if particles > self.particles:
            reasons.append(
                f"Level 0 has {particles:,} particles, as a finest level of {finest:,} is far "
                "from the mean field."
            )

        replicates, seconds = self.replicates, usual.seconds(schemes)
        while seconds > _MODEST_SECONDS and replicates[-1] >= 2 * _FEWEST_REPLICATES:
            replicates, seconds = tuple(count // 2 for count in replicates), seconds / 2
        if replicates != self.replicates:
            reasons.append(f"The finest level has {replicates[-1]:,} replicates, to be quick.")
        return replace(
            self, particles=particles, steps=usual.steps, replicates=replicates
        ), " ".join(reasons)


@dataclass(frozen=True, kw_only=True)
class LevelComparison(Comparison[MultilevelTable]):
    plan: LevelPlan
    # Why the plan has other sizes than were asked for, if it has.
    adaptation: str = ""
    # Once the tables are full: what each set-up makes of the work that one table took.
    equal_work: Mapping[str, EqualWorkRun] = field(default_factory=dict)
    # Why any set-up that has a table has no such run.
    no_estimate: Mapping[str, str] = field(default_factory=dict)
    # Computed last. A fine particle run stands in for a model that has none.
    reference: Reference | None = None

    @property
    def tables(self) -> Mapping[str, MultilevelTable]:
        return self.results


def compare_levels_work(
    plan: LevelPlan, set_ups: Mapping[str, SetUp], most_seconds: float = 0.0
) -> Work[LevelComparison]:
    """The plan is first adapted to the model, unless it would then take over `most_seconds`."""
    schemes, adaptation = [scheme for _, scheme in set_ups.values()], ""
    if most_seconds:
        adapted, why = plan.adapted(schemes)
        if why and adapted.seconds(schemes) <= most_seconds:
            plan, adaptation = adapted, why

    def table_work(set_up: SetUp) -> Work[MultilevelTable]:
        return converted(plan.work(set_up), multilevel_table)

    def comparison_of(tables: Comparison[MultilevelTable]) -> LevelComparison:
        scaled = replace(tables, progress=_SHARE * tables.progress)
        return LevelComparison(**vars(scaled), plan=plan, adaptation=adaptation)

    tables = Running(side_by_side({label: partial(table_work, s) for label, s in set_ups.items()}))
    for progress in tables:
        yield comparison_of(tables.latest) if tables.latest else _SHARE * progress
    found = comparison_of(tables.result)
    yield found
    found = yield from _with_equal_work(found, set_ups)
    yield found
    return (yield from _with_reference(found))


def _with_equal_work(found: LevelComparison, set_ups: Mapping[str, SetUp]) -> Work[LevelComparison]:
    seconds = max(work_of(table.result) for table in found.tables.values())
    runs: dict[str, EqualWorkRun] = {}
    missing: dict[str, str] = {}

    def report(share: float) -> float:
        return _SHARE * (1 + (len(runs) + len(missing) + share) / len(found.tables))

    for label, table in found.tables.items():
        try:
            allocation = best_allocation(table.result, seconds)
            own = found.plan.from_level(allocation.coarsest, allocation.replicates)
            result = yield from relay(own.work(set_ups[label]), report)
            if not has_estimate(result):
                raise ValueError("Its time steps are unstable.")
            runs[label] = EqualWorkRun(allocation, result)
        except ValueError as error:
            missing[label] = str(error)
    return replace(found, progress=2 * _SHARE, equal_work=runs, no_estimate=missing)


def _with_reference(found: LevelComparison) -> Work[LevelComparison]:
    # Beside long bars, more digits of the truth would only keep the view waiting.
    estimates = (run.result for run in found.equal_work.values())
    bars = (margin_of_sum(each.levels) / max(abs(each.value), 1) for each in estimates)
    accuracy = SCREEN_ACCURACY if min(bars, default=1) > 40 * SCREEN_ACCURACY else ACCURACY
    try:
        truth = yield from relay(
            best_reference_work(found.plan.equation, accuracy), lambda _: found.progress
        )
    except NoReference:
        return replace(found, progress=1.0)
    return replace(found, progress=1.0, reference=truth)
