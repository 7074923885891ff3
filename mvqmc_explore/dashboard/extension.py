"""Loads Panel's JavaScript, so that a view displays in a notebook without further set-up."""

import sys
from functools import cache

import panel as pn


@cache
def load_extension() -> None:
    """Send Panel's resources to the notebook once, unless its author has."""
    import panel_material_ui  # noqa: F401  (its bundle must be registered first)

    if "ipykernel" in sys.modules and not pn.extension._loaded and pn.state.curdoc is None:
        pn.extension("mathjax", inline=True)
