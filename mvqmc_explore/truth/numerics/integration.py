"""Integrate a formula against masses on a grid, across its jumps, kinks and poles."""

import numpy as np

from ...formula.tree import Node
from .poles import find_poles
from .stencils import REACH, interpolation, unit_gauss
from .structure import Values, crossing, switches, values_of

_GAUSS_NODES, _GAUSS_WEIGHTS = unit_gauss(6)
# The cells around a pole are cut into rings, each half as wide as the one before.
RINGS = 25


def integrand(
    node: Node, values: Values, shape: tuple[int, int], jumps: bool = True, rings: int = RINGS
) -> np.ndarray:
    """Numbers f such that the sum of f * masses over a row integrates the formula to full order.

    These are the formula's values, except near a jump or a kink and in a row with a pole: there
    they are its integrals against the interpolation weights, taken piece by piece. They are
    infinite around a pole that has no integral. `values` broadcast to `shape`. With no `rings`,
    poles are not looked for.
    """
    table = _Table(values, shape)
    result = np.broadcast_to(values_of(node, values), shape)
    found = switches(node) if jumps else []
    broken = np.zeros((shape[0], shape[1] - 1), dtype=bool)
    for switch in found:
        signs = np.broadcast_to(np.sign(values_of(switch, values)), shape)
        broken |= np.abs(np.diff(signs)) > 0
    pole_rows = pole_places = np.zeros(0, dtype=int)
    radii = 0.5 ** np.arange(max(rings, 2))
    if rings:
        pole_rows, pole_places = find_poles(node, values, shape, table.sample)
        broken[pole_rows] = True
    if not broken.any():
        return result
    pieces = _Pieces(table, _widen(broken, 2 * REACH))
    with np.errstate(all="ignore"):
        for switch in found:
            pieces.cut(switch)
        pieces.ring(pole_rows, pole_places, radii)
        cores = _cores(node, table, pole_rows, pole_places, radii)
        total = np.where(np.isfinite(cores), pieces.integrate(node) + cores, np.inf)
    near = np.pad(_widen(broken, REACH), ((0, 0), (0, 1)), mode="edge")
    return np.where(near, total, result)


def _widen(marks: np.ndarray, reach: int) -> np.ndarray:
    total = np.cumsum(np.pad(marks, ((0, 0), (reach + 1, reach))), axis=1, dtype=np.int32)
    return total[:, 2 * reach + 1 :] > total[:, : -2 * reach - 1]


class _Table:
    """Values that are known in rows and columns, and smooth from column to column."""

    def __init__(self, values: Values, shape: tuple[int, int]) -> None:
        self.values, self.shape = values, shape

    def sample(self, node: Node, row: np.ndarray, at: np.ndarray) -> np.ndarray:
        """The formula in these rows, at positions that may lie between the columns."""
        nodes, weights = interpolation(at, self.shape[1])

        def between(value: np.ndarray) -> np.ndarray:
            if np.ndim(value) == 0:
                return value
            table = np.broadcast_to(value, self.shape)
            if value.shape[-1] == 1:
                return table[row, 0]
            # Interpolating differences keeps rounding errors small next to a pole.
            near = table[row[:, None], nodes]
            return near[:, REACH] + np.einsum("pj,pj->p", near - near[:, REACH, None], weights)

        sampled = {name: between(value) for name, value in self.values.items()}
        return np.broadcast_to(values_of(node, sampled), at.shape)

    def share_out(self, row: np.ndarray, at: np.ndarray, amounts: np.ndarray) -> np.ndarray:
        """A table in which each amount is shared among the columns around its position."""
        rows, count = self.shape
        nodes, weights = interpolation(at, count)
        places = (nodes + count * row[:, None]).ravel()
        total = np.bincount(places, (weights * amounts[:, None]).ravel(), rows * count)
        return total.reshape(self.shape)


class _Pieces:
    """Intervals within the marked cells of a table's rows, which can be cut further."""

    def __init__(self, table: _Table, cells: np.ndarray) -> None:
        self.table = table
        # The half cells between the outer nodes and the mirrors count too.
        self.row, after = np.nonzero(np.pad(cells, ((0, 0), (1, 1)), mode="edge"))
        self.low = np.maximum(after - 1.0, -0.5)
        self.high = np.minimum(after, table.shape[1] - 0.5)

    def cut(self, switch: Node) -> None:
        """Cut each piece in two where `switch` changes sign."""
        sample = self.table.sample
        low, high = (np.sign(sample(switch, self.row, at)) for at in (self.low, self.high))
        which = np.flatnonzero(np.abs(high - low) > 0)
        if not which.size:
            return
        row = self.row[which]

        def switch_at(at: np.ndarray) -> np.ndarray:
            return sample(switch, row.repeat(at.shape[1]), at.ravel()).reshape(at.shape)

        zeros = crossing(switch_at, self.low[which], self.high[which])
        self.row = np.concatenate([self.row, row])
        self.low = np.concatenate([self.low, zeros])
        self.high = np.concatenate([self.high, self.high[which]])
        self.high[which] = zeros

    def ring(self, rows: np.ndarray, places: np.ndarray, radii: np.ndarray) -> None:
        """Cut ever narrower rings around each pole, and leave out the core within the last."""
        kept = ~np.isin(self.row, rows)
        pieces = [(self.row[kept], self.low[kept], self.high[kept])]
        for row in np.unique(rows):
            poles, own = places[rows == row], self.row == row
            rings = (poles[:, None] + np.append(-radii, radii)).ravel()
            edges = np.unique(np.concatenate([self.low[own], self.high[own], rings]))
            middles = (edges[1:] + edges[:-1]) / 2
            # Within a core, an odd number of the cores' ends lie to the left.
            ends = np.sort(np.append(poles - radii[-1], poles + radii[-1]))
            outside = np.searchsorted(ends, middles) % 2 == 0
            pieces.append((np.full(outside.sum(), row), edges[:-1][outside], edges[1:][outside]))
        self.row, self.low, self.high = map(np.concatenate, zip(*pieces, strict=True))

    def integrate(self, node: Node) -> np.ndarray:
        total = np.zeros(self.table.shape)
        length = self.high - self.low
        for fraction, weight in zip(_GAUSS_NODES, _GAUSS_WEIGHTS, strict=True):
            at = self.low + fraction * length
            amounts = weight * length * self.table.sample(node, self.row, at)
            total += self.table.share_out(self.row, at, amounts)
        return total


def _cores(
    node: Node, table: _Table, rows: np.ndarray, places: np.ndarray, radii: np.ndarray
) -> np.ndarray:
    """The integrals within the last rings.

    Near a pole of order p, each ring holds 2^(p - 1) times as much as the one before. The rings
    that were left out thus form a geometric series, whose sum is finite only if p < 1.
    """
    total = np.zeros(table.shape)
    if not rows.size:
        return total

    def ring(side: int, inner: float) -> np.ndarray:
        at = places[:, None] + side * inner * (1 + _GAUSS_NODES)
        found = table.sample(node, np.repeat(rows, at.shape[1]), at.ravel()).reshape(at.shape)
        return inner * (found * _GAUSS_WEIGHTS).sum(axis=1)

    for side in (-1, 1):
        last, before = ring(side, radii[-1]), ring(side, radii[-2])
        ratio = np.where(last == 0, 0.0, np.abs(last / before))
        core = np.where(ratio < 0.99, last * ratio / (1 - ratio), np.inf)
        # A side on which the formula is undefined has no pole; the pieces report it.
        core[np.isnan(last)] = 0
        total += table.share_out(rows, places, core)
    return total
