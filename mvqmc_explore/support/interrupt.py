"""Stopping a kernel that is running in another thread."""

import contextlib
import threading
import weakref
from collections.abc import Iterator
from contextvars import ContextVar

import numpy as np


class Stopped(Exception):
    """The work was no longer wanted."""


class StopFlag:
    """A flag that kernels look at after every time step. It is also set when its `parent` is."""

    def __init__(self, parent: "StopFlag | None" = None) -> None:
        self.cell = np.zeros(1)
        self._children: list[weakref.ref[StopFlag]] = []
        if parent:
            parent._children = [
                *(child for child in parent._children if child()),
                weakref.ref(self),
            ]
            self.cell[:] = parent.cell

    def set(self) -> None:
        self.cell[0] = 1.0
        for reference in self._children:
            if child := reference():
                child.set()

    def is_set(self) -> bool:
        return bool(self.cell[0])


_CURRENT: ContextVar[StopFlag | None] = ContextVar("stop_flag", default=None)


@contextlib.contextmanager
def stoppable(flag: StopFlag) -> Iterator[StopFlag]:
    """Inside this block, the solver raises Stopped soon after `flag` is set."""
    token = _CURRENT.set(flag)
    try:
        yield flag
    finally:
        _CURRENT.reset(token)


@contextlib.contextmanager
def stopping_after(seconds: float) -> Iterator[None]:
    """Inside this block, the solver also raises Stopped once so many seconds have passed."""
    if seconds >= threading.TIMEOUT_MAX:
        yield
        return
    with stoppable(StopFlag(enclosing_flag())) as flag:
        timer = threading.Timer(seconds, flag.set)
        timer.daemon = True
        timer.start()
        try:
            yield
        finally:
            timer.cancel()


def enclosing_flag() -> StopFlag | None:
    """The flag of the `stoppable` block that this thread is in."""
    return _CURRENT.get()
