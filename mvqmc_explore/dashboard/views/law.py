"""The Law view: the density over time, counted and smoothed, and a threshold's probability."""

import math
from functools import partial
from typing import TYPE_CHECKING

import numpy as np
import panel as pn
import panel_material_ui as pmui
import param

from ...comparisons.laws import report
from ...comparisons.laws.compare import (
    QUANTILES,
    TOLERANCE,
    LawComparison,
    law_comparison_seconds,
    law_comparison_work,
)
from ...comparisons.laws.plan import LawPlan
from ...comparisons.laws.section import Section, rounded, usual_threshold
from ...plots.law_comparison import density_plot, error_plot, quantile_plot
from ...plots.style import drawing
from ...support.words import counted
from ..controls.model.text import symbol
from ..runtime.dragging import on_drag
from ..typed.field import NumberField
from ..widgets import SHRINKS, Text, TextTable, column, row
from .adapting import MENU_LOOK, AdaptingView
from .base import Request

if TYPE_CHECKING:
    import pandas as pd

_HEIGHT = "clamp({least}px, {share} * (100vh - var(--mvqmc-chrome, 410px)), {most}px)"
_TALL = _HEIGHT.format(least=200, share=0.62, most=400)
_LOW = _HEIGHT.format(least=125, share=0.38, most=240)
_FAN = f"max(150px, {_TALL} + {_LOW} - 175px)"
_HALF = {"sizing_mode": "stretch_width", "styles": {"flex": "1 1 340px"} | SHRINKS}
_REST = 0.3
_FARTHEST = 1e100
_HINT = (
    "Where are the particles? Slide through time, and drag the green threshold for the "
    "probability of lying below it."
)
_WAITING = "Where are the particles? The picture comes once trial runs have chosen a smoothing."
_HEADER = ("Points", "Counted", "Smoothed")
_SCRIPT = """\
import mvqmc_explore as mv

model = {model}
sampler, of = {sampler}, {plan.component!r}
times = {plan.times}
time, threshold = times[{row}], {threshold!r}
settings = dict(particles={plan.particles}, scheme={plan.scheme!r}, seed={plan.seed})

# The smoothed run on show. Its methods give a row for each time.
curve = mv.law(model, times, of, sampler, steps={plan.steps}, replicates=2, **settings).replicate(0)
print(curve.quantile({quantiles}))
"""
_SCATTER = """
# The scatter of the smoothed runs.
for points in (mv.IID(), sampler):
    sizes = dict(steps={plan.steps}, replicates={plan.replicates})
    runs = mv.law(model.replace(horizon=time), None, of, points, **sizes, **settings)
    each = [runs.replicate(number).cdf(threshold)[0] for number in range(runs.replicates)]
    print(points.label, statistics.stdev(each))
"""
_BOUNDED = """
# The probability, with a bound that includes the biases.
law = mv.law(model, [time], of, mv.Lattice(), tol={tol}, max_seconds={seconds}, seed={seed})
print(law.cdf(threshold)[0], law.cdf_error(threshold)[0])
"""
_TRUTH = "print(mv.true_law(model, times).cdf(threshold)[{row}])\n"


