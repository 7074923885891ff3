"""What all views share. A view says what to compute and how to draw it:

    class SpreadView(View):
        slug, title = "spread", "Spread"          # and one line in views/__init__.py
        hint = "Look how much closer together the lattice's replicates lie."
        uses = ("model", "sampler", "particles", "steps", "replicates", "seed")

        size = param.Integer(6, bounds=(1, 12))   # an option: plain data, and part of the link

        def layout(self):                         # called once, when the view is first shown
            self._plot = self.add_plot("spread")
            slider = pmui.IntSlider.from_param(self.param.size)
            return column(row(slider), row(self._plot))

        def request(self):                        # called after every change; must be quick
            s = self.state
            equation, sizes = s.model.equation(), (s.particles, s.steps, s.replicates, s.seed)
            return Request(
                key=(equation, s.sampler.key(), sizes),
                seconds=s.replicates * replicate_seconds(equation, s.particles, s.steps),
                start=partial(in_slices(single_level), equation, s.sampler, *sizes),
            )

        def draw(self, result):                   # about 1 ms for each HoloViews element
            self._plot.show(hv.Scatter(result.samples).opts(size=self.size))

        def tables(self, result):
            return {"replicates": pd.DataFrame({"value": result.samples})}

        def script(self):
            return f"import mvqmc_explore as mv\\n\\nmodel = {self.state.model.to_python()}\\n..."

A change to an option, or to a setting in `uses`, calls `request` again. If the key is the same
as before, nothing is computed and the result is only drawn again. `request` and `draw` run on the
server's event loop, so all real work belongs in the generator. A ValueError from any of the three
becomes a message above the last good plot, which fades. The hint changes with the plots.

Without a browser, `SpreadView(State(particles=64), size=3).wait()` returns the finished result,
`.plots[0].plot` is the element on show, and `.plots[0].scene` what was drawn of it.
"""

import dataclasses
from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any, ClassVar

import panel as pn
import param
from param.parameterized import batch_call_watchers

from ...plots.style import drawing
from ...points.lattice import TooFewDimensions
from ...support import limits
from ..controls.points.extender import Extender
from ..runtime.extension import load_extension
from ..runtime.feed import Feed
from ..runtime.live_plot import LivePlot, first_drawing
from ..runtime.notebook import Arrival, in_notebook
from ..runtime.page_loop import PageLoop
from ..runtime.process import dedicate_process
from ..runtime.scheduler import OverBudget, Request, Scheduler, Update, explain, shared_scheduler
from ..state import State
from ..status import Phase, StatusBar
from ..theme import FIRST_IN_LESSON
from ..widgets import Text, column
from .options import apply_options, changed_options, option_names

if TYPE_CHECKING:
    import pandas as pd

__all__ = ["Request", "View"]

# Work that ends within these seconds shows no progress bar.
_QUICK = 0.4
_SIZES = ("particles", "steps", "levels", "replicates")
_OUTDATED = "The faded plots, and the texts around them, show the last result."


