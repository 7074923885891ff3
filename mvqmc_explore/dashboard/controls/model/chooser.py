"""Choose a model, slide its constants, or type another."""

import math
from functools import partial

import panel as pn
import panel_material_ui as pmui
import param
from bokeh.models import PrintfTickFormatter

from ....models.model import PRESETS, Model, slider_range, slider_step
from ...state import State
from ...widgets import Text, column, row
from .editor import ModelEditor
from .text import symbol, used_constants

# Entries of the menu beside the presets.
_OWN, _OPENED, _RESET = "own", "opened", "reset"
_TEXT_BUTTON = {"variant": "text", "size": "small", "sx": {"fontSize": "14px"}}


class ModelControls(pn.viewable.Viewer):
    """The sidebar's part for `state.model`, which it both sets and follows.

    The editor needs more room than a sidebar has, so it opens in `desk`, for the page to place.
    """

    state = param.ClassSelector(class_=State, constant=True)
    editing = param.Boolean(False, doc="Whether the editor is open.")

    def __init__(self, state: State) -> None:
        super().__init__(state=state)
        self.menu = pmui.Select(
            label="Equation", size="small", sizing_mode="stretch_width", margin=(10, 10, 4, 10)
        )
        self.story, self.message = Text(kind="note"), Text(kind="error")
        self.sliders: dict[str, pmui.FloatSlider] = {}
        self.editor: ModelEditor | None = None
        self._slider_box, self.desk = row(), column()
        self.desk.visible = False
        self._edit = pmui.Button(
            label="Edit the equation",
            icon="edit",
            margin=(0, 6),
            on_click=self._toggle_editor,
            **_TEXT_BUTTON,
        )
        self._buttons = row(self._edit)
        self._reset: pmui.Button | None = None
        # The equations that are no presets, by entry, so that a look at another loses none.
        self._kept: dict[str, Model] = {}
        self._entry = ""
        self._slug: str | None = None
        self._follow()
        param.bind(self._choose, self.menu, watch=True)

    def __panel__(self) -> pn.Column:
        heading = Text("Model", "heading")
        return column(heading, self.menu, self.story, self._slider_box, self.message, self._buttons)

    def reset(self, _event: object = None) -> None:
        """Bring back the preset that the model started from, with its constants."""
        model = PRESETS[self.state.model.slug]()
        if self.editor is not None:
            self.editor.start_from(model)
        self.state.model = model

    def _toggle_editor(self, _event: object) -> None:
        if self.editor is not None and self.editing:
            self.editor.finish()
        else:
            self.editing = True

    @param.depends("editing", watch=True)
    def _show_editor(self) -> None:
        if self.editor is None:
            close = partial(self.param.update, editing=False)
            self.editor = ModelEditor(self.state.model, self._use_typed, close)
            param.bind(lambda _sheet: self._offer_reset(), self.editor.form.param.sheet, watch=True)
            self.desk.append(self.editor.form)
        self.desk.visible = self.editing
        self.editor.form.openings += self.editing
        self._edit.label = "Close the editor" if self.editing else "Edit the equation"
        if not self.editing:
            self.menu.value = self._entry

    def _choose(self, entry: str) -> None:
        if entry == self._entry:
            return
        if entry == _RESET:
            self.reset()
        elif entry in PRESETS:
            self.state.model = PRESETS[entry]()
        elif entry in self._kept:
            self.state.model = self._kept[entry]
        if entry == _OWN:
            self.editing = True

    def _use_typed(self, model: Model) -> None:
        # Changes to a lesson's equation must not replace the visitor's own either.
        self._keep(model, is_own=self._entry != _OPENED or _OWN not in self._kept)
        self.state.model = model

    def _keep(self, model: Model, is_own: bool) -> str:
        """The model's entry in the menu. An equation that is kept already stays where it is."""
        formulas = _formulas_of(model)
        if formulas.keys() == {"preset"}:
            return model.slug
        same = (entry for entry, kept in self._kept.items() if _formulas_of(kept) == formulas)
        entry = next(same, _OWN if is_own else _OPENED)
        self._kept[entry] = model
        return entry

    def _slide(self, name: str, value: float) -> None:
        model = self.state.model
        if _is_close(value, getattr(model, name, value)):
            return
        try:
            # Steps of 0.05 arrive as 0.15000000000000002, which would end up in links.
            self.state.model = model.replace(**{name: float(f"{value:.12g}")})
        except ValueError as error:
            self._show_sliders(model)
            self.message.show(str(error))

    @param.depends("state.model", watch=True)
    def _follow(self) -> None:
        model = self.state.model
        self._entry = self._keep(model, is_own=not (self.state.lesson or _OWN in self._kept))
        self._show_sliders(model)
        is_edited = self._entry not in PRESETS and "preset" in model.to_dict()
        self.story.show(f"Started from: {type(model).title}." if is_edited else model.story)
        self.message.show("")
        if self.editor is not None:
            self.editor.follow(model)
        self._offer_reset()

    def _offer_reset(self) -> None:
        """By a button, and by choosing the preset again, which needs an entry of its own."""
        data = self.state.model.to_dict()
        changed = "preset" in data and (
            len(data) > 1 or bool(self.editor and self.editor.has_mistake)
        )
        options = {}
        for slug, kind in PRESETS.items():
            options[kind.title] = slug
            if changed and slug == self._entry:
                options |= {kind.title: _RESET, f"{kind.title} (changed)": slug}
        options[Model.title] = _OWN
        if _OPENED in self._kept:
            options["Equation from a lesson or file"] = _OPENED
        renamed = options != self.menu.options
        self.menu.param.update(options=options, value=self._entry)
        if renamed:
            self.menu.param.trigger("value")  # The browser knows an entry by its label.
        if changed and self._reset is None:
            self._reset = pmui.Button(
                label="Reset", icon="restart_alt", margin=0, on_click=self.reset, **_TEXT_BUTTON
            )
            self._buttons.append(self._reset)
        if self._reset is not None:
            self._reset.visible = changed

    def _show_sliders(self, model: Model) -> None:
        values = used_constants(model) | {"horizon": model.horizon}
        same_model, self._slug = self._slug == model.slug, model.slug
        for name, value in values.items():
            slider = self.sliders.get(name)
            # A range stays while its value is inside, or it would move under the hand.
            if slider and same_model and slider.start <= value <= slider.end:
                if not _is_close(slider.value, value):
                    slider.value = value
            elif slider:
                slider.param.update(**_slider_settings(model, name))
            else:
                self.sliders[name] = slider = pmui.FloatSlider(
                    size="small",
                    sizing_mode="stretch_width",
                    styles={"flex": "1 1 40%"},
                    margin=(2, 10),
                    **_slider_settings(model, name),
                )
                param.bind(self._slide, name, slider, watch=True)
        self.sliders = {name: self.sliders[name] for name in values}
        if self._slider_box.objects != list(self.sliders.values()):
            self._slider_box.objects = list(self.sliders.values())


def _formulas_of(model: Model) -> dict[str, object]:
    """All of a model that no slider changes."""
    return {k: v for k, v in model.to_dict().items() if k not in ("constants", "horizon")}


def _is_close(slid: float, value: float) -> bool:
    return math.isclose(slid, value, rel_tol=1e-11, abs_tol=1e-15)


def _slider_settings(model: Model, name: str) -> dict[str, object]:
    parameter, value = model.param[name], getattr(model, name)
    soft, hard = parameter.softbounds or (None, None), parameter.bounds or (None, None)
    ends = zip(soft, hard, slider_range(value), strict=True)
    start, end = (next(bound for bound in choices if bound is not None) for choices in ends)
    start, end = min(start, value), max(end, value)
    step = parameter.step or slider_step(start, end)
    return {
        "label": "Horizon T" if name == "horizon" else symbol(name),
        "description": "" if name == "horizon" else parameter.doc or "",
        "start": start,
        "end": end,
        "step": step,
        "value": value,
        "format": PrintfTickFormatter(format="%.6g"),
    }
