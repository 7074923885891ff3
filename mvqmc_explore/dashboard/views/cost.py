"""The Cost view: the work that four estimators need to reach a tolerance."""

from functools import partial
from typing import TYPE_CHECKING

import panel as pn
import panel_material_ui as pmui
import param

from ...plots.cost import cost_plot
from ...rates.cost import (
    COSTS,
    METHODS,
    CostCurves,
    CostPoint,
    cost_curves_seconds,
    widened_work,
)
from ...rates.verdict import Verdict
from ...support.pace import MACHINE, duration
from ..choices import SCHEME_LABELS
from ..widgets import Text, TextTable, column, row
from .adapting import LOOK, MENU_LOOK, AdaptingView
from .base import Request

if TYPE_CHECKING:
    import pandas as pd

_TOLERANCES = (1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5, 3e-6, 1e-6)
_POINTS, _MOST_LOOSER = 5, 2
_HEADER = (
    "Method",
    "Paper's rate, for Euler",
    "Kernel evaluations",
    "Time on this machine",
    "Times faster than MC",
)
_UNITS = {"pairwise": "kernel evaluations", "seconds": "seconds"}
_PAPER_RATES = {"MC": "TOL⁻⁴", "MLMC": "TOL⁻³", "QMC": "TOL⁻³", "MLQMC": "TOL⁻²"}
_KEY = (
    "MC is Monte Carlo, with i.i.d. points; QMC uses the chosen points; ML stands for multilevel. "
    "A kernel evaluation is the force between one pair of particles. Each point is a run to that "
    "tolerance, pilot runs included, with its sizes chosen for the cost on its axis. A run that "
    "passes the work limit is projected: its measured variances and biases are carried on at "
    "assumed rates, so a projected slope is a forecast and no evidence. Slopes are those of the "
    "three tightest tolerances. Seconds come from a count of operations, scaled to this machine's "
    "pace, so their ratios repeat exactly. The work limit and the downloaded table hold them "
    "unscaled. The measured times also include planning and compiling."
)


