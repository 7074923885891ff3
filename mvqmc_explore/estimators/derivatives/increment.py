"""The increment of a constant, chosen by measuring on a few small systems.

On shared points a difference does not get noisier as its increment shrinks. So the increment is
narrow: about 1e-5 of the constant, unless the checks find a better one. But no particle crosses a
jump within a narrow increment, and what the jump adds would be missed without a trace. There the
increment is as wide as the output's bends allow.
"""

import functools
import math
from collections.abc import Iterator
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ...points.iid import IID
from ...points.lattice import Lattice
from ...solver.errors import BlowUp
from ...support.arrays import Floats
from .. import statistics
from ..experiment import Experiment
from ..problem import Problem
from .constant import Constant
from .stencil import Stencil

_POINTS, _PARTICLES, _REPLICATES = Lattice(), 32, 8
# The widths of the first narrow and wide increments, and of the last of either, as powers of two
# of the constant's scale.
_NARROW, _WIDE, _LAST = -17, -3, -41
# A trial's score is its error over the slope. Narrow ones are as good as they get at the first of
# these, and will do at the second. The others are the same for wide ones.
_NARROW_GOOD, _NARROW_FAIR, _WIDE_GOOD, _WIDE_FAIR = 1e-7, 1e-4, 0.02, 0.25
# A slope is negligible beside this share of the output over the constant's scale.
_FLAT = 1e-2
# The share of the tolerance within which a narrow increment is not improved on.
_NEGLIGIBLE = 0.02
# The run itself has other steps and far more particles than the pilot.
_PILOT_SAFETY = 2.0


class _Trial(NamedTuple):
    stencil: Stencil
    score: float
    is_still: bool

    @property
    def rank(self) -> tuple[bool, float]:
        """Among those that resolve the outputs, the smallest error is the best."""
        is_poor = self.score > _NARROW_FAIR
        return is_poor, self.score if is_poor else float(np.max(self.stencil.bias))


