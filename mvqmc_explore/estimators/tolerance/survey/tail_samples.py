"""Tail samples: particles that are sent far into the tails, to see what lies there.

They feel the survey cloud without disturbing it, and importance weights give their probabilities.
"""

import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....formula.build import ONE, ZERO, call
from ....formula.equation import Component
from ....formula.separate import split_equation
from ....formula.tree import Moment, MomentBelow, Name, Node, Number, rewrite
from ....solver.brownian import norminv
from ....solver.schemes import EULER, TAMED
from ....solver.simulate import brownian_paths
from ....solver.stability import FEWEST_TELLING_STEPS
from ....solver.step import Stepper, Variables, feeling, on_grid
from ....support.arrays import Floats
from .cloud import SurveyCloud

_PAIRS = 512
# Tail samples are normal with this deviation along one direction, and so reach about 8 deviations.
_SPREAD = 2.5
# The drift's slope is a difference over this share of a particle's scale.
_NUDGE = Number(1e-7)
_LENGTH = Name("·whole step")


@dataclass(frozen=True, eq=False)
class TailSamples:
    """The tail samples whose observable is finite, from the highest `observed` value to the lowest.

    `normals` are the leading coordinates of the points that would drive them, as normal numbers.
    """

    positions: dict[str, Floats]
    observed: Floats
    weights: Floats
    normals: Floats


def sample_tails(views: Sequence[SurveyCloud]) -> list[TailSamples]:
    """For one cloud with different observables. Those with the same tails share their particles."""
    moved: dict[bytes, tuple[Variables, Floats, Floats]] = {}
    found = []
    for cloud in views:
        equation, steps = cloud.equation, cloud.steps
        directions = _directions(cloud, edges := _edges(steps))
        if (key := directions.tobytes()) not in moved:
            moved[key] = _far_particles(cloud, edges, directions)
        far, weights, normals = moved[key]
        observed = cloud.felt(equation.observable, steps, {**far})
        kept = np.flatnonzero(np.isfinite(observed))
        order = kept[np.argsort(-observed[kept])]
        positions = {name: far[name][order] for name in equation.component_names}
        found.append(TailSamples(positions, observed[order], weights[order], normals[order]))
    return found


def shared_tails(
    view: SurveyCloud, clouds: Sequence[SurveyCloud]
) -> tuple[list[Variables], Floats, Floats]:
    """The view's tail samples in clouds with other constants: where they end in each, their
    weights, and their leading coordinates."""
    directions = _directions(view, edges := _edges(view.steps))
    moved = [_far_particles(cloud, edges, directions) for cloud in clouds]
    return [far for far, _, _ in moved], *moved[0][1:]


def _edges(steps: int) -> list[int]:
    return [steps - (steps >> halvings) for halvings in range(steps.bit_length() + 1)]


