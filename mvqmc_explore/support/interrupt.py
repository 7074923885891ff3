"""Stopping a kernel that is running in another thread."""

import contextlib
from collections.abc import Iterator
from contextvars import ContextVar

import numpy as np


class Stopped(Exception):
    """The work was no longer wanted."""


class StopFlag:
    """A flag that kernels look at after every time step."""

    def __init__(self) -> None:
        self.cell = np.zeros(1)

    def set(self) -> None:
        self.cell[0] = 1.0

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


def enclosing_flag() -> StopFlag | None:
    """The flag of the `stoppable` block that this thread is in."""
    return _CURRENT.get()
