"""Loads Panel's JavaScript, so that a view displays in a notebook without further set-up."""

import panel as pn
import panel_material_ui  # noqa: F401  (its bundle must be known before the extension loads)

from .internals import extension_is_loaded
from .notebook import in_notebook


def is_served() -> bool:
    """Whether a server is building a page at this moment."""
    return bool(pn.state.curdoc and pn.state.curdoc.session_context)


def load_extension() -> None:
    """Ask for MathJax on a served page; in a notebook, load Panel unless its author has."""
    if is_served():
        # The signatures are for tab completion, and would be made anew for each page.
        pn.extension("mathjax", apply_signatures=False)
    elif in_notebook() and not extension_is_loaded():
        # Bokeh's MathJax would clash with JupyterLab's.
        pn.extension(inline=True)
