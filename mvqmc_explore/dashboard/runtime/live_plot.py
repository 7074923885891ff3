"""A plot that is built once and then only has its data replaced."""

from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager
from html import escape
from typing import Any

import panel as pn
from bokeh import models
from bokeh.core.property.validation import validate
from bokeh.document import Document
from bokeh.events import Tap
from bokeh.plotting import figure

from ...plots.style import GUIDE_COLOUR
from . import glyphs
from .legend import legend_html
from .scene import KINDS, Axis, Scene, scene_of

# As tall as the window leaves room for under the header, the equation and the tabs.
_ROOM = "clamp(250px, 100vh - var(--mvqmc-chrome, 410px), var(--mvqmc-tallest, 520px))"
_BORDERS = {"min_border_left": 68, "min_border_bottom": 54, "min_border_top": 6}
_FADED = "0.35"
_TITLE_CSS = """
:host { font-size: calc(14px * var(--mvqmc-zoom, 1)); font-weight: 600; padding-left: 68px; }
"""
_LEGEND_CSS = """
:host { font-size: calc(13px * var(--mvqmc-zoom, 1)); padding: 2px 8px 6px 24px; }
.bk-clearfix { display: flex !important; flex-wrap: wrap; gap: 1px 16px; justify-content: center; }
.bk-clearfix::before, .bk-clearfix::after { display: none; }
.entry { display: inline-flex; align-items: center; gap: 6px; }
svg { flex: none; }
.bar { width: 110px; height: 10px; border-radius: 2px; }
"""
_TOOLBAR_CSS = ":host(.bk-inner) { background-color: transparent; }"
_TIPS = {"markers": [("x", "@x{%.6g}"), ("y", "@y{%.6g}")], "cells": [("value", "@value{%.6g}")]}


class LivePlot:
    """Shows one HoloViews element or overlay after another, at a few milliseconds each.

    Layers, legends, labels, ranges and log scales may all differ from one `show` to the next.
    It draws what `plots.layers` makes, in the order cells, areas, lines, markers, texts, and
    otherwise in the order of the overlay. `plot` is what it was last given.

    `name` names the plot's files. Its `height` is in pixels or CSS, or by default what the window
    has room for. In a `row`, plots share the width by `weight`, and wrap below `min_width`.
    `on_tap(x, y)` hears of clicks. `figure` is the Bokeh figure, for glyphs or callbacks of a
    view's own.
    """

    def __init__(
        self,
        name: str,
        *,
        height: int | str | None = None,
        weight: float = 1,
        min_width: int = 320,
        on_tap: Callable[[float, float], None] | None = None,
    ) -> None:
        self.name = name
        self.plot: Any = None
        self.scene: Scene | None = None
        self._height = f"{height}px" if isinstance(height, int) else height or _ROOM
        # The others are made when first needed; Bokeh warns of a figure with none.
        self._renderers = {"lines": glyphs.new_renderer("lines")}
        self._hovers: set[str] = set()
        self.figure = _blank_figure(name, self._height)
        self.figure.renderers = list(self._renderers.values())
        self._title = _caption("title", _TITLE_CSS)
        self._legend = _caption("legend", _LEGEND_CSS)
        self.model = models.Column(
            children=[self._title, self.figure, self._legend],
            sizing_mode="stretch_width",
            styles={"flex": f"{weight} 1 {min_width}px", "min-width": "0"},
        )
        self._pane = pn.pane.Bokeh(self.model)
        if on_tap:
            self.figure.on_event(Tap, lambda event: on_tap(event.x, event.y))

    def __panel__(self) -> pn.pane.Bokeh:
        return self._pane

    @property
    def visible(self) -> bool:
        """Whether the plot is on the page, and so in the view's exports."""
        return bool(self.model.visible)

    @visible.setter
    def visible(self, visible: bool) -> None:
        self.model.visible = visible

    def fade(self, faded: bool) -> None:
        """Mark the plot as out of date, or take the mark away."""
        if faded != (self.model.styles.get("opacity") == _FADED):
            self.model.styles = self.model.styles | {"opacity": _FADED if faded else "1"}

    def show(self, plot: Any) -> None:
        """Replace what is shown with this element or overlay."""
        scene = scene_of(plot)
        before, self.scene, self.plot = self.scene, scene, plot
        new_models = not _parts(scene) <= _parts(before) | set(self._renderers)
        with _frozen(self.model.document if new_models else None):
            self._draw(scene, before)

    def _draw(self, scene: Scene, before: Scene | None) -> None:
        self._title.text = escape(scene.title)
        self._legend.text = legend_html(scene)
        self._set_axis("x", scene.x, before.x if before else None)
        self._set_axis("y", scene.y, before.y if before else None)
        if scene.square != bool(before and before.square):
            # The borders are 20 pixels wider than they are tall, or about 6 % of the whole.
            square = {"width": f"min(100%, {self._height} + 20px)", "align-self": "center"}
            square |= {"height": "auto", "aspect-ratio": "1.06"}
            self.figure.styles = _styles(self._height) | (square if scene.square else {})
        self._add_renderers(scene)
        for kind in KINDS:
            layers = [layer for layer in scene.layers if layer.kind == kind]
            if kind in self._renderers:
                source = self._renderers[kind].data_source
                if layers or source.tags:
                    with validate(False):
                        source.data = glyphs.columns(kind, layers, len(source.data["layer"]))
                    source.tags = [layer.label for layer in layers]

    def _add_renderers(self, scene: Scene) -> None:
        needed = {layer.kind for layer in scene.layers} - set(self._renderers)
        if needed:
            ours = list(self._renderers.values())
            others = [renderer for renderer in self.figure.renderers if renderer not in ours]
            self._renderers |= {kind: glyphs.new_renderer(kind) for kind in needed}
            ours = [self._renderers[kind] for kind in KINDS if kind in self._renderers]
            self.figure.renderers = ours + others
        for layer in scene.layers:
            readable = layer.kind == "markers" or (
                layer.kind == "cells" and layer.values is not None
            )
            if readable and layer.kind not in self._hovers:
                self._hovers.add(layer.kind)
                hover = models.HoverTool(
                    renderers=[self._renderers[layer.kind]],
                    tooltips=_TIPS[layer.kind],
                    formatters=dict.fromkeys(("@x", "@y", "@value"), "printf"),
                    visible=False,
                )
                self.figure.add_tools(hover)

    def _set_axis(self, name: str, axis: Axis, before: Axis | None) -> None:
        if axis == before:
            return
        drawn = (self.figure.below if name == "x" else self.figure.left)[0]
        # Bokeh would typeset what stands between TeX delimiters.
        drawn.axis_label = axis.label.replace("$$", "$ $").replace("\\", "∖")
        ends = {"start": axis.start, "end": axis.end}
        getattr(self.figure, f"{name}_range").update(
            **ends, reset_start=axis.start, reset_end=axis.end
        )
        was_log, had_ticks = (before.log, before.ticks) if before else (False, None)
        if axis.log != was_log:
            scale = models.LogScale() if axis.log else models.LinearScale()
            setattr(self.figure, f"{name}_scale", scale)
            drawn.formatter = models.LogTickFormatter() if axis.log else models.BasicTickFormatter()
        if axis.ticks is not None and axis.ticks != had_ticks:
            places = [place for place, _ in axis.ticks]
            if had_ticks is None:
                drawn.ticker = models.FixedTicker(ticks=places)
            else:
                drawn.ticker.ticks = places
            drawn.major_label_overrides = {
                int(place) if place.is_integer() else place: text for place, text in axis.ticks
            }
        elif axis.ticks is None and (had_ticks is not None or axis.log != was_log):
            drawn.ticker = models.LogTicker() if axis.log else models.BasicTicker()
            drawn.major_label_overrides = {}


