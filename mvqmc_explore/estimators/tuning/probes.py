"""Small particle systems on chosen points: what each coordinate does, and what is safe to widen.

A probe changes the points of a whole system and runs it again. So it sees a coordinate's effect
through the means too, whatever the observable makes of them.
"""

import functools
import math
from dataclasses import dataclass

import numpy as np

from ...points.columns import GIVEN, PointSource, all_columns, stream_key
from ...points.iid import IID
from ...solver.brownian import norminv
from ...solver.errors import BlowUp
from ...solver.kernels.elementary import TILE
from ...solver.run import run_systems
from ...support.arrays import Floats
from ..problem import Problem

# Estimates use the random streams below this one, and tuning uses those from it on.
FIRST_STREAM = 2**20
# Coordinates that only finer time grids have keep their built-in components.
_PROBED_STEPS = 16
_MOST_PROBED = 48
# A coordinate's tails are probed between these normal quantiles. About 1 in 1,000 lie there.
_NEAR, _FAR, _TAIL_MASS = 3.0, 4.0, 1e-3
# About one in 10¹⁰ normals is larger, so hardly any run meets a point beyond this radius.
_EXTREME = 6.5
_EXTREME_PARTICLES = 64
_MOST_NUMBERS = 2**23
_CALL_SECONDS = 1e-4


@dataclass(frozen=True, eq=False)
class Sensitivity:
    """For each leading coordinate, as shares of the variance of a particle's contribution:

    `totals` are Sobol' total indices. `tails` are the mean squared changes when the coordinate
    goes from three to four standard deviations. They are tiny where the model has no tails.
    """

    totals: Floats
    tails: Floats
    deviation: float


