"""The page's end of what only the browser can do: its address, clipboard and downloads."""

import base64
import mimetypes
from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

_CSS = """
dialog { width: min(720px, 86vw); border: 1px solid #85858560; border-radius: 10px; padding: 20px;
  color: var(--mui-palette-text-primary); background: var(--mui-palette-background-paper);
  font-size: 14px; }
dialog::backdrop { background: #00000070; }
h2 { margin: 0 0 12px; font-size: 18px; }
textarea { width: 100%; box-sizing: border-box; font: 13px/1.45 monospace; padding: 8px;
  color: inherit; background: #85858518; border: 1px solid #85858560; border-radius: 6px; }
ul { line-height: 2; margin: 0; }
a, button { color: var(--mui-palette-primary-main); }
footer { display: flex; gap: 10px; justify-content: flex-end; align-items: center;
  margin-top: 12px; }
button { font: inherit; padding: 6px 16px; border: 1px solid; border-radius: 6px; background: none;
  cursor: pointer; }
"""


class Browser(JSComponent):
    """An invisible component that keeps the address up to date and hands over texts and files."""

    link = param.String(doc="What the address bar should show after the path.")
    owns_page = param.Boolean(doc="False in a notebook, whose address is not ours.")
    opened_by_link = param.Boolean(doc="If not, the state must be sent after a reconnection.")
    phone_query = param.String(doc="The media query for windows with no room for a sidebar.")
    on_phone = param.Boolean(doc="Whether the window was such a one when the page opened.")
    presenting = param.Boolean(doc="Turns false when the visitor presses Escape.")

    _esm = Path(__file__).with_name("browser.js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [_CSS]

    def __init__(self, follow: Callable[[str, bool], None] | None = None, **settings: Any) -> None:
        """`follow` hears of a link that no request carried, and whether it is from the history."""
        super().__init__(**settings)
        self._follow = follow

    def keep_place(self, link: str) -> None:
        """Leave this link in the browser's history, and go on in a new entry."""
        if self.owns_page:
            self._send_msg({"leaving": link})

    def offer_text(self, title: str, text: str) -> None:
        """Show a text, and put it on the clipboard."""
        self._send_msg({"title": title, "text": text})

    def offer_link(self, title: str, link: str) -> None:
        """The same for the page's address with this ending."""
        self._send_msg({"title": title, "link": link})

    def offer_files(self, title: str, files: Mapping[str, bytes]) -> None:
        """Download a single file at once, or list several to choose from."""
        described = [
            {
                "name": name,
                "type": mimetypes.guess_type(name)[0] or "application/octet-stream",
                "base64": base64.b64encode(data).decode(),
            }
            for name, data in files.items()
        ]
        self._send_msg({"title": title, "files": described})

    def _handle_msg(self, message: Any) -> None:
        if self._follow:
            self._follow(str(message["link"]), "returning" in message)
