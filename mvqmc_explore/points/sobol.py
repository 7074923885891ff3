"""Scrambled Sobol' points."""

import functools

import numpy as np

from ..support import limits
from ..support.arrays import Bits
from .columns import SOBOL, PointSource
from .sampler import Sampler


class Sobol(Sampler):
    """Sobol' points with SciPy's direction numbers, and a fresh scramble for each replicate.

    The scramble is a random lower triangular matrix followed by a digital shift. The two halves
    of the multilevel estimator are the first and the second half of the points.
    """

    kind = "sobol"
    title = "Sobol'"

    def check(self, particles: int, dimension: int) -> list[str]:
        limits.require_power_of_two("particles", particles, "for Sobol' points")
        return []

    def source(self, particles: int, dimension: int) -> PointSource:
        return PointSource(SOBOL, _direction_numbers(particles.bit_length() - 1, dimension))

    def split_source(self, particles: int, dimension: int) -> PointSource:
        # The highest digit of a point's number becomes its lowest.
        return PointSource(SOBOL, np.roll(self.source(particles, dimension).table, 1, axis=1))


@functools.lru_cache(maxsize=64)
def _direction_numbers(digits: int, dimension: int) -> Bits:
    from scipy.stats import qmc

    # In SciPy's Gray-code order, point 2^(k+1) - 1 is direction number k.
    sequence = qmc.Sobol(dimension, scramble=False)
    directions = np.empty((dimension, digits), np.uint64)
    for digit in range(digits):
        sequence.fast_forward(2**digit if digit == 0 else 2**digit - 1)
        directions[:, digit] = np.ldexp(sequence.random(1)[0], 64).astype(np.uint64)
    return directions
