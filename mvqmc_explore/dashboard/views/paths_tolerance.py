"""Type a tolerance, and get the number: with its bound, and what i.i.d. points would cost."""

import math
import re
from collections.abc import Callable
from functools import partial
from typing import Any

import panel as pn
import param

from ...comparisons.tolerance import (
    CLOCK_PER_WORK,
    ToleranceComparison,
    own_seconds,
    tolerance_comparison_work,
)
from ...estimators.statistics import with_error
from ...points.lattice import Lattice
from ...support.pace import duration_here
from ..choices import SCHEME_LABELS
from ..runtime.feed import Feed
from ..runtime.page_loop import PageLoop
from ..runtime.scheduler import Request, Scheduler, Update
from ..state import State
from ..typed.field import NumberField
from ..widgets import Text

# The loosest and the tightest that make sense in 64-bit numbers.
BOUNDS = (1e-15, 1e15)
# A run gets this much of the cost model's work, or the server's budget if that is less.
_MOST_SECONDS = 10.0


class ToleranceBox:
    """`field` takes the tolerance, and `answer` shows the run. It works beside its view's work."""

    def __init__(
        self, scheduler: Scheduler, loop: PageLoop, on_change: Callable[[float | None], None]
    ) -> None:
        self.result: ToleranceComparison | None = None
        self.feed = Feed(scheduler, loop, self._receive)
        self._scheduler = scheduler
        self._tol: float | None = None
        self.field = NumberField(
            label="Type a tolerance",
            placeholder="1e-5, then Enter",
            start=BOUNDS[0],
            end=BOUNDS[1],
            holds=False,
            width=200,
            margin=(4, 10, 0, 10),
        )
        self.field.on_entry(on_change)
        # The answer for an earlier tolerance must not stand beside a refused one.
        param.bind(
            lambda _problem: on_change(self.field.value), self.field.param.problem, watch=True
        )
        self.answer = Text()

    @property
    def seconds(self) -> float:
        return min(_MOST_SECONDS, self._scheduler.budget)

    def follow(self, state: State, tol: float | None) -> None:
        """Work on this tolerance for the state's model, points and scheme, or on none."""
        self.result = None
        self.field.value = tol
        self._tol = tol = None if self.field.problem else tol
        if tol is None:
            self.feed.drop()
            self.answer.show("")
            return
        # What the visitor has left as it was, the run may improve on.
        is_free = state.tuned or state.sampler.key() == Lattice().key()
        sampler = None if is_free else state.sampler.replace()
        scheme = "auto" if state.scheme == "euler" else state.scheme
        self._choices = "None" if is_free else "sampler", scheme
        equation = state.model.equation()
        self.answer.show(f"Working towards ± {tol:g} …")
        key = (
            "tolerance",
            equation,
            sampler and sampler.key(),
            scheme,
            tol,
            state.seed,
            self.seconds,
        )
        start = partial(
            tolerance_comparison_work, equation, sampler, scheme, tol, state.seed, self.seconds
        )
        # A run that fell short may have met the timeout, on a server that is now less busy.
        self.feed.follow(Request(key, self.seconds, start, lambda found: found.estimate.converged))

    def rest(self) -> None:
        """Unfinished work is dropped, since its timeout would run on while it was paused."""
        self.feed.pause()
        if self.feed.paused:
            self.feed.drop()

    def script(self) -> str:
        """What continues the view's script, in which `sampler` is the chosen one."""
        if self._tol is None:
            return ""
        limits = f"{self._tol!r}, seed=seed, max_seconds={own_seconds(self.seconds)!r}"
        limits += f", timeout={CLOCK_PER_WORK * self.seconds:g}"
        sampler, scheme = self._choices
        return f"\nbest = mv.estimate(model, {sampler}, {limits}, scheme={scheme!r})\nprint(best)\n"

    def row(self) -> dict[str, Any]:
        """The run's numbers, for a table."""
        assert self.result is not None
        names = "tol value error statistical_error time_bias particle_bias converged cost_seconds"
        numbers = {name: getattr(self.result.estimate, name) for name in names.split()}
        return numbers | {
            "scheme": self.result.estimate.scheme,
            "iid_cost_seconds": self.result.iid_seconds,
        }

    def _receive(self, update: Update) -> None:
        if update.error:
            self.answer.show(update.error, "error")
        else:
            self.result = update.result
            estimate = update.result.estimate
            doubtful = update.done and (estimate.cautions or not estimate.converged)
            self.answer.show(_answer(update.result), "caution" if doubtful else "answer")
        pn.io.push_notebook(self.answer.pane)


def _answer(found: ToleranceComparison) -> str:
    estimate = found.estimate
    number = with_error(estimate.value, estimate.error)
    if found.seconds is None:
        return f"So far: {number}. Working towards ± {estimate.tol:g} …"
    lines = [
        f"{number} with 95 % confidence, in {duration_here(estimate.cost_seconds)} of computing. "
        f"{_against_iid(found)}".strip(),
        f"The bound adds up chance ({estimate.statistical_error:.1e}), the bias of the time steps "
        f"({estimate.time_bias:.1e}) and the bias of the particles ({estimate.particle_bias:.1e}). "
        f"Points: {estimate.sampler.label}. Time scheme: {SCHEME_LABELS[estimate.scheme]}.",
    ]
    if not estimate.converged:
        reason = re.sub(r"the (limit \(max_seconds\)|timeout) or ", "", estimate.reason)
        lines.insert(0, f"The tolerance {estimate.tol:g} was not met. {reason}{estimate._wait}")
    return "\n".join([*lines, *estimate.cautions])


def _against_iid(found: ToleranceComparison) -> str:
    if found.iid_seconds is None or found.seconds is None:
        return ""
    if math.isinf(found.iid_seconds):
        return "With i.i.d. points the tolerance is out of reach."
    verb = "take" if found.iid_converged else "would take about"
    sentence = f"For this tolerance, i.i.d. points {verb} {duration_here(found.iid_seconds)}"
    ratio = float(f"{found.iid_seconds / found.seconds:.2g}")
    return f"{sentence}: {ratio:,.10g} times as long." if ratio >= 1.5 else f"{sentence}."
