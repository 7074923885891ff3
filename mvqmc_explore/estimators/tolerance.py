"""Estimates to a tolerance, with sizes chosen from measured variances and a cost model."""

import math
import time
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass, replace

from .. import limits
from ..formula.equation import Equation
from ..models.model import Model
from ..points.sampler import Sampler
from ..solver.errors import BlowUp
from . import statistics
from .display import Described
from .ladder import Ladder, multilevel_method, single_level_method
from .levels import Level, check_telescopes, describe_levels
from .planner import Plan, Room
from .problem import Problem, cautions_of, warn_of
from .refine import check_workers, last, refine
from .search import Refine, Search

METHODS = ("auto", "single", "multilevel")
_UNBOUNDED = Room(2**48, 2**34)
# Short of the tolerance, work goes on while it can shrink the error to this share.
_WORTHWHILE = 0.8
_STALLED = (
    "The variance does not fall as particles are added, so these points do not fill the cube, "
    "and the particle bias cannot be bounded. Use another point set."
)


@dataclass(frozen=True)
class Outlook:
    """The searches as a run left them, from which the work for any tolerance can be forecast."""

    searches: tuple[Search, ...]
    minimise: str

    def cheapest(self, tol: float, room: Room | None = None) -> Plan | None:
        plans = [
            search.forecast_within(room or search.room).cheapest(tol, self.minimise)
            for search in self.searches
            if search.ladder
        ]
        return min(filter(None, plans), key=lambda plan: plan.cost, default=None)


@dataclass(frozen=True, repr=False, eq=False)
class EstimateResult(Described):
    """`error` is a 95 % bound: `statistical_error` plus `time_bias` plus `particle_bias`.

    Unless `converged`, `reason` says what stopped the run. `cost_seconds` (by the cost model),
    `seconds` (by the clock) and `pairwise_work` count all stages, pilots too. The `projected_`
    figures add the forecast of what the tolerance would still need.
    """

    value: float
    error: float
    tol: float
    converged: bool
    reason: str
    method: str
    levels: tuple[Level, ...]
    statistical_error: float
    time_bias: float
    particle_bias: float
    seconds: float
    cost_seconds: float
    pairwise_work: float
    projected_seconds: float
    projected_pairwise_work: float
    cautions: tuple[str, ...]
    progress: float
    _problem: Problem
    _outlook: Outlook | None = None

    @property
    def std_error(self) -> float:
        return math.hypot(*(level.std_error for level in self.levels))

    @property
    def particles(self) -> int:
        """Of the finest level."""
        return self.levels[-1].particles

    @property
    def steps(self) -> int:
        """Of the finest level."""
        return self.levels[-1].steps

    @property
    def replicates(self) -> int:
        """Of all levels together."""
        return sum(level.replicates for level in self.levels)

    def _headline(self) -> str:
        return f"Estimate {statistics.with_error(self.value, self.error)} (95 %, bias included)"

    def _facts(self) -> dict[str, str]:
        outcome = "met" if self.converged else f"NOT met. {self.reason}"
        return {
            "tolerance": f"{self.tol:g}, {outcome}",
            "error": f"statistical {self.statistical_error:.1e}, time bias {self.time_bias:.1e}, "
            f"particle bias {self.particle_bias:.1e}",
            "method": f"{self.method}, in {self.seconds:.2g} s",
            **describe_levels(self.levels),
            **self._problem.provenance(),
        }


