"""Bounds on the star discrepancy in three or more dimensions, where the exact value is NP-hard."""

from functools import reduce

import numpy as np

from ...support.arrays import Floats

_GRID_NODES = 2**21
_SEARCH_WORK = 2**22  # coordinates of points visited, over all starts of one sweep
_MOST_STARTS = 32
_MOST_SWEEPS = 8


def grid_bound(points: Floats) -> tuple[float, list[Floats]]:
    """An upper bound, and the grid's corners with the most and the fewest points in their box.

    Any box lies between two boxes on the grid, which bound both its count and its volume.
    """
    count, dimension = points.shape
    cells = min(int(_GRID_NODES ** (1 / dimension)) - 1, 16 * count)
    if cells < 2:
        return 1.0, []
    edges = np.linspace(0, 1, cells + 1)
    nodes = np.minimum(np.searchsorted(edges, points, side="right"), cells)
    shape = (cells + 1,) * dimension
    flat = np.ravel_multi_index(tuple(nodes.T), shape)
    below = np.bincount(flat, minlength=(cells + 1) ** dimension).reshape(shape)
    for axis in range(dimension):
        np.cumsum(below, axis=axis, out=below)
    shares = below / count
    volumes = reduce(np.multiply.outer, [edges] * dimension)
    inner, outer = (slice(None, -1),) * dimension, (slice(1, None),) * dimension
    # Points on the cube's far faces are in no open box, but `below` counts them.
    on_far_faces = (points == 1).any(axis=1).mean()
    bound = max(
        (shares[outer] - volumes[inner]).max(),
        (volumes[outer] - shares[inner]).max() + on_far_faces,
    )
    excess = shares - volumes
    extremes = (excess.argmax(), excess.argmin())
    return min(1.0, float(bound)), [edges[list(np.unravel_index(k, shape))] for k in extremes]


def bad_corners(points: Floats, starts: list[Floats]) -> list[tuple[Floats, bool]]:
    """Corners of closed and open boxes that no move of a single face makes worse."""
    dimension = points.shape[1]
    extra = min(_MOST_STARTS, _SEARCH_WORK // (points.size + 1000 * dimension))
    random = np.random.default_rng(0).random((extra, dimension)) ** (2 / dimension)
    return [
        (_climb(points, start.copy(), closed), closed)
        for start in [np.ones(dimension), *starts, *random]
        for closed in (True, False)
    ]


def best_edge(values: Floats, count: int, area: float, closed: bool) -> float:
    """Where to put one face of a box whose other faces span `area` and hold `values`."""
    edges = np.append(np.sort(values), 1.0)
    before = np.arange(edges.size)
    if closed:
        excess = np.minimum(before + 1, values.size) / count - area * edges
    else:
        excess = area * edges - before / count
    return float(edges[excess.argmax()])


def _climb(points: Floats, corner: Floats, closed: bool) -> Floats:
    beyond = np.greater if closed else np.greater_equal
    faces_crossed = beyond(points, corner).sum(axis=1)
    for _ in range(_MOST_SWEEPS):
        before = corner.copy()
        for axis, column in enumerate(points.T):
            faces_crossed -= beyond(column, corner[axis])
            corner[axis] = 1.0
            corner[axis] = best_edge(column[faces_crossed == 0], len(points), corner.prod(), closed)
            faces_crossed += beyond(column, corner[axis])
        if np.array_equal(before, corner):
            break
    return corner
