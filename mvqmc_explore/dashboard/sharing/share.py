"""The menu that takes a view out of the page: as a link, a script, data or pictures."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from functools import partial
from typing import Any

import panel as pn
import panel_material_ui as pmui

from ...support.work import Work
from .. import theme
from ..runtime.feed import Feed
from ..runtime.page_loop import PageLoop
from ..runtime.scheduler import Request, Update, explain, shared_scheduler
from ..views.base import View
from . import exports
from .browser import Browser

_Writer = Callable[[exports.Snapshot], dict[str, bytes]]
_FILES: dict[str, tuple[str, _Writer]] = {
    "Data as CSV": ("table_view", exports.csv_files),
    "View as one HTML file": ("web", exports.html_files),
    "Plots as SVG": ("image", partial(exports.figure_files, extension="svg")),
    "Plots as PDF": ("picture_as_pdf", partial(exports.figure_files, extension="pdf")),
}
_LINK, _SCRIPT = "Copy link", "Copy as Python"


@dataclass(frozen=True)
class _Written:
    title: str
    files: dict[str, bytes]
    progress: float = 1.0


class Downloads:
    """Writes files in a worker thread, while a `button` shows that, and hands them to a browser."""

    def __init__(self, browser: Browser, button: Any, complain: Callable[[str], None]) -> None:
        self._browser, self._button, self._complain = browser, button, complain
        loop = PageLoop()
        self._feed = Feed(shared_scheduler(), loop, self._deliver)
        loop.on_close(self._feed.drop)

    def offer(
        self, title: str, files: Callable[[], dict[str, bytes]], key: Hashable = None
    ) -> None:
        """Files with a `key` are written once for all visitors."""
        self._button.loading = True
        self._feed.follow(Request(("export", key or object()), 0, partial(_write, title, files)))

    def _deliver(self, update: Update) -> None:
        if update.done:
            self._button.loading = False
            if update.error:
                self._complain(update.error)
            else:
                self._browser.offer_files(update.result.title, update.result.files)


class ShareMenu(pn.viewable.Viewer):
    """Exports whichever view is open."""

    def __init__(self, view: Callable[[], View], browser: Browser) -> None:
        super().__init__()
        self._view, self._browser = view, browser
        icons = {_LINK: "link", _SCRIPT: "code"} | {
            name: icon for name, (icon, _) in _FILES.items()
        }
        self._menu = pmui.MenuButton(
            label="Share",
            icon="ios_share",
            items=[{"label": label, "icon": icon} for label, icon in icons.items()],
            on_click=lambda item: self._export(item["label"]),
            **theme.HEADER_BUTTON,
        )
        self._downloads = Downloads(browser, self._menu, lambda text: view().state.report(text))

    def __panel__(self) -> pmui.MenuButton:
        return self._menu

    def _export(self, label: str) -> None:
        view = self._view()
        try:
            if label == _LINK:
                self._browser.offer_link("A link to exactly this state", view.state.to_link())
            elif label == _SCRIPT:
                self._browser.offer_text("A script that reproduces these numbers", view.script())
            else:
                self._downloads.offer(label, partial(_FILES[label][1], exports.Snapshot.of(view)))
        except Exception as error:
            view.state.report(explain(error))


def _write(title: str, files: Callable[[], dict[str, bytes]]) -> Work[_Written]:
    yield 0.0
    return _Written(title, files())
