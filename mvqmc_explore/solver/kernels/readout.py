"""What all readings share that integrate a coordinate out of the values of a particle's copies.

The coordinate is s on [−1, 1]. It is uniform there, or s·reach is normal and cut off at the ends.
"""

import math

import numpy as np

from ...support.arrays import Floats
from ...support.compilation import inlined, kernel
from .copies import (
    ENTRIES,
    SINGLY,
    TIMES,
)
from .elementary import TILE
from .intrinsics import Row, advance, copy_lanes, row_at, row_of
from .series import (
    OVER,
    SLOPE,
    evaluate,
    solve,
)
from .weights import normals_to_uniforms

ASSIGN, AVERAGE = np.arange(2, 4)


@inlined
def row_in(array: Floats, row: int) -> Row:
    return advance(row_of(array), row * TILE)


@inlined
def time_number(plan: Row, t: float) -> int:
    times, number = row_at(plan[TIMES]), 0
    while times[number] != t:
        number += 1
    return number


@inlined
def keep_singly(plan: Row, time: int, entry: int, size: int, start: int, values: Row) -> None:
    if plan[SINGLY]:
        target = advance(row_at(plan[SINGLY]), (time * int(plan[ENTRIES]) + entry) * size + start)
        copy_lanes(values, target, min(TILE, size - start))


@kernel
def measure(at: Row, reach: float, below: Floats, spare: Floats) -> None:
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
def orient(series: Row, terms: int, edges: Row, piece: Row, spare: Row) -> None:
    """The four rows of a monotone `piece`: its lower end and its higher, and the values there."""
    first, second = advance(piece, 2 * TILE), advance(piece, 3 * TILE)
    evaluate(series, terms, edges, first, spare)
    evaluate(series, terms, advance(edges, TILE), second, spare)
    for lane in range(TILE):
        one, other, left, right = first[lane], second[lane], edges[lane], edges[TILE + lane]
        piece[lane], piece[TILE + lane] = (left, right) if one <= other else (right, left)
        first[lane], second[lane] = min(one, other), max(one, other)


@kernel
def cross(series: Row, terms: int, level: float, piece: Row, roots: Row, work: Row) -> int:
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
