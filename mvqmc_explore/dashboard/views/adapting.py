"""What the Convergence, Levels and Cost views share: sizes that adapt, and advice that holds."""

from collections.abc import Container, Iterable, Mapping, Sequence
from typing import Any

import panel_material_ui as pmui

from ..runtime.scheduler import Scheduler
from ..state import Compared, State
from .base import View

LOOK = {"size": "small", "description": "", "align": "center"}
MENU_LOOK = LOOK | {"margin": (8, 10, 4, 10)}


class AdaptingView(View):
    """A view that raises its sizes where the model needs more, if `state.adapt` allows it."""

    def __init__(
        self, state: State | None = None, *, scheduler: Scheduler | None = None, **options: Any
    ) -> None:
        super().__init__(state, scheduler=scheduler, **options)
        self._watchers.append(self.state.param.watch(lambda _event: self.refresh(), "adapt"))

    def adapt_switch(self) -> pmui.Switch:
        return pmui.Switch.from_param(self.state.param.adapt, label="Adapt sizes", **LOOK)

    def affords(self, seconds: float) -> bool:
        return seconds <= self._scheduler.budget

    @property
    def room_to_adapt(self) -> float:
        """The seconds that work may take once it is adapted; 0 if it must not be."""
        return self._scheduler.budget * self.state.adapt


def caution_lines(refused: Mapping[str, str], cautions: Mapping[str, Sequence[str]]) -> list[str]:
    """A line for each set-up that is missing from the plots, and one for each distinct caution."""
    whose: dict[str, list[str]] = {}
    for label, texts in cautions.items():
        for text in texts:
            whose.setdefault(text, []).append(label)
    return [
        *(f"{label} is not shown. {reason}" for label, reason in refused.items()),
        *(f"{' and '.join(labels)}: {text}" for text, labels in whose.items()),
    ]


def set_ups_source(compared: Iterable[Compared], refused: Container[str]) -> str:
    """Python for a dictionary of the samplers and schemes that can run, by their labels."""
    lines = (
        f"    {each.label!r}: ({each.sampler.to_python()}, {each.set_up.scheme!r}),\n"
        for each in compared
        if each.label not in refused
    )
    return f"{{\n{''.join(lines)}}}"
