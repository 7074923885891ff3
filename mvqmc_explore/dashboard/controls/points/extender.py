"""The button that goes with any advice to extend a generating vector."""

from typing import Any

import panel as pn
import panel_material_ui as pmui

from ....points.lattice import Lattice
from ....support import limits
from ...choices import as_pin
from ...runtime.feed import Feed
from ...runtime.page_loop import PageLoop
from ...runtime.scheduler import Scheduler, Update, explain
from ...state import State
from ...widgets import Text, column
from .requests import extension_request

# Enough for the rates against the number of steps, which go beyond the sidebar's own.
_AMPLE_STEPS = 256


def coordinates_for(state: State, steps: int) -> int:
    """How many coordinates the state's model uses in so many steps."""
    return min(state.model.equation().coordinates.used(steps), limits.MAX_DIMENSION)


def ample_dimension(state: State) -> int:
    """The coordinates that serve most views; the finest level has 4·2^level steps."""
    return coordinates_for(state, max(state.steps, 4 << state.levels, _AMPLE_STEPS))


class Extender:
    """Extends by CBC every lattice in the comparison, chosen or pinned, that is too short.

    Its `layout` is empty until `offer` is given a number of coordinates that some vector lacks.
    """

    def __init__(self, state: State, scheduler: Scheduler, loop: PageLoop) -> None:
        self._state = state
        self.feed = Feed(scheduler, loop, self._receive)
        self.layout = column()
        self.button: pmui.Button | None = None
        self._needed = 0
        self._in_hand: Lattice | None = None
        loop.on_close(self.feed.drop)

    def __panel__(self) -> pn.Column:
        return self.layout

    def offer(self, needed: int) -> None:
        """Show the button if a vector has fewer than `needed` components; 0 hides it."""
        self._needed = min(needed, limits.MAX_DIMENSION)
        if self._short() and self.button is None:
            self.button = pmui.Button(
                on_click=self._start, variant="outlined", size="small", margin=(4, 10)
            )
            self._note = Text(kind="note")
            self.layout.objects = [self.button, self._note]
        if self.button is not None and self._in_hand is None:
            self.button.label = f"Extend to {self._length():,} by CBC"
            self.button.visible = bool(self._short())
            self._note.show("")

    def _length(self) -> int:
        return max(self._needed, ample_dimension(self._state))

    def _short(self) -> list[Lattice]:
        samplers = [self._state.sampler, *(pin.sampler for pin in self._state.pins())]
        return [s for s in samplers if isinstance(s, Lattice) and s.vector.size < self._needed]

    def _start(self, _event: Any = None) -> None:
        for lattice in self._short()[:1]:
            self._in_hand = lattice
            self._note.show("Extending…")
            try:
                self.feed.follow(extension_request(lattice, self._length()))
            except ValueError as error:
                self._receive(Update(error=explain(error), done=True))

    def _receive(self, update: Update) -> None:
        if not update.done:
            self._note.show(f"Extending… {update.progress:.0%}")
            return
        short, self._in_hand = self._in_hand, None
        if update.error:
            self._note.show(update.error, "error")
        elif short is not None:
            needed = self._needed
            self._replace(short, update.result)
            self.offer(needed)
            self._start()

    def _replace(self, short: Lattice, longer: Lattice) -> None:
        state = self._state

        def renewed(sampler: Any) -> Any:
            return longer.replace() if sampler.key() == short.key() else sampler

        pinned = [as_pin(renewed(pin.sampler), pin.scheme) for pin in state.pins()]
        state.param.update(sampler=renewed(state.sampler), pinned=pinned)
