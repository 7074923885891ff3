"""The mean-field limit on a given time grid, and particles that move in it without interacting.

The limit of a time scheme differs from the true law by its bias, which would hide a particle
error of O(1/P). So the law is taken from one large lattice cloud that makes the same steps. What
a particle feels of the cloud is frozen at each step: moments become numbers, and other means
become tables in x, so a step costs O(1) a particle whatever the kernel.
"""

from collections.abc import Generator, Iterator, Mapping
from dataclasses import dataclass

import numpy as np

from ...estimators.cost import replicate_seconds
from ...estimators.experiment import Experiment
from ...formula.equation import Equation
from ...formula.evaluate import evaluate
from ...formula.separate import split_equation
from ...formula.tree import (
    Call,
    Mean,
    Moment,
    MomentBelow,
    Name,
    Node,
    Number,
    names,
    rewrite,
    walk,
)
from ...points.lattice import Lattice
from ...solver.errors import BlowUp
from ...solver.schemes import EULER, NOISE, STEP_LENGTH
from ...solver.simulate import brownian_paths
from ...support import limits
from ...support.arrays import Floats

_CLOUD_FACTOR = 16
_LEAST_CLOUD = 2**14
_MOST_CLOUD_COORDINATES = 2**23
# Nodes of a table. A second cloud uses another number, so that comparing the two shows the
# tables' error too. Kernels with a random coefficient are summed over the nodes for each particle.
_NODES = (512, 384)
_NODES_UNTABULATED = (96, 72)

# The cost model, in seconds.
_PER_OPERATION = 2e-9
_PER_LOOK_UP = 6e-8
_PER_CALL = 4e-6


@dataclass(frozen=True, eq=False)
class _Field:
    """A mean over the cloud, which is gathered on `nodes`; `table` is its value at them."""

    mean: Node
    nodes: Floats
    weights: Floats
    table: Floats | None

    def at(self, values: Mapping[str, Floats | float], x: Floats) -> Floats:
        if self.table is None:
            return evaluate(self.mean, values, self.nodes, self.weights)
        result = np.interp(x, self.nodes, self.table, np.nan, np.nan)
        if (outside := np.isnan(result)).any():
            shared = {name: value for name, value in values.items() if np.ndim(value) == 0}
            far = shared | {"x": x[outside]}
            result[outside] = evaluate(self.mean, far, self.nodes, self.weights)
        return result


@dataclass(frozen=True, eq=False)
class FrozenStep:
    """One step in which the law is given. The next `position` is a formula that names `fields`."""

    position: Node
    fields: dict[str, _Field]
    shared: dict[str, float]
    length: float

    def move(self, x: Floats, coefficients: Mapping[str, Floats], increment: Floats) -> Floats:
        values: dict[str, Floats | float] = {**self.shared, **coefficients, "x": x}
        values |= {name: field.at(values, x) for name, field in self.fields.items()}
        values |= {STEP_LENGTH.name: self.length, NOISE.name: increment}
        moved = evaluate(self.position, values)
        if not np.isfinite(moved).all():
            raise BlowUp(
                f"The mean-field particles blew up at t = {self.shared['t'] + self.length:.6g}. "
                "Use more steps or a shorter horizon."
            )
        return moved


def lattice_for(steps: int) -> Lattice:
    """The built-in lattice, with principal components where the bridge cannot serve."""
    return Lattice(construction="pca" if steps & (steps - 1) else "bridge")


