"""The first screen: the same model twice, on i.i.d. points and on the chosen ones."""

from functools import partial
from typing import TYPE_CHECKING

import panel as pn

from ...comparisons.paths import report as paths_report
from ...comparisons.paths.compare import PathComparison, comparison_seconds, stream_comparison
from ...comparisons.paths.picture import MOST_PATHS
from ...plots.paths import estimates_plot, paths_plot, phases_plot
from ...points.iid import IID
from ..runtime.live_plot import LivePlot
from ..widgets import Text, column, row
from .base import Request, View
from .paths_player import Player

if TYPE_CHECKING:
    import pandas as pd

# The paths leave room for the player and the estimates below them.
_PATHS_HEIGHT = "clamp(200px, 100vh - var(--mvqmc-chrome, 410px) - 114px, min(30vw, 480px))"
_CIRCLE_SIZE = 180
_SCRIPT = """\
import mvqmc_explore as mv

model = {model}
particles, steps, replicates, seed = {sizes}

for sampler in (mv.IID(), {sampler}):
    result = mv.single_level(model, sampler, particles, steps, replicates, seed)
    print(sampler.label, result.value, result.std_error)

    # The paths on show are those of replicate 0: an array (steps + 1, particles).
    points = sampler.points(particles, {drawn} + steps, seed, replicate=0)
    paths = mv.simulate(model, points, sampler.construction)

try:
    truth = mv.reference(model)
    print(truth)
    law = mv.true_law(model, [0, model.horizon])  # law.density(x) has a row for each time.
except mv.NoReference as reason:
    print(reason)
"""


class PathsView(View):
    """Paths, histograms and estimates, side by side and against the true law."""

    slug, title = "paths", "Paths"
    uses = ("model", "sampler", "particles", "steps", "replicates", "seed")

    @property
    def hint(self) -> str:
        particles = self.state.particles
        some = f", with {MOST_PATHS} of {particles:,} paths drawn" * (particles > MOST_PATHS)
        return f"The same model twice{some}. Which side strays less from the truth?"

    def layout(self) -> pn.Column:
        self._sides = [self.add_plot(name, min_width=300) for name in ("iid", "chosen")]
        for plot in self._sides:
            plot.figure.styles = plot.figure.styles | {"height": _PATHS_HEIGHT}
        self._estimates = self.add_plot("estimates", height=116)
        self._estimates.figure.min_border_top = 0
        self._estimates.figure.ygrid.visible = False
        for plot in self.plots:
            plot.figure.min_border_bottom = 40
            plot.figure.below[0].update(axis_label_standoff=0, major_label_standoff=0)
        self._circle = self.add_plot("phases", height=_CIRCLE_SIZE, weight=0, min_width=200)
        _make_dial(self._circle)
        self._player = Player(self._sides[0], sizing_mode="stretch_width", margin=(0, 10, 2, 10))
        self._verdict = Text(
            styles={"font-weight": "700", "font-size": "calc(16px * var(--mvqmc-zoom, 1))"},
            margin=(0, 10),
        )
        self._notes = Text(kind="note", margin=(0, 10))
        self._on_show: tuple = ()
        below = column(self._player, self._verdict, row(self._estimates), self._notes)
        below.styles = {"flex": "1 1 420px", "min-width": "0"}
        return column(row(*self._sides), row(below, self._circle))

    def request(self) -> Request:
        state = self.state
        equation, samplers = state.model.equation(), (IID(), state.sampler.replace())
        sizes = (state.particles, state.steps, state.replicates)
        return Request(
            key=(equation, state.sampler.key(), state.sampler.label, sizes, state.seed),
            seconds=comparison_seconds(equation, *sizes),
            start=partial(stream_comparison, equation, samplers, *sizes, state.seed),
        )

    def draw(self, result: PathComparison) -> None:
        # While the estimates refine, the picture stays as it is and is not sent again.
        context = result.context
        wanted = (
            result.picture,
            context.histograms is None,
            context.density,
            self.state.model.phases,
        )
        if wanted != self._on_show:
            self._draw_picture(result)
            self._on_show = wanted
        self._estimates.show(estimates_plot(result))
        self._verdict.show(paths_report.verdict(result))
        self._notes.show(" ".join(paths_report.notes(result)))

    def _draw_picture(self, result: PathComparison) -> None:
        picture = result.picture
        animations = [
            (plot, paths_plot(picture, side, result.context))
            for side, plot in enumerate(self._sides)
        ]
        captions = [f"t = {time:.2f}" for time in picture.times]
        self._circle.visible = self.state.model.phases
        if self._circle.visible:
            animations.append((self._circle, phases_plot(picture)))
            left, right = (abs(cloud.order) for cloud in picture.clouds)
            captions = [
                f"{caption}    order parameter: {one:.2f} left, {other:.2f} right"
                for caption, one, other in zip(captions, left, right, strict=True)
            ]
        for plot, animation in animations:
            plot.show(animation.scene)
        tracks = [(plot, track) for plot, animation in animations for track in animation.tracks]
        self._player.load(picture.times, captions, tracks)

    def tables(self, result: PathComparison) -> "dict[str, pd.DataFrame]":
        return paths_report.tables(result, self.state.model.phases)

    def script(self) -> str:
        state = self.state
        return _SCRIPT.format(
            model=state.model.to_python(),
            sampler=state.sampler.to_python(),
            sizes=f"{state.particles}, {state.steps}, {state.replicates}, {state.seed}",
            drawn=state.model.equation().coordinates.first_noise,
        )


def _make_dial(plot: LivePlot) -> None:
    """A circle needs no axes."""
    plot.figure.axis.visible = plot.figure.grid.visible = False
    plot.figure.update(
        min_border_left=10, min_border_right=10, min_border_top=0, min_border_bottom=0
    )
    plot.figure.toolbar_location = None
    plot.model.select_one({"name": "title"}).styles = {"padding-left": "12px"}
