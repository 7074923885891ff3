"""From a solution's masses to distribution functions that are linear between many points."""

import numpy as np

from ...formula.mixtures import is_mixed
from ..numerics.quadrature import fine_rule, has_steps, quantiles, score_rule
from ..numerics.stencils import interpolate
from ..problem import LAST_SCORE, LawProblem, Solution
from ..refinement import Reading
from ..work import Budget
from .existence import missing_from_means

POINTS = 2049
# Positions, and the probability of lying at or below each.
Table = tuple[np.ndarray, np.ndarray]


def read_law(problem: LawProblem, solution: Solution, budget: Budget) -> Reading[list[Table]]:
    """A table for each time, on the scale of the widest of them."""
    missing_from_means(problem, solution, budget)
    found = tabulate(solution, budget)
    spread = max(map(spread_of, found))
    return Reading(found, spread, solution.lost * spread)


def largest_distance(new: list[Table], old: list[Table]) -> float:
    return float(np.max([wasserstein(*pair) for pair in zip(new, old, strict=True)]))


def initial_table(problem: LawProblem) -> Table:
    count = 4 * POINTS
    if is_mixed(problem.initial) or has_steps(problem.initial):
        # Between neighbouring u such a law may leap, and no mass lies on the way.
        return _of_masses(*fine_rule(problem.initial, problem.constants, count))
    ends = quantiles(
        problem.initial, problem.constants, np.linspace(-LAST_SCORE, LAST_SCORE, count + 1)
    )
    return _superpose(ends[None, :], score_rule(count)[1][None, :])


def _of_masses(values: np.ndarray, masses: np.ndarray) -> Table:
    """The heaviest point masses are kept as jumps, and the others are spread between quantiles."""
    values, places = np.unique(values, return_inverse=True)
    masses = np.bincount(places, masses)
    above = np.cumsum(masses) / masses.sum()
    is_atom = (masses > 1 / POINTS) | (len(values) <= POINTS // 2)
    # Each value has two corners, at the foot and at the top of its jump.
    positions = np.repeat(values, 2)
    levels = np.column_stack([above - masses, above]).ravel()
    levels = np.where(np.repeat(is_atom, 2), levels, np.repeat(above - masses / 2, 2))
    atoms = np.flatnonzero(is_atom)
    atoms = atoms[np.argsort(-masses[atoms])[: POINTS // 2 if is_atom.all() else POINTS // 4]]
    # Equal shares of this length give points to the tails and to the ends of a gap too.
    length = (
        levels
        + np.arcsinh((positions - values[above.searchsorted(0.5)]) / _width(values, above)) / 8
    )
    marks = np.linspace(length[0], length[-1], POINTS - 2 * len(atoms))
    chosen = np.sort(np.r_[2 * atoms, 2 * atoms + 1, length.searchsorted(marks)])
    chosen = chosen.clip(0, len(positions) - 1)
    return positions[chosen], _monotone(levels[chosen])


def _width(values: np.ndarray, above: np.ndarray) -> float:
    return float(np.ptp(values[above.searchsorted([0.1, 0.9])]) or np.ptp(values) or 1.0)


def tabulate(solution: Solution, budget: Budget) -> list[Table]:
    """One table for each time. Each row of the solution is first cut into many short segments."""
    times, rows, columns = solution.masses.shape
    edges = np.linspace(-0.5, columns - 0.5, POINTS)
    middles = (edges[1:] + edges[:-1]) / 2
    if solution.atoms is not None:
        budget.spend(30 * times, POINTS)
        ends = _cell_ends(solution.positions, solution.atoms)
        return [_superpose(ends[None, :], row[None, :]) for row in solution.masses.sum(axis=1)]
    if solution.on_fixed_grid:
        budget.spend(30 * times, POINTS)
        ends = np.maximum.accumulate(interpolate(solution.positions, edges))
        masses = interpolate(solution.masses.sum(axis=1), middles)
        shifts = np.zeros(times) if solution.shifts is None else solution.shifts
        return [(ends + shift, _cumulative(row)) for shift, row in zip(shifts, masses, strict=True)]
    if rows > 1 and not np.ptp(solution.positions, axis=2).any():
        budget.spend(60 * times, rows + POINTS)
        return [
            _of_masses(row, solution.masses[0].sum(axis=1)) for row in solution.positions[..., 0]
        ]
    budget.spend(60 * times, rows * POINTS)
    masses = np.maximum(interpolate(solution.masses[0], middles), 0)
    # Interpolation would shake the rounding of a point mass, so its place is taken out first.
    places = solution.positions[:, :, columns // 2, None]
    offsets = interpolate(solution.positions - places, edges)
    return [_superpose(ends, masses) for ends in places + offsets]


def _cell_ends(nodes: np.ndarray, atoms: np.ndarray) -> np.ndarray:
    """The ends of the cell around each node of a chain. A point mass has a cell of no width."""
    ends = np.concatenate([nodes[:1], (nodes[1:] + nodes[:-1]) / 2, nodes[-1:]])
    ends[:-1][atoms] = ends[1:][atoms] = nodes[atoms]
    return ends


def _cumulative(masses: np.ndarray) -> np.ndarray:
    return _monotone(np.concatenate([[0], np.cumsum(masses) / masses.sum()]))


def _monotone(probabilities: np.ndarray) -> np.ndarray:
    rising = np.maximum.accumulate(probabilities) + np.minimum.accumulate(probabilities[::-1])[::-1]
    result = np.clip(rising / 2, 0, 1)
    result[[0, -1]] = 0, 1
    return result


def _superpose(ends: np.ndarray, masses: np.ndarray) -> Table:
    """The law that spreads each mass evenly between two neighbouring `ends` of its row."""
    low = np.minimum(ends[:, 1:], ends[:, :-1]).ravel()
    high = np.maximum(ends[:, 1:], ends[:, :-1]).ravel()
    masses = masses.ravel() / masses.sum()
    mesh = np.sort(ends, axis=None)[np.linspace(0, ends.size - 1, POINTS).round().astype(int)]
    if (low == high).any():
        # The heaviest point mass must be among the mesh points, or it would be smeared out.
        atom = low[np.argmax(masses * (low == high))]
        mesh[np.searchsorted(mesh, atom)] = atom
    first, past = np.searchsorted(mesh, low, side="right"), np.searchsorted(mesh, high)
    below = np.cumsum(np.bincount(past, masses, POINTS))[:POINTS]
    # Each mesh point inside a segment also gets its share of that segment's mass.
    inside = np.where(masses > 1e-14, np.maximum(past - first, 0), 0)
    segment = np.repeat(np.arange(len(masses)), inside)
    point = np.arange(len(segment)) + (first + inside - np.cumsum(inside))[segment]
    share = (mesh[point] - low[segment]) / (high - low)[segment]
    return mesh, _monotone(below + np.bincount(point, masses[segment] * share, POINTS))


def spread_of(table: Table) -> float:
    """Half the width of the central two thirds; for a point mass, a little of its size."""
    positions, probabilities = table
    lower, upper = np.interp([1 / 6, 5 / 6], probabilities, positions)
    return float(max((upper - lower) / 2, 1e-3 * abs(upper), 1e-300))


def wasserstein(one: Table, other: Table) -> float:
    """The area between two distribution functions."""
    mesh = np.sort(np.concatenate([one[0], other[0]]), kind="stable")
    middles = (mesh[1:] + mesh[:-1]) / 2
    gaps = np.abs(np.interp(middles, *one) - np.interp(middles, *other))
    return float(np.sum(gaps * np.diff(mesh)))
