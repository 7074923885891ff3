"""How many threads long work may use."""

import math
import multiprocessing
import os
import threading
from contextlib import suppress
from pathlib import Path

# A container's share of the processors, as a quota and a period, in both versions of cgroups.
_QUOTAS = (
    ("/sys/fs/cgroup/cpu.max",),
    ("/sys/fs/cgroup/cpu/cpu.cfs_quota_us", "/sys/fs/cgroup/cpu/cpu.cfs_period_us"),
)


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
    is_main = threading.current_thread() is threading.main_thread()
    return all_cores() if is_main and multiprocessing.parent_process() is None else 1
