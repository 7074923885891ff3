"""Pinning: keep the present points and scheme in the comparison, and choose others."""

import panel as pn
import panel_material_ui as pmui
import param

from ....plots.style import PINNED_COLOURS
from ...choices import MAX_PINNED, SCHEME_LABELS
from ...state import State
from ...widgets import Text, column


class PinControls(pn.viewable.Viewer):
    """A button that pins the set-up, and one for each pin that removes it."""

    state = param.ClassSelector(class_=State, constant=True)

    def __init__(self, state: State) -> None:
        super().__init__(state=state)
        self._button = pmui.Button(
            label="Pin for comparison",
            icon="push_pin",
            variant="text",
            size="small",
            margin=(0, 6),
            on_click=lambda _event: self._pin(),
        )
        self._layout = column(self._button)
        self._list_pins()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _pin(self) -> None:
        try:
            self.state.pin()
        except ValueError as error:
            self.state.report(str(error))

    @param.depends("state.sampler", "state.scheme", watch=True)
    def _allow_pinning(self) -> None:
        self._button.disabled = len(self.state.pinned) == MAX_PINNED or self.state.is_pinned

    @param.depends("state.pinned", watch=True)
    def _list_pins(self) -> None:
        pins = [self._entry(place) for place in range(len(self.state.pinned))]
        advice = "Pins stay in the Convergence, Levels and Study views while you try others."
        self._layout.objects = [self._button, *pins, *([Text(advice, "note")] if pins else [])]
        self._allow_pinning()

    def _entry(self, place: int) -> pn.Row:
        pin, (sampler, scheme) = self.state.pinned[place], self.state.pins()[place]

        def unpin(_event: object) -> None:
            self.state.pinned = [other for other in self.state.pinned if other is not pin]

        swatch = {"border-left": f"6px solid {PINNED_COLOURS[place]}", "padding-left": "8px"}
        return pn.Row(
            Text(f"{sampler.label}, {SCHEME_LABELS[scheme]}", styles=swatch, align="center"),
            pmui.Button(label="Unpin", variant="text", size="small", margin=0, on_click=unpin),
            sizing_mode="stretch_width",
        )
