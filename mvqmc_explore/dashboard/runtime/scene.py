"""A HoloViews plot reduced to arrays and colours, ready for the glyphs of a live plot.

It reads the elements and options that `plots.layers` makes, and no others.
`benchmarks/live_plot.py` compares this route with HoloViews' own.
"""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
from numpy.typing import NDArray

from ...plots.layers import options_of
from ...plots.style import QMC_COLOUR, hv
from .colours import Colours, ColourScale, pack

Kind = Literal["cells", "areas", "lines", "markers", "texts"]
# From the back of a plot to its front.
KINDS: tuple[Kind, ...] = ("cells", "areas", "lines", "markers", "texts")
_PADDING = 0.05


@dataclass(frozen=True)
class Layer:
    """One element. Only the cells of a heat map have a `fill` each.

    Markers and texts have one x and y each. Cells have two, for opposite corners, in arrays of
    shape (n, 2). Lines and areas are lists of vertices in which NaN parts one from the next.
    """

    kind: Kind
    label: str
    x: NDArray
    y: NDArray
    fill: Colours
    stroke: Colours
    width: float
    dash: str
    size: float
    marker: str
    # What a text says, or the number that a cell's colour stands for.
    values: NDArray | None = None
    align: str = ""
    baseline: str = ""


@dataclass(frozen=True)
class Axis:
    """An axis, with the ticks that were asked for, or None to leave them to Bokeh."""

    label: str
    log: bool
    start: float
    end: float
    ticks: tuple[tuple[float, str], ...] | None


@dataclass(frozen=True)
class Scene:
    """A whole plot. Its layers hold no coordinate that its axes could not show."""

    title: str
    x: Axis
    y: Axis
    layers: tuple[Layer, ...]
    scale: ColourScale | None
    square: bool

    def legend(self) -> dict[str, list[Layer]]:
        """The layers behind each entry of the legend."""
        entries: dict[str, list[Layer]] = {}
        for layer in self.layers:
            if layer.label:
                entries.setdefault(layer.label, []).append(layer)
        return entries


def scene_of(plot: hv.Element | hv.Overlay) -> Scene:
    """Read an element, or an overlay of them, with the options it was given for Bokeh."""
    elements = plot.values() if isinstance(plot, hv.Overlay) else [plot]
    options, layers, scale = options_of(plot), [], None
    for element in elements:
        own = options_of(element)
        layer = _layer(element, own)
        if isinstance(element, hv.QuadMesh):
            low, high = own["clim"]
            scale = ColourScale(own["clabel"], tuple(own["cmap"]), low, high, own["logz"])
            values = element.data[element.vdims[0].name].ravel()
            layer = replace(layer, values=values, fill=scale(values), stroke=np.zeros(1, np.uint32))
        layers.append(layer)
    across, up = (*elements[0].kdims, *elements[0].vdims)[:2]
    x, y = _axis("x", across.label, layers, options), _axis("y", up.label, layers, options)
    shown = tuple(replace(each, x=_shown(each.x, x), y=_shown(each.y, y)) for each in layers)
    title = options.get("title", "").format()
    return Scene(title, x, y, shown, scale, square=options.get("aspect") == "square")


def _layer(element: hv.Element, options: dict[str, Any]) -> Layer:
    kind, x, y = _shape(element)
    colour, alpha = (
        options.get("color", options.get("text_color", QMC_COLOUR)),
        options.get("alpha", 1),
    )
    layer = Layer(
        kind=kind,
        label=element.label,
        x=x,
        y=y,
        fill=pack(colour, alpha=options.get("fill_alpha", alpha)),
        stroke=pack(colour, alpha=options.get("line_alpha", alpha)),
        width=float(options.get("line_width", 1)),
        dash=options.get("line_dash", "solid"),
        size=options.get("size", 6),
        marker=options.get("marker", "circle"),
    )
    if kind != "texts":
        return layer
    words, pixels = np.array([element.text]), element.fontsize * 4 / 3
    return replace(layer, values=words, size=pixels, align=element.halign, baseline=element.valign)


def _shape(element: hv.Element) -> tuple[Kind, NDArray, NDArray]:
    kind = type(element)
    if kind is hv.Text:
        return "texts", np.array([element.x], float), np.array([element.y], float)
    if kind is hv.QuadMesh:
        across, up = (element.data[each.name] for each in element.kdims)
        x, y = np.c_[across[:-1], across[1:]], np.c_[up[:-1], up[1:]]
        return "cells", np.tile(x, (len(y), 1)), np.repeat(y, len(x), axis=0)
    if kind not in (hv.Curve, hv.Scatter, hv.Area, hv.Rectangles):
        raise TypeError(f"A live plot cannot draw hv.{kind.__name__}: use those of plots.layers.")
    names = (*element.kdims, *element.vdims)
    x, y, *more = (np.asarray(element.dimension_values(each), float) for each in names)
    if kind is hv.Rectangles:
        return "cells", np.c_[x, more[0]], np.c_[y, more[1]]
    if kind is hv.Area:
        return "areas", *_outlines(x, y, more[0])
    return "lines" if kind is hv.Curve else "markers", x, y


def _outlines(x: NDArray, high: NDArray, low: NDArray) -> tuple[NDArray, NDArray]:
    """There and back along each run of a band between its gaps."""
    ends = np.flatnonzero(np.diff(np.r_[False, ~np.isnan(x + high + low), False]))
    runs = [slice(start, stop) for start, stop in ends.reshape(-1, 2)]
    xs = [np.r_[x[run], x[run][::-1], np.nan] for run in runs]
    ys = [np.r_[low[run], high[run][::-1], np.nan] for run in runs]
    return np.concatenate([[], *xs])[:-1], np.concatenate([[], *ys])[:-1]


def _axis(name: str, label: str, layers: list[Layer], options: dict[str, Any]) -> Axis:
    log, ticks = bool(options.get(f"log{name}")), options.get(f"{name}ticks")
    start, end = options.get(f"{name}lim") or _span([getattr(each, name) for each in layers], log)
    named = ticks and tuple((float(place), words) for place, words in ticks)
    return Axis(label, log, float(start), float(end), named)


def _span(columns: list[NDArray], log: bool) -> NDArray:
    values = np.concatenate([column.ravel() for column in columns])
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    ends = np.array([values.min(), values.max()] if values.size else [1.0, 1.0])
    low, high = np.log10(ends) if log else ends
    margin = _PADDING * (high - low) if high > low else max(abs(high) / 20, 0.5)
    ends = np.array([low - margin, high + margin])
    return 10**ends if log else ends


def _shown(values: NDArray, axis: Axis) -> NDArray:
    """On a log axis, zero would blank the whole plot."""
    return np.where(values <= 0, np.nan, values) if axis.log else values