class CostView(AdaptingView):
    """Work against tolerance for MC, MLMC, QMC and MLQMC, in two kinds of cost."""

    slug, title = "cost", "Cost"
    hint = (
        "What does one more digit cost? Go left, to tighter tolerances, and see the curves fan "
        "out. In theory MLQMC's is the flattest. Hollow points were too costly, and are projected."
    )
    uses = ("model", "sampler", "scheme", "seed")

    tightest = param.Selector(
        default=1e-4, objects=list(_TOLERANCES[_POINTS - 1 :: 2]), doc="The smallest tolerance."
    )
    limit = param.Selector(
        default=0.25,
        objects=[0.05, 0.25, 1.0],
        doc="Modelled seconds of work after which a run is projected.",
    )
    extrapolate = param.Boolean(
        False, doc="Extrapolate all four in time; the paper does so only for MLQMC."
    )
    clock = param.Boolean(False, doc="Also show the times by the clock.")

    def layout(self) -> pn.Column:
        menu = partial(pmui.Select.from_param, width=150, **MENU_LOOK)
        tolerances = {f"{tol:.0e}".replace("e-0", "e−"): tol for tol in self.param.tightest.objects}
        limits = {
            f"{seconds:g} modelled s": seconds
            for seconds in self.param.limit.objects
            if seconds == self.limit or self.affords(cost_curves_seconds(_POINTS, seconds))
        }
        self._limits = menu(self.param.limit, label="Work limit for a run", options=limits)
        controls = row(
            menu(self.param.tightest, label="Tightest tolerance", options=tolerances),
            self._limits,
            pmui.Switch.from_param(
                self.param.extrapolate, label="Extrapolate all four in time", **LOOK
            ),
            pmui.Switch.from_param(self.param.clock, label="Show measured times", **LOOK),
            self.adapt_switch(),
            align="center",
        )
        self._plots = {cost: self.add_plot(f"cost-{cost}") for cost in COSTS}
        self._notes, self._table = Text(kind="caution"), TextTable()
        self._verdicts = Text(kind="answer")
        self._on_show: tuple = ()
        return column(
            controls, self._notes, row(*self.plots), self._verdicts, self._table, Text(_KEY, "note")
        )

    def request(self) -> Request:
        state, tolerances = self.state, self._tolerances()
        looser = [tol for tol in reversed(_TOLERANCES) if tol > tolerances[0]][:_MOST_LOOSER]
        # The trial that finds out how many are needed is one more run.
        seconds = cost_curves_seconds(_POINTS + len(looser), self.limit) + self.limit
        if not (state.adapt and self.affords(seconds)):
            looser, seconds = [], cost_curves_seconds(_POINTS, self.limit)
        equation = state.model.equation()
        settings = {
            "extrapolate": self.extrapolate,
            "max_seconds": self.limit,
            "seed": state.seed,
            "scheme": state.scheme,
        }
        start = partial(widened_work, equation, state.sampler, tolerances, looser, **settings)
        return Request(
            key=(equation, state.sampler.key(), tolerances, *looser, *settings.items()),
            seconds=seconds,
            start=partial(start, timeout=self._scheduler.budget),
        )

    def draw(self, result: CostCurves) -> None:
        self.offer_extension(result.needed_dimension)
        self._verdicts.show("\n".join(self._verdict_lines(result)))
        # Most results only move the progress bar.
        shown = (result.points, result.tolerances, result.notes, self.clock)
        if not (result.points or result.notes) or shown == self._on_show:
            return
        self._on_show, pace = shown, MACHINE.on_the_clock(1)
        for cost, plot in self._plots.items():
            plot.show(cost_plot(result, cost, clock=self.clock and cost == "seconds", pace=pace))
        self._notes.show("\n".join(result.notes + result.cautions))
        which = "all four" if result.extrapolate else "only MLQMC"
        caption = (
            f"To reach the tolerance {result.tolerances[-1]:g}, with the scheme "
            f"“{SCHEME_LABELS[result.scheme]}” and {which} extrapolated"
        )
        self._table.show(_HEADER, _rows(result, pace), caption)

    def tables(self, result: CostCurves) -> "dict[str, pd.DataFrame]":
        return {"cost": result.table()}

    def script(self) -> str:
        tolerances = self.result.tolerances if self.up_to_date else self._tolerances()
        return (
            f"import mvqmc_explore as mv\n\nmodel = {self.state.model.to_python()}\n"
            f"sampler = {self.state.sampler.to_python()}\n"
            "curves = mv.cost_curves(\n"
            f"    model, sampler, {list(tolerances)},\n"
            f"    extrapolate={self.extrapolate}, max_seconds={self.limit}, "
            f"seed={self.state.seed}, scheme={self.state.scheme!r},\n"
            ")\nprint(curves)\nprint(curves.table())\n"
        )

    def _verdict_lines(self, curves: CostCurves) -> list[str]:
        if curves.progress < 1:
            return ["The methods are compared once all have run."]
        lines = [f"In {_UNITS[cost]}, {curves.judge(cost).sentence()}" for cost in COSTS]
        if len(curves.tolerances) > _POINTS:
            lines.append("Looser tolerances are added, since this model is costly for MC.")
        projected = sum(point.projected for point in curves.points)
        if 2 * projected > len(curves.points):
            finding = f"{projected} of the {len(curves.points)} points are only projected"
            can_rise = self.limit < max(self._limits.options.values())
            controls = {"limit": "“Work limit for a run”"} if can_rise else {}
            lines.append(Verdict("open", finding, ("limit",)).sentence(controls))
        return lines

    def _tolerances(self) -> tuple[float, ...]:
        return _TOLERANCES[: _TOLERANCES.index(self.tightest) + 1][-_POINTS:]


def _rows(curves: CostCurves, pace: float) -> list[tuple[str, ...]]:
    ends = {(p.method, p.cost): p for p in curves.points if p.tol == curves.tolerances[-1]}
    baseline = ends.get(("MC", "seconds"))
    rows: list[tuple[str, ...]] = []
    for method in METHODS:
        pairs, seconds = (ends.get((method, cost)) for cost in COSTS)
        if pairs and seconds:
            gain = ""
            if baseline and method != "MC":
                ratio = baseline.work / seconds.work
                gain = _marked(f"{float(f'{ratio:.2g}'):,.10g}", baseline, seconds)
            wait = duration(pace * seconds.work)
            work = _marked(f"{pairs.work:.1e}", pairs), _marked(wait, seconds)
            rows.append((method, _PAPER_RATES[method], *work, gain))
    return rows


def _marked(text: str, *points: CostPoint) -> str:
    return text + " (projected)" * any(point.projected for point in points)
