"""What a replicate costs, by counting operations. No clock is read, so choices are repeatable."""

import functools
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from ..formula.equation import Equation
from ..formula.tree import Call, Mean, Moment, MomentBelow, Node, children, names
from ..solver.compiled import stages_of
from ..solver.operations import nanoseconds_of
from ..solver.run import System
from ..solver.schemes import EULER, TimeScheme
from ..solver.stages import STEP_LENGTH
from ..support.arrays import Floats

# Nanoseconds per particle on one core with wide vectors. Only their ratios steer decisions.
_COORDINATE = 1.2
_UPDATE = 0.3
_MOMENT = 0.15
_SORT_PER_HALVING = 4.0
_PAIR = 0.1


# One size, or an array of sizes to be compared.
Size = TypeVar("Size", float, Floats)


class _Cost(NamedTuple):
    per_particle: float
    per_pair: float
    sorts: bool

    def nanoseconds(self, particles: Size) -> Size:
        """For one particle in a system of this size."""
        sorting = _SORT_PER_HALVING * np.log2(2 * particles) if self.sorts else 0.0
        return self.per_pair * particles + (_UPDATE + self.per_particle + sorting)


def replicate_seconds(
    equation: Equation,
    particles: Size,
    steps: Size,
    systems: Sequence[System] = (System(),),
    scheme: TimeScheme = EULER,
) -> Size:
    start, step, observe = _costs(_shape(equation), scheme)
    fixed = start + observe
    coordinates = equation.coordinates
    nanoseconds = _COORDINATE * (coordinates.first_noise + steps * coordinates.has_noise)
    for halved in {system.halved for system in systems}:
        strides = [system.stride for system in systems if system.halved == halved]
        size = particles / (1 + halved)
        once = len(strides) * sum(cost.nanoseconds(size) for cost in fixed)
        moves = steps * sum(1 / stride for stride in strides) + scheme.staggered * len(strides)
        nanoseconds = nanoseconds + once + moves * sum(cost.nanoseconds(size) for cost in step)
    return 1e-9 * particles * nanoseconds


def pairwise_work(particles: Size, steps: Size, systems: Sequence[System] = (System(),)) -> Size:
    """The paper's cost of one replicate: kernel evaluations, were every pair summed."""
    share = sum(1 / (system.stride * (1 + system.halved)) for system in systems)
    return share * steps * particles * particles


def _shape(equation: Equation) -> Equation:
    """The equation without the numbers that a sweep varies, on which no cost depends."""
    blank = tuple((name, 1.0) for name, _ in equation.constants)
    return replace(equation, constants=blank, horizon=1.0)


@functools.lru_cache(maxsize=256)
def _costs(equation: Equation, scheme: TimeScheme) -> list[list[_Cost]]:
    """The cost of each pass over the particles, in the start, a step and the observation."""
    constants = {*dict(equation.constants), STEP_LENGTH.name}
    return [
        [_cost(stage.formulas, constants) for stage in stages for _ in stage.rounds]
        for stages in stages_of(equation, scheme)
    ]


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
            per_particle += nanoseconds_of(node)
        pending.extend(children(node))
    return _Cost(per_particle, per_pair, sorts)
