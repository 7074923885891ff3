"""Run replicates in short slices, in this thread, in several, or on an executor."""

import collections
import contextlib
import itertools
import math
import threading
import time
from collections.abc import Callable, Generator, Iterable, Iterator, Sequence
from concurrent.futures import Executor, Future, ThreadPoolExecutor
from dataclasses import dataclass
from typing import NamedTuple, Protocol, TypeVar

import numpy as np

from ..support import limits
from ..support.arrays import Floats
from ..support.cores import free_cores
from ..support.interrupt import StopFlag, stoppable
from ..support.pace import MACHINE
from ..support.progress import expect
from ..support.remote import Remote, awaited
from ..support.work import Work, results
from .statistics import require_moderate

T = TypeVar("T")

SLICE_SECONDS = 0.03
MAX_WORKERS = 1024
# Starting threads and handing them their pieces takes about a tenth of this.
_WORTH_THREADS_SECONDS = 0.01
# The statistics of the samples take up to twice as much again.
MAX_SAMPLE_BYTES = 2**30
_REMOTE_SLICE_SECONDS = 1.0
_REMOTE_TASKS_IN_FLIGHT = 64
# A kernel does not see Ctrl-C, so the main thread does not enter one that runs for longer.
_LONGEST_BLOCKING_SECONDS = 0.5


class Replicable(Protocol):
    """Work whose replicates are pure functions of their numbers."""

    @property
    def seconds(self) -> float: ...

    def run(self, first: int, count: int) -> Floats: ...


@dataclass(frozen=True)
class Samples:
    """For each experiment, a read-only array with a row for each finished replicate."""

    values: tuple[Floats, ...]
    progress: float


class _Piece(NamedTuple):
    number: int
    experiment: Replicable
    first: int
    size: int


def check_workers(workers: object, executor: object) -> int | None:
    """None leaves it open: long work then takes all the cores that are free."""
    if executor is not None and not hasattr(executor, "submit"):
        raise ValueError(f"executor must be a concurrent.futures.Executor, not {executor!r:.60}.")
    return None if workers is None else limits.whole_number("workers", workers, 1, MAX_WORKERS)


def run_replicates(
    experiments: Sequence[Replicable],
    replicates: int | Sequence[int],
    workers: int | None = 1,
    executor: Executor | None = None,
    earlier: Sequence[Floats] | None = None,
) -> Generator[Samples, None, Samples]:
    """Advance all experiments side by side, going on from the `earlier` samples if there are any.

    The result does not depend on `workers` or `executor`. Bad arguments raise at the call.
    A caller that gives `earlier` grows its samples stage by stage, and must bound them itself.
    """
    workers = check_workers(workers, executor)
    wanted = replicates if isinstance(replicates, Sequence) else [replicates] * len(experiments)
    targets = [limits.whole_number("replicates", n, 1, limits.MAX_REPLICATES) for n in wanted]
    starts = earlier or [np.empty((0, 0))] * len(experiments)
    if earlier is None:
        _require_room(targets, [getattr(each, "width", 1) for each in experiments])
    return _in_slices(experiments, targets, list(starts), workers, executor, earlier is None)


def estimates_from(
    run: Generator[Samples, None, Samples], estimate: Callable[[Samples], T], horizon: float
) -> Work[T]:
    """An `estimate` after each slice of a run, as soon as every experiment has two replicates."""
    checked: Iterable[int] = itertools.repeat(0)
    for samples in results(run):
        for means, start in zip(samples.values, checked, strict=False):
            require_moderate(means[start:], horizon)
        checked = [len(means) for means in samples.values]
        if samples.progress < 1:
            yield estimate(samples) if min(checked) >= 2 else samples.progress
    return estimate(samples)


def _require_room(targets: Sequence[int], columns: Sequence[int]) -> None:
    size = 8 * sum(rows * max(width, 1) for rows, width in zip(targets, columns, strict=True))
    if size > MAX_SAMPLE_BYTES:
        raise ValueError(
            f"The samples of {max(targets):,} replicates would take {size / 2**30:.1f} GB of "
            f"memory, and the limit is {MAX_SAMPLE_BYTES // 2**30} GB: use at most "
            f"{max(targets) * MAX_SAMPLE_BYTES // size:,} replicates. More particles also lower "
            "the error."
        )


