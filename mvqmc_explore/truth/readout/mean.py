"""Read the mean of the observable off a solution, with the errors that no finer grid shows."""

import numpy as np

from ...formula.tree import Node
from ..numerics.fields import observable_terms
from ..numerics.integration import RINGS
from ..numerics.poles import guards
from ..numerics.structure import is_constant, values_of
from ..problem import LawProblem, Solution
from ..refinement import Reading
from ..work import Budget, NoReference
from .existence import NEGLIGIBLE, missing_from_means
from .tails import beyond_cut


def read_mean(
    problem: LawProblem, row: int, solution: Solution, budget: Budget
) -> Reading[tuple[float, float]]:
    """The mean of observable number `row` at the last time, and that of its absolute value."""
    if solution.lost > 0.5:
        raise NoReference("The drift or the diffusion is undefined where the law has mass.")
    observable = problem.observables[row]
    hidden = missing_from_means(problem, solution, budget, problem.observed[row])
    masses = solution.masses[-1]
    terms, undefined = _defined_terms(observable, problem, solution, budget)
    value, size = float(terms.sum()), float(np.abs(terms).sum())
    if solution.coarser is not None:
        # Halving the cells leaves a quarter of a second-order error: Richardson's extrapolation.
        value += (
            value - _defined_terms(observable, problem, solution.coarser, budget)[0].sum()
        ) / 3
    # An observable that is zero all over the grid may still be more than that beyond it.
    unit = size or 1.0
    truncation = abs(terms[:, solution.outer].sum()) + (solution.lost + undefined + 1e-14) * unit
    near_pole = False
    if found := guards(observable, problem.constants):
        # What lies closest to a pole is extrapolated. Starting further out shows how well.
        rougher = observable_terms(observable, problem, solution, budget, RINGS - 4)[0]
        doubt = 3 * abs(np.sum(rougher - terms, where=np.isfinite(rougher)))
        truncation += doubt
        near_pole = (
            doubt > 1e-11 * size
            or _soars_at_wall(terms, solution)
            or any(_vanishes_between_rows(guard, problem, solution) for guard in found)
        )
    tails = beyond_cut(terms, masses, solution.cut) + hidden * unit
    return Reading((float(value), size), max(size, 1.0), float(truncation), tails, near_pole)


def _vanishes_between_rows(guard: Node, problem: LawProblem, solution: Solution) -> bool:
    """Whether a denominator made of random coefficients takes both signs, as `a` may in `x/a`."""
    values = problem.constants | solution.random
    return is_constant(guard, values) and bool(np.ptp(np.sign(values_of(guard, values))) > 0)


def _soars_at_wall(terms: np.ndarray, solution: Solution) -> bool:
    """Whether the observable is far larger at an end of the grid than a few cells further in."""
    sizes, masses = np.abs(terms).sum(axis=0), np.abs(solution.masses[-1]).sum(axis=0)
    return any(
        sizes[end] > 1e-6 * sizes.sum()
        and sizes[end] * masses[inner] > 2 * sizes[inner] * masses[end]
        for end, inner in ((0, 4), (-1, -5))
    )


def _defined_terms(
    observable: Node, problem: LawProblem, solution: Solution, budget: Budget
) -> tuple[np.ndarray, float]:
    """The terms of the mean, with zero for those that are undefined; and the mass of these."""
    masses = solution.masses[-1]
    terms, plain = observable_terms(observable, problem, solution, budget)
    defined = np.isfinite(terms)
    undefined = float(np.abs(masses[~defined]).sum())
    if undefined > 0.02 and np.abs(masses[~np.isfinite(plain)]).sum() > 0.02:
        raise NoReference("The observable is undefined or infinite where the law has mass.")
    if masses[np.isinf(terms) & np.isfinite(plain)].sum() > NEGLIGIBLE:
        raise NoReference(
            "The observable has no mean: it has a pole where the law has mass, and the values "
            "next to the pole add up to infinity."
        )
    return np.where(defined, terms, 0), undefined
