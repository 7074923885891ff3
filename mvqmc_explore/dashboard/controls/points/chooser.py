"""The sidebar's choice of points."""

from collections.abc import Callable
from typing import Any

import panel as pn
import panel_material_ui as pmui
import param

from ....points.halton import Halton
from ....points.iid import IID
from ....points.lattice import Lattice
from ....points.sampler import Sampler
from ....points.sobol import Sobol
from ....support.words import counted
from ...runtime.extension import load_extension
from ...runtime.feed import Feed
from ...runtime.page_loop import PageLoop
from ...runtime.scheduler import Request, Scheduler, Update, explain, shared_scheduler
from ...state import State
from ...widgets import Text, column
from ..fold import Fold
from . import forms
from .extender import Extender, ample_dimension, coordinates_for
from .forms import FIELD, Form
from .tuner import Tuner

KINDS = {
    "Built-in lattice": "builtin",
    "Tuned to this model": "tuned",
    "Korobov lattice": "korobov",
    "Random lattice": "random",
    "A bad lattice": "bad",
    "Typed or pasted lattice": "typed",
    "Lattice from a file": "file",
    "Lattice built by CBC": "cbc",
    "Scrambled Sobol'": "sobol",
    "Shifted Halton": "halton",
}
_READY_MADE: dict[str, Callable[[], Sampler]] = {
    "builtin": Lattice,
    "bad": Lattice.bad,
    "sobol": Sobol,
    "halton": Halton,
    "iid": IID,
}
_FORMS: dict[str, type[Form]] = {
    "korobov": forms.KorobovForm,
    "random": forms.RandomForm,
    "typed": forms.TypedForm,
    "file": forms.FileForm,
    "cbc": forms.CbcForm,
    "more": forms.MoreForm,
}


def kind_of(sampler: Sampler) -> str:
    """The entry of the menu that leads to this sampler."""
    if not isinstance(sampler, Lattice):
        return sampler.kind
    if sampler.is_builtin:
        return "builtin"
    if sampler.leading is not None:
        return "tuned earlier"
    if sampler.korobov is not None:
        return "bad" if sampler.korobov == 1 else "korobov"
    if sampler.random_seed is not None:
        return "random"
    return "cbc" if sampler.origin.startswith("CBC ") else "file" if sampler.origin else "typed"