def _in_slices(
    experiments: Sequence[Replicable],
    targets: list[int],
    stores: list[Floats],
    workers: int | None,
    executor: Executor | None,
    is_bounded: bool,
) -> Generator[Samples, None, Samples]:
    done = [len(store) for store in stores]
    total = sum(e.seconds * (n - d) for e, n, d in zip(experiments, targets, done, strict=True))
    if workers is None:
        workers = free_cores() if total >= _WORTH_THREADS_SECONDS and executor is None else 1
    if executor is not None:
        length = min(max(total / _REMOTE_TASKS_IN_FLIGHT, SLICE_SECONDS), _REMOTE_SLICE_SECONDS)
    else:
        length = SLICE_SECONDS if workers == 1 else min(SLICE_SECONDS, total / (4 * workers))
    pieces = _pieces(experiments, targets, list(done), min(1.0, length / total) if total else 1.0)

    def samples(progress: float) -> Samples:
        views = tuple(store[:count] for store, count in zip(stores, done, strict=True))
        for view in views:
            view.flags.writeable = False
        return Samples(views, progress)

    spent = reported = 0.0
    began = time.monotonic()
    if executor is None:
        expect(MACHINE.on_the_clock(total, max(1, min(workers, sum(targets) - sum(done)))))
    is_brief = all(experiment.seconds < _LONGEST_BLOCKING_SECONDS for experiment in experiments)
    with contextlib.closing(_finished(pieces, workers, executor, is_brief)) as finished:
        for (number, experiment, first, size), values in finished:
            if len(stores[number]) < targets[number]:
                if is_bounded:
                    # Work that does not state its width shows it only now.
                    widths = [store[:1].size for store in stores]
                    widths[number] = values[0].size
                    _require_room(targets, widths)
                grown = np.empty((targets[number], *values.shape[1:]))
                if first:
                    grown[:first] = stores[number]
                stores[number] = grown
            stores[number][first : first + size] = values
            done[number] += size
            spent += size * experiment.seconds
            if spent:
                expect((time.monotonic() - began) * (total - spent) / spent, spent / total)
            if done != targets and spent - reported >= 0.9 * SLICE_SECONDS:
                reported = spent
                stores = [store if len(store) else values[:0] for store in stores]
                yield samples(min(spent / total, math.nextafter(1.0, 0.0)))
    return samples(1.0)


def _pieces(
    experiments: Sequence[Replicable], targets: list[int], done: list[int], share: float
) -> Iterator[_Piece]:
    """Rounds in which each experiment does about `share` of its remaining replicates."""
    sizes = []
    for experiment, target, start in zip(experiments, targets, done, strict=True):
        batch = getattr(experiment, "batch", 1)
        sizes.append(batch * max(1, math.ceil(share * (target - start) / batch)))
    while any(start < target for start, target in zip(done, targets, strict=True)):
        for number, experiment in enumerate(experiments):
            if (size := min(sizes[number], targets[number] - done[number])) > 0:
                yield _Piece(number, experiment, done[number], size)
                done[number] += size


def _finished(
    pieces: Iterator[_Piece], workers: int, executor: Executor | None, is_brief: bool
) -> Generator[tuple[_Piece, Floats], None, None]:
    if executor is not None:
        remote = Remote(executor)
        yield from _in_order(
            pieces,
            lambda piece: remote.submit(_run, piece),
            max(2 * workers, _REMOTE_TASKS_IN_FLIGHT),
            remote.result,
        )
    elif workers == 1 and (is_brief or threading.current_thread() is not threading.main_thread()):
        yield from ((piece, _run(piece)) for piece in pieces)
    else:
        # Each slice may have a stop flag of its own, so it is the wait that looks at it.
        abandoned = StopFlag()
        pool = ThreadPoolExecutor(workers, thread_name_prefix="mvqmc")
        try:
            yield from _in_order(
                pieces,
                lambda piece: pool.submit(_run_until, abandoned, piece),
                2 * workers,
            )
        finally:
            abandoned.set()
            pool.shutdown(wait=False)


def _in_order(
    pieces: Iterator[_Piece],
    submit: Callable[[_Piece], Future[Floats]],
    window: int,
    wait: Callable[[Future[Floats]], Floats] = awaited,
) -> Iterator[tuple[_Piece, Floats]]:
    pending: collections.deque[tuple[_Piece, Future[Floats]]] = collections.deque()
    try:
        while True:
            for piece in itertools.islice(pieces, window - len(pending)):
                pending.append((piece, submit(piece)))
            if not pending:
                return
            yield pending[0][0], wait(pending[0][1])
            pending.popleft()
    finally:
        for _, future in pending:
            future.cancel()


def _run(piece: _Piece) -> Floats:
    with MACHINE.measuring(piece.size * piece.experiment.seconds):
        return piece.experiment.run(piece.first, piece.size)


def _run_until(flag: StopFlag, piece: _Piece) -> Floats:
    with stoppable(flag):
        return _run(piece)
