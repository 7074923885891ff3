"""The five Bokeh glyphs that draw any scene, with every style held in their data columns."""

from itertools import pairwise
from typing import Any

import numpy as np
from bokeh.models import ColumnDataSource, GlyphRenderer, glyphs
from numpy.typing import NDArray

from .scene import Kind, Layer

# Every array travels as a websocket frame of its own, which short ones are not worth.
_SHORT = 64
# Paths in one stroke do not darken where they cross, and very long strokes are slow to paint.
_MOST_STROKES = 8
_DASHES = {"solid": [], "dashed": [6], "dotted": [2, 4]}

_SPARE_ROW = {"x": [], "y": [], "fill": 0, "stroke": 0, "width": 0, "dash": [], "layer": -1}
_SPARE_TEXT: dict[str, Any] = {
    "y": np.nan,
    "value": "",
    "fill": np.uint32(0),
    "layer": np.int16(-1),
}
_SPARE_TEXT |= {"size": "12px", "align": "left", "baseline": "top"}
_FEWEST_TEXTS = 16
_FILLED = {"fill_color": "fill", "line_color": "stroke", "line_width": "width"}
_FIELDS: dict[Kind, tuple[type, dict[str, str]]] = {
    "cells": (glyphs.Quad, {"left": "x", "right": "x1", "bottom": "y", "top": "y1"} | _FILLED),
    "areas": (glyphs.Patches, {"xs": "x", "ys": "y"} | _FILLED),
    "lines": (
        glyphs.MultiLine,
        {"xs": "x", "ys": "y", "line_color": "stroke", "line_width": "width", "line_dash": "dash"},
    ),
    "markers": (glyphs.Scatter, {"x": "x", "y": "y", "size": "size", "marker": "marker"} | _FILLED),
    "texts": (
        glyphs.Text,
        {"x": "x", "y": "y", "text": "value", "text_color": "fill", "text_font_size": "size"}
        | {"text_align": "align", "text_baseline": "baseline"},
    ),
}


def new_renderer(kind: Kind) -> GlyphRenderer:
    """An empty renderer for shapes of this kind."""
    glyph, fields = _FIELDS[kind]
    return GlyphRenderer(
        name=kind,
        glyph=glyph(**{name: {"field": column} for name, column in fields.items()}),
        data_source=ColumnDataSource(columns(kind, [])),
        selection_glyph=None,
        nonselection_glyph=None,
    )


def columns(kind: Kind, layers: list[Layer], rows_before: int = 0) -> dict[str, Any]:
    """The data that makes the renderer of this kind draw these layers.

    The column "layer" numbers the layer that each row belongs to, and is −1 for a spare row.
    """
    names = [*_FIELDS[kind][1].values(), "layer", *(["value"] if kind == "cells" else [])]
    if kind in ("lines", "areas"):
        rows = [
            _outline(layer, part) | {"layer": number}
            for number, layer in enumerate(layers)
            for part in _strokes(layer)
        ]
        # BokehJS may paint new data with its old index, and fails if there are fewer lines now.
        rows += [_SPARE_ROW] * (rows_before - len(rows))
        return {name: [row[name] for row in rows] for name in names}
    parts = [_shapes(layer, number) for number, layer in enumerate(layers)]
    if kind == "texts":
        # Texts fail likewise, and also when there are more of them.
        spare = max(rows_before, _FEWEST_TEXTS) - sum(len(layer.x) for layer in layers)
        parts.append(_SPARE_TEXT | {"x": np.full(max(spare, 0), np.nan)})
    if not parts:
        return {name: [] for name in names}
    return {
        name: _sendable(np.concatenate([np.broadcast_to(p[name], len(p["x"])) for p in parts]))
        for name in names
    }


def _strokes(layer: Layer) -> list[slice]:
    """Cut a layer of many paths into a few strokes, at the gaps."""
    if not len(layer.x):
        return []
    gaps = np.flatnonzero(np.isnan(layer.x))
    cuts = gaps[:: len(gaps) // _MOST_STROKES + 1] if len(layer.x) > 4 * _SHORT else gaps[:0]
    end = len(layer.x) - int(np.isnan(layer.x[-1]))
    return [slice(a + 1, b) for a, b in pairwise([-1, *cuts, end]) if b > a + 1]


def _outline(layer: Layer, part: slice) -> dict[str, Any]:
    return {
        "x": _sendable(layer.x[part]),
        "y": _sendable(layer.y[part]),
        "fill": int(layer.fill[0]),
        "stroke": int(layer.stroke[0]),
        "width": layer.width,
        "dash": _DASHES[layer.dash],
    }


def _shapes(layer: Layer, number: int) -> dict[str, Any]:
    shapes = {
        "layer": np.int16(number),
        "x": layer.x,
        "y": layer.y,
        "fill": layer.fill,
        "stroke": layer.stroke,
        "width": np.float32(layer.width),
        "size": np.float32(layer.size),
        "marker": layer.marker,
        "value": np.nan if layer.values is None else layer.values,
    }
    if layer.kind == "cells":
        x, y = layer.x.T, layer.y.T
        return shapes | {"x": x[0], "x1": x[1], "y": y[0], "y1": y[1]}
    if layer.kind == "texts":
        size = f"{layer.size:g}px"
        return shapes | {"size": size, "align": layer.align, "baseline": layer.baseline}
    return shapes


def _sendable(values: NDArray) -> Any:
    return values.tolist() if len(values) < _SHORT or values.dtype.kind in "UO" else values
