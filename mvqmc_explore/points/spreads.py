"""Widened coordinates: more particles in the tails, and weights that make up for it.

The inverse normal is unbounded, which holds a lattice back. With a spread s > 1, a coordinate u
stands for the normal s·z, where z = norminv(u), and its particle gets the weight exp(−½(s² − 1)z²).
The weighted integrand then vanishes at the faces of the cube.
"""

from collections.abc import Iterable
from numbers import Real

import numpy as np

from ..support.arrays import Floats

MAX_SPREAD = 4.0
MAX_WIDENED = 64


def checked_spreads(spreads: object) -> tuple[float, ...]:
    """The spreads up to the last that is not 1."""
    if spreads is None:
        return ()
    if isinstance(spreads, np.ndarray):
        spreads = spreads.tolist()
    if isinstance(spreads, str | bytes | dict | set) or not isinstance(spreads, Iterable):
        raise ValueError(
            "spreads must be a list with a number for each leading coordinate, such as "
            f"[1.5, 1, 1.5], not {spreads!r:.60}."
        )
    values: list[float] = []
    for spread in spreads:
        is_number = isinstance(spread, Real) and not isinstance(spread, bool)
        if not (is_number and 1 <= spread <= MAX_SPREAD):
            raise ValueError(
                f"Each of spreads must be a number from 1 to {MAX_SPREAD:g}, not {spread!r:.60}. "
                "A spread of 1 leaves its coordinate as it is."
            )
        if len(values) == MAX_WIDENED:
            raise ValueError(f"spreads can cover at most the first {MAX_WIDENED} coordinates.")
        values.append(float(spread))
    while values and values[-1] == 1:
        values.pop()
    return tuple(values)


def widen_columns(columns: Floats, spreads: Floats) -> Floats:
    """Widen `columns` (dimension, lanes) in place, and return the logarithm of each weight."""
    log_weights = np.zeros(columns.shape[1])
    for coordinate in np.flatnonzero(spreads > 1):
        from scipy.special import ndtr, ndtri  # Slow to import, and most points do without.

        spread, normals = spreads[coordinate], ndtri(columns[coordinate])
        columns[coordinate] = np.minimum(ndtr(spread * normals), np.nextafter(1, 0))
        log_weights -= 0.5 * (spread**2 - 1) * normals**2
    return log_weights


def normalised(log_weights: Floats) -> Floats:
    """Weights that sum to one."""
    weights = np.exp(log_weights - log_weights.max())
    return weights / weights.sum()
