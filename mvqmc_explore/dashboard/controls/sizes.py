"""The sidebar's particles, steps, levels, replicates, seed and time scheme."""

import panel as pn
import panel_material_ui as pmui
import param

from ...solver.schemes import valid_schemes
from ..choices import SCHEME_LABELS, SIZES
from ..state import State
from ..widgets import Text, column, row

_LABELS = {"particles": "Particles P", "steps": "Steps N", "replicates": "Replicates"}
_HALF = {"sizing_mode": "stretch_width", "styles": {"flex": "1 1 40%"}, "margin": (2, 10)}

_WIDER = _HALF | {"styles": {"flex": "1 1 45%"}, "margin": (6, 0, 2, 10)}
_NARROWER = _HALF | {"styles": {"flex": "1 1 30%"}, "margin": (6, 10, 2, 10)}


class SizeControls(pn.viewable.Viewer):
    """Sliders in powers of two, the seed and the scheme."""

    def __init__(self, state: State) -> None:
        super().__init__()
        self._state = state
        self.widgets = {
            name: pmui.DiscreteSlider(
                label=label,
                options=_stops(name, getattr(state, name)),
                value=getattr(state, name),
                size="small",
                **_HALF,
            )
            for name, label in _LABELS.items()
        }
        least, most = State.param.levels.bounds
        self.widgets["levels"] = pmui.IntSlider(
            label="Levels L", start=least, end=most, value=state.levels, size="small", **_HALF
        )
        least, most = State.param.seed.bounds
        self.widgets["seed"] = pmui.IntInput(
            label="Seed", start=least, end=most, value=state.seed, size="small", **_NARROWER
        )
        schemes = {label: name for name, label in SCHEME_LABELS.items()}
        self.widgets["scheme"] = pmui.Select(
            label="Time scheme", options=schemes, value=state.scheme, size="small", **_WIDER
        )
        for name, widget in self.widgets.items():
            widget.param.watch(lambda event, name=name: self._to_state(name, event.new), "value")
        state.param.watch(self._from_state, list(self.widgets))
        state.param.watch(self._offer_valid_schemes, ["model", "scheme"], precedence=1)
        self._offer_valid_schemes()

    def __panel__(self) -> pn.Column:
        widgets = [self.widgets[name] for name in (*SIZES[:-1], "scheme", "seed")]
        return column(Text("Sizes and scheme", "heading"), row(*widgets))

    def _offer_valid_schemes(self, *_events: param.parameterized.Event) -> None:
        """One that is chosen already stays, and the view says why it is refused."""
        menu = self.widgets["scheme"]
        valid = (*valid_schemes(self._state.model.equation()), menu.value)
        menu.disabled_options = [s for s in SCHEME_LABELS if s not in valid]

    def _to_state(self, name: str, value: int | str | None) -> None:
        if value is not None:
            setattr(self._state, name, value)

    def _from_state(self, *events: param.parameterized.Event) -> None:
        for event in events:
            widget = self.widgets[event.name]
            if event.name == "scheme":
                widget.disabled_options = []
            if event.name in _LABELS and event.new not in widget.values:
                widget.param.update(options=_stops(event.name, event.new), value=event.new)
            widget.value = event.new


def _stops(name: str, value: int) -> dict[str, int]:
    """The powers of two in range, and whatever else a link has asked for."""
    least, most = State.param[name].bounds
    powers = (2**exponent for exponent in range(most.bit_length()))
    return {f"{stop:,}": stop for stop in sorted({value, *powers}) if stop >= least}
