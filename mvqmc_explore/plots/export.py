"""A plot as SVG or PDF, for papers and slides, from HoloViews' Matplotlib back end."""

import io
import threading

import matplotlib as mpl
from matplotlib import pyplot
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure

from ..support import limits
from .backends import for_both_backends
from .style import hv

# Embedded TrueType, which journals accept, and the same bytes for the same plot.
_FILE_SETTINGS = {"pdf.fonttype": 42, "svg.hashsalt": "mvqmc"}
_NO_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}
# Matplotlib's settings and font caches are global.
_LOCK = threading.Lock()


def to_svg(plot: hv.Overlay) -> str:
    return figure_bytes(plot, "svg").decode()


def figure_bytes(plot: hv.Overlay, extension: str) -> bytes:
    """An overlay of `layers` as the contents of an "svg" or "pdf" file."""
    limits.one_of("The format", extension, _NO_DATE)
    ready, file = for_both_backends(plot), io.BytesIO()
    # HoloViews turns pyplot's interactive mode off; this block turns it back to what it was.
    with _LOCK, mpl.rc_context(_FILE_SETTINGS), pyplot.ioff():  # type: ignore[arg-type]
        # A figure of pyplot's might open a window, which a worker thread must not.
        figure = Figure(figsize=(5.8, 4.2))
        FigureCanvasAgg(figure)
        hv.Store.renderers["matplotlib"].get_plot(ready, fig=figure, axis=figure.add_subplot())
        figure.savefig(file, format=extension, bbox_inches="tight", metadata=_NO_DATE[extension])
    return file.getvalue()
