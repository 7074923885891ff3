"""The Brownian paths of all particles, made node by node in O(P log N) memory."""

import math
from typing import NamedTuple

import numpy as np

from ...points.columns import (
    GIVEN,
    TENT_LATTICE,
    begin_column,
    fill_column,
    fill_part,
    is_stepped,
    spread_of,
)
from ...support.arrays import Bits, Floats
from ...support.compilation import inlined, kernel
from .elementary import HALF_TILE, TILE, half_tile_of_normals
from .intrinsics import advance, row_of


class PointFeed(NamedTuple):
    """The arguments of `fill_column` that stay the same along a path."""

    kind: int
    table: Bits
    particles: int
    batch: int
    keys: Bits
    work: Bits


class Timing(NamedTuple):
    """The `nodes` of the path in units of `dt`, and whether a `bridge` fills them in."""

    nodes: Floats
    dt: float
    bridge: bool


@inlined
def path_row(node: int) -> int:
    """The row that holds W at this time node: 0 for the start, else its lowest set bit's number.

    A node is overwritten by the next with the same lowest bit, when no step needs it any more.
    So the path takes log N rows, not N.
    """
    if node == 0:
        return 0
    row = 1
    while node & 1 == 0:
        node, row = node >> 1, row + 1
    return row


@inlined
def extend_path(
    points: PointFeed,
    first: int,
    motion: int,
    known: int,
    timing: Timing,
    path: Floats,
    scratch: Floats,
) -> None:
    """Given W up to node `known`, make the next node of one motion.

    `path` is (rows, motions, lanes). From the coordinate `first` on, the motions take turns.

    The bridge goes depth first: from the nearest later node it halves its way down. For nodes
    s < m < t, W(m) lies on the line from W(s) to W(t), with a variance of (m − s)(t − m)/(t − s).
    """
    kind, table, particles, batch, keys, work = points
    nodes, dt, bridge = timing
    steps = len(nodes) - 1
    reach = 1 if not bridge else steps if known == 0 else (known & -known) // 2
    while reach:
        variance, ahead = nodes[known + reach] - nodes[known], 0.0
        if not bridge or reach == steps:
            number, right = known, known
        else:
            number, right = (steps + known) // (2 * reach), known + 2 * reach
            ahead = variance / (nodes[right] - nodes[known])
            variance = ahead * (nodes[right] - nodes[known + reach])
        behind = 1.0 - ahead
        node = path[path_row(known + reach), motion]
        coordinate = first + number * path.shape[1] + motion
        spread = spread_of(kind, table, coordinate)
        scale = spread * math.sqrt(variance * dt)

        # With an odd component, the tent map makes point p + P/2 the mirror image of point p.
        is_mirrored = (
            kind == TENT_LATTICE
            and spread == 1.0
            and particles * batch == len(node)
            and table[coordinate, 0] * np.uint64(particles // 2) != 0
        )
        lanes = len(node) // 2 if is_mirrored else len(node)
        if is_stepped(kind):
            begin_column(kind, table, coordinate, batch, keys[: max(batch, HALF_TILE)], work)
        else:
            fill_column(kind, table, coordinate, particles, batch, keys, work, node)
        earlier = row_of(path[path_row(known), motion])
        later = row_of(path[path_row(right), motion])
        for start in range(0, lanes, HALF_TILE):
            noise = advance(row_of(node), start)
            if is_stepped(kind):
                fill_part(kind, table, coordinate, batch, work, start, node[start:][:HALF_TILE])
            if kind != GIVEN:
                half_tile_of_normals(noise, row_of(scratch))
            if is_mirrored:
                for lane in range(HALF_TILE):
                    mirror = lanes + start + lane
                    middle = behind * earlier[mirror] + ahead * later[mirror]
                    noise[lanes + lane] = middle - scale * noise[lane]
            for lane in range(HALF_TILE):
                middle = behind * earlier[start + lane] + ahead * later[start + lane]
                noise[lane] = middle + scale * noise[lane]
        reach //= 2


@kernel
def whole_paths(table: Bits, timing: Timing) -> Floats:
    """W at every node, from GIVEN normals (steps, particles)."""
    steps, particles = table.shape
    keys, work = np.zeros(TILE, np.uint64), np.empty(TILE, np.uint64)
    points = PointFeed(GIVEN, table, particles, 1, keys, work)
    path = np.zeros((path_row(1 << int(math.log2(steps))) + 1, 1, -(-particles // TILE) * TILE))
    nodes, scratch = np.zeros((steps + 1, particles)), np.empty(TILE)
    for known in range(steps):
        extend_path(points, np.int64(0), np.int64(0), known, timing, path, scratch)
        for particle in range(particles):
            nodes[known + 1, particle] = path[path_row(known + 1), 0, particle]
    return nodes
