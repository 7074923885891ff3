"""Controls that stay folded away, and cost nothing until they are first opened."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui

from ..widgets import column


class Fold(pn.viewable.Viewer):
    """A button that shows and hides whatever `build` returns."""

    def __init__(self, title: str, build: Callable[[], Any]) -> None:
        super().__init__()
        self._build = build
        self._body = column()
        self._body.visible = False
        self._button = pmui.Button(
            label=title,
            icon="chevron_right",
            variant="text",
            size="small",
            margin=(0, 6),
            sx={"textTransform": "none", "fontSize": "14px"},
            on_click=lambda _event: self.open(not self._body.visible),
        )

    def __panel__(self) -> pn.Column:
        return column(self._button, self._body)

    def open(self, opened: bool = True) -> None:
        if opened and not self._body.objects:
            self._body.append(self._build())
        self._body.visible = opened
        self._button.icon = "expand_more" if opened else "chevron_right"
