"""How many threads long work may use."""

import math
import multiprocessing
import os
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

# A container's share of the processors, as a quota and a period, in both versions of cgroups.
_QUOTAS = (
    ("/sys/fs/cgroup/cpu.max",),
    ("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "/sys/fs/cgroup/cpu/cpu.cfs_period_us"),
)
_GRANTED: ContextVar[int | None] = ContextVar("cores", default=None)


def all_cores() -> int:
    """Those that this process may use."""
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    for paths in _QUOTAS:
        with suppress(OSError, ValueError):
            quota, period = map(int, " ".join(Path(path).read_text() for path in paths).split())
            if quota > 0:
                return min(cores or 1, math.ceil(quota / period))
    return cores or 1


def free_cores() -> int:
    """All cores, unless the caller is itself one of several threads or processes at work.

    The server, a sweep, a Dask worker and a user's own pool have already shared the cores out.
    """
    if granted := _GRANTED.get():
        return granted
    is_main = threading.current_thread() is threading.main_thread()
    return all_cores() if is_main and multiprocessing.parent_process() is None else 1


@contextmanager
def granting(cores: int) -> Iterator[None]:
    """Inside this block, so many cores are free: this thread's share of them."""
    token = _GRANTED.set(cores)
    try:
        yield
    finally:
        _GRANTED.reset(token)
