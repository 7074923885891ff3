"""Particle paths from points that the caller supplies."""

import numpy as np
from numpy.typing import ArrayLike

from ..formula.equation import Equation
from ..models.model import Model
from ..support import limits
from ..support.arrays import Floats
from .brownian import check_steps, given_source
from .kernels.path import whole_paths
from .run import equation_of, run_systems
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

    Parameters
    ----------
    u
        An array (particles, dimension) strictly inside the unit cube. Its columns drive, in order:
        the initial value, each random coefficient, and the Brownian path, one for each step.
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
    """
    equation = equation_of(model)
    points = _checked_points(u)
    particles, dimension = points.shape
    drawn = equation.coordinates.first_noise
    if dimension <= drawn:
        raise ValueError(
            f"u has {dimension} column(s), and this model needs {drawn} for its initial value "
            "and random coefficients, then one for each step."
        )
    limits.whole_number("particles (the rows of u)", particles, 1, limits.MAX_PARTICLES)
    try:
        steps = check_steps(equation.coordinates.steps(dimension), construction)
    except ValueError as error:
        raise ValueError(
            f"{error} (u needs {drawn} + steps columns, and has {dimension}.)"
        ) from None
    limits.require_memory("The paths", steps + 1, particles, "single_level stores no paths")
    if not (points.min() > 0 and points.max() < 1):
        row, column = np.argwhere(~((points > 0) & (points < 1)))[0]
        raise ValueError(
            f"u must lie strictly between 0 and 1, but u[{row}, {column}] is "
            f"{points[row, column]}. Shift or scramble the points."
        )
    paths = np.empty((steps + 1, particles))
    source = given_source(points.T, drawn, construction)
    run_systems(
        equation, source, particles, steps, construction == "bridge",
        scheme=scheme_named(scheme, equation), history=paths,
        log_weights=_log_weights(weights, particles),
        exact_sum=limits.true_or_false("exact_sum", exact_sum),
    )  # fmt: skip
    return paths


def brownian_paths(u: ArrayLike, horizon: float, construction: str = "bridge") -> Floats:
    """The solver's paths (steps + 1, particles) from noise columns (particles, steps)."""
    noise = _checked_points(u)
    check_steps(noise.shape[1], construction)
    table = given_source(noise.T, 0, construction).table
    return whole_paths(table, float(horizon), construction == "bridge")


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
