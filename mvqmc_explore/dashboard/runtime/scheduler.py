"""One pool of threads that all visitors share, a short slice of work at a time."""

import logging
import math
import os
import threading
import time
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache
from typing import Any

from ...support.cores import all_cores
from ...support.interrupt import StopFlag, Stopped, stoppable
from ...support.pace import duration, duration_here
from ...support.work import Running
from .footprint import footprint

DEFAULT_BUDGET = 60.0
BUDGET_VARIABLE = "MVQMC_WORK_BUDGET"

# A slice that has run this long (a compilation, a huge system) hands its turn to a spare thread.
_LONG_SLICE = 0.5
_SPARE_THREADS = 4
# More threads would only queue for the interpreter.
_MOST_WORKERS = 8
# What a second of waiting takes off a job's score, so that a heavy job still advances.
_AGEING = 0.25
# Jobs that take less than these seconds are finished roughly in the order of their coming.
_LIGHT = 2.0
# However many first results are wanted, no job waits longer for a slice.
_LONGEST_WAIT = 20.0

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Request:
    """Work that a view wants done.

    Requests with equal keys are computed once, for all visitors, so `key` must hold everything
    the results depend on. `seconds` estimates the work on one core. `start()` is called in a
    worker thread and gives work as `support.work` describes it, with immutable results.
    It must not refer to the view or the state, which may change or go while it runs.
    `is_repeatable` tells whether a finished result may be kept for later requests.
    """

    key: Hashable
    seconds: float
    start: Callable[[], Any]
    is_repeatable: Callable[[Any], bool] = lambda _result: True


class OverBudget(ValueError):
    """A request would take more work than the server allows."""

    def __init__(self, seconds: float, budget: float, sizes: Sequence[str] = ()) -> None:
        self.seconds, self.budget = seconds, budget
        listed = " or ".join(filter(None, (", ".join(sizes[:-1]), *sizes[-1:])))
        super().__init__(
            f"This would take about {duration_here(seconds)} on this machine. That is about "
            f"{duration(seconds)} of modelled work, and the limit here is {duration(budget)}. "
            f"Ask for {f'fewer {listed}' if sizes else 'less'}, or start the server with a larger "
            f"{BUDGET_VARIABLE}."
        )


@dataclass(frozen=True)
class Update:
    """How far a request has come.

    `error` is for the visitor, and `cause` is what was raised. `seconds` are of processor time.
    """

    result: Any = None
    error: str = ""
    done: bool = False
    progress: float = 0.0
    cause: Exception | None = None
    seconds: float = field(default=0.0, compare=False)


@dataclass(eq=False)
class _Job:
    request: Request
    update: Update = Update()
    tickets: list["Ticket"] = field(default_factory=list)
    work: Running[Any] | None = None
    flag: StopFlag = field(default_factory=StopFlag)
    spent: float = 0.0
    since: float = field(default_factory=time.monotonic)
    came: float = field(default_factory=time.monotonic)
    running: bool = False

    def score(self, now: float) -> tuple[bool, float]:
        """Lowest goes first: jobs with nothing to show yet, then short ones and those kept waiting.

        Light jobs keep the credit for all their waiting. By turns, a full server would finish
        every one of them late.
        """
        had_its_start = self.update.result is not None or self.spent > _LIGHT
        can_wait = had_its_start and now - self.since < _LONGEST_WAIT
        is_light = max(self.spent, self.request.seconds) < _LIGHT
        waited = now - (self.came if is_light else self.since)
        return can_wait, self.spent + 0.05 * min(self.request.seconds, 4) - _AGEING * waited


class Ticket:
    """One view's interest in a request. Work runs while some ticket for it is not paused."""

    def __init__(self, scheduler: "Scheduler", job: _Job, notify: Callable[[], None]) -> None:
        self._scheduler, self._job = scheduler, job
        self.notify = notify
        self.key = job.request.key
        self.paused = False

    @property
    def update(self) -> Update:
        """The latest news."""
        return self._job.update

    def pause(self, paused: bool = True) -> None:
        """Let the work rest after its current slice, or go on from there."""
        with self._scheduler._changed:
            self.paused = paused
            self._job.since = self._job.since if self._job.running else time.monotonic()
            self._scheduler._wake()

    def cancel(self) -> None:
        """Lose interest. If nobody else has any, the work is interrupted and dropped."""
        self._scheduler._withdraw(self, self._job)


