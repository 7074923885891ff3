"""Scouts: particles that are sent far into the tails, to see what lies there.

They feel the pilot cloud without disturbing it, and importance weights give their probabilities.
"""

import itertools
from dataclasses import dataclass

import numpy as np

from ....solver.brownian import norminv
from ....solver.simulate import brownian_paths
from ....solver.stability import FEWEST_TELLING_STEPS
from ....support.arrays import Floats
from .cloud import PilotCloud, Values

_PAIRS = 512
# Scouts are normal with this deviation along one direction, and so reach about 8 deviations.
_SPREAD = 2.5


@dataclass(frozen=True, eq=False)
class Scouts:
    """The scouts whose observable is finite, from the highest `observed` value to the lowest.

    `normals` are the leading coordinates of the points that would drive them, as normal numbers.
    """

    positions: Floats
    observed: Floats
    weights: Floats
    normals: Floats


def send_scouts(cloud: PilotCloud) -> Scouts:
    """A scout's randomness is a few standard normals: one for each law that it is drawn from, and
    one for each block of its Brownian path. The blocks halve towards the horizon, because a stiff
    model remembers only its latest noise.
    """
    from scipy.special import ndtr

    coordinates, steps = cloud.equation.coordinates, cloud.steps
    edges = [steps - (steps >> halvings) for halvings in range(steps.bit_length() + 1)]
    random = np.random.default_rng(0)
    normals, weights = _widened_normals(_directions(cloud, edges), random)

    scouts: Values = {**coordinates.draw(np.clip(ndtr(normals), 1e-16, 1 - 1e-16))}
    coarse_noise = np.zeros((FEWEST_TELLING_STEPS, len(weights)))
    blocks = zip(itertools.pairwise(edges), coordinates.noise(normals).T, strict=True)
    with np.errstate(all="ignore"):
        for (first, end), normal in blocks:
            left = normal * np.sqrt(end - first)
            for node in range(first, end):
                # A step of the Brownian bridge that spends what is left of the block's noise.
                fresh = _mirrored(random.standard_normal(_PAIRS))
                noise = left / (end - node) + np.sqrt(1 - 1 / (end - node)) * fresh
                left = left - noise
                coarse_noise[node * len(coarse_noise) // steps] += noise
                scouts["x"] = _damped_step(cloud, node, scouts, noise)
    observed = cloud.felt(cloud.equation.observable, steps, scouts)

    bridge = brownian_paths(ndtr(np.eye(len(coarse_noise))), horizon=steps)
    path_normals = np.linalg.solve(np.diff(bridge, axis=0), coarse_noise).T
    leading = np.hstack([normals[:, : coordinates.first_noise], path_normals])
    kept = np.flatnonzero(np.isfinite(observed))
    order = kept[np.argsort(-observed[kept])]
    return Scouts(np.asarray(scouts["x"])[order], observed[order], weights[order], leading[order])


def _mirrored(normals: Floats) -> Floats:
    return np.concatenate([normals, -normals])


def _directions(cloud: PilotCloud, edges: list[int]) -> Floats:
    """Unit vectors along which to widen: each law, and above all what moves the final position."""
    coordinates = cloud.equation.coordinates
    path = brownian_paths(coordinates.noise(cloud.points), horizon=cloud.steps)
    blocks = np.diff(path[edges], axis=0).T / np.sqrt(np.diff(edges))
    causes = np.hstack([norminv(cloud.points[:, : coordinates.first_noise]), blocks])
    # Ranks, so that one far particle does not decide the direction.
    ranks = np.argsort(np.argsort(cloud.paths[-1]))
    main = np.linalg.lstsq(causes, norminv((ranks + 0.5) / len(ranks)), rcond=None)[0]
    laws = np.eye(causes.shape[1])[: coordinates.first_noise]
    return np.vstack([np.tile(main / np.linalg.norm(main), (len(laws), 1)), laws])


def _widened_normals(directions: Floats, random: np.random.Generator) -> tuple[Floats, Floats]:
    """Mirrored pairs of normal vectors, each stretched along one direction, with their weights."""
    normals = random.standard_normal((_PAIRS, directions.shape[1]))
    own = directions[np.arange(_PAIRS) % len(directions)]
    stretched = _SPREAD * norminv((np.arange(_PAIRS) + 0.5) / (2 * _PAIRS))
    normals += (stretched - (normals * own).sum(axis=1))[:, None] * own
    normals = _mirrored(normals)
    # The density of the mixture over that of a standard normal vector, up to a factor.
    favour = np.exp(0.5 * (1 - _SPREAD**-2) * np.square(normals @ directions.T)).sum(axis=1)
    return normals, 1 / favour / (1 / favour).sum()


def _damped_step(cloud: PilotCloud, node: int, scouts: Values, noise: Floats) -> Floats:
    """A step that stays stable far out, where steps that suit the cloud would explode."""
    equation, x = cloud.equation, np.asarray(scouts["x"])
    dt = equation.horizon / cloud.steps
    scale = np.abs(x) + np.ptp(cloud.paths[node : node + 2]) + 1e-300
    both = scouts | {"x": np.stack([x, x + 1e-7 * scale])}
    drift, nudged = cloud.felt(equation.drift, node, both)
    stiffness = np.maximum((drift - nudged) / (1e-7 * scale), 0)
    deviation = np.clip(cloud.felt(equation.diffusion, node, scouts) * np.sqrt(dt), -scale, scale)
    return x + drift * dt / np.maximum(1, stiffness * dt) + deviation * noise
