"""The Study view: how the answer changes with one or two constants, sizes or samplers."""

from collections import Counter
from functools import partial
from typing import TYPE_CHECKING, Any

import panel as pn
import param
from param.parameterized import batch_call_watchers

from ....estimators.tolerance.estimate import METHODS
from ....plots.study import StudyPicture
from ....plots.study_sheet import Sheet
from ....support.words import counted
from ....sweeps.results import Results
from ....sweeps.serial import study_work
from ....sweeps.settings import SIZES
from ....sweeps.study import Study, cautions_in
from ...runtime.scheduler import Scheduler
from ...state import State
from ...widgets import Text, column, row
from ..adapting import AdaptingView
from ..base import Request
from ..options import option_names
from .controls import StudyControls
from .files import StudyFiles
from .setup import (
    build_study,
    chosen_axes,
    current_words,
    is_observed,
    opening_case,
    opening_study,
    require_few_cases,
    study_key,
)
from .unseen import unseen_settings

if TYPE_CHECKING:
    import pandas as pd


class StudyView(AdaptingView):
    """Sweeps the sidebar's model and sizes. `open` takes a `Study` or loaded results instead."""

    slug, title = "study", "Study"

    axes = param.List([], doc='What to sweep, such as [["K", "0, 0.1, ..., 2"], ["sampler", ""]].')
    quantity = param.Selector(
        objects={"estimate": "estimate", "derivative": "derivative", "variance gain": "gain"}
    )
    constant = param.String("", doc="That of the derivative, if not the first that is swept.")
    shared = param.Boolean(True, doc="All cases use the same random numbers: curves are smooth.")
    tune = param.Boolean(False, doc="Tune the built-in lattice anew for each case.")
    tol = param.Number(
        None, bounds=(1e-15, 1e15), doc="Run each case to this tolerance, not at fixed sizes."
    )
    observables = param.List([], doc='In place of the model\'s own, such as [["mean", "x"]].')
    times = param.Parameter(None, doc="A list of times, or a count from 0 to the horizon.")
    section = param.Integer(0, bounds=(0, None), doc="Which values a third swept name is held at.")
    # What a study file can hold beyond the controls.
    method = param.Selector(objects=list(METHODS))
    max_seconds = param.Number(None)
    timeout = param.Number(None)
    levels = param.Integer(None, bounds=SIZES["levels"])
    samplers = param.List([])
    stand_ins = param.Dict({}, doc="By setting: the sidebar's value, and the one it stands for.")
    words = param.Dict({}, doc="The title and the description.")

    def __init__(
        self, state: State | None = None, *, scheduler: Scheduler | None = None, **options: Any
    ) -> None:
        self._saved: Results | None = None
        self._saved_key, self._saved_token = "", object()
        super().__init__(state, scheduler=scheduler, **options)

    @property
    def uses(self) -> tuple[str, ...]:  # type: ignore[override]
        """The sidebar's settings, without those that the sweep or a tolerance takes over."""
        swept = {name for name, _ in chosen_axes(self.state.model, self.axes)}
        sizes = () if self.tol or "tol" in swept else ("particles", "steps", "replicates")
        own = (name for name in ("scheme", *sizes) if name not in swept)
        return ("model", "sampler", "pinned", "seed", *own)

    @property
    def hint(self) -> str:  # type: ignore[override]
        first_name, _ = chosen_axes(self.state.model, self.axes)[0]
        words = current_words(self.state.model, first_name, self.words)
        if self.quantity == "gain" and not is_observed(self.observables, self.times):
            look = "A gain of 100 means that i.i.d. points need 100 times the replicates."
        elif self.quantity == "derivative":
            look = "The derivative says how fast the answer changes with a constant."
        elif any(words.values()):
            look = (words["description"] or f"{words['title'].rstrip('.')}.")[:400]
        else:
            look = "Look where the answer changes fastest, and how sure each estimate is."
        return f"{look} Click a case to see its paths."

    def study(self) -> Study:
        """The study that the sidebar and the options describe."""
        return build_study(self.state, self._options())

    def open(self, opened: Study | Results) -> None:
        """Set the sidebar and the options to a study. Results are shown without computing them."""
        study = opened.study if isinstance(opened, Results) else opened
        require_few_cases(len(study))
        self._saved = opened if isinstance(opened, Results) else None
        # A file's numbers must not pass for computed ones in the cache that visitors share.
        self._saved_key, self._saved_token = study_key(study), object()
        self._change(*opening_study(study))

    def open_example(self, name: str) -> None:
        self.open(Study.example(name))

    def open_case(self, index: int) -> None:
        """Put a case of the plotted study into the sidebar, and go to its paths."""
        self._change(*opening_case(self.state, self._options(), self.result.study, index))

    def tell(self, problem: str) -> None:
        self._problem.show(problem)

    def layout(self) -> pn.Column:
        self._controls, self._files = StudyControls(self), StudyFiles(self, self._scheduler)
        self._plot = self.add_plot("study", weight=2, on_tap=self._on_tap)
        self._errors = self.add_plot(
            "errors", min_width=280, on_tap=partial(self._on_tap, errors=True)
        )
        self._problem, self._failures = Text(kind="error"), Text(kind="caution")
        self._caption, self._sizes = Text(), Text(kind="note")
        return column(
            self._controls.above,
            self._controls.unseen,
            self._problem,
            row(self._plot, self._errors),
            self._caption,
            self._failures,
            self._sizes,
            self._controls.below,
            row(*self._files.widgets, self.adapt_switch()),
        )

    def request(self) -> Request:
        self.tell("")
        self._files.enable(study=False, results=self.result is not None)
        self._controls.show()
        study = self.study()
        self._controls.show_unseen(list(unseen_settings(self.state, self._options(), study)))
        self._files.enable(study=True, results=self.result is not None)
        key, gain = study_key(study), study.settings.gain
        if self._saved and key == self._saved_key and self._saved.study.settings.gain >= gain:
            return Request(self._saved_token, 0.0, partial(iter, [self._saved]))
        # The work to a tolerance is not known beforehand, so it is stopped at the budget instead.
        most = self._scheduler.budget if study.settings.tol else float("inf")
        return Request(
            (key, gain, study.title, study.description),
            study.seconds(),
            partial(study_work, study, most),
        )

    def draw(self, result: Results) -> None:
        gain = self.quantity == "gain" and not result.study.settings.is_observed
        self._picture = StudyPicture(Sheet.of(result), gain, self.section)
        self._errors.visible = not (self._picture.is_map or self._picture.gain)
        self._controls.show_sections(self._picture.sections, self._picture.held)
        self._files.enable(study=True, results=True)
        self._caption.show(self._picture.caption() if result.progress == 1 else "")
        self._failures.show(self._shortfall(result))
        self._sizes.show(self._sizes_note(result.study))
        self._plot.show(self._picture.plot())
        if self._errors.visible:
            self._errors.show(self._picture.error_plot())

    def tables(self, result: Results) -> "dict[str, pd.DataFrame]":
        return {"study": result.table}

    def script(self) -> str:
        study = self.study()
        axes = "".join(
            f"    {name!r}: [{', '.join(map(_python, values))}],\n"
            for name, values in study.grid.items()
        )
        arguments = ["model", "grid"]
        if "sampler" not in study.grid:
            arguments.append(study.sampler.to_python())
        arguments += [f"{name}={value!r}" for name, value in study.unswept_settings().items()]
        return (
            f"import mvqmc_explore as mv\n\nmodel = {study.model.to_python()}\n"
            f"grid = {{\n{axes}}}\ntable = mv.sweep({', '.join(arguments)})\n"
            "print(table.to_string())\n"
        )

    def _options(self) -> dict[str, Any]:
        return {name: getattr(self, name) for name in option_names(self)}

    def _change(self, settings: dict[str, Any], options: dict[str, Any]) -> None:
        """Change the state and the options as one, in a way that the Back button undoes."""
        self.state.leaving = True
        with batch_call_watchers(self.state), batch_call_watchers(self):
            self.param.update(**options)
            self.state.param.update(**settings)
        self.refresh()

    def _on_tap(self, x: float | None, y: float | None, errors: bool = False) -> None:
        if self.result is not None and x is not None and y is not None:
            try:
                self.open_case(self._picture.case_at(x, y, errors))
            except ValueError as error:
                self.tell(f"This case cannot be opened. {error}")

    def _sizes_note(self, study: Study) -> str:
        """What the bands of a study at fixed sizes leave out."""
        sizes = {name: size for name, size in study.settings.sizes().items() if name != "levels"}
        if not sizes:
            return ""
        fixed = {name: size for name, size in sizes.items() if name not in study.grid}
        ran = ", ".join(counted(size, name.removesuffix("s")) for name, size in fixed.items())
        where = "Level 0 of each case" if study.settings.levels is not None else "Each case"
        lowered = self.state.adapt and any(
            fixed[name] < getattr(self.state, name) for name in fixed
        )
        why = (
            ": fewer than the sidebar's, to be quick. Switch off “Adapt sizes” for those" * lowered
        )
        return f"{where} has {ran}{why}. " * bool(ran) + (
            "The statistical error leaves out the bias of the particles and of the time steps: "
            "type a tolerance to bound that too."
        )

    def _shortfall(self, result: Results) -> str:
        lines, count = [], counted(len(result.study), "case")
        if result is self._saved and (left := len(result.study) - len(result.outcomes)):
            lines.append(f"The file lacks {left:,} of {count}: mvqmc run adds them.")
        reasons = Counter(
            found["reason"] for found in result.outcomes.values() if "reason" in found
        )
        if reasons:
            lines.append(
                f"{reasons.total():,} of {count} blew up, had unstable steps or fell short. The "
                f"CSV has each reason, such as: {reasons.most_common(1)[0][0][:400]}"
            )
        cautions = [caution for caution in cautions_in(result.outcomes) if caution not in reasons]
        return "\n".join([*lines, *cautions[:1]])


def _python(value: Any) -> str:
    return value.to_python() if hasattr(value, "to_python") else repr(value)
