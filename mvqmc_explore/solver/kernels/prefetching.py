"""Fetch a coming tile of a large state while the present one is worked on.

The processor does not foresee rows as short as a tile's. After a burst of requests it would wait
for them, so a loop runs in strips, and asks for a share of the tile before each.
"""

from ...support.compilation import kernel
from .intrinsics import Row, prefetch

# The lanes of a strip, and of a line of the cache.
STRIP, _LINE = 16, 8


@kernel
def prefetch_share(coming: Row, rows: int, strip: int) -> None:
    """All strips of a tile together ask for so many `rows` at `coming`."""
    for part in range(strip * rows, (strip + 1) * rows):
        for line in range(0, STRIP, _LINE):
            prefetch(coming, part * STRIP + line)
