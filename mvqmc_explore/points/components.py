"""Checks on the components of a generating vector."""

import numpy as np
from numpy.typing import ArrayLike

from ..support import limits
from ..support.arrays import Integers

MAX_COMPONENT = 2**63 - 1


def as_components(vector: ArrayLike) -> Integers:
    """A read-only copy of `vector` as 64-bit integers, or the reason it is no generating vector."""
    if isinstance(vector, np.ndarray) and vector.dtype == np.int64 and vector.ndim == 1:
        if vector.size and vector.min() >= 0:
            return _frozen(vector.copy())
        vector = vector.tolist()
    items = np.asarray(vector, dtype=object)
    if items.ndim != 1:
        raise ValueError("A generating vector must be a flat list of whole numbers: [1, 75, 23].")
    if not items.size:
        raise ValueError("The generating vector is empty: give at least one component.")
    numbers = [
        limits.whole_number(f"Component {place} of the vector", item, 0, MAX_COMPONENT)
        for place, item in enumerate(items.tolist(), start=1)
    ]
    return _frozen(np.array(numbers, dtype=np.int64))


def _frozen(components: Integers) -> Integers:
    components.flags.writeable = False
    return components


def powers(base: int, count: int, modulus: int) -> Integers:
    """1, base, base², … modulo a `modulus` of at most 2³¹."""
    values = np.array([1 % modulus], dtype=np.int64)
    while values.size < count:
        values = np.concatenate([values, values * pow(base, values.size, modulus) % modulus])
    return values[:count]


def first_collision(components: Integers, n: int) -> tuple[int, int] | None:
    """The first two coordinates (from 0) that are copies or mirror images among `n` points."""
    residues = components % n
    classes = np.minimum(residues, n - residues)
    _, firsts, which = np.unique(classes, return_index=True, return_inverse=True)
    repeats = np.flatnonzero(firsts[which] != np.arange(classes.size))
    return (int(firsts[which[repeats[0]]]), int(repeats[0])) if repeats.size else None
