"""Jumps in the observables are integrated out before any difference is taken."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ...formula.functions import function_of
from ...formula.tree import Call, MomentBelow, Node, walk
from ...solver.smoothing import split_outputs
from ..problem import Problem
from ..smoothing.choose import interpolation_bias, refined, smoothed
from ..smoothing.survey import with_smoothing
from ..tolerance.candidates import survey_of
from .constant import Constant

# The outputs themselves are first smoothed to the tolerance, but to no less than the first of
# these. If no nodes give that, the second is still better than counting.
_FINEST, _COARSEST = 1e-6, 1e-3
# The interpolation may take this share of the derivatives' tolerance.
_SHARE = 0.2
_NUDGE = 2.0**-27


def without_jumps(problem: Problem, constants: Sequence[Constant], tol: float) -> Problem:
    """With a smoothing, if a constant meets a jump in the observables alone, and one helps."""
    observables = problem.outputs.observables
    if not any(each.meets_a_jump(observables) and not each.meets_a_jump([]) for each in constants):
        return problem
    # A symmetric output has no scatter by which to compare directions, but its derivative has.
    values = dict(problem.equation.constants)
    for each in constants:
        if each.may_move(nudge := _NUDGE * (abs(each.value) or 1.0), problem):
            values[each.name] += nudge
    near = replace(problem, equation=replace(problem.equation, constants=tuple(values.items())))
    found = smoothed(near, max(tol, _FINEST)).smoothing
    return replace(problem, smoothing=found or smoothed(near, max(tol, _COARSEST)).smoothing)


def with_enough_nodes(problem: Problem, steps: int, tol: float) -> Problem:
    """Its differences may need a finer smoothing than the outputs did."""
    if not problem.smoothing or np.max(interpolation_bias(problem, steps)[0]) <= _SHARE * tol:
        return problem
    # The increments were chosen for this direction, so it stays.
    finer = refined(problem, tol)
    return replace(problem, smoothing=finer) if finer else problem


def still_jumping(problem: Problem) -> list[Node]:
    """The observables that the problem's smoothing, if it has one, does not make continuous."""
    observables = problem.outputs.observables
    if not problem.smoothing:
        return list(observables)
    before = survey_of(problem)
    # The direction may leave a jump where it is: at the start, say, or in another component.
    is_met = before.tails(()).unseen.any(axis=-1)
    is_left = is_met & (with_smoothing(before, problem).jump > 0.9 * before.jump)
    means, _ = split_outputs(problem.equation, observables)
    rows = zip(observables, means, is_left.any(axis=-1), strict=True)
    return [each for each, mean, left in rows if left or any(map(_jumps, walk(mean)))]


def _jumps(part: Node) -> bool:
    is_call = isinstance(part, Call) and function_of(part).smoothness == "jump"
    return is_call or isinstance(part, MomentBelow)
