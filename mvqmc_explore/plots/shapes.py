"""The geometry of a HoloViews element, as one of five kinds of shape."""

from typing import Literal

import numpy as np
from numpy.typing import NDArray

from .style import hv

Kind = Literal["cells", "areas", "lines", "markers", "texts"]
# From the back of a plot to its front.
KINDS: tuple[Kind, ...] = ("cells", "areas", "lines", "markers", "texts")

Shape = tuple[Kind, NDArray, NDArray]


def shape_of(element: hv.Element) -> Shape:
    """The kind of shape, and its x and y.

    Markers and texts have one x and y each. Cells have two, for opposite corners, in arrays of
    shape (n, 2). Lines and areas are lists of vertices in which NaN parts one from the next.
    An infinite coordinate reaches the edge of the plot.
    """
    across = np.array([-np.inf, np.inf])
    if isinstance(element, hv.HLine):
        return "lines", across, np.full(2, float(element.data))
    if isinstance(element, hv.VLine):
        return "lines", np.full(2, float(element.data)), across
    if isinstance(element, hv.HSpan):
        return "cells", across[None], np.array([element.data], float)
    if isinstance(element, hv.VSpan):
        return "cells", np.array([element.data], float), across[None]
    if isinstance(element, hv.Text):
        return "texts", np.array([element.x], float), np.array([element.y], float)
    if isinstance(element, hv.Path):
        return ("areas" if isinstance(element, hv.Polygons) else "lines"), *_joined(_paths(element))

    def column(index: int) -> NDArray:
        return np.asarray(element.dimension_values(index), dtype=float)

    if isinstance(element, hv.Histogram):
        edges, heights = np.asarray(element.edges, float), column(1)
        return "cells", np.c_[edges[:-1], edges[1:]], np.c_[np.zeros_like(heights), heights]
    x, y = column(0), column(1)
    if isinstance(element, hv.ErrorBars):
        below = column(2)
        above = column(3) if len(element.vdims) > 2 else below
        if isinstance(element, hv.Spread):
            return "areas", *_band(x, y - below, y + above)
        if element.horizontal:
            return "lines", _strokes(x - below, x + above), _strokes(y, y)
        return "lines", _strokes(x, x), _strokes(y - below, y + above)
    if isinstance(element, hv.Area):
        return "areas", *_band(x, column(2) if len(element.vdims) > 1 else np.zeros_like(y), y)
    if isinstance(element, hv.Curve):
        return "lines", x, y
    if isinstance(element, hv.Segments):
        return "lines", _strokes(x, column(2)), _strokes(y, column(3))
    if isinstance(element, hv.Rectangles):
        return "cells", np.c_[x, column(2)], np.c_[y, column(3)]
    if isinstance(element, hv.HeatMap | hv.Image | hv.QuadMesh):
        return "cells", _around(x), _around(y)
    if isinstance(element, hv.Labels):
        return "texts", x, y
    if isinstance(element, hv.Scatter | hv.Points):
        return "markers", x, y
    raise TypeError(f"hv.{type(element).__name__} has no shape here: add it to shape_of.")


def pieces(x: NDArray, y: NDArray) -> list[slice]:
    """The runs of vertices between the gaps."""
    edges = np.flatnonzero(np.diff(np.r_[False, ~(np.isnan(x) | np.isnan(y)), False]))
    return [slice(start, stop) for start, stop in edges.reshape(-1, 2)]


def _strokes(starts: NDArray, ends: NDArray) -> NDArray:
    return np.c_[starts, ends, np.full(len(starts), np.nan)].ravel()


def _band(x: NDArray, one: NDArray, other: NDArray) -> tuple[NDArray, NDArray]:
    runs = pieces(x, one + other)
    xs = [np.r_[x[run], x[run][::-1], np.nan] for run in runs]
    ys = [np.r_[one[run], other[run][::-1], np.nan] for run in runs]
    return np.concatenate([[], *xs])[:-1], np.concatenate([[], *ys])[:-1]


def vertex_counts(element: hv.Element) -> NDArray:
    """How many vertices each path or segment of an element has, with the gap that follows it."""
    if isinstance(element, hv.Path):
        return np.array([len(path) + 1 for path in _paths(element)], int)
    return np.full(len(element), 3)


def _paths(element: hv.Path) -> list[NDArray]:
    # HoloViews wraps each path in a data set of its own to read it, which plain data can skip.
    x, y = (dimension.name for dimension in element.kdims)
    if isinstance(element.data, np.ndarray):
        return [element.data]
    if all(isinstance(path, np.ndarray) for path in element.data):
        return [path[:, :2] for path in element.data]
    if all(isinstance(path, dict) and x in path and y in path for path in element.data):
        return [np.column_stack(np.broadcast_arrays(path[x], path[y])) for path in element.data]
    return element.split(datatype="array", dimensions=element.kdims)


def _joined(paths: list[NDArray]) -> tuple[NDArray, NDArray]:
    gap = np.full((1, 2), np.nan)
    vertices = np.concatenate([np.empty((0, 2)), *(part for path in paths for part in (path, gap))])
    return vertices[:, 0], vertices[:, 1]


def _around(centres: NDArray) -> NDArray:
    """The edges of grid cells, which meet halfway between their centres."""
    grid, places = np.unique(centres, return_inverse=True)
    if len(grid) < 2:
        return np.c_[centres - 0.5, centres + 0.5]
    halfway = (grid[1:] + grid[:-1]) / 2
    edges = np.r_[2 * grid[0] - halfway[0], halfway, 2 * grid[-1] - halfway[-1]]
    return np.c_[edges[places], edges[places + 1]]
