"""The time of a run on the clock, and how much modelled work still fits before its timeout."""

import contextlib
import math
import time
from collections.abc import Iterator

from ...support.interrupt import enclosing_flag, stopping_after
from ...support.pace import MACHINE, compiler_calls

# Less modelled work than this says more about overheads than about the machine.
_TELLING_SECONDS = 0.01
# Larger systems run more slowly than the last measured, and a stage may be lost if cut off.
_PLANNED_SHARE = 0.8
# The checks of the last bound may pass the timeout by this share of it.
_OVERTIME = 0.1


class Clock:
    """`busy_seconds` leave out the time between slices."""

    def __init__(self, timeout: float, workers: int) -> None:
        self.timeout, self.busy_seconds = timeout, 0.0
        self._workers = workers
        self._own_pace: float | None = None
        self.start()

    def start(self) -> None:
        self._started = time.perf_counter()

    @property
    def elapsed(self) -> float:
        return time.perf_counter() - self._started

    @property
    def has_run_out(self) -> bool:
        """False once the caller itself has stopped the work, which then gives no result."""
        flag = enclosing_flag()
        return self.elapsed >= self.timeout and not (flag and flag.is_set())

    @property
    def pace(self) -> float:
        """The seconds on the clock for one of the cost model: this run's, or else the machine's."""
        return self._own_pace or MACHINE.on_the_clock(1, self._workers)

    @property
    def work_left(self) -> float:
        """In the cost model's seconds."""
        return _PLANNED_SHARE * (self.timeout - self.elapsed) / self.pace

    def timed(self, work_done: Iterator[float]) -> Iterator[float]:
        """Pass on a stage's reports of its modelled work so far, and take the pace from them.

        The measurement begins anew after a compilation.
        """
        first, began, calls = 0.0, self.elapsed, compiler_calls()
        for work in work_done:
            if calls != compiler_calls():
                first, began, calls = work, self.elapsed, compiler_calls()
            elif work - first >= _TELLING_SECONDS:
                self._own_pace = (self.elapsed - began) / (work - first)
            yield work

    @contextlib.contextmanager
    def slice(self, may_stop: bool) -> Iterator[None]:
        """A slice of the run. If it `may_stop`, it raises Stopped at the timeout."""
        with self._busy(self.timeout - self.elapsed if may_stop else math.inf):
            yield

    @contextlib.contextmanager
    def overtime(self) -> Iterator[None]:
        with self._busy(_OVERTIME * self.timeout):
            yield

    @contextlib.contextmanager
    def _busy(self, most_seconds: float) -> Iterator[None]:
        began = self.elapsed
        try:
            with stopping_after(most_seconds):
                yield
        finally:
            self.busy_seconds += self.elapsed - began
