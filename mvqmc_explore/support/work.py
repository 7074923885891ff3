"""The one protocol for long work.

Work is a generator. After each short slice it yields a report, and at the end it returns its
result. A report is a provisional result that has a `progress` below 1, or that fraction alone when
there is nothing to show yet. So work is composed with `yield from`:

>>> def halves() -> Work[str]:
...     yield 0.5
...     return "done"
>>> def twice() -> Work[str]:
...     first = yield from relay(halves(), lambda share: share / 2)
...     second = yield from relay(halves(), lambda share: 0.5 + share / 2)
...     return f"{first}, {second}"
>>> list(Running(twice())), finish(twice())
([0.25, 0.75], 'done, done')
"""

import functools
import inspect
import typing
import warnings
from collections.abc import Callable, Generator, Iterator
from typing import Any, Generic, ParamSpec, TypeVar, cast

from .interrupt import Stopped, enclosing_flag
from .progress import tracking

T = TypeVar("T")
Report = TypeVar("Report")
Arguments = ParamSpec("Arguments")

Work = Generator[Any, None, T]


class Running(Generic[T]):
    """Work that its caller advances. `latest` is the best result so far, if there is one."""

    def __init__(self, work: Work[T]) -> None:
        self._work = work
        self.latest: T | None = None
        self.progress, self.done = 0.0, False

    def advance(self) -> None:
        """Do one slice, unless the work is done."""
        if self.done:
            return
        try:
            report = next(self._work)
        except StopIteration as end:
            self.latest, self.progress, self.done = end.value, 1.0, True
            return
        if isinstance(report, int | float):
            self.progress = report
        else:
            self.latest, self.progress = report, report.progress

    def __iter__(self) -> Iterator[float]:
        """Do the rest, and give the progress after each slice but the last."""
        self.advance()
        while not self.done:
            yield self.progress
            self.advance()

    @property
    def result(self) -> T:
        assert self.done
        return cast(T, self.latest)


def relay(work: Work[T], report: Callable[[float], Report]) -> Generator[Report, None, T]:
    """`work` as a part of larger work, which makes its own `report` of the part's progress."""
    running = Running(work)
    yield from map(report, running)
    return running.result


def converted(work: Work[T], convert: Callable[[T], Report]) -> Work[Report]:
    """The same work, with each of its results converted."""
    running = Running(work)
    for progress in running:
        yield progress if running.latest is None else convert(running.latest)
    return convert(running.result)


def results(work: Work[T]) -> Iterator[T]:
    """The best result after each slice, from the first that there is to the final one."""
    running = Running(work)
    while not running.done:
        running.advance()
        if running.latest is not None:
            yield running.latest


def finish(work: Work[T], **bar: Any) -> T:
    """Do all the work under a progress bar. `bar` is passed to `tracking`."""
    running, flag = Running(work), enclosing_flag()
    with tracking(**bar) as tracker:
        for progress in running:
            if flag and flag.is_set():
                raise Stopped
            tracker.advance(progress, getattr(running.latest, "running", ""))
        tracker.advance(1.0)
    return running.result


def long_call(start: Callable[Arguments, Work[T]]) -> Callable[Arguments, T]:
    """Make a public function of one that checks its arguments and returns work.

    The function finishes the work, and issues any `_warnings()` of the result. `in_slices` gives
    the original back, so that no signature is written twice.
    """

    @functools.wraps(start)
    def call(*arguments: Arguments.args, **settings: Arguments.kwargs) -> T:
        result = finish(start(*arguments, **settings))
        for warning in getattr(result, "_warnings", tuple)():
            warnings.warn(warning, stacklevel=2)
        return result

    signature = inspect.signature(start)
    returned = typing.get_args(signature.return_annotation)[-1]
    call.__annotations__ = start.__annotations__ | {"return": returned}
    call.__signature__ = signature.replace(return_annotation=returned)  # type: ignore[attr-defined]
    return call


def in_slices(call: Callable[Arguments, T]) -> Callable[Arguments, Work[T]]:
    """The work behind a `long_call`. Bad arguments raise at the call, before any slice."""
    return call.__wrapped__  # type: ignore[attr-defined]
