"""Sample a Python function until a cubic spline through the samples follows it."""

import math
from collections.abc import Callable
from numbers import Real
from typing import Any

import numpy as np

from ..support.arrays import Floats
from ..support.limits import MAX_DATA_VALUES

# The largest error at the probes, as a share of the largest value.
_ACCURACY = 5e-11
# Equal spacing is the quickest to look up, so all pieces are halved while they are this few.
_FIRST_PIECES, _MOST_EQUAL_PIECES = 512, 2**14
# A wave that fits the knots and their midpoints does not also fit this place within a piece.
_OFF_BEAT = 0.381966
_NARROWEST = 1e-14


def sampled(function: Callable[..., Any], low: float, high: float) -> tuple[Floats, Floats]:
    from scipy.interpolate import CubicSpline  # slow to import

    if not callable(function):
        raise ValueError(f"Table.of needs a Python function first, not {function!r:.60}.")
    if not (isinstance(low, Real) and isinstance(high, Real) and 0 < high - low < math.inf):
        raise ValueError(f"Table.of needs finite low < high, not {low!r:.30} and {high!r:.30}.")
    x = np.unique(np.linspace(low, high, _FIRST_PIECES + 1))
    y = _values(function, x)
    while True:
        widths = np.diff(x)
        probes = x[:-1] + np.array([[0.5], [_OFF_BEAT]]) * widths
        found = _values(function, probes.ravel()).reshape(probes.shape)
        errors = np.abs(CubicSpline(x, y)(probes) - found).max(axis=0)
        is_off = errors > _ACCURACY * np.abs(y).max()
        if not is_off.any():
            return x, y
        worst = probes[0, errors.argmax()]
        if widths[is_off].min() < _NARROWEST * max(abs(low), abs(high)):
            raise ValueError(
                f"The function jumps or is infinitely steep near {worst:.6g}, so no spline can "
                'follow it. End the range before that, or use mv.Table(x, y, kind="step").'
            )
        halved = np.flatnonzero(is_off | (len(widths) < _MOST_EQUAL_PIECES))
        if len(x) + len(halved) > MAX_DATA_VALUES:
            raise ValueError(
                f"With {len(x):,} samples the table is still off by {errors.max():.1g} near "
                f"{worst:.6g}. If the function is noisy, sample it yourself for mv.Table(x, y)."
            )
        x, y = (np.insert(a, halved + 1, new[0, halved]) for a, new in ((x, probes), (y, found)))


def _values(function: Callable[..., Any], x: Floats) -> Floats:
    with np.errstate(all="ignore"):
        try:
            y = np.asarray(function(x.copy()))
        except Exception:  # It may be written for single numbers. If not, it fails again below.
            y = np.empty(0)
        if y.shape != x.shape or y.dtype.kind not in "biuf":
            y = np.array([_value(function, at) for at in x.tolist()])
    for at in np.flatnonzero(~np.isfinite(y))[:1]:
        raise ValueError(f"The function is {y[at]} at {x[at]:.12g}, and a table must be finite.")
    return y.astype(float)


def _value(function: Callable[..., Any], at: float) -> float:
    try:
        value = np.asarray(function(at))
    except Exception as error:
        raise ValueError(f"The function fails at {at:.12g}: {error!r:.200}") from error
    if value.size != 1 or value.dtype.kind not in "biuf":
        raise ValueError(f"The function must give one real number, not {value!r:.60} at {at:.12g}.")
    return float(value.item())
