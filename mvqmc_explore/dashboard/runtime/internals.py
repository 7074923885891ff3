"""Where the dashboard reaches into Panel. Each use has a fallback, and a test that notices it."""

from typing import Any

import panel as pn
import panel_material_ui as pmui
import param


def extension_is_loaded() -> bool:
    """If Panel does not tell, it is loaded once more, which only costs time."""
    return getattr(pn.extension, "_loaded", False)


def notebook_connections() -> list[tuple[Any, Any]] | None:
    """The document and the comm of each output in a notebook, or None if Panel does not tell."""
    try:
        return [(document, comm) for _, _, document, comm in list(pn.state._views.values()) if comm]
    except (AttributeError, TypeError, ValueError):
        return None


class _AlwaysFalse(param.Boolean):
    def __set__(self, _owner: Any, _value: Any) -> None:
        """Ignore the value, whether it comes by a reference or from a watcher."""


class QuietPage(pmui.Page):
    """A page that does not follow the busy flag of the whole process.

    That flag would send every visitor a message for every other visitor's click.
    """

    busy = _AlwaysFalse(default=False)
