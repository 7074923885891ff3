"""Where the law lives: the interval, its walls and the grid's spacing, from a small pilot run."""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import ndtri

from ..formula.tree import Node, walk
from .fields import cost
from .problem import LawProblem
from .quadrature import fine_rule, quantiles
from .structure import MAX_SWITCHES, cut_at_zeros, in_one_variable, switches, values_of
from .work import Budget, NoReference, Work

PILOT_PARTICLES = 128
# The cosine's phase at an end that is no wall; near π/2 it leaves the spacing almost even.
_FREE_END = 1.3


@dataclass(frozen=True)
class Domain:
    """An interval with a smooth map from (0, 1) onto it.

    The spacing is even within `core` of `centre` and grows with the distance beyond, so wide
    margins are cheap. At a wall, where the noise dies out and the law cannot pass, the map is
    quadratic: smooth functions of x are then even there, and mirroring them is exact.
    """

    low: float
    high: float
    centre: float
    core: float
    cells: int = 0
    walls: tuple[bool, bool] = (False, False)

    def _scales(self) -> tuple[np.ndarray, np.ndarray]:
        phases = [0 if self.walls[0] else _FREE_END, np.pi - (0 if self.walls[1] else _FREE_END)]
        ends = np.arcsinh((np.array([self.low, self.high]) - self.centre) / self.core)
        return np.array(phases), ends

    def position(self, fraction: np.ndarray) -> np.ndarray:
        (first, last), (start, end) = self._scales()
        bent = np.cos(first) - np.cos(first + (last - first) * fraction)
        stretched = start + (end - start) * bent / (np.cos(first) - np.cos(last))
        return self.centre + self.core * np.sinh(stretched)

    def fraction(self, position: np.ndarray) -> np.ndarray:
        (first, last), (start, end) = self._scales()
        stretched = np.arcsinh((position - self.centre) / self.core)
        bent = np.clip((stretched - start) / (end - start), 0, 1) * (np.cos(first) - np.cos(last))
        return (np.arccos(np.clip(np.cos(first) - bent, -1, 1)) - first) / (last - first)

    def widened(self, left: bool, right: bool) -> "Domain":
        """With much more room on these sides, where a wall then no longer stands."""
        room = self.high - self.low
        wider = replace(
            self,
            low=self.low - left * 2 * room,
            high=self.high + right * 2 * room,
            walls=(self.walls[0] and not left, self.walls[1] and not right),
        )
        growth = np.ptp(wider._scales()[1]) / np.ptp(self._scales()[1])
        return replace(wider, cells=round(self.cells * growth))


def choose_domain(problem: LawProblem, budget: Budget) -> Work[Domain]:
    times, clouds, values = yield from _pilot(problem, budget)
    start, weights = fine_rule(problem.initial, problem.constants)
    start = start[weights > 1e-14]
    lower, middle, upper = np.quantile(clouds, [0.02, 0.5, 0.98], axis=1)
    margin = 2.5 * np.maximum(upper - lower, 1e-9 * np.abs(middle) + 1e-30)
    low = min((lower - margin).min(), start.min() - margin.max() / 4)
    high = max((upper + margin).max(), start.max() + margin.max() / 4)

    # The law is resolved from a quarter of the way on; before, it may still be a point.
    late = times >= times[-1] / 4
    centre = (lower[late].min() + upper[late].max()) / 2
    reach = np.maximum(np.abs(lower - centre), np.abs(upper - centre))[late]
    cores = max(reach.max(), margin.min() / 5) * np.geomspace(0.1, 2, 12)
    lengths = np.arcsinh((high - centre) / cores) - np.arcsinh((low - centre) / cores)
    needs = lengths * (np.hypot(cores[:, None], reach) / margin[late]).max(axis=1)
    cells = int(np.clip(20 * needs.min(), 40, 240))
    domain = Domain(low, high, centre, cores[needs.argmin()], cells)
    return _with_walls(domain, problem, start, values)


def _pilot(problem: LawProblem, budget: Budget) -> Work[tuple[np.ndarray, np.ndarray, dict]]:
    """Times and positions of a rough particle system, and its last values by name."""
    rng = np.random.default_rng(0)
    scores = ndtri((np.arange(PILOT_PARTICLES) + 0.5) / PILOT_PARTICLES)

    def draw(law: Node) -> np.ndarray:
        return quantiles(law, problem.constants, rng.permutation(scores))

    values = problem.constants | {name: draw(law) for name, law in problem.random.items()}
    charges = [
        cost(node, PILOT_PARTICLES, PILOT_PARTICLES, budget)
        for node in (problem.drift, problem.drift, problem.diffusion)
    ]

    def coefficient(node: Node, time: float, x: np.ndarray) -> np.ndarray:
        # A rough step may leave the set on which a formula is defined.
        found = values_of(node, values | {"x": x, "t": time})
        return np.broadcast_to(np.where(np.isnan(found), 0.0, found), x.shape)

    horizon = problem.times[-1]
    times, clouds, step = [0.0], [draw(problem.initial)], horizon / 24
    while times[-1] < horizon * (1 - 1e-9):
        for charge in charges:
            charge()
        budget.spend(30, PILOT_PARTICLES)
        time, x = times[-1], clouds[-1]
        step = min(step, horizon - time)
        with np.errstate(all="ignore"):
            move = step * coefficient(problem.drift, time, x)
            noise = np.sqrt(step) * coefficient(problem.diffusion, time, x)
            moved = x + move + noise * rng.permutation(scores)
            bend = np.abs(step * coefficient(problem.drift, time, x + move) - move).max()
            steady = bend <= 0.3 * moved.std() + 0.05 * np.abs(move).max()
        if steady and np.abs(moved).max() < 1e50:
            times.append(time + step)
            clouds.append(moved)
            step = min(1.3 * step, horizon / 24)
        elif (step := step / 2) < 1e-9 * horizon:
            raise NoReference(f"The solution blows up near t = {time:.3g}.")
        yield budget.share
    return np.array(times), np.array(clouds), values | {"x": clouds[-1]}


def _with_walls(domain: Domain, problem: LawProblem, start: np.ndarray, values: dict) -> Domain:
    """The domain cut at the nearest points, either side of the start, where there is no noise."""
    parts = [*switches(problem.diffusion), *walk(problem.diffusion)]
    functions = in_one_variable(parts, "x", problem.constants)[: 2 * MAX_SWITCHES]
    # The pilot's margins may end short of a wall that the law comes close to.
    mesh = domain.widened(True, True).position(np.linspace(0, 1, 512))
    cloud = values["x"]

    def noise(x: np.ndarray) -> float:
        found = [
            values_of(problem.diffusion, values | {"x": x, "t": share * problem.times[-1]}, cloud)
            for share in (0, 0.382, 1)
        ]
        return max(np.nan_to_num(np.abs(each)).max() for each in found)

    zeros = np.setdiff1d(cut_at_zeros(functions, mesh), mesh)[: 2 * MAX_SWITCHES]
    walls = [zero for zero in zeros if noise(np.full_like(cloud, zero)) <= 1e-6 * noise(cloud)]
    slack = 1e-9 * domain.core
    left = [wall for wall in walls if wall <= start.min() + slack and wall < domain.centre]
    right = [wall for wall in walls if wall >= start.max() - slack and wall > domain.centre]
    return replace(
        domain,
        low=max(left, default=domain.low),
        high=min(right, default=domain.high),
        walls=(bool(left), bool(right)),
    )
