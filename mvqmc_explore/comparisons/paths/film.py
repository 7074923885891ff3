"""Particle systems with several components, as frames of a film whose size is bounded."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...estimators.experiment import Experiment
from ...estimators.statistics import require_moderate
from ...formula.equation import Equation
from ...formula.evaluate import evaluate
from ...support.arrays import Floats, Integers
from ..points.compare import halves_are_consecutive
from .picture import kept_nodes, positions

MOST_FILMED = 1024
TURN = 2 * np.pi
_MOST_INTERVALS = 128
# Positions of one component that go to a browser, and numbers that a whole system may store.
_MOST_SENT, _MOST_STORED = 2**16, 2**25


class FilmedCloud(NamedTuple):
    """The particles numbered `shown`, with `paths` in the shape (times, shown, components)."""

    label: str
    shown: Integers
    paths: Floats


@dataclass(frozen=True, eq=False)
class Film:
    """Systems of equal size at the same times. Of the components' `names`, some are `angles`."""

    times: Floats
    clouds: tuple[FilmedCloud, ...]
    names: tuple[str, ...]
    particles: int
    steps: int
    angles: tuple[str, ...] = ()


def film_intervals(equation: Equation, particles: int) -> int:
    stored = particles * len(equation.components)
    room = min(_MOST_SENT // min(particles, MOST_FILMED), _MOST_STORED // stored)
    return min(_MOST_INTERVALS, 1 << (room.bit_length() - 1))


def take_film(experiments: list[Experiment]) -> Film:
    """Replicate 0 of experiments that differ only in their points."""
    first = experiments[0]
    equation, clouds = first.equation, []
    nodes = kept_nodes(first.steps, film_intervals(equation, first.particles))
    for experiment in experiments:
        shown = _fair_sample(experiment)
        paths = positions(experiment, nodes)[:, shown]
        require_moderate(np.array([paths.min(), paths.max()]), equation.horizon)
        clouds.append(FilmedCloud(experiment.sampler.label, shown, paths))
    times = equation.horizon * nodes / first.steps
    names, angles = equation.component_names, angles_of(equation)
    return Film(times, tuple(clouds), names, first.particles, first.steps, angles)


def _fair_sample(experiment: Experiment) -> Integers:
    """Particles that count alike, and form a smaller point set of the same kind if there is one."""
    if halves_are_consecutive(experiment.sampler) and not experiment.is_weighted:
        return np.arange(min(experiment.particles, MOST_FILMED))
    weights = experiment.weights(0)
    # Each is kept with a chance in proportion to its weight, and the heaviest at most for sure.
    count = min(round(1 / weights.max()), MOST_FILMED)
    return np.unique(np.cumsum(weights).searchsorted((np.arange(count) + 1e-6) / count))


def angles_of(equation: Equation) -> tuple[str, ...]:
    """The components that matter to the motion, but in which a whole turn changes nothing."""
    random = np.random.default_rng(0)
    trial = {name: random.uniform(0.1, 3, 8) for name in equation.variables}
    values = dict(equation.constants) | {"t": 0.37 * equation.horizon} | trial

    def motion(name: str, shift: float) -> Floats:
        moved = values | {name: trial[name] + shift * np.arange(-4, 4)}
        cloud = {each: moved[each] for each in trial}
        return np.array([evaluate(term, moved, cloud) for term in equation.dynamics])

    def ignores(name: str, shift: float) -> bool:
        return np.allclose(motion(name, shift), motion(name, 0), rtol=1e-9, atol=1e-12)

    names = equation.component_names
    return tuple(name for name in names if ignores(name, TURN) and not ignores(name, 1))
