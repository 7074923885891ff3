"""A plot made ready for its user: sized, and with options for both of HoloViews' back ends."""

from collections.abc import Sequence
from typing import Any

import holoviews.plotting.mpl  # noqa: F401  (Registers the back end, and leaves the current one.)
from matplotlib.ticker import NullFormatter

from .layers import options_of
from .style import drawing, hv

_POINTS_PER_PIXEL = 0.75
_MARKERS = {"circle": "o", "square": "s", "diamond": "d", "triangle": "^", "hex": "H"}
_MARKERS |= {"inverted_triangle": "v", "star": "*", "x": "x"}
_LEGEND_BELOW = {"loc": "upper center", "bbox_to_anchor": (0.5, -0.17), "frameon": False}
_GRID = {"grid_color": "#E4E4E4", "grid_linewidth": 0.6}
# A legend has two columns unless an entry is longer than this.
_SHORT_ENTRY = 34


def for_both_backends(plot: hv.Overlay) -> hv.Overlay:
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
        "fig_size": 110 if square else 160,
        "fontsize": {"title": 11, "legend": 9},
        "legend_opts": _LEGEND_BELOW | {"ncols": columns},
    }
    for name, each in zip("xy", plot.get(0).dimensions(), strict=False):
        if "$" in each.label:
            matplotlib[f"{name}label"] = _literal(each.label)
        if ticks := shared.get(f"{name}ticks"):
            matplotlib[f"{name}ticks"] = [(place, _literal(words)) for place, words in ticks]
    own = {"legend_labels": {label: _literal(label) for label in labels}}
    own["backend_opts"] = _log_mends(shared.get("logx", False), shared.get("logy", False))

    with drawing():
        layers = [layer.clone().opts(backend="matplotlib", **_style(layer)) for layer in plot]
        # On Matplotlib the grid is the first layer's business.
        layers[0].opts(backend="matplotlib", show_grid=not has_scale, gridstyle=_GRID)
        # `a * b` drops the options of a and b, and takes up those of their layers. So the frame
        # goes with a layer, but its limits do not: they would cut off the other's data.
        for backend, options in (("bokeh", bokeh), ("matplotlib", matplotlib)):
            known = hv.Store.registry[backend][type(layers[-1])].param
            layers[-1].opts(backend=backend, **{k: v for k, v in options.items() if k in known})
        copy = hv.Overlay(layers).opts(backend="bokeh", **bokeh, **limits)
        return copy.opts(backend="matplotlib", **matplotlib, **limits, **own)


def arranged(plots: Sequence[hv.Overlay]) -> hv.Overlay | hv.Layout:
    """One plot as it is, and several in rows of two."""
    ready = [for_both_backends(plot) for plot in plots]
    if len(ready) == 1:
        return ready[0]
    layout = hv.Layout(ready).cols(2).opts(backend="bokeh", shared_axes=False)
    spacing = {"hspace": 0.3, "vspace": 0.75, "fig_size": 150, "sublabel_format": ""}
    return layout.opts(backend="matplotlib", shared_axes=False, **spacing)


def _log_mends(logx: bool, logy: bool) -> dict[str, Any]:
    """Minor labels would crowd our own, and HoloViews misjudges the shape with one log axis."""
    mends: dict[str, Any] = {"axes.xaxis.minor_formatter": NullFormatter()} if logx else {}
    return mends | ({"axes.aspect": "auto", "axes.box_aspect": 2 / 3} if logx != logy else {})


def _style(layer: hv.Element) -> dict[str, Any]:
    """The Matplotlib options that say what a layer's Bokeh options say."""
    given = options_of(layer)
    if isinstance(layer, hv.QuadMesh):
        return given | {"clabel": _literal(given["clabel"])}
    if isinstance(layer, hv.Text):
        return {"color": given["text_color"]}
    if isinstance(layer, hv.Area | hv.Rectangles):
        fill = {"facecolor": given["color"], "alpha": given["fill_alpha"], "linewidth": 0}
        return fill | {"show_legend": bool(layer.label)}
    style = {"color": given["color"], "linewidth": _POINTS_PER_PIXEL * given["line_width"]}
    if isinstance(layer, hv.Curve):
        return style | {"linestyle": given["line_dash"], "alpha": given["alpha"]}
    style |= {"marker": _MARKERS[given["marker"]], "s": (_POINTS_PER_PIXEL * given["size"]) ** 2}
    if not given["fill_alpha"]:
        return style | {"color": "none", "edgecolors": given["color"]}
    return (
        style | {"alpha": given["fill_alpha"]} | ({} if given["line_alpha"] else {"linewidth": 0})
    )


def _literal(words: str) -> str:
    """Matplotlib would typeset what stands between dollar signs."""
    return words.replace("$", r"\$")
