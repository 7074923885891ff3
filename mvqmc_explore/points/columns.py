"""Randomised point sets, one coordinate at a time, in 64-bit fixed point.

The solver never holds a whole point set: it asks for each column when the path needs it.
Several replicates can share a column. Point p of replicate b of `batch` is then in lane
p·batch + b, and `batch` is a power of two.
"""

import functools
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..support.arrays import Bits, Floats
from ..support.compilation import inlined, kernel

RANDOM, LATTICE, TENT_LATTICE, SOBOL, HALTON, HALTON_HALVES, GIVEN, UNIFORMS = range(8)

_GOLDEN = np.uint64(0x9E3779B97F4A7C15)
_ONE = np.uint64(1)


class PointSource(NamedTuple):
    """What the kernel needs to make one point set. `table` has a row for each coordinate:

    RANDOM: nothing. LATTICE, TENT_LATTICE: the component z, as z/P mod 1 in fixed point, and
    then, if any coordinate is widened, the spread as float bits.
    SOBOL: the direction numbers. HALTON: the base; HALTON_HALVES takes the points alternately
    from the first and the second half. GIVEN: the finished lanes, as float bits.
    UNIFORMS: the lanes of one batch after the other, as float bits and not yet made normal.
    """

    kind: int
    table: Bits

    @property
    def spreads(self) -> Floats:
        """The spread of each coordinate, up to the last that is widened."""
        if self.kind not in (LATTICE, TENT_LATTICE) or self.table.shape[1] == 1:
            return np.empty(0)
        spreads = self.table[:, 1].view(np.float64)
        return spreads[: np.flatnonzero(spreads > 1)[-1] + 1]


