"""The main loop. Searches compete: each stage goes to the one forecast to finish most cheaply."""

import contextlib
import math
from collections.abc import Generator, Iterator
from dataclasses import replace

from ...solver.errors import BlowUp, Undefined
from ...support import limits
from ...support.cores import free_cores
from ...support.interrupt import Stopped
from ...support.work import Running, Work
from ..experiment import cautions_of
from ..replicates import MAX_SAMPLE_BYTES
from .audit import audit, other_scheme, standing_doubt
from .bound import ErrorBound
from .candidates import Candidates
from .clock import Clock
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
    """`budget` is in the cost model's seconds, and all searches share it. `timeout` is in seconds
    on the clock, from the first slice on."""

    def __init__(
        self, candidates: Candidates, tol: float, budget: float, timeout: float, minimise: str
    ) -> None:
        self.tol, self.budget, self.minimise = tol, budget, minimise
        # A search that blows up for good leaves `searches`, but its work still counts.
        self.searches: list[Search] = []
        self.all_searches: list[Search] = []
        self.candidates, self.clock = (
            candidates,
            Clock(timeout, candidates.conditions.workers or free_cores()),
        )
        self.progress = 1e-6
        numbers = _MOST_SYSTEMS * candidates.problem.size
        self.most_replicates = MAX_SAMPLE_BYTES // (8 * numbers)

    def work(self) -> Work[ToleranceRun]:
        """Ever better results. Their `seconds` stand still while the caller has one."""
        self.clock.start()
        running = Running(self._main_loop())
        while not running.done:
            try:
                # The first figure is always finished: before it, there is nothing to give.
                with self.clock.slice(may_stop=running.latest is not None):
                    running.advance()
            except Stopped:
                if not self.clock.has_run_out:
                    raise
                break
            assert running.latest is not None
            if not running.done:
                yield replace(running.latest, seconds=self.clock.busy_seconds)
            if self.clock.has_run_out:
                break
        result = running.result if running.done else self._out_of_time(running.latest)
        return replace(result, seconds=self.clock.busy_seconds, pace=self.clock.pace)

    def _main_loop(self) -> Generator[ToleranceRun, None, ToleranceRun]:
        self._enter(self.candidates.starters())
        while stage := self._next_stage():
            search, plan = stage
            if plan and self._enter(self.candidates.challengers(search, plan, self.tol)):
                continue
            try:
                yield from self._run(search, plan)
            except BlowUp as error:
                self._recover(search, error)
                continue
            if self._meets_tolerance(search):
                doubt = audit(search, self.budget - self._spent())
                # The audit may demand more particles. Then the work goes on.
                if doubt or self._meets_tolerance(search):
                    return self._final(search, doubt=doubt)
            yield self._result(self._best())
        return self._short_of_the_tolerance()

    def _short_of_the_tolerance(self) -> ToleranceRun:
        best = self._best()
        doubt = audit(best, self.budget - self._spent())
        shortfall = "" if self._meets_tolerance(best) else self._shortfall(best)
        return self._final(best, doubt=doubt, shortfall=shortfall)

    def _out_of_time(self, latest: ToleranceRun | None) -> ToleranceRun:
        """The best bound so far, if there is still the time to check its assumptions."""
        assert latest is not None
        if any(search.bound for search in self.searches):
            with contextlib.suppress(Stopped, BlowUp), self.clock.overtime():
                for search in self.searches:
                    search.salvage()
                return self._short_of_the_tolerance()
        reason = (
            f"The timeout of {self.clock.timeout:g} s ran out before the bound could be checked."
        )
        return replace(latest, reason=reason, progress=1.0)

    def _recover(self, search: Search, error: BlowUp) -> None:
        """Go on with shorter steps or another scheme, or else pass the error on."""
        if not search.restart_finer():
            self.searches.remove(search)
        # Where a formula has no value, no other scheme would find one.
        is_explosion = not isinstance(error, Undefined)
        # Nor would it help where only the copies of a smoothing have gone too far.
        if is_explosion and not (search.problem.smoothing and self.searches):
            self._enter(self.candidates.more_stable())
        if not self.searches:
            raise BlowUp(f"{error}{other_scheme(search)}") if is_explosion else error

    def _enter(self, searches: list[Search]) -> bool:
        self.searches += searches
        self.all_searches += searches
        return bool(searches)

    def _next_stage(self) -> tuple[Search, Plan | None] | None:
        """A pilot that is due, or else the cheapest plan for the tolerance, or the next best."""
        if not any(search.is_stable for search in self.searches):
            self._enter(self.candidates.more_stable())
        # An unstable search runs only if nothing else can give a figure.
        self.searches = [search for search in self.searches if search.is_stable] or self.searches
        for search in self.searches:
            if search.bound is None:
                return search, None
        if stage := self._cheapest_affordable(self.tol):
            return stage
        left = min(self.budget - self._spent(), self.clock.work_left)
        if not standing_doubt(self._best()) and self._enter(
            self.candidates.more_accurate(self.tol, left)
        ):
            return self._next_stage()
        return self._best_within_budget()

    def _run(self, search: Search, plan: Plan | None) -> Iterator[ToleranceRun]:
        before = self._spent()
        for seconds in self.clock.timed(search.advance(plan)):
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
            and plan.seconds <= min(self.budget - self._spent(), self.clock.work_left)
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
            work = float(f"{self._spent() + plan.seconds:.2g}")
            limit = (
                f"It needs about {work:,g} modelled seconds of work, and the limit is "
                f"{self.budget:g}. Raise the limit (max_seconds) or the tolerance."
            )
        elif plan and plan.seconds > self.clock.work_left:
            limit = (
                f"It cannot be reached within the timeout of {self.clock.timeout:g} s. Raise the "
                "timeout or the tolerance."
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
        cause = (
            "as it does when a formula jumps, vanishes or is singular where the paths go"
            if search.found.highest_order < math.inf
            else "although the formulas are smooth: the steps do not yet follow the fastest motion"
        )
        yield f"The time bias falls only as N^-{math.log2(part(bound.time_ratio)):.2g}, {cause}."
    if part(bound.lasting_bias) > error / 3:
        yield "The coordinate that is integrated out cannot be interpolated more closely."
    if part(bound.particle_bias) > error / 3 or not _has_enough_particles(search):
        yield "The particle bias falls slowly."
    if part(bound.unseen_tails) > error / 5:
        yield "Rare events or heavy tails carry a part of the mean that few particles reach."
