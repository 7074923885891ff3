"""Particle paths from points that the caller supplies."""

import numpy as np
from numpy.typing import ArrayLike

from ..formula.equation import Equation
from ..models.model import Model
from ..support import limits
from ..support.arrays import Floats
from ..support.words import counted
from .brownian import check_steps, given_source
from .grid import EQUAL_STEPS, TimeGrid
from .kernels.path import Timing, whole_paths
from .run import empty_history, equation_of, run_systems
from .schemes import scheme_named


def simulate(
    model: Model | Equation,
    u: ArrayLike,
    construction: str = "bridge",
    *,
    weights: ArrayLike | None = None,
    scheme: str = "euler",
    exact_sum: bool = False,
) -> Floats:
    """The paths of one particle system, as an array (steps + 1, particles).

    For a model with named components it is (steps + 1, particles, components), in the order of
    the model's `drift`.

    Parameters
    ----------
    u
        An array (particles, dimension) strictly inside the unit cube. Its columns drive, in order:
        each component's initial value, each random coefficient, and then for each step, each
        Brownian motion in order of first appearance. Without any, a step has one unused column.
    construction
        "bridge" reads the path's columns as W(T), W(T/2), W(T/4), W(3T/4), and so on;
        "increments" as one step each; "pca" as principal components.
    weights
        How much each particle counts in every mean, on any scale; by default all count the same.
        Points from a lattice with `spreads` need their `sampler.weights(...)`.
    scheme
        The time scheme: "euler", "milstein", "tamed" or "second-order".
    exact_sum
        Sum every pair, also where a smooth kernel could be interpolated to 1e-10 in O(P).

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> mv.simulate(mv.OrnsteinUhlenbeck(), mv.Lattice().points(64, 1 + 8)).shape
    (9, 64)
    >>> mv.simulate(mv.CuckerSmale(), mv.Lattice().points(64, 2 + 8)).shape
    (9, 64, 2)
    """
    equation = equation_of(model)
    points = _checked_points(u)
    particles, dimension = points.shape
    coordinates = equation.coordinates
    drawn, motions = coordinates.first_noise, coordinates.per_step
    if dimension <= drawn or (dimension - drawn) % motions:
        raise ValueError(
            f"u has {counted(dimension, 'column')}, and this model needs {drawn} for its initial "
            f"value{'s' * (coordinates.components > 1)} and random coefficients, then "
            f"{'one' if motions == 1 else motions} for each step."
        )
    limits.whole_number("particles (the rows of u)", particles, 1, limits.MAX_PARTICLES)
    try:
        steps = check_steps(coordinates.steps(dimension), construction)
    except ValueError as error:
        each = f"{motions} × " * (motions > 1)
        raise ValueError(
            f"{error} (u needs {drawn} + {each}steps columns, and has {dimension}.)"
        ) from None
    paths = empty_history(equation, steps + 1, particles, "single_level stores no paths")
    if not (points.min() > 0 and points.max() < 1):
        row, column = np.argwhere(~((points > 0) & (points < 1)))[0]
        raise ValueError(
            f"u must lie strictly between 0 and 1, but u[{row}, {column}] is "
            f"{points[row, column]}. Shift or scramble the points."
        )
    source = given_source(points.T, drawn, construction, motions)
    run_systems(
        equation, source, particles, steps, construction == "bridge",
        scheme=scheme_named(scheme, equation), history=paths,
        log_weights=_log_weights(weights, particles),
        exact_sum=limits.true_or_false("exact_sum", exact_sum),
    )  # fmt: skip
    return paths


def brownian_paths(
    u: ArrayLike, horizon: float, construction: str = "bridge", grid: TimeGrid = EQUAL_STEPS
) -> Floats:
    """The solver's paths (steps + 1, particles) from noise columns (particles, steps)."""
    noise = _checked_points(u)
    steps = check_steps(noise.shape[1], construction)
    table = given_source(noise.T, 0, construction).table
    timing = Timing(grid.nodes(steps), horizon / steps, construction == "bridge")
    return whole_paths(table, timing)


def _log_weights(weights: ArrayLike | None, particles: int) -> Floats | None:
    """None if all particles count the same."""
    if weights is None:
        return None
    try:
        if np.iscomplexobj(weights):
            raise TypeError
        values = np.asarray(weights, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            f"weights must be real numbers, such as sampler.weights(...), not {weights!r:.60}."
        ) from None
    if values.shape != (particles,):
        raise ValueError(
            f"weights must have one entry for each row of u, so the shape ({particles},), "
            f"not {values.shape}."
        )
    if (bad := ~(np.isfinite(values) & (values >= 0))).any():
        raise ValueError(
            f"weights must be finite and not negative, but weights[{bad.argmax()}] is "
            f"{values[bad.argmax()]}."
        )
    if not values.any():
        raise ValueError("weights are all zero: at least one must be positive.")
    if values.min() == values.max():
        return None
    with np.errstate(divide="ignore"):
        return np.log(values / values.max())


def _checked_points(u: ArrayLike) -> Floats:
    try:
        points = np.asarray(u, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(
            f"u must be an array of numbers, such as sampler.points(...), not {u!r:.60}."
        ) from None
    if points.ndim != 2:
        raise ValueError(f"u must have the shape (particles, dimension), not {points.shape}.")
    return points
