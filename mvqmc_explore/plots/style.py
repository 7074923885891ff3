"""What every plot shares: HoloViews with its Bokeh options loaded, and a look for each set-up.

The colours are Okabe and Ito's, for colour-blind readers, and read on light and on dark pages.
Each has a marker of its own, so that a plot also survives a grey print.
"""

import contextlib
import itertools
import threading
from collections.abc import Iterable, Iterator, Sequence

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


@contextlib.contextmanager
def drawing() -> Iterator[None]:
    """For building elements, which then keep no history of how they were made.

    A server's threads take turns here, since HoloViews keeps its options in a global store.
    """
    with _LOCK, hv.core.data.disable_pipeline():
        yield


def colours_for(labels: Iterable[str]) -> list[str]:
    """A colour for each set-up: the first with i.i.d. points gets theirs, wherever it stands."""
    others = itertools.cycle((QMC_COLOUR, *PINNED_COLOURS))
    colours: list[str] = []
    for label in labels:
        is_iid = label.startswith("i.i.d.") and IID_COLOUR not in colours
        colours.append(IID_COLOUR if is_iid else next(others))
    return colours


def distinct(labels: Sequence[str]) -> list[str]:
    """Layers with the same label would share one entry of the legend, so repeats are numbered."""
    return [
        f"{label} ({labels[:i].count(label) + 1})" if label in labels[:i] else label
        for i, label in enumerate(labels)
    ]


def marker_for(colour: str) -> str:
    """The marker that goes with a set-up's colour."""
    markers = {IID_COLOUR: IID_MARKER} | dict(zip(PINNED_COLOURS, PINNED_MARKERS, strict=True))
    return markers.get(colour, QMC_MARKER)
