"""The Levels view: the corrections of a multilevel estimate, their rates and their sum."""

import bisect
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING

import panel as pn
import panel_material_ui as pmui
import param

from ...estimators.intervals import margin_of_sum
from ...plots.levels import estimate_plot, mean_plot, variance_plot
from ...rates.level_comparison import (
    LevelComparison,
    LevelPlan,
    compare_levels_work,
    doubling_replicates,
)
from ...rates.level_verdicts import has_estimate, judge_estimate
from ...rates.verdict import times_text
from ...support.pace import duration_here
from ..choices import MAX_PINNED
from ..state import State
from ..widgets import Text, TextTable, column, row
from .adapting import LOOK, MENU_LOOK, AdaptingView, caution_lines, set_ups_source
from .base import Request

if TYPE_CHECKING:
    import pandas as pd

_FIRST_SIZES = {"particles": "Particles on level 0", "steps": "Steps on level 0"}
_KEY = (
    "A correction is a level's estimate minus that of the level below. From one level to the next, "
    "its mean halves α times, its variance halves β times, and its cost doubles γ times; these "
    "rates are fitted from level 1 on. Variances and modelled seconds are those of one replicate. "
    "A kurtosis above 100 means that a few replicates make up the variance. A mismatch above 1 "
    "suggests that the corrections do not add up. “Replicates needed” would give the same error "
    "for the least work. Bars and ± are 95 % intervals, and hold no bias of the finest level."
)