def estimate(
    model: Model | Equation,
    sampler: Sampler,
    tol: float = 1e-4,
    method: str = "auto",
    seed: int = 0,
    workers: int = 1,
    executor: Executor | None = None,
    max_seconds: float = 60.0,
) -> EstimateResult:
    """Estimate the mean of the observable to within `tol`, with 95 % confidence.

    Particles, steps, levels and replicates are chosen here. `method` is "single", "multilevel",
    or "auto" for the cheaper. `max_seconds` limits the work, in seconds of one core as the cost
    model counts them, so the result depends on the seed alone. At that limit the best result so
    far comes back with `converged=False`, a `reason` and a warning.

    >>> import mvqmc_explore as mv
    >>> result = mv.estimate(mv.Kuramoto(), mv.Lattice(), tol=1e-4)
    >>> result.converged, round(result.value, 3)
    (True, 0.64)
    """
    result = last(
        stream_estimate(model, sampler, tol, method, seed, workers, executor, max_seconds)
    )
    warn_of(result.cautions)
    if not result.converged:
        message = f"The tolerance {result.tol:g} was not met. {result.reason}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return result


def stream_estimate(
    model: Model | Equation,
    sampler: Sampler,
    tol: float = 1e-4,
    method: str = "auto",
    seed: int = 0,
    workers: int = 1,
    executor: Executor | None = None,
    max_seconds: float = 60.0,
    *,
    extrapolate: bool = True,
    minimise: str = "seconds",
) -> Iterator[EstimateResult]:
    """The best result so far, again and again. Bad arguments raise at the call.

    With `minimise="pairwise"`, sizes are chosen as if every pair of particles were summed.
    """
    problem = Problem.of(model, sampler, seed)
    tol = limits.positive_number("tol", tol)
    if max_seconds != math.inf:
        max_seconds = limits.positive_number("max_seconds", max_seconds)
    limits.one_of("method", method, METHODS)
    limits.one_of("minimise", minimise, ("seconds", "pairwise"))
    check_workers(workers, executor)

    searches = []
    if method != "multilevel":
        searches.append(Search(problem, single_level_method(extrapolate), minimise))
    if method != "single":
        try:
            check_telescopes(problem.sampler)
            searches.append(Search(problem, multilevel_method(extrapolate), minimise))
        except ValueError:
            if not searches:
                raise
    return _Race(problem, searches, tol, max_seconds, minimise).results(
        lambda experiments, counts, earlier: refine(experiments, counts, workers, executor, earlier)
    )


def projected_work(result: EstimateResult, tol: float) -> tuple[float, float]:
    """The model's seconds and the pairwise work for going on to `tol`, were no size limited.

    Both include what the finished run behind `result` has spent.
    """
    more = (0.0, 0.0)
    if result.error > tol:
        plan = result._outlook and result._outlook.cheapest(tol, _UNBOUNDED)
        more = (plan.seconds, plan.pairwise) if plan else (math.inf, math.inf)
    return result.cost_seconds + more[0], result.pairwise_work + more[1]