def first_drawing(plots: list[LivePlot]) -> AbstractContextManager:
    """While plots get their first scenes, let their page take stock of new models just once."""
    blank = [plot for plot in plots if plot.scene is None and plot.visible]
    return _frozen(blank[0].model.document if len(blank) > 1 else None)


@contextmanager
def _frozen(document: Document | None) -> Iterator[None]:
    """A document looks through all its models whenever one is added, or once on thawing."""
    if document is None:
        yield
        return
    thaw = ExitStack()
    thaw.enter_context(document.models.freeze())
    # Bokeh's own context would stay frozen after an exception.
    try:
        yield
    finally:
        thaw.close()


def _parts(scene: Scene | None) -> set[object]:
    """What of a scene needs models of its own."""
    if scene is None:
        return set()
    axes = [(name, axis.log, axis.ticks is None) for name, axis in (("x", scene.x), ("y", scene.y))]
    return {*axes, *(layer.kind for layer in scene.layers)}


def _styles(height: str) -> dict[str, str]:
    return {"height": height, "flex": "none", "font-size": "calc(13px * var(--mvqmc-zoom, 1))"}


def _blank_figure(name: str, height: str) -> figure:
    plot = figure(
        name=name,
        x_range=models.Range1d(0, 1),
        y_range=models.Range1d(0, 1),
        tools=[models.PanTool(), models.WheelZoomTool(), models.ResetTool()],
        # A finger on a tablet should scroll the page until its owner picks a tool.
        active_drag=None,
        toolbar_location="above",
        toolbar_inner=True,
        title=None,
        height=None,
        sizing_mode="stretch_width",
        styles=_styles(height),
        background_fill_alpha=0,
        border_fill_alpha=0,
        outline_line_color=None,
        min_border_right=12,
        **_BORDERS,
    )
    plot.toolbar.update(logo=None, autohide=True, stylesheets=[_TOOLBAR_CSS])
    # The page recolours these for its theme; grey serves wherever there is no page.
    for axis in (*plot.below, *plot.left):
        axis.update(
            axis_label_text_color=GUIDE_COLOUR,
            axis_label_text_font_style="normal",
            axis_line_color=GUIDE_COLOUR,
            major_label_text_color=GUIDE_COLOUR,
            major_tick_line_color=GUIDE_COLOUR,
            minor_tick_line_color=None,
        )
    for grid in plot.center:
        grid.update(grid_line_color=GUIDE_COLOUR, grid_line_alpha=0.2)
    # The browser would report its layout and the theme's colours, in dozens of messages.
    for model in (plot, plot.toolbar, *plot.below, *plot.left, *plot.center):
        model.syncable = False
    return plot


def _caption(name: str, css: str) -> models.Div:
    return models.Div(
        name=name, disable_math=True, margin=0, sizing_mode="stretch_width", stylesheets=[css]
    )
