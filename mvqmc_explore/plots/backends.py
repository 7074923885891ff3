"""A plot made ready for its user: sized, and with options for both of HoloViews' back ends."""

import math
from collections.abc import Sequence
from functools import partial
from typing import Any

from .layers import options_of
from .on_paper import LEGEND_BELOW, finish_frame, finish_layer
from .style import drawing, hv

# The width of a figure with one plot, and with two in a row. Either fits a printed page.
PLOT_INCHES, _ROW_INCHES = 6.4, 7.0
_POINTS_PER_PIXEL = 0.75
_MARKERS = {"circle": "o", "square": "s", "diamond": "d", "triangle": "^", "hex": "H"}
_MARKERS |= {"inverted_triangle": "v", "star": "*", "x": "x"}
_GRID = {"grid_color": "#E4E4E4", "grid_linewidth": 0.6}
_FONTS = {"title": 11, "labels": 10, "ticks": 9, "legend": 9}
_FONTS_IN_ROWS = {"title": 9, "labels": 8, "ticks": 7, "legend": 7.5}
# More ticks than these are thinned out in a row, to so many letters without and with a colour bar.
_FEW_TICKS, _LETTERS_ACROSS = 5, (44, 30)
# A legend has two columns unless an entry is longer than this.
_SHORT_ENTRY = 34


def for_both_backends(plot: hv.Overlay, in_rows: bool = False) -> hv.Overlay:
    """A copy of an overlay of `layers` that looks alike on Bokeh and on Matplotlib."""
    shared = options_of(plot)
    limits: dict[str, Any] = {name: shared.pop(name) for name in ("xlim", "ylim") if name in shared}
    # HoloViews drops the legend of an overlay with more layers than this.
    limits["legend_limit"] = len(plot) + 25
    square = shared.pop("aspect", None) == "square"
    labels = [layer.label for layer in plot if layer.label]
    columns = 1 if square or max(map(len, labels), default=0) > _SHORT_ENTRY else 2
    height = 360 + 24 * -(-len(set(labels)) // columns)
    has_scale = any(isinstance(layer, hv.QuadMesh) for layer in plot)

    bokeh = shared | {"legend_position": "bottom", "legend_cols": columns, "height": height}
    bokeh["width"] = 380 + 90 * has_scale if square else 580
    matplotlib = shared | {
        "title": _literal(shared["title"]),
        "show_grid": not has_scale,
        "aspect": 1 if square else 1.5,
        # In per cent of HoloViews' four inches.
        "fig_size": 25 * PLOT_INCHES * (0.75 if square else 1),
        "legend_opts": LEGEND_BELOW,
        "fontsize": _FONTS_IN_ROWS if in_rows else _FONTS,
    }
    for name, each in zip("xy", plot.get(0).dimensions(), strict=False):
        if "$" in each.label:
            matplotlib[f"{name}label"] = _literal(each.label)
        if ticks := shared.get(f"{name}ticks"):
            if in_rows and name == "x" and len(ticks) > _FEW_TICKS:
                letters = sum(len(words) + 1 for _, words in ticks)
                ticks = ticks[:: math.ceil(letters / _LETTERS_ACROSS[has_scale])]
            matplotlib[f"{name}ticks"] = [(place, _literal(words)) for place, words in ticks]
    own: dict[str, Any] = {"legend_labels": {label: _literal(label) for label in labels}}
    own["hooks"] = [partial(finish_frame, in_rows=in_rows)]

    scale = _POINTS_PER_PIXEL * (0.75 if in_rows else 1)
    with drawing():
        layers = [
            layer.clone().opts(backend="matplotlib", hooks=[finish_layer], **_style(layer, scale))
            for layer in plot
        ]
        # On Matplotlib the grid is the first layer's business.
        layers[0].opts(backend="matplotlib", show_grid=not has_scale, gridstyle=_GRID)
        # `a * b` drops the options of a and b, and takes up those of their layers. So the frame
        # goes with a layer, but its limits do not: they would cut off the other's data.
        last = next(layer for layer in reversed(layers) if not isinstance(layer, hv.Text))
        for backend, options in (("bokeh", bokeh), ("matplotlib", matplotlib)):
            known = hv.Store.registry[backend][type(last)].param
            last.opts(backend=backend, **{k: v for k, v in options.items() if k in known})
        copy = hv.Overlay(layers).opts(backend="bokeh", **bokeh, **limits)
        return copy.opts(backend="matplotlib", **matplotlib, **limits, **own)


def arranged(plots: Sequence[hv.Overlay]) -> hv.Overlay | hv.Layout:
    """One plot as it is, and several in rows of two."""
    if len(plots) == 1:
        return for_both_backends(plots[0])
    layout = hv.Layout([for_both_backends(plot, in_rows=True) for plot in plots]).cols(2)
    size = {"fig_inches": _ROW_INCHES / 2, "sublabel_format": ""}
    layout = layout.opts(backend="bokeh", shared_axes=False)
    return layout.opts(backend="matplotlib", shared_axes=False, **size)


def _style(layer: hv.Element, scale: float) -> dict[str, Any]:
    """The Matplotlib options that say what a layer's Bokeh options say, at `scale` points a pixel.

    HoloViews fills in what is left out from the defaults of the current back end, even if that is
    Bokeh. So every layer states `color`, which would otherwise come from Bokeh's cycle.
    """
    given = options_of(layer)
    if isinstance(layer, hv.QuadMesh):
        return given | {"clabel": _literal(given["clabel"]), "colorbar": False}
    if isinstance(layer, hv.Text):
        return {"color": given["text_color"]}
    colour = given["color"]
    if isinstance(layer, hv.Area | hv.Rectangles):
        fill = dict.fromkeys(("color", "facecolor", "edgecolor"), colour)
        return fill | {
            "alpha": given["fill_alpha"],
            "linewidth": 0,
            "show_legend": bool(layer.label),
        }
    style = {"color": colour, "linewidth": scale * given["line_width"]}
    if isinstance(layer, hv.Curve):
        return style | {"linestyle": given["line_dash"], "alpha": given["alpha"]}
    style |= {"marker": _MARKERS[given["marker"]], "s": (scale * given["size"]) ** 2}
    if given["marker"] == "x":
        # A cross has no outline, and Matplotlib warns of the one that HoloViews would give it.
        return style | {"edgecolors": None}
    if not given["fill_alpha"]:
        return style | {"color": "none", "edgecolors": colour}
    return (
        style | {"alpha": given["fill_alpha"]} | ({} if given["line_alpha"] else {"linewidth": 0})
    )


def _literal(words: str) -> str:
    """Matplotlib would typeset what stands between dollar signs."""
    return words.replace("$", r"\$")
