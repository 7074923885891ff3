"""What every plot shares: HoloViews with its Bokeh options loaded, and a look for each set-up.

The colours are Okabe and Ito's, for colour-blind readers, and read on light and on dark pages.
Each has a marker of its own, so that a plot also survives a grey print.
"""

import contextlib
import threading
from collections.abc import Iterator

import holoviews as hv
import holoviews.plotting.bokeh

IID_COLOUR = "#D55E00"
QMC_COLOUR = "#0072B2"
PINNED_COLOURS = ("#009E73", "#CC79A7", "#E69F00", "#56B4E9")
# Mid grey reads on a light and on a dark page.
GUIDE_COLOUR = "#858585"

IID_MARKER = "square"
QMC_MARKER = "circle"
PINNED_MARKERS = ("diamond", "triangle", "hex", "star")

_LOCK = threading.RLock()

# In a notebook the reader may have chosen a backend already.
if hv.Store.current_backend not in hv.Store.loaded_backends():
    hv.Store.set_current_backend("bokeh")


@contextlib.contextmanager
def drawing() -> Iterator[None]:
    """For elements that are drawn once and dropped: no histories, and no pandas inside.

    A server's threads take turns here, since HoloViews keeps its options in a global store.
    """
    with _LOCK, hv.core.data.disable_pipeline():
        usual = hv.Dataset.datatype
        hv.Dataset.datatype = ["dictionary", *usual]
        try:
            yield
        finally:
            hv.Dataset.datatype = usual


def marker_for(colour: str) -> str:
    """The marker that goes with a set-up's colour."""
    markers = {IID_COLOUR: IID_MARKER} | dict(zip(PINNED_COLOURS, PINNED_MARKERS, strict=True))
    return markers.get(colour, QMC_MARKER)
