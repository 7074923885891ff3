"""How far particles are from the true law as time runs, and how uneven their points were."""

from dataclasses import dataclass

import numpy as np

from ...estimators.cost import replicate_seconds
from ...estimators.experiment import Experiment
from ...formula.equation import Equation
from ...points.quality.discrepancy import discrepancy
from ...solver.schemes import EULER, TimeScheme
from ...support.arrays import Floats
from ...truth.law import TrueLaw

_MOST_INTERVALS = 16


def observed_steps(steps: int) -> tuple[int, ...]:
    """The time nodes at which the distance is taken, the first and the last among them."""
    return tuple(np.unique(np.linspace(0, steps, _MOST_INTERVALS + 1).round().astype(int)).tolist())


def wasserstein(
    clouds: Floats, positions: Floats, probabilities: Floats, weights: Floats | None = None
) -> Floats:
    """The Wasserstein-1 distance of each row of `clouds` from a piecewise linear distribution.

    It is the integral of |x(u) − Q(u)| over the two quantile functions. The cloud's is constant
    on each of P intervals, and the integral of the law's is piecewise quadratic, so this is exact.
    The intervals are as long as the `weights`, which sum to one in each row and are equal if None.
    """
    # Centred, so that the sums do not cancel for a law far from zero.
    centre = np.interp(0.5, probabilities, positions)
    ranked, knots = np.sort(clouds, axis=-1) - centre, positions - centre
    areas = np.r_[0, np.cumsum(np.diff(probabilities) * (knots[1:] + knots[:-1]) / 2)]
    levels = probabilities
    if levels[0] > 0:
        knots, areas = np.r_[knots[0], knots], np.r_[0, areas + levels[0] * knots[0]]
        levels = np.r_[0, levels]

    def integral(u: Floats) -> Floats:
        last = levels.searchsorted(u, "right") - 1
        return areas[last] + (u - levels[last]) * (knots[last] + np.interp(u, levels, knots)) / 2

    if weights is None:
        edges = np.linspace(0, 1, ranked.shape[-1] + 1)
    else:
        masses = np.take_along_axis(weights, np.argsort(clouds, axis=-1), axis=-1)
        edges = np.minimum(np.cumsum(np.insert(masses, 0, 0, axis=-1), axis=-1), 1)
    lower, upper = edges[..., :-1], edges[..., 1:]
    crossing = np.clip(np.interp(ranked, knots, levels, 0, 1), lower, upper)
    at_edges = integral(edges)
    parts = ranked * (2 * crossing - lower - upper)
    parts += at_edges[..., :-1] + at_edges[..., 1:] - 2 * integral(crossing)
    return np.abs(parts.sum(axis=-1))


@dataclass(frozen=True, eq=False)
class DistanceExperiment:
    """For each replicate: the star discrepancy of its points, then a distance for each time."""

    experiment: Experiment
    law: TrueLaw

    @property
    def seconds(self) -> float:
        given = self.experiment
        return distance_seconds(given.equation, given.particles, given.steps, given.problem.scheme)

    @property
    def batch(self) -> int:
        return max(1, 2048 // self.experiment.particles)

    def run(self, first: int, count: int) -> Floats:
        given = self.experiment
        nodes, pair = list(observed_steps(given.steps)), given.equation.coordinates.leading_pair()
        rows = np.empty((count, 1 + len(nodes)))
        for start in range(0, count, self.batch):
            block, clouds = rows[start : start + self.batch], []
            replicates = range(first + start, first + start + len(block))
            for replicate, row in zip(replicates, block, strict=True):
                row[0] = discrepancy(given.points(replicate, widened=False)[:, pair]).upper
                clouds.append(given.paths(replicate)[nodes].reshape(len(nodes), -1))
            weights = np.array(list(map(given.weights, replicates))) if given.is_weighted else None
            for time, cloud in enumerate(np.stack(clouds, axis=1)):
                table = self.law.positions[time], self.law.probabilities[time]
                block[:, 1 + time] = wasserstein(cloud, *table, weights)
        return rows


def distance_seconds(
    equation: Equation, particles: int, steps: int, scheme: TimeScheme = EULER
) -> float:
    """The cost model's time for one replicate of a `DistanceExperiment`."""
    boxes = particles ** len(equation.coordinates.leading_pair())
    own = 4e-4 + 1e-9 * boxes + particles * (1e-8 * steps + 6e-8 * min(steps, _MOST_INTERVALS))
    return replicate_seconds(equation, particles, steps, scheme=scheme) + own
