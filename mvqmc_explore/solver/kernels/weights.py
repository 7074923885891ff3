"""Widened coordinates, and the importance weights that make up for them.

A coordinate with spread s stands for the normal s·z, with z = norminv(u), and has the weight
exp(−½(s² − 1)z²). A state keeps each particle's weight in one row, with mean 1 in every system.
"""

from ...support.arrays import Floats
from ...support.compilation import inlined, kernel
from .elementary import TILE, exp_tile, normals_in_place
from .groups import fill_tile, sums_to_means
from .intrinsics import advance, polynomial, row_of

# A Chebyshev fit of (x + 4)·exp(x²/2)·Φ(−x) in (x − 4)/(x + 4), good to rounding for all x ≥ 0.
_TAIL = (
    0.7552851304157515, -0.607896641971893, 0.3871374007422245, -0.18652185795959028,
    0.06039657489045667, -0.007540188968579931, -0.0034796923582942887, 0.0016308184822129593,
    0.00013334422305385428, -0.00023109511972958381, -1.907743269705845e-06, 3.514554283596245e-05,
    7.148029834990414e-07, -5.9227711342470905e-06, -6.253379908024177e-07, 1.0268246292528647e-06,
    2.652007076239416e-07, -1.6210456011969724e-07, -7.913620843224326e-08, 1.9512915073796164e-08,
    1.6217522840177013e-08, -1.266389592426072e-09, -1.7162211065842096e-09,
)  # fmt: skip
_BELOW_ONE = 1.0 - 2.0**-53
# No weight underflows, so no system has a total of zero.
_LEAST_EXPONENT = -700.0


@inlined
def widen(column: Floats, spread: float, log_weights: Floats, scratch: Floats) -> None:
    """Turn each uniform u into the normal spread·norminv(u), and add to its weight's logarithm."""
    factor = -0.5 * (1.0 - 1.0 / (spread * spread))
    for start in range(0, len(column), TILE):
        tile, logarithms = advance(row_of(column), start), advance(row_of(log_weights), start)
        normals_in_place(tile, row_of(scratch))
        for lane in range(TILE):
            tile[lane] = normal = tile[lane] * spread
            logarithms[lane] += factor * normal * normal


@kernel
def normals_to_uniforms(column: Floats, scratch: Floats) -> None:
    """Φ of each normal, strictly inside (0, 1). The lower tail keeps its relative accuracy."""
    exponents, density = row_of(scratch), advance(row_of(scratch), TILE)
    for start in range(0, len(column), TILE):
        tile = advance(row_of(column), start)
        for lane in range(TILE):
            exponents[lane] = -0.5 * tile[lane] * tile[lane]
        exp_tile(exponents, density)
        for lane in range(TILE):
            size = abs(tile[lane])
            inverse = 1.0 / (size + 4.0)
            tail = density[lane] * inverse * polynomial((size - 4.0) * inverse, _TAIL)
            tile[lane] = tail if tile[lane] < 0.0 else min(1.0 - tail, _BELOW_ONE)


@inlined
def store_weights(
    log_weights: Floats, state: Floats, row: int, size: int, groups: int, scratch: Floats
) -> None:
    """Fill a row of `state` (tiles, lanes) with weights whose mean is 1 in each system."""
    sums, exponents = row_of(scratch), advance(row_of(scratch), TILE)
    fill_tile(sums, 0.0)
    for tile in range(len(state)):
        logarithms = advance(row_of(log_weights), tile * TILE)
        weights = advance(row_of(state[tile]), row * TILE)
        for lane in range(TILE):
            exponents[lane] = max(logarithms[lane], _LEAST_EXPONENT)
        exp_tile(exponents, weights)
        for lane in range(TILE):
            sums[lane] += weights[lane] if tile * TILE + lane < size else 0.0
    sums_to_means(sums, sums, size, groups)
    for tile in range(len(state)):
        weights = advance(row_of(state[tile]), row * TILE)
        for lane in range(TILE):
            weights[lane] /= sums[lane]
