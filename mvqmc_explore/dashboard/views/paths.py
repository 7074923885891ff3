"""The first screen: the same model twice, on i.i.d. points and on the chosen ones."""

from functools import partial
from typing import TYPE_CHECKING

import panel as pn
import panel_material_ui as pmui
import param

from ...comparisons.paths import report as paths_report
from ...comparisons.paths.compare import PathComparison, comparison_seconds, comparison_work
from ...comparisons.paths.film import Film
from ...comparisons.paths.picture import Picture, TrueDensity
from ...estimators.fine_run import FINE_RUN
from ...plots.clouds import cloud_plots
from ...plots.paths import COLOURS, fan_plots, is_against_truth, paths_plot, phases_plot
from ...points.iid import IID
from ...points.lattice import Lattice
from ..runtime.live_plot import LivePlot
from ..widgets import Text, column, row
from .base import Request, View
from .paths_pair import PLAIN_LOOK, PairChooser, shown_pair
from .paths_player import Player
from .paths_tolerance import BOUNDS, ToleranceBox

if TYPE_CHECKING:
    import pandas as pd

# The two rows of plots share the room that the texts between them leave.
_HEIGHT = "clamp({least}px, {share} * (100vh - var(--mvqmc-chrome, 410px) + 12px), {most}px)"
_FAN_HEIGHT = _HEIGHT.format(least=180, share=0.57, most=400)
_PATHS_HEIGHT = _HEIGHT.format(least=140, share=0.43, most=320)
# A cloud's figure, whose frame then has the shape that keeps circles round.
_CLOUD_SHAPE = {"height": "auto", "aspect-ratio": "1.46", "align-self": "center"}
_CLOUD_SHAPE["width"] = "min(100%, 1.46 * max(230px, 100vh - var(--mvqmc-chrome, 410px) + 10px))"
_FANS_HINT = "Each line is one run (a replicate): its mean of the wanted quantity g{less}."
_ENDS_HINT = "Each dot is one run (a replicate): its final mean of the wanted quantity g{less}."
_CLOUDS_HINT = "Each dot is a particle, with a short trail behind it."
_CIRCLE_SIZE = 150
_SIDES = ("iid", "chosen")
_SCRIPT = """\
import mvqmc_explore as mv

model = {model}
particles, steps, replicates, seed = {sizes}
scheme = {scheme!r}
times = {times}

for sampler in (mv.IID(), {sampler}):
    result = mv.single_level(model, sampler, particles, steps, replicates, seed, scheme=scheme)
    print(sampler.label, result.value, result.std_error)

    # The same replicates over time: curves.samples has the axes (replicates, 1, times).
    sizes = dict(particles=particles, steps=steps, replicates=replicates)
    curves = mv.observe(model, None, times, sampler, **sizes, scheme=scheme, seed=seed)

    # The paths on show are those of replicate 0: an array ({shape}).
    points = sampler.points(particles, {dimension}, seed, replicate=0)
    weights = sampler.weights(particles, {dimension}, seed, replicate=0)
    paths = mv.simulate(model, points, sampler.construction, weights=weights, scheme=scheme)

try:
    truth = mv.reference(model)
    print(truth)
{law}except mv.NoReference as reason:
    print(reason)
"""
_LAW = (
    "    law = mv.true_law(model, [0, model.horizon])  # law.density(x) has a row for each time.\n"
)


