"""The increment of a constant, chosen by measuring on a few small systems.

On shared points a difference does not get noisier as its increment shrinks. So the increment is
narrow: about 1e-5 of the constant, unless the checks find a better one. But no particle crosses a
jump within a narrow increment, and what the jump adds would be missed without a trace. There the
increment is as wide as the output's bends allow. The same goes for a layer that is smooth but
thin, such as the watershed between two wells. No formula shows that, so the pilot looks for one.
"""

import functools
import itertools
import math
from collections.abc import Iterable, Iterator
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
from ..tolerance.bound import Gap
from .constant import Constant
from .stencil import Stencil

_POINTS = Lattice()
# Particles and replicates. Those that cross a jump are counted, so there must be many. To find a
# layer, one particle must stand out in its system.
_Sizes = tuple[int, int]
_FOR_NARROW, _FOR_WIDE, _FOR_LAYERS = (32, 8), (128, 16), (16, 64)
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
# Each zoom looks at a quarter of the last, and so leaves a quarter of what a kink adds. A layer is
# thin if this share of it is left after so many.
_ZOOMS, _STILL_A_STEP = 2, 0.15
# The golden section, which is far from every simple fraction.
_OFF_BEAT = 0.381966


class _Trial(NamedTuple):
    stencil: Stencil
    score: float
    # At each of the five values: (5, replicates, observables, times). Then each entry's slope.
    outputs: Floats
    unit: Floats

    @property
    def is_still(self) -> bool:
        return not np.ptp(self.outputs, axis=0).any()

    @property
    def rank(self) -> tuple[bool, float]:
        """Among those that resolve the outputs, the smallest error is the best."""
        is_poor = self.score > _NARROW_FAIR
        return is_poor, self.score if is_poor else float(np.max(self.stencil.bias))


