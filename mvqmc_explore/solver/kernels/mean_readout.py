"""Read the means of formulas with jumps and kinks, with a coordinate integrated out."""

import numpy as np

from ...support.arrays import Floats
from ...support.compilation import kernel
from .copies import (
    CONSTANTS,
    ENTRIES,
    FIRST_ROW,
    INTEGRAL_TERMS,
    NODES,
    PROGRAMS,
    REACH,
    TABLE,
    TO_INTEGRAL,
    TO_SERIES,
    call_model,
)
from .elementary import TILE
from .groups import fill_tile
from .intrinsics import Row, advance, call_program, copy_lanes, row_at, row_of
from .readout import ASSIGN, AVERAGE, cross, keep_singly, measure, orient, row_in, time_number
from .series import (
    MOST_PIECES,
    WORK_ROWS,
    evaluate,
    interpolate,
    monotone_pieces,
    transform,
)

# An observable's row of the table: its switches, its branches, and where its decisions begin. A
# decision is the number of a switch, and what follows if that is negative, zero or positive:
# another decision, or −1 − the number of a branch.
PIECEWISE_SIZE, DECISION_SIZE = 3, 4


@kernel
def integrated_means(
    state: Row, stride: int, size: int, groups: int, scratch: Row, plan: Row, t: float,
    means: Row, stop: Row,
) -> int:  # fmt: skip
    """Integrate each piecewise formula of each particle, and then take the outputs' means.

    The rows from FIRST_ROW on are the integrals, and then each formula's switches and branches.
    """
    if not call_model(ASSIGN, state, stride, size, groups, scratch, plan, t, 0.0, stop, stop, stop):
        return 0
    terms, entries, time = int(plan[NODES]), int(plan[ENTRIES]), time_number(plan, t)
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
            keep_singly(plan, time, entry, size, start, result)
    constants = row_at(plan[CONSTANTS + AVERAGE])
    arguments = (state, stride, size, groups, scratch, constants, t, 0.0, means, means, stop)
    return call_program(np.int64(plan[PROGRAMS + AVERAGE]), arguments)


@kernel
def _cut(
    plan: Row, values: Row, apart: int, switches: int, coefficients: Floats, cuts: Floats,
    rows: Floats,
) -> int:  # fmt: skip
    """Fill the rows of `cuts` with −1, the switches' roots in order, and 1, and count them.

    The switches' series are left at the start of `coefficients`.
    """
    terms, count = int(plan[NODES]), 1
    slopes = row_in(coefficients, switches * terms)
    piece, work, edges = row_in(rows, 0), row_in(rows, 4), row_in(rows, 4 + WORK_ROWS)
    fill_tile(row_of(cuts), -1.0)
    for switch in range(switches):
        series = row_in(coefficients, switch * terms)
        interpolate(row_at(plan[TO_SERIES]), advance(values, switch * TILE), apart, terms, series)
        for number in range(monotone_pieces(series, terms, edges, slopes, work)):
            orient(series, terms, advance(edges, number * TILE), piece, work)
            copy_lanes(piece, row_in(cuts, count), TILE)
            if cross(series, terms, 0.0, piece, row_in(cuts, count), work):
                for row in range(count, 1, -1):
                    pair = row_in(cuts, row - 1)
                    for lane in range(TILE):
                        one, other = pair[lane], pair[TILE + lane]
                        pair[lane], pair[TILE + lane] = min(one, other), max(one, other)
                count += 1
    fill_tile(row_in(cuts, count), 1.0)
    return count + 1


@kernel
def _choose(
    decisions: Row, switches: int, terms: int, coefficients: Floats, cuts: Floats, count: int,
    chosen: Floats, rows: Floats,
) -> None:  # fmt: skip
    """The number of the branch that holds between each cut and the next."""
    inside, spare, signs = row_in(rows, 0), row_in(rows, 1), row_in(rows, 2)
    for span in range(count - 1):
        ends = row_in(cuts, span)
        for lane in range(TILE):
            # Not the middle, where a symmetric switch may just touch zero.
            inside[lane] = 0.382 * ends[lane] + 0.618 * ends[TILE + lane]
        for switch in range(switches):
            series = row_in(coefficients, switch * terms)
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
            measure(row_in(cuts, cut), plan[REACH], below, spare)
            fill_tile(row_of(spare), 0.0)
            if varying:
                evaluate(series, terms, row_in(cuts, cut), row_of(spare), row_in(spare, 1))
            span = row_in(chosen, max(cut - 1, 0))
            for lane in range(TILE):
                integral = first[lane] * below[lane] + spare[lane]
                holds = (cut > 0) & (span[lane] == branch)
                result[lane] += integral - earlier[lane] if holds else 0.0
                earlier[lane] = integral
