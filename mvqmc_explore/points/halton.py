"""Shifted Halton points."""

import functools
import math

import numpy as np

from ..support import limits
from ..support.arrays import Bits
from .columns import HALTON, HALTON_HALVES, PointSource
from .sampler import Sampler


class Halton(Sampler):
    """The Halton sequence from its point 0, with one random shift modulo 1 for each replicate."""

    kind = "halton"
    title = "Halton"

    def source(self, particles: int, dimension: int) -> PointSource:
        return PointSource(HALTON, _primes()[:dimension].reshape(-1, 1))

    def split_source(self, particles: int, dimension: int) -> PointSource:
        # Even Halton points crowd into half of the cube, but any stretch of them is well spread.
        return self.source(particles, dimension)._replace(kind=HALTON_HALVES)

    def check_halves(self) -> None:
        raise ValueError(
            "Half of a set of Halton points is not distributed like the Halton set of half the "
            "size, so the multilevel sum would not telescope. Use a lattice, Sobol' or i.i.d. "
            "points, or a single level."
        )


@functools.cache
def _primes() -> Bits:
    count = limits.MAX_DIMENSION
    bound = int(count * math.log(count * math.log(count)))  # Rosser's bound on the last one.
    is_prime = np.arange(bound) >= 2
    for factor in range(2, math.isqrt(bound) + 1):
        is_prime[factor * factor :: factor] = False
    return np.flatnonzero(is_prime).astype(np.uint64)
