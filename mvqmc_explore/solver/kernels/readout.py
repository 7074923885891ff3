"""Observe particles with one coordinate integrated out, from the values that their copies give.

The coordinate is s on [−1, 1]. It is uniform there, or s·reach is normal and cut off at the ends.
"""

import math

import numpy as np

from ...support.arrays import Floats
from ...support.compilation import inlined, kernel
from .copies import (
    CONSTANTS,
    DRAWN,
    ENTRIES,
    FIRST_ROW,
    INTEGRAL_TERMS,
    IS_WEIGHTED,
    NODES,
    PROGRAMS,
    REACH,
    SINGLY,
    TABLE,
    TIMES,
    TO_INTEGRAL,
    TO_SERIES,
    call_model,
)
from .elementary import TILE
from .groups import fill_tile, sums_to_means
from .intrinsics import Row, advance, call_program, copy_lanes, row_at, row_of
from .series import (
    MOST_PIECES,
    OVER,
    SLOPE,
    WORK_ROWS,
    evaluate,
    interpolate,
    monotone_pieces,
    solve,
    transform,
)
from .weights import normals_to_uniforms

_ASSIGN, _AVERAGE = np.arange(2, 4)
# An observable's row of the table: its switches, its branches, and where its decisions begin. A
# decision is the number of a switch, and what follows if that is negative, zero or positive:
# another decision, or −1 − the number of a branch.
PIECEWISE_SIZE, DECISION_SIZE = 3, 4


@inlined
def _rows(array: Floats, row: int) -> Row:
    return advance(row_of(array), row * TILE)


@inlined
def _time_number(plan: Row, t: float) -> int:
    times, number = row_at(plan[TIMES]), 0
    while times[number] != t:
        number += 1
    return number


@inlined
def _keep(plan: Row, time: int, entry: int, size: int, start: int, values: Row) -> None:
    if plan[SINGLY]:
        target = advance(row_at(plan[SINGLY]), (time * int(plan[ENTRIES]) + entry) * size + start)
        copy_lanes(values, target, min(TILE, size - start))


@inlined
def _fill_weights(plan: Row, tile: Row, lanes: int, weights: Row) -> None:
    own = advance(tile, int(plan[DRAWN]) * TILE)
    for lane in range(TILE):
        weight = own[lane] if plan[IS_WEIGHTED] else 1.0
        weights[lane] = weight if lane < lanes else 0.0


@kernel
def _measure(at: Row, reach: float, below: Floats, spare: Floats) -> None:
    """The probability `below` each place. Its density is left in the second row of `spare`."""
    if not reach:
        for lane in range(TILE):
            below[lane], spare[TILE + lane] = 0.5 + 0.5 * at[lane], 0.5
        return
    for lane in range(TILE):
        below[lane] = reach * at[lane]
    normals_to_uniforms(below, spare)
    tail = 0.5 * math.erfc(reach / math.sqrt(2.0))
    scale = 1.0 / (1.0 - 2.0 * tail)
    for lane in range(TILE):
        inside = max(scale * (below[lane] - tail), 0.0)
        below[lane] = 0.0 if at[lane] <= -1.0 else 1.0 if at[lane] >= 1.0 else inside
        spare[TILE + lane] *= scale * reach / math.sqrt(2.0 * math.pi)


@kernel
def _orient(series: Row, terms: int, edges: Row, piece: Row, spare: Row) -> None:
    """The four rows of a monotone `piece`: its lower end and its higher, and the values there."""
    first, second = advance(piece, 2 * TILE), advance(piece, 3 * TILE)
    evaluate(series, terms, edges, first, spare)
    evaluate(series, terms, advance(edges, TILE), second, spare)
    for lane in range(TILE):
        one, other, left, right = first[lane], second[lane], edges[lane], edges[TILE + lane]
        piece[lane], piece[TILE + lane] = (left, right) if one <= other else (right, left)
        first[lane], second[lane] = min(one, other), max(one, other)


@kernel
def _cross(series: Row, terms: int, level: float, piece: Row, roots: Row, work: Row) -> int:
    """Move `roots` along the piece to where it passes the level, or else to the nearer end.

    Returns how many lanes pass it. `work` is left with their slopes, and infinity for the others.
    """
    passing = 0
    for lane in range(TILE):
        low, high, root = piece[lane], piece[TILE + lane], roots[lane]
        lowest, highest = piece[2 * TILE + lane], piece[3 * TILE + lane]
        is_past, is_short = level >= highest, level < lowest
        work[lane], work[OVER + lane] = high if is_past else low, low if is_short else high
        # A root that has yet to leave its end starts from the chord.
        root = low + (high - low) * (level - lowest) / (highest - lowest) if root == low else root
        roots[lane] = high if is_past else low if is_short else root
        passing += not (is_past | is_short)
    if passing:
        solve(series, terms, level, roots, work)
    for lane in range(TILE):
        slope = work[SLOPE + lane]
        is_passing = (piece[2 * TILE + lane] <= level) & (level < piece[3 * TILE + lane])
        work[SLOPE + lane] = slope if is_passing & (slope != 0.0) else math.inf
    return passing


