"""More components for a given generating vector, by CBC."""

from collections.abc import Iterator

from numpy.typing import ArrayLike

from ...support import limits
from ...support.arrays import Integers
from ..builtin import BUILTIN_SIZES, bridge_weights
from .cbc import Construction, cbc_seconds, stream_cbc

# The fewest and the most points that a vector was built for, if that is known.
BuiltFor = tuple[int, int] | None


def stream_extension(
    vector: Integers, sizes: BuiltFor, dimension: int, weights: ArrayLike | None = None
) -> Iterator[Construction]:
    """Ever longer vectors that keep the given components, up to `dimension`."""
    n = _most_points(vector, sizes)
    weights = bridge_weights(dimension) if weights is None else weights
    return stream_cbc(n, dimension, weights, embedded_from=min(n, BUILTIN_SIZES[0]), start=vector)


def extension_seconds(vector: Integers, sizes: BuiltFor, dimension: int) -> float:
    """A deterministic estimate of the time that `stream_extension` takes."""
    # The given components need no search, and cost about a fifth of a new one.
    components = max(0, dimension - vector.size) + vector.size // 5
    return cbc_seconds(_most_points(vector, sizes), components)


def _most_points(vector: Integers, sizes: BuiltFor) -> int:
    wanted = sizes[1] if sizes else max(2 * int(vector.max()), 2**16)
    return min(1 << max(1, (wanted - 1).bit_length()), limits.MAX_PARTICLES)
