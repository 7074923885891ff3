"""A HoloViews plot reduced to arrays and colours, ready to be put on a screen or on paper.

HoloViews needs about 25 ms to render each layer and 8 ms to refresh it, too long for a server
that redraws for a whole class. Reading a scene off the same elements takes a fraction of that.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from .colours import Colours, ColourScale, faded, pack
from .shapes import Kind, shape_of, vertex_counts
from .style import QMC_COLOUR, hv

_PADDING = 0.05


@dataclass(frozen=True)
class Layer:
    """One element. `fill`, `stroke`, `size` and `marker` hold one entry, or one for each shape."""

    kind: Kind
    label: str
    x: NDArray
    y: NDArray
    fill: Colours
    stroke: Colours
    width: float
    dash: str | tuple[int, ...]
    size: NDArray
    marker: NDArray
    # What a text says, or the number that a cell's colour stands for.
    values: NDArray | None
    align: str
    baseline: str
    in_legend: bool


@dataclass(frozen=True)
class Axis:
    """An axis, with the ticks that were asked for, or None to leave them to the renderer."""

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
            if layer.label and layer.in_legend:
                entries.setdefault(layer.label, []).append(layer)
        return entries


def scene_of(plot: hv.Element | hv.Overlay) -> Scene:
    """Read an element, or an overlay of them, with the options it was given for Bokeh."""
    elements = plot.traverse(specs=[hv.Element])
    own_options = [_options(element) for element in elements]
    options: dict[str, Any] = {}
    for given in (*reversed(own_options), _options(plot)):
        options |= given

    layers, measured, scale = [], [], None
    for element, own in zip(elements, own_options, strict=True):
        layer, own_scale = _layer(element, own)
        if not _options(plot).get("show_legend", True):
            layer = replace(layer, in_legend=False)
        layers += _by_colour(layer, element)
        if own.get("apply_ranges", True):
            measured.append(layer)
        if own_scale and own.get("colorbar"):
            scale = own_scale

    named = [element for element in elements if not isinstance(element, hv.Annotation)]
    names = [dimension.pprint_label for dimension in named[0].dimensions()] if named else ["", ""]
    x, y = _axis("x", names[0], measured, options), _axis("y", names[1], measured, options)
    return Scene(
        title=options.get("title", ""),
        x=x,
        y=y,
        layers=tuple(
            replace(layer, x=_shown(layer, layer.x, x), y=_shown(layer, layer.y, y))
            for layer in layers
        ),
        scale=scale,
        square=options.get("aspect") in ("equal", "square", 1) or options.get("data_aspect") == 1,
    )


def _by_colour(layer: Layer, element: hv.Element) -> list[Layer]:
    """Lines and areas have one colour to a layer."""
    if layer.kind not in ("lines", "areas") or max(len(layer.fill), len(layer.stroke)) < 2:
        return [layer]
    looks = np.column_stack(np.broadcast_arrays(layer.fill, layer.stroke))
    owners = np.repeat(looks, vertex_counts(element), axis=0)
    layers = []
    for look in dict.fromkeys(map(tuple, looks)):
        own = (owners == look).all(axis=1)
        fill, stroke = np.array(look)[:, None]
        layers.append(replace(layer, x=layer.x[own], y=layer.y[own], fill=fill, stroke=stroke))
    return layers


def _options(element: Any) -> dict[str, Any]:
    """The options set on this element itself, without HoloViews' defaults for its type."""
    tree = hv.Store.custom_options(backend="bokeh").get(element.id)
    if tree is None:
        return {}
    plot, style = (
        tree.closest(element, group, defaults=False, backend="bokeh").kwargs
        for group in ("plot", "style")
    )
    return plot | style


