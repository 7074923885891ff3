"""Single measurements on points. Each is cached, so that a slider recomputes only its own."""

import math
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from ...points.builtin import bridge_weights
from ...points.columns import fill_column, fill_keys, stream_key
from ...points.lattice import Lattice
from ...points.own import Points
from ...points.quality.discrepancy import discrepancy
from ...points.quality.merit import iid_merit, p2_kernel, p2_merit
from ...points.sampler import Sampler, refuse_overrides
from ...support.arrays import Bits, Floats
from ...support.compilation import kernel

# The merit of points that are no lattice sums over all pairs of them, which limits their number.
MOST_PAIRED_POINTS = 1024
_BLOCK = 2**15


@dataclass(frozen=True)
class Keyed:
    """A sampler that can be the key of a cache."""

    key: str
    sampler: Sampler = field(compare=False)

    @classmethod
    def of(cls, sampler: Sampler) -> "Keyed":
        refuse_overrides(sampler)
        return cls(sampler.key(), sampler.replace())


def some_columns(
    sampler: Sampler, particles: int, coordinates: tuple[int, ...], seed: int, replicate: int = 0
) -> Floats:
    """These columns of `sampler.points`, with the multilevel halves as even and odd rows."""
    if isinstance(sampler, Points):
        sizes = range(replicate, replicate + 1), particles, max(coordinates) + 1
        return sampler.table(stream_key(seed, 0), *sizes, split=particles % 2 == 0)[
            [*coordinates]
        ].T
    source = sampler.source if particles % 2 else sampler.split_source
    kind, table = source(particles, max(coordinates) + 1)
    key = stream_key(seed, 0)
    return _columns(kind, table, key, replicate, particles, np.array(coordinates)).T


@kernel
def _columns(
    kind: int, table: Bits, key: np.uint64, replicate: int, particles: int, wanted: NDArray[np.intp]
) -> Floats:
    keys, work = np.empty(64, np.uint64), np.empty(128, np.uint64)
    one = np.int64(1)  # a literal would compile the callees a second time
    fill_keys(key, replicate, one, one, keys)
    columns = np.zeros((len(wanted), -(-particles // 64) * 64))
    for place in range(len(wanted)):
        fill_column(kind, table, wanted[place], particles, one, keys, work, columns[place])
    return columns[:, :particles]


def shifted_pair(
    sampler: Sampler, particles: int, pair: tuple[int, int], seed: int, shift: float, step: int
) -> Floats:
    """Two coordinates of the first replicate, moved by `shift` modulo 1 before any tent map.

    A lattice is taken as far as `step`: 1 is the bare lattice, 2 shifts it and 3 folds it.
    """
    if not isinstance(sampler, Lattice):
        return (some_columns(sampler, particles, pair, seed) + shift) % 1
    if step == 1:
        components = sampler.vector[list(pair)] % particles
        return np.outer(np.arange(particles), components) % particles / particles
    points = (some_columns(sampler.replace(tent=False), particles, pair, seed) + shift) % 1
    folded = np.array([step == 3 and is_folded(sampler, k) for k in pair])
    return np.where(folded, 1 - abs(2 * points - 1), points)


def is_folded(lattice: Lattice, coordinate: int) -> bool:
    """A widened coordinate skips the tent map."""
    return lattice.tent and max(lattice.spreads[coordinate : coordinate + 1], default=1) == 1


@lru_cache(maxsize=2048)
def star_discrepancy(
    points: Keyed, particles: int, pair: tuple[int, int], seed: int, replicate: int
) -> float:
    return discrepancy(some_columns(points.sampler, particles, pair, seed, replicate)).lower


@lru_cache(maxsize=256)
def merit(points: Keyed, particles: int, dimension: int, seed: int) -> float:
    """The P₂ merit with the bridge's weights; for other points, the same worst-case error."""
    gammas = bridge_weights(dimension)
    if isinstance(points.sampler, Lattice):
        return p2_merit(points.sampler.vector[:dimension], particles, gammas)
    blocks = _kernel_blocks(points.sampler, particles, tuple(range(dimension)), seed)
    return sum(share * (1 + gammas * values).prod(axis=1).mean() for share, values in blocks) - 1


@lru_cache(maxsize=64)
def pair_ratios(points: Keyed, particles: int, across: range, up: range, seed: int) -> Floats:
    """The merit of each pair of coordinates with unit weights, over that of i.i.d. points."""
    coordinates = (*across,) if across == up else (*across, *up)
    singles, products = np.zeros(len(coordinates)), np.zeros((len(up), len(across)))
    for share, values in _kernel_blocks(points.sampler, particles, coordinates, seed):
        singles += share * values.mean(axis=0)
        # Not a matrix product: BLAS would spin up threads of its own for every small block.
        sums = np.einsum("ki,kj->ij", values[:, -len(up) :], values[:, : len(across)])
        products += share / len(values) * sums
    merits = products + singles[: len(across)] + singles[-len(up) :, None]
    merits[np.equal.outer(up, across)] = math.nan
    return merits / iid_merit(particles, np.ones(2))


def _kernel_blocks(
    sampler: Sampler, particles: int, coordinates: tuple[int, ...], seed: int
) -> Iterator[tuple[float, Floats]]:
    """2π²B₂ of the differences between points, in blocks, each with its share of all pairs."""
    if isinstance(sampler, Lattice):  # the differences between its points are its points
        components = sampler.vector[list(coordinates)] % particles
        table = p2_kernel(np.arange(particles), particles)
        rows = _BLOCK // len(coordinates)
        for first in range(0, particles, rows):
            k = np.arange(first, min(first + rows, particles))
            yield k.size / particles, table[np.outer(k, components) & (particles - 1)]
        return
    points = some_columns(sampler, particles, coordinates, seed)
    for lag in range(particles // 2 + 1):
        gaps = np.abs(points - np.roll(points, lag, axis=0))
        copies = 1 if 2 * lag % particles == 0 else 2
        yield copies / particles, 2 * math.pi**2 * (gaps * (gaps - 1) + 1 / 6)