class LevelsView(AdaptingView):
    """Mean and variance of each correction, the multilevel estimate, and the table of levels."""

    slug, title = "levels", "Levels"
    hint = (
        "Each level doubles the particles and the steps, and corrects the one below. At each level "
        "the corrections' variance halves β times, and their mean α times. Larger is better."
    )
    uses = ("model", "sampler", "scheme", "pinned", "levels", "replicates", "seed")

    extrapolate = param.Boolean(True, doc="Remove the leading error of the time steps.")
    first_particles = param.Selector(
        default=4, objects=[2**power for power in range(1, 9)], doc="Particles on level 0."
    )
    first_steps = param.Selector(
        default=2, objects=[2**power for power in range(13)], doc="Steps on level 0."
    )

    def layout(self) -> pn.Column:
        self._menus = {
            name: pmui.Select.from_param(
                self.param[f"first_{name}"], label=label, width=150, **MENU_LOOK
            )
            for name, label in _FIRST_SIZES.items()
        }
        switch = pmui.Switch.from_param(self.param.extrapolate, label="Extrapolate in time", **LOOK)
        self._variances = self.add_plot("level-variances", weight=3, min_width=320)
        self._means = self.add_plot("level-means", weight=3, min_width=320)
        self._estimates = self.add_plot("multilevel-estimate", min_width=210)
        self._cautions, self._verdicts = Text(kind="caution"), Text(kind="answer")
        self._notes = Text(kind="note")
        self._adaptation = Text(kind="note", align="center", min_width=240)
        self._on_show: object = None
        self._tables = [TextTable() for _ in range(2 + MAX_PINNED)]
        return column(
            row(
                *self._menus.values(), switch, self.adapt_switch(), self._adaptation, align="center"
            ),
            self._cautions,
            row(*self.plots),
            self._verdicts,
            *self._tables,
            self._notes,
        )

    def request(self) -> Request:
        plan, compared = self._plan(), self.state.compared()
        self._offer_sizes(plan)
        seconds = plan.seconds(each.set_up.scheme for each in compared)
        set_ups = {each.label: each.set_up for each in compared}
        return Request(
            key=(
                plan,
                tuple((label, each.key()) for label, each in set_ups.items()),
                self.state.adapt,
            ),
            seconds=seconds,
            start=partial(compare_levels_work, plan, set_ups, self.room_to_adapt),
        )

    def draw(self, result: LevelComparison) -> None:
        colours = {each.label: each.colour for each in self.state.compared()}
        self._estimates.show(estimate_plot(result, colours))
        self.offer_extension(result.needed_dimension)
        self._adaptation.show(result.adaptation)
        misses, findings = self._judged(result)
        self._cautions.show("\n".join([*self._caution_lines(result), *misses]))
        self._verdicts.show("\n".join(findings))
        # While the rest is worked out, the levels stay as they are.
        if self._on_show != (result.tables, colours):
            self._on_show = (result.tables, colours)
            self._variances.show(variance_plot(result.tables, colours))
            self._means.show(mean_plot(result.tables, colours))
        self._show_tables(result)

    def _show_tables(self, result: LevelComparison) -> None:
        # The visitor's own points first, and the i.i.d. baseline last.
        baseline, *others = result.tables.items()
        for slot, (label, table) in zip(self._tables, [*others, baseline], strict=False):
            header, *rows = table.cells()
            caption = f"{label}: {table.heading()}"
            if result.reference and has_estimate(table.result):
                verdict = judge_estimate(table.result, result.reference)
                if verdict.outcome == "differs":
                    caption += f". The estimate {verdict.finding}."
            slot.show(header, rows, caption)
        for slot in self._tables[len(result.tables) :]:
            slot.show([], [])
        notes = [
            f"{label}: {note}" for label, t in result.tables.items() for note in t.level_notes()
        ]
        self._notes.show("\n".join([*notes, _KEY]))

    def _caution_lines(self, result: LevelComparison) -> list[str]:
        cautions = {label: [*table.cautions] for label, table in result.tables.items()}
        for label, reason in result.no_estimate.items():
            cautions[label].append(f"There is no estimate at equal work. {reason}")
        lines = caution_lines(result.refused, cautions)
        needed = (
            level.instability.enough
            for table in result.tables.values()
            for level in table.result.levels
            if level.instability
        )
        if max(filter(None, needed), default=0) > max(self._menus["steps"].options):
            lines.append("Lower “Levels L” first, to make room for so many steps.")
        return lines

    def _judged(self, result: LevelComparison) -> tuple[list[str], list[str]]:
        """The estimates that are off, and all the other findings."""
        if result.progress < 1:
            return [], ["The estimates are checked once the levels are measured."]
        controls, misses, findings = self._controls_to_raise(result.plan), [], []
        for label, table in result.tables.items():
            line = f"{label}: {table.judge_rates().sentence()}"
            if run := result.equal_work.get(label):
                verdict = judge_estimate(run.result, result.reference, table.result)
                if verdict.outcome == "differs":
                    misses.append(f"{label}: {verdict.sentence(controls)}")
                else:
                    line += f" The estimate {verdict.sentence(controls)}"
            findings.append(line)
        return misses, [*findings, *filter(None, [_equal_work_sentence(result)])]

    def _controls_to_raise(self, plan: LevelPlan) -> dict[str, str]:
        controls = {}
        finer = replace(
            plan,
            levels=plan.levels + 1,
            replicates=doubling_replicates(self.state.replicates, plan.levels + 1),
        )
        if plan.levels < State.param.levels.bounds[1] and self._can_run(finer):
            controls["levels"] = "Levels"
        if plan.particles < max(self._menus["particles"].options):
            controls["particles"] = f"“{_FIRST_SIZES['particles']}”"
        return controls

    def _offer_sizes(self, plan: LevelPlan) -> None:
        """The menus hold what is within the limits and the server's budget, and what is chosen."""
        for name, menu in self._menus.items():
            sizes, chosen = self.param[f"first_{name}"].objects, getattr(plan, name)
            too_large = bisect.bisect_left(sizes, True, key=partial(self._is_too_large, plan, name))
            menu.options = sorted({*sizes[:too_large], chosen})

    def _is_too_large(self, plan: LevelPlan, name: str, size: int) -> bool:
        larger = replace(plan, steps=size) if name == "steps" else replace(plan, particles=size)
        return not self._can_run(larger)

    def _can_run(self, plan: LevelPlan) -> bool:
        try:
            return self.affords(plan.seconds(each.set_up.scheme for each in self.state.compared()))
        except ValueError:
            return False

    def tables(self, result: LevelComparison) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        levels = pd.concat({label: table.table() for label, table in result.tables.items()})
        rates = [name + part for name in ("alpha", "beta", "gamma") for part in ("", "_error")]
        estimates = [
            {"sampler": label, "value": table.result.value, "std_error": table.result.std_error}
            | {"true_value": result.reference.value if result.reference else None}
            | {"true_value_by": result.reference.method if result.reference else None}
            | {name: getattr(table, name) for name in rates}
            | {"cautions": " ".join(table.cautions)}
            for label, table in result.tables.items()
        ]
        equal_work = [
            (label, run.allocation.coarsest, run.result.value, run.result.std_error, run.seconds)
            for label, run in result.equal_work.items()
        ]
        columns = ["sampler", "coarsest_level", "value", "std_error", "seconds"]
        return {
            "equal work": pd.DataFrame(equal_work, columns=columns),
            "levels": levels.reset_index(0, names="sampler").reset_index(drop=True),
            "estimates": pd.DataFrame(estimates),
        }

    def script(self) -> str:
        known = self.result if self.up_to_date else LevelComparison(0, plan=self._plan())
        plan = known.plan
        script = (
            f"import mvqmc_explore as mv\n\nmodel = {self.state.model.to_python()}\n"
            f"set_ups = {set_ups_source(self.state.compared(), known.refused)}\n\n"
            "results = {}\n"
            "for label, (sampler, scheme) in set_ups.items():\n"
            f"    result = results[label] = {_call(plan, '    ')}\n"
            '    print(label, mv.multilevel_table(result), sep="\\n")\n'
            "\n# The same work for each, from its best coarsest level.\nequal_work = {}\n"
        )
        for label, run in known.equal_work.items():
            own = plan.from_level(run.allocation.coarsest, run.allocation.replicates)
            script += (
                f"sampler, scheme = set_ups[{label!r}]\nequal_work[{label!r}] = {_call(own)}\n"
            )
        return script + "print(equal_work)\n"

    def _plan(self) -> LevelPlan:
        state = self.state
        return LevelPlan(
            state.model.equation(),
            state.levels,
            self.first_particles,
            self.first_steps,
            doubling_replicates(state.replicates, state.levels),
            self.extrapolate,
            state.seed,
        )


