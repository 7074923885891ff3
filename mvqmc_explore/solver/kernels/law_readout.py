"""Read a law at thresholds: with a coordinate integrated out, or by counting."""

import math

import numpy as np

from ...support.compilation import inlined, kernel
from .copies import (
    DRAWN,
    ENTRIES,
    FIRST_ROW,
    IS_WEIGHTED,
    NODES,
    REACH,
    TABLE,
    TO_SERIES,
    call_model,
)
from .elementary import TILE
from .groups import fill_tile, sums_to_means
from .intrinsics import Row, advance, copy_lanes, row_at, row_of
from .readout import ASSIGN, cross, keep_singly, measure, orient, row_in, time_number
from .series import (
    MOST_PIECES,
    SLOPE,
    WORK_ROWS,
    interpolate,
    monotone_pieces,
)


@inlined
def _fill_weights(plan: Row, tile: Row, lanes: int, weights: Row) -> None:
    own = advance(tile, int(plan[DRAWN]) * TILE)
    for lane in range(TILE):
        weight = own[lane] if plan[IS_WEIGHTED] else 1.0
        weights[lane] = weight if lane < lanes else 0.0


@kernel
def integrated_law(
    state: Row, stride: int, size: int, groups: int, scratch: Row, plan: Row, t: float,
    means: Row, stop: Row,
) -> int:  # fmt: skip
    """The rows of `means` get the probability up to each threshold, and then each density.

    For each time, the table holds the increasing thresholds and then a factor for each density.
    """
    if not call_model(ASSIGN, state, stride, size, groups, scratch, plan, t, 0.0, stop, stop, stop):
        return 0
    terms, entries, reach = int(plan[NODES]), int(plan[ENTRIES]), plan[REACH]
    count, apart, time = entries // 2, stride // (1 + terms), time_number(plan, t)
    table = advance(row_at(plan[TABLE]), time * entries)
    coefficients, rows = np.empty(2 * terms * TILE), np.empty((MOST_PIECES + WORK_ROWS + 8) * TILE)
    own, below, spare = np.empty(entries * TILE), np.empty(TILE), np.empty(2 * TILE)
    for entry in range(entries):
        fill_tile(advance(means, entry * TILE), 0.0)
    for start in range(0, size, TILE):
        # Numba frees an array after its last mention, so these must stand inside the loop.
        series, slopes = row_of(coefficients), row_in(coefficients, terms)
        piece, roots, first = row_in(rows, 0), row_in(rows, 4), row_in(rows, 5)
        weights, work, edges = row_in(rows, 6), row_in(rows, 7), row_in(rows, 7 + WORK_ROWS)
        tile = advance(state, start // TILE * stride)
        values = advance(tile, apart + int(plan[FIRST_ROW]) * TILE)
        interpolate(row_at(plan[TO_SERIES]), values, apart, terms, series)
        for entry in range(entries):
            fill_tile(row_in(own, entry), 0.0)
        for number in range(monotone_pieces(series, terms, edges, slopes, work)):
            orient(series, terms, advance(edges, number * TILE), piece, work)
            copy_lanes(piece, roots, TILE)
            measure(roots, reach, below, spare)
            copy_lanes(row_of(below), first, TILE)
            lowest, highest = math.inf, -math.inf
            for lane in range(TILE):
                if piece[lane] != piece[TILE + lane]:
                    lowest = min(lowest, piece[2 * TILE + lane])
                    highest = max(highest, piece[3 * TILE + lane])
            is_through = False
            for knot in range(count):
                if table[knot] < lowest:
                    continue
                if not is_through:
                    cross(series, terms, table[knot], piece, roots, work)
                    measure(roots, reach, below, spare)
                    is_through = table[knot] >= highest
                probability, density = row_in(own, knot), row_in(own, count + knot)
                for lane in range(TILE):
                    probability[lane] += abs(below[lane] - first[lane])
                    density[lane] += (
                        table[count + knot] * spare[TILE + lane] / abs(work[SLOPE + lane])
                    )
        _fill_weights(plan, tile, size - start, weights)
        for entry in range(entries):
            sums, each = advance(means, entry * TILE), row_in(own, entry)
            for lane in range(TILE):
                sums[lane] += weights[lane] * each[lane]
            keep_singly(plan, time, entry, size, start, each)
    for entry in range(entries):
        sums_to_means(advance(means, entry * TILE), advance(means, entry * TILE), size, groups)
    return 1


@kernel
def counted_law(
    state: Row, stride: int, size: int, groups: int, scratch: Row, plan: Row, t: float,
    means: Row, stop: Row,
) -> int:  # fmt: skip
    """As `integrated_law` for particles without copies. The densities are left at zero."""
    if not call_model(ASSIGN, state, stride, size, groups, scratch, plan, t, 0.0, stop, stop, stop):
        return 0
    entries, weights = int(plan[ENTRIES]), np.empty(TILE)
    count, table = entries // 2, advance(row_at(plan[TABLE]), time_number(plan, t) * entries)
    # The probabilities between thresholds are summed by system, which keeps them in the cache.
    shares = np.zeros((count + 1) * groups)
    for start in range(0, size, TILE):
        tile = advance(state, start // TILE * stride)
        values = advance(tile, int(plan[FIRST_ROW]) * TILE)
        _fill_weights(plan, tile, size - start, row_of(weights))
        for lane in range(min(TILE, size - start)):
            passed, left = 0, count
            while left > 1:
                half = left // 2
                passed += half * (table[passed + half - 1] < values[lane])
                left -= half
            passed += table[passed] < values[lane]
            shares[passed * groups + (lane & (groups - 1))] += weights[lane]
    for group in range(groups):
        total = 0.0
        for knot in range(count):
            total += shares[knot * groups + group]
            means[knot * TILE + group] = total / (size // groups)
            means[(count + knot) * TILE + group] = 0.0
    return 1