def _layer(element: hv.Element, options: dict[str, Any]) -> tuple[Layer, ColourScale | None]:
    kind, x, y = shape_of(element)
    dimensions = {dimension.name: dimension for dimension in element.vdims}
    scale, values = None, None

    def option(*names: str, default: Any) -> Any:
        value = next((options[name] for name in names if name in options), default)
        if isinstance(value, hv.dim):
            return value.apply(element)
        if isinstance(value, str) and value in dimensions:
            return element.dimension_values(value, expanded=not isinstance(element, hv.Path))
        return value

    def colours(*names: str, default: Any) -> Colours:
        nonlocal scale, values
        value = option(*names, default=default)
        if isinstance(value, np.ndarray) and isinstance(options.get("cmap"), dict):
            return pack([options["cmap"][category] for category in value])
        if isinstance(value, np.ndarray) and value.dtype.kind in "fiub":
            values = value.astype(float)
            label = options.get("clabel", element.vdims[0].pprint_label)
            scale = ColourScale.fitted(label, values, options)
            return scale(values)
        return pack(value)

    gridded = isinstance(element, hv.HeatMap | hv.Image | hv.QuadMesh)
    plain = element.vdims[0].name if gridded else QMC_COLOUR
    fill = colours("text_color", "fill_color", "color", default=plain)
    outlined = kind in ("lines", "markers")
    stroke = (
        colours("line_color", "color", default=QMC_COLOUR)
        if outlined
        else colours("line_color", default=None)
    )
    if kind == "texts":
        said = [element.text] if isinstance(element, hv.Text) else element.dimension_values(2)
        values = np.array([str(text) for text in said])
    if "text_font_size" in options:
        size = float(options["text_font_size"].rstrip("ptx"))
        size *= 4 / 3 if options["text_font_size"].endswith("pt") else 1
    else:
        size = option("size", default=12 if kind == "texts" else 6)
    dash = options.get("line_dash", "solid")
    layer = Layer(
        kind=kind,
        label=element.label,
        x=x,
        y=y,
        fill=faded(fill, option("text_alpha", "fill_alpha", "alpha", default=1)),
        stroke=faded(stroke, option("line_alpha", "alpha", default=1)),
        width=float(options.get("line_width", 2 if kind == "lines" else 1)),
        dash=dash if isinstance(dash, str) else tuple(dash),
        size=np.atleast_1d(np.asarray(size, float)),
        marker=np.atleast_1d(option("marker", default="circle")),
        values=values,
        align=options.get("text_align", getattr(element, "halign", "center")),
        baseline=options.get("text_baseline", getattr(element, "valign", "middle")).replace(
            "center", "middle"
        ),
        in_legend=options.get("show_legend", True),
    )
    return layer, scale


def _axis(name: str, label: str, layers: list[Layer], options: dict[str, Any]) -> Axis:
    log = bool(options.get(f"log{name}"))
    values = np.concatenate([[], *(getattr(layer, name).ravel() for layer in layers)])
    values = values[np.isfinite(values) & ((values > 0) | (not log))]
    low, high = (values.min(), values.max()) if values.size else (1.0, 1.0)
    # A heat map fills its frame, and a histogram stands on its axis.
    grid = any(layer.kind == "cells" and layer.values is not None for layer in layers)
    stands = low == 0 and any(layer.kind in ("cells", "areas") for layer in layers)
    if log:
        low, high = np.log10(low), np.log10(high)
    margin = (0 if grid else _PADDING) * (high - low) if high > low else max(abs(high) / 20, 0.5)
    ends = np.array([low if stands else low - margin, high + margin])
    start, end = (
        float(found if given is None or not np.isfinite(given) or (log and given <= 0) else given)
        for given, found in zip(
            options.get(f"{name}lim") or (None, None), 10**ends if log else ends, strict=True
        )
    )
    if end <= start:
        end = start * 10 if log else start + 1
    if options.get(f"invert_{name}axis"):
        start, end = end, start
    ticks = options.get(f"{name}ticks")
    return Axis(
        label=options.get(f"{name}label", label),
        log=log,
        start=start,
        end=end,
        ticks=None if ticks is None or isinstance(ticks, int) else tuple(map(_tick, ticks)),
    )


def _tick(tick: Any) -> tuple[float, str]:
    return (float(tick[0]), str(tick[1])) if isinstance(tick, tuple) else (float(tick), f"{tick:g}")


def _shown(layer: Layer, values: NDArray, axis: Axis) -> NDArray:
    """Bring infinity to the edge. On a log axis, zero ends a line but only cuts off an area."""
    low, high = sorted((axis.start, axis.end))
    values = np.nan_to_num(values, nan=np.nan, neginf=low, posinf=high)
    if axis.log:
        whiskers = layer.kind == "lines" and np.isnan(values[2::3]).all() and len(values) > 2
        reaches_edge = whiskers or layer.kind in ("areas", "cells")
        values = np.where(values <= 0, low if reaches_edge else np.nan, values)
    return values
