"""The Convergence view: how fast variance and errors fall."""

import bisect
from dataclasses import replace
from functools import partial
from typing import TYPE_CHECKING, Any

import panel as pn
import panel_material_ui as pmui
import param

from ...plots.convergence import MOST_PLOTS, convergence_plots
from ...plots.style import colours_for
from ...points.iid import IID
from ...rates.convergence.comparison import ConvergenceComparison, adapted_work, comparison_seconds
from ...rates.convergence.kinds import KINDS
from ...rates.convergence.measure import convergence_seconds
from ...rates.convergence.plan import ConvergencePlan
from ...rates.convergence.sizes import ConvergenceSettings
from ...rates.convergence.theory import milstein_is_euler
from ...rates.set_up import SetUp
from ...solver.schemes import EULER, MILSTEIN
from ...support.words import counted
from ...truth.scalar import beyond_one_variable
from ..choices import SCHEME_LABELS
from ..runtime.scheduler import Scheduler
from ..state import Compared, State
from ..widgets import Text, column, row
from .adapting import MENU_LOOK, AdaptingView, caution_lines, set_ups_source
from .base import Request
from .convergence_text import HINTS, MENU

if TYPE_CHECKING:
    import pandas as pd

AUTOMATIC = 0
_LARGEST = {"automatic": AUTOMATIC} | {f"{2**power:,}": 2**power for power in range(5, 17)}
_EVERY_SCHEME = "-schemes"
_COSTLY_TO_PREPARE = ("weak-direct", "strong", "wasserstein")
_SIDEBAR = {"particles": "“Particles P”", "steps": "“Steps N”", "replicates": "“Replicates”"}


