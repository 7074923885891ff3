"""Lattices whose vector is built, or made longer, by CBC."""

from collections.abc import Iterator
from dataclasses import dataclass

from numpy.typing import ArrayLike

from ...support import limits
from ..builtin import BUILTIN_SIZES, bridge_weights
from .cbc import cbc_seconds, stream_cbc
from ..lattice import Lattice


@dataclass(frozen=True)
class LatticeSoFar:
    lattice: Lattice
    progress: float


def stream_extension(
    lattice: Lattice, dimension: int, weights: ArrayLike | None = None
) -> Iterator[LatticeSoFar]:
    """Ever longer lattices that keep the given components, up to `dimension`."""
    dimension = limits.whole_number("dimension", dimension, 1, limits.MAX_DIMENSION)
    if dimension <= lattice.vector.size:
        return iter([LatticeSoFar(lattice, 1.0)])
    n = _extension_size(lattice)
    steps = stream_cbc(
        n,
        dimension,
        bridge_weights(dimension) if weights is None else weights,
        embedded_from=min(n, BUILTIN_SIZES[0]),
        start=lattice.vector,
    )
    origin = lattice.origin and lattice.origin.removesuffix(" + CBC") + " + CBC"
    return (
        LatticeSoFar(
            lattice.replace(vector=step.vector, sizes=lattice.sizes, origin=origin), step.progress
        )
        for step in steps
    )


def extension_seconds(lattice: Lattice, dimension: int) -> float:
    """A deterministic estimate of the time that `stream_extension` takes."""
    kept = lattice.vector.size  # these cost no transform
    return cbc_seconds(_extension_size(lattice), max(0, dimension - kept) + kept // 5)


def _extension_size(lattice: Lattice) -> int:
    """The most points that new components serve: what the vector was built for, if known."""
    wanted = lattice.sizes[1] if lattice.sizes else max(2 * int(lattice.vector.max()), 2**16)
    return min(1 << max(1, (wanted - 1).bit_length()), limits.MAX_PARTICLES)
