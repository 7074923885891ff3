"""How smooth a table is, and where it jumps or bends."""

import functools
import math
from typing import NamedTuple

import numpy as np

from ..support.arrays import Floats
from ..support.limits import MAX_STEPS
from .table import Table

# A table stands for a smooth function if its pieces are within this share of its size from one.
NEARLY_SMOOTH = 1e-5
# No time grid has a node for more kinks than these. They are ignored if they are this slight.
_MOST_KINKS, _SLIGHT = MAX_STEPS // 8, 1e-7
# Where `Table.of` needs pieces below this share of the range, its function has a kink.
_CROWDED = 1e-7


class TableShape(NamedTuple):
    """It jumps or bends at the `breaks`. As shares of its largest value, `roughness` is how far it
    may be from a smooth function, and `curvature` is its largest second derivative."""

    breaks: Floats
    roughness: float
    curvature: float


@functools.lru_cache(maxsize=32)
def shape_of(table: Table) -> TableShape:
    x, y = table.x, table.y
    if table.kind == "step":
        return TableShape(x[1:][y[1:] != y[:-1]], math.inf, math.inf)
    size, widths = np.abs(y).max() or 1.0, np.diff(x)
    with np.errstate(all="ignore"):
        turns = np.abs(np.diff(np.diff(y) / widths)) / size
        curvature = float((2 * turns / (widths[1:] + widths[:-1])).max(initial=0.0))
        if table.kind == "linear":
            bends = turns * np.minimum(widths[1:], widths[:-1])
            roughness = float((turns * np.maximum(widths[1:], widths[:-1])).max(initial=0.0)) / 8
            breaks = x[1:-1][bends > 1e-14]
            breaks = breaks[:0] if len(breaks) > _MOST_KINKS and roughness < _SLIGHT else breaks
        else:
            roughness = _spline_roughness(table) / size
            breaks = x[1:-1] if roughness > NEARLY_SMOOTH else _crowded_places(x)
    ends = x[[0, -1]] if table.outside == "hold" else x[:0]
    return TableShape(np.union1d(breaks, ends), roughness, curvature)


def _spline_roughness(table: Table) -> float:
    """A spline is off by h⁴/384 times the fourth derivative, which shows in jumps of the third."""
    widths, third = np.diff(table.x), 6 * table.polynomials[3, :-1]
    errors = np.abs(np.diff(third)) * np.maximum(widths[1:], widths[:-1]) ** 3 / 384
    return float(errors.max(initial=0.0))


def _crowded_places(x: Floats) -> Floats:
    """The narrowest piece of each cluster of very narrow ones."""
    widths, least = np.diff(x), _CROWDED * (x[-1] - x[0])
    narrow = np.flatnonzero(widths < least)
    clusters = np.split(narrow, 1 + np.flatnonzero(np.diff(x[narrow]) > 100 * least))
    return np.array([x[each[widths[each].argmin()]] for each in clusters if len(each)])


def zigzag(breaks: Floats, at: Floats) -> Floats:
    """A continuous function that changes its sign at each of the breaks, and nowhere else."""
    passed = breaks.searchsorted(at, "right")
    before, after = breaks[np.maximum(passed - 1, 0)], breaks[np.minimum(passed, len(breaks) - 1)]
    return np.minimum(np.abs(at - before), np.abs(after - at)) * (1 - 2 * (passed & 1))
