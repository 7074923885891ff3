"""Searches in competition: each stage goes to the one forecast to finish most cheaply."""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

from ...solver.errors import BlowUp
from ...support import limits
from .. import statistics
from ..experiment import Experiment, cautions_of
from ..problem import Problem
from .ladder import Ladder
from .planner import Plan
from .result import EstimateResult, Outlook, projected_work
from .search import Refine, Search

# Short of the tolerance, work goes on while it can shrink the error to this share.
_WORTHWHILE = 0.8
_STALLED = (
    "The variance does not fall as particles are added, so these points do not fill the cube, "
    "and the particle bias cannot be bounded. Use another point set."
)


class Race:
    """`budget` is in the cost model's seconds, and all searches share it."""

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
        fewer = Experiment(self.problem, top.particles // 16, top.steps).run(0, 64)[:, 0]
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
            _outlook=None if reason == _STALLED else self._outlook(),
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
