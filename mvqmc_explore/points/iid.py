"""Independent points: the Monte Carlo baseline."""

import numpy as np

from .columns import RANDOM, PointSource
from .sampler import Sampler


class IID(Sampler):
    """Independent uniform points, for any number of particles."""

    kind = "iid"
    title = "i.i.d."

    def source(self, particles: int, dimension: int) -> PointSource:
        return PointSource(RANDOM, np.zeros((dimension, 1), np.uint64))
