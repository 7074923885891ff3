"""The fields in which a visitor types an equation."""

from functools import partial
from html import escape

import panel as pn
import panel_material_ui as pmui

from ....formula.errors import FormulaError
from ....formula.separate import interaction
from ....models.model import Model
from ...state import State
from ...widgets import Text, column
from .text import edited_model, model_texts, symbol

_LABELS = {
    "drift": "Drift",
    "diffusion": "Diffusion",
    "initial": "Initial law",
    "random": "Random coefficients",
    "observable": "Observable",
    "constants": "Constants",
    "horizon": "Horizon",
}
_PLACEHOLDERS = {
    "initial": "normal(0, 1), uniform(0, 1) or sin(2πu)",
    "random": "nu ~ uniform(0, 1)",
    "constants": "K = 2; sigma = 0.5",
}
_NUMERIC = ("constants", "horizon")
_OBSERVABLES = {"x": "x", "x²": "x^2", "x > 1 (a jump)": "x > 1"}
_COSTS = {
    "none": "No interaction: a step costs O(P).",
    "separable": "The interaction separates: a step costs O(P).",
    "sorted": "The interaction is summed by sorting: a step costs O(P log P).",
    "pairwise": "The interaction needs all pairs: a step costs O(P²).",
}
_LANGUAGE = (
    "x is this particle, t is time, and E[…] is the mean over another, y. "
    "You can paste LaTeX, NumPy or MATLAB. Enter applies."
)
_CALCULUS = (
    "The equation is Itô's. For one of Stratonovich's with the diffusion b, "
    "add ½·b·∂b/∂x to the drift."
)
_MONOSPACE = {"& input": {"fontFamily": "monospace", "fontSize": "13px"}}
_POINTER_CSS = "pre { margin: 0; font-size: 12px; line-height: 1.2; overflow-x: auto; }"
# Characters on each side of the caret that fit the sidebar.
_POINTER_CONTEXT = 16


class ModelEditor(pn.viewable.Viewer):
    """Applies the fields together, so that a mistake in one keeps the last good model."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        self.fields = {
            name: pmui.TextInput(
                label=label,
                placeholder=_PLACEHOLDERS.get(name, ""),
                size="small",
                sizing_mode="stretch_width",
                margin=(6, 10),
                max_length=20_000,
                sx=_MONOSPACE,
            )
            for name, label in _LABELS.items()
        }
        self.cost, self.message = Text(kind="note"), Text(kind="error")
        self.pointer = pn.pane.HTML(
            disable_math=True, stylesheets=[_POINTER_CSS], margin=(0, 10, 6, 10), visible=False
        )
        # CSS order moves it under the field at fault; a new layout would take the focus away.
        self._feedback = column(self.message, self.pointer)
        self._texts: dict[str, str] = {}
        self._spare: dict[str, float] = {}
        self._writing = False
        self.show(state.model)
        for name, field in self.fields.items():
            field.param.watch(partial(self._apply, name), "value")

    def __panel__(self) -> pn.Column:
        rows: list[pn.viewable.Viewable] = [Text(_LANGUAGE, "note"), self.cost]
        for place, (name, field) in enumerate(self.fields.items(), start=1):
            field.styles = {"order": str(place)}
            rows.append(field)
            if name == "diffusion":
                rows.append(column(Text(_CALCULUS, "note")))
                rows[-1].styles = field.styles
            if name == "observable":
                buttons = map(self._shortcut, _OBSERVABLES)
                rows.append(pn.Row(*buttons, margin=(0, 10), styles=field.styles))
        return column(*rows, self._feedback)

    def show(self, model: Model) -> None:
        """Follow the model. A moved slider leaves a half-corrected formula as it was typed."""
        texts = model_texts(model, self._spare)
        changed = {name for name, text in texts.items() if text != self._texts.get(name)}
        if changed <= set(_NUMERIC):
            self._write(model, changed)
        else:
            self._spare = {}
            self._write(model, set(texts))

    def _write(self, model: Model, changed: set[str]) -> None:
        texts = model_texts(model, self._spare)
        self._texts = texts
        self._writing = True
        try:
            for name in changed:
                # The visitor may be typing in the next field already.
                if self.fields[name].value != texts[name]:
                    self.fields[name].value = texts[name]
        finally:
            self._writing = False
        if all(field.value == texts[name] for name, field in self.fields.items()):
            self._report("")
        self.cost.show(_COSTS[interaction(model.equation())])

    def _shortcut(self, label: str) -> pmui.Button:
        text = _OBSERVABLES[label]
        return pmui.Button(
            label=label,
            variant="text",
            size="small",
            margin=0,
            sx={"textTransform": "none", "minWidth": "36px"},
            on_click=lambda _: self.fields["observable"].param.update(value=text),
        )

    def _apply(self, edited: str, _event: object) -> None:
        if self._writing:
            return
        texts = {name: field.value for name, field in self.fields.items()}
        try:
            model, made_up, spare = edited_model(self.state.model, texts)
        except FormulaError as error:
            pointer = error.pointer(_POINTER_CONTEXT) if error.text.strip() else ""
            self._report(error.problem, error.field if error.field in texts else "random", pointer)
        except ValueError as error:
            self._report(str(error), edited)
        else:
            self._spare = spare
            self._write(model, set(texts))
            self.state.model = model
            if made_up:
                listed = ", ".join(map(symbol, made_up))
                self._report(f"New: {listed}, set to 1 and given a slider.", edited, error=False)

    def _report(self, text: str, about: str = "", pointer: str = "", error: bool = True) -> None:
        self.message.show(text, "error" if error else "note")
        shown = "\n".join(line.removeprefix("  ") for line in pointer.split("\n"))
        self.pointer.param.update(object=f"<pre>{escape(shown)}</pre>", visible=bool(pointer))
        for place, (name, field) in enumerate(self.fields.items(), start=1):
            field.error_state = error and name == about
            if name == about:
                self._feedback.styles = {"order": str(place)}
