"""Leading components for given profiles, to go in front of the rest of the built-in vector.

This is the fast CBC of `cbc.py` with a kernel of its own for each coordinate. It is made for many
quick searches: it works at one size, and only the vector that is kept is lifted to larger ones.
"""

import functools
from collections.abc import Sequence

import numpy as np

from ...support import limits
from ...support.arrays import Floats, Integers
from ..builtin import builtin_vector
from ..components import powers
from .cbc import add_periodic
from .profiles import folded_profile, profile_at

# The rings up to this size go through the FFT together, which saves most of the overhead.
_LARGEST_STACKED = 1024
# A vector is built for sizes from n/REACH to n·REACH.
REACH = 16
# How much the logarithm of the merit counts at n, within reach below n, and further below.
_EMPHASIS = (1.0, 0.1, 0.02)
# Scores this close are a tie, which the smallest component wins however a machine's FFT rounds.
_TIE = 1e-3
_ROUNDING = 1e-15


class _Rings:
    """Row r holds the points k/sizes[r] with k odd, in the order k = 5^a, as residues modulo n.

    Short rings repeat to fill their row. `copies` is how many points an entry stands for.
    """

    def __init__(self, sizes: Integers, n: int) -> None:
        units = _units(int(sizes[-1]))
        self.n, self.sizes = n, sizes[:, None]
        self.residues = units * (n // self.sizes) & (n - 1)
        self.copies = np.maximum(self.sizes // 2, 1) / units.size
        self.emphasis = np.take(_EMPHASIS, 2 - (self.sizes * REACH >= n) - (self.sizes == n))
        # The floor stands for the errors that no choice changes, and hides rounding.
        self.floor = 1e-4 / self.sizes**2 + _ROUNDING

    def values(self, profile: Floats, component: int = 1) -> Floats:
        values = profile_at(profile, self.residues.ravel(), component, self.n)
        return values.reshape(self.residues.shape)


class TailoredSearch:
    """Searches at `n` points for `count` leading components.

    The built-in components that follow them count with the weights `later`. So the leading ones
    also suit the coordinates that finer time grids add.
    """

    def __init__(self, n: int, count: int, later: Floats) -> None:
        sizes = 2 ** np.arange(n.bit_length())
        stacked = np.count_nonzero(sizes <= _LARGEST_STACKED)
        self.rings = [_Rings(group, n) for group in np.split(sizes, range(stacked, sizes.size))]
        self.candidates = np.minimum(_units(n), n - _units(n))
        self.start = [np.ones(rings.residues.shape) for rings in self.rings]
        for component, weight in zip(builtin_vector()[count:].tolist(), later, strict=False):
            profile = folded_profile(weight, 1.0)
            for rings, product in zip(self.rings, self.start, strict=True):
                product *= 1 + rings.values(profile, component)

    def components(self, profiles: Sequence[Floats], rank: int = 0) -> Integers:
        """One component for each profile, chosen in the order of their power.

        With `rank` > 0, the second choice is that many places from the best, which leads to
        another vector of nearly the same merit.
        """
        products = [start.copy() for start in self.start]
        vector = np.ones(len(profiles), np.int64)
        taken: list[int] = []
        for coordinate in _by_power(profiles):
            profile = profiles[coordinate]
            scores = self._scores(products, profile)
            if len(taken) < scores.size:
                scores[taken] = np.inf
            place = min(rank * (len(taken) == 1), max(scores.size - 2, 0))
            tied = np.flatnonzero(abs(scores - np.partition(scores, place)[place]) <= _TIE)
            taken.append(tied[self.candidates[tied].argmin()])
            vector[coordinate] = component = int(self.candidates[taken[-1]])
            for rings, product in zip(self.rings, products, strict=True):
                product *= 1 + rings.values(profile, component)
        return vector

    def _scores(self, products: list[Floats], profile: Floats) -> Floats:
        """For each candidate 5^b, a weighted sum of the merit's logarithms at all sizes."""
        sums, scores = np.zeros(1), np.zeros(1)
        for rings, product in zip(self.rings, products, strict=True):
            spectrum = np.fft.rfft(product).conj() * np.fft.rfft(rings.values(profile))
            added = np.fft.irfft(spectrum, product.shape[1])
            added += (product - 1).sum(axis=1, keepdims=True)
            added *= rings.copies
            add_periodic(added[0], sums)
            totals = added.cumsum(axis=0) if len(added) > 1 else added
            merits = np.maximum(totals / rings.sizes, 0) + rings.floor
            sums = totals[-1]
            scores = add_periodic((rings.emphasis * np.log(merits)).sum(axis=0), scores)
        return scores


def lifted(vector: Integers, n: int, profiles: Sequence[Floats]) -> Integers:
    """Components for more than `n` points, which give the same lattice with up to `n`.

    Each doubling adds a bit to every component, and each bit is chosen in turn to lower the merit
    of the points that the doubling adds. Out of reach, the bits are the built-in vector's.
    """
    vector, top = vector % n, _reach(n)
    while n < top:
        n *= 2
        units = _units(n)
        products = np.ones(units.size)
        for coordinate in _by_power(profiles):
            kept, flipped = (
                profile_at(profiles[coordinate], units, int(vector[coordinate]) + bit, n)
                for bit in (0, n // 2)
            )
            flips = np.einsum("i,i", products, kept - flipped) > _ROUNDING * units.size
            vector[coordinate] += flips * (n // 2)
            products *= 1 + (flipped if flips else kept)
    return vector + builtin_vector()[: vector.size] // top * top


def search_seconds(n: int, count: int) -> float:
    """A deterministic estimate of the time that `components` takes."""
    return count * (1e-4 + 1.2e-8 * n)


def lifting_seconds(n: int, count: int) -> float:
    """A deterministic estimate of the time that `lifted` takes."""
    return count * 2e-9 * (_reach(n) - n)


def _reach(n: int) -> int:
    return min(n * REACH, limits.MAX_PARTICLES)


@functools.cache
def _units(n: int) -> Integers:
    """Up to their sign, the odd numbers modulo n."""
    return powers(5, max(1, n // 4), n)


def _by_power(profiles: Sequence[Floats]) -> Integers:
    return np.argsort([-profile[0] for profile in profiles], kind="stable")