class LawView(AdaptingView):
    """The density of one component at a time, its quantiles over time, and a probability."""

    slug, title = "law", "Law"
    uses = ("model", "sampler", "scheme", "particles", "steps", "replicates", "seed")

    time = param.Number(
        None, bounds=(0, None), doc="The time on show is the nearest; by default the horizon."
    )
    threshold = param.Number(
        None, bounds=(-_FARTHEST, _FARTHEST), doc="By default a round number near a quartile."
    )
    component = param.String("", doc="The component of a system; by default the first.")

    @property
    def hint(self) -> str:  # type: ignore[override]
        return _HINT if self.result else _WAITING

    def layout(self) -> pn.Column:
        self._density = self.add_plot("density", height=_TALL, on_tap=self._move_threshold)
        self._errors = self.add_plot("errors", height=_LOW, on_tap=self._move_threshold)
        self._fan = self.add_plot("quantiles", height=_FAN, on_tap=self._move_time)
        on_drag(self._density, self._move_threshold)
        for plot in self.plots:
            plot.figure.update(min_border_bottom=36, min_border_left=76)
            plot.figure.below[0].update(axis_label_standoff=0, major_label_standoff=0)
            # In a column, a plot's share of the width would be read as a height.
            plot.model.styles = plot.model.styles | {"flex": "none"}
        self._slider = pmui.IntSlider(
            label="Time", start=0, end=1, show_value=False, size="small", margin=(0, 20, 0, 10),
            sizing_mode="stretch_width", styles={"flex": "1 1 200px"}, tooltips=False,
        )  # fmt: skip
        self._field = NumberField(
            label="Threshold", placeholder="a quartile", start=-_FARTHEST, end=_FARTHEST,
            width=140, margin=(8, 10, 4, 10),
        )  # fmt: skip
        self._menu = pmui.Select(label="Component", width=110, visible=False, **MENU_LOOK)
        self._verdict = Text(styles={"font-weight": "700"})
        self._answer, self._scatter = Text(kind="answer"), TextTable()
        self._cautions, self._notes = Text(kind="caution"), Text(kind="note")
        self._row, self._is_sliding, self._component = 0, False, ""
        param.bind(self._slide, self._slider, watch=True)
        param.bind(self._on_menu, self._menu, watch=True)
        self._field.on_entry(lambda value: self.param.update(threshold=value))
        words = column(self._verdict, self._answer, self._scatter)
        # The room is kept, so that the quantiles do not jump as the texts come and go.
        words.styles = words.styles | {"min-height": "calc(250px * var(--mvqmc-zoom, 1))"}
        return column(
            row(self._slider, self._field, self._menu, self.adapt_switch(), align="center"),
            self._cautions,
            row(
                pn.Column(self._density, self._errors, **_HALF),
                pn.Column(words, self._fan, **_HALF),
            ),
            self._notes,
        )

    def request(self) -> Request:
        plan, sampler, adapt = self._plan(), self.state.sampler.replace(), self.state.adapt
        self._offer_components(plan)
        row = _nearest(plan.times, self.time)
        return Request(
            key=(plan, sampler.key(), sampler.label, row, adapt),
            seconds=law_comparison_seconds(plan, row, adapt),
            start=partial(law_comparison_work, plan, sampler, row, adapt),
        )

    def draw(self, result: LawComparison) -> None:
        if self._is_sliding:
            result = result.at(min(self._row, len(result.plan.times) - 1))
        self._row, threshold, times = result.row, self._threshold(result), result.plan.times
        section, name = Section.of(result), symbol(result.plan.component)
        self._slider.param.update(
            end=max(len(times) - 1, 1),
            value=self._row,
            label=f"Time t = {result.time:.4g}",
            disabled=len(times) == 1,
        )
        self._field.value = threshold
        probability = report.probability(result, threshold)
        statement = report.statement(probability, name) + " (chance only)" * (not result.bounded)
        self._density.show(density_plot(result, section, threshold, name, statement))
        self._errors.show(error_plot(result, section, name))
        self._fan.show(quantile_plot(result, threshold, name))
        self._verdict.show(report.verdict(result, section))
        answer, misses = report.answer(result, probability, name)
        if not section.histogram.edges[0] <= threshold <= section.histogram.edges[-1]:
            answer += " The threshold lies beyond the plot."
        self._answer.show(answer, "caution" if misses and result.progress == 1 else "answer")
        self._show_scatter(result, threshold)
        self._cautions.show("\n".join(report.cautions(result)))
        self._notes.show(" ".join(report.notes(result)))

    def _show_scatter(self, result: LawComparison, threshold: float) -> None:
        if result.scatter is None:
            return self._scatter.show((), [])
        cells, plan = report.scatter_cells(result.scatter.table(threshold)), result.scatter.plan
        sizes = f"{plan.replicates} runs of {counted(plan.steps, 'step')}"
        caption = f"How much one run's probability scatters ({sizes})"
        return self._scatter.show(_HEADER[: max(map(len, cells))], cells, caption)

    def tables(self, result: LawComparison) -> "dict[str, pd.DataFrame]":
        return report.tables(result, Section.of(result), self._threshold(result))

    def script(self) -> str:
        plan, result = self._plan(), self.result if self.up_to_date else None
        row = _nearest(plan.times, self.time)
        script = _SCRIPT.format(
            model=self.state.model.to_python(),
            sampler=self.state.sampler.to_python(),
            plan=plan,
            row=row,
            threshold=self._threshold(result) if result else self.threshold or 0.0,
            quantiles=list(QUANTILES),
        )
        if result and result.scatter:
            script = f"import statistics\n\n{script}{_SCATTER.format(plan=result.scatter.plan)}"
        if not (result and result.no_bound):
            script += _BOUNDED.format(tol=TOLERANCE, seconds=plan.bounded_seconds, seed=plan.seed)
        return script + _TRUTH.format(row=row) * bool(result and result.truth)

    def _plan(self) -> LawPlan:
        state, names = self.state, self.state.model.components
        component = self.component if self.component in names else names[0]
        sizes = state.particles, state.steps, state.replicates
        return LawPlan(state.model.equation(), component, *sizes, state.seed, state.scheme)

    def _threshold(self, result: LawComparison) -> float:
        return usual_threshold(result) if self.threshold is None else float(self.threshold)

    def _offer_components(self, plan: LawPlan) -> None:
        options = {symbol(name): name for name in plan.equation.component_names}
        self._component = ""
        self._menu.param.update(options=options, value=plan.component, visible=len(options) > 1)
        self._component = plan.component

    def _on_menu(self, name: str) -> None:
        # Another component has another scale, on which the threshold would mean nothing.
        if self._component and name != self._component:
            self.param.update(component=name, threshold=None)

    def _slide(self, row: int) -> None:
        """The picture follows the slider. The runs for one time wait until it rests."""
        if self.result and row != self._row and row < len(self.result.plan.times):
            self._row, self._is_sliding = row, True
            self._loop.soon(partial(self._preview, row))
            self._loop.later(_REST, partial(self._settle, row))

    def _preview(self, row: int) -> None:
        if self._is_sliding and row == self._row:
            with drawing():
                self.draw(self.result)

    def _settle(self, row: int) -> None:
        if self._is_sliding and row == self._row:
            *earlier, _horizon = self.result.plan.times
            self.time = earlier[row] if row < len(earlier) else None
            self._is_sliding = False
            self.refresh()

    def _move_time(self, time: float, _height: float) -> None:
        if self.result and time is not None:
            self.time = self.result.plan.times[_nearest(self.result.plan.times, time)]

    def _move_threshold(self, place: float, _height: float = 0) -> None:
        if (scene := self._density.scene) and place is not None and math.isfinite(place):
            place = min(max(place, scene.x.start), scene.x.end)
            self.threshold = rounded(place, scene.x.end - scene.x.start, digits=2)


def _nearest(times: list[float], time: float | None) -> int:
    # A link may hold a whole number that no float can.
    time = times[-1] if time is None else min(max(time, times[0]), times[-1])
    return int(np.abs(np.array(times) - time).argmin())
