"""The Study view's widgets. They show its options and report changes; they hold nothing."""

from functools import partial
from typing import Any, Protocol

import panel_material_ui as pmui
import param

from ....formula.outputs import Outputs
from ....sweeps.study_file import example_names
from ...state import State
from ...typed.field import NumberField, TypedField, WholeNumberField
from ...widgets import Text, column, row
from .setup import Options, chosen_axes, derivative_in, is_observed, sweepable, swept_values
from .unseen import Unseen
from .values import observables_text, parse_observables, parse_times, text_pairs, times_text

NOTHING = "nothing else"
_LONGEST_TEXT = 20_000
_MARGIN: dict[str, Any] = {"margin": (8, 5, 4, 5)}
_SMALL = _MARGIN | {"size": "small"}


class ControlledView(Protocol):
    """What the controls need of their view."""

    param: Any
    state: State
    axes: list[list[str]]
    tol: float | None
    observables: list[list[str]]
    times: Any
    section: int
    quantity: str
    constant: str

    def open_example(self, name: str) -> None: ...


class StudyControls:
    def __init__(self, view: ControlledView) -> None:
        self._view = view
        self.names: list[pmui.Select] = []
        self.values: list[TypedField] = []
        self._quantity = pmui.Select(label="Show", width=150, **_SMALL)
        self._constant = pmui.Select(label="Derivative in", width=125, **_SMALL)
        param.bind(self._on_quantity, self._quantity, watch=True)
        param.bind(self._on_constant, self._constant, watch=True)
        examples = pmui.MenuButton(
            label="Examples",
            items=[{"label": _words(name), "example": name} for name in example_names()],
            on_click=lambda item: view.open_example(item["example"]),
            variant="outlined",
            **_SMALL,
        )
        self._section = pmui.IntSlider(start=0, end=1, show_value=False, width=240, visible=False)
        param.bind(view.param.update, section=self._section, watch=True)
        self.above = row(self._quantity, self._constant, examples, self._section)
        self.unseen = column()
        self._unseen: list[Unseen] = []

        self.observables = TypedField.from_param(
            view.param.observables,
            read=self._read_observables,
            write=observables_text,
            placeholder="mean = x; x^2",
            max_length=_LONGEST_TEXT,
            width=200,
            **_MARGIN,
        )
        self.times = TypedField.from_param(
            view.param.times,
            read=parse_times,
            write=times_text,
            placeholder="a count, or a list",
            max_length=_LONGEST_TEXT,
            width=150,
            **_MARGIN,
        )
        self.tol = NumberField.from_param(
            view.param.tol, label="Tolerance", placeholder="such as 0.001", width=135, **_MARGIN
        )
        self.levels = WholeNumberField.from_param(
            view.param.levels, label="Multilevel L", placeholder="one level", width=125, **_MARGIN
        )
        shared = pmui.Checkbox.from_param(view.param.shared, label="Same random numbers", **_SMALL)
        tune = pmui.Checkbox.from_param(view.param.tune, label="Tune each case", **_SMALL)
        self.below = row(self.observables, self.times, self.tol, self.levels, shared, tune)

    def show(self) -> None:
        """Follow the view's options and the model."""
        axes = self._axes()
        while len(self.names) < max(len(axes), 2):
            self._add_axis()
        names = sweepable(self._view.state.model)
        for place, (menu, field) in enumerate(zip(self.names, self.values, strict=True)):
            name, text = axes[place] if place < len(axes) else (NOTHING, "")
            earlier = [name for name, _ in axes[:place]]
            free = [NOTHING] * bool(place) + [other for other in names if other not in earlier]
            menu.param.update(options=free, value=name, visible=place < max(len(axes), 2))
            field.param.update(value=text, visible=bool(text))
        swept = {name for name, _ in axes}
        self.tol.visible = "tol" not in swept
        is_derivative = self._view.quantity == "derivative"
        has_entries = is_derivative or is_observed(self._view.observables, self._view.times)
        self.levels.visible = not (has_entries or self._view.tol or swept & {"tol", "levels"})
        self._quantity.param.update(options=self._quantities(), value=self._shown_quantity())
        constants = list(self._view.state.model.constants)
        self._constant.visible = is_derivative and bool(constants)
        if constants:
            self._constant.param.update(options=constants, value=self._shown_constant())

    def show_sections(self, count: int, held: dict[str, Any]) -> None:
        """A slider through the values of whatever the plot has no room for."""
        label = ", ".join(f"{name}: {value}" for name, value in held.items())
        at = min(self._view.section, count - 1)
        self._section.param.update(label=label, end=max(count - 1, 1), value=at, visible=count > 1)

    def show_unseen(self, unseen: list[Unseen]) -> None:
        """Say what shapes the study and has no control, with a button that changes it."""
        if unseen != self._unseen:
            self._unseen = unseen
            self.unseen.objects = [self._unseen_row(each) for each in unseen]

    def _unseen_row(self, unseen: Unseen) -> Any:
        button = pmui.Button(
            label=unseen.action,
            variant="text",
            size="small",
            margin=(0, 4),
            on_click=partial(self._change, unseen.changes),
        )
        text = Text(unseen.text, "caution", styles={"flex": "1 1 260px"})
        return row(text, button, align="center")

    def _change(self, options: Options, _event: object) -> None:
        self._view.param.update(**options)

    def _axes(self) -> list[list[str]]:
        return [list(axis) for axis in chosen_axes(self._view.state.model, self._view.axes)]

    def _quantities(self) -> dict[str, str]:
        """A gain is that of one number."""
        names = self._view.param.quantity.names
        observed = is_observed(self._view.observables, self._view.times)
        return {words: name for words, name in names.items() if not (observed and name == "gain")}

    def _shown_quantity(self) -> str:
        quantity = self._view.quantity
        return quantity if quantity in self._quantities().values() else "estimate"

    def _shown_constant(self) -> str:
        return derivative_in(self._view.state.model, self._view.axes, self._view.constant)

    def _on_quantity(self, quantity: str) -> None:
        if quantity != self._shown_quantity():
            self._view.quantity = quantity

    def _on_constant(self, name: str) -> None:
        if name != self._shown_constant():
            self._view.constant = name

    def _add_axis(self) -> None:
        place = len(self.names)
        menu = pmui.Select(label="And" if place else "Sweep", width=135, **_SMALL)
        label = "Its values" if place else "Values"
        read = partial(self._read_values, place)
        field = TypedField(read, label=label, width=185, max_length=_LONGEST_TEXT, **_MARGIN)
        param.bind(self._on_name, place, menu, watch=True)
        field.on_entry(partial(self._on_values, place))
        self.names.append(menu)
        self.values.append(field)
        before = self.above.objects
        self.above.objects = [*before[: 2 * place], menu, field, *before[2 * place :]]

    def _read_observables(self, text: str) -> list[list[str]]:
        pairs = parse_observables(text)
        if pairs:
            Outputs.of(self._view.state.model.equation(), dict(text_pairs(pairs)), None)
        return pairs

    def _read_values(self, place: int, text: str) -> str:
        swept_values(self.names[place].value, text)
        return text

    def _on_name(self, place: int, name: str) -> None:
        axes = self._axes()
        if name == (axes[place][0] if place < len(axes) else NOTHING):
            return
        text = dict(text_pairs(axes)).get(name, "")
        later = [axis for axis in axes[place + 1 :] if axis[0] != name]
        changes: Options = {"axes": [*axes[:place], *[[name, text]] * (name != NOTHING), *later]}
        # A derivative along the sweep stays along it.
        if not place and self._view.constant == axes[0][0]:
            changes["constant"] = ""
        self._view.param.update(**changes)

    def _on_values(self, place: int, text: str) -> None:
        axes = self._axes()
        if place < len(axes):
            axes[place][1] = text
            self._view.axes = axes
        self.show()  # An empty field gets the usual values.


def _words(name: str) -> str:
    return name.replace("-", " ").capitalize()