class ConvergenceView(AdaptingView):
    """A variance or an error against particles or steps, beside i.i.d. and pinned points."""

    slug, title = "convergence", "Convergence"

    kind = param.Selector(objects=MENU, doc="What is measured.")
    largest = param.Selector(
        objects=_LARGEST, doc="The most particles, or steps; 0 takes as many as are quick to run."
    )

    def __init__(
        self, state: State | None = None, *, scheduler: Scheduler | None = None, **options: Any
    ) -> None:
        super().__init__(state, scheduler=scheduler, **options)
        # Last, so that a link's model and options have both been applied.
        self._watchers.append(self.state.param.watch(self._keep_possible, "model", precedence=1))
        self.param.watch(self._keep_possible, ["kind", "largest"], precedence=1)
        self._keep_possible()

    @property
    def uses(self) -> tuple[str, ...]:  # type: ignore[override]
        own: tuple[str, ...] = ("particles",) if self._in_time else ("steps",)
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

    @property
    def _in_time(self) -> bool:
        return KINDS[self.kind.removesuffix(_EVERY_SCHEME)].size_name == "steps"

    def layout(self) -> pn.Column:
        menu = partial(pmui.Select.from_param, **MENU_LOOK)
        self._kind = menu(self.param.kind, label="Measure", width=290)
        self._largest = menu(self.param.largest, width=130)
        self._gain = Text(align="center", min_width=240)
        self._cautions, self._verdicts = Text(kind="caution"), Text(kind="answer")
        self._notes = Text(kind="note")
        for index in range(MOST_PLOTS):
            self.add_plot(f"convergence-{index + 1}", min_width=290).visible = not index
        return column(
            row(self._kind, self._largest, self.adapt_switch(), self._gain, align="center"),
            self._cautions,
            row(*self.plots),
            self._verdicts,
            self._notes,
        )

    def request(self) -> Request:
        settings, set_ups = self._settings(), self._set_ups()
        self._offer_choices()
        plan = settings.plan()
        seconds = comparison_seconds(plan, set_ups)
        return Request(
            key=(plan, settings, tuple((label, each.key()) for label, each in set_ups.items())),
            seconds=seconds,
            start=partial(adapted_work, settings, set_ups, self.room_to_adapt),
        )

    def draw(self, result: ConvergenceComparison) -> None:
        colours = {each.label: each.colour for each in self._compared()}
        plots = convergence_plots(result.results, colours, main_only=self._of_schemes)
        for slot, (name, plot) in zip(self.plots, plots.items(), strict=False):
            slot.name = name
            slot.show(plot)
        for index, slot in enumerate(self.plots):
            slot.visible = index < len(plots)
        surprises, findings = self._judged(result)
        self._cautions.show("\n".join([*self._caution_lines(result), *surprises]))
        self.offer_extension(result.needed_dimension)
        self._gain.show(result.gain())
        self._verdicts.show("\n".join(findings))
        self._notes.show(" ".join([self._settings_sentence(result.plan), *result.notes]))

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
        plan = self.result.plan if self.up_to_date else self._settings().plan()
        refused = self.result.refused if self.up_to_date else ()
        fixed = f"particles={plan.particles}" if self._in_time else f"steps={plan.steps}"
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
        equation, colours = self.state.model.equation(), colours_for(SCHEME_LABELS)
        return tuple(
            Compared(label, colour, SetUp(self.state.sampler, scheme))
            for (scheme, label), colour in zip(SCHEME_LABELS.items(), colours, strict=True)
            if not (scheme == MILSTEIN.name and milstein_is_euler(equation))
        )

    def _set_ups(self) -> dict[str, SetUp]:
        return {each.label: each.set_up for each in self._compared()}

    def _settings(self, kind: str = "") -> ConvergenceSettings:
        state, kind = self.state, kind or self.kind
        return ConvergenceSettings(
            state.model.equation(),
            kind.removesuffix(_EVERY_SCHEME),
            *(state.particles, state.steps, state.replicates, state.seed),
            EULER.name if kind.endswith(_EVERY_SCHEME) else state.scheme,
            AUTOMATIC if kind == "wasserstein" else self.largest,
            state.adapt,
        ).essential()

    def _keep_possible(self, *_events: param.parameterized.Event) -> None:
        """A choice that was made for another model or measure gives way to one that can work."""
        reason = beyond_one_variable(self.state.model.equation())
        if self.kind == "wasserstein" and reason:
            self.state.report(
                f"The true law is known in one variable only, and this model {reason}. "
                "Convergence shows the variance instead."
            )
            self.kind = "variance"
        if self._in_time and self.largest > self._settings().most_steps:
            self.largest = AUTOMATIC

    def _offer_choices(self) -> None:
        """The menus hold what is within the limits and the server's budget, and what is chosen."""
        self._kind.options = {
            words: kind
            for words, kind in MENU.items()
            if kind == self.kind or self._can_measure(kind)
        }
        sizes = list(_LARGEST.values())
        offered = {
            *sizes[: bisect.bisect(sizes, False, lo=1, key=self._is_too_large)],
            self.largest,
        }
        self._largest.param.update(
            label="Most steps" if self._in_time else "Most particles",
            visible=self.kind != "wasserstein",
            options={words: size for words, size in _LARGEST.items() if size in offered},
        )

    def _can_measure(self, kind: str) -> bool:
        equation = self.state.model.equation()
        if kind == "wasserstein" and beyond_one_variable(equation):
            return False
        # The other measures always have sizes that are quick.
        if kind not in _COSTLY_TO_PREPARE:
            return True
        try:
            plan = replace(self._settings(kind), largest=AUTOMATIC).plan()
            return self.affords(convergence_seconds(plan, samplers=2))
        except ValueError:
            # The scheme does not suit the model, which the view says whatever the measure.
            return True

    def _is_too_large(self, size: int) -> bool:
        try:
            plan = replace(self._settings(), largest=size).plan()
            KINDS[plan.kind](plan).experiment(IID(), size)  # It refuses what passes a limit.
        except ValueError:
            return True
        return not self.affords(comparison_seconds(plan, self._set_ups()))

    def _caution_lines(self, result: ConvergenceComparison) -> list[str]:
        cautions = {label: found.cautions for label, found in result.results.items()}
        lines = caution_lines(result.refused, cautions)
        is_unstable = any(found.curve.sizes_with("unstable") for found in result.results.values())
        if is_unstable and self._in_time and not self.state.adapt:
            lines.append("Switch on “Adapt sizes” to start with stable steps.")
        return lines

    def _judged(self, result: ConvergenceComparison) -> tuple[list[str], list[str]]:
        """The slopes that contradict the hint, which must be seen with it, and all the others."""
        if result.progress < 1:
            return [], ["The slopes are compared with the theory once all replicates are in."]
        controls = self._controls_to_raise(result.plan)
        surprises: list[str] = []
        findings: list[str] = []
        for label, found in result.results.items():
            names = {next(iter(found.curves)): label}
            if self.kind == "time":
                names["extrapolated"] = f"{label}, extrapolated"
            for quantity, name in names.items():
                verdict = found.judge(quantity)
                line = f"{name}: {verdict.sentence(controls)}"
                (surprises if verdict.outcome == "differs" else findings).append(line)
        return surprises, findings

    def _controls_to_raise(self, plan: ConvergencePlan) -> dict[str, str]:
        """Those that are enabled, and have room to rise."""
        controls = {}
        if self.affords(2 * comparison_seconds(plan, self._set_ups())):
            controls = {
                name: words
                for name, words in _SIDEBAR.items()
                if name in self.uses and getattr(self.state, name) < State.param[name].bounds[1]
            }
        if self.kind == "wasserstein":
            return controls | ({"sizes": _SIDEBAR["particles"]} if "particles" in controls else {})
        if max(self._largest.options.values()) > plan.sizes[-1]:
            controls["sizes"] = f"“{self._largest.label}”"
        return controls

    def _settings_sentence(self, plan: ConvergencePlan) -> str:
        fixed = (
            counted(plan.particles, "particle") if self._in_time else counted(plan.steps, "step")
        )
        if not self._in_time and plan.steps < self.state.steps:
            fixed += " (fewer than the setting, to keep this quick)"
        multiple = plan.replicates // self.state.replicates
        more = f" ({multiple} times the setting, as this needs many)" if multiple > 1 else ""
        sentence = (
            f"{fixed} and {plan.replicates:,} replicates{more} at each size. "
            "Bands and ± are 95 % intervals."
        )
        if self._of_schemes and milstein_is_euler(plan.equation):
            sentence += (
                " Milstein's scheme is Euler's here: the noise does not depend on the position."
            )
        return sentence
