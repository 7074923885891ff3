"""The Convergence view: how fast variance and errors fall."""

import math
from functools import partial
from typing import TYPE_CHECKING

import panel as pn
import panel_material_ui as pmui
import param

from ...plots.convergence import MOST_PLOTS, convergence_plots
from ...plots.style import colours_for
from ...rates.convergence.kinds import KINDS, ConvergencePlan
from ...rates.convergence.measure import convergence_seconds, make_plan
from ...rates.convergence.result import ConvergenceComparison
from ...rates.convergence.set_ups import set_ups_seconds, stream_set_ups
from ...rates.set_up import SetUp, suits
from ...solver.compiled import stages_of
from ...solver.schemes import EULER, MILSTEIN
from ..choices import SCHEME_LABELS
from ..state import Compared
from ..widgets import Text, column, row
from .base import Request, View
from .convergence_text import HINTS, MENU, gain_sentence, refusals, set_ups_source, zero_sentence

if TYPE_CHECKING:
    import pandas as pd

AUTOMATIC = 0
_LARGEST = {"automatic": AUTOMATIC} | {f"{2**power:,}": 2**power for power in range(5, 17)}
# Automatic choices are made for this many replicates, so that the sidebar's number still counts.
_USUAL_REPLICATES = 64
# Seconds for each sampler, within which sizes are kept and replicates are added.
_SIZE_SECONDS = 1.2
_REPLICATE_SECONDS = 0.6
_LEAST_SIZES = 4
# A size costs as much as all before it, so past this many it is only added if that is very little.
_AMPLE_SIZES, _AMPLE_SECONDS = 7, 0.1
_EVERY_SCHEME = "-schemes"
# A mean that is small beside its scatter needs many more replicates than a variance does.
_MOST_MULTIPLES = {"weak": 16, "weak-direct": 64, "time": 16}


