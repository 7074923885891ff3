"""Which two components a cloud shows, and for how long."""

from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn

from ..controls.model.text import symbol
from ..state import State
from ..widgets import PLAIN_WIDGET_CSS

_CSS = """
select.bk-input:not([multiple]):not([size]) { min-width: 68px; height: 30px; padding: 0 4px 0 10px;
  appearance: auto; background-image: none; }
option { color: #000; background: #FFF; }
.bk-btn.bk-btn-default { padding: 3px 12px; font: inherit; color: inherit; background: none;
  border: 1px solid #858585 !important; border-radius: 14px !important; }
.bk-btn.bk-btn-default:hover { background: #85858526; }
"""
PLAIN_LOOK: dict[str, Any] = {"margin": (2, 6), "align": "center", "width": None}
PLAIN_LOOK |= {"stylesheets": [PLAIN_WIDGET_CSS, _CSS]}


def shown_pair(names: tuple[str, ...], across: str, up: str) -> tuple[str, ...]:
    """The components that were asked for, as far as the model has them, and else its first ones."""
    asked = [across if across in names else "", up if up in names and up != across else ""]
    others = (name for name in names if name not in asked)
    return tuple(name or next(others, "") for name in asked)


class PairChooser:
    """Two lists of components, and a button for the horizon at which a preset is best watched."""

    def __init__(self, state: State, choose: Callable[..., Any]) -> None:
        self._state, self._choose = state, choose
        self._pair: tuple[str, ...] = ()
        self.lists = [pn.widgets.Select(label=label, **PLAIN_LOOK) for label in ("Across", "Up")]
        for axis, widget in enumerate(self.lists):
            widget.param.watch(partial(self._on_choice, axis), "value")
        self.longer = pn.widgets.Button(on_click=self._lengthen, **PLAIN_LOOK)
        self.row = pn.Row(*self.lists, self.longer, align="center", margin=(0, 4))

    def show(self, pair: tuple[str, ...]) -> None:
        model, self._pair = self._state.model, ()
        for widget, name in zip(self.lists, pair, strict=True):
            widget.param.update(options={symbol(n): n for n in model.components}, value=name)
        self._pair = pair
        self.longer.param.update(
            label=f"Watch until T = {model.whole_story:g}",
            visible=model.horizon < model.whole_story,
        )

    def _on_choice(self, axis: int, event: Any) -> None:
        if self._pair:
            pair = list(self._pair[::-1] if event.new == self._pair[1 - axis] else self._pair)
            pair[axis] = event.new
            self._pair = tuple(pair)
            self._choose(across=pair[0], up=pair[1])

    def _lengthen(self, _event: Any) -> None:
        model = self._state.model
        self._state.model = model.replace(horizon=max(model.whole_story, model.horizon))