class Scheduler:
    """Runs requests side by side, fairly, and remembers the latest finished ones."""

    def __init__(
        self, workers: int | None = None, budget: float | None = None, cache_bytes: int = 2**27
    ) -> None:
        self.workers = workers or workers_for(processes=1)
        self.budget = checked_budget(budget)
        self._cache_bytes, self._cached_bytes = cache_bytes, 0
        self._changed = threading.Condition()
        self._jobs: dict[Hashable, _Job] = {}
        self._finished: OrderedDict[Hashable, tuple[Update, int]] = OrderedDict()
        self._running: set[_Job] = set()
        self._threads: list[threading.Thread] = []

    @property
    def unfinished(self) -> int:
        """The number of requests that are running, waiting or paused."""
        return len(self._jobs)

    def submit(self, request: Request, notify: Callable[[], None]) -> Ticket:
        """Start a request, or join an equal one. `notify` is called from a worker thread."""
        if request.seconds > self.budget:
            raise OverBudget(request.seconds, self.budget)
        with self._changed:
            if request.key in self._finished:
                self._finished.move_to_end(request.key)
                return Ticket(self, _Job(request, self._finished[request.key][0]), notify)
            job = self._jobs.setdefault(request.key, _Job(request))
            job.tickets.append(Ticket(self, job, notify))
            self._wake()
            return job.tickets[-1]

    def close(self) -> None:
        """Interrupt all work and end the threads."""
        with self._changed:
            for job in self._jobs.values():
                job.flag.set()
        self.end_threads()

    def end_threads(self) -> None:
        """Let each thread finish its slice and end. The next request starts new ones."""
        with self._changed:
            threads, self._threads = self._threads, []
            self._changed.notify_all()
        for thread in threads:
            thread.join()

    def resume(self) -> None:
        """Go on with the work that `end_threads` left unfinished."""
        with self._changed:
            self._wake()

    def _wake(self) -> None:
        while self._jobs and len(self._threads) < self.workers + _SPARE_THREADS:
            self._threads.append(threading.Thread(target=self._work, name="mvqmc", daemon=True))
            self._threads[-1].start()
        self._changed.notify_all()

    def _withdraw(self, ticket: Ticket, job: _Job) -> None:
        with self._changed:
            if ticket in job.tickets:
                job.tickets.remove(ticket)
                if not job.tickets:
                    job.flag.set()
                    del self._jobs[ticket.key]

    def _work(self) -> None:
        while job := self._next_job():
            self._record(job, _timed_slice(job))
            # An idle thread must not keep its last job alive.
            del job

    def _next_job(self) -> _Job | None:
        with self._changed:
            while threading.current_thread() in self._threads:
                now = time.monotonic()
                busy = sum(now - job.since < _LONG_SLICE for job in self._running)
                if busy >= self.workers:
                    self._changed.wait(_LONG_SLICE / 2)
                elif job := self._most_urgent(now):
                    job.running, job.since = True, now
                    self._running.add(job)
                    return job
                else:
                    self._changed.wait()
        return None

    def _most_urgent(self, now: float) -> _Job | None:
        ready = (
            job
            for job in self._jobs.values()
            if not job.running and not all(ticket.paused for ticket in job.tickets)
        )
        return min(ready, key=lambda job: job.score(now), default=None)

    def _record(self, job: _Job, update: Update) -> None:
        size = footprint(update.result) if update.done else 0
        with self._changed:
            now = time.monotonic()
            job.spent += now - job.since
            job.running, job.since = False, now
            self._running.remove(job)
            tickets = list(job.tickets)
            if update.done and tickets:
                del self._jobs[job.request.key]
                job.tickets, job.work = [], None
                if not update.error and job.request.is_repeatable(update.result):
                    self._remember(job.request.key, update, size)
            # Last, since tickets read it without the lock.
            job.update = update
        for ticket in tickets:
            ticket.notify()

    def _remember(self, key: Hashable, update: Update, size: int) -> None:
        # The floor bounds the number of entries too.
        size = max(size, self._cache_bytes // 512)
        self._finished[key] = update, size
        self._cached_bytes += size
        while self._cached_bytes > self._cache_bytes:
            self._cached_bytes -= self._finished.popitem(last=False)[1][1]


def _timed_slice(job: _Job) -> Update:
    began = time.thread_time()
    update = _advance(job)
    return replace(update, seconds=job.update.seconds + time.thread_time() - began)


def _advance(job: _Job) -> Update:
    """Run one slice of a job."""
    before = job.update
    try:
        with stoppable(job.flag):
            work = job.work = job.work or Running(job.request.start())
            work.advance()
            latest = work.latest
            # A stream of results ends with its last one, and returns nothing.
            if work.progress >= 1:
                work.advance()
    except Stopped:
        return replace(before, error="The computation was interrupted.", done=True)
    except Exception as error:
        return replace(before, error=explain(error), done=True, cause=error.with_traceback(None))
    result = next((each for each in (work.latest, latest) if each is not None), before.result)
    return Update(result, done=work.done, progress=work.progress)


def explain(error: Exception) -> str:
    """What to tell a visitor. Anything but bad input is a fault of ours, and is logged too."""
    if isinstance(error, ValueError):
        return str(error)
    if isinstance(error, MemoryError):
        return "The server ran out of memory: ask for fewer particles or steps."
    log.error("Unexpected error in the dashboard", exc_info=error)
    return f"Something went wrong that should not have ({type(error).__name__}: {error})."


def checked_budget(budget: float | None) -> float:
    """The seconds of work allowed for a request: as given, from the environment, or the default."""
    given = (os.environ.get(BUDGET_VARIABLE) or DEFAULT_BUDGET) if budget is None else budget
    try:
        seconds = float(given)
    except (TypeError, ValueError):
        seconds = math.nan
    if not seconds > 0:
        name = BUDGET_VARIABLE if budget is None else "The work budget"
        raise ValueError(f"{name} must be a positive number of seconds, not {given!r}.")
    return seconds


def workers_for(processes: int) -> int:
    """The threads that each of so many processes should compute with."""
    return min(math.ceil(all_cores() / processes), _MOST_WORKERS)


@cache
def shared_scheduler() -> Scheduler:
    """The scheduler of this process."""
    scheduler = Scheduler()
    if hasattr(os, "register_at_fork"):
        # A forked process has none of the threads, but would inherit the locks that they hold.
        os.register_at_fork(before=scheduler.end_threads, after_in_parent=scheduler.resume)
    return scheduler