@kernel
def integrated_law(
    state: Row, stride: int, size: int, groups: int, scratch: Row, plan: Row, t: float,
    means: Row, stop: Row,
) -> int:  # fmt: skip
    """The rows of `means` get the probability up to each threshold, and then each density.

    For each time, the table holds the increasing thresholds and then a factor for each density.
    """
    if not call_model(
        _ASSIGN, state, stride, size, groups, scratch, plan, t, 0.0, stop, stop, stop
    ):
        return 0
    terms, entries, reach, time = (
        int(plan[NODES]),
        int(plan[ENTRIES]),
        plan[REACH],
        _time_number(plan, t),
    )
    count, apart, table = (
        entries // 2,
        stride // (1 + terms),
        advance(row_at(plan[TABLE]), time * entries),
    )
    coefficients, rows = np.empty(2 * terms * TILE), np.empty((MOST_PIECES + WORK_ROWS + 8) * TILE)
    own, below, spare = np.empty(entries * TILE), np.empty(TILE), np.empty(2 * TILE)
    series, slopes = row_of(coefficients), _rows(coefficients, terms)
    piece, roots, first, weights = _rows(rows, 0), _rows(rows, 4), _rows(rows, 5), _rows(rows, 6)
    work, edges = _rows(rows, 7), _rows(rows, 7 + WORK_ROWS)
    for entry in range(entries):
        fill_tile(advance(means, entry * TILE), 0.0)
    for start in range(0, size, TILE):
        tile = advance(state, start // TILE * stride)
        values = advance(tile, apart + int(plan[FIRST_ROW]) * TILE)
        interpolate(row_at(plan[TO_SERIES]), values, apart, terms, series)
        for entry in range(entries):
            fill_tile(_rows(own, entry), 0.0)
        for number in range(monotone_pieces(series, terms, edges, slopes, work)):
            _orient(series, terms, advance(edges, number * TILE), piece, work)
            copy_lanes(piece, roots, TILE)
            _measure(roots, reach, below, spare)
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
                    _cross(series, terms, table[knot], piece, roots, work)
                    _measure(roots, reach, below, spare)
                    is_through = table[knot] >= highest
                probability, density = _rows(own, knot), _rows(own, count + knot)
                for lane in range(TILE):
                    probability[lane] += abs(below[lane] - first[lane])
                    density[lane] += (
                        table[count + knot] * spare[TILE + lane] / abs(work[SLOPE + lane])
                    )
        _fill_weights(plan, tile, size - start, weights)
        for entry in range(entries):
            sums, each = advance(means, entry * TILE), _rows(own, entry)
            for lane in range(TILE):
                sums[lane] += weights[lane] * each[lane]
            _keep(plan, time, entry, size, start, each)
    for entry in range(entries):
        sums_to_means(advance(means, entry * TILE), advance(means, entry * TILE), size, groups)
    return 1


@kernel
def counted_law(
    state: Row, stride: int, size: int, groups: int, scratch: Row, plan: Row, t: float,
    means: Row, stop: Row,
) -> int:  # fmt: skip
    """As `integrated_law` for particles without copies. The densities are left at zero."""
    if not call_model(
        _ASSIGN, state, stride, size, groups, scratch, plan, t, 0.0, stop, stop, stop
    ):
        return 0
    entries, weights = int(plan[ENTRIES]), np.empty(TILE)
    count, table = entries // 2, advance(row_at(plan[TABLE]), _time_number(plan, t) * entries)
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


@kernel
def integrated_means(
    state: Row, stride: int, size: int, groups: int, scratch: Row, plan: Row, t: float,
    means: Row, stop: Row,
) -> int:  # fmt: skip
    """Integrate each piecewise formula of each particle, and then take the outputs' means.

    The rows from FIRST_ROW on are the integrals, and then each formula's switches and branches.
    """
    if not call_model(
        _ASSIGN, state, stride, size, groups, scratch, plan, t, 0.0, stop, stop, stop
    ):
        return 0
    terms, entries, time = int(plan[NODES]), int(plan[ENTRIES]), _time_number(plan, t)
    apart, table, most = stride // (1 + terms), row_at(plan[TABLE]), 0
    for entry in range(entries):
        most = max(most, int(table[entry * PIECEWISE_SIZE]))
    coefficients = np.empty(((most + 1) * terms + int(plan[INTEGRAL_TERMS])) * TILE)
    cuts = np.empty((most * MOST_PIECES + 2) * TILE)
    chosen = np.empty(len(cuts))
    rows = np.empty((MOST_PIECES + WORK_ROWS + 5 + most) * TILE)
    for start in range(0, size, TILE):
        results = advance(state, start // TILE * stride + int(plan[FIRST_ROW]) * TILE)
        values = advance(results, apart + entries * TILE)
        for entry in range(entries):
            formula, result = advance(table, entry * PIECEWISE_SIZE), advance(results, entry * TILE)
            switches, branches = int(formula[0]), int(formula[1])
            count = _cut(plan, values, apart, switches, coefficients, cuts, rows)
            decisions = advance(table, int(formula[2]))
            _choose(decisions, switches, terms, coefficients, cuts, count, chosen, rows)
            values = advance(values, switches * TILE)
            _integrate(plan, values, apart, branches, cuts, count, chosen, coefficients, result)
            values = advance(values, branches * TILE)
            _keep(plan, time, entry, size, start, result)
    constants = row_at(plan[CONSTANTS + _AVERAGE])
    arguments = (state, stride, size, groups, scratch, constants, t, 0.0, means, means, stop)
    return call_program(np.int64(plan[PROGRAMS + _AVERAGE]), arguments)


@kernel
def _cut(
    plan: Row, values: Row, apart: int, switches: int, coefficients: Floats, cuts: Floats,
    rows: Floats,
) -> int:  # fmt: skip
    """Fill the rows of `cuts` with −1, the switches' roots in order, and 1, and count them.

    The switches' series are left at the start of `coefficients`.
    """
    terms, count = int(plan[NODES]), 1
    slopes = _rows(coefficients, switches * terms)
    piece, work, edges = _rows(rows, 0), _rows(rows, 4), _rows(rows, 4 + WORK_ROWS)
    fill_tile(row_of(cuts), -1.0)
    for switch in range(switches):
        series = _rows(coefficients, switch * terms)
        interpolate(row_at(plan[TO_SERIES]), advance(values, switch * TILE), apart, terms, series)
        for number in range(monotone_pieces(series, terms, edges, slopes, work)):
            _orient(series, terms, advance(edges, number * TILE), piece, work)
            copy_lanes(piece, _rows(cuts, count), TILE)
            if _cross(series, terms, 0.0, piece, _rows(cuts, count), work):
                for row in range(count, 1, -1):
                    pair = _rows(cuts, row - 1)
                    for lane in range(TILE):
                        one, other = pair[lane], pair[TILE + lane]
                        pair[lane], pair[TILE + lane] = min(one, other), max(one, other)
                count += 1
    fill_tile(_rows(cuts, count), 1.0)
    return count + 1


@kernel
def _choose(
    decisions: Row, switches: int, terms: int, coefficients: Floats, cuts: Floats, count: int,
    chosen: Floats, rows: Floats,
) -> None:  # fmt: skip
    """The number of the branch that holds between each cut and the next."""
    inside, spare, signs = _rows(rows, 0), _rows(rows, 1), _rows(rows, 2)
    for span in range(count - 1):
        ends = _rows(cuts, span)
        for lane in range(TILE):
            # Not the middle, where a symmetric switch may just touch zero.
            inside[lane] = 0.382 * ends[lane] + 0.618 * ends[TILE + lane]
        for switch in range(switches):
            series = _rows(coefficients, switch * terms)
            evaluate(series, terms, inside, advance(signs, switch * TILE), spare)
        for lane in range(TILE):
            number = 0
            while number >= 0:
                decision = advance(decisions, number * DECISION_SIZE)
                value = signs[int(decision[0]) * TILE + lane]
                number = int(decision[1 + (value >= 0.0) + (value > 0.0)])
            chosen[span * TILE + lane] = -1 - number


@kernel
def _integrate(
    plan: Row, values: Row, apart: int, branches: int, cuts: Floats, count: int, chosen: Floats,
    coefficients: Floats, result: Row,
) -> None:  # fmt: skip
    """A branch is its value at the first node, whose integral is known, and a rest."""
    nodes, terms, series = int(plan[NODES]), int(plan[INTEGRAL_TERMS]), row_of(coefficients)
    below, spare, earlier = np.empty(TILE), np.empty(2 * TILE), np.empty(TILE)
    fill_tile(result, 0.0)
    for branch in range(branches):
        first, varying, nonzero = advance(values, branch * TILE), 0, 0
        for node in range(nodes):
            for lane in range(TILE):
                varying += first[node * apart + lane] != first[lane]
                nonzero += first[lane] != 0.0
        if varying:
            transform(row_at(plan[TO_INTEGRAL]), first, apart, nodes, series, terms)
        for cut in range(count if varying or nonzero else 0):
            _measure(_rows(cuts, cut), plan[REACH], below, spare)
            fill_tile(row_of(spare), 0.0)
            if varying:
                evaluate(series, terms, _rows(cuts, cut), row_of(spare), _rows(spare, 1))
            span = _rows(chosen, max(cut - 1, 0))
            for lane in range(TILE):
                integral = first[lane] * below[lane] + spare[lane]
                holds = (cut > 0) & (span[lane] == branch)
                result[lane] += integral - earlier[lane] if holds else 0.0
                earlier[lane] = integral
