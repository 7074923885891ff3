"""Loads Panel's JavaScript, so that a view displays in a notebook without further set-up."""

import sys

import panel as pn
import panel_material_ui  # noqa: F401  (its bundle must be known before the extension loads)


def load_extension() -> None:
    """Ask for MathJax on a served page; in a notebook, load Panel unless its author has."""
    document = pn.state.curdoc
    if document and document.session_context:
        pn.extension("mathjax")
    elif "ipykernel" in sys.modules and not pn.extension._loaded:
        pn.extension("mathjax", inline=True)
