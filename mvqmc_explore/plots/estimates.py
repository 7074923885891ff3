"""Estimates side by side with their 95 % bars, against the true value."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..estimators.fine_run import FINE_RUN
from ..estimators.intervals import with_bar
from ..estimators.statistics import with_error
from ..support.arrays import Floats
from ..truth.value import Reference
from .layers import axes_of, band, dots, frame, line
from .style import GUIDE_COLOUR, colours_for, distinct, hv

_MOST_DOTS = 256


class Bar(NamedTuple):
    """A value with half the width of its bar, and any replicates that it is the mean of."""

    label: str
    value: float
    reach: float
    samples: Floats | None = None


def truth_name(truth: Reference, otherwise: str = "the truth") -> str:
    """A run of particles must not pass for the truth."""
    return FINE_RUN if truth.method == FINE_RUN else otherwise


def sure_digits(truth: Reference) -> str:
    if truth.method == FINE_RUN or not truth.converged:
        return with_error(truth.value, truth.error)
    if abs(truth.value) <= truth.error:
        return "0"
    sure = np.log10(abs(truth.value) / max(truth.error, 1e-300))
    return f"{truth.value:.{int(np.clip(sure + 1, 1, 6))}g}"


def error_bar(place: float, value: float, reach: float, cap: float) -> tuple[Floats, Floats]:
    """The x and y of an upright bar with a cap at each end, as three lines."""
    x = place + cap * np.array([[0, 0], [-1, 1], [-1, 1]])
    return x, value + reach * np.array([[-1, 1], [-1, -1], [1, 1]])


def estimates_plot(
    bars: Sequence[Bar],
    truths: Sequence[Reference] = (),
    colours: Sequence[str] = (),
    title: str = "",
) -> hv.Overlay:
    """A column for each estimate, and a line across for each true value."""
    axes = axes_of(("place", "points"), ("value", "mean of g" + ", with its 95 % bar" * bool(bars)))
    labels = distinct([bar.label for bar in bars])
    layers = []
    for place, (bar, label, colour) in enumerate(
        zip(bars, labels, colours or colours_for(labels), strict=True)
    ):
        at = float(place)
        if bar.samples is not None:
            runs, at = bar.samples[:_MOST_DOTS], place + 0.2
            # Multiples of the golden ratio spread the dots evenly, and keep each in its place.
            x = place - 0.3 + 0.3 * (np.arange(len(runs)) * 0.618034 % 1)
            layers.append(dots(axes, x, runs, colour, size=5, alpha=0.55))
        numbers = with_bar(bar.value, bar.reach).replace(" ", "\N{NO-BREAK SPACE}")
        layers += [
            line(axes, *error_bar(at, bar.value, bar.reach, 0.08), colour),
            dots(axes, at, bar.value, colour, f"{label}: {numbers}"),
        ]
    ends = (-0.6, max(len(bars), 1) - 0.4)
    for truth in truths:
        label = f"{truth_name(truth, 'true value')} {sure_digits(truth)}"
        if truth.method == FINE_RUN:
            low, high = truth.value - truth.error, truth.value + truth.error
            layers.append(band(axes, ends, low, high, GUIDE_COLOUR, label))
        layers.append(line(axes, ends, truth.value, GUIDE_COLOUR, label, width=1.5, dash="dashed"))
    heights = np.concatenate([layer.dimension_values(v) for layer in layers for v in layer.vdims])
    low, high = np.nanmin(heights), np.nanmax(heights)
    margin = max(0.06 * (high - low), 1e-12 * abs(high)) if high > low else abs(high) / 20 or 1
    # The legend has the full names.
    names = [label.partition(", ")[0] for label in labels] or [""]
    names = [name if len(name) <= 14 else f"{name[:13]}…" for name in names]
    limits = {"xlim": ends, "ylim": (low - margin, high + margin)}
    return frame(layers, title, xticks=list(enumerate(names)), **limits)
