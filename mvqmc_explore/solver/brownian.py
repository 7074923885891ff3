"""Brownian paths from coordinates in the unit cube, for points that are held in memory."""

import numpy as np
from numpy.typing import ArrayLike

from ..formula.coordinates import Coordinates
from ..points.columns import GIVEN, PointSource
from ..points.sampler import CONSTRUCTIONS
from ..support import limits
from ..support.arrays import Floats
from ..support.words import counted
from .kernels.elementary import normal_quantiles


def check_steps(steps: object, construction: str, coordinates: Coordinates | None = None) -> int:
    count = limits.whole_number("steps", steps, 1, limits.MAX_STEPS)
    if limits.one_of("construction", construction, CONSTRUCTIONS) == "bridge":
        advice = " With construction='pca' or 'increments', any number will do."
        limits.require_power_of_two("steps", count, "for the Brownian bridge", advice)
    if coordinates and coordinates.dimension(count) > limits.MAX_DIMENSION:
        raise ValueError(
            f"{count:,} steps of {counted(coordinates.per_step, 'Brownian motion')} need "
            f"points with {coordinates.dimension(count):,} coordinates, and the limit is "
            f"{limits.MAX_DIMENSION:,}: use at most {coordinates.most_steps:,} steps."
        )
    return count


def norminv(u: ArrayLike) -> Floats:
    values = np.ascontiguousarray(u, dtype=float)
    return normal_quantiles(values.ravel()).reshape(values.shape)


def given_source(columns: Floats, drawn: int, construction: str, motions: int = 1) -> PointSource:
    """Hand the solver an array (dimension, lanes) whose first `drawn` rows are not noise.

    The solver knows the bridge and increments, so principal components become increments here.
    """
    table = np.empty(columns.shape)
    table[:drawn] = columns[:drawn]
    noise = norminv(columns[drawn:])
    if construction == "pca":
        # With a row for each step, the motions lie side by side.
        noise = _pca_increments(noise.reshape(len(noise) // motions, -1)).reshape(noise.shape)
    table[drawn:] = noise
    return PointSource(GIVEN, table.view(np.uint64))


def _pca_increments(normals: Floats) -> Floats:
    """Standardised increments of the path whose principal components are the rows of `normals`.

    Component k of W at node n is proportional to sin((2k + 1)πn/M) with M = 2N + 1. Its increment
    is a cosine, and the sum over k is part of a cosine transform of length M.
    """
    from scipy import fft

    steps = len(normals)
    length = 2 * steps + 1
    return fft.dct(normals, type=2, n=length, axis=0)[1::2] / np.sqrt(length)
