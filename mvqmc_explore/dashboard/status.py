"""A view's progress, with the button that stops and resumes its work."""

from collections.abc import Callable
from typing import Literal

import panel as pn
from bokeh.events import ButtonClick
from bokeh.models import Button, Div, Row

from .theme import on_phone

Phase = Literal["working", "stopped", "done", "failed"]

_CSS = """
:host { font-size: 12px; align-self: center; opacity: 0.85; }
.bk-clearfix { display: flex !important; align-items: center; gap: 8px; white-space: nowrap; }
.track { width: 44px; height: 4px; border-radius: 2px; background: #85858550; overflow: hidden; }
.track span { display: block; height: 100%; background: #0072B2; }
"""
_BUTTON_CSS = """
.bk-btn, .bk-btn:hover, .bk-btn:active { font: inherit; font-size: 12px; padding: 1px 10px;
  color: inherit; background: none; border: 1px solid #858585; border-radius: 12px; }
.bk-btn:hover, .bk-btn:focus-visible { background: #85858530; }
.bk-btn:focus-visible { outline: 2px solid #0072B2; }
"""
# A phone has no room beside the hint, and may be scrolled far away from it.
_FLOATING = on_phone(
    "position: fixed; bottom: calc(var(--mvqmc-controls, 0px) + 20px); right: 8px; z-index: 5;"
    "pointer-events: none"
)
_PILL = on_phone(
    "pointer-events: auto; padding: 6px 8px 6px 4px; border-radius: 18px;"
    "background: var(--mui-palette-background-paper); box-shadow: 0 1px 6px #00000070"
)


class StatusBar:
    """Plain Bokeh models, since they change with every result and cost the least to change."""

    def __init__(self, view: str, on_click: Callable[[], None]) -> None:
        self.phase: Phase = "working"
        self._view, self._progress = view, 0.0
        self._text = Div(disable_math=True, margin=(0, 8), stylesheets=[_CSS])
        self._button = Button(label="Stop", margin=0, align="center", stylesheets=[_BUTTON_CSS])
        self._button.on_event(ButtonClick, lambda _event: on_click())
        self._row = Row(
            children=[self._text, self._button], name="status", visible=False, stylesheets=[_PILL]
        )
        self._pane = pn.pane.Bokeh(
            Row(
                children=[self._row],
                width=190,
                height=26,
                styles={"justify-content": "flex-end"},
                stylesheets=[_FLOATING],
            )
        )

    def __panel__(self) -> pn.pane.Bokeh:
        return self._pane

    def show(self, phase: Phase, progress: float, revision: int, drawn: int) -> None:
        """`revision` counts the view's changes, and `drawn` is the one that its plots show.

        The bar stays hidden until `reveal`: quick work should not make it flash.
        """
        self.phase = phase
        # For programs that watch the page, such as tests and benchmarks.
        self._row.tags = [self._view, phase, revision, drawn]
        self._progress = progress
        if self._row.visible:
            self.reveal()

    def reveal(self) -> None:
        """Show the bar for as long as the work is unfinished."""
        phase, progress = self.phase, self._progress
        self._row.visible = phase in ("working", "stopped")
        if self._row.visible:
            percent = int(100 * progress)
            self._button.label = "Stop" if phase == "working" else "Resume"
            self._text.text = (
                f'<span class="track" role="progressbar" aria-label="Progress" '
                f'aria-valuenow="{percent}"><span style="width:{percent}%"></span></span>'
                + (f"{percent} %" if progress else "Preparing")
            )
