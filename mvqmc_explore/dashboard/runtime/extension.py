"""Loads Panel's JavaScript, so that a view displays in a notebook without further set-up."""

import gc
import sys
from functools import cache

import panel as pn
import panel_material_ui  # noqa: F401  (its bundle must be known before the extension loads)

from .hosts import guard_servers
from .internals import collect_changes_for, extension_is_loaded
from .notebook import in_notebook
from .shortcuts import take_shortcuts


def is_served() -> bool:
    """Whether a server is building a page at this moment."""
    return bool(pn.state.curdoc and pn.state.curdoc.session_context)


def load_extension() -> None:
    """Ask for MathJax on a served page; in a notebook, load Panel unless its author has."""
    if is_served():
        # The signatures are for tab completion, and would be made anew for each page.
        pn.extension("mathjax", apply_signatures=False)
        guard_servers()
        _tune_server()
    elif in_notebook() and not extension_is_loaded():
        # Bokeh's MathJax would clash with JupyterLab's.
        pn.extension(inline=True)


@cache
def _tune_server() -> None:
    # After each frame it sends, the event loop waits this long for a thread that is compiling.
    sys.setswitchinterval(0.001)
    # The collector would otherwise pause all pages to walk the imported libraries, again and again.
    # The price is that the first page of the process is never freed.
    gc.freeze()
    # Nor should it walk all open pages while one is built. Panel collects when pages have closed.
    gc.set_threshold(20_000, 10, 200)
    # Panel collects a control's changes for 50 ms, a sixth of the time that a plot may take.
    collect_changes_for(20)
    take_shortcuts()
