"""Tasks on somebody else's executor, such as a Dask cluster's."""

import time
import types
import uuid
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from typing import Any, TypeVar

from ..version import __version__
from .interrupt import Stopped, enclosing_flag

T = TypeVar("T")

# A timeout is seen only between waits, and on Windows so is Ctrl-C.
WAIT_SECONDS = 0.02
ROLL_CALL_SECONDS = 2.0
NO_WORKERS = (
    "The cluster has no workers. The work goes on as soon as one joins: start one, or interrupt."
)


class Remote:
    """An executor whose workers must have this version, and whose silence is explained."""

    def __init__(self, executor: Any) -> None:
        self._executor = executor.get_executor() if hasattr(executor, "get_executor") else executor
        self._is_dask = type(self._executor).__module__.startswith("distributed.")
        self._last_roll_call, self._is_deserted = time.monotonic(), False

    def submit(self, function: Callable[[Any], T], argument: object) -> Future[T]:
        # Dask names a task by its arguments. Without one that is new, a rerun would share the
        # fate of the tasks that an interruption has just cancelled.
        ticket = uuid.uuid4().hex
        if not self._is_dask:
            return self._executor.submit(
                partial(_run_checked, __version__, ticket, function), argument
            )
        import cloudpickle

        # A worker with another version may be unable to unpack the task or to import the check.
        # So the task stays packed until it is checked, and a nameless copy travels as code.
        check = types.FunctionType(_run_checked.__code__, {"__name__": "__main__"}, "mvqmc")
        packed = cloudpickle.dumps((function, argument))
        return self._executor.submit(check, __version__, ticket, None, packed)

    def watch(self) -> None:
        """Call this while waiting. It warns each time that a Dask cluster is left empty."""
        # Dask's executor has no public way to its client. Without one, the wait is silent.
        client = getattr(self._executor, "_client", None) if self._is_dask else None
        if client is None or time.monotonic() - self._last_roll_call < ROLL_CALL_SECONDS:
            return
        was_deserted = self._is_deserted
        with suppress(Exception):  # The tasks themselves report a lost scheduler.
            self._is_deserted = not client.nthreads(callback_timeout=ROLL_CALL_SECONDS)
        self._last_roll_call = time.monotonic()
        if self._is_deserted and not was_deserted:
            # Unlike warn, this does not hold back a repeated warning.
            warnings.warn_explicit(NO_WORKERS, RuntimeWarning, "mvqmc_explore", 0)

    def result(self, future: Future[T]) -> T:
        return awaited(future, self.watch)


def awaited(future: Future[T], watch: Callable[[], None] = lambda: None) -> T:
    """The future's result. The wait raises Stopped as soon as this thread's flag is set."""
    while not future.done():
        if (flag := enclosing_flag()) and flag.is_set():
            raise Stopped
        with suppress(TimeoutError):
            future.exception(WAIT_SECONDS)
        watch()
    return future.result()


def _run_checked(version: str, _ticket: str, function: Any, argument: Any) -> Any:
    """Runs on a worker, so uses no name of this module. Without a function, it unpacks one."""
    import importlib
    import pickle

    try:
        found = f"mvqmc-explore {importlib.import_module('mvqmc_explore').__version__}"
    except ImportError:
        found = "no mvqmc-explore"
    if found != f"mvqmc-explore {version}":
        raise ValueError(
            f"A worker has {found}, and this run uses {version}: install the same version "
            "everywhere."
        )
    if function is None:
        function, argument = pickle.loads(argument)
    return function(argument)
