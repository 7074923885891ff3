"""The entry "Tuned to this model": while it is chosen, the lattice follows the model."""

from ....estimators.problem import Problem
from ....estimators.tuning.search import Tuning
from ....estimators.tuning.tune import tuning_seconds, tuning_work
from ....plots.style import drawing
from ....plots.tuning import contributions_plot
from ....points.lattice import Lattice
from ....solver.errors import BlowUp
from ....support.work import Work
from ...runtime.feed import Feed
from ...runtime.live_plot import LivePlot
from ...runtime.page_loop import PageLoop
from ...runtime.scheduler import Request, Scheduler, Update, explain
from ...state import State
from ...widgets import Text, column

# Finer coordinates are not probed, so more steps would only make the tuning slower.
_ENOUGH_STEPS = 16


class Tuner:
    """Until a tuning ends, the views keep the last lattice, which is valid for any model."""

    def __init__(self, state: State, scheduler: Scheduler, loop: PageLoop) -> None:
        self._state = state
        self.feed = Feed(scheduler, loop, self._receive)
        self.note = Text(kind="note")
        self.plot = LivePlot("contributions", height=160, min_width=200)
        self.plot.model.select_one({"name": "title"}).styles = {"padding-left": "10px"}
        self.plot.figure.toolbar_location = None
        self.plot.visible = False
        self.layout = column(self.note, self.plot)

    def follow(self) -> None:
        """Tune for the state as it is now. Equal tunings are done once, for all visitors."""
        if not self._state.tuned:
            self.feed.drop()
            return
        self.note.show("Tuning…")
        try:
            self.feed.follow(tuning_request(self._state))
        except ValueError as error:
            self.feed.drop()
            self._receive(Update(error=explain(error), done=True))

    def _receive(self, update: Update) -> None:
        state, tuning = self._state, update.result
        if not update.done:
            self.note.show(f"Tuning… {update.progress:.0%}")
            return
        self.plot.visible = not update.error and bool(tuning.contributions)
        if self.plot.visible:
            with drawing():
                self.plot.show(contributions_plot(tuning, state.model.equation().coordinates))
        if update.error:
            self.note.show(f"The built-in lattice is in use. {update.error}", "caution")
        else:
            self.note.show(_outcome(tuning, state))
        lattice = Lattice() if update.error else tuning.lattice
        if lattice.key() != state.sampler.key():
            state.sampler = lattice.replace()


def tuning_request(state: State) -> Request:
    problem = Problem.of(state.model, Lattice(), 0, state.scheme)
    particles, steps = state.particles, 1 << (state.steps.bit_length() - 1)
    coarse = min(steps, _ENOUGH_STEPS)

    def start() -> Work[Tuning]:
        try:
            return (yield from tuning_work(problem, particles, coarse))
        except BlowUp:
            # A stiff model may need all the sidebar's steps.
            return (yield from tuning_work(problem, particles, steps))

    key = ("tuning", problem.equation, state.scheme, particles, steps)
    return Request(key, tuning_seconds(problem, particles, coarse), start)


def _outcome(tuning: Tuning, state: State) -> str:
    particles, coordinates = state.particles, state.model.equation().coordinates
    if tuning.lattice.is_builtin:
        return f"No lattice did clearly better at P = {particles:,}, so the built-in one is in use."
    spreads = enumerate(tuning.lattice.spreads)
    widened = ", ".join(coordinates.role(k, "bridge") for k, spread in spreads if spread > 1)
    tails = f" More particles, each with less weight, go into the tails of: {widened}."
    return (
        f"About {float(f'{tuning.gain:.2g}'):,g} times less variance than the built-in lattice at "
        f"P = {particles:,}."
    ) + tails * bool(widened)
