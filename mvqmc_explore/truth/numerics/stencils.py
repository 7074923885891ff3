"""Tenth-order differences, interpolation and integration on the nodes 0, 1, ..., n - 1.

Values are mirrored at -1/2 and n - 1/2, so that centred stencils serve every node.
"""

from math import comb, factorial

import numpy as np
from numpy.polynomial.legendre import leggauss

REACH = 5
OFFSETS = np.arange(-REACH, REACH + 1)
_RIGHT = np.array(
    [
        (-1) ** (k + 1) * factorial(REACH) ** 2 / (k * factorial(REACH - k) * factorial(REACH + k))
        for k in range(1, REACH + 1)
    ]
)
_CURVED = 2 * _RIGHT / np.arange(1, REACH + 1)
FIRST_DERIVATIVE = np.concatenate([-_RIGHT[::-1], [0], _RIGHT])
SECOND_DERIVATIVE = np.concatenate([_CURVED[::-1], [-2 * _CURVED.sum()], _CURVED])
# Added to the first derivative, this drops its last node: the ninth-order upwind stencil.
UPWINDING = np.array([(-1.0) ** k * comb(2 * REACH, k) for k in range(2 * REACH + 1)]) * _RIGHT[-1]

# The cell from node j to node j + 1 is interpolated from the nodes j + _AROUND.
_AROUND = OFFSETS[1:]
_TO_POWERS = np.linalg.inv(np.vander(_AROUND - 0.5))


def unit_gauss(count: int) -> tuple[np.ndarray, np.ndarray]:
    """Gauss–Legendre nodes and weights on (0, 1)."""
    nodes, weights = leggauss(count)
    return (nodes + 1) / 2, weights / 2


_GAUSS_NODES, _GAUSS_WEIGHTS = unit_gauss(6)


def mirrored(index: np.ndarray, count: int) -> np.ndarray:
    return np.minimum(np.maximum(index, -1 - index), 2 * count - 1 - index)


def interpolation(at: np.ndarray, count: int) -> tuple[np.ndarray, np.ndarray]:
    """The nodes and the weights that interpolate at the 1-D positions `at`, a row for each."""
    cell = np.floor(at)
    weights = np.einsum("pk,kj->pj", np.vander(at - cell - 0.5, len(_AROUND)), _TO_POWERS)
    return mirrored(cell.astype(int)[:, None] + _AROUND, count), weights


def interpolate(table: np.ndarray, at: np.ndarray) -> np.ndarray:
    """Every row of `table` at the positions `at`."""
    nodes, weights = interpolation(at, table.shape[-1])
    return np.einsum("...pj,pj->...p", table[..., nodes], weights)


def spread(at: np.ndarray, masses: np.ndarray, count: int) -> np.ndarray:
    """Masses on the nodes that integrate smooth functions as `masses` at the positions `at` do."""
    nodes, weights = interpolation(at, count)
    return np.bincount(nodes.ravel(), (weights * masses[:, None]).ravel(), count)


_OVER_CELL = np.einsum("p,pj->j", _GAUSS_WEIGHTS, interpolation(_GAUSS_NODES, 2 * REACH)[1])


def mass_below(masses: np.ndarray) -> np.ndarray:
    """The integral up to each node of the smooth density that has these masses."""
    return np.cumsum(np.convolve(masses, _OVER_CELL))[REACH - 1 : REACH - 1 + len(masses)]
