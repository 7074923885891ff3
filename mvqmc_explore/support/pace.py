"""This machine's pace: the seconds on the clock that one core takes for one modelled second.

It serves times that are shown to people, and timeouts. No repeatable choice may depend on it.
"""

import contextlib
import threading
import time
from collections.abc import Iterator

from numba.core import event

from .cores import all_cores

# The cost model is made for the fastest processors, and an ordinary one is this much slower.
_FIRST_GUESS = 2.5
# Less modelled work than this says more about overheads than about the machine.
_TELLING_SECONDS = 1e-3
# The pace is an average over about this much of the latest modelled work.
_MEMORY_SECONDS = 1.0


class _CompilerCalls(event.Listener):
    """`count` grows whenever any thread compiles a kernel, or loads one from disk."""

    count = 0

    def on_start(self, _event: event.Event) -> None:
        self.count += 1

    on_end = on_start


_COMPILER_CALLS = _CompilerCalls()
event.register("numba:compiler_lock", _COMPILER_CALLS)


def compiler_calls() -> int:
    """Time in which this has changed says nothing of the pace."""
    return _COMPILER_CALLS.count


class Pace:
    """Learns from work whose modelled time is known. Any thread may use it."""

    def __init__(self) -> None:
        self._pace, self._weight, self._at_work = _FIRST_GUESS, _TELLING_SECONDS, 0
        self._lock = threading.Lock()

    def on_the_clock(self, modelled_seconds: float, workers: int = 1) -> float:
        """How long so many threads would take for this work."""
        return modelled_seconds * self._pace / min(workers, all_cores())

    @contextlib.contextmanager
    def measuring(self, modelled_seconds: float) -> Iterator[None]:
        """Learn from a block of work in one thread, unless it fails or meets a compilation."""
        with self._lock:
            self._at_work += 1
            threads = self._at_work
        began, calls = time.perf_counter(), compiler_calls()
        try:
            yield
        finally:
            with self._lock:
                threads = max(threads, self._at_work)
                self._at_work -= 1
        if modelled_seconds >= _TELLING_SECONDS and calls == compiler_calls():
            # With more threads than cores, each has had only a part of a core.
            seconds = (time.perf_counter() - began) * min(1, all_cores() / threads)
            with self._lock:
                weight = self._weight + modelled_seconds
                self._pace = (self._pace * self._weight + seconds) / weight
                self._weight = min(weight, _MEMORY_SECONDS)


MACHINE = Pace()


def duration(seconds: float) -> str:
    """A length of time in the unit that suits it."""
    for unit, length in (("years", 31_557_600), ("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * length:
            return f"{seconds / length:,.0f} {unit}"
    return f"{seconds:.0f} s" if seconds >= 10 else f"{seconds:.2g} s"


def duration_here(modelled_seconds: float) -> str:
    """How long one core of this machine takes for this work, in words."""
    return duration(MACHINE.on_the_clock(modelled_seconds))
