"""Sums over the particles of each system in a state.

A state is a run of tiles, `stride` apart, each with a row of TILE lanes per variable. The first
`size` lanes are in use. They hold `groups` particle systems, interleaved: lane i belongs to system
i mod groups. `groups` divides TILE, so small systems fill vectors as well as large ones do.
"""

import numpy as np

from ...support.arrays import Integers
from ...support.compilation import inlined, kernel
from .elementary import TILE
from .intrinsics import Row, advance
from .ranking import stable_order


@kernel
def fill_tile(row: Row, value: float) -> None:
    for lane in range(TILE):
        row[lane] = value


@kernel
def sums_to_means(sums: Row, means: Row, size: int, groups: int) -> None:
    """Use up the sums down each lane of a state, for the mean of each lane's system."""
    width = TILE
    while width > groups:
        width //= 2
        upper = advance(sums, width)
        for lane in range(width):
            sums[lane] += upper[lane]
    for lane in range(groups):
        means[lane] = sums[lane] / (size // groups)
    if groups == 1:
        fill_tile(means, means[0])
        return
    while width < TILE:
        upper = advance(means, width)
        for lane in range(width):
            upper[lane] = means[lane]
        width *= 2


@kernel
def open_ring(row: Row, ring: Row) -> None:
    """A ring is a row twice over, so that each rotation of it lies in one piece."""
    for lane in range(TILE):
        ring[lane] = ring[TILE + lane] = row[lane]


@kernel
def clear_ring(ring: Row) -> None:
    for lane in range(2 * TILE):
        ring[lane] = 0.0


@kernel
def close_ring(ring: Row, sign: float, row: Row) -> None:
    for lane in range(TILE):
        row[lane] += sign * (ring[lane] + ring[TILE + lane])


@inlined
def place(lane: int, stride: int) -> int:
    """Where a lane lies, counted from the start of its variable's first row."""
    return lane // TILE * stride + lane % TILE


@kernel
def sort_systems(positions: Row, stride: int, size: int, groups: int) -> Integers:
    """The places of each system's particles, from left to right."""
    particles = size // groups
    places = np.empty((groups, particles), np.int64)
    values = np.empty(particles)
    for group in range(groups):
        for particle in range(particles):
            values[particle] = positions[place(particle * groups + group, stride)]
        order = stable_order(values)
        for rank in range(particles):
            places[group, rank] = place(order[rank] * groups + group, stride)
    return places


@kernel
def means_below(places: Integers, positions: Row, values: Row, inclusive: bool) -> None:
    """Replace each value by the mean of [y < x]·value(y), or of [y ≤ x]·value(y)."""
    groups, particles = places.shape
    for group in range(groups):
        order = places[group]
        below, first = 0.0, 0
        while first < particles:
            tied, end = values[order[first]], first + 1
            while end < particles and positions[order[end]] == positions[order[first]]:
                tied += values[order[end]]
                end += 1
            for rank in range(first, end):
                values[order[rank]] = (below + tied if inclusive else below) / particles
            below, first = below + tied, end


@kernel
def means_below_at(
    places: Integers, positions: Row, values: Row, queries: Row, inclusive: bool
) -> None:
    """As `means_below`, with each particle's query in the place of its x."""
    groups, particles = places.shape
    ranked, sums = np.empty(particles), np.zeros(particles + 1)
    for group in range(groups):
        order = places[group]
        for rank in range(particles):
            ranked[rank] = positions[order[rank]]
            sums[rank + 1] = sums[rank] + values[order[rank]]
        for rank in range(particles):
            query, low, high = queries[order[rank]], 0, particles
            while low < high:
                middle = (low + high) // 2
                if ranked[middle] < query or (inclusive and ranked[middle] == query):
                    low = middle + 1
                else:
                    high = middle
            values[order[rank]] = sums[low] / particles
