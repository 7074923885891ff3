"""The mean-field limit on a given time grid, and particles that move in it without interacting.

The limit of a time scheme differs from the true law by its bias, which would hide a particle
error of O(1/P). So the law is taken from one large lattice cloud that makes the same steps. What
a particle feels of the cloud is frozen at each stage.
"""

from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ...estimators.cost import replicate_seconds
from ...estimators.experiment import Experiment
from ...formula.equation import Equation
from ...formula.separate import split_equation
from ...formula.tree import (
    Call,
    Mean,
    Name,
    Node,
    walk,
)
from ...points.lattice import Lattice
from ...solver.schemes import EULER, TimeScheme
from ...solver.simulate import brownian_paths
from ...solver.step import Stepper, Variables, named_increments
from ...support import limits
from ...support.arrays import Floats
from ...truth.scalar import beyond_one_variable
from .fields import FrozenStage, freeze, is_tabulated, means_in

_CLOUD_FACTOR = 16
_LEAST_CLOUD = 2**14
_MOST_CLOUD_COORDINATES = 2**23
# Nodes of a table. A second cloud uses another number, so that comparing the two shows the
# tables' error too. Kernels with a random coefficient are summed over the nodes for each particle.
_NODES = (512, 384)
_NODES_UNTABULATED = (96, 72)

# In several variables there are no tables, and a kernel is summed over a part of the cloud.
_SAMPLE = 256

# The cost model, in seconds.
_PER_OPERATION = 2e-9
_PER_LOOK_UP = 6e-8
_PER_CALL = 4e-6


@dataclass(frozen=True, eq=False)
class FrozenStep:
    """One step in which the law is given. After it, `closing` brings particles to its node."""

    stages: tuple[FrozenStage, ...]
    closing: tuple[FrozenStage, ...]


def lattice_for(steps: int) -> Lattice:
    """The built-in lattice, with principal components where the bridge cannot serve."""
    return Lattice(construction="pca" if steps & (steps - 1) else "bridge")


