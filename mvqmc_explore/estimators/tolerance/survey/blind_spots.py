"""Errors that replicates cannot show, sized from the formulas at the survey's final positions.

Replicates can agree exactly and all be wrong: if no particle lies just past a jump, or if no time
node falls where the drift or the diffusion changes.
"""

import math
from dataclasses import dataclass

import numpy as np

from ....formula.build import ZERO
from ....formula.equation import Component
from ....formula.evaluate import evaluate
from ....formula.functions import function_of
from ....formula.tree import Call, Node, Number, names, substitute, walk
from ....support.arrays import Floats
from ....support.limits import MAX_STEPS
from .cloud import SurveyCloud, Values, largest
from .tail_samples import TailSamples

_TIME_CELLS = 2 * MAX_STEPS
# Midpoints eight times closer to a pole 1/(T − t) find eight times its height.
_POLE_GROWTH = 6
# Beyond this probability the tail samples are so sparse that any smooth tail has wide gaps.
_RAREST_JUMP = 1e-7


@dataclass(frozen=True)
class BlindSpots:
    """`jump` is what one particle's observable may change by, unseen. `step_errors` maps a weak
    order and a number of steps to the effect of sampling t at those nodes alone."""

    jump: float
    step_errors: dict[tuple[int, int], float]

    def least_variance(self, particles: int, replicates: int) -> float:
        """As if two of the replicates had differed from the rest by one particle's jump."""
        return 2 / replicates * (self.jump / particles) ** 2

    def least_time_bias(self, order: int, steps: int) -> float:
        return self.step_errors.get((min(order, 3), steps), 0.0)


def blind_spots(cloud: SurveyCloud, tail_samples: TailSamples) -> BlindSpots:
    equation = cloud.equation
    # Noise smooths a jump in the drift, but not one in the laws that particles are drawn from.
    sharp = [law for _, law in equation.coordinates.laws]
    sharp += [each.drift for each in equation.components if {*each.noise} <= {ZERO}]
    shared = {"t", *dict(equation.constants)}
    parts_jump = any(names(jump) - shared for node in sharp for jump in _jumps(node))
    is_timed = any("t" in names(formula) for formula in equation.dynamics)
    if not (parts_jump or is_timed or _jumps(equation.observable) or _kinks(equation.observable)):
        return BlindSpots(0.0, {})

    with np.errstate(all="ignore"):
        values = cloud.values(cloud.steps)
        spread = _spread(evaluate(equation.observable, values))
        jump = _observable_jump(equation.observable, values)
        if parts_jump:
            jump = max(jump, 2 * spread or 1.0, _widest_gap(tail_samples))
        errors = [_step_errors(cloud, each, spread) for each in equation.components if is_timed]
    keys = errors[0] if errors else ()
    return BlindSpots(jump, {key: sum(each[key] for each in errors) for key in keys})


def _widest_gap(tail_samples: TailSamples) -> float:
    """Between neighbouring values of the observable: a jump too rare for the cloud shows here."""
    above = np.cumsum(tail_samples.weights)[:-1]
    is_met = np.minimum(above, tail_samples.weights.sum() - above) > _RAREST_JUMP
    return float(np.abs(np.diff(tail_samples.observed)).max(where=is_met, initial=0.0))


def _observable_jump(observable: Node, values: Values) -> float:
    """The most that one switch changes; 1 if the particles give no scale."""

    def change(switch: Call, on: Node, off: Node) -> Floats:
        high, low = (evaluate(substitute(observable, {switch: by}), values) for by in (on, off))
        return np.asarray(high - low)

    sizes = [
        largest(change(switch, Number(1.0), Number(-1.0 if switch.function == "sign" else 0.0)))
        for switch in _jumps(observable)
    ]
    sizes += [_spread(change(kink, *kink.arguments)) for kink in _kinks(observable)]
    return (max(sizes) or 1.0) if sizes else 0.0


def _step_errors(
    cloud: SurveyCloud, component: Component, spread: float
) -> dict[tuple[int, int], float]:
    """The scheme's errors in the time integrals of drift and variance, as changes of the result."""
    equation, values = cloud.equation, cloud.values(cloud.steps)
    positions = np.asarray(values[component.name])
    ranks = [len(positions) // 8, len(positions) // 2, -1 - len(positions) // 8]
    chosen = np.argsort(positions)[ranks]
    few = {name: v[chosen] if isinstance(v, np.ndarray) else v for name, v in values.items()}
    # Even rows are the nodes of every step count. Odd rows are midpoints, for the true integrals.
    share = np.arange(2 * _TIME_CELLS)[:, None] / (2 * _TIME_CELLS)
    few["t"] = equation.horizon * share

    def errors(node: Node, power: int) -> dict[tuple[int, int], float]:
        rates = evaluate(node, few, cloud.particles(cloud.steps)) ** power
        # At a fixed position, a pole in time such as (1 − x)/(1 − t) has no integral.
        if largest(rates[1::2]) > _POLE_GROWTH * largest(rates[8::16]) > 0:
            rates = np.zeros_like(rates)
        # The weights expose a wave whose plain integral happens to vanish.
        changes = equation.horizon * (rates - rates[0]).T
        weighted = np.vstack([changes * share.T**degree for degree in range(3)])
        exact = weighted[:, 1::2].mean(axis=1)
        counts = [1 << doublings for doublings in range(MAX_STEPS.bit_length())]
        plain = {n: weighted[:, :: len(share) // n].mean(axis=1) - exact for n in counts}
        # Extrapolated, the left-point rule is the midpoint rule.
        midpoint = {n: largest(2 * plain[2 * n] - plain[n]) for n in counts[:-1]}
        # Higher orders use both kinds of node, and a switch cannot be kind to both.
        trapezoid = {
            n: largest(plain[n] + (weighted[:, -1] - weighted[:, 0]) / (2 * n)) for n in midpoint
        }
        return (
            {(1, n): largest(plain[n]) for n in counts}
            | {(2, n): error for n, error in midpoint.items()}
            | {(3, n): max(error, trapezoid[n]) for n, error in midpoint.items()}
        )

    width = _spread(positions)
    slope = spread / width if spread and width else 1.0
    shifts, variances = errors(component.drift, 1), [errors(each, 2) for each in component.noise]
    return {
        key: slope
        * (shifts[key] + math.hypot(width, *(math.sqrt(each[key]) for each in variances)) - width)
        for key in shifts
    }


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
