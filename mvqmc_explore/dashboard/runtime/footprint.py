"""How much memory a result holds, for the cache that keeps it."""

import dataclasses
import sys

import numpy as np


def footprint(value: object, depth: int = 8) -> int:
    """Roughly the bytes in the arrays, tables and containers that `value` is made of."""
    if isinstance(value, np.ndarray):
        # A slice keeps the whole of its base alive.
        return value.base.nbytes if isinstance(value.base, np.ndarray) else value.nbytes
    if dataclasses.is_dataclass(value):
        parts = [getattr(value, field.name) for field in dataclasses.fields(value)]
    elif isinstance(value, dict):
        parts = list(value.values())
    elif isinstance(value, tuple | list):
        parts = list(value)
    else:
        return sys.getsizeof(value)
    if not (parts and depth):
        return sys.getsizeof(value)
    sample = parts[:: len(parts) // 32 + 1]
    return sum(footprint(part, depth - 1) for part in sample) * len(parts) // len(sample)
