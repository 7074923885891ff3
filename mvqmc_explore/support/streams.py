"""Long work is a stream of ever better results."""

import collections
from collections.abc import Iterable
from typing import TypeVar

T = TypeVar("T")


def last(results: Iterable[T]) -> T:
    """Run a stream to its end, and return its best result."""
    return collections.deque(results, maxlen=1)[0]
