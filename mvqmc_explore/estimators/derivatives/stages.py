"""Derivatives to a tolerance, of which the increments' bias takes a share.

Narrow increments need one run. A wide one trades its bias against its noise, so the tolerance is
approached in stages, and each narrows the increment by what the one before has measured.
"""

import math
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ...support.arrays import Floats
from ...support.work import Running, Work
from ..observe_result import ObserveResult
from ..problem import Problem
from ..tolerance.outcome import ToleranceRun
from .increment import no_derivative
from .result import SensitivityResult, checks_in, differences_of
from .stencil import Stencil
from .survey import survey_of_derivatives

# Each stage aims at this share of the last one's error, so all before it cost little beside it.
_NEXT_AIM = 1 / 4
# The shares of the aim that a wide increment's bias is meant to take, and that are kept for it.
_BIAS_SHARE, _KEPT_SHARE = 0.2, 0.35
# Any first pilot meets this.
_ANY_ERROR = 1e100


@dataclass
class Stages:
    """`start` is `tolerance_work`, with all that stays the same from stage to stage. The work left
    is in `seconds` of the cost model, and the `deadline` is on the monotonic clock."""

    start: Callable[..., Work[ToleranceRun]]
    problem: Problem
    stencils: Sequence[Stencil]
    tol: float
    seconds: float
    deadline: float
    _best: SensitivityResult | None = None
    _progress: float = 1e-6

    def work(self) -> Work[SensitivityResult]:
        if doubt := next((stencil.doubt for stencil in self.stencils if stencil.doubt), ""):
            return _distrusted((yield from self._stage(_ANY_ERROR))[0], doubt)
        if any(stencil.is_wide for stencil in self.stencils):
            return (yield from self._narrowing())
        result, _ = yield from self._stage(self.tol)
        if result.is_trusted and _error(result) > self.tol and self._known_bias > self.tol / 2:
            return _missed(result, _rounding(self._known_bias))
        return result

    def _narrowing(self) -> Work[SensitivityResult]:
        aim = _ANY_ERROR
        # For each wide stencil, its increments so far and the bias that each surely left.
        history: dict[int, list[tuple[float, float]]] = {}
        while True:
            result, run = yield from self._stage(aim)
            is_late = time.monotonic() > self.deadline
            if not run.is_trusted and (not is_late or self._best is None):
                return result
            for number, checks in checks_in(self.stencils, run).items():
                stencil = self.stencils[number]
                sure = float(np.max(stencil.sure_bias(*checks)))
                history.setdefault(number, []).append((stencil.increment, sure))
                if _has_stalled(history[number]):
                    return _distrusted(result, no_derivative(stencil.constant))
            if run.converged and _error(result) <= self.tol:
                return result
            assert self._best is not None
            if self._known_bias > aim / 2:
                return _missed(self._best, _rounding(self._known_bias))
            if not run.converged or is_late or self.seconds <= 0:
                return _missed(self._best, _too_noisy(self.stencils, self.deadline < math.inf))
            aim = max(self.tol, _NEXT_AIM * _error(result))
            self.stencils = list(map(partial(_narrowed, aim), self.stencils, result.increment_bias))

    def _stage(self, aim: float) -> Work[tuple[SensitivityResult, ObserveResult]]:
        """The derivatives, and the run with their checks."""
        kept = _KEPT_SHARE * aim * any(stencil.is_wide for stencil in self.stencils)
        work = self.start(
            replace(self.problem, differences=differences_of(self.stencils)),
            max(aim - kept - self._known_bias, self._known_bias, aim / 2),
            self.seconds,
            timeout=max(self.deadline - time.monotonic(), 1e-9),
            surveyed=partial(survey_of_derivatives, self.stencils),
        )
        running = Running(work)
        for share in running:
            assert running.latest is not None
            latest = SensitivityResult.of(self.stencils, ObserveResult.to_tolerance(running.latest))
            self._progress = max(self._progress, share * (self.tol / aim) ** 2)
            shown = replace(self._better(latest), tol=self.tol, progress=self._progress)
            yield _missed(shown, latest.reason)
        self.seconds -= running.result.cost_seconds
        run = ObserveResult.to_tolerance(running.result)
        result = replace(SensitivityResult.of(self.stencils, run), tol=self.tol)
        if run.is_trusted:
            self._best = self._better(result)
        return result, run

    def _better(self, result: SensitivityResult) -> SensitivityResult:
        return min(result, self._best or result, key=_error)

    @property
    def _known_bias(self) -> float:
        return max(float(np.max(stencil.bias)) for stencil in self.stencils)


def _missed(result: SensitivityResult, reason: str) -> SensitivityResult:
    return replace(result, converged=False, reason=reason, _wait="")


def _distrusted(result: SensitivityResult, doubt: str) -> SensitivityResult:
    return replace(_missed(result, doubt), is_trusted=False)


def _error(result: SensitivityResult) -> float:
    assert result.error is not None
    return float(result.error.max())


def _narrowed(aim: float, stencil: Stencil, bias: Floats) -> Stencil:
    """The bias falls with the square of the increment, and the rounding grows."""
    if not stencil.is_wide or np.max(bias) <= _BIAS_SHARE * aim:
        return stencil
    factor = math.sqrt(_BIAS_SHARE * aim / np.max(bias))
    return replace(stencil, increment=factor * stencil.increment, bias=stencil.bias / factor)


def _has_stalled(history: Sequence[tuple[float, float]]) -> bool:
    """Whether a quarter of an earlier increment has left most of its bias."""
    now, bias = history[-1]
    before = [earlier for increment, earlier in history if increment >= 4 * now]
    return bias > 0.7 * max(before, default=0.0) > 0


def _rounding(bias: float) -> str:
    return (
        f"Differences of 64-bit numbers leave an error of about {bias:.0e} in these derivatives. "
        "Raise the tolerance, or rescale the constant or the observable."
    )


def _too_noisy(stencils: Sequence[Stencil], has_timeout: bool) -> str:
    names = " or ".join(stencil.constant.name for stencil in stencils if stencil.is_wide)
    limit = "max_seconds or timeout" if has_timeout else "max_seconds"
    return (
        f"A change in {names} carries particles across a jump or a thin layer that cannot be "
        "integrated out. That needs a wide increment, whose error falls slowly. Raise the "
        f"tolerance or the limit ({limit})."
    )
