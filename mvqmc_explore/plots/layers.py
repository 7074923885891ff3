"""The HoloViews elements that every plot is made of, with their options for Bokeh.

`backends.py` gives the same elements their options for Matplotlib, and the dashboard's live plots
draw these and no others.
"""

from collections.abc import Iterable, Sequence
from functools import cache, lru_cache
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .style import GUIDE_COLOUR, hv, marker_for

# The dimensions across and up.
Axes = tuple[hv.Dimension, hv.Dimension]


@lru_cache(maxsize=256)
def dimension(name: str, label: str = "") -> hv.Dimension:
    return hv.Dimension(name, label=label or name)


def axes_of(across: tuple[str, str], up: tuple[str, str]) -> Axes:
    """From the name and the label of each."""
    return dimension(*across), dimension(*up)


def joined(parts: Iterable[ArrayLike]) -> np.ndarray:
    """Several lines as one, with a gap between each and the next."""
    return np.concatenate([np.append(part, np.nan) for part in parts])[:-1]


def line(
    axes: Axes,
    x: ArrayLike,
    y: ArrayLike,
    colour: str,
    label: str = "",
    *,
    width: float = 2,
    dash: str = "solid",
    alpha: float = 1,
) -> hv.Curve:
    """One line, or one for each row."""
    x, y = np.broadcast_arrays(x, y)
    if x.ndim == 2:
        gaps = np.full((len(x), 1), np.nan)
        x, y = (np.hstack([part, gaps]).ravel()[:-1] for part in (x, y))
    look = {"color": colour, "line_width": width, "line_dash": dash, "alpha": alpha}
    return _element(hv.Curve, axes[:1], axes[1:], (x, y), label, **look)


def dots(
    axes: Axes,
    x: ArrayLike,
    y: ArrayLike,
    colour: str,
    label: str = "",
    *,
    size: float = 8,
    marker: str = "",
    alpha: float = 1,
    hollow: bool = False,
) -> hv.Scatter:
    """Markers, by default of the shape that goes with their colour."""
    return _element(
        *(hv.Scatter, axes[:1], axes[1:], (x, y), label),
        color=colour,
        size=size,
        marker=marker or marker_for(colour),
        fill_alpha=0 if hollow else alpha,
        line_alpha=int(hollow or marker == "x"),
        line_width=1.5,
    )


def band(
    axes: Axes, x: ArrayLike, low: ArrayLike, high: ArrayLike, colour: str, label: str = ""
) -> hv.Area:
    vdims = (axes[1], dimension(f"{axes[1].name} from"))
    look = {"color": colour, "fill_alpha": 0.22, "line_alpha": 0, "show_legend": bool(label)}
    return _element(hv.Area, axes[:1], vdims, (x, high, low), label, **look)


def boxes(axes: Axes, corners: Sequence[ArrayLike], colour: str) -> hv.Rectangles:
    """`corners` are left, bottom, right and top."""
    kdims = (*axes, *(dimension(f"{each.name} to") for each in axes))
    look = {"color": colour, "fill_alpha": 0.45, "line_alpha": 0}
    return _element(hv.Rectangles, kdims, (), corners, "", **look)


def cells(
    axes: Axes, x: ArrayLike, y: ArrayLike, values: np.ndarray, name: hv.Dimension, **scale: Any
) -> hv.QuadMesh:
    """A heat map of `values[row up, column across]`. `scale` holds cmap, clim and logz."""
    # Edges rather than centres, which would not say how wide a lone row is.
    edges = [np.append(part - 0.5, part.max() + 0.5) for part in (np.asarray(x), np.asarray(y))]
    mesh = hv.QuadMesh((*edges, values), list(axes), [name])
    return mesh.opts(backend="bokeh", colorbar=True, clabel=name.label, **scale)


def text(axes: Axes, x: float, y: float, words: str, halign: str, valign: str) -> hv.Text:
    return hv.Text(x, y, words, 11, halign, valign, kdims=list(axes), id=_styled_text().id)


@cache
def _styled_text() -> hv.Text:
    """Elements with one id share their options, which take far longer to set than to share."""
    return hv.Text(0, 0, "").opts(backend="bokeh", text_color=GUIDE_COLOUR)


def frame(layers: Sequence[hv.Element], title: str = "", **options: Any) -> hv.Overlay:
    """The layers as one plot. `options` are logx, xlim, xticks, the same for y, and aspect."""
    # HoloViews reads a title as a template.
    template = title.replace("{", "{{").replace("}", "}}")
    # Options set on the full overlay would be copied once for each of its layers.
    empty = hv.Overlay([]).opts(backend="bokeh", title=template, show_grid=True, **options)
    return hv.Overlay(list(layers), id=empty.id)


def blank(axes: Axes, title: str) -> hv.Overlay:
    """Stands in for a plot that has no data yet."""
    nothing = dots(axes, np.nan, np.nan, GUIDE_COLOUR)
    return frame([nothing], title, xlim=(0, 1), ylim=(0, 1), xticks=[(0, "")], yticks=[(0, "")])


def options_of(plot: Any) -> dict[str, Any]:
    """The Bokeh options of this very element or overlay, without HoloViews' defaults."""
    found: dict[str, Any] = {}
    for group in ("plot", "style"):
        found |= hv.Store.lookup_options("bokeh", plot, group, defaults=False).kwargs
    return found


def _element(
    kind: Any, kdims: tuple, vdims: tuple, columns: Sequence[ArrayLike], label: str, **options: Any
) -> Any:
    """Building and styling an element takes 2 ms, so those that differ only in data are copies."""
    # Dimensions count as equal if their labels are, so the key holds their names too.
    names = tuple(each.name for each in (*kdims, *vdims))
    empty = _empty(kind, kdims, vdims, names, label, tuple(options.items()))
    arrays = np.broadcast_arrays(*(np.atleast_1d(np.asarray(each, float)) for each in columns))
    data = {name: np.array(array) for name, array in zip(names, arrays, strict=True)}
    # copy.copy is several times slower. HoloViews keeps the options for as long as `empty` lives.
    element = object.__new__(kind)
    vars(element).update(vars(empty), data=data, _styled_like=empty)
    return element


@lru_cache(maxsize=256)
def _empty(kind: Any, kdims: tuple, vdims: tuple, names: tuple, label: str, options: tuple) -> Any:
    data = {name: np.empty(0) for name in names}
    element = kind(data, list(kdims), list(vdims), label=label, datatype=["dictionary"])
    if not label:
        return element.opts(backend="bokeh", **dict(options))
    # Labels hold numbers, and so are often new.
    element.id = _empty(kind, kdims, vdims, names, "", options).id
    return element