class ConvergenceView(View):
    """A variance or an error against particles or steps, beside i.i.d. and pinned points."""

    slug, title = "convergence", "Convergence"

    kind = param.Selector(objects=MENU, doc="What is measured.")
    largest = param.Selector(
        objects=_LARGEST, doc="The most particles, or steps; 0 takes as many as are quick to run."
    )

    @property
    def uses(self) -> tuple[str, ...]:  # type: ignore[override]
        own: tuple[str, ...] = ("particles",) if _in_time(self.kind) else ("steps",)
        # A tuning goes by the sidebar's particles.
        if self.kind == "wasserstein" or (self.state.tuned and "steps" in own):
            own = ("particles", "steps")
        own += () if self._of_schemes else ("scheme", "pinned")
        return ("model", "sampler", *own, "replicates", "seed")

    @property
    def hint(self) -> str:  # type: ignore[override]
        return HINTS[self.kind]

    @property
    def _of_schemes(self) -> bool:
        return self.kind.endswith(_EVERY_SCHEME)

    def layout(self) -> pn.Column:
        look = {"size": "small", "description": "", "margin": (8, 10, 4, 10)}
        kind = pmui.Select.from_param(self.param.kind, label="Measure", width=290, **look)
        self._largest = pmui.Select.from_param(self.param.largest, width=130, **look)
        self._finding = Text(align="center", min_width=240)
        self._refusals, self._notes = Text(kind="caution"), Text(kind="note")
        for index in range(MOST_PLOTS):
            self.add_plot(f"convergence-{index + 1}", min_width=290).visible = not index
        return column(
            row(kind, self._largest, self._finding, align="center"),
            self._refusals,
            row(*self.plots),
            self._notes,
        )

    def request(self) -> Request:
        self._largest.param.update(
            label="Most steps" if _in_time(self.kind) else "Most particles",
            visible=self.kind != "wasserstein",
        )
        plan, set_ups = self._plan(), {each.label: each.set_up for each in self._compared()}
        return Request(
            key=(plan, tuple((label, each.key()) for label, each in set_ups.items())),
            seconds=set_ups_seconds(plan, set_ups),
            start=partial(stream_set_ups, plan, set_ups),
        )

    def draw(self, result: ConvergenceComparison) -> None:
        if not result.results:
            return
        colours = {each.label: each.colour for each in self._compared()}
        plots = convergence_plots(result.results, colours, main_only=self._of_schemes)
        for slot, (name, plot) in zip(self.plots, plots.items(), strict=False):
            slot.name = name
            slot.show(plot)
        for index, slot in enumerate(self.plots):
            slot.visible = index < len(plots)
        cautions = {label: found.cautions for label, found in result.results.items()}
        self._refusals.show(refusals(result.refused, cautions))
        self._finding.show(gain_sentence(result))
        notes = [self._settings_sentence(result.plan), *result.notes, zero_sentence(result)]
        self._notes.show(" ".join(notes).strip())

    def tables(self, result: ConvergenceComparison) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        if not result.results:
            raise ValueError("Nothing has been measured yet: wait for the first points.")
        points = pd.concat({label: found.table() for label, found in result.results.items()})
        slopes = [
            (label, name, rate.slope, rate.error, *rate.interval, rate.points)
            for label, found in result.results.items()
            for name, curve in found.curves.items()
            if (rate := curve.rate)
        ]
        columns = ["sampler", "quantity", "slope", "std_error", "low", "high", "fitted_sizes"]
        return {
            result.plan.kind: points.reset_index(0, names="sampler").reset_index(drop=True),
            "slopes": pd.DataFrame(slopes, columns=columns),
        }

    def script(self) -> str:
        plan = self._plan()
        fixed = f"particles={plan.particles}" if _in_time(plan.kind) else f"steps={plan.steps}"
        refused = self.result.refused if self.result and self.result.plan == plan else ()
        shown = "    print(result.table())\n" if plan.kind in ("time", "wasserstein") else ""
        return (
            f"import mvqmc_explore as mv\n\nmodel = {self.state.model.to_python()}\n"
            f"set_ups = {set_ups_source(self._compared(), refused)}\n\n"
            "results = {}\n"
            "for label, (sampler, scheme) in set_ups.items():\n"
            "    result = results[label] = mv.convergence(\n"
            f'        model, sampler, "{plan.kind}", sizes={list(plan.sizes)},\n'
            f"        {fixed}, replicates={plan.replicates}, seed={plan.seed}, scheme=scheme,\n"
            "    )\n"
            f"    print(result)\n{shown}"
        )

    def _compared(self) -> tuple[Compared, ...]:
        if not self._of_schemes:
            return self.state.compared()
        colours = colours_for(SCHEME_LABELS)
        return tuple(
            Compared(label, colour, SetUp(self.state.sampler, scheme))
            for (scheme, label), colour in zip(SCHEME_LABELS.items(), colours, strict=True)
            if scheme != MILSTEIN.name or not self._milstein_is_euler()
        )

    def _milstein_is_euler(self) -> bool:
        equation = self.state.model.equation()
        return suits(MILSTEIN.name, equation) and stages_of(equation, MILSTEIN) == stages_of(
            equation, EULER
        )

    def _plan(self) -> ConvergencePlan:
        state, equation = self.state, self.state.model.equation()
        kind = self.kind.removesuffix(_EVERY_SCHEME)
        scheme = EULER.name if self._of_schemes else state.scheme

        def plan(sizes: list[int], replicates: int) -> ConvergencePlan:
            fixed = state.particles, state.steps
            return make_plan(equation, kind, sizes, *fixed, replicates, state.seed, scheme=scheme)

        def seconds(sizes: list[int]) -> float:
            usual = plan(sizes, _USUAL_REPLICATES)
            return convergence_seconds(usual) - convergence_seconds(usual, samplers=0)

        if self.kind == "wasserstein":
            halvings = range(min(5, state.particles.bit_length() - 1))
            return plan([state.particles >> shift for shift in halvings], state.replicates)

        sizes = list(KINDS[kind].default_sizes)
        while len(sizes) > _LEAST_SIZES and seconds(sizes) > _SIZE_SECONDS:
            sizes.pop()
        if seconds(sizes) > _AMPLE_SECONDS:
            del sizes[_AMPLE_SIZES:]
        # Chosen before `largest` is, so that more sizes only add points to the same curve.
        room = max(_REPLICATE_SECONDS / seconds(sizes), 1)
        multiple = min(2 ** int(math.log2(room)), _MOST_MULTIPLES.get(kind, 1))
        if self.largest != AUTOMATIC:
            first = min(sizes[0], self.largest >> (_LEAST_SIZES - 1))
            sizes = [2**power for power in range(21) if first <= 2**power <= self.largest]
        return plan(sizes, multiple * state.replicates)

    def _settings_sentence(self, plan: ConvergencePlan) -> str:
        fixed = f"{plan.particles:,} particles" if _in_time(plan.kind) else f"{plan.steps:,} steps"
        multiple = plan.replicates // self.state.replicates
        more = f" ({multiple} times the setting, as this needs many)" if multiple > 1 else ""
        sentence = (
            f"{fixed} and {plan.replicates:,} replicates{more} at each size. "
            "Bands hold 95 %; slopes are given ± one standard error."
        )
        if self._of_schemes and self._milstein_is_euler():
            sentence += (
                " Milstein's scheme is Euler's here: the noise does not depend on the position."
            )
        return sentence


def _in_time(kind: str) -> bool:
    return KINDS[kind.removesuffix(_EVERY_SCHEME)].size_name == "steps"
