"""Jumps that replicates cannot show.

If no particle lies just past a jump, the replicates can agree exactly and all be wrong.
"""

import math

import numpy as np

from ....formula.build import ZERO
from ....formula.evaluate import evaluate
from ....formula.functions import function_of
from ....formula.tabulated import Tabulated
from ....formula.tree import Call, Node, Number, names, substitute, walk
from ....support.arrays import Floats
from .cloud import SurveyCloud, Values, largest
from .tail_samples import TailSamples

# Beyond this probability the tail samples are so sparse that any smooth tail has wide gaps.
_RAREST_JUMP = 1e-7


def unseen_jump(cloud: SurveyCloud, tail_samples: TailSamples) -> float:
    """What one particle's observable may change by at once."""
    equation = cloud.equation
    # Noise smooths a jump in the drift, but not one in the laws that particles are drawn from.
    sharp = [law for _, law in equation.coordinates.laws]
    sharp += [each.drift for each in equation.components if {*each.noise} <= {ZERO}]
    shared = {"t", *dict(equation.constants)}
    with np.errstate(all="ignore"):
        values = cloud.values(cloud.steps)
        jump = _observable_jump(equation.observable, values)
        if not any(names(part) - shared for node in sharp for part in _jumps(node)):
            return jump
        spread = _spread(evaluate(equation.observable, values))
        return max(jump, 2 * spread or 1.0, widest_gap(tail_samples))


def widest_gap(tail_samples: TailSamples) -> float:
    """Between neighbouring values of the observable: a jump too rare for the cloud shows here."""
    above = np.cumsum(tail_samples.weights)[:-1]
    is_met = np.minimum(above, tail_samples.weights.sum() - above) > _RAREST_JUMP
    return float(np.abs(np.diff(tail_samples.observed)).max(where=is_met, initial=0.0))


def _observable_jump(observable: Node, values: Values) -> float:
    """The most that one switch changes; 1 if the particles give no scale."""

    def change(switch: Call, on: Node, off: Node) -> Floats:
        high, low = (evaluate(substitute(observable, {switch: by}), values) for by in (on, off))
        return np.asarray(high - low)

    sizes = [largest(change(switch, *_both_sides(switch))) for switch in _jumps(observable)]
    sizes += [_spread(change(kink, *kink.arguments)) for kink in _kinks(observable)]
    return (max(sizes) or 1.0) if sizes else 0.0


def _both_sides(jump: Call) -> tuple[Node, Node]:
    """Its values next to its largest jump."""
    if isinstance(jump.function, Tabulated):
        levels = jump.function.table.y
        at = np.abs(np.diff(levels)).argmax()
        return Number(float(levels[at])), Number(float(levels[at + 1]))
    return Number(1.0), Number(-1.0 if jump.function == "sign" else 0.0)


def _jumps(node: Node) -> set[Call]:
    calls = (part for part in walk(node) if isinstance(part, Call))
    return {part for part in calls if function_of(part).smoothness == "jump"}


def _kinks(node: Node) -> set[Call]:
    """The calls that choose between their two arguments."""
    calls = (part for part in walk(node) if isinstance(part, Call) and len(part.arguments) == 2)
    return {part for part in calls if function_of(part).smoothness == "kink"}


def _spread(values: Floats) -> float:
    """The standard deviation of the finite values, or 0 if they differ by rounding alone."""
    finite = np.asarray(values)[np.isfinite(values)]
    deviation = float(finite.std()) if finite.size else 0.0
    return deviation if 1e-12 * largest(finite) < deviation < math.inf else 0.0