class View(pn.viewable.Viewer):
    """One tab of the dashboard. It follows a `State`, and displays on its own in a notebook."""

    slug: ClassVar[str]
    title: ClassVar[str]
    # What to look for. Override it with a property if it depends on the options or the result.
    hint: Any = ""
    # The settings of the state that matter here. The sidebar dims the others.
    uses: tuple[str, ...] = (
        *("model", "sampler", "scheme", "pinned"),
        *("particles", "steps", "levels", "replicates", "seed"),
    )

    def __init__(
        self, state: State | None = None, *, scheduler: Scheduler | None = None, **options: Any
    ) -> None:
        load_extension()
        names = option_names(self)
        for name in options:
            if name not in type(self).param:
                raise ValueError(
                    f"{type(self).__name__} has no option {name!r}."
                    + limits.nearest_name(name, names)
                )
        super().__init__()
        self.state = state or State()
        self.plots: list[LivePlot] = []
        self.result: Any = None
        self.error = ""
        self._loop = PageLoop()
        self._scheduler = scheduler or shared_scheduler()
        self._feed = Feed(self._scheduler, self._loop, self._receive)
        self._page: pn.Column | None = None
        self._shown = self._stale = False
        self._revision = self._drawn = 0
        self._progress = 0.0

        self._read_options()
        self.param.update(**options)
        self._write_options()
        if names:
            self.param.watch(self._on_option, names)
        settings = list(View.uses)
        self._watchers = [
            self.state.param.watch(self._on_setting, settings),
            self.state.param.watch(self._read_options, "options"),
        ]
        self._loop.on_close(self.close)

    def layout(self) -> pn.viewable.Viewable:
        """Build the view's widgets and plots."""
        raise NotImplementedError

    def request(self) -> Request:
        """The work that the state and the options call for."""
        raise NotImplementedError

    def draw(self, result: Any) -> None:
        """Show a result of the current request, finished or not."""
        raise NotImplementedError

    def tables(self, result: Any) -> "dict[str, pd.DataFrame]":
        """The data of every plot, by the name of its CSV file."""
        raise NotImplementedError

    def script(self) -> str:
        """Python that reproduces the view's numbers through the public interface."""
        raise NotImplementedError

    @property
    def up_to_date(self) -> bool:
        """Whether `result` belongs to the present settings, finished or not."""
        changed = self._stale or self._drawn < self._revision
        return self.result is not None and not (changed or self.error)

    def add_plot(self, name: str, **settings: Any) -> LivePlot:
        """A `LivePlot` for the layout, which the view's exports will include."""
        self.plots.append(LivePlot(name, **settings))
        return self.plots[-1]

    def offer_extension(self, needed: int) -> None:
        """Show a button that extends every vector with fewer components; 0 hides it."""
        self._extender.offer(needed)

    def __panel__(self) -> pn.Column:
        if self._page is None:
            self._hint = Text(align="center")
            self._message = Text(kind="error")
            self._extender = Extender(self.state, self._scheduler, self._loop)
            self._status = StatusBar(self.slug, self._stop_or_resume)
            heading = pn.Row(self._hint, self._status, sizing_mode="stretch_width")
            with drawing():
                layout = self.layout()
            self._page = column(heading, self._message, self._extender, layout)
            self._lead_with_plots(layout)
            if in_notebook():
                self._page.insert(0, Arrival(self.set_shown))
            else:
                self.set_shown(True)
        return self._page

    def _lead_with_plots(self, layout: pn.viewable.Viewable) -> None:
        plots = {plot.__panel__() for plot in self.plots}
        parts = layout.objects if isinstance(layout, pn.Column) else []
        first = next((part for part in parts if not plots.isdisjoint(part.select())), layout)
        for part in {self._message.pane, layout, first}:
            part.stylesheets = [*part.stylesheets, FIRST_IN_LESSON]

    def show(self, **settings: Any) -> Any:
        """Serve this view from a script, with a copy for each page; see `panel.serve`."""
        return serve_copies(type(self), self.state, settings)

    def set_shown(self, shown: bool) -> None:
        """A view computes only while it is shown."""
        self._shown = shown
        if shown:
            self._stale = True
            self._refresh()
        else:
            self._feed.pause()

    def refresh(self) -> None:
        """Ask for `request` again, once the changes in hand are all made."""
        already, self._stale = self._stale, True
        if self._shown and not already:
            self._loop.soon(self._refresh)

    def wait(self, timeout: float | None = None) -> Any:
        """Block until the view has finished. Returns its result, or raises the error it shows."""
        self.__panel__()
        if in_notebook() and not self._shown:
            self.set_shown(True)
        self._refresh()
        self._feed.wait(timeout)
        if self.error:
            raise ValueError(self.error)
        return self.result

    def close(self) -> None:
        """Stop the view's work and let go of its state."""
        self._shown = False
        self._feed.drop()
        while self._watchers:
            self.state.param.unwatch(self._watchers.pop())

    def _on_setting(self, *events: param.parameterized.Event) -> None:
        if any(event.name in self.uses for event in events):
            self.refresh()

    def _on_option(self, *_events: param.parameterized.Event) -> None:
        self._write_options()
        self.refresh()

    def _read_options(self, *_events: param.parameterized.Event) -> None:
        # Watchers hear of the options only once all are set, and so never write back half of them.
        with batch_call_watchers(self):
            problems = apply_options(self, self.state.options.get(self.slug, {}))
        for problem in problems:
            self.state.report(f"{self.title} view: {problem}")
        self._write_options()

    def _write_options(self) -> None:
        changed = changed_options(self)
        if changed != self.state.options.get(self.slug, {}):
            options = self.state.options | {self.slug: changed}
            self.state.options = {slug: own for slug, own in options.items() if own}

    def _refresh(self) -> None:
        if not (self._stale and self._shown):
            return
        self._stale = False
        self._revision += 1
        self._progress = 0
        self.offer_extension(0)
        if self.result is None:
            self._hint.show(self.hint)
        try:
            request = self.request()
            self._feed.follow(dataclasses.replace(request, key=(self.slug, request.key)))
        except Exception as error:
            self._feed.drop()
            self._fail(explain(error), error)
        else:
            if self._drawn < self._revision:
                self._report("working")
            if self._status.phase == "working":
                self._loop.later(_QUICK, partial(self._show_progress, self._revision))

    def _show_progress(self, revision: int) -> None:
        if revision == self._revision:
            self._status.reveal()

    def _receive(self, update: Update) -> None:
        if self._stale or not self._shown:
            return
        if not update.done and self._loop.abandoned():
            self._feed.pause()
        is_new = update.result is not self.result or self._drawn < self._revision
        self._drawn, self._progress = self._revision, update.progress
        if update.error:
            return self._fail(update.error, update.cause)
        try:
            if is_new and update.result is not None:
                with drawing(), first_drawing(self.plots):
                    self.draw(update.result)
                self.result = update.result
                self._hint.show(self.hint)
        except Exception as error:
            self._feed.drop()
            return self._fail(explain(error), error)
        self._report("done" if update.done else "stopped" if self._feed.paused else "working")

    def _fail(self, message: str, cause: Exception | None) -> None:
        if isinstance(cause, TooFewDimensions):
            self.offer_extension(cause.needed)
        elif isinstance(cause, OverBudget):
            sizes = [name for name in _SIZES if name in self.uses]
            message = str(OverBudget(cause.seconds, cause.budget, sizes))
        self._report("failed", message)

    def _stop_or_resume(self) -> None:
        if self._status.phase == "working":
            self._feed.pause()
            self._report("stopped")
        elif self._status.phase == "stopped":
            self._feed.pause(False)
            self._report("working")

    def _report(self, phase: Phase, error: str = "") -> None:
        self.error = error
        outdated = bool(error) and self.result is not None
        self._message.show(f"{error}\n{_OUTDATED}" if outdated else error)
        if error or self._drawn == self._revision:
            for plot in self.plots:
                plot.fade(outdated)
        self._status.show(phase, self._progress, self._revision, self._drawn)
        pn.io.push_notebook(self._page)


def serve_copies(kind: Callable[[State], Any], state: State, settings: dict[str, Any]) -> Any:
    """Plots belong to one page, so each page that is served needs objects of its own."""
    blocks = settings.get("start", True) and not settings.get("threaded")
    if blocks and not (in_notebook() or PageLoop().running):
        dedicate_process()
    frozen = state.copy()
    return pn.serve(lambda: kind(frozen.copy()).__panel__(), **{"address": "localhost"} | settings)
