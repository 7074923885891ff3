"""The built-in generating vector. Saved links and studies depend on it, so it never changes."""

from functools import cache
from pathlib import Path

import numpy as np

from ..support.arrays import Floats, Integers
from .components import as_components

BUILTIN_FILE = Path(__file__).with_name("builtin_vector.txt")
BUILTIN_SIZES = (2**3, 2**20)


def bridge_weights(dimension: int) -> Floats:
    """Product weights for paths made by the Brownian bridge: max(0.5/j², 0.05/j).

    The hat that coordinate j adds to the path has a mean square of order 1/j², and a squared
    height of order 1/j. The first ranks the leading coordinates. The second keeps the late ones
    heavy enough that a search does not give two of them the same component.
    """
    j = np.arange(1.0, dimension + 1)
    return 0.5 / (j * np.minimum(j, 10))


@cache
def builtin_vector() -> Integers:
    lines = BUILTIN_FILE.read_text(encoding="ascii").splitlines()
    return as_components(np.array([line for line in lines if "#" not in line], dtype=np.int64))