def _far_particles(
    cloud: SurveyCloud, edges: list[int], directions: Floats
) -> tuple[Variables, Floats, Floats]:
    """Where they end, their weights, and their leading coordinates.

    A sample's randomness is a few standard normals: one for each law that it is drawn from, and
    one for each block of each Brownian path. The blocks between the `edges` halve towards the
    horizon, because a stiff model remembers only its latest noise.
    """
    from scipy.special import ndtr

    equation, steps = cloud.equation, cloud.steps
    coordinates = equation.coordinates
    random = np.random.default_rng(0)
    normals, weights = widened_normals(directions, random)

    far = coordinates.draw(np.clip(ndtr(normals), 1e-16, 1 - 1e-16))
    stepper, lengths = _damped_stepper(cloud), np.diff(cloud.times)
    motions = coordinates.per_step
    coarse_noise = np.zeros((FEWEST_TELLING_STEPS, motions, len(weights)))
    block_normals = normals[:, coordinates.first_noise :].T.reshape(-1, motions, len(weights))
    with np.errstate(all="ignore"):
        for (first, end), normal in zip(itertools.pairwise(edges), block_normals, strict=True):
            left = normal * np.sqrt(end - first)
            for node in range(first, end):
                # A step of the Brownian bridge that spends what is left of the block's noise.
                fresh = _mirrored(random.standard_normal((_PAIRS, motions))).T
                noise = left / (end - node) + np.sqrt(1 - 1 / (end - node)) * fresh
                left = left - noise
                coarse_noise[node * len(coarse_noise) // steps] += noise
                widths: dict[str, Any] = {
                    _width(name).name: np.ptp(cloud.path(name)[node : node + 2]) + 1e-300
                    for name in equation.component_names
                }
                far |= widths | {_LENGTH.name: lengths[node]}
                step = cloud.times[node], lengths[node], noise * np.sqrt(lengths[node])
                far = stepper.to_next_node(far, *step, feeling(cloud.particles(node)))

    bridge = brownian_paths(ndtr(np.eye(len(coarse_noise))), horizon=steps)
    by_node = np.linalg.solve(np.diff(bridge, axis=0), coarse_noise.reshape(len(coarse_noise), -1))
    leading = np.hstack(
        [normals[:, : coordinates.first_noise], by_node.reshape(-1, len(weights)).T]
    )
    return {name: far[name] for name in equation.variables}, weights, leading


def _mirrored(normals: Floats) -> Floats:
    return np.concatenate([normals, -normals])


def _directions(cloud: SurveyCloud, edges: list[int]) -> Floats:
    """Unit vectors along which to widen: each law, and above all what moves the final positions
    that the observable reads."""
    coordinates, observable = cloud.equation.coordinates, cloud.equation.observable
    noises = (coordinates.noise(cloud.points, motion) for motion in range(coordinates.per_step))
    paths = [brownian_paths(noise, cloud.steps, grid=cloud.grid) for noise in noises]
    lengths = np.diff(cloud.grid.nodes(cloud.steps))[:, None, None]
    normals = np.diff(np.stack(paths, axis=1), axis=0) / np.sqrt(lengths)
    blocks = np.add.reduceat(normals, edges[:-1]) / np.sqrt(np.diff(edges))[:, None, None]
    drawn = norminv(cloud.points[:, : coordinates.first_noise])
    causes = np.hstack([drawn, blocks.reshape(-1, len(drawn)).T])
    ends = [cloud.path(name)[-1] for name in cloud.read_by(observable)]
    if len(ends) > 1:
        ends.append(cloud.felt(observable, cloud.steps, cloud.values(cloud.steps)))
    # Ranks, so that one far particle does not decide the direction.
    ranks = np.argsort(np.argsort(ends)).T
    mains = np.linalg.lstsq(causes, norminv((ranks + 0.5) / len(ranks)), rcond=None)[0].T
    mains /= np.linalg.norm(mains, axis=1, keepdims=True)
    laws = np.eye(causes.shape[1])[: coordinates.first_noise]
    return np.vstack([np.resize(mains, (max(len(laws), len(mains)), mains.shape[1])), laws])


def widened_normals(directions: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Mirrored pairs of normal vectors, each stretched along one direction, with their weights."""
    normals = random.standard_normal((_PAIRS, directions.shape[1]))
    own = directions[np.arange(_PAIRS) % len(directions)]
    stretched = _SPREAD * norminv((np.arange(_PAIRS) + 0.5) / (2 * _PAIRS))
    normals += (stretched - (normals * own).sum(axis=1))[:, None] * own
    normals = _mirrored(normals)
    # The density of the mixture over that of a standard normal vector, up to a factor.
    favour = np.exp(0.5 * (1 - _SPREAD**-2) * np.square(normals @ directions.T)).sum(axis=1)
    return normals, 1 / favour / (1 / favour).sum()


def _width(name: str) -> Name:
    """How far the cloud spreads in a component."""
    return Name(f"·width {name}")


def _damped_stepper(cloud: SurveyCloud) -> Stepper:
    """The cloud's own step, made stable far out, where its coefficients would explode."""
    split = split_equation(cloud.equation)
    # Damping does what taming does, and on the particles' own scale.
    scheme = on_grid(EULER if cloud.scheme == TAMED else cloud.scheme, split, cloud.grid)
    damped = replace(split, components=tuple(map(_damped, split.components)))
    return Stepper(damped, scheme, is_split=True)


def _damped(component: Component) -> Component:
    """In one step, the drift moves a particle no further than to its linearised rest, and a unit
    of noise no further than the particle's own scale."""
    x, drift = Name(component.name), component.drift
    scale = call("+", call("abs", x), _width(component.name))
    nudge, limit = call("*", _NUDGE, scale), call("/", scale, call("sqrt", _LENGTH))

    moved: dict[Node, Node] = {x: call("+", x, nudge)}

    def nudged(node: Node) -> Node | None:
        return node if isinstance(node, Moment | MomentBelow) else moved.get(node)

    stiffness = call("/", call("*", call("-", drift, rewrite(drift, nudged)), _LENGTH), nudge)
    noise = (
        factor if factor == ZERO else call("min", call("max", factor, call("neg", limit)), limit)
        for factor in component.noise
    )
    return component._replace(
        drift=call("/", drift, call("max", ONE, stiffness)), noise=tuple(noise)
    )
