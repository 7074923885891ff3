"""Start and move the copies that go beside each particle when a coordinate is integrated out.

The driver sees one wide tile, in which the tile of particles is followed by one tile for each node.
The model's own programs see these as a longer run of ordinary tiles, whose copies have no weight.
The functions here stand between the two. Their `plan` is a row of numbers and addresses.
"""

import numpy as np

from ...support.compilation import inlined, kernel
from .elementary import TILE, norminv_tile
from .intrinsics import FROM_NODE, TO_NODE, Row, advance, call_program, copy_lanes, row_at, row_of
from .weights import normals_to_uniforms

# The entries of a plan. Each of the model's four programs has an address and a row of constants.
PROGRAMS, CONSTANTS = 0, 4
(
    NODES,  # How many copies each particle has.
    REACH,  # The normal coordinate z at the ends of the series, or 0 if it is uniform.
    DRAWN,  # The rows of variables. The weight, z and the weight among the copies follow them.
    IS_WEIGHTED,
    MOTIONS,
    PLACES,  # The address of the nodes on [−1, 1].
    DIRECTION,  # That of how far each drawn normal moves with z,
    SHIFTS,  # and each Brownian motion at each time node.
    INCREMENTS,  # Room for those of all copies,
    ZEROS,  # and as many zeros.
    FIRST_ROW,  # Of what the third program assigns.
    TO_SERIES,  # The address of the matrix from values at the nodes to a series,
    TO_INTEGRAL,  # and to the series of their integral against the coordinate's law,
    INTEGRAL_TERMS,  # which has so many terms.
    TIMES,  # The address of the times that are recorded.
    ENTRIES,  # How many numbers each particle gives at each of them,
    TABLE,  # the address of what defines those,
    SINGLY,  # and of room (times, entries, lanes) to keep them all, or 0.
    PLAN_SIZE,
) = range(8, 27)
_START, _STEP = np.arange(2)


@inlined
def call_model(
    program: int,
    state: Row,
    stride: int,
    size: int,
    groups: int,
    scratch: Row,
    plan: Row,
    t: float,
    dt: float,
    before: Row,
    after: Row,
    stop: Row,
) -> int:
    """Run one of the model's programs on the particles and their copies."""
    tiles = 1 + int(plan[NODES])
    lanes = tiles * -(-size // TILE) * TILE if tiles > 1 else size
    constants = row_at(plan[CONSTANTS + program])
    arguments = (
        state, stride // tiles, lanes, groups, scratch, constants, t, dt, before, after, stop,
    )  # fmt: skip
    return call_program(np.int64(plan[PROGRAMS + program]), arguments)


@kernel
def start_copies(
    state: Row, stride: int, size: int, groups: int, scratch: Row, plan: Row, stop: Row
) -> int:
    """Each copy gets its particle's coordinates, with z moved to its node."""
    nodes, drawn, reach = int(plan[NODES]), int(plan[DRAWN]), plan[REACH]
    places, direction, apart = row_at(plan[PLACES]), row_at(plan[DIRECTION]), stride // (1 + nodes)
    share = (1 + nodes) * -(-size // TILE) * TILE / size
    normals, moved, spare = np.empty(TILE), np.empty(TILE), np.empty(2 * TILE)
    for start in range(0, size, TILE):
        tile = advance(state, start // TILE * stride)
        weights = advance(tile, drawn * TILE)
        z, masses = advance(weights, TILE), advance(weights, 2 * TILE)
        for lane in range(TILE):
            weight = weights[lane] if plan[IS_WEIGHTED] else 1.0
            masses[lane] = share * weight if start + lane < size else 0.0
        # Lanes that only fill the tile now count as particles without weight, and must be finite.
        for lane in range(size - start, TILE):
            z[lane] = 0.0
            for row in range(drawn):
                tile[row * TILE + lane] = (lane + 0.5) / TILE
        for row in range(drawn):
            own, factor = advance(tile, row * TILE), direction[row]
            if factor:
                norminv_tile(own, row_of(normals))
            for node in range(nodes):
                if factor and reach:
                    for lane in range(TILE):
                        moved[lane] = normals[lane] + factor * (reach * places[node] - z[lane])
                    normals_to_uniforms(moved, spare)
                elif factor:
                    for lane in range(TILE):
                        moved[lane] = 0.5 + 0.5 * places[node]
                source = row_of(moved) if factor else own
                copy_lanes(source, advance(own, (1 + node) * apart), TILE)
    return call_model(
        _START, state, stride, size, groups, scratch, plan, 0.0, 0.0, stop, stop, stop
    )


@kernel
def step_copies(
    state: Row,
    stride: int,
    size: int,
    groups: int,
    scratch: Row,
    plan: Row,
    t: float,
    dt: float,
    before: Row,
    after: Row,
    stop: Row,
) -> int:
    nodes, motions, reach = int(plan[NODES]), int(plan[MOTIONS]), plan[REACH]
    places, shifts, lanes = row_at(plan[PLACES]), row_at(plan[SHIFTS]), -(-size // TILE) * TILE
    increments, z_row = row_at(plan[INCREMENTS]), (int(plan[DRAWN]) + 1) * TILE
    first, last = int(scratch[FROM_NODE]) * motions, int(scratch[TO_NODE]) * motions
    # A staggered scheme may catch up next, which takes no noise.
    scratch[FROM_NODE] = scratch[TO_NODE]
    for motion in range(motions):
        shift = shifts[last + motion] - shifts[first + motion]
        for start in range(0, size, TILE):
            at = motion * lanes + start
            own, z = (
                advance(increments, at * (1 + nodes)),
                advance(state, start // TILE * stride + z_row),
            )
            for lane in range(TILE):
                own[lane] = after[at + lane] - before[at + lane] if start + lane < size else 0.0
            for node in range(nodes):
                copy, place = advance(own, (1 + node) * TILE), reach * places[node]
                for lane in range(TILE):
                    copy[lane] = own[lane] + shift * (place - z[lane])
    zeros = row_at(plan[ZEROS])
    return call_model(
        _STEP, state, stride, size, groups, scratch, plan, t, dt, zeros, increments, stop
    )