def cloud_size(largest: int, noise_coordinates: int) -> int:
    """Particles in a cloud that stands for the limit of systems of up to `largest`."""
    wanted = max(_CLOUD_FACTOR * largest, _LEAST_CLOUD)
    allowed = min(limits.MAX_PARTICLES, _MOST_CLOUD_COORDINATES // noise_coordinates)
    return 1 << (min(wanted, allowed).bit_length() - 1)


def march(
    equation: Equation,
    particles: int,
    steps: int,
    copy: int = 0,
    seed: int = 0,
    scheme: TimeScheme = EULER,
) -> Iterator[tuple[FrozenStep, Floats]]:
    """Each step of a large cloud, with its positions (particles, components) afterwards.

    Copies 0 and 1 are independent.
    """
    stepper, lattice = Stepper(equation, scheme), lattice_for(steps)
    points = lattice.points(particles, equation.coordinates.dimension(steps), seed, copy)
    cloud, increments = _inputs(equation, points, lattice.construction)
    split, length = stepper.split, equation.horizon / steps
    nodes = _nodes(split)[copy]

    def advance(
        variables: Variables, start: float, end: float, noise: Floats
    ) -> tuple[tuple[FrozenStage, ...], Variables]:
        stages: list[FrozenStage] = []

        def frozen(
            assignments: Mapping[Name, Node], now: Variables, shared: Mapping[str, float]
        ) -> Variables:
            own = {name: now[name] for name in split.variables}
            stages.append(freeze(split, assignments, own, shared, nodes))
            return stages[-1].apply(now)

        moved = stepper.step(variables, start * length, (end - start) * length, noise, frozen)
        return tuple(stages), moved

    for node, increment in enumerate(increments, 1):
        end = node - 0.5 * scheme.staggered
        stages, cloud = advance(cloud, max(end - 1, 0), end, increment)
        closing, at_node = advance(cloud, end, node, 0 * increment) if end < node else ((), cloud)
        yield FrozenStep(stages, closing), _positions(equation, at_node)


def frozen_law(
    equation: Equation,
    particles: int,
    steps: int,
    copy: int = 0,
    seed: int = 0,
    scheme: TimeScheme = EULER,
) -> Generator[float, None, tuple[FrozenStep, ...]]:
    """All the steps of `march`; it yields the share that is done."""
    law = []
    for step, _ in march(equation, particles, steps, copy, seed, scheme):
        law.append(step)
        yield len(law) / steps
    return tuple(law)


def mean_field_ends(
    equation: Equation, law: tuple[FrozenStep, ...], points: Floats, construction: str = "bridge"
) -> Floats:
    """Where particles driven by `points` end, if each feels `law` instead of the others."""
    variables, increments = _inputs(equation, points, construction)
    moves = [*(step.stages for step in law), law[-1].closing]
    for stages, noise in zip(moves, [*increments, 0 * increments[0]], strict=True):
        variables |= named_increments(noise)
        for stage in stages:
            variables = stage.apply(variables)
    return _positions(equation, variables)


def _positions(equation: Equation, variables: Variables) -> Floats:
    return np.column_stack([variables[name] for name in equation.component_names])


@dataclass(frozen=True, eq=False)
class StrongExperiment:
    """Mean squared distance at the horizon between each particle and its mean-field twin."""

    experiment: Experiment
    law: tuple[FrozenStep, ...]

    @property
    def seconds(self) -> float:
        given = self.experiment
        return strong_seconds(given.equation, given.particles, given.steps, given.problem.scheme)

    @property
    def batch(self) -> int:
        return max(1, 4096 // self.experiment.particles)

    def run(self, first: int, count: int) -> Floats:
        given = self.experiment
        equation, construction = given.equation, given.sampler.construction
        means = []
        for start in range(first, first + count, self.batch):
            replicates = range(start, min(start + self.batch, first + count))
            sets = [given.points(replicate) for replicate in replicates]
            ends = np.array([given.paths(each, given.steps)[-1] for each in replicates])
            weights = np.array([given.weights(replicate) for replicate in replicates])
            twins = mean_field_ends(equation, self.law, np.concatenate(sets), construction)
            squares = np.atleast_3d(ends - twins.reshape(ends.shape)) ** 2
            means.append((weights * squares.sum(axis=2)).sum(axis=1))
        return np.concatenate(means)[:, None]


def strong_seconds(
    equation: Equation, particles: int, steps: int, scheme: TimeScheme = EULER
) -> float:
    """The cost model's time for one replicate of a `StrongExperiment`."""
    frozen = scheme.cost * particles * steps * _step_seconds(split_equation(equation))
    return replicate_seconds(equation, particles, steps, scheme=scheme) + frozen + 50 * _PER_CALL


def march_seconds(
    equation: Equation, particles: int, steps: int, scheme: TimeScheme = EULER
) -> float:
    split = split_equation(equation)
    pairs = sum(_operations(part) for part in means_in(*split.dynamics) if isinstance(part, Mean))
    each = 2 * particles * _step_seconds(split) + _NODES[0] ** 2 * pairs * _PER_OPERATION
    return steps * scheme.cost * (1 + scheme.staggered) * each


def _step_seconds(split: Equation) -> float:
    seconds = (10 + sum(map(_operations, split.dynamics))) * _PER_OPERATION
    seconds += _PER_LOOK_UP * len(means_in(*split.dynamics))
    untabulated = sum(map(_operations, _untabulated(split)))
    return seconds + _nodes(split)[0] * untabulated * _PER_OPERATION


def _operations(node: Node) -> int:
    return sum(isinstance(part, Call) for part in walk(node))


def _nodes(split: Equation) -> tuple[int, int]:
    if beyond_one_variable(split) or split.is_multivariate:
        return _SAMPLE, _SAMPLE
    return _NODES_UNTABULATED if _untabulated(split) else _NODES


def _untabulated(split: Equation) -> set[Node]:
    return {mean for mean in means_in(*split.dynamics) if not is_tabulated(mean, split)}


def _inputs(equation: Equation, points: Floats, construction: str) -> tuple[Variables, Floats]:
    """Initial values and random coefficients, and Brownian increments (steps, motions, points)."""
    coordinates = equation.coordinates
    paths = [
        brownian_paths(coordinates.noise(points, motion), equation.horizon, construction)
        for motion in range(coordinates.per_step)
    ]
    return coordinates.draw(points), np.diff(np.stack(paths, axis=1), axis=0)
