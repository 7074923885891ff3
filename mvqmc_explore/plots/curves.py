"""Estimates along an axis, with their 95 % bands; and the means of observables over time."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from .layers import Axes, band, dots, line
from .style import hv

_MOST_MARKERS = 100
_LONGEST_FORMULA = 60


def mean_of(name: str, formula: str = "") -> str:
    """An observable in a title, by its formula and by its name if it has one."""
    shown = formula or name
    shown = shown if len(shown) <= _LONGEST_FORMULA else f"{shown[: _LONGEST_FORMULA - 1]}…"
    is_named = formula not in ("", name) and name.lower() != "mean"
    return f"{name}: mean of {shown}" if is_named else f"Mean of {shown}"


def derivative_of(subject: str, constant: str) -> str:
    """A title from `mean_of`, for its derivative in a constant if one is named."""
    if not constant:
        return subject
    is_unnamed = subject.startswith("Mean of ")
    return f"∂/∂{constant} of {f'the m{subject[1:]}' if is_unnamed else subject}"


def marked_line(axes: Axes, x: NDArray, y: NDArray, colour: str, label: str) -> list[hv.Element]:
    layers = [line(axes, x, y, colour, label, width=1.5)]
    if len(x) <= _MOST_MARKERS:
        layers.append(dots(axes, x, y, colour, label, size=6 if len(x) <= 24 else 4))
    return layers


def banded_line(
    axes: Axes, x: NDArray, heights: Sequence[NDArray], colour: str, label: str
) -> list[hv.Element]:
    """`heights` are the values and the ends of their band. A value that stands alone gets a bar."""
    value, low, high = heights
    known = np.r_[False, np.isfinite(low + high), False]
    alone = known[1:-1] & ~known[:-2] & ~known[2:]
    layers = [band(axes, x, low, high, colour, label)] if len(x) > 1 else []
    layers += marked_line(axes, x, value, colour, label)
    if alone.any():
        layers.append(line(axes, x[alone, None], np.c_[low, high][alone], colour))
    return layers
