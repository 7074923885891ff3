"""Choose a model, slide its constants, or type another."""

import math
from functools import partial

import panel as pn
import panel_material_ui as pmui
import param
from bokeh.models import PrintfTickFormatter

from ....models.model import FORMULAS, PRESETS, Model, slider_range
from ...state import State
from ...widgets import Text, column, row
from .editor import ModelEditor
from .text import symbol, used_constants

_OWN = "own"


class ModelControls(pn.viewable.Viewer):
    """The sidebar's part for `state.model`, which it both sets and follows.

    The editor needs more room than a sidebar has, so it opens in `desk`, for the page to place.
    """

    editing = param.Boolean(False, doc="Whether the editor is open.")

    def __init__(self, state: State) -> None:
        super().__init__()
        self.state = state
        options = {kind.title: slug for slug, kind in PRESETS.items()} | {Model.title: _OWN}
        self.menu = pmui.Select(
            label="Equation",
            options=options,
            size="small",
            sizing_mode="stretch_width",
            margin=(10, 10, 4, 10),
        )
        self.story, self.message = Text(kind="note"), Text(kind="error")
        self.sliders: dict[str, pmui.FloatSlider] = {}
        self.editor: ModelEditor | None = None
        self._slider_box = row()
        self.desk = column()
        self.desk.visible = False
        self._button = pmui.Button(
            label="Edit the equation",
            icon="edit",
            variant="text",
            size="small",
            margin=(0, 6),
            sx={"textTransform": "none", "fontSize": "14px"},
            on_click=lambda _event: self.param.update(editing=not self.editing),
        )
        # The last equation typed, so that a look at a preset does not lose it.
        self._own: Model | None = None
        self._slug: str | None = None
        self._following = False
        self._follow()
        self.menu.param.watch(self._choose, "value")
        state.param.watch(self._follow, "model")

    def __panel__(self) -> pn.Column:
        heading = Text("Model", "heading")
        return column(heading, self.menu, self.story, self._slider_box, self.message, self._button)

    @param.depends("editing", watch=True)
    def _show_editor(self) -> None:
        if self.editor is None:
            self.editor = ModelEditor(self.state, lambda: self.param.update(editing=False))
            self.desk.append(self.editor.form)
        self.desk.visible = self.editing
        self.editor.form.openings += self.editing
        self._button.label = "Close the editor" if self.editing else "Edit the equation"

    def _choose(self, event: param.parameterized.Event) -> None:
        if self._following:
            return
        if event.new != _OWN:
            self.state.model = PRESETS[event.new]()
            return
        if self._own is not None:
            self.state.model = self._own
        self.editing = True

    def _slide(self, name: str, event: param.parameterized.Event) -> None:
        if self._following:
            return
        try:
            # Steps of 0.05 arrive as 0.15000000000000002, which would end up in links.
            self.state.model = self.state.model.replace(**{name: float(f"{event.new:.12g}")})
        except ValueError as error:
            self._follow()
            self.message.show(str(error))

    def _follow(self, *_events: param.parameterized.Event) -> None:
        model = self.state.model
        data = model.to_dict()
        is_preset = "preset" in data and not data.keys() & {*FORMULAS, "random"}
        if not is_preset:
            self._own = model
        self._following = True
        try:
            self.menu.value = model.slug if is_preset else _OWN
            self._show_sliders(model)
        finally:
            self._following = False
        origin = f"Started from: {type(model).title}." if "preset" in data else ""
        self.story.show(model.story if is_preset else origin or model.story)
        self.message.show("")
        if self.editor is not None:
            self.editor.show(model)

    def _show_sliders(self, model: Model) -> None:
        values = used_constants(model) | {"horizon": model.horizon}
        same_model, self._slug = self._slug == model.slug, model.slug
        for name, value in values.items():
            slider = self.sliders.get(name)
            # A range stays while its value is inside, or it would move under the hand.
            if slider and same_model and slider.start <= value <= slider.end:
                if not math.isclose(slider.value, value, rel_tol=1e-11, abs_tol=1e-15):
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
                slider.param.watch(partial(self._slide, name), "value")
        self.sliders = {name: self.sliders[name] for name in values}
        if self._slider_box.objects != list(self.sliders.values()):
            self._slider_box.objects = list(self.sliders.values())


def _slider_settings(model: Model, name: str) -> dict[str, object]:
    parameter, value = model.param[name], getattr(model, name)
    soft, hard = parameter.softbounds or (None, None), parameter.bounds or (None, None)
    ends = zip(soft, hard, slider_range(value), strict=True)
    start, end = (next(bound for bound in choices if bound is not None) for choices in ends)
    start, end = min(start, value), max(end, value)
    step = parameter.step or 10.0 ** math.floor(math.log10(max(end / 20 - start / 20, 1e-300)))
    return {
        "label": "Horizon T" if name == "horizon" else symbol(name),
        "description": "" if name == "horizon" else parameter.doc or "",
        "start": start,
        "end": end,
        "step": step,
        "value": value,
        "format": PrintfTickFormatter(format="%.6g"),
    }
