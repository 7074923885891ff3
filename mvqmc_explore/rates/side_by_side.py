"""Advance the work of several set-ups in turn. One that fails leaves the others running."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Generic, TypeVar

from ..points.lattice import TooFewDimensions
from ..support.work import Running, Work

T = TypeVar("T")


@dataclass(frozen=True)
class Comparison(Generic[T]):
    """The `results` of set-ups by their labels, and the reason for each that has none."""

    progress: float
    results: Mapping[str, T] = field(default_factory=dict)
    refused: Mapping[str, str] = field(default_factory=dict)
    # The components that a generating vector needs, if one was refused as too short.
    needed_dimension: int = 0


def side_by_side(starts: Mapping[str, Callable[[], Work[T]]]) -> Work[Comparison[T]]:
    """Raises only if every set-up fails."""
    running = {label: Running(_started(start)) for label, start in starts.items()}
    errors: dict[str, ValueError] = {}
    while True:
        if not running:
            raise _failure_of_all(errors)
        progress = (len(errors) + sum(each.progress for each in running.values())) / len(starts)
        results = {label: each.latest for label, each in running.items() if each.latest is not None}
        refused = {label: str(error) for label, error in errors.items()}
        comparison = Comparison(progress, results, refused, _needed_dimension(errors))
        unfinished = [label for label, each in running.items() if not each.done]
        if not unfinished:
            return comparison
        # Nothing is shown until all can be: a lone first curve would flash by.
        if progress:
            yield comparison if len(results) == len(running) else progress
        behind = min(unfinished, key=lambda label: running[label].progress)
        try:
            running[behind].advance()
        except ValueError as error:
            errors[behind] = error
            del running[behind]


def _started(start: Callable[[], Work[T]]) -> Work[T]:
    """Work refuses bad arguments at the call, which must count as a failure like any other."""
    return (yield from start())


def _needed_dimension(errors: Mapping[str, ValueError]) -> int:
    return max((e.needed for e in errors.values() if isinstance(e, TooFewDimensions)), default=0)


def _failure_of_all(errors: Mapping[str, ValueError]) -> ValueError:
    if len({str(error) for error in errors.values()}) == 1:
        return next(iter(errors.values()))
    text = "\n".join(f"{label}: {error}" for label, error in errors.items())
    needed = _needed_dimension(errors)
    return TooFewDimensions(text, needed) if needed else ValueError(text or "Give a sampler.")
