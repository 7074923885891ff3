"""The mean of a smooth kernel over all pairs in O(P), by interpolation that checks itself.

The kernel is tabulated on m × m Chebyshev nodes across the particles. Their masses are moved to
the nodes, the sum is taken there, and a polynomial carries it back. Particles far from the rest are
summed pair by pair. Nothing is remembered between calls, so a replicate stays a pure function.
"""

import math
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats
from ...support.compilation import inlined, kernel
from .chebyshev import dot, is_resolved, moments_of, nodes_of, series_at
from .elementary import TILE
from .groups import place
from .intrinsics import Row, advance, call_program, row_of

NODE_COUNTS = (16, 24, 32, 48, 64, 96, 128, 192, 256, 384, 512, 768, 1024)
# Below these sizes the exact sum is about as quick, and a failed attempt would cost too much.
LEAST_PARTICLES = 512
PARTICLES_PER_NODE = 8
_PARTICLES_PER_OUTLIER = 32
_FEW_OUTLIERS = 8
# The bound on the last coefficients, as a share of the kernel's typical size. The error is their
# sum with all later ones, which stays below a hundred times this.
TAIL_TOLERANCE = 1e-12
_PROBE_SLACK = 20.0
# Where in the order of the particles the sum is also taken exactly.
_PROBES = (0.19, 0.5, 0.77)

# The entries of a plan. Its later rows hold the kernel's constants, with a lane for each system.
ADDRESS, STATE_ROWS, SCRATCH_ROWS, CONSTANTS, OWN_ROW, OTHER_ROW, MASS_ROW, RESULT_ROW = range(8)
# This entry is 0, unless the kernel has tables.
ROUGHNESS = 8


class _Evaluator(NamedTuple):
    """A kernel's program and its memory. Its rows are x, y, the value and the steepness."""

    address: int
    state: Floats
    scratch: Floats
    constants: Floats


@kernel
def _tabulate(
    evaluator: _Evaluator, outer: Floats, inner: Floats, inner_row: int, table: Floats
) -> float:
    """Fill `table` for all pairs, and return the greatest steepness: inf if a value is not finite.

    `inner` varies fastest. It is x if `inner_row` is 0, and y if that is 1.
    """
    address, state, scratch, constants = evaluator
    rows, spare = row_of(state), row_of(scratch)
    inners, outers = advance(rows, inner_row * TILE), advance(rows, (1 - inner_row) * TILE)
    steepest, line, offset = advance(rows, len(state) - TILE), 0, 0
    for lane in range(TILE):
        steepest[lane] = 0.0
    for start in range(0, len(table), TILE):
        count, filled = min(TILE, len(table) - start), 0
        while filled < count:
            length, fixed = min(count - filled, len(inner) - offset), outer[line]
            source = advance(row_of(inner), offset)
            for lane in range(length):
                inners[filled + lane] = source[lane]
            for lane in range(length):
                outers[filled + lane] = fixed
            filled, offset = filled + length, offset + length
            if offset == len(inner):
                line, offset = line + 1, 0
        arguments = (
            rows, len(state), count, np.int64(1), spare, row_of(constants), 0.0, 0.0,
            spare, spare, spare,
        )  # fmt: skip
        if not call_program(address, arguments):
            return math.inf
        target = advance(row_of(table), start)
        for lane in range(count):
            target[lane] = rows[2 * TILE + lane]
        for lane in range(count):
            steepest[lane] = max(steepest[lane], rows[3 * TILE + lane])
    steepness = 0.0
    for lane in range(TILE):
        steepness = max(steepness, steepest[lane])
    return steepness


@kernel
def _core(own: Floats, others: Floats, centre: float, outliers: int) -> tuple[float, float]:
    """A short interval about `centre` that leaves out at most so many particles."""
    low = high = centre
    radius = math.inf
    while radius > 0.0:
        least, most, outside = centre, centre, 0
        for particle in range(len(own)):
            left, right = min(own[particle], others[particle]), max(own[particle], others[particle])
            if max(centre - left, right - centre) > radius:
                outside += 1
            else:
                least, most = min(least, left), max(most, right)
        if outside > outliers:
            break
        low, high = least, most
        radius = 0.7 * max(high - centre, centre - low) if outliers else 0.0
    return low, high


@inlined
def nodes_for_steepness(steepness: float) -> float:
    """With fewer nodes than this, a narrow feature could hide between them."""
    return 4.0 * math.sqrt(steepness)


@kernel
def _resolved_table(
    evaluator: _Evaluator, low: float, high: float, most: int, tolerance: float
) -> tuple[Floats, Floats]:
    """The fewest nodes, up to `most`, that resolve the kernel, and its table; or no nodes."""
    steepness = 0.0
    for count in NODE_COUNTS:
        if count <= most and nodes_for_steepness(steepness) <= count:
            nodes, positions, table = nodes_of(count), np.empty(count), np.empty(count * count)
            for index in range(count):
                positions[index] = 0.5 * (low + high) + 0.5 * (high - low) * nodes[index]
            steepness = _tabulate(evaluator, positions, positions, np.int64(1), table)
            if nodes_for_steepness(steepness) <= count and is_resolved(table, count, tolerance):
                return nodes, table
    return np.empty(0), np.empty(0)


