"""The form in which a visitor types an equation."""

from collections.abc import Callable, Mapping
from pathlib import Path
from typing import Any, ClassVar

import param
from panel.custom import JSComponent

from ....formula.errors import FormulaError
from ....formula.separate import interaction
from ....formula.tokens import plain_name
from ....models.model import Model
from ....support.limits import MAX_COMPONENTS
from ...state import State
from .components import followed_through, with_component, without_component
from .text import edited_model, is_scalar, model_texts, rows_of, symbol

_NUMERIC = {"constants", "horizon"}
_COSTS = {
    "none": "No interaction: a step costs O(P).",
    "separable": "The interaction separates: a step costs O(P).",
    "sorted": "The interaction is summed by sorting: a step costs O(P log P).",
    "pairwise": "The interaction needs all pairs: a step costs O(P²).",
}
_SCALAR = "x is this particle, t is time, and E[…] is the mean over another, y."
_SYSTEM = "t is time, and E[…] is the mean over another particle, which has primes: E[{0}' - {0}]."
# Characters on each side of the caret that fit a phone.
_POINTER_CONTEXT = 20
_HERE = Path(__file__)


class EquationForm(JSComponent):
    """The fields, which send all their texts with each edit. The browser lays them out."""

    sheet = param.Dict(doc="The texts by field, a line of help, and a report on one field.")
    openings = param.Integer(0, doc="Counts up whenever the form should scroll into sight.")
    most = param.Integer(MAX_COMPONENTS, doc="The most components.")

    _esm = _HERE.with_suffix(".js").read_text(encoding="utf-8")
    _stylesheets: ClassVar[list[str]] = [_HERE.with_suffix(".css").read_text(encoding="utf-8")]

    def __init__(self, receive: Callable[[Any], None], **layout: Any) -> None:
        super().__init__(**layout)
        self._receive = receive

    def _handle_msg(self, data: Any) -> None:
        self._receive(data)


class ModelEditor:
    """Applies the fields together, so that a mistake in one keeps the last good model."""

    def __init__(self, state: State, close: Callable[[], Any]) -> None:
        self.state, self._close = state, close
        self.form = EquationForm(self._receive, sizing_mode="stretch_width", margin=(4, 10))
        self.texts: dict[str, str] = {}
        self.report: dict[str, Any] = {}
        # The texts of the last good model, and its constants that no formula uses.
        self._good: dict[str, str] = {}
        self._spare: dict[str, float] = {}
        self.show(state.model)

    def show(self, model: Model) -> None:
        """Follow the model. A moved slider leaves a half-corrected formula as it was typed."""
        good = model_texts(model, self._spare)
        changed = {name for name in {*good, *self._good} if good.get(name) != self._good.get(name)}
        if changed <= _NUMERIC:
            self.texts |= {name: good[name] for name in changed}
        else:
            self._spare = {}
            self.texts = good = model_texts(model, {})
        self._good = dict(good)
        self._publish({} if self.texts == good else self.report)

    def enter(self, typed: Mapping[str, str], edited: str) -> None:
        """Take the texts of some fields. A mistake of no known place is blamed on `edited`."""
        self.texts = self.texts | {name: typed[name] for name in self.texts if name in typed}
        self._apply(edited)

    def add(self) -> None:
        try:
            self.texts = with_component(self.texts, self.state.model)
        except ValueError as error:
            self._publish(_report(str(error)))
        else:
            self._apply("")

    def remove(self, row: int) -> None:
        self.texts = without_component(self.texts, row)
        self._apply("")

    def _receive(self, message: Any) -> None:
        match message:
            case {"texts": dict(typed), "edited": str(edited)}:
                self.enter({name: str(text) for name, text in typed.items()}, edited)
            case {"remove": int(row)}:
                self.remove(row)
            case "add":
                self.add()
            case "close":
                self._close()

    def _apply(self, edited: str) -> None:
        start = self.state.model
        texts = followed_through(self.texts, self._good, start)
        gone = {*start.components} - {plain_name(row["name"].strip()) for row in rows_of(texts)}
        try:
            model, made_up, self._spare = edited_model(start, texts, gone)
        except FormulaError as error:
            pointer = error.pointer(_POINTER_CONTEXT) if error.text.strip() else ""
            self._publish(_report(error.problem, error.field or edited, pointer))
        except ValueError as error:
            self._publish(_report(str(error), edited))
        else:
            self._good = model_texts(model, self._spare)
            self.texts = dict(self._good)
            self.state.model = model
            news = f"New: {', '.join(map(symbol, made_up))}, set to 1 and given a slider."
            self._publish(_report(news, edited, error=False) if made_up else {})

    def _publish(self, report: dict[str, Any]) -> None:
        self.report, model = report, self.state.model
        scalar = is_scalar(self.texts)
        language = _SCALAR if scalar else _SYSTEM.format(symbol(model.components[0]))
        self.form.sheet = {
            "texts": dict(self.texts),
            "scalar": scalar,
            "help": f"{language} {_COSTS[interaction(model.equation())]}",
            "report": report,
        }


def _report(text: str, field: str = "", pointer: str = "", error: bool = True) -> dict[str, Any]:
    lines = (line.removeprefix("  ") for line in pointer.split("\n"))
    return {"text": text, "field": field, "pointer": "\n".join(lines), "error": error}
