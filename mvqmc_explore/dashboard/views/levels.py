"""The Levels view: the corrections of a multilevel estimate, their rates and their sum."""

from functools import partial
from typing import TYPE_CHECKING

import panel as pn
import panel_material_ui as pmui
import param

from ...plots.levels import estimate_plot, mean_plot, variance_plot
from ...rates.levels import LevelComparison, LevelPlan, MultilevelTable, stream_levels
from ..choices import MAX_PINNED
from ..widgets import Table, Text, column, row
from .base import Request, View
from .convergence_text import refusals, samplers_source

if TYPE_CHECKING:
    import pandas as pd

_MOST_DOUBLINGS = 8
_KEY = (
    "Mean, error and variance are those of the correction; “own” are those of the level's estimate "
    "before the level below is subtracted. A check above 1 suggests that the sum does not "
    "telescope. The cost is that of one replicate by the cost model, and grows as 2^(γℓ). “Best” "
    "is the number of replicates that would give the same error for the least work. Rates are "
    "fitted from level 1 on; ± is one standard error, and holds no bias."
)


class LevelsView(View):
    """Mean and variance of each correction, the multilevel estimate, and the table of levels."""

    slug, title = "levels", "Levels"
    hint = (
        "Each level doubles the particles and the steps, and corrects the one below. Look how fast "
        "the corrections' variance falls: by β halvings a level. The larger β, the fewer fine runs."
    )
    uses = ("model", "sampler", "pinned", "levels", "replicates", "seed")

    extrapolate = param.Boolean(True, doc="Remove the leading error of the time steps.")
    first_particles = param.Selector(
        default=4, objects=[2, 4, 8, 16, 32, 64], doc="Particles on level 0."
    )
    first_steps = param.Selector(default=2, objects=[1, 2, 4, 8, 16], doc="Steps on level 0.")

    def layout(self) -> pn.Column:
        look = {"size": "small", "description": ""}
        sizes = [
            pmui.Select.from_param(
                self.param[name], label=label, width=130, margin=(8, 10, 4, 10), **look
            )
            for name, label in (
                ("first_particles", "P on level 0"),
                ("first_steps", "N on level 0"),
            )
        ]
        switch = pmui.Switch.from_param(self.param.extrapolate, label="Extrapolate in time", **look)
        self._budget = Text(kind="note", align="center", min_width=240)
        self._variances = self.add_plot("level-variances", weight=3, min_width=320)
        self._means = self.add_plot("level-means", weight=3, min_width=320)
        self._estimates = self.add_plot("multilevel-estimate", min_width=210)
        self._refusals, self._notes = Text(kind="caution"), Text(kind="note")
        self._on_show: object = None
        self._tables = [Table() for _ in range(2 + MAX_PINNED)]
        return column(
            row(*sizes, switch, self._budget, align="center"),
            self._refusals,
            row(*self.plots),
            *self._tables,
            self._notes,
        )

    def request(self) -> Request:
        plan, compared = self._plan(), self.state.compared()
        return Request(
            key=(plan, tuple((each.label, each.sampler.key()) for each in compared)),
            seconds=plan.seconds(len(compared)),
            start=partial(stream_levels, plan, {each.label: each.sampler for each in compared}),
        )

    def draw(self, result: LevelComparison) -> None:
        if not result.tables:
            return
        colours = {each.label: each.colour for each in self.state.compared()}
        self._estimates.show(estimate_plot(result, colours))
        # While the true value is worked out, the levels stay as they are.
        if self._on_show == (result.tables, colours):
            return
        self._on_show = (result.tables, colours)
        self._variances.show(variance_plot(result, colours))
        self._means.show(mean_plot(result, colours))

        # The visitor's own points first, and the i.i.d. baseline last.
        baseline, *others = result.tables.items()
        for slot, (label, table) in zip(self._tables, [*others, baseline], strict=False):
            header, *rows = table.cells()
            slot.show(header, rows, f"{label}: {table.heading()}")
        for slot in self._tables[len(result.tables) :]:
            slot.show([], [])

        cautions = {label: table.result.cautions for label, table in result.tables.items()}
        self._refusals.show(refusals(result.refused, cautions))
        notes = [f"{label}: {note}" for label, t in result.tables.items() for note in t.notes]
        self._notes.show("\n".join([*notes, _KEY]))
        self._budget.show(_budget_sentence(*(others or [baseline])[0]))

    def tables(self, result: LevelComparison) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        if not result.tables:
            raise ValueError("Nothing has been measured yet: wait for the first points.")
        levels = pd.concat({label: table.table() for label, table in result.tables.items()})
        rates = [name + part for name in ("alpha", "beta", "gamma") for part in ("", "_error")]
        estimates = [
            {"sampler": label, "value": table.result.value, "std_error": table.result.std_error}
            | {"true_value": result.reference.value if result.reference else None}
            | {name: getattr(table, name) for name in rates}
            for label, table in result.tables.items()
        ]
        return {
            "levels": levels.reset_index(0, names="sampler").reset_index(drop=True),
            "estimates": pd.DataFrame(estimates),
        }

    def script(self) -> str:
        plan = self._plan()
        refused = self.result.refused if self.result and self.result.plan == plan else ()
        return (
            f"import mvqmc_explore as mv\n\nmodel = {self.state.model.to_python()}\n"
            f"samplers = {samplers_source(self.state.compared(), refused)}\n\n"
            "results = {}\n"
            "for label, sampler in samplers.items():\n"
            "    result = results[label] = mv.multilevel(\n"
            f"        model, sampler, levels={plan.levels}, particles={plan.particles}, "
            f"steps={plan.steps},\n"
            f"        replicates={list(plan.replicates)},\n"
            f"        extrapolate={plan.extrapolate}, seed={plan.seed},\n"
            "    )\n"
            '    print(label, mv.multilevel_table(result), sep="\\n")\n'
        )

    def _plan(self) -> LevelPlan:
        state = self.state
        # A level costs a quarter of the next at most, so this adds little work.
        replicates = tuple(
            state.replicates << min(state.levels - level, _MOST_DOUBLINGS)
            for level in range(state.levels + 1)
        )
        return LevelPlan(
            state.model.equation(),
            state.levels,
            self.first_particles,
            self.first_steps,
            replicates,
            self.extrapolate,
            state.seed,
        )


def _budget_sentence(label: str, table: MultilevelTable) -> str:
    levels, error = table.result.levels, table.result.std_error
    counts = (
        f"Replicates: {levels[0].replicates:,} on level 0, {levels[-1].replicates:,} on the finest."
    )
    if table.variances.measurements[0].status == "zero":
        return counts
    share = (levels[0].std_error / error) ** 2
    advice = ": more particles there shorten the bar" if share > 0.75 else ""
    return f"{counts} Level 0 makes {100 * share:.0f} % of the variance with “{label}”{advice}."
