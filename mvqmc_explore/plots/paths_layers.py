"""Layers made straight from arrays.

The Paths view has twenty layers and is redrawn under every slider. As HoloViews elements they
would cost more than the simulation they show.
"""

import numpy as np
from numpy.typing import ArrayLike

from .colours import faded, pack
from .scene import Layer
from .shapes import Kind


def lines(
    x: ArrayLike,
    y: ArrayLike,
    colour: str,
    *,
    label: str = "",
    alpha: float = 1,
    width: float = 2,
    dash: str = "solid",
) -> Layer:
    """One line, or one for each row."""
    x, y = (
        np.pad(np.atleast_2d(part).astype(float), ((0, 0), (0, 1)), constant_values=np.nan)
        for part in np.broadcast_arrays(x, y)
    )
    return _layer("lines", x.ravel()[:-1], y.ravel()[:-1], colour, alpha, label, width, dash)


def dots(
    x: ArrayLike, y: ArrayLike, colour: str, size: float, alpha: float = 1, marker: str = "circle"
) -> Layer:
    x, y = np.broadcast_arrays(x, y)
    return _layer("markers", x, y, colour, alpha, size=size, marker=marker)


def boxes(x: tuple, y: tuple, colour: str, label: str, alpha: float = 1) -> Layer:
    """Rectangles from x[0] to x[1], and from y[0] to y[1]."""
    return _layer("cells", np.column_stack(x), np.column_stack(y), colour, alpha, label)


def _layer(
    kind: Kind,
    x: np.ndarray,
    y: np.ndarray,
    colour: str,
    alpha: float,
    label: str = "",
    width: float = 1,
    dash: str = "solid",
    size: float = 6,
    marker: str = "circle",
) -> Layer:
    ink = faded(pack(colour), alpha)
    return Layer(
        kind=kind,
        label=label,
        x=x,
        y=y,
        fill=ink,
        stroke=ink if kind == "lines" else pack(None),
        width=width,
        dash=dash,
        size=np.array([size], float),
        marker=np.array([marker]),
        values=None,
        align="center",
        baseline="middle",
        in_legend=True,
    )