class Pilot:
    """It does not depend on the points or the seed of the problem."""

    def __init__(self, problem: Problem, steps: int, constant: Constant) -> None:
        self._problem = replace(problem, sampler=_POINTS, seed=0)
        self._steps, self._constant = steps, constant
        self._scale = max(abs(constant.value), 1.0)
        self._failure: BlowUp | None = None
        self._first_slope: Floats | None = None

    def stencil(self, meets_a_jump: bool, tol: float) -> Stencil:
        narrow = None if meets_a_jump else self._narrow(_NEGLIGIBLE * tol)
        if narrow and narrow.score <= _NARROW_FAIR:
            return narrow.stencil
        if wide := self._wide():
            return wide
        raise self._failure or ValueError(self._refusal())

    def _narrow(self, negligible: float) -> _Trial | None:
        def is_good(trial: _Trial) -> bool:
            return trial.score <= _NARROW_GOOD and float(np.max(trial.stencil.bias)) <= negligible

        best = None
        for trial in self._shrinking(_NARROW, stride=4, is_wide=False):
            if best is None or trial.rank < best.rank:
                best = trial
            if is_good(best) or (best is not trial and best.score <= _NARROW_FAIR):
                break
        # Where rounding is the larger error, a larger increment is better.
        while best and not is_good(best) and best.stencil.increment < self._scale * 2.0**_WIDE / 4:
            larger = self._trial(4 * best.stencil.increment, is_wide=False)
            if larger is None or larger.rank >= best.rank:
                break
            best = larger
        return best

    def _wide(self) -> Stencil | None:
        trials: list[_Trial] = []
        for trial in self._shrinking(_WIDE, stride=1, is_wide=True):
            trials.append(trial)
            best = min(trials, key=lambda each: each.score)
            # Below some width the differences show the time steps or a kink, and gain no more.
            has_stalled = best.score <= _WIDE_FAIR and trial.score > best.score * 0.9
            if best.score <= _WIDE_GOOD or (has_stalled and best is not trial):
                return best.stencil
        return replace(trials[0].stencil, doubt=no_derivative(self._constant)) if trials else None

    def _shrinking(self, first: int, stride: int, is_wide: bool) -> Iterator[_Trial]:
        """On the scale of 1 or of a larger constant, and then on that of a tiny one."""
        size = abs(self._constant.value)
        scales = [self._scale] + [size or 2.0**_LAST] * (size < 2.0**_NARROW)
        has_moved = False
        for scale in scales:
            for power in range(first, _LAST - 1, -stride):
                # With a power of two, the constant's values are exact.
                increment = math.ldexp(1.0, math.frexp(scale)[1] - 1 + power)
                if increment > 1e-300 and (trial := self._trial(increment, is_wide)):
                    # An increment that is lost in rounding only looks perfect.
                    if not (has_moved and trial.is_still):
                        yield trial
                    has_moved |= not trial.is_still

    def _trial(self, increment: float, is_wide: bool) -> _Trial | None:
        """Central if the model has values on both sides, and otherwise on the side where it has."""
        for side in (0, 1, -1):
            stencil = Stencil(self._constant, increment, side, is_wide)
            ends = stencil.changes[0], stencil.changes[-1]
            if all(self._constant.may_move(change, self._problem) for change in ends if change):
                try:
                    return self._judged(stencil, self._outputs(stencil))
                except BlowUp as error:
                    self._failure = self._failure or error
        return None

    def _outputs(self, stencil: Stencil) -> Floats:
        """At each of the five values: (5, replicates, observables, times)."""
        alone = tuple(((1.0, self._constant.moved(change)),) for change in stencil.changes)
        # Particles that cross a jump are counted, so there must be more of them.
        more = 1 + stencil.is_wide
        problem = replace(self._problem, differences=alone)
        means = Experiment(problem, more**2 * _PARTICLES, self._steps).run(0, more * _REPLICATES)
        statistics.require_moderate(means, problem.equation.horizon)
        return means[:, 0].swapaxes(0, 1)

    @functools.cached_property
    def _typical_size(self) -> Floats:
        """A lattice's mean may cancel to nothing, while the rounding of its terms does not."""
        experiment = Experiment(replace(self._problem, sampler=IID()), _PARTICLES, self._steps)
        return np.abs(experiment.run(0, _REPLICATES)).max(axis=(0, 1))

    def _judged(self, stencil: Stencil, outputs: Floats) -> _Trial:
        changes = outputs - outputs[stencil.changes.index(0.0)]
        third, fourth = (np.tensordot(each, changes, 1) for each in (stencil.third, stencil.fourth))
        size = np.maximum(np.abs(outputs).max(axis=(0, 1)), self._typical_size)
        slope = np.ptp(outputs, axis=0).mean(axis=0) / (4 * stencil.increment)
        bias = stencil.rounding(size, slope)
        if stencil.is_wide:
            error = bias + stencil.sure_bias(third, fourth)
        else:
            checks = (np.abs(third) + np.abs(fourth)).mean(axis=0)
            error = bias = bias + _PILOT_SAFETY * stencil.safety * checks
        self._first_slope = slope if self._first_slope is None else self._first_slope
        # A power such as c³ looks the same at every scale about 0, but its slope dies away.
        flat = size / self._scale + self._first_slope * (self._constant.value == 0)
        # Each observable counts by its steepest time.
        unit = (slope + _FLAT * flat).max(axis=-1, keepdims=True)
        score = float((error / np.where(unit > 0, unit, 1.0)).max())
        return _Trial(replace(stencil, bias=bias), score, not changes.any())

    def _refusal(self) -> str:
        name, value = self._constant.name, self._constant.value
        if self._constant.moves_a_switch:
            return (
                f"{name} moves a switch in t that lies on one of the times, on an end of the run "
                f"or on another switch. The outputs have a kink in {name} there, and so no "
                f"derivative: change {name} = {value:g} or the times a little."
            )
        return (
            f"The model has no values of {name} to either side of {value:g}, so there is no "
            "derivative in it."
        )


def no_derivative(constant: Constant) -> str:
    return (
        f"The differences in {constant.name} do not settle as their increment shrinks: at "
        f"{constant.name} = {constant.value:g} an output has a kink, a jump or an infinite slope, "
        "and so no derivative."
    )