def _call(plan: LevelPlan, indent: str = "") -> str:
    return (
        "mv.multilevel(\n"
        f"    model, sampler, levels={plan.levels}, particles={plan.particles}, "
        f"steps={plan.steps},\n"
        f"    replicates={list(plan.replicates)},\n"
        f"    extrapolate={plan.extrapolate}, seed={plan.seed}, scheme=scheme,\n)"
    ).replace("\n", f"\n{indent}")


def _equal_work_sentence(comparison: LevelComparison) -> str:
    runs, finest = comparison.equal_work, comparison.plan.levels
    if not runs:
        return ""
    starts = "; ".join(
        f"“{label}” on level {finest} alone"
        if run.allocation.coarsest == finest
        else f"“{label}” on levels {run.allocation.coarsest} to {finest}"
        for label, run in runs.items()
    )
    seconds = duration_here(max(run.seconds for run in runs.values()))
    sentence = f"The best use of {seconds} of work: {starts}."
    if len(runs) < 2:
        return sentence
    (baseline, first), (label, second), *_ = runs.items()
    theirs, ours = (margin_of_sum(run.result.levels) for run in (first, second))
    if min(theirs, ours) <= 1e-13 * abs(first.result.value):
        return sentence
    if 1 / 1.5 < (ratio := theirs / ours) < 1.5:
        return f"{sentence} The bar of “{label}” is about as long as that of “{baseline}”."
    how = "shorter" if ratio > 1 else "longer"
    return f"{sentence} The bar of “{label}” is {times_text(ratio)} times {how}."
