"""The directions that might be integrated out. The best moves the jump's argument most."""

import functools
from collections.abc import Iterator

import numpy as np

from ...formula.mixtures import is_mixed
from ...formula.tree import Call, Name, Node, names, walk
from ...solver.brownian import norminv
from ...solver.smoothing import split_outputs
from ...support.arrays import Floats
from ..problem import Problem
from .pilot import Pilot

# A fit needs so many particles for each of the bridge's coordinates that it includes.
_PARTICLES_PER_COORDINATE = 16
# Finer steps are dropped while they hold less than this share of the direction's square.
_NEGLIGIBLE = 1e-4
# A fit that explains less than this share of a formula's variance shows no direction.
_WEAKEST_FIT = 0.02
_SAME = 0.999


def switches_of(problem: Problem) -> list[Node]:
    """The formulas whose passing of some level makes the outputs jump or bend."""
    equation, outputs = problem.equation, problem.outputs
    if outputs.thresholds:
        return list(outputs.observables)
    formulas = split_outputs(equation, outputs.observables)[1].values()
    return list(dict.fromkeys(switch for formula in formulas for switch in formula.switches))


@functools.lru_cache(maxsize=16)
def gradients(pilot: Pilot) -> tuple[Floats, Floats]:
    """Unit vectors along which the switches grow at each time, and the components in them.

    They are least-squares fits to the ranks, so that no far particle decides them.
    """
    equation, switches = pilot.problem.equation, switches_of(pilot.problem)
    coordinates, read = equation.coordinates, set().union(*map(names, switches))
    components: list[Node] = [Name(name) for name in equation.component_names if name in read]
    most = pilot.many_particles // _PARTICLES_PER_COORDINATE // coordinates.per_step
    used = coordinates.used(min(pilot.steps, 1 << (most.bit_length() - 1)))
    normals = norminv(pilot.experiment(pilot.many_particles).points(0)[:, :used])
    normals[:, : coordinates.first_noise] *= ["u" in names(law) for _, law in coordinates.laws]
    scores = np.apply_along_axis(_normal_scores, 2, pilot.values(switches + components))

    def fitted(rows: Floats) -> Floats:
        fits = np.linalg.lstsq(normals, rows.reshape(-1, len(normals)).T, rcond=None)[0].T
        lengths = np.linalg.norm(fits, axis=1)
        return (fits / np.maximum(lengths, 1e-300)[:, None])[lengths**2 > _WEAKEST_FIT]

    return fitted(scores[: len(switches)]), fitted(scores[len(switches) :])


def candidates(pilot: Pilot) -> list[tuple[tuple[float, ...], bool]]:
    """Each direction, and whether it is integrated as a normal rather than as a uniform."""
    coordinates = pilot.problem.equation.coordinates
    drawn, found = coordinates.first_noise, list[Floats]()
    for direction in _directions(pilot):
        if (length := np.linalg.norm(direction)) > _WEAKEST_FIT and all(
            abs(other @ direction) < _SAME * length for other in found
        ):
            found.append(direction / length)
    bounded = [
        (tuple(np.eye(drawn)[number].tolist()), False)
        for number, (_, law) in enumerate(coordinates.laws)
        if "u" in names(law) and not _is_normal(law)
    ]
    return [(_trimmed(each, drawn, coordinates.per_step), True) for each in found] + bounded


def _directions(pilot: Pilot) -> Iterator[Floats]:
    coordinates, fits = pilot.problem.equation.coordinates, gradients(pilot)
    drawn, axes = coordinates.first_noise, np.eye(fits[0].shape[1])
    # Other laws than normal ones bend the coordinate, which takes many nodes, or break it.
    is_normal = np.ones(len(axes), bool)
    is_normal[:drawn] = [_is_normal(law) for _, law in coordinates.laws]
    for vectors in filter(len, fits):
        # One direction serves all times and switches: the one that is nearest to them all.
        common = np.linalg.svd(vectors, full_matrices=False)[2][0]
        common = np.where(np.abs(common) > 1e-12, common, 0.0)
        yield from (common * is_normal, common, common * (np.arange(len(axes)) >= drawn))
    yield from axes[drawn : drawn + coordinates.per_step]
    yield from (axes[n] for n, (_, law) in enumerate(coordinates.laws) if "u" in names(law))


def _is_normal(law: Node) -> bool:
    calls = (part.function for part in walk(law) if isinstance(part, Call))
    return "norminv" in calls and not is_mixed(law)


def _trimmed(direction: Floats, drawn: int, motions: int) -> tuple[float, ...]:
    while steps := (len(direction) - drawn) // motions:
        kept = drawn + steps // 2 * motions
        if np.square(direction[kept:]).sum() > _NEGLIGIBLE:
            break
        direction = direction[:kept]
    return tuple((direction / np.linalg.norm(direction)).tolist())


def _normal_scores(values: Floats) -> Floats:
    _, places, counts = np.unique(values, return_inverse=True, return_counts=True)
    return norminv((np.cumsum(counts) - counts / 2) / len(values))[places]