class PathsView(View):
    """Errors over time, and paths or moving clouds, side by side and against the truth."""

    slug, title = "paths", "Paths"
    uses = ("model", "sampler", "scheme", "particles", "steps", "replicates", "seed")

    tol = param.Number(None, bounds=BOUNDS, doc="Also estimate to this tolerance.")
    circle = param.Boolean(False, doc="For a model of phases, also draw them on a circle.")
    across = param.String("", doc="The component across a cloud; by default the first.")
    up = param.String("", doc="The component up a cloud; by default the second.")
    as_values = param.Boolean(False, doc="Draw the means of g themselves, and not their errors.")

    _tolerance: ToleranceBox | None = None

    @property
    def hint(self) -> str:  # type: ignore[override]
        is_cloud = len(self.state.model.components) > 1
        return "The same model twice. " + (
            _CLOUDS_HINT if is_cloud else self._about_fans(self.result)
        )

    def _about_fans(self, result: PathComparison | None) -> str:
        less = ", minus the truth"
        if self.as_values:
            less = ""
        elif result and not is_against_truth(result):
            less = ", minus the average of the runs"
        elif result and result.truth.reference and result.truth.reference.method == FINE_RUN:
            less = f", minus that of a {FINE_RUN}"
        return (_ENDS_HINT if result and len(result.times) == 1 else _FANS_HINT).format(less=less)

    def layout(self) -> pn.Column:
        self._fans = [self._add_low_plot(f"{side}-errors", _FAN_HEIGHT) for side in _SIDES]
        self._sides = [self._add_low_plot(side, _PATHS_HEIGHT) for side in _SIDES]
        self._circle: LivePlot | None = None
        self._switch = _switch(self.param.circle, "On a circle")
        self._player = Player(self._sides[0], margin=(0, 10), styles={"flex": "1 1 300px"})
        self._verdict = Text(
            styles={"font-weight": "700", "font-size": "calc(16px * var(--mvqmc-zoom, 1))"}
            | {"flex": "1 1 300px"},
            align="center",
        )
        self._tolerance = box = ToleranceBox(self._scheduler, self._loop, self._ask_for)
        self._notes = Text(kind="note", margin=(0, 10))
        self._cautions = Text(kind="caution")
        self._more = pn.widgets.Button(visible=False, on_click=self._add_particles, **PLAIN_LOOK)
        self._on_show: tuple = ()
        self._as_clouds = False
        self._pictures = row(*self._sides)
        self._controls = row(self._player, self._switch, align="center")
        self._pair: PairChooser | None = None
        self._fans_hint = Text()
        self._paths_styles = dict(self._sides[0].figure.styles)
        return column(
            self._fans_hint,
            row(*self._fans),
            row(
                self._verdict,
                _switch(self.param.as_values, "Show values"),
                box.field,
                align="center",
            ),
            pn.Row(self._cautions, self._more, sizing_mode="stretch_width"),
            box.answer,
            self._pictures,
            self._controls,
            self._notes,
        )

    def _add_low_plot(self, name: str, height: str) -> LivePlot:
        plot = self.add_plot(name, height=height, min_width=300)
        plot.figure.min_border_bottom = 36
        plot.figure.below[0].update(axis_label_standoff=0, major_label_standoff=0)
        return plot

    def _ask_for(self, tol: float | None) -> None:
        self.tol = tol
        self.refresh()

    def _add_particles(self, _event: object) -> None:
        if self.up_to_date and self.result.enough_particles:
            self.state.particles = self.result.enough_particles

    def set_shown(self, shown: bool) -> None:
        if self._tolerance and not shown:
            self._tolerance.rest()
        super().set_shown(shown)

    def wait(self, timeout: float | None = None) -> PathComparison:
        result = super().wait(timeout)
        if self._tolerance:
            self._tolerance.feed.wait(timeout)
        return result

    def close(self) -> None:
        if self._tolerance:
            self._tolerance.feed.drop()
        super().close()

    def request(self) -> Request:
        state = self.state
        if self._tolerance:
            self._tolerance.follow(state, self.tol)
            self._switch.visible = state.model.phases
        equation, samplers = state.model.equation(), (IID(), state.sampler.replace())
        sizes = (state.particles, state.steps, state.replicates)
        return Request(
            key=(equation, state.set_up.key(), state.sampler.label, sizes, state.seed),
            seconds=comparison_seconds(equation, *sizes, state.scheme),
            start=partial(comparison_work, equation, samplers, *sizes, state.seed, state.scheme),
        )

    def draw(self, result: PathComparison) -> None:
        for live, plot in zip(self._fans, fan_plots(result, self.as_values), strict=True):
            live.show(plot)
        self._verdict.show(paths_report.verdict(result))
        self._cautions.show("\n".join(paths_report.cautions(result)))
        enough = result.enough_particles
        self._more.param.update(visible=bool(enough), label=f"Use {enough or 0:,} particles")
        self._notes.show(" ".join(paths_report.notes(result)))
        # While the estimates refine, the picture stays as it is and is not sent again.
        picture, model = result.picture, self.state.model
        pair = shown_pair(model.components, self.across, self.up)
        density, circle = result.truth.density, self.circle and model.phases
        self._fans_hint.show(self._about_fans(result) if isinstance(picture, Film) else "")
        if (picture, density, circle, pair) != self._on_show:
            self._arrange(isinstance(picture, Film))
            if isinstance(picture, Film):
                self._draw_film(picture, pair)
            else:
                self._draw_picture(picture, density, circle)
            self._on_show = (picture, density, circle, pair)

    def _arrange(self, as_clouds: bool) -> None:
        """Clouds lead the view. CSS moves them, since a new layout would rebuild the plots."""
        if as_clouds == self._as_clouds:
            return
        self._as_clouds = as_clouds
        for part in (self._pictures, self._controls):
            part.styles = part.styles | {"order": "-2" if as_clouds else "0"}
        for live in self._sides:
            live.figure.styles = self._paths_styles | (_CLOUD_SHAPE if as_clouds else {})
            live.figure.grid.visible = not as_clouds
        if self._circle:
            self._circle.visible = False
        if self._pair is None:
            self._pair = PairChooser(self.state, self.param.update)
            self._controls.append(self._pair.row)
        self._pair.row.visible = as_clouds

    def _draw_film(self, film: Film, pair: tuple[str, ...]) -> None:
        assert self._pair is not None
        self._pair.show(pair)
        tracks = []
        for live, animation in zip(self._sides, cloud_plots(film, pair, COLOURS), strict=True):
            live.show(animation.plot)
            tracks += [(live, track) for track in animation.tracks]
        captions = [
            f"t = {time:.2f}".ljust(len(f"t = {film.times[-1]:.2f}"), "\N{FIGURE SPACE}")
            for time in film.times
        ]
        subject = f"{self.state.model.slug} {film.names} {film.times[-1]}"
        self._player.load(film.times, captions, tracks, subject, feature=True)

    def _draw_picture(self, picture: Picture, density: TrueDensity | None, circle: bool) -> None:
        animations = [
            (live, paths_plot(picture, side, COLOURS[side], density))
            for side, live in enumerate(self._sides)
        ]
        captions = [f"t = {time:.2f}" for time in picture.times]
        if circle and not self._circle:
            self._circle = self.add_plot("phases", height=_CIRCLE_SIZE, weight=0, min_width=180)
            _make_dial(self._circle)
            self._pictures.append(self._circle)
        if self._circle:
            self._circle.visible = circle
        if self._circle and circle:
            animations.append((self._circle, phases_plot(picture)))
            left, right = (abs(cloud.order) for cloud in picture.clouds)
            captions = [
                f"{caption}    in step (order parameter): {one:.2f} left, {other:.2f} right"
                for caption, one, other in zip(captions, left, right, strict=True)
            ]
        for plot, animation in animations:
            plot.show(animation.plot)
        tracks = [(plot, track) for plot, animation in animations for track in animation.tracks]
        self._player.load(picture.times, captions, tracks, self.state.model.slug)

    def tables(self, result: PathComparison) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        tables = paths_report.tables(result, self.state.model.phases)
        if self._tolerance and self._tolerance.result:
            tables["tolerance"] = pd.DataFrame([self._tolerance.row()])
        return tables

    def script(self) -> str:
        state, equation = self.state, self.state.model.equation()
        coordinates = equation.coordinates
        motions = f"{coordinates.per_step} * " * (coordinates.per_step > 1)
        sampler, needed = state.sampler.to_python(), coordinates.dimension(state.steps)
        # Without noise a run reads no coordinates for its steps, but `simulate` counts them.
        if isinstance(state.sampler, Lattice) and state.sampler.vector.size < needed:
            sampler += f".extended({needed})"
        times = self.result.times.tolist() if self.up_to_date else [equation.horizon]
        return _SCRIPT.format(
            model=state.model.to_python(),
            sampler=sampler,
            sizes=f"{state.particles}, {state.steps}, {state.replicates}, {state.seed}",
            scheme=state.scheme,
            times=times,
            dimension=f"{coordinates.first_noise} + {motions}steps",
            shape="steps + 1, particles" + ", components" * equation.is_multivariate,
            law=_LAW * (len(equation.components) == 1),
        ) + (self._tolerance.script() if self._tolerance else "")


def _switch(option: param.Parameter, label: str) -> pmui.Switch:
    look = {"description": "", "size": "small", "align": "center", "margin": (0, 10)}
    return pmui.Switch.from_param(option, label=label, **look)


def _make_dial(plot: LivePlot) -> None:
    """A circle needs no axes."""
    plot.figure.axis.visible = plot.figure.grid.visible = False
    plot.figure.update(
        min_border_left=10, min_border_right=10, min_border_top=0, min_border_bottom=0
    )
    plot.figure.toolbar_location = None
    plot.model.select_one({"name": "title"}).styles = {"padding-left": "12px"}
