"""Pinning: keep the present points in the comparison, and choose others."""

import panel as pn
import panel_material_ui as pmui

from ....plots.style import PINNED_COLOURS
from ....points.sampler import Sampler
from ...choices import MAX_PINNED
from ...state import State
from ...widgets import Text, column


class PinControls(pn.viewable.Viewer):
    """A button that pins the sampler, and one for each pinned sampler that removes it."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self._button = pmui.Button(
            label="Pin for comparison",
            icon="push_pin",
            variant="text",
            size="small",
            margin=(0, 6),
            on_click=lambda _event: self._pin(),
        )
        self._layout = column(self._button)
        state.param.watch(lambda _event: self._list_pins(), "pinned")
        state.param.watch(lambda _event: self._allow_pinning(), "sampler")
        self._list_pins()

    def __panel__(self) -> pn.Column:
        return self._layout

    def _pin(self) -> None:
        try:
            self._state.pin()
        except ValueError as error:
            self._state.report(str(error))

    def _allow_pinning(self) -> None:
        keys = [sampler.key() for sampler in self._state.pinned]
        self._button.disabled = len(keys) == MAX_PINNED or self._state.sampler.key() in keys

    def _list_pins(self) -> None:
        pins = [
            self._entry(sampler, colour)
            for sampler, colour in zip(self._state.pinned, PINNED_COLOURS, strict=False)
        ]
        advice = "Pinned points stay in the Convergence and Levels views when you choose others."
        self._layout.objects = [self._button, *pins, *([Text(advice, "note")] if pins else [])]
        self._allow_pinning()

    def _entry(self, sampler: Sampler, colour: str) -> pn.Row:
        def unpin(_event: object) -> None:
            self._state.pinned = [other for other in self._state.pinned if other is not sampler]

        swatch = {"border-left": f"6px solid {colour}", "padding-left": "8px"}
        return pn.Row(
            Text(sampler.label, styles=swatch, align="center"),
            pmui.Button(label="Unpin", variant="text", size="small", margin=0, on_click=unpin),
            sizing_mode="stretch_width",
        )
