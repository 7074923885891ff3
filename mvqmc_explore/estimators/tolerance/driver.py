"""The main loop. Searches compete: each stage goes to the one forecast to finish most cheaply."""

import math
import time
from collections.abc import Generator, Iterator
from dataclasses import replace

from ...solver.errors import BlowUp
from ...support import limits
from ...support.work import Running, Work
from ..experiment import cautions_of
from ..replicates import MAX_SAMPLE_BYTES
from .audit import audit, standing_doubt
from .bound import ErrorBound
from .candidates import Candidates
from .outcome import ToleranceRun, WorkProjection
from .planner import Plan
from .search import Search

# Short of the tolerance, work goes on while it can shrink the error to this share.
_WORTHWHILE = 0.8
# The smallest error that the budget can buy is found to within this factor.
_BISECTION_FACTOR = 1.1
# Each replicate keeps its outputs for each of up to so many systems.
_MOST_SYSTEMS = 5


class Driver:
    """`budget` is in the cost model's seconds, and all searches share it."""

    def __init__(self, candidates: Candidates, tol: float, budget: float, minimise: str) -> None:
        self.tol, self.budget, self.minimise = tol, budget, minimise
        # A search that blows up for good leaves `searches`, but its work still counts.
        self.searches: list[Search] = []
        self.all_searches: list[Search] = []
        self.candidates = candidates
        self.progress = 1e-6
        numbers = _MOST_SYSTEMS * candidates.problem.outputs.size
        self.most_replicates = MAX_SAMPLE_BYTES // (8 * numbers)

    def work(self) -> Work[ToleranceRun]:
        """Ever better results. Their clock stands still while the caller has one."""
        running, seconds = Running(self._main_loop()), 0.0
        while True:
            started = time.perf_counter()
            running.advance()
            seconds += time.perf_counter() - started
            assert running.latest is not None
            result = replace(running.latest, seconds=seconds)
            if running.done:
                return result
            yield result

    def _main_loop(self) -> Generator[ToleranceRun, None, ToleranceRun]:
        self._enter(self.candidates.starters())
        while stage := self._next_stage():
            search, plan = stage
            if plan and self._enter(self.candidates.challengers(search, plan, self.tol)):
                continue
            try:
                yield from self._run(search, plan)
            except BlowUp:
                if not search.restart_finer():
                    self.searches.remove(search)
                if not self.searches:
                    raise
                continue
            if self._meets_tolerance(search):
                doubt = audit(search, self.budget - self._spent())
                # The audit may demand more particles. Then the work goes on.
                if doubt or self._meets_tolerance(search):
                    return self._final(search, doubt=doubt)
            yield self._result(self._best())
        best = self._best()
        doubt = audit(best, self.budget - self._spent())
        return self._final(best, doubt=doubt, shortfall=self._shortfall(best))

    def _enter(self, searches: list[Search]) -> bool:
        self.searches += searches
        self.all_searches += searches
        return bool(searches)

    def _next_stage(self) -> tuple[Search, Plan | None] | None:
        """A pilot that is due, or else the cheapest plan for the tolerance, or the next best."""
        for search in self.searches:
            if search.bound is None:
                return search, None
        return self._cheapest_affordable(self.tol) or self._best_within_budget()

    def _run(self, search: Search, plan: Plan | None) -> Iterator[ToleranceRun]:
        before = self._spent()
        for seconds in search.advance(plan):
            if plan:
                share = (before + seconds) / (before + max(plan.seconds, seconds))
                self.progress = max(self.progress, min(share, 0.99))
                yield self._result(self._best())

    def _meets_tolerance(self, search: Search) -> bool:
        return _bound(search).largest_error <= self.tol and _has_enough_particles(search)

    def _best(self) -> Search:
        measured = (search for search in self.searches if search.bound)
        return min(measured, key=lambda s: (not _has_enough_particles(s), _bound(s).largest_error))

    def _cheapest_affordable(self, tol: float) -> tuple[Search, Plan] | None:
        stages = [
            (search, plan)
            for search in self.searches
            if search.forecast
            and not standing_doubt(search)
            and (plan := search.forecast.cheapest(tol, self.minimise))
            and self._spent() + plan.seconds <= self.budget
            and sum(plan.replicates) <= self.most_replicates
        ]
        return min(stages, key=lambda stage: stage[1].cost, default=None)

    def _best_within_budget(self) -> tuple[Search, Plan] | None:
        """The tolerance is out of reach: bisect for the smallest error that is not."""
        low, high = self.tol, _WORTHWHILE * _bound(self._best()).largest_error
        if high <= low or not (stage := self._cheapest_affordable(high)):
            return None
        while high > _BISECTION_FACTOR * low:
            middle = math.sqrt(low) * math.sqrt(high)
            if closer := self._cheapest_affordable(middle):
                stage, high = closer, middle
            else:
                low = middle
        return stage

    def _shortfall(self, best: Search) -> str:
        """Why the work has ended, and what stands in the way."""
        plan = WorkProjection(tuple(self.searches), self.minimise).cheapest(self.tol)
        if plan and self._spent() + plan.seconds > self.budget:
            limit = (
                f"It would take about {self._spent() + plan.seconds:.2g} s of work, and the limit "
                f"is {self.budget:g} s. Raise the limit (max_seconds) or the tolerance."
            )
        elif refusal := next((search.refusal for search in self.searches if search.refusal), ""):
            limit = f"It needs larger sizes, which the points cannot serve. {refusal}"
        else:
            limit = (
                f"It is out of reach of {limits.MAX_PARTICLES:,} particles, {limits.MAX_STEPS:,} "
                f"steps, {self.most_replicates:,} replicates and 64-bit numbers. Raise the "
                "tolerance."
            )
        return " ".join([*_obstacles(best), limit])

    def _spent(self) -> float:
        return self.candidates.seconds + sum(search.seconds for search in self.all_searches)

    def _final(self, search: Search, doubt: str, shortfall: str = "") -> ToleranceRun:
        return replace(
            self._result(search),
            converged=not (doubt or shortfall),
            reason=doubt or shortfall,
            progress=1.0,
            projection=None if doubt else WorkProjection(tuple(self.searches), self.minimise),
        )

    def _result(self, search: Search) -> ToleranceRun:
        return ToleranceRun(
            problem=search.problem,
            bound=_bound(search),
            tol=self.tol,
            cost_seconds=self._spent(),
            pairwise_work=sum(each.pairwise for each in self.all_searches),
            cautions=cautions_of(search.experiments),
            progress=self.progress,
        )


def _bound(search: Search) -> ErrorBound:
    assert search.bound is not None
    return search.bound


def _has_enough_particles(search: Search) -> bool:
    return _bound(search).levels[-1].particles >= search.size_limits.fewest_particles


def _obstacles(search: Search) -> Iterator[str]:
    """What makes this model dearer than a smooth one."""
    bound = _bound(search)
    error, part = bound.largest_error, bound.where_largest
    if part(bound.time_ratio) < 2 and part(bound.time_bias) > error / 10:
        yield (
            f"The time bias falls only as N^-{math.log2(part(bound.time_ratio)):.2g}, as it does "
            "when the drift or the diffusion jumps, vanishes or is singular."
        )
    if part(bound.particle_bias) > error / 3 or not _has_enough_particles(search):
        yield "The particle bias falls slowly."
    if part(bound.unseen_tails) > error / 5:
        yield "Rare events or heavy tails carry a part of the mean that few particles reach."
