"""Small pieces for views and controls: text and tables that stay text, and a row that wraps."""

from collections.abc import Iterable, Sequence
from html import escape
from typing import Any, Literal

import panel as pn

TextKind = Literal["body", "note", "heading", "answer", "caution", "error"]

# Panel adds up the widths in a row, wrapping or not, and makes that the least for all around it.
SHRINKS = {"min-width": "0"}

_TEXT_CSS = """
:host { font-size: calc(14px * var(--mvqmc-zoom, 1)); line-height: 1.45; }
p { margin: 0; white-space: pre-wrap; overflow-wrap: anywhere; }
.note { font-size: 0.92em; opacity: 0.78; }
.heading { font-size: 0.82em; font-weight: 700; letter-spacing: 0.07em; opacity: 0.7;
           text-transform: uppercase; padding-top: 8px; }
.answer, .caution, .error { padding: 6px 12px; border-radius: 6px; border-left: 4px solid; }
.answer { border-color: #0072B2; background: #0072B216; }
.caution { border-color: #E69F00; background: #E69F001F; }
.error { border-color: #D32F2F; background: #D32F2F1A; }
"""
_TABLE_CSS = """
:host { font-size: calc(13px * var(--mvqmc-zoom, 1)); overflow-x: auto;
        container-type: inline-size; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
/* A wide table scrolls sideways, and its caption wraps in the part that is in sight. */
caption { position: sticky; left: 0; box-sizing: border-box; max-width: 100cqw; text-align: left;
          font-weight: 600; padding: 4px 8px; }
th, td { padding: 3px 8px; text-align: right; border-bottom: 1px solid #85858540; }
th { font-weight: 600; vertical-align: bottom; }
th:first-child, td:first-child { text-align: left; }
"""
# For Panel's plain widgets, which cost the server a tenth of what Material's do.
PLAIN_WIDGET_CSS = """
:host { font-size: calc(14px * var(--mvqmc-zoom, 1)); --primary-color: #0072B2; }
input { accent-color: #0072B2; }
.bk-input, .bk-input:not([type='file']) { font: inherit; color: inherit; background: none;
  height: 2.2em; min-height: 0; padding: 0 10px; border: 1px solid #858585; border-radius: 8px; }
@media (pointer: coarse) { .bk-input, .bk-input:not([type='file']) { font-size: 16px; } }
.bk-input::placeholder { color: inherit; opacity: 0.6; }
.bk-input-group:has(> .bk-input-container) { flex-direction: row; align-items: center; gap: 8px; }
"""


class _Block:
    """An HTML pane that takes no room while it is empty."""

    def __init__(self, css: str, **layout: Any) -> None:
        layout = {"sizing_mode": "stretch_width", "margin": (4, 10)} | layout
        # Not by `visible`: Panel's pane throws an error if that changes before it is rendered.
        css += ":host(.empty) { display: none !important; }"
        self.pane = pn.pane.HTML(
            disable_math=True, stylesheets=[css], css_classes=["empty"], **layout
        )

    def __panel__(self) -> pn.pane.HTML:
        return self.pane

    def _set(self, html: str) -> None:
        if html != (self.pane.object or ""):
            self.pane.param.update(object=html, css_classes=[] if html else ["empty"])


class Text(_Block):
    """A paragraph of plain text: nothing in it is read as HTML, Markdown or TeX."""

    def __init__(self, text: str = "", kind: TextKind = "body", **layout: Any) -> None:
        super().__init__(_TEXT_CSS, **layout)
        self._kind = kind
        self.show(text)

    def show(self, text: str, kind: TextKind | None = None) -> None:
        """Replace the text; an empty one hides the paragraph."""
        self.text = text
        kind = kind or self._kind
        role = {"error": ' role="alert"', "heading": ' role="heading" aria-level="2"'}.get(kind, "")
        self._set(f'<p class="{kind}"{role}>{escape(text)}</p>' if text else "")


class TextTable(_Block):
    """A small table of plain text."""

    def __init__(self, **layout: Any) -> None:
        super().__init__(_TABLE_CSS, **layout)

    def show(self, header: Sequence[str], rows: Iterable[Sequence[Any]], caption: str = "") -> None:
        """Replace the table. Floats get four digits; format them yourself for any other look."""
        head = "".join(f'<th scope="col">{escape(name)}</th>' for name in header)
        body = "".join(f"<tr>{''.join(map(_cell, row))}</tr>" for row in rows)
        title = f"<caption>{escape(caption)}</caption>" if caption else ""
        self._set(f"<table>{title}<tr>{head}</tr>{body}</table>" if body else "")


def _cell(value: Any) -> str:
    return f"<td>{escape(f'{value:.4g}' if isinstance(value, float) else str(value))}</td>"


def row(*items: Any, align: str = "flex-start") -> pn.Row:
    """Plots or widgets side by side, wrapping where the window is narrow."""
    styles = {"flex-wrap": "wrap", "align-items": align} | SHRINKS
    return pn.Row(*items, sizing_mode="stretch_width", styles=styles)


def column(*items: Any) -> pn.Column:
    """Plots, rows and texts under each other, at the full width."""
    return pn.Column(*items, sizing_mode="stretch_width", styles=dict(SHRINKS))
