"""A Chebyshev series on [−1, 1] in each lane of a tile: its values, turning points and roots.

A series is a run of rows, one for each of its `terms`.
"""

import math

from ...support.compilation import kernel
from .elementary import TILE
from .groups import fill_tile
from .intrinsics import BLOCK, Row, advance, clenshaw, multiply_add

# A series is cut into at most so many monotone pieces.
MOST_PIECES = 16
# The rows that `solve` and `monotone_pieces` work in, and where those of `solve` begin.
WORK_ROWS = 5
OVER, SLOPE, _VALUE = TILE, 2 * TILE, 3 * TILE
# After a Newton step this short, the root is right to rounding. Halving gets there in time too.
_SETTLED, _MOST_ITERATIONS = 1e-8, 60


@kernel
def transform(matrix: Row, source: Row, apart: int, columns: int, target: Row, rows: int) -> None:
    """target = matrix × (source − its first row), for source rows that lie so far `apart`.

    So a lane whose values are all equal gives exact zeros.
    """
    for row in range(rows):
        total = advance(target, row * TILE)
        fill_tile(total, 0.0)
        for column in range(1, columns):
            factor, values = matrix[row * columns + column], advance(source, column * apart)
            for lane in range(TILE):
                total[lane] = multiply_add(factor, values[lane] - source[lane], total[lane])


@kernel
def interpolate(matrix: Row, values: Row, apart: int, terms: int, series: Row) -> None:
    """The series through `values` at the nodes that the matrix belongs to."""
    transform(matrix, values, apart, terms, series, terms)
    for lane in range(TILE):
        series[lane] += values[lane]


@kernel
def _differentiate(series: Row, terms: int, slopes: Row) -> None:
    fill_tile(advance(slopes, (terms - 1) * TILE), 0.0)
    for term in range(terms - 2, -1, -1):
        slope, source = advance(slopes, term * TILE), advance(series, (term + 1) * TILE)
        later = advance(slopes, min(term + 2, terms - 1) * TILE)
        share = 1.0 if term else 0.5
        for lane in range(TILE):
            slope[lane] = share * (later[lane] + 2.0 * (term + 1) * source[lane])


@kernel
def evaluate(series: Row, terms: int, at: Row, values: Row, slopes: Row) -> None:
    for start in range(0, TILE, BLOCK):
        block, places = advance(series, start), advance(at, start)
        clenshaw(block, terms, TILE, places, advance(values, start), advance(slopes, start))


@kernel
def solve(series: Row, terms: int, level: float, roots: Row, work: Row) -> None:
    """Move `roots` to where the series meets the level, by Newton's method inside a bracket.

    `work` has a row of places where the series is at most the level, and then one where it is
    above. Lanes in which the two are equal stay there. The third row gets the slopes at the roots.
    """
    for start in range(0, TILE, BLOCK):
        at, own = advance(roots, start), advance(work, start)
        moving = 0
        for lane in range(BLOCK):
            moving += own[lane] != own[OVER + lane]
        for _ in range(_MOST_ITERATIONS):
            if not moving:
                break
            clenshaw(
                advance(series, start), terms, TILE, at, advance(own, _VALUE), advance(own, SLOPE)
            )
            moving = 0
            for lane in range(BLOCK):
                root, excess = at[lane], own[_VALUE + lane] - level
                under, over = own[lane], own[OVER + lane]
                own[lane] = under = root if excess <= 0.0 else under
                own[OVER + lane] = over = root if excess > 0.0 else over
                guess = root - excess / own[SLOPE + lane]
                is_inside = (guess - under) * (guess - over) <= 0.0
                at[lane] = guess = guess if is_inside else 0.5 * (under + over)
                moving += abs(guess - root) > _SETTLED


@kernel
def monotone_pieces(series: Row, terms: int, edges: Row, slopes: Row, work: Row) -> int:
    """Fill the rows of `edges` with −1, the turning points and 1. Returns the number of pieces.

    A lane with fewer turning points than another has empty pieces at 1. `slopes` is room for a
    series.
    """
    now, before, spare = work, advance(work, TILE), advance(work, 2 * TILE)
    at, counts = advance(work, 3 * TILE), advance(work, 4 * TILE)
    _differentiate(series, terms, slopes)
    fill_tile(edges, -1.0)
    fill_tile(advance(edges, TILE), 1.0)
    fill_tile(spare, 0.0)
    for term in range(1, terms):
        for lane in range(TILE):
            spare[lane] += abs(slopes[term * TILE + lane])
    doubtful = 0
    for lane in range(TILE):
        doubtful += spare[lane] > abs(slopes[lane])
    if not doubtful:
        return 1

    # Two turning points within one cell are missed, but the series hardly moves between them.
    cells, pieces = 2 * terms, 1
    width = 2.0 / cells
    fill_tile(counts, 0.0)
    for cell in range(cells + 1):
        fill_tile(at, cell * width - 1.0)
        evaluate(slopes, terms, at, now, spare)
        turning = 0
        for lane in range(TILE if cell else 0):
            turning += (now[lane] > 0.0) != (before[lane] > 0.0)
        for lane in range(TILE if turning else 0):
            if (now[lane] > 0.0) != (before[lane] > 0.0) and counts[lane] < MOST_PIECES - 1:
                counts[lane] += 1.0
                if counts[lane] == pieces:
                    pieces += 1
                    fill_tile(advance(edges, pieces * TILE), 1.0)
                # Until the point is found, its place holds the cell, signed by the new slope.
                edges[int(counts[lane]) * TILE + lane] = math.copysign(
                    cell + 1.0, now[lane] - 1e-300
                )
        now, before = before, now

    for piece in range(1, pieces):
        turns = advance(edges, piece * TILE)
        for lane in range(TILE):
            cell = turns[lane]
            right = 1.0 if cell == 1.0 else (abs(cell) - 1.0) * width - 1.0
            left = 1.0 if cell == 1.0 else right - width
            work[lane], work[OVER + lane] = (left, right) if cell > 0.0 else (right, left)
            turns[lane] = 0.5 * (left + right)
        solve(slopes, terms, 0.0, turns, work)
    return pieces
