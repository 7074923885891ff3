"""More components for a given generating vector, by CBC."""

from numpy.typing import ArrayLike

from ...support import limits
from ...support.arrays import Integers
from ...support.work import Work, in_slices
from ..builtin import BUILTIN_SIZES, bridge_weights
from .cbc import cbc, cbc_seconds

# The fewest and the most points that a vector was built for, if that is known.
BuiltFor = tuple[int, int] | None


def extension_work(
    vector: Integers, sizes: BuiltFor, dimension: int, weights: ArrayLike | None = None
) -> Work[Integers]:
    """Makes a vector of `dimension` components that begins with the given ones."""
    n = _most_points(vector, sizes)
    weights = bridge_weights(dimension) if weights is None else weights
    return in_slices(cbc)(
        n, dimension, weights, embedded_from=min(n, BUILTIN_SIZES[0]), start=vector
    )


def extension_seconds(vector: Integers, sizes: BuiltFor, dimension: int) -> float:
    """A deterministic estimate of the time that `extension_work` takes."""
    # The given components need no search, and cost about a fifth of a new one.
    components = max(0, dimension - vector.size) + vector.size // 5
    return cbc_seconds(_most_points(vector, sizes), components)


def _most_points(vector: Integers, sizes: BuiltFor) -> int:
    wanted = sizes[1] if sizes else max(2 * int(vector.max()), 2**16)
    return min(1 << max(1, (wanted - 1).bit_length()), limits.MAX_PARTICLES)
