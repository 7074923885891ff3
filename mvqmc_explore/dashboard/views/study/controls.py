"""The Study view's widgets. They show its options and report changes; they hold nothing."""

from typing import Any, Protocol

import panel_material_ui as pmui

from ....sweeps.study_file import example_names
from ...state import State
from ...widgets import row
from .setup import chosen_axes, sweepable

NOTHING = "nothing else"
_SMALL = {"size": "small", "margin": (8, 5, 4, 5)}


class ControlledView(Protocol):
    """What the controls need of their view."""

    param: Any
    state: State
    axes: list[list[str]]
    tol: float | None
    section: int

    def open_example(self, name: str) -> None: ...
    def tell(self, problem: str) -> None: ...


class StudyControls:
    def __init__(self, view: ControlledView) -> None:
        self._view, self._showing = view, False
        self._names = [pmui.Select(label=text, width=135, **_SMALL) for text in ("Sweep", "And")]
        self._values = [
            pmui.TextInput(label=text, width=185, **_SMALL) for text in ("Values", "Its values")
        ]
        for widget in (*self._names, *self._values):
            widget.param.watch(self._on_axis, "value")
        quantity = pmui.Select.from_param(view.param.quantity, label="Show", width=150, **_SMALL)
        examples = pmui.MenuButton(
            label="Examples",
            items=[{"label": _words(name), "example": name} for name in example_names()],
            on_click=lambda item: view.open_example(item["example"]),
            variant="outlined",
            **_SMALL,
        )
        pairs = zip(self._names, self._values, strict=True)
        axes = [widget for pair in pairs for widget in pair]
        self.above = row(*axes, quantity, examples, align="center")

        self._section = pmui.IntSlider(
            label="Other swept values", start=0, end=1, show_value=False, width=200, visible=False
        )
        self._section.param.watch(lambda event: self._set(section=event.new), "value")
        self._tol = pmui.TextInput(
            label="Tolerance", placeholder="such as 0.001", width=135, **_SMALL
        )
        self._tol.param.watch(self._on_tolerance, "value")
        shared = pmui.Checkbox.from_param(view.param.shared, label="Same random numbers", **_SMALL)
        tune = pmui.Checkbox.from_param(view.param.tune, label="Tune each case", **_SMALL)
        self.below = [self._section, self._tol, shared, tune]

    def show(self) -> None:
        """Follow the view's options and the model."""
        view = self._view
        names = sweepable(view.state.model)
        axes = [*chosen_axes(view.state.model, view.axes), (NOTHING, "")]
        self._showing = True
        try:
            for place, (name, text) in enumerate(axes[:2]):
                others = [NOTHING, *(other for other in names if other != axes[0][0])]
                self._names[place].param.update(options=others if place else names, value=name)
                self._values[place].param.update(value=text, visible=bool(text))
            self._tol.value = "" if view.tol is None else f"{view.tol:g}"
        finally:
            self._showing = False

    def show_sections(self, count: int) -> None:
        self._showing = True
        try:
            at = min(self._view.section, count - 1)
            self._section.param.update(end=max(count - 1, 1), value=at, visible=count > 1)
        finally:
            self._showing = False

    def _set(self, **options: Any) -> None:
        if not self._showing:
            self._view.param.update(**options)

    def _on_axis(self, event: Any) -> None:
        axes = [list(axis) for axis in chosen_axes(self._view.state.model, self._view.axes)]
        if event.obj in self._values:
            if (place := self._values.index(event.obj)) < len(axes):
                axes[place][1] = event.new
        elif event.new == NOTHING:
            del axes[1:]
        else:
            place = self._names.index(event.obj)
            text = next((text for name, text in axes if name == event.new), "")
            later = [axis for axis in axes[place + 1 :] if axis[0] != event.new]
            axes = [*axes[:place], [event.new, text], *later]
        self._set(axes=axes)

    def _on_tolerance(self, event: Any) -> None:
        try:
            self._set(tol=float(event.new.replace("−", "-")) if event.new.strip() else None)
        except ValueError:
            self._view.tell(
                "The tolerance must be a small positive number, such as 0.001, or empty."
            )


def _words(name: str) -> str:
    return name.replace("-", " ").capitalize()
