"""Tenth-order differences, interpolation and integration on the nodes 0, 1, ..., n - 1.

Values are mirrored at -1/2 and n - 1/2, so that centred stencils serve every node.
"""

from math import comb, factorial

import numpy as np
from numpy.polynomial.legendre import leggauss

from ..formula.tree import Node
from .structure import Values, crossing, switches, values_of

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


def integrand(node: Node, values: Values, shape: tuple[int, int]) -> np.ndarray:
    """Numbers f such that the sum of f * masses over a row integrates the formula to full order.

    These are the formula's values, except near a jump or a kink: there they are its integrals
    against the interpolation weights, taken piece by piece. `values` broadcast to `shape`.
    """
    result = np.broadcast_to(values_of(node, values), shape)
    found = switches(node)
    broken = np.zeros((shape[0], shape[1] - 1), dtype=bool)
    for switch in found:
        signs = np.broadcast_to(np.sign(values_of(switch, values)), shape)
        broken |= np.abs(np.diff(signs)) > 0
    if not broken.any():
        return result
    pieces = _Pieces(values, shape, _widen(broken, 2 * REACH))
    for switch in found:
        pieces.cut(switch)
    near = np.pad(_widen(broken, REACH), ((0, 0), (0, 1)), mode="edge")
    return np.where(near, pieces.integrate(node), result)


def _widen(marks: np.ndarray, reach: int) -> np.ndarray:
    total = np.cumsum(np.pad(marks, ((0, 0), (reach + 1, reach))), axis=1, dtype=np.int32)
    return total[:, 2 * reach + 1 :] > total[:, : -2 * reach - 1]


class _Pieces:
    """Intervals within the marked cells of a table's rows, which can be cut further."""

    def __init__(self, values: Values, shape: tuple[int, int], cells: np.ndarray) -> None:
        self.values, self.shape = values, shape
        # The half cells between the outer nodes and the mirrors count too.
        self.row, after = np.nonzero(np.pad(cells, ((0, 0), (1, 1)), mode="edge"))
        self.low = np.maximum(after - 1.0, -0.5)
        self.high = np.minimum(after, shape[1] - 0.5)

    def _evaluate(self, node: Node, row: np.ndarray, at: np.ndarray) -> np.ndarray:
        nodes, weights = interpolation(at, self.shape[1])

        def sample(value: np.ndarray) -> np.ndarray:
            if np.ndim(value) == 0:
                return value
            table = np.broadcast_to(value, self.shape)
            if value.shape[-1] == 1:
                return table[row, 0]
            return np.einsum("pj,pj->p", table[row[:, None], nodes], weights)

        sampled = {name: sample(value) for name, value in self.values.items()}
        return np.broadcast_to(values_of(node, sampled), at.shape)

    def cut(self, switch: Node) -> None:
        low, high = (np.sign(self._evaluate(switch, self.row, at)) for at in (self.low, self.high))
        which = np.flatnonzero(np.abs(high - low) > 0)
        if not which.size:
            return
        row = self.row[which]
        zeros = crossing(
            lambda at: self._evaluate(switch, row, at), self.low[which], self.high[which]
        )
        self.row = np.concatenate([self.row, row])
        self.low = np.concatenate([self.low, zeros])
        self.high = np.concatenate([self.high, self.high[which]])
        self.high[which] = zeros

    def integrate(self, node: Node) -> np.ndarray:
        rows, count = self.shape
        total = np.zeros(rows * count)
        length = self.high - self.low
        for fraction, weight in zip(_GAUSS_NODES, _GAUSS_WEIGHTS, strict=True):
            at = self.low + fraction * length
            nodes, weights = interpolation(at, count)
            amounts = weights * (weight * length * self._evaluate(node, self.row, at))[:, None]
            total += np.bincount(
                (nodes + count * self.row[:, None]).ravel(), amounts.ravel(), len(total)
            )
        return total.reshape(self.shape)
