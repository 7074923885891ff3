"""A plot as SVG or PDF, for papers and slides, from HoloViews' Matplotlib back end."""

import io
import threading

from matplotlib import pyplot
from matplotlib.figure import Figure

from ..support import limits
from .backends import PLOT_INCHES, for_both_backends
from .on_paper import FileCanvas
from .style import hv

# What each format calls its description and its date.
_METADATA = {"svg": ("Description", "Date"), "pdf": ("Subject", "CreationDate")}
# Matplotlib's settings and font caches are global.
_LOCK = threading.Lock()


def to_svg(plot: hv.Overlay) -> str:
    return figure_bytes(plot, "svg").decode()


def figure_bytes(plot: hv.Overlay, extension: str, description: str = "") -> bytes:
    """An overlay of `layers` as an "svg" or "pdf" file, with the description in its properties."""
    described, date = _METADATA[limits.one_of("The format", extension, _METADATA)]
    file = io.BytesIO()
    with _LOCK:
        metadata = {described: description or None, date: None}
        figure_of(plot).savefig(file, format=extension, metadata=metadata)
    return file.getvalue()


def figure_of(plot: hv.Overlay) -> Figure:
    # A figure of pyplot's might open a window, which a worker thread must not.
    figure, ready = Figure(figsize=(PLOT_INCHES, 0.7 * PLOT_INCHES)), for_both_backends(plot)
    FileCanvas(figure)
    # HoloViews turns pyplot's interactive mode off; this block turns it back to what it was.
    with pyplot.ioff():
        hv.Store.renderers["matplotlib"].get_plot(ready, fig=figure, axis=figure.add_subplot())
    return figure