@dataclass(frozen=True, eq=False)
class Probe:
    """TILE small systems of i.i.d. particles. Each "replicate" is one change to their points.

    Number 0 changes nothing. Then, for each coordinate: it is drawn anew for all particles; one
    particle in each system moves to the near end of a tail; and that particle moves to the far end.
    """

    problem: Problem
    steps: int
    particles: int

    @classmethod
    def beside(cls, problem: Problem, particles: int, steps: int) -> "Probe":
        """A probe whose runs each cost a fraction of a replicate with `particles`."""
        room = _MOST_NUMBERS // problem.equation.coordinates.dimension(steps)
        return cls(problem, steps, max(2, min(max(particles // 4, 2048), 8192, room) // TILE))

    @property
    def count(self) -> int:
        """How many leading coordinates are probed."""
        coordinates = self.problem.equation.coordinates
        steps = min(self.steps, _PROBED_STEPS) * coordinates.has_noise
        return min(coordinates.dimension(steps), _MOST_PROBED)

    @property
    def runs(self) -> int:
        return 1 + 3 * self.count

    @property
    def seconds(self) -> float:
        return _CALL_SECONDS + TILE * self.problem.seconds(self.particles, self.steps)

    def run(self, first: int, count: int) -> Floats:
        table, means = self._table(0, self.steps), []
        fresh = self._table(TILE, min(self.steps, _PROBED_STEPS))
        sides = np.resize([1.0, -1.0], TILE)
        for number in range(first, first + count):
            coordinate, change = divmod(number - 1, 3)
            kept = table[coordinate].copy()
            if number and change == 0:
                table[coordinate] = fresh[coordinate]
            elif number:
                end = _NEAR if change == 1 else _FAR
                table[coordinate, :TILE] = np.resize(
                    self._entries(coordinate, end * sides[:2]), TILE
                )
            means.append(self._means(table, self.steps, TILE))
            table[coordinate] = kept
        return np.array(means)

    def sensitivity(self, means: Floats) -> Sensitivity | None:
        """What the results of all runs show. None if no change had an effect."""
        unchanged, anew, near, far = means[0], means[1::3], means[2::3], means[3::3]
        # A particle adds its contribution, over the number of particles, to its system's mean.
        tails = self.particles**2 * np.mean((far - near) ** 2, axis=1)
        totals = self.particles * np.mean((anew - unchanged) ** 2, axis=1) / 2
        # The few particles of a probe can miss a rare event altogether.
        totals = np.maximum(totals, _TAIL_MASS * tails)
        variance = max(self.particles * float(unchanged.var()), float(totals.max()))
        if not (totals.any() and math.isfinite(variance)):
            return None
        return Sensitivity(totals / variance, tails / variance, math.sqrt(variance))

    def is_safe(self, spreads: Floats, deviation: float) -> bool:
        """Whether the furthest particles that these spreads make are harmless.

        They are too rare to show in a few replicates, but one that explodes spoils a long run.
        The grid of half as many steps is tried too, since estimates compare the two.
        """
        widened = np.flatnonzero(spreads > 1)
        if not widened.size:
            return True
        normals = self._normals[widened]
        directions = normals[:, :_EXTREME_PARTICLES]
        directions[:, : 2 * widened.size] = np.kron(np.eye(widened.size), [1, -1])
        directions *= _EXTREME / np.linalg.norm(directions, axis=0)
        log_weights = (-0.5 * (spreads[widened, None] ** 2 - 1) * normals**2).sum(axis=0)
        # Equal weights, but ordinary paths: all that differs is what the extreme ones do.
        calm = self._table(0, self.steps, 1)
        extreme = calm.copy()
        for coordinate, row in zip(widened.tolist(), normals, strict=True):
            extreme[coordinate] = self._entries(coordinate, spreads[coordinate] * row)
            calm[coordinate, _EXTREME_PARTICLES:] = extreme[coordinate, _EXTREME_PARTICLES:]

        def mean(table: Floats, steps: int) -> float:
            try:
                return float(self._means(table, steps, 1, log_weights)[0])
            except BlowUp:
                return math.nan

        def agree(one: float, other: float) -> bool:
            return abs(one - other) <= deviation

        fine, half = mean(calm, self.steps), max(self.steps // 2, 1)
        if not agree(mean(extreme, self.steps), fine):
            return False
        coarse = mean(calm, half)
        return agree(mean(extreme, half), coarse) or not agree(coarse, fine)

    @property
    def safety_seconds(self) -> float:
        return 4 * _CALL_SECONDS + 3 * self.problem.seconds(TILE, self.steps)

    @functools.cached_property
    def _normals(self) -> Floats:
        return norminv(self._uniforms(TILE, self.count, 1))

    def _uniforms(self, first: int, dimension: int, tiles: int) -> Floats:
        key = stream_key(self.problem.seed, FIRST_STREAM)
        return all_columns(*IID().source(tiles, dimension), key, first, TILE, tiles, TILE)

    def _table(self, first: int, steps: int, tiles: int | None = None) -> Floats:
        """Points as the solver takes them: uniform for the laws, and normal for the noise."""
        coordinates = self.problem.equation.coordinates
        table = self._uniforms(first, coordinates.dimension(steps), tiles or self.particles)
        table[coordinates.first_noise :] = norminv(table[coordinates.first_noise :])
        return table

    def _entries(self, coordinate: int, normals: Floats) -> Floats:
        """What stands for these normals in a coordinate's row of the table."""
        if coordinate >= self.problem.equation.coordinates.first_noise:
            return normals
        uniforms = [math.erfc(-normal / math.sqrt(2)) / 2 for normal in normals.tolist()]
        return np.minimum(uniforms, np.nextafter(1, 0))

    def _means(
        self, table: Floats, steps: int, systems: int, log_weights: Floats | None = None
    ) -> Floats:
        source = PointSource(GIVEN, table.view(np.uint64))
        return run_systems(
            self.problem.equation, source, table.shape[1] // systems, steps, True,
            scheme=self.problem.scheme, count=systems, batch=systems, log_weights=log_weights,
            grid=self.problem.grid, outputs=self.problem.outputs, smoothing=self.problem.smoothing,
        )[:, 0]  # fmt: skip
