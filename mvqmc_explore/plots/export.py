"""A plot as SVG or PDF, for papers and slides.

The picture is drawn from the same scene as the screen's, on a Matplotlib figure that pyplot does
not know of, so that a worker thread can write it while the server goes on.
"""

import io
import threading
from typing import Any

import matplotlib as mpl
import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.cm import ScalarMappable
from matplotlib.collections import PolyCollection
from matplotlib.colors import ListedColormap, LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.patches import Patch
from matplotlib.ticker import NullLocator
from numpy.typing import NDArray

from ..support import limits
from .colours import Colours
from .scene import Axis, Layer, Scene, scene_of
from .shapes import KINDS, pieces

_POINTS_PER_PIXEL = 0.75
_MARKERS = {
    "square": "s",
    "diamond": "d",
    "triangle": "^",
    "inverted_triangle": "v",
    "hex": "H",
    "star": "*",
    "x": "x",
    "cross": "+",
}
_DASHES: dict[str, Any] = {"solid": "-", "dotted": ":", "dashdot": "-.", "dotdash": "-."}
_BASELINES = {"middle": "center", "top": "top", "bottom": "bottom"}
# Embedded TrueType, which journals accept, and the same bytes for the same plot.
_FILE_SETTINGS = {"pdf.fonttype": 42, "svg.hashsalt": "mvqmc"}
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Matplotlib's settings and font caches are global.
_LOCK = threading.Lock()


def to_svg(plot: Any) -> str:
    """A HoloViews element or overlay as an SVG document."""
    return figure_bytes(plot, "svg").decode()


def to_pdf(plot: Any) -> bytes:
    """A HoloViews element or overlay as a PDF document."""
    return figure_bytes(plot, "pdf")


def figure_bytes(plot: Any, extension: str) -> bytes:
    """An element, overlay or scene as the contents of an "svg" or "pdf" file."""
    limits.one_of("The format", extension, _NO_DATE)
    scene = plot if isinstance(plot, Scene) else scene_of(plot)
    file = io.BytesIO()
    with _LOCK, mpl.rc_context(_FILE_SETTINGS):  # type: ignore[arg-type]
        figure_of(scene).savefig(
            file, format=extension, bbox_inches="tight", metadata=_NO_DATE[extension]
        )
    return file.getvalue()


def figure_of(scene: Scene) -> Figure:
    """The scene as a Matplotlib figure."""
    figure = Figure(figsize=(5.6, 3.9))
    axes = figure.add_subplot(box_aspect=1 if scene.square else None, axisbelow=True)
    _set_axis(axes, "x", scene.x)
    _set_axis(axes, "y", scene.y)
    axes.set_title(scene.title, loc="left", fontsize=11, parse_math=False)
    axes.grid(color="#E4E4E4", linewidth=0.6)
    axes.spines[["top", "right"]].set_visible(False)
    for layer in scene.layers:
        _draw(axes, layer)
    if entries := scene.legend():
        legend = axes.legend(
            [tuple(map(_swatch, layers)) for layers in entries.values()],
            list(entries),
            loc="upper center",
            bbox_to_anchor=(0.5, -0.16),
            ncols=1 if max(map(len, entries)) > 40 else 2,
            frameon=False,
            fontsize=9,
        )
        for text in legend.get_texts():
            text.set_parse_math(False)
    if scale := scene.scale:
        norm = (LogNorm if scale.log else Normalize)(scale.low, scale.high)
        bar = figure.colorbar(ScalarMappable(norm, ListedColormap(scale.palette)), ax=axes)
        bar.set_label(scale.label, parse_math=False)
    return figure


def _set_axis(axes: Axes, name: str, axis: Axis) -> None:
    axes.set(**{f"{name}scale": "log" if axis.log else "linear"})
    drawn = axes.xaxis if name == "x" else axes.yaxis
    drawn.set_label_text(axis.label, parse_math=False)
    if axis.ticks is not None:
        places, texts = [place for place, _ in axis.ticks], [text for _, text in axis.ticks]
        drawn.set_ticks(places, texts, parse_math=False)
        drawn.set_minor_locator(NullLocator())
    axes.set(**{f"{name}lim": (axis.start, axis.end)})


def _rgba(colours: Colours) -> NDArray:
    return (colours[:, None] >> np.array([24, 16, 8, 0]) & 0xFF) / 255


def _draw(axes: Axes, layer: Layer) -> None:
    if not len(layer.x):
        return
    fill, stroke = _rgba(layer.fill), _rgba(layer.stroke)
    order, width = 1 + KINDS.index(layer.kind) / 10, layer.width * _POINTS_PER_PIXEL
    look: dict[str, Any] = {"facecolors": fill, "edgecolors": stroke, "linewidths": width}
    if layer.kind == "lines":
        dash = _DASHES.get(str(layer.dash), "--")
        axes.plot(layer.x, layer.y, color=stroke[0], linewidth=width, linestyle=dash, zorder=order)
    elif layer.kind == "areas":
        outlines = [np.c_[layer.x[run], layer.y[run]] for run in pieces(layer.x, layer.y)]
        axes.add_collection(PolyCollection(outlines, zorder=order, **look), autolim=False)
    elif layer.kind == "cells":
        corners = np.stack([layer.x[:, [0, 1, 1, 0]], layer.y[:, [0, 0, 1, 1]]], axis=-1)
        axes.add_collection(PolyCollection(list(corners), zorder=order, **look), autolim=False)
    elif layer.kind == "markers":
        count = len(layer.x)
        for marker in np.unique(layer.marker):
            own = np.broadcast_to(layer.marker == marker, count)
            axes.scatter(
                layer.x[own],
                layer.y[own],
                s=np.broadcast_to(layer.size * _POINTS_PER_PIXEL, count)[own] ** 2,
                marker=_MARKERS.get(marker, "o"),
                facecolors=np.broadcast_to(fill, (count, 4))[own],
                edgecolors=np.broadcast_to(stroke, (count, 4))[own],
                linewidths=width,
                zorder=order,
            )
    elif layer.values is not None:
        colours = np.broadcast_to(fill, (len(layer.x), 4))
        for x, y, text, colour in zip(layer.x, layer.y, layer.values, colours, strict=True):
            axes.text(
                *(x, y, text),
                color=colour,
                fontsize=layer.size[0] * _POINTS_PER_PIXEL,
                ha=layer.align,
                va=_BASELINES.get(layer.baseline, "baseline"),
                parse_math=False,
            )


def _swatch(layer: Layer) -> Artist:
    if layer.kind == "texts" or not (len(layer.fill) and len(layer.stroke)):
        return Patch(visible=False)
    fill, stroke = _rgba(layer.fill)[0], _rgba(layer.stroke)[0]
    if layer.kind == "lines":
        return Line2D([], [], color=stroke[:3], linestyle=_DASHES.get(str(layer.dash), "--"))
    if layer.kind == "markers":
        marker = _MARKERS.get(layer.marker[0] if len(layer.marker) else "", "o")
        return Line2D([], [], linestyle="", marker=marker, mfc=fill, mec=stroke)
    return Patch(facecolor=fill, edgecolor=stroke)