class PointControls(pn.viewable.Viewer):
    """Picks `state.sampler`, and follows it. Searches and files are worked in the background."""

    def __init__(self, state: State, *, scheduler: Scheduler | None = None) -> None:
        load_extension()
        super().__init__()
        self.state = state
        self._loop = PageLoop()
        self._scheduler = scheduler or shared_scheduler()
        self._feed = Feed(self._scheduler, self._loop, self._receive)
        self.tuner: Tuner | None = None
        self._forms: dict[str, Any] = {}
        self.extender = Extender(state, self._scheduler, self._loop)
        # The entry of the menu that is on show, and the vector that it was last set to follow.
        self._chosen = self._vector = ""
        self._doing = ""

        self.kind = pmui.Select(label="Point set", options=KINDS, **FIELD)
        self.tent = pmui.Switch(label="Tent map", value=True, size="small", margin=(0, 14))
        self.more = Fold("More about the points", self._unfold)
        self.progress, self.note = Text(kind="note"), Text(kind="note")
        self.error, self.cautions = Text(kind="error"), Text(kind="caution")
        self._own = column()
        self._layout = column(
            Text("Points", "heading"),
            *(self.kind, self._own, self.progress, self.error, self.note),
            *(self.cautions, self.extender.layout, self.tent, self.more),
        )
        self._follow()
        param.bind(self._on_kind, self.kind, watch=True)
        param.bind(self._on_tent, self.tent, watch=True)
        followed = ["sampler", "pinned", "tuned", "model", "particles", "steps", "levels", "view"]
        self._watchers = [
            state.param.watch(self._follow, followed),
            state.param.watch(self._tune, ["tuned", "model", "scheme", "particles", "steps"]),
        ]
        self._tune()
        self._loop.on_close(self.close)

    def __panel__(self) -> pn.Column:
        return self._layout

    def form(self, kind: str) -> Any:
        if kind not in self._forms:
            self._forms[kind] = _FORMS[kind](self)
        return self._forms[kind]

    def use(self, make: Callable[[], Sampler]) -> None:
        """Put other points into the state, with the tent map and path construction as they are."""
        self.stop()
        try:
            sampler = make().replace(construction=self.state.sampler.construction)
        except ValueError as error:
            self.error.show(str(error))
            return
        if isinstance(sampler, Lattice):
            sampler = sampler.replace(tent=self.tent.value)
        if sampler.key() != self.state.sampler.key():
            self.state.sampler = sampler

    def work(self, doing: str, ask: Callable[[], Request]) -> None:
        """Run a request in the background, and use the lattice that it ends with."""
        self.stop()
        self._doing = doing
        self.progress.show(f"{doing}…")
        try:
            self._feed.follow(ask())
        except ValueError as error:
            self.stop(explain(error))

    def wait(self, timeout: float | None = None) -> None:
        """Block until the background work is done, for scripts."""
        self._feed.wait(timeout)
        self.extender.feed.wait(timeout)
        if self.tuner:
            self.tuner.feed.wait(timeout)

    def close(self) -> None:
        self._feed.drop()
        if self.tuner:
            self.tuner.feed.drop()
        while self._watchers:
            self.state.param.unwatch(self._watchers.pop())

    def dimension(self) -> int:
        """The coordinates that the open view needs; the finest level has 4·2^level steps."""
        state = self.state
        return coordinates_for(state, 4 << state.levels if state.view == "levels" else state.steps)

    def stop(self, error: str = "") -> None:
        """Drop the background work, and show this error or none."""
        self._feed.drop()
        self.progress.show("")
        self.error.show(error)

    def _receive(self, update: Update) -> None:
        form = self._forms.get(self._chosen)
        if update.error:
            (form.failed if form else self.stop)(update.error)
        elif update.done:
            if form:
                form.made(update.result)
            self.use(lambda: update.result)
        else:
            self.progress.show(f"{self._doing}… {update.progress:.0%}")

    def _on_kind(self, kind: str) -> None:
        if kind == self._chosen:
            return
        self.stop()
        self._chosen, sampler = kind, self.state.sampler
        if kind == "tuned":
            self.state.param.update(sampler=Lattice(), tuned=True)
            return
        # The visitor's choice stays on show, also while its lattice is still being made.
        self._vector = _vector_of(sampler, tuned=False)
        self.state.tuned = False
        if kind in _READY_MADE:
            self.use(_READY_MADE[kind])
        elif kind in _FORMS:
            self.form(kind).choose()
        self._follow()

    def _tune(self, *_events: object) -> None:
        if self.tuner:
            self.tuner.follow()

    def _on_tent(self, tent: bool) -> None:
        sampler = self.state.sampler
        if isinstance(sampler, Lattice) and sampler.tent != tent:
            self.state.sampler = sampler.replace(tent=tent)

    def _follow(self, *_events: object) -> None:
        sampler = self.state.sampler
        # Other changes leave a half-made choice, and the work on it, alone.
        vector = _vector_of(sampler, self.state.tuned)
        if vector != self._vector:
            self._vector = vector
            self.stop()
            self._show_kind(sampler)
        self.tent.disabled = not isinstance(sampler, Lattice)
        self.tent.value = getattr(sampler, "tent", self.tent.value)
        _fill(self._own, self._own_layout())
        if "more" in self._forms:
            self.form("more").follow(sampler)
        self._show_fitness(sampler)

    def _own_layout(self) -> pn.Column | None:
        if self.state.tuned:
            self.tuner = self.tuner or Tuner(self.state, self._scheduler, self._loop)
            return self.tuner.layout
        return self.form(self.kind.value).layout if self.kind.value in _FORMS else None

    def _unfold(self) -> pn.Column:
        self.form("more").follow(self.state.sampler)
        return self.form("more").layout

    def _show_kind(self, sampler: Sampler) -> None:
        self._chosen = kind = "tuned" if self.state.tuned else kind_of(sampler)
        # A link may hold what the menu does not offer: i.i.d. points, or an earlier tuning.
        # A notebook may hold the user's own points.
        title = "Lattice tuned earlier" if isinstance(sampler, Lattice) else sampler.title
        options = KINDS if kind in KINDS.values() else KINDS | {title: kind}
        self.kind.param.update(options=options, value=kind)
        if kind in _FORMS:
            self.form(kind).follow(sampler)

    def _show_fitness(self, sampler: Sampler) -> None:
        self.note.show("" if self.state.tuned else _description(sampler, self.kind.value))
        needed = self.dimension()
        length = min(needed, sampler.vector.size) if isinstance(sampler, Lattice) else needed
        try:
            cautions = sampler.check(self.state.particles, length)
        except ValueError as error:
            cautions = [str(error)]
        if length < needed:
            cautions.append(
                f"This vector has too few dimensions: {needed:,} are needed. "
                "Extend it, or take fewer steps or levels."
            )
        self.cautions.show("\n\n".join(cautions))
        self.extender.offer(ample_dimension(self.state))


def _vector_of(sampler: Sampler, tuned: bool) -> str:
    return repr(sampler.to_dict() | {"tent": None, "construction": None, "tuned": tuned})


def _fill(slot: pn.Column, content: pn.Column | None) -> None:
    objects = [] if content is None else [content]
    if slot.objects != objects:
        slot.objects = objects


def _description(sampler: Sampler, chosen: str) -> str:
    kind = kind_of(sampler)
    if kind != chosen:
        return f"Still in use: {sampler.label}."
    if kind == "bad":
        return "Every component is 1: each coordinate alone is perfect, and every pair useless."
    if not isinstance(sampler, Lattice) or kind == "builtin":
        return ""
    leading = ", ".join(map(str, sampler.vector[:4])) + ", …" * (sampler.vector.size > 4)
    if kind in ("korobov", "random"):
        return f"z = ({leading})"
    name = f"{sampler.origin}: " if kind == "file" else ""
    return f"{name}{counted(sampler.vector.size, 'component')}, z = ({leading})"
