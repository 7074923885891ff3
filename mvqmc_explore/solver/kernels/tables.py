"""Look a tile of numbers up in a table.

The range is cut into equal cells. If those are the table's own pieces, the cell is the piece.
Otherwise a guide names each cell's first piece and the knot that ends it.
"""

import functools
import math

import numpy as np

from ...formula.table import Table
from ...support.arrays import Floats
from ...support.compilation import inlined, kernel
from .elementary import TILE
from .intrinsics import Row, advance, copy_lanes, multiply_add, row_at, stack_row

# The head of a packed table. Where the guide, the knots and the pieces begin is counted from it.
_LOW, _HIGH, _LEAST, _MOST, _SCALE, _FIRST_STRIDE, _IS_CUBIC, _GUIDE, _KNOTS, _PIECES = range(10)
_HEAD, _MOST_FETCHED = 16, 4 * TILE
_CELLS_PER_PIECE, _FEW_CELLS, _MOST_CELLS = 8, 2**13, 2**21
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
        # Cells narrower than the narrowest piece hold one knot at most.
        most = min(max(_CELLS_PER_PIECE * count, _FEW_CELLS), _MOST_CELLS)
        cells = int(1.01 * span / max(np.diff(x).min(), span / most)) + 1
        head[_SCALE] = cells / span
        # The very arithmetic of the kernel, so that rounding cannot put a knot in another cell.
        own = ((x - x[0]) * head[_SCALE]).astype(np.int64)
        first = np.maximum(own.searchsorted(np.arange(cells + 1)) - 1, 0)
        head[_FIRST_STRIDE] = 1 << (int(np.bincount(own).max()).bit_length() - 1)
        # No argument, however large, compares as beyond a NaN.
        knots = np.append(x, np.full(2 * int(head[_FIRST_STRIDE]), np.nan))
        guide = np.column_stack([first + _ROUNDER, knots[first + 1]]).ravel()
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
def _searched(knots: Row, piece: np.int64, stride: int, x: float) -> np.int64:
    while stride:
        piece += stride * (x >= knots[piece + stride])
        stride >>= 1
    return piece


@inlined
def _fetch(records: Row, apart: int, width: int, places: Row, fetched: Row) -> None:
    """One move for each lane. The processor's own gathers take about twice as long."""
    for lane in range(TILE):
        record = advance(records, apart * _whole(places[lane]))
        copy_lanes(record, advance(fetched, width * lane), width)


@inlined
def _find_pieces(table: Row, arguments: Row, places: Row, offsets: Row, fetched: Row) -> None:
    """From each lane's cell to its piece, and to the distance from that piece's knot."""
    low, high, knots = table[_LOW], table[_HIGH], advance(table, int(table[_KNOTS]))
    _fetch(advance(table, int(table[_GUIDE])), 2, 2, places, fetched)
    for lane in range(TILE):
        places[lane] = fetched[2 * lane] + np.float64(arguments[lane] >= fetched[2 * lane + 1])
    _fetch(knots, 1, 2, places, fetched)
    is_short = False
    for lane in range(TILE):
        offsets[lane] = _clamped(arguments[lane], low, high) - fetched[2 * lane]
        is_short |= arguments[lane] >= fetched[2 * lane + 1]
    # Few cells hold several knots.
    for lane in range(TILE if is_short else 0):
        if arguments[lane] >= fetched[2 * lane + 1]:
            x = _clamped(arguments[lane], low, high)
            piece = _searched(knots, _whole(places[lane]), int(table[_FIRST_STRIDE]), x)
            places[lane], offsets[lane] = piece + _ROUNDER, x - knots[piece]


@kernel
def table_tile(arguments: Row, values: Row, address: float) -> bool:
    """Beyond its ends the table holds their values. Returns whether it may not for some lane."""
    table, places, fetched = row_at(address), stack_row(TILE), stack_row(_MOST_FETCHED)
    low, high, scale = table[_LOW], table[_HIGH], table[_SCALE]
    least, most, is_outside = table[_LEAST], table[_MOST], False
    for lane in range(TILE):
        x = arguments[lane]
        is_outside |= not ((x >= least) & (x <= most))
        scaled = (_clamped(x, low, high) - low) * scale
        places[lane], values[lane] = np.floor(scaled) + _ROUNDER, scaled - np.floor(scaled)
    if table[_FIRST_STRIDE]:
        _find_pieces(table, arguments, places, values, fetched)
    pieces = advance(table, int(table[_PIECES]))
    if table[_IS_CUBIC]:
        _fetch(pieces, 4, 4, places, fetched)
        for lane in range(TILE):
            value = multiply_add(fetched[4 * lane + 3], values[lane], fetched[4 * lane + 2])
            value = multiply_add(value, values[lane], fetched[4 * lane + 1])
            values[lane] = multiply_add(value, values[lane], fetched[4 * lane])
    else:
        _fetch(pieces, 2, 2, places, fetched)
        for lane in range(TILE):
            values[lane] = multiply_add(fetched[2 * lane + 1], values[lane], fetched[2 * lane])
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