class _Race:
    """Each stage goes to the search that is forecast to finish most cheaply."""

    def __init__(
        self, problem: Problem, searches: list[Search], tol: float, budget: float, minimise: str
    ) -> None:
        self.problem, self.tol, self.budget, self.minimise = problem, tol, budget, minimise
        self.searches = searches
        self.best: EstimateResult | None = None
        self.progress = 1e-6
        self.seconds = 0.0

    def results(self, refine: Refine) -> Iterator[EstimateResult]:
        # The clock stands still while the caller has the result.
        started = time.perf_counter()
        for result in self._stages(refine):
            self.seconds += time.perf_counter() - started
            yield replace(result, seconds=self.seconds)
            started = time.perf_counter()

    def _stages(self, refine: Refine) -> Iterator[EstimateResult]:
        while (step := self._next_step()) is not None:
            search, plan = step
            before = self._spent()
            try:
                for seconds in search.advance(plan, self.tol, refine):
                    if self.best and plan:
                        share = (before + seconds) / (before + max(plan.seconds, seconds))
                        self.progress = max(self.progress, min(share, 0.99))
                        yield replace(self.best, progress=self.progress)
            except BlowUp:
                self.best = None
                if not search.restart_finer():
                    raise
                continue
            for other in self.searches:
                if other.ladder and (self.best is None or other.ladder.error < self.best.error):
                    self.best = self._result(other, other.ladder)
            if self.best is None:
                continue
            if self.best.error <= self.tol:
                yield self._final(self.best, _STALLED if self._has_stalled(self.best) else "")
                return
            yield replace(self.best, progress=self.progress)
        assert self.best is not None
        yield self._final(self.best, self._limit_reached())

    def _has_stalled(self, result: EstimateResult) -> bool:
        """Whether suspect points scatter as much as a sixteenth of them, as if all lay on a line.

        Both halves then share the defect, so their gap does not show the particle bias.
        """
        top = result.levels[-1]
        variance = statistics.variance(top.fine_samples)
        if not result.cautions or math.sqrt(variance) < 1e-10 * (1 + abs(result.value)):
            return False
        fewer = self.problem.experiment(top.particles // 16, top.steps).run(0, 64)[:, 0]
        return statistics.variance(fewer) < 3 * variance

    def _next_step(self) -> tuple[Search, Plan | None] | None:
        for search in self.searches:
            if search.ladder is None:
                return search, None
        if step := self._affordable(self.tol):
            return step
        # Out of reach: find the smallest error that the work left can buy.
        assert self.best is not None
        low, high = self.tol, _WORTHWHILE * self.best.error
        if high <= low or not (step := self._affordable(high)):
            return None
        while high > 1.1 * low:
            middle = math.sqrt(low) * math.sqrt(high)
            if closer := self._affordable(middle):
                step, high = closer, middle
            else:
                low = middle
        return step

    def _affordable(self, tol: float) -> tuple[Search, Plan] | None:
        steps = [
            (search, plan)
            for search in self.searches
            if search.forecast
            and (plan := search.forecast.cheapest(tol, self.minimise))
            and self._spent() + plan.seconds <= self.budget
            and max(plan.replicates) <= limits.MAX_REPLICATES
        ]
        return min(steps, key=lambda step: step[1].cost, default=None)

    def _outlook(self) -> Outlook:
        return Outlook(tuple(self.searches), self.minimise)

    def _limit_reached(self) -> str:
        plan = self._outlook().cheapest(self.tol)
        if plan and self._spent() + plan.seconds > self.budget:
            return (
                f"It would take about {self._spent() + plan.seconds:.2g} s of work, and the limit "
                f"is {self.budget:g} s. Raise the limit (max_seconds) or the tolerance."
            )
        if refusal := next((search.refusal for search in self.searches if search.refusal), ""):
            return f"It needs larger sizes, which the points cannot serve. {refusal}"
        return (
            f"It is out of reach of {limits.MAX_PARTICLES:,} particles, {limits.MAX_STEPS:,} "
            f"steps, {limits.MAX_REPLICATES:,} replicates and 64-bit numbers. Raise the tolerance."
        )

    def _spent(self) -> float:
        return sum(search.seconds for search in self.searches)

    def _final(self, best: EstimateResult, reason: str) -> EstimateResult:
        result = replace(
            best,
            converged=not reason,
            reason=reason,
            cost_seconds=self._spent(),
            pairwise_work=sum(search.pairwise for search in self.searches),
            progress=1.0,
            _outlook=self._outlook(),
        )
        seconds, pairwise = projected_work(result, self.tol)
        return replace(result, projected_seconds=seconds, projected_pairwise_work=pairwise)

    def _result(self, search: Search, ladder: Ladder) -> EstimateResult:
        seconds, pairwise = self._spent(), sum(search.pairwise for search in self.searches)
        return EstimateResult(
            value=ladder.value,
            error=ladder.error,
            tol=self.tol,
            converged=False,
            reason="It is still running.",
            method=ladder.method.name,
            levels=ladder.levels,
            statistical_error=ladder.statistical_error,
            time_bias=ladder.time_bias,
            particle_bias=ladder.particle_bias,
            seconds=self.seconds,
            cost_seconds=seconds,
            pairwise_work=pairwise,
            projected_seconds=seconds,
            projected_pairwise_work=pairwise,
            cautions=cautions_of(search.experiments),
            progress=self.progress,
            _problem=self.problem,
        )
