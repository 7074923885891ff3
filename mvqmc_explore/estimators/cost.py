"""What a replicate costs, by counting operations. No clock is read, so choices are repeatable."""

import functools
import math
from collections.abc import Sequence
from typing import NamedTuple

from ..formula.build import ZERO, call
from ..formula.equation import Equation
from ..formula.separate import split_equation
from ..formula.tree import Call, Mean, Moment, MomentBelow, Node, Number, children, names
from ..solver.run import System

# Nanoseconds per particle on one core with wide vectors. Only their ratios steer decisions.
_COORDINATE = 1.2
_UPDATE = 0.3
_ARITHMETIC = 0.03
_MOMENT = 0.15
_SORT_PER_HALVING = 4.0
_PAIR = 0.1
_SCALAR_FUNCTION = 10.0
_FUNCTIONS = {
    **dict.fromkeys(("sin", "cos", "exp", "log", "sqrt", "/"), 0.3),
    **dict.fromkeys(("tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"), _SCALAR_FUNCTION),
    "erf": _SCALAR_FUNCTION,
    "norminv": 1.0,
}


class _Cost(NamedTuple):
    per_particle: float
    per_pair: float
    sorts: bool

    def nanoseconds(self, particles: int) -> float:
        """For one particle in a system of this size."""
        sorting = _SORT_PER_HALVING * math.log2(2 * particles) if self.sorts else 0.0
        return _UPDATE + self.per_particle + sorting + self.per_pair * particles


def replicate_seconds(
    equation: Equation, particles: int, steps: int, systems: Sequence[System] = (System(),)
) -> float:
    start, step, observe = _costs(equation)
    nanoseconds = _COORDINATE * equation.dimension(steps if equation.diffusion != ZERO else 0)
    for system in systems:
        size = max(1, particles // (1 + system.halved))
        nanoseconds += start.nanoseconds(size) + observe.nanoseconds(size)
        nanoseconds += steps // system.stride * step.nanoseconds(size)
    return 1e-9 * particles * nanoseconds


def pairwise_work(particles: int, steps: int, systems: Sequence[System] = (System(),)) -> float:
    """The paper's cost of one replicate: kernel evaluations, were every pair summed."""
    return sum(steps // system.stride * particles**2 / (1 + system.halved) for system in systems)


@functools.lru_cache(maxsize=256)
def _costs(equation: Equation) -> tuple[_Cost, _Cost, _Cost]:
    split = split_equation(equation)
    constants = set(dict(equation.constants))
    laws = [equation.initial, *(law for _, law in equation.random)]
    return (
        _cost(laws, constants),
        _cost([call("+", split.drift, split.diffusion)], constants),
        _cost([Moment(split.observable)], constants),
    )


def _cost(roots: Sequence[Node], constants: set[str]) -> _Cost:
    per_particle, per_pair, sorts = 0.0, 0.0, False
    pending, seen = list(roots), set()
    while pending:
        node = pending.pop()
        if node in seen:
            continue
        seen.add(node)
        if isinstance(node, Mean):
            per_pair += _PAIR + _cost([node.kernel], constants).per_particle
            continue
        if isinstance(node, Moment | MomentBelow):
            per_particle += _MOMENT
            sorts |= isinstance(node, MomentBelow)
        elif isinstance(node, Call) and not names(node) <= constants:
            per_particle += _operation(node)
        pending.extend(children(node))
    return _Cost(per_particle, per_pair, sorts)


def _operation(node: Call) -> float:
    match node:
        case Call("^", (_, Number(power))) if float(2 * power).is_integer():
            return _ARITHMETIC
        case Call("^", _):
            return _SCALAR_FUNCTION
    return _FUNCTIONS.get(node.function, _ARITHMETIC)
