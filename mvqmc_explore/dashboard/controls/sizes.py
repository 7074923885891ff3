"""The sidebar's particles, steps, levels, replicates, seed and time scheme."""

from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from ...solver.schemes import valid_schemes
from ..choices import SCHEME_LABELS, SIZES
from ..state import State
from ..typed.field import WholeNumberField
from ..widgets import Text, column, row

_LABELS = {"particles": "Particles P", "steps": "Steps N", "replicates": "Replicates"}
_HALF: dict[str, Any] = {
    "size": "small",
    "description": "",
    "sizing_mode": "stretch_width",
    "styles": {"flex": "1 1 40%"},
    "margin": (2, 10),
}


class SizeControls(pn.viewable.Viewer):
    """Sliders in powers of two, the seed and the scheme."""

    state = param.ClassSelector(class_=State, constant=True)

    def __init__(self, state: State) -> None:
        super().__init__(state=state)
        settings = state.param
        # `from_param` would give these sliders the bounds, which they refuse.
        self.widgets = {
            name: pmui.DiscreteSlider(label=label, **_HALF) for name, label in _LABELS.items()
        }
        self._show_sizes()
        for name, slider in self.widgets.items():
            param.bind(settings.update, **{name: slider}, watch=True)
        self.widgets["levels"] = pmui.IntSlider.from_param(
            settings.levels, label="Levels L", **_HALF
        )
        self.widgets["seed"] = WholeNumberField.from_param(
            settings.seed,
            sizing_mode="stretch_width",
            styles={"flex": "1 1 30%"},
            margin=(6, 10, 2, 10),
        )
        self.widgets["scheme"] = menu = pmui.Select.from_param(
            settings.scheme,
            label="Time scheme",
            options={label: name for name, label in SCHEME_LABELS.items()},
            **_HALF | {"styles": {"flex": "1 1 45%"}, "margin": (6, 0, 2, 10)},
        )
        param.bind(lambda _scheme: self._offer_valid_schemes(), menu, watch=True)
        self._offer_valid_schemes()

    def __panel__(self) -> pn.Column:
        widgets = [self.widgets[name] for name in (*SIZES[:-1], "scheme", "seed")]
        return column(Text("Sizes and scheme", "heading"), row(*widgets))

    # Param calls this before the menu hears of a new scheme, which it might have refused.
    @param.depends("state.model", "state.scheme", watch=True)
    def _offer_valid_schemes(self) -> None:
        """One that is chosen already stays, and the view says why it is refused."""
        menu = self.widgets["scheme"]
        valid = (*valid_schemes(self.state.model.equation()), self.state.scheme, menu.value)
        menu.disabled_options = [s for s in SCHEME_LABELS if s not in valid]

    @param.depends("state.particles", "state.steps", "state.replicates", watch=True)
    def _show_sizes(self) -> None:
        for name in _LABELS:
            slider, value = self.widgets[name], getattr(self.state, name)
            options = slider.options if value in slider.values else _stops(name, value)
            slider.param.update(options=options, value=value)


def _stops(name: str, value: int) -> dict[str, int]:
    """The powers of two in range, and whatever else a link has asked for."""
    least, most = State.param[name].bounds
    powers = (2**exponent for exponent in range(most.bit_length()))
    return {f"{stop:,}": stop for stop in sorted({value, *powers}) if stop >= least}
