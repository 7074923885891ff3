"""Tells the server where a pointer is dragged across a plot, no faster than it can redraw."""

from collections.abc import Callable
from typing import Any

from bokeh import models
from bokeh.events import Pan, PanEnd

from .live_plot import LivePlot

# A drag with the pan tool moves the axes instead. One that the browser cancels has no last place.
_CODE = """
if (plot.toolbar.gestures.pan.active) return
const now = performance.now(), ended = cb_obj.event_name === "panend"
const isAcross = Math.abs(cb_obj.delta_x) > Math.abs(cb_obj.delta_y)
if (!ended && (isAcross || carrier.place != null)) carrier.place = cb_obj.x
if (Number.isFinite(carrier.place) && (ended || now - (carrier.told ?? 0) > 90)) {
  carrier.told = now
  carrier.tags = [carrier.place, now]
}
if (ended) carrier.place = null
"""
# A finger that goes up or down still scrolls the page.
_CSS = ":host { touch-action: pan-y pinch-zoom; }"


def on_drag(plot: LivePlot, callback: Callable[[float], None]) -> None:
    """Call back with the place across, in the plot's own coordinates."""

    def hear(_name: str, _old: Any, tags: list) -> None:
        if tags and isinstance(tags[0], int | float):
            callback(tags[0])

    plot.figure.stylesheets = [*plot.figure.stylesheets, _CSS]
    plot.model.on_change("tags", hear)
    tell = models.CustomJS(args={"plot": plot.figure, "carrier": plot.model}, code=_CODE)
    for event in (Pan, PanEnd):
        plot.figure.js_on_event(event, tell)