@kernel
def _interpolate(
    own: Floats,
    others: Floats,
    masses: Floats,
    low: float,
    high: float,
    nodes: Floats,
    table: Floats,
) -> Floats:
    """The sum over the particles from `low` to `high`, for the particles in that interval."""
    centre, scale = 0.5 * (low + high), 2.0 / (high - low) if high - low > 1e-300 else 0.0
    scaled, inside, count = np.empty(len(own)), np.empty(len(own)), len(nodes)
    for particle in range(len(own)):
        position = others[particle]
        scaled[particle] = (min(max(position, low), high) - centre) * scale
        inside[particle] = masses[particle] if (position >= low) & (position <= high) else 0.0
    at_nodes, sums = series_at(moments_of(scaled, inside, count), nodes), np.empty(count)
    for index in range(count):
        sums[index] = dot(table[index * count : (index + 1) * count], at_nodes)
    for particle in range(len(own)):
        scaled[particle] = (min(max(own[particle], low), high) - centre) * scale
    return series_at(moments_of(nodes, sums, count), scaled)


@kernel
def _median(three: Floats) -> float:
    return max(min(three[0], three[1]), min(max(three[0], three[1]), three[2]))


@kernel
def _system_sums(
    evaluator: _Evaluator, own: Floats, others: Floats, masses: Floats, roughness: float, stop: Row
) -> Floats:
    """Each particle's sum of mass·kernel, or nothing if interpolation cannot be trusted.

    The kernel is known only to a share `roughness` of its largest value.
    """
    particles, nothing = len(own), np.empty(0)
    line, exact, sizes, positions = np.empty(particles), np.empty(3), np.empty(3), np.empty(3)
    x_row, y_row, noise = np.int64(0), np.int64(1), 0.0
    for number, rank in enumerate(_PROBES):
        probe = int(rank * particles)
        if _tabulate(evaluator, own[probe : probe + 1], others, y_row, line) == math.inf:
            return nothing
        exact[number], positions[number] = dot(line, masses), others[probe]
        for particle in range(particles):
            line[particle] = math.copysign(line[particle], masses[particle])
        sizes[number] = dot(line, masses)
        for particle in range(particles if roughness else 0):
            noise = max(noise, roughness * abs(line[particle]))
    centre, size = _median(positions), _median(sizes)

    outliers, (low, high) = np.int64(0), _core(own, others, centre, np.int64(0))
    failed_width, nodes, table, tolerance = math.inf, nothing, nothing, 0.0
    while True:
        if high - low < 0.75 * failed_width:
            # In a tight cluster, the rounding of the positions is all that the coefficients show.
            rounding = 1e-15 * abs(centre) * size / max(high - low, 1e-300)
            tolerance = TAIL_TOLERANCE * size + noise + min(rounding, 1e-13)
            most = particles // PARTICLES_PER_NODE
            # Before a large table is spent on them, a few outliers get their turn.
            most = most if outliers else min(most, int(4 * math.sqrt(particles)))
            nodes, table = _resolved_table(evaluator, low, high, most, tolerance)
            if len(nodes):
                break
            if outliers or most == particles // PARTICLES_PER_NODE:
                failed_width = high - low
        outliers = 4 * outliers if outliers else np.int64(_FEW_OUTLIERS)
        if outliers * _PARTICLES_PER_OUTLIER > particles:
            return nothing
        low, high = _core(own, others, centre, outliers)

    sums = _interpolate(own, others, masses, low, high, nodes, table)
    for far in range(particles if outliers else 0):
        if not low <= others[far] <= high:
            if stop[0] or _tabulate(evaluator, others[far : far + 1], own, x_row, line) == math.inf:
                return nothing
            mass = masses[far]
            for particle in range(particles):
                sums[particle] += mass * line[particle]
    for far in range(particles if outliers else 0):
        if not low <= own[far] <= high:
            if stop[0] or _tabulate(evaluator, own[far : far + 1], others, y_row, line) == math.inf:
                return nothing
            sums[far] = dot(line, masses)
    for number, rank in enumerate(_PROBES):
        gap = abs(sums[int(rank * particles)] - exact[number])
        if not gap <= _PROBE_SLACK * (tolerance + TAIL_TOLERANCE * sizes[number]):
            return nothing
    return sums


@kernel
def smooth_mean(state: Row, stride: int, size: int, groups: int, plan: Row, stop: Row) -> int:
    """Write the kernel's mean into a row of the state. If that returns 0, the exact sum must."""
    particles = size // groups
    own, others, masses = np.empty(particles), np.empty(particles), np.empty(particles)
    evaluator = _Evaluator(
        int(plan[ADDRESS]),
        np.zeros((int(plan[STATE_ROWS]) + 1) * TILE),
        np.zeros(int(plan[SCRATCH_ROWS]) * TILE),
        np.zeros(int(plan[CONSTANTS]) + 1),
    )
    owns, weights = (
        advance(state, int(plan[OWN_ROW]) * TILE),
        advance(state, int(plan[MASS_ROW]) * TILE),
    )
    results, is_weighted = advance(state, int(plan[RESULT_ROW]) * TILE), plan[MASS_ROW] > 0
    partners, share = advance(state, int(plan[OTHER_ROW]) * TILE), 1.0 / particles
    for group in range(groups):
        for number in range(int(plan[CONSTANTS])):
            evaluator.constants[number] = plan[(1 + number) * TILE + group]
        for particle in range(particles):
            where = place(particle * groups + group, stride)
            own[particle], others[particle] = owns[where], partners[where]
            masses[particle] = share * weights[where] if is_weighted else share
        # Masses may have any size and sign, and the tolerances are meant for a total of one.
        total = 1e-300
        for particle in range(particles):
            total += abs(masses[particle])
        for particle in range(particles):
            masses[particle] /= total
        sums = _system_sums(evaluator, own, others, masses, plan[ROUGHNESS], stop)
        if not len(sums):
            return 0
        for particle in range(particles):
            results[place(particle * groups + group, stride)] = total * sums[particle]
    return 1
