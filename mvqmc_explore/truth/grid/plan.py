"""Plan a grid before solving on it: where the law goes, and which walls and jumps it meets."""

from dataclasses import dataclass, field, replace

import numpy as np
from numpy.polynomial import Chebyshev
from numpy.polynomial.chebyshev import chebpts1

from ...formula.tree import Moment, MomentBelow, Node, walk
from ...support.work import Work
from ..characteristics import Characteristics
from ..numerics.quadrature import fine_rule, is_point
from ..numerics.stepper import Stalled
from ..numerics.structure import MAX_SWITCHES, exact_zeros, in_one_variable, switches, values_of
from ..problem import LAST_SCORE, LawProblem, Resolution
from ..work import Budget
from .domain import Domain, choose_domain
from .sample_paths import SamplePaths, sample_paths

# A law that travels further than so many of its own widths gets a grid that travels with it.
_FAR = 5
_MAX_BREAKS = 4 * MAX_SWITCHES


@dataclass(frozen=True)
class GridPlan:
    """The domain, and which solvers suit the problem.

    High-order differences can be trusted if it is `smooth`, and a Markov chain may do better if
    it is `rough`. `breaks` are the points that the chain needs as nodes. `traps` are those at
    which mass comes to rest, each with the power of the distance at which the squared noise
    vanishes there. A `frame` is the path along which the domain travels.
    """

    domain: Domain
    smooth: bool = True
    rough: bool = False
    breaks: np.ndarray = field(default_factory=lambda: np.zeros(0))
    traps: dict[float, float] = field(default_factory=dict)
    frame: Chebyshev | None = None


def plan_grid(problem: LawProblem, whole_law: bool, budget: Budget) -> Work[GridPlan]:
    paths = yield from sample_paths(problem, budget)
    start, _ = fine_rule(problem.initial, problem.constants, last=LAST_SCORE)
    plan = _inspect(problem, paths, start, whole_law)
    lower, middle, upper = np.quantile(paths.clouds, [0.02, 0.5, 0.98], axis=1)
    if plan.rough or np.ptp(middle) <= _FAR * (upper - lower).max():
        return plan
    try:
        frame = yield from _noiseless_path(problem, budget)
    except Stalled:
        return plan
    paths = yield from sample_paths(problem, budget, frame)
    return GridPlan(choose_domain(paths, start - frame(0)), frame=frame)


def _noiseless_path(problem: LawProblem, budget: Budget) -> Work[Chebyshev]:
    """A polynomial close to the mean's path without noise. Any path would give the same law."""
    horizon = problem.times[-1]
    times = horizon * (chebpts1(32) + 1) / 2
    flow = Characteristics(replace(problem, times=tuple(times)))
    solution = yield from flow.solve(Resolution(0, 1e-10), budget)
    means = (solution.positions * solution.masses).sum(axis=(1, 2))
    path = Chebyshev.fit(times, means, len(times) - 1, domain=[0, horizon])
    return path.trim(1e-11 * np.abs(path.coef).max())


