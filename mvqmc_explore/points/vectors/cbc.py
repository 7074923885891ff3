"""Fast component-by-component construction of lattice rules with 2^m points.

Modulo 2^k the odd numbers are ±5^a, and the kernel is even. With points and candidates both
ordered by a, the merits of all candidates are one cyclic correlation for each k, done by FFT.
The points of 2^k are among those of 2^(k+1), so the merits of all smaller sizes come with it.

The method is that of Nuyens and Cools (J. Complexity 22, 2006), and for embedded rules of
Cools, Kuo and Nuyens (SIAM J. Sci. Comput. 28, 2006).
"""

import copy
import math

import numpy as np
from numpy.typing import ArrayLike

from ...support import limits
from ...support.arrays import Floats, Integers
from ...support.work import Work, long_call
from ..components import as_components, powers
from ..quality.merit import p2_kernel, product_weights

_SLICE_SECONDS = 0.02
# Scores closer than this many rounding errors are a tie, which the smallest component wins.
# So the vector does not depend on how a machine's FFT rounds.
_TIE = 64 * np.finfo(np.float64).eps


@long_call
def cbc(
    n: int,
    dimension: int,
    weights: ArrayLike,
    *,
    embedded_from: int | None = None,
    start: ArrayLike | None = None,
) -> Work[Integers]:
    """A generating vector for `n` points, a power of two, built one component at a time.

    Each component minimises `p2_merit`, given those before it.

    Parameters
    ----------
    n
        The number of points, up to 2²⁰.
    dimension
        The number of components.
    weights
        One product weight for all coordinates, or one for each.
    embedded_from
        Makes the vector serve every power of two from this size to `n`: what a component adds to
        the merit is divided by the least possible at each size, and the sum of these ratios is
        minimised.
    start
        Components to keep, and to extend to `dimension`.

    Examples
    --------
    >>> cbc(256, 2, 0.7).tolist()
    [1, 75]
    """
    n = lattice_size("n", n)
    smallest = n if embedded_from is None else lattice_size("embedded_from", embedded_from, n)
    dimension = limits.whole_number("dimension", dimension, 1, limits.MAX_DIMENSION)
    given = as_components([1] if start is None else start)
    if given.size > dimension:
        raise ValueError(
            f"start already has {given.size:,} components: dimension must be at least that, "
            f"not {dimension:,}."
        )
    return _construct(n, smallest, product_weights(weights, dimension), given)


def cbc_seconds(n: int, dimension: int) -> float:
    """A deterministic estimate of the time that `cbc` takes."""
    return dimension * (2e-5 * math.log2(n) + 1.5e-8 * n)


def lattice_size(name: str, value: object, most: int = limits.MAX_PARTICLES) -> int:
    """Check a number of points that a search is asked to serve."""
    size = limits.whole_number(name, value, 2, most)
    limits.require_power_of_two(name, size, "for this search")
    return size


def _construct(n: int, smallest: int, gammas: Floats, given: Integers) -> Work[Integers]:
    search = ComponentSearch(n, smallest)
    vector = np.empty(gammas.size, dtype=np.int64)
    per_slice = max(1, int(_SLICE_SECONDS / cbc_seconds(n, 1)))
    for done, gamma in enumerate(gammas, start=1):
        vector[done - 1] = given[done - 1] if done <= given.size else search.best_component()
        search.include(int(vector[done - 1]), gamma)
        if done % per_slice == 0 and done < gammas.size:
            yield done / gammas.size
    return vector


class _Ring:
    """The points k/size with k odd: those that a lattice gains when it doubles to `size`."""

    def __init__(self, size: int) -> None:
        self.size = size
        self.copies = 2 if size > 2 else 1  # k stands for size − k too
        self.indices = powers(5, max(1, size // 4), size)
        self.kernel = p2_kernel(self.indices, size)
        self.spectrum = self.copies * np.fft.rfft(self.kernel)
        self.products = np.ones(self.indices.size)

    def sums(self) -> Floats:
        """Σ product × kernel over these points, for each candidate 5^b."""
        transform = np.fft.rfft(self.products)
        np.conjugate(transform, out=transform)
        transform *= self.spectrum
        return np.fft.irfft(transform, self.indices.size)

    def rounding(self) -> float:
        """The scale of the rounding error in `sums`, in units of the machine epsilon."""
        return float(max(self.products.max(), -self.products.min())) * math.sqrt(self.size)


class ComponentSearch:
    """The state of a construction: for each point, the product over the coordinates so far."""

    def __init__(self, n: int, smallest: int) -> None:
        self.n, self.smallest = n, smallest
        self.rings = [_Ring(2**k) for k in range(n.bit_length())]
        units = self.rings[-1].indices
        self.candidates = np.minimum(units, n - units)
        self.exponents = np.zeros(n // 2 + 1, dtype=np.int64)
        self.exponents[self.candidates] = np.arange(units.size)

    def fork(self) -> "ComponentSearch":
        """A search that goes on from here without changing this one."""
        twin = copy.copy(self)
        twin.rings = [copy.copy(ring) for ring in self.rings]
        return twin

    def include(self, component: int, gamma: float) -> None:
        residue = component % self.n
        exponent = self.exponents[min(residue, self.n - residue)]
        for ring in self.rings:
            if residue % 2:
                factors = np.roll(ring.kernel, -exponent)
            else:
                factors = p2_kernel(ring.indices * residue % ring.size, ring.size)
            factors *= gamma
            factors += 1
            factors *= ring.products
            ring.products = factors  # a new array: forks share the old one

    def log_merits(self, gamma: float) -> Floats:
        """For each candidate as the next component, Σ log(merit) over the sizes served."""
        sums, scores = np.zeros(1), np.zeros(1)
        so_far = 0.0
        for ring in self.rings:
            sums = add_periodic(ring.sums(), sums)
            so_far += ring.copies * float((ring.products - 1).sum())
            if ring.size >= self.smallest:
                scores = add_periodic(np.log((so_far + gamma * sums) / ring.size), scores)
        return scores

    def best_component(self) -> int:
        # The rings up to 4 points add the same to every candidate. They are kept apart, since
        # with large weights the origin alone would swamp the differences between candidates.
        common = sum(float(ring.sums()[0]) for ring in self.rings[:3])
        origin = float(self.rings[0].products[0])
        sums, scores = np.zeros(1), np.zeros(1)
        rounding = tie = 0.0
        for ring in self.rings[3:]:
            sums = add_periodic(ring.sums(), sums)
            rounding += ring.rounding()
            if ring.size >= self.smallest:
                least = float(sums.min())
                scale = origin / max(common + least, _TIE * rounding)
                scores = add_periodic((sums - least) * scale, scores)
                tie += _TIE * rounding * scale
        return int(self.candidates[scores <= scores.min() + tie].min())


def add_periodic(values: Floats, period: Floats) -> Floats:
    """Add `period`, repeated, to `values` in place."""
    rows = values.reshape(-1, period.size)
    rows += period
    return values
