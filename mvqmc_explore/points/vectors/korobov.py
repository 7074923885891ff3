"""The search for the best Korobov vector 1, a, a², …"""

import numpy as np
from numpy.typing import ArrayLike

from ...support import limits
from ...support.arrays import Floats
from ...support.compilation import kernel
from ...support.work import Work, long_call
from ..quality.merit import p2_kernel, product_weights
from .cbc import lattice_size

_SLICE_SECONDS = 0.02
_SECONDS_PER_TERM = 1e-9
_TIE = 1e-9  # of nearly equal merits the smallest multiplier wins, on every machine


@long_call
def best_korobov(n: int, dimension: int, weights: ArrayLike) -> Work[int]:
    """The odd multiplier whose Korobov vector has the least `p2_merit` with `n` points.

    Every multiplier is tried, at a cost of order n²·dimension.

    Parameters
    ----------
    n
        The number of points, a power of two.
    dimension
        The number of components.
    weights
        One product weight for all coordinates, or one for each.

    Examples
    --------
    >>> best_korobov(256, 2, 0.7)
    75
    """
    n = lattice_size("n", n)
    dimension = limits.whole_number("dimension", dimension, 1, limits.MAX_DIMENSION)
    return _search(n, product_weights(weights, dimension))


def korobov_seconds(n: int, dimension: int) -> float:
    """A deterministic estimate of the time that `best_korobov` takes."""
    return _SECONDS_PER_TERM * (n / 4) * (n / 2 + 16) * dimension


def _search(n: int, gammas: Floats) -> Work[int]:
    multipliers = range(1, max(2, n // 2), 2)  # n − a gives the mirror image of a
    per_slice = max(1, int(len(multipliers) * _SLICE_SECONDS / korobov_seconds(n, gammas.size)))
    table = p2_kernel(np.arange(n), n)
    best, least = 1, np.inf
    for tried, multiplier in enumerate(multipliers, start=1):
        score = _varying_part(table, multiplier, gammas)
        if score * (1 + np.copysign(_TIE, score)) < least:
            best, least = multiplier, score
        if tried % per_slice == 0 and tried < len(multipliers):
            yield tried / len(multipliers)
    return best


@kernel
def _varying_part(table: Floats, multiplier: int, gammas: Floats) -> float:
    """The merit's sum over the points 0 < k < n/2: the rest mirror them or never change."""
    mask = len(table) - 1
    excess = np.zeros(len(table) // 2)
    component = 1
    for gamma in gammas:
        for k in range(1, len(excess)):
            excess[k] += gamma * table[np.uint64(k * component & mask)] * (1 + excess[k])
        component = component * multiplier & mask
    return excess.sum()
