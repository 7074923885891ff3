"""The Levels view: the corrections of a multilevel estimate, their rates and their sum."""

from functools import partial
from typing import TYPE_CHECKING

import panel as pn
import panel_material_ui as pmui
import param

from ...plots.levels import estimate_plot, mean_plot, variance_plot
from ...rates.levels import LevelComparison, LevelPlan, stream_levels
from ..choices import MAX_PINNED
from ..runtime.scheduler import duration
from ..widgets import Table, Text, column, row
from .base import Request, View
from .convergence_text import refusals, set_ups_source

if TYPE_CHECKING:
    import pandas as pd

_MOST_DOUBLINGS = 8
_KEY = (
    "A correction is a level's estimate minus that of the level below; variances and seconds are "
    "those of one replicate, and the seconds grow as 2^(γℓ). A kurtosis above 100 means that a few "
    "replicates make up the variance. A mismatch above 1 suggests that the corrections do not add "
    "up. “Replicates needed” would give the same error for the least work. Rates are fitted from "
    "level 1 on. In the tables ± is one standard error, and no bar holds the finest level's bias."
)


class LevelsView(View):
    """Mean and variance of each correction, the multilevel estimate, and the table of levels."""

    slug, title = "levels", "Levels"
    hint = (
        "Each level doubles the particles and the steps, and corrects the one below. Look how fast "
        "the corrections' variance falls: by β halvings a level. The larger β, the fewer fine runs."
    )
    uses = ("model", "sampler", "scheme", "pinned", "levels", "replicates", "seed")

    extrapolate = param.Boolean(True, doc="Remove the leading error of the time steps.")
    first_particles = param.Selector(
        default=4, objects=[2, 4, 8, 16, 32, 64], doc="Particles on level 0."
    )
    first_steps = param.Selector(default=2, objects=[1, 2, 4, 8, 16], doc="Steps on level 0.")

    def layout(self) -> pn.Column:
        look = {"size": "small", "description": ""}
        sizes = [
            pmui.Select.from_param(
                self.param[name], label=label, width=150, margin=(8, 10, 4, 10), **look
            )
            for name, label in (
                ("first_particles", "Particles on level 0"),
                ("first_steps", "Steps on level 0"),
            )
        ]
        switch = pmui.Switch.from_param(self.param.extrapolate, label="Extrapolate in time", **look)
        self._finding = Text(kind="note", align="center", min_width=240)
        self._variances = self.add_plot("level-variances", weight=3, min_width=320)
        self._means = self.add_plot("level-means", weight=3, min_width=320)
        self._estimates = self.add_plot("multilevel-estimate", min_width=210)
        self._refusals, self._notes = Text(kind="caution"), Text(kind="note")
        self._on_show: object = None
        self._tables = [Table() for _ in range(2 + MAX_PINNED)]
        return column(
            row(*sizes, switch, self._finding, align="center"),
            self._refusals,
            row(*self.plots),
            *self._tables,
            self._notes,
        )

    def request(self) -> Request:
        plan, compared = self._plan(), self.state.compared()
        return Request(
            key=(plan, tuple((each.label, each.set_up.key()) for each in compared)),
            seconds=plan.seconds(each.set_up.scheme for each in compared),
            start=partial(stream_levels, plan, {each.label: each.set_up for each in compared}),
        )

    def draw(self, result: LevelComparison) -> None:
        colours = {each.label: each.colour for each in self.state.compared()}
        self._estimates.show(estimate_plot(result, colours))
        self._finding.show(_equal_work_sentence(result))
        # While the rest is worked out, the levels stay as they are.
        if self._on_show == (result.tables, colours):
            return
        self._on_show = (result.tables, colours)
        self._variances.show(variance_plot(result.tables, colours))
        self._means.show(mean_plot(result.tables, colours))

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

    def tables(self, result: LevelComparison) -> "dict[str, pd.DataFrame]":
        import pandas as pd

        levels = pd.concat({label: table.table() for label, table in result.tables.items()})
        rates = [name + part for name in ("alpha", "beta", "gamma") for part in ("", "_error")]
        estimates = [
            {"sampler": label, "value": table.result.value, "std_error": table.result.std_error}
            | {"true_value": result.reference.value if result.reference else None}
            | {"true_value_by": result.reference.method if result.reference else None}
            | {name: getattr(table, name) for name in rates}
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
        plan = self._plan()
        known = self.result if self.up_to_date else LevelComparison(plan, 0)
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
        return "The comparison at equal work follows once the levels are measured."
    starts = "; ".join(
        f"“{label}” on level {finest} alone"
        if run.allocation.coarsest == finest
        else f"“{label}” on levels {run.allocation.coarsest} to {finest}"
        for label, run in runs.items()
    )
    seconds = duration(max(run.seconds for run in runs.values()))
    sentence = f"The best use of {seconds} of work: {starts}."
    (_, baseline), *others = runs.items()
    if not others or others[0][1].result.std_error <= 1e-13 * abs(baseline.result.value):
        return sentence
    label, chosen = others[0]
    ratio = baseline.result.std_error / chosen.result.std_error
    times = float(f"{max(ratio, 1 / max(ratio, 1e-300)):.2g}")
    if times < 1.5:
        return f"{sentence} The bar of “{label}” is about as long."
    how = "shorter" if ratio > 1 else "longer"
    return f"{sentence} The bar of “{label}” is {times:,g} times {how}."
