"""Look a tile of numbers up in a table.

The range is cut into equal cells. If those are the table's own pieces, the cell is the piece.
Otherwise a guide names each cell's first piece, and a search without branches goes on from there.
"""

import functools
import math

import numpy as np

from ...formula.table import Table
from ...support.arrays import Floats
from ...support.compilation import inlined, kernel
from .elementary import TILE
from .intrinsics import Row, advance, multiply_add, row_at

# The head of a packed table. Where the guide, the knots and the pieces begin is counted from it.
_LOW, _HIGH, _LEAST, _MOST, _SCALE, _FIRST_STRIDE, _IS_CUBIC, _GUIDE, _KNOTS, _PIECES = range(10)
_HEAD = 16
_CELLS_PER_PIECE, _FEWEST_CELLS, _MOST_CELLS = 4, 2**10, 2**21
# Copies have no weight, and widened points have less than this only beyond about six deviations,
# where no plain run has a particle. These hold a table's end values.
_LEAST_REAL_WEIGHT = 1e-6
# Adding this leaves a whole number in the low bits of the sum.
_ROUNDER, _LOW_BITS = 2.0**52, 2**32 - 1


@functools.lru_cache(maxsize=16)
def packed(table: Table, always_holds: bool = False) -> Floats:
    x, polynomials = table.x, table.polynomials
    count, span = len(x) - 1, x[-1] - x[0]
    head, guide, knots = np.zeros(_HEAD), np.empty(0), np.empty(0)
    unevenness = np.abs(x - np.linspace(x[0], x[-1], len(x))).max()
    # A continuous function may take the next piece for the last digit of a knot. A step may not.
    if table.kind != "step" and unevenness < min(1e-15 * np.abs(x).max(), 1e-9 * span / count):
        head[_SCALE] = count / span
        polynomials = polynomials * (span / count) ** np.arange(len(polynomials))[:, None]
    else:
        cells = min(max(_CELLS_PER_PIECE * count, _FEWEST_CELLS), _MOST_CELLS)
        head[_SCALE] = cells / span
        # The very arithmetic of the kernel, so that rounding cannot put a knot in another cell.
        own = ((x - x[0]) * head[_SCALE]).astype(np.int64)
        guide = np.maximum(own.searchsorted(np.arange(cells + 1)) - 1, 0) + _ROUNDER
        head[_FIRST_STRIDE] = 1 << (int(np.bincount(own).max()).bit_length() - 1)
        knots = np.append(x, np.full(2 * int(head[_FIRST_STRIDE]), np.inf))
    limits = (-np.inf, np.inf) if always_holds else table.limits
    pieces = np.zeros((len(x), 4 if table.kind == "cubic" else 2))
    pieces[:, : len(polynomials)] = polynomials.T
    head[[_LOW, _HIGH, _LEAST, _MOST]] = x[0], x[-1], *limits
    head[_IS_CUBIC] = table.kind == "cubic"
    head[[_GUIDE, _KNOTS, _PIECES]] = np.cumsum([_HEAD, len(guide), len(knots)])
    return np.concatenate([head, guide, knots, pieces.ravel()])


@inlined
def _whole(rounded: float) -> np.int64:
    return np.float64(rounded).view(np.int64) & _LOW_BITS


@inlined
def _clamped(x: float, low: float, high: float) -> float:
    """NaN becomes `low`, so that it too leads to a place within the table."""
    x = x if x > low else low
    return x if x < high else high


@inlined
def _on_piece(pieces: Row, piece: np.int64, offset: float, is_cubic: bool) -> float:
    if not is_cubic:
        return float(multiply_add(pieces[2 * piece + 1], offset, pieces[2 * piece]))
    value = multiply_add(pieces[4 * piece + 3], offset, pieces[4 * piece + 2])
    value = multiply_add(value, offset, pieces[4 * piece + 1])
    return float(multiply_add(value, offset, pieces[4 * piece]))


@kernel
def table_tile(arguments: Row, values: Row, address: float) -> bool:
    """Beyond its ends the table holds their values. Returns whether it may not for some lane."""
    table = row_at(address)
    low, high, scale, is_cubic = table[_LOW], table[_HIGH], table[_SCALE], table[_IS_CUBIC] != 0
    least, most, stride = table[_LEAST], table[_MOST], int(table[_FIRST_STRIDE])
    pieces, is_outside = advance(table, int(table[_PIECES])), False
    for lane in range(TILE):
        x = arguments[lane]
        is_outside |= not ((x >= least) & (x <= most))
        values[lane] = (_clamped(x, low, high) - low) * scale
    if not stride:
        for lane in range(TILE):
            piece = np.int64(values[lane])
            values[lane] = _on_piece(pieces, piece, values[lane] - piece, is_cubic)
        return is_outside
    guide, knots = advance(table, int(table[_GUIDE])), advance(table, int(table[_KNOTS]))
    for lane in range(TILE):
        x = _clamped(arguments[lane], low, high)
        piece, step = _whole(guide[np.int64(values[lane])]), stride
        while step:
            piece += step * (x >= knots[piece + step])
            step >>= 1
        values[lane] = _on_piece(pieces, piece, x - knots[piece], is_cubic)
    return is_outside


@kernel
def refuse_outside(
    arguments: Row, values: Row, address: float, own: Row, other: Row, is_weighted: bool
) -> None:
    """Give NaN to the lanes beyond the table's limits, by the weights of both their particles."""
    least, most = row_at(address)[_LEAST], row_at(address)[_MOST]
    for lane in range(TILE):
        x = arguments[lane]
        is_real = (min(own[lane], other[lane]) >= _LEAST_REAL_WEIGHT) | (not is_weighted)
        is_refused = (is_real & ((x < least) | (x > most))) | (x != x)
        values[lane] = math.nan if is_refused else values[lane]