def cloud_size(largest: int, steps: int) -> int:
    """Particles in a cloud that stands for the limit of systems of up to `largest`."""
    wanted = max(_CLOUD_FACTOR * largest, _LEAST_CLOUD)
    allowed = min(limits.MAX_PARTICLES, _MOST_CLOUD_COORDINATES // steps)
    return 1 << (min(wanted, allowed).bit_length() - 1)


def march(
    equation: Equation, particles: int, steps: int, copy: int = 0, seed: int = 0
) -> Iterator[tuple[FrozenStep, Floats]]:
    """Each step of a large cloud, with its positions afterwards. Copies 0 and 1 are independent."""
    split = split_equation(equation)
    lattice = lattice_for(steps)
    points = lattice.points(particles, equation.coordinates.dimension(steps), seed, copy)
    x, coefficients, increments = _inputs(equation, points, lattice.construction)
    nodes = (_NODES_UNTABULATED if _untabulated(split) else _NODES)[copy]
    length = equation.horizon / steps
    for index, increment in enumerate(increments):
        step = _freeze(split, x, index * length, length, nodes)
        x = step.move(x, coefficients, increment)
        yield step, x


def frozen_law(
    equation: Equation, particles: int, steps: int, copy: int = 0, seed: int = 0
) -> Generator[float, None, tuple[FrozenStep, ...]]:
    """All the steps of `march`; it yields the share that is done."""
    law = []
    for step, _ in march(equation, particles, steps, copy, seed):
        law.append(step)
        yield len(law) / steps
    return tuple(law)


def mean_field_ends(
    equation: Equation, law: tuple[FrozenStep, ...], points: Floats, construction: str = "bridge"
) -> Floats:
    """Where particles driven by `points` end, if each feels `law` instead of the others."""
    x, coefficients, increments = _inputs(equation, points, construction)
    for step, increment in zip(law, increments, strict=True):
        x = step.move(x, coefficients, increment)
    return x


@dataclass(frozen=True, eq=False)
class StrongExperiment:
    """Mean squared distance at the horizon between each particle and its mean-field twin."""

    experiment: Experiment
    law: tuple[FrozenStep, ...]

    @property
    def seconds(self) -> float:
        given = self.experiment
        return strong_seconds(given.equation, given.particles, given.steps)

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
            means.append((weights * (ends - twins.reshape(ends.shape)) ** 2).sum(axis=1))
        return np.concatenate(means)[:, None]


def strong_seconds(equation: Equation, particles: int, steps: int) -> float:
    """The cost model's time for one replicate of a `StrongExperiment`."""
    frozen = particles * steps * _step_seconds(split_equation(equation))
    return replicate_seconds(equation, particles, steps) + frozen + 50 * _PER_CALL


def march_seconds(equation: Equation, particles: int, steps: int) -> float:
    split = split_equation(equation)
    pairs = sum(_operations(part) for part in _means(split) if isinstance(part, Mean))
    return steps * (2 * particles * _step_seconds(split) + _NODES[0] ** 2 * pairs * _PER_OPERATION)


def _step_seconds(split: Equation) -> float:
    seconds = (10 + _operations(split.drift) + _operations(split.diffusion)) * _PER_OPERATION
    seconds += _PER_LOOK_UP * len(_means(split))
    untabulated = sum(map(_operations, _untabulated(split)))
    return seconds + _NODES_UNTABULATED[0] * untabulated * _PER_OPERATION


def _operations(node: Node) -> int:
    return sum(isinstance(part, Call) for part in walk(node))


def _means(split: Equation) -> set[Node]:
    parts = (*walk(split.drift), *walk(split.diffusion))
    return {part for part in parts if isinstance(part, Mean | MomentBelow)}


def _untabulated(split: Equation) -> set[Node]:
    return {mean for mean in _means(split) if names(mean) & set(dict(split.random))}


def _inputs(
    equation: Equation, points: Floats, construction: str
) -> tuple[Floats, dict[str, Floats], Floats]:
    """Initial values, random coefficients and Brownian increments."""
    coefficients = equation.coordinates.draw(points)
    paths = brownian_paths(equation.coordinates.noise(points), equation.horizon, construction)
    return coefficients.pop("x"), coefficients, np.diff(paths, axis=0)


def _freeze(split: Equation, cloud: Floats, time: float, length: float, count: int) -> FrozenStep:
    shared = {**dict(split.constants), "t": time}
    fields: dict[str, _Field] = {}
    frozen: dict[Node, Node] = {}
    if means := _means(split):
        nodes, weights = _gather(cloud, count)
        untabulated = _untabulated(split)
        for index, mean in enumerate(means):
            over = (nodes, weights) if isinstance(mean, Mean) else (cloud, None)
            table = None if mean in untabulated else evaluate(mean, {**shared, "x": nodes}, *over)
            # No formula can hold this name.
            fields[f"#{index}"] = _Field(mean, nodes, weights, table)
            frozen[mean] = Name(f"#{index}")

    def frozen_mean(node: Node) -> Node | None:
        if isinstance(node, Moment) and node not in frozen:
            frozen[node] = Number(float(evaluate(node, shared, cloud)))
        return frozen.get(node)

    position = rewrite(EULER.step(split.drift, split.diffusion), frozen_mean)
    return FrozenStep(position, fields, shared, length)


def _gather(cloud: Floats, count: int) -> tuple[Floats, Floats]:
    """Share each particle between its two nearest nodes, which keeps the mass and the mean."""
    ranked = np.sort(cloud)
    # Even spacing serves the tails, and quantiles serve clusters.
    quantiles = ranked[np.linspace(0, ranked.size - 1, count // 2).astype(int)]
    nodes = np.unique(np.r_[np.linspace(ranked[0], ranked[-1], count // 2), quantiles])
    places = np.interp(ranked, nodes, np.arange(nodes.size))
    left = places.astype(int)
    share = places - left
    weights = np.bincount(left, 1 - share, nodes.size + 1) + np.bincount(
        left + 1, share, nodes.size + 1
    )
    return nodes, weights[:-1] / ranked.size