def lattice_source(
    components: NDArray[np.integer], particles: int, tent: bool, spreads: Sequence[float] = ()
) -> PointSource:
    """A rank-1 lattice with a power of two of points, and one component per coordinate."""
    residues = (np.asarray(components) % particles).astype(np.uint64)
    table = residues * np.uint64(2**64 // particles % 2**64)
    columns, padded = [table], np.ones(len(table))
    padded[: len(spreads)] = spreads[: len(table)]
    if (padded > 1).any():
        columns.append(padded.view(np.uint64))
    return PointSource(TENT_LATTICE if tent else LATTICE, np.column_stack(columns))


@functools.lru_cache(maxsize=1024)
def stream_key(seed: int, stream: int) -> np.uint64:
    """The root of all randomness of one series of replicates, such as a level."""
    return np.random.SeedSequence(seed, spawn_key=(stream,)).generate_state(1, np.uint64)[0]


@inlined
def random_bits(key: np.uint64, counter: int) -> np.uint64:
    """Output number `counter` of the SplitMix64 generator that starts at `key`."""
    return _mixed(key + (np.uint64(counter) + _ONE) * _GOLDEN)


@inlined
def _mixed(bits: np.uint64) -> np.uint64:
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def _inside_unit_interval(bits: np.uint64) -> float:
    """The middle of one of 2^52 cells: never 0 or 1, and 1 - u is exact."""
    between_one_and_two = np.uint64((bits >> np.uint64(12)) | np.uint64(0x3FF << 52))
    return between_one_and_two.view(np.float64) - (1.0 - 2.0**-53)


@inlined
def spread_of(kind: int, table: Bits, coordinate: int) -> float:
    if (kind == LATTICE or kind == TENT_LATTICE) and table.shape[1] == 2:  # noqa: SIM109
        return np.uint64(table[coordinate, 1]).view(np.float64)
    return 1.0


@inlined
def _tent(bits: np.uint64) -> np.uint64:
    return (bits << _ONE) ^ np.uint64(np.int64(bits) >> 63)


@inlined
def _scrambled_direction(direction: np.uint64, digits: int, matrix: Bits) -> np.uint64:
    scrambled = np.uint64(0)
    for digit in range(digits):
        scrambled ^= matrix[digit] * ((direction >> np.uint64(63 - digit)) & _ONE)
    return scrambled


@inlined
def _sobol(directions: Bits, key: np.uint64, matrix: Bits, bits: Bits, batch: int) -> None:
    """Matoušek's scramble: a random lower triangular matrix, then a digital shift."""
    digits = len(directions)
    for digit in range(digits):
        matrix[digit] = (random_bits(key, digit) | (_ONE << np.uint64(63))) >> np.uint64(digit)
    bits[0] = key
    for digit in range(digits):
        direction = _scrambled_direction(directions[digit], digits, matrix)
        lower, upper = bits, bits[batch << digit :]
        for point in range(1 << digit):
            lane = np.uint64(point * batch)
            upper[lane] = lower[lane] ^ direction


@inlined
def _halton(
    base: np.uint64, shift: np.uint64, bits: Bits, batch: int, particles: int, halves: bool
) -> None:
    bits[0] = shift
    radix = int(np.int64(base))
    period, digit_value = 1, ~np.uint64(0) // base
    while period < particles:
        for point in range(period, min(period * radix, particles)):
            earlier = bits[_place(point - period, particles, halves) * batch]
            bits[_place(point, particles, halves) * batch] = earlier + digit_value
        period, digit_value = period * radix, digit_value // base


@inlined
def _place(point: int, particles: int, halves: bool) -> int:
    """With `halves`, the first half of the points goes to the even places."""
    if not halves:
        return point
    return 2 * point if 2 * point < particles else 2 * point - particles + 1


@inlined
def _step_through(lanes: Bits, batch: int, step: np.uint64) -> None:
    """From point 0 of each replicate, add p·step for point p. Products would vectorise badly."""
    known = batch
    while known < len(lanes):
        later = lanes[known:]
        for lane in range(known):
            later[lane] = lanes[lane] + step
        known, step = 2 * known, step + step


@inlined
def _doublings(power_of_two: int) -> int:
    count = 0
    while 1 << count < power_of_two:
        count += 1
    return count


@inlined
def is_stepped(kind: int) -> bool:
    """A lattice and the generator's counter both move on by one step from point to point.

    So any part of their column can be made when it is needed, by `begin_column` and `fill_part`.
    """
    return kind in (RANDOM, LATTICE, TENT_LATTICE)


@inlined
def begin_column(
    kind: int, table: Bits, coordinate: int, batch: int, keys: Bits, work: Bits
) -> None:
    """Leave the column's first lanes in `work`, one for each key."""
    for lane in range(batch):
        work[lane] = random_bits(keys[lane], coordinate)
    _step_through(work[: len(keys)], batch, _GOLDEN if kind == RANDOM else table[coordinate, 0])


@inlined
def fill_part(
    kind: int, table: Bits, coordinate: int, batch: int, work: Bits, start: int, part: Floats
) -> None:
    """Write the lanes from `start` on. That is a multiple of their number, at most the keys'."""
    point, first = np.uint64(start >> _doublings(batch)), work[start & (batch - 1) :]
    if kind == RANDOM:
        for lane in range(len(part)):
            part[lane] = _inside_unit_interval(_mixed(first[lane] + (point + _ONE) * _GOLDEN))
        return
    is_folded = kind == TENT_LATTICE and spread_of(kind, table, coordinate) == 1.0
    offset = point * table[coordinate, 0]
    for lane in range(len(part)):
        shifted = first[lane] + offset
        part[lane] = _inside_unit_interval(_tent(shifted) if is_folded else shifted)


@kernel
def fill_column(
    kind: int,
    table: Bits,
    coordinate: int,
    particles: int,
    batch: int,
    keys: Bits,
    work: Bits,
    column: Floats,
) -> None:
    """Write one coordinate of every point into `column`.

    `keys` holds the key of each lane's replicate, for a power of two of lanes that divides the
    length of `column`. `work` is as long, and 64 or more. Lanes past the last point hold
    filler. A coordinate with a spread is not folded, and is left for the caller to widen.
    It must not allocate, since inlined functions call it.
    """
    if is_stepped(kind):
        begin_column(kind, table, coordinate, batch, keys, work)
        for start in range(0, len(column), len(keys)):
            fill_part(kind, table, coordinate, batch, work, start, column[start:][: len(keys)])
        return

    bits = column.view(np.uint64)
    if kind == GIVEN:
        for lane in range(particles * batch):
            bits[lane] = table[coordinate, lane]
        return
    if kind == UNIFORMS:
        # The first key is where the batch starts. Coordinates that nothing feels have no row.
        known = particles * batch if coordinate < len(table) else 0
        given, filler = table[min(coordinate, len(table) - 1), np.int64(keys[0]) :], column[known:]
        for lane in range(known):
            bits[lane] = given[lane]
        for lane in range(len(filler)):
            filler[lane] = 0.5
        return
    for lane in range(batch):
        shift = random_bits(keys[lane], coordinate)
        if kind == SOBOL:
            _sobol(table[coordinate], shift, work, bits[lane:], batch)
        else:
            halves = kind == HALTON_HALVES
            _halton(table[coordinate, 0], shift, bits[lane:], batch, particles, halves)
    for lane in range(len(column)):
        column[lane] = _inside_unit_interval(np.uint64(np.float64(column[lane]).view(np.uint64)))


@inlined
def fill_keys(key: np.uint64, first: int, count: int, batch: int, keys: Bits) -> None:
    """The key of each lane. A batch with fewer than `batch` replicates repeats its last."""
    for lane in range(len(keys)):
        keys[lane] = random_bits(key, first + min(lane & (batch - 1), count - 1))


@kernel
def all_columns(
    kind: int,
    table: Bits,
    key: np.uint64,
    first: int,
    count: int,
    particles: int,
    batch: int,
) -> Floats:
    """The points of `count` ≤ `batch` replicates, as an array (dimension, particles·batch)."""
    lanes = particles * batch
    width = max(batch, 64)
    keys, work = np.empty(width, np.uint64), np.empty(width, np.uint64)
    fill_keys(key, first, count, batch, keys)
    column = np.zeros(-(-lanes // width) * width)
    columns = np.empty((len(table), lanes))
    for coordinate in range(len(table)):
        fill_column(kind, table, coordinate, particles, batch, keys, work, column)
        for lane in range(lanes):
            columns[coordinate, lane] = column[lane]
    return columns
