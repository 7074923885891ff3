"""The P₂ figure of merit of a rank-1 lattice rule with product weights."""

import math

import numpy as np
from numpy.typing import ArrayLike

from ...support import limits
from ...support.arrays import Floats, Integers
from ...support.words import counted
from ..components import as_components

_BLOCK = 2**16  # kernel values held at once: they stay in the processor's cache
_LARGEST_LOG_MERIT = 650.0  # leaves room below float64's e^709 for sums and transforms


def p2_kernel(residues: Integers, n: int) -> Floats:
    """2π² B₂(k/n) for residues k in [0, n)."""
    # An exact integer numerator: a rounded 1/6 would bias merits as small as 1e-12.
    return (6 * residues * (residues - n) + n * n) * (math.pi**2 / (3 * n * n))


def product_weights(weights: ArrayLike, dimension: int) -> Floats:
    """One checked weight per coordinate, from a number or a sequence."""
    given = np.asarray(weights, dtype=object)
    try:
        if any(isinstance(weight, str | bytes | bool) for weight in given.flat):
            raise TypeError
        gammas = given.astype(np.float64)
    except (TypeError, ValueError, OverflowError):
        raise ValueError("weights must be a number, or one number per coordinate.") from None
    if gammas.ndim == 0:
        gammas = np.full(dimension, gammas)
    if gammas.shape != (dimension,):
        raise ValueError(
            f"weights must be one number, or one per coordinate: {gammas.size:,} given "
            f"for {counted(dimension, 'coordinate')}."
        )
    wrong = np.flatnonzero(~(np.isfinite(gammas) & (gammas >= 0)))
    if wrong.size:
        raise ValueError(
            f"weights must be finite and not negative, but weight {wrong[0] + 1} "
            f"is {gammas[wrong[0]]:g}."
        )
    if np.logaddexp(0, np.log(gammas[gammas > 0]) + math.log(math.pi**2 / 3)).sum() > (
        _LARGEST_LOG_MERIT
    ):
        raise ValueError(
            f"With these weights the merit in {dimension:,} dimensions overflows: use smaller "
            "weights, or ones that decay, such as 1/j² for coordinate j."
        )
    return gammas


def p2_merit(vector: ArrayLike, n: int, weights: ArrayLike) -> float:
    """The P₂ merit of the `n`-point lattice with generating `vector`; smaller is better.

    It is (1/n) Σₖ Πⱼ (1 + γⱼ·2π²·B₂({k zⱼ/n})) − 1, the squared worst-case error in the
    weighted Korobov space.

    Parameters
    ----------
    vector : sequence of int
        The generating vector z, one component for each coordinate.
    n : int
        The number of points, at most 2²⁰.
    weights : float or sequence of float
        One γ ≥ 0 for all coordinates, or one for each.

    Returns
    -------
    float

    Examples
    --------
    >>> round(p2_merit([1, 75], 256, 0.7), 8)
    0.00123717
    """
    n = limits.whole_number("n", n, 1, limits.MAX_PARTICLES)
    components = as_components(vector) % n
    gammas = product_weights(weights, components.size)
    kernel = p2_kernel(np.arange(n), n)
    total = 0.0
    half = n // 2 + 1  # points k and n − k mirror each other
    for first in range(0, half, _BLOCK):
        k = np.arange(first, min(first + _BLOCK, half))
        excess = np.zeros(k.size)  # the product minus one, so that small merits keep their digits
        for component, gamma in zip(components, gammas, strict=True):
            excess += gamma * kernel[k * component % n] * (1 + excess)
        total += float(np.where(2 * k % n == 0, excess, 2 * excess).sum())
    return total / n


def iid_merit(n: int, gammas: Floats) -> float:
    """The mean squared worst-case error of `n` i.i.d. points, in the space of `p2_merit`."""
    return math.expm1(np.log1p(gammas * math.pi**2 / 3).sum()) / n