def _inspect(
    problem: LawProblem, paths: SamplePaths, start: np.ndarray, whole_law: bool
) -> GridPlan:
    domain = choose_domain(paths, start)
    # The margins around the sample paths may end short of a wall that the law comes close to.
    mesh = domain.widened(True, True).position(np.linspace(0, 1, 512))
    probe = _Probe(problem, paths, domain.core)

    def zeros(parts: list[Node]) -> list[float]:
        functions = in_one_variable(parts, "x", problem.constants)[: 2 * MAX_SWITCHES]
        found = exact_zeros(functions, mesh)
        return sorted(found, key=lambda zero: abs(zero - domain.centre))[:_MAX_BREAKS]

    candidates = zeros([*switches(problem.diffusion), *walk(problem.diffusion)])
    walls = [zero for zero in candidates if probe.is_silent(zero)]
    slack = 1e-9 * domain.core
    left = [wall for wall in walls if wall <= start.min() + slack and wall < domain.centre]
    right = [wall for wall in walls if wall >= start.max() - slack and wall > domain.centre]
    domain = replace(
        domain,
        low=max(left, default=domain.low),
        high=min(right, default=domain.high),
        walls=(bool(left), bool(right)),
    )

    reached = [wall for wall in walls if domain.low <= wall <= domain.high]
    traps = {wall: probe.power(wall) for wall in reached if probe.collects(wall)}
    drift_jumps, noise_jumps = (
        any(
            domain.low < zero < domain.high and probe.jumps(node, zero)
            for zero in zeros(switches(node))
        )
        for node in (problem.drift, problem.diffusion)
    )
    formulas = (problem.drift, problem.diffusion, *problem.observables)
    moments = [
        part for node in formulas for part in walk(node) if isinstance(part, Moment | MomentBelow)
    ]
    read = [problem.drift, *problem.observables, *(moment.of for moment in moments)]
    # High-order differences cope with a point mass only at the end of the grid, where the noise
    # vanishes like a square root, and only if no formula tells that point from its neighbours.
    smooth = not noise_jumps and all(
        trap in (domain.low, domain.high)
        and abs(power - 1) < 0.01
        and not whole_law
        and not any(probe.jumps(node, trap) for node in read)
        for trap, power in traps.items()
    )
    breaks = [*walls, *zeros([switch for node in formulas for switch in switches(node)])]
    if is_point(problem.initial, problem.constants):
        breaks.append(start[0])
    return GridPlan(
        domain, smooth, bool(traps) or drift_jumps or noise_jumps, _distinct(breaks, slack), traps
    )


def _distinct(points: list[float], slack: float) -> np.ndarray:
    """The points in order, without those that all but repeat an earlier one."""
    kept: list[float] = []
    for point in points:
        if all(abs(point - other) > slack for other in kept):
            kept.append(point)
    return np.sort(kept)


class _Probe:
    """Measures formulas next to a point, at a few times, with the sample paths as the law."""

    def __init__(self, problem: LawProblem, paths: SamplePaths, width: float) -> None:
        self.problem, self.paths, self.width = problem, paths, width
        self.usual_noise = np.abs(self.values(problem.diffusion, paths.values["x"])).max()

    def values(self, node: Node, x: float | np.ndarray) -> np.ndarray:
        """One row for each of three times and one column for each particle; zero if undefined."""
        paths, rows = self.paths, []
        for step in (0, len(paths.times) // 3, -1):
            cloud = paths.clouds[step]
            values = paths.values | {"x": x, "t": paths.times[step]}
            rows.append(np.broadcast_to(values_of(node, values, cloud), cloud.shape))
        return np.nan_to_num(np.array(rows), posinf=1e150, neginf=-1e150)

    def noise(self, x: float) -> float:
        return float(np.abs(self.values(self.problem.diffusion, x)).max())

    def is_silent(self, point: float) -> bool:
        """Whether the noise dies out at the point, or just beside it."""
        beside = 1e-14 * max(self.width, abs(point))
        least = min(self.noise(point + side * beside) for side in (-1, 0, 1))
        nearby = max(self.noise(point + side * self.width / 10) for side in (-1, 1))
        return least <= 1e-6 * max(self.usual_noise, nearby)

    def power(self, wall: float) -> float:
        """The p for which the squared noise grows like distance^p, on the noisier side."""
        near, far = (
            max(self.noise(wall + side * share * self.width) for side in (-1, 1))
            for share in (1e-7, 1e-5)
        )
        return float(np.log10(far / near)) if near > 0 else np.inf

    def collects(self, wall: float) -> bool:
        """Whether a point mass forms at the wall, by Feller's classification of boundaries.

        For p ≥ 2 the noise never takes a particle there. For p < 1 particles linger there even if
        the drift pushes them off. In between they stay only if there is no drift.
        """
        power = self.power(wall)
        push = np.abs(self.values(self.problem.drift, wall))
        usual = np.abs(self.values(self.problem.drift, wall + self.width)).max()
        return power < 0.99 or (power < 1.99 and bool(push[1:].min() <= 1e-12 * usual))

    def jumps(self, node: Node, point: float) -> bool:
        """Whether the formula's change around the point fails to shrink with the distance."""

        def change(share: float) -> float:
            found = [self.values(node, point + side * share * self.width) for side in (-1, 0, 1)]
            return float(np.ptp(found, axis=0).max())

        return change(1e-9) > 0.5 * change(1e-6) > 0