class IncrementPilot:
    """It does not depend on the points or the seed of the problem."""

    def __init__(self, problem: Problem, steps: int, constant: Constant) -> None:
        self._problem = replace(problem, sampler=_POINTS, seed=0)
        self._steps, self._constant = steps, constant
        self._scale = max(abs(constant.value), 1.0)
        self._failure: BlowUp | None = None
        self._first_slope: Floats | None = None

    def stencil(self, meets_a_jump: bool, tol: float) -> Stencil:
        narrow = None if meets_a_jump else self._narrow(_NEGLIGIBLE * tol)
        if narrow and narrow.score <= _NARROW_FAIR and not self._has_layer(narrow.stencil):
            return narrow.stencil
        if wide := self._wide():
            return wide
        raise self._failure or ValueError(self._refusal())

    def _narrow(self, negligible: float) -> _Trial | None:
        def is_good(trial: _Trial) -> bool:
            return trial.score <= _NARROW_GOOD and float(np.max(trial.stencil.bias)) <= negligible

        best = None
        for trial in self._shrinking(_NARROW, 4, _FOR_NARROW):
            if best is None or trial.rank < best.rank:
                best = trial
            if is_good(best) or (best is not trial and best.score <= _NARROW_FAIR):
                break
        # Where rounding is the larger error, a larger increment is better.
        while best and not is_good(best) and best.stencil.increment < self._scale * 2.0**_WIDE / 4:
            larger = self._trial(4 * best.stencil.increment, _FOR_NARROW)
            if larger is None or larger.rank >= best.rank:
                break
            best = larger
        return best

    def _wide(self) -> Stencil | None:
        trials: list[_Trial] = []
        for trial in self._shrinking(_WIDE, 1, _FOR_WIDE):
            trials.append(trial)
            best = min(trials, key=lambda each: each.score)
            # Below some width the differences show the time steps or a kink, and gain no more.
            has_stalled = best.score <= _WIDE_FAIR and trial.score > best.score * 0.9
            if best.score <= _WIDE_GOOD or (has_stalled and best is not trial):
                return best.stencil
        return replace(trials[0].stencil, doubt=no_derivative(self._constant)) if trials else None

    def _has_layer(self, narrow: Stencil) -> bool:
        """Zoom in on the roughest place of the roughest system, and see whether it stays a step."""
        trials = self._shrinking(_WIDE - 1, 3, _FOR_LAYERS)
        wider = itertools.takewhile(
            lambda each: each.stencil.increment > 64 * narrow.increment, trials
        )
        if not (trial := next((each for each in wider if each.score <= _WIDE_FAIR), None)):
            return False
        rises = np.abs(np.diff(trial.outputs, 3, axis=0)).max(axis=0) / 2
        roughness = rises / (trial.stencil.increment * trial.unit)
        if roughness.max() < _NARROW_FAIR:
            return False
        replicate, row, time = map(int, np.unravel_index(roughness.argmax(), roughness.shape))
        changes, nudge = np.array(trial.stencil.changes), (narrow.side or 1) * narrow.increment
        step = rises[replicate, row, time]
        for _ in range(1 + _ZOOMS):
            try:
                both = self._outputs([*changes, *changes + nudge], _FOR_LAYERS[0], 1, replicate)
            except BlowUp:
                return False
            values, nudged = both[:, 0, row, time].reshape(2, -1)
            slopes = (nudged - values) / nudge
            # What the slopes at its ends leave unexplained of the rise over each interval.
            steps = np.abs(np.diff(values) - np.diff(changes) * (slopes[1:] + slopes[:-1]) / 2)
            if steps.max() < _STILL_A_STEP * step:
                return False
            step = max(step, min(steps.max(), np.ptp(values)))
            at = steps.argmax()
            changes = np.linspace(changes[at], changes[at + 1], len(changes))
        return True

    def _shrinking(self, first: int, stride: int, sizes: _Sizes) -> Iterator[_Trial]:
        """On the scale of 1 or of a larger constant, and then on that of a tiny one."""
        size = abs(self._constant.value)
        scales = [self._scale] + [size or 2.0**_LAST] * (size < 2.0**_NARROW)
        has_moved = False
        for scale in scales:
            for power in range(first, _LAST - 1, -stride):
                # With a power of two, the constant's values are exact.
                increment = math.ldexp(1.0, math.frexp(scale)[1] - 1 + power)
                if increment > 1e-300 and (trial := self._trial(increment, sizes)):
                    # An increment that is lost in rounding only looks perfect.
                    if not (has_moved and trial.is_still):
                        yield trial
                    has_moved |= not trial.is_still

    def _trial(self, increment: float, sizes: _Sizes) -> _Trial | None:
        """Central if the model has values on both sides, and otherwise on the side where it has."""
        for side in (0, 1, -1):
            stencil = Stencil(self._constant, increment, side, is_wide=sizes != _FOR_NARROW)
            ends = stencil.changes[0], stencil.changes[-1]
            if all(self._constant.may_move(change, self._problem) for change in ends if change):
                try:
                    return self._judged(stencil, sizes)
                except BlowUp as error:
                    self._failure = self._failure or error
        return None

    def _outputs(
        self, changes: Iterable[float], particles: int, count: int, first: int = 0
    ) -> Floats:
        """Of `count` replicates from the `first` on, for each change of the constant."""
        alone = tuple(((1.0, self._constant.moved(change)),) for change in changes)
        problem = replace(self._problem, differences=alone)
        means = Experiment(problem, particles, self._steps).run(first, count)
        statistics.require_moderate(means, problem.equation.horizon)
        return means[:, 0].swapaxes(0, 1)

    @functools.cached_property
    def _typical_size(self) -> Floats:
        """A lattice's mean may cancel to nothing, while the rounding of its terms does not."""
        particles, replicates = _FOR_NARROW
        experiment = Experiment(replace(self._problem, sampler=IID()), particles, self._steps)
        return np.abs(experiment.run(0, replicates)).max(axis=(0, 1))

    def _judged(self, stencil: Stencil, sizes: _Sizes) -> _Trial:
        outputs = self._outputs(stencil.changes, *sizes)
        changes = outputs - outputs[stencil.changes.index(0.0)]
        third, fourth = (np.tensordot(each, changes, 1) for each in (stencil.third, stencil.fourth))
        size = np.maximum(np.abs(outputs).max(axis=(0, 1)), self._typical_size)
        slope = np.ptp(outputs, axis=0).mean(axis=0) / (4 * stencil.increment)
        bias = stencil.rounding(size, slope)
        if stencil.is_wide:
            error = bias + stencil.sure_bias(third, fourth) + self._missed(stencil, outputs, sizes)
        else:
            checks = (np.abs(third) + np.abs(fourth)).mean(axis=0)
            error = bias = bias + _PILOT_SAFETY * stencil.safety * checks
        self._first_slope = slope if self._first_slope is None else self._first_slope
        # A power such as c³ looks the same at every scale about 0, but its slope dies away.
        flat = size / self._scale + self._first_slope * (self._constant.value == 0)
        # Each observable counts by its steepest time.
        unit = (slope + _FLAT * flat).max(axis=-1, keepdims=True)
        unit = np.where(unit > 0, unit, 1.0)
        return _Trial(replace(stencil, bias=bias), float((error / unit).max()), outputs, unit)

    def _missed(self, stencil: Stencil, outputs: Floats, sizes: _Sizes) -> Floats:
        """A wave may fit between evenly spaced values. Then a sixth lies off their polynomial."""
        offsets = np.array(stencil.changes) / stencil.increment
        between = _OFF_BEAT * (stencil.side or 1)
        factors = np.linalg.solve(np.vander(offsets).T, np.vander([between], len(offsets))[0])
        (sixth,) = self._outputs([between * stencil.increment], *sizes)
        return Gap.of(sixth - np.tensordot(factors, outputs, 1)).sure / stencil.increment

    def _refusal(self) -> str:
        name, value = self._constant.name, self._constant.value
        if self._constant.moves_a_switch:
            return (
                f"{name} moves a switch in t that lies on one of the times, on an end of the run "
                f"or on another switch. An output may have a kink in {name} there, and the grid "
                f"cannot follow it: change {name} = {value:g} or the times a little."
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
