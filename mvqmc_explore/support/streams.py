"""Long work is a stream of ever better results."""

from collections.abc import Iterable
from typing import Any, TypeVar

from .progress import tracking

T = TypeVar("T")


def last(results: Iterable[T], **bar: Any) -> T:
    """Run a stream to its end, and return its best result. `bar` is passed to `tracking`."""
    with tracking(**bar) as tracker:
        for result in results:
            tracker.advance(getattr(result, "progress", 0.0), getattr(result, "running", ""))
    return result
