"""What a replicate costs, by counting operations. No clock is read, so choices are repeatable."""

import functools
import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple, TypeVar

import numpy as np

from ..formula.equation import Equation
from ..formula.outputs import Outputs
from ..formula.tree import Call, Mean, Moment, MomentBelow, Node, children, names
from ..solver.compiled import stages_of
from ..solver.kernels.smooth_sum import LEAST_PARTICLES, PARTICLES_PER_NODE
from ..solver.operations import nanoseconds_of
from ..solver.run import System
from ..solver.schemes import EULER, TimeScheme
from ..solver.smoothing import Smoothing
from ..solver.smoothness import likely_nodes, smooth_terms
from ..solver.stages import STEP_LENGTH
from ..support.arrays import Floats

# Nanoseconds per particle on one core with wide vectors. Only their ratios steer decisions.
_COORDINATE = 1.2
_UPDATE = 0.3
_MOMENT = 0.15
_SORT_PER_HALVING = 1.3
_PAIR = 0.1
# Interpolation has its own passes over the particles, a term for each node, and its tables.
_INTERPOLATION = 12.0
_TERM = 0.15
_TABLE_ENTRY = 1.0
# A copy's noise and weight; a root, with a part for each node; a count among thresholds.
_COPY = 0.15
_ROOT, _ROOT_PER_NODE = 5.0, 0.25
_COUNT = 10.0


# One size, or an array of sizes to be compared.
Size = TypeVar("Size", float, Floats)


class _Cost(NamedTuple):
    per_particle: float
    per_pair: float
    sorts: bool
    # The cost of a pair, shared out among the terms that may be interpolated.
    smooth: tuple[float, ...]

    def nanoseconds(self, particles: Size, nodes: float, copies: int = 0) -> Size:
        """For one particle and its copies in a system of this size, if interpolation needs so many
        nodes."""
        if copies:
            return (1 + copies) * (_COPY + self.nanoseconds(particles, nodes))
        sorting = _SORT_PER_HALVING * np.log2(2 * particles) if self.sorts else 0.0
        exact = sum(self.smooth) * particles
        total = self.per_pair * particles + exact + (_UPDATE + self.per_particle + sorting)
        if not self.smooth or nodes == math.inf:
            return total
        # The smaller tables that are tried first are as large again, and three sums are exact.
        entries = 2 * nodes**2 / particles + 3
        interpolated = sum(
            _INTERPOLATION + _TERM * nodes + entries * (_TABLE_ENTRY + pair) for pair in self.smooth
        )
        is_used = particles >= max(LEAST_PARTICLES, PARTICLES_PER_NODE * nodes)
        return total + is_used * (interpolated - exact)


def replicate_seconds(
    equation: Equation,
    particles: Size,
    steps: Size,
    systems: Sequence[System] = (System(),),
    scheme: TimeScheme = EULER,
    exact_sum: bool = False,
    outputs: Outputs | None = None,
    smoothing: Smoothing | None = None,
) -> Size:
    outputs = outputs or Outputs.final(equation, "observable")
    observables, times = outputs.observables, len(outputs.times)
    start, step, observe = _costs(_shape(equation), scheme, observables)
    interpolates = not exact_sum and any(cost.smooth for cost in start + step + observe)
    asked = (replace(equation, observable=each) for each in observables)
    nodes = max(map(likely_nodes, asked)) if interpolates else math.inf
    coordinates = equation.coordinates
    nanoseconds = _COORDINATE * (
        coordinates.first_noise + steps * coordinates.per_step * coordinates.has_noise
    )
    copies, reading = smoothing.nodes if smoothing else 0, _reading(outputs, smoothing)
    for halved in {system.halved for system in systems}:
        strides = [system.stride for system in systems if system.halved == halved]
        size = particles / (1 + halved)
        drawing, moving, observing = (
            sum(cost.nanoseconds(size, nodes, copies) for cost in costs)
            for costs in (start, step, observe)
        )
        each = drawing + times * (observing + reading + scheme.staggered * moving)
        moves = steps * sum(1 / stride for stride in strides)
        nanoseconds = nanoseconds + len(strides) * each + moves * moving
    return 1e-9 * particles * nanoseconds


def _reading(outputs: Outputs, smoothing: Smoothing | None) -> float:
    """Nanoseconds to read one particle at one time, once its formulas have their values."""
    if not smoothing:
        return _COUNT * bool(outputs.thresholds)
    # To cut a series into monotone pieces, and to integrate between its roots, costs a few roots.
    roots = len(outputs.thresholds[0]) + 3 if outputs.thresholds else 5 * len(outputs.observables)
    return roots * (_ROOT + _ROOT_PER_NODE * smoothing.nodes)


def pairwise_work(
    particles: Size,
    steps: Size,
    systems: Sequence[System] = (System(),),
    scheme: TimeScheme = EULER,
) -> Size:
    """The paper's cost of one replicate: kernel evaluations, were every pair summed."""
    share = sum(1 / (system.stride * (1 + system.halved)) for system in systems)
    # Staggered steps end with one more. Every first-order step evaluates the drift once.
    closing = scheme.staggered * sum(1 / (1 + system.halved) for system in systems)
    evaluations = scheme.cost if scheme.weak_order > 1 else 1
    return evaluations * (share * steps + closing) * particles * particles


def _shape(equation: Equation) -> Equation:
    """The equation without the numbers that a sweep varies, which change no count of operations."""
    blank = tuple((name, 1.0) for name, _ in equation.constants)
    return replace(equation, constants=blank, horizon=1.0)


@functools.lru_cache(maxsize=256)
def _costs(
    equation: Equation, scheme: TimeScheme, observables: tuple[Node, ...]
) -> list[list[_Cost]]:
    """The cost of each pass over the particles, in the start, a step and the observation."""
    constants = {*dict(equation.constants), STEP_LENGTH.name}
    programs = stages_of(equation, scheme, observables)
    assigned = (name.name for stage in programs[1] for name, _ in stage.assignments)
    variables = [*equation.variables, *assigned]
    return [
        [_cost(stage.formulas, constants, variables) for stage in stages for _ in stage.rounds]
        for stages in programs
    ]


def _cost(roots: Sequence[Node], constants: set[str], variables: Sequence[str]) -> _Cost:
    per_particle, per_pair, sorts = 0.0, 0.0, False
    smooth, paired = [], []
    pending, seen = list(roots), set()
    while pending:
        node = pending.pop()
        if node in seen:
            continue
        seen.add(node)
        if isinstance(node, Mean):
            if terms := smooth_terms(node, variables):
                pair = _PAIR + _cost([node.kernel], constants, variables).per_particle
                smooth += [pair / len(terms)] * len(terms)
            else:
                paired.append(node.kernel)
            continue
        if isinstance(node, Moment | MomentBelow):
            per_particle += _MOMENT
            sorts |= isinstance(node, MomentBelow)
        elif isinstance(node, Call) and not names(node) <= constants:
            per_particle += nanoseconds_of(node, constants)
        pending.extend(children(node))
    if paired:
        per_pair = _PAIR * len(paired) + _cost(paired, constants, variables).per_particle
    return _Cost(per_particle, per_pair, sorts, tuple(smooth))
