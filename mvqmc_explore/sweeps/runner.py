"""Run cases on threads or on any executor, with a bounded number in flight."""

import os
from collections.abc import Callable, Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from functools import partial
from queue import Empty, SimpleQueue

from ..support.interrupt import StopFlag, stoppable
from ..version import __version__
from .case import Case, CaseOutcome, solve_case

TASKS_PER_WORKER = 4
# An executor does not tell its size.
ASSUMED_WORKERS = 32


def all_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def run_cases(
    cases: Iterable[tuple[int, Case]], workers: int | None, executor: Executor | None
) -> Generator[tuple[int, CaseOutcome], None, None]:
    """Yield each case's number and outcome as it finishes. Closing cancels what is left."""
    in_flight: dict[Future[CaseOutcome], int] = {}
    finished: SimpleQueue[Future[CaseOutcome]] = SimpleQueue()

    def next_outcome() -> tuple[int, CaseOutcome]:
        while True:
            try:
                # Windows delivers Ctrl-C only between waits.
                future = finished.get(timeout=0.25)
            except Empty:
                continue
            return in_flight.pop(future), future.result()

    with ExitStack() as cleanup:
        task: Callable[[Case], CaseOutcome] = partial(_solve_elsewhere, __version__)
        if executor is None:
            workers, flag = workers or all_cores(), StopFlag()
            executor = cleanup.enter_context(ThreadPoolExecutor(workers, "mvqmc-sweep"))
            cleanup.callback(flag.set)
            task = partial(_solve_here, flag)
        cleanup.callback(lambda: [future.cancel() for future in in_flight])

        for index, case in cases:
            future = executor.submit(task, case)
            in_flight[future] = index
            future.add_done_callback(finished.put)
            if len(in_flight) >= TASKS_PER_WORKER * (workers or ASSUMED_WORKERS):
                yield next_outcome()
            while not finished.empty():
                yield next_outcome()
        while in_flight:
            yield next_outcome()


def _solve_here(flag: StopFlag, case: Case) -> CaseOutcome:
    with stoppable(flag):
        return solve_case(case)


def _solve_elsewhere(version: str, case: Case) -> CaseOutcome:
    if version != __version__:
        raise ValueError(
            f"A worker has mvqmc-explore {__version__}, and the study runs with {version}: "
            "install the same version everywhere."
        )
    return solve_case(case)
