"""Run cases on threads or on any executor, with a bounded number in flight."""

from collections.abc import Generator, Iterable
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from contextlib import ExitStack
from queue import Empty, SimpleQueue

from ..support.cores import free_cores, granting
from ..support.interrupt import StopFlag, stoppable
from ..support.remote import WAIT_SECONDS, Remote
from .case import Case, solve_case
from .outcome import CaseOutcome

TASKS_PER_WORKER = 4
# An executor does not tell its size.
ASSUMED_WORKERS = 32


def run_cases(
    cases: Iterable[tuple[int, Case]], count: int, workers: int | None, executor: Executor | None
) -> Generator[tuple[int, CaseOutcome], None, None]:
    """Yield each case's number and outcome as it finishes. Closing cancels what is left.

    If their `count` is below that of the local workers, each case may use several cores.
    """
    in_flight: dict[Future[CaseOutcome], int] = {}
    finished: SimpleQueue[Future[CaseOutcome]] = SimpleQueue()
    remote = None if executor is None else Remote(executor)

    def next_outcome() -> tuple[int, CaseOutcome]:
        while True:
            try:
                future = finished.get(timeout=WAIT_SECONDS)
            except Empty:
                if remote:
                    remote.watch()
                continue
            return in_flight.pop(future), future.result()

    with ExitStack() as cleanup:
        if remote is None:
            workers, flag = workers or free_cores(), StopFlag()
            cores = max(1, workers // max(count, 1))
            pool = cleanup.enter_context(ThreadPoolExecutor(workers, "mvqmc-sweep"))
            cleanup.callback(flag.set)
        cleanup.callback(lambda: [future.cancel() for future in in_flight])

        for index, case in cases:
            if remote:
                future = remote.submit(_solve_there, case)
            else:
                future = pool.submit(_solve_here, flag, cores, case)
            in_flight[future] = index
            future.add_done_callback(finished.put)
            if len(in_flight) >= TASKS_PER_WORKER * (workers or ASSUMED_WORKERS):
                yield next_outcome()
            while not finished.empty():
                yield next_outcome()
        while in_flight:
            yield next_outcome()


def _solve_here(flag: StopFlag, cores: int, case: Case) -> CaseOutcome:
    with stoppable(flag), granting(cores):
        return solve_case(case)


def _solve_there(case: Case) -> CaseOutcome:
    """An executor has shared out its own cores, even if its tasks run in main threads."""
    with granting(1):
        return solve_case(case)
