"""sin, cos, exp, tanh, log, powers and the inverse normal for a tile, written to vectorise.

The C library's versions take one number at a time. These have no branch and no table. The busiest
run as several short loops, whose passes overlap better in the processor than those of a long one.
"""

import math

import numpy as np

from ...support.arrays import Floats
from ...support.compilation import inlined, kernel
from . import coefficients
from .intrinsics import Row, advance, multiply_add, polynomial, row_of
from .prefetching import STRIP, prefetch_share

# The lanes that every loop handles at once. A few dozen rows of them fit the fastest cache.
TILE = 256
# Normals come in halves of a tile, since in a small lattice one half mirrors the other.
HALF_TILE = TILE // 2

# Adding this rounds to a whole number, and leaves that number in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
# In each sum the leading parts end in zeros, so their products with a whole number are exact.
_PI = (3.1415926534682512, 1.2154201012607932e-10, 4.044532497591901e-21)
_LOG_2 = (0.6931471803691238, 1.9082149292705877e-10)
_LARGEST_REDUCIBLE_ANGLE = 2.0**21
_SQRT_HALF_BITS = int(np.float64(math.sqrt(0.5)).view(np.int64))


@inlined
def _bits(x: float) -> np.int64:
    return np.float64(x).view(np.int64)


@inlined
def _from_bits(bits: np.int64) -> np.float64:
    return np.int64(bits).view(np.float64)


@inlined
def _waves(
    angles: Row, sines: Row, cosines: Row, coming: Row, rows: int, wanted: tuple[bool, bool]
) -> None:
    """The sines, the cosines or both. Meanwhile so many `rows` at `coming` are prefetched."""
    huge = False
    for lane in range(TILE):
        angle = angles[lane]
        huge |= abs(angle) > _LARGEST_REDUCIBLE_ANGLE
        rounded = multiply_add(angle, 1 / math.pi, _ROUNDER)
        half_turns = rounded - _ROUNDER
        rest = multiply_add(half_turns, -_PI[0], angle)
        rest = multiply_add(half_turns, -_PI[1], rest)
        sines[lane] = multiply_add(half_turns, -_PI[2], rest)
        cosines[lane] = rounded
    width = STRIP if rows else TILE
    for strip in range(TILE // width):
        prefetch_share(coming, rows, strip)
        for offset in range(width):
            lane = strip * width + offset
            rest, rounded = sines[lane], cosines[lane]
            square, sign = rest * rest, _bits(rounded) << 63
            if wanted[0]:
                sine = multiply_add(rest * square, polynomial(square, coefficients.SINE), rest)
                sines[lane] = _from_bits(_bits(sine) ^ sign)
            if wanted[1]:
                cosine = multiply_add(square, polynomial(square, coefficients.COSINE), 1.0)
                cosines[lane] = _from_bits(_bits(cosine) ^ sign)
    if huge:
        for lane in range(TILE):
            if abs(angles[lane]) > _LARGEST_REDUCIBLE_ANGLE:
                sines[lane], cosines[lane] = math.sin(angles[lane]), math.cos(angles[lane])


@kernel
def sincos_tile(angles: Row, sines: Row, cosines: Row, coming: Row, rows: int) -> None:
    _waves(angles, sines, cosines, coming, rows, (True, True))


@kernel
def sin_tile(angles: Row, sines: Row, spare: Row, coming: Row, rows: int) -> None:
    _waves(angles, sines, spare, coming, rows, (True, False))


@kernel
def cos_tile(angles: Row, cosines: Row, spare: Row, coming: Row, rows: int) -> None:
    _waves(angles, spare, cosines, coming, rows, (False, True))


@inlined
def _split_exponential(x: float) -> tuple[np.int64, float]:
    """k, in the low bits of a whole number, and m such that exp x = 2^k (1 + m)."""
    rounded = multiply_add(x, 1 / math.log(2), _ROUNDER)
    doublings = rounded - _ROUNDER
    rest = multiply_add(doublings, -_LOG_2[1], multiply_add(doublings, -_LOG_2[0], x))
    return _bits(rounded), rest * polynomial(rest, coefficients.EXPONENTIAL)


@inlined
def _exp(x: float) -> float:
    x = -746.0 if x < -746.0 else x
    x = 710.0 if x > 710.0 else x
    doublings, excess = _split_exponential(x)
    # Two factors, because the power of two may be no normal number when the result is one.
    biased = doublings + 2 * 1023
    first = (biased << 51) & (0x7FF << 52)
    half_scaled = multiply_add(excess, _from_bits(first), _from_bits(first))
    return half_scaled * _from_bits((biased << 52) - first)


@kernel
def exp_tile(arguments: Row, values: Row) -> None:
    for lane in range(TILE):
        values[lane] = _exp(arguments[lane])


@kernel
def tanh_tile(arguments: Row, values: Row) -> None:
    for lane in range(TILE):
        size = abs(arguments[lane])
        doublings, excess = _split_exponential(40.0 if size > 20.0 else 2.0 * size)
        scale = _from_bits((doublings + 1023) << 52)
        exp_minus_one = multiply_add(scale, excess, scale - 1.0)
        values[lane] = math.copysign(exp_minus_one / (exp_minus_one + 2.0), arguments[lane])


@inlined
def _split_logarithm(x: float) -> tuple[float, float]:
    """a and r with log x = a + 2 atanh r, for x > 0 that is neither subnormal nor infinite."""
    exponent = (_bits(x) - _SQRT_HALF_BITS) >> 52
    mantissa = _from_bits(_bits(x) - (exponent << 52))
    doublings = _from_bits(exponent + _bits(_ROUNDER)) - _ROUNDER
    return doublings * math.log(2), (mantissa - 1.0) / (mantissa + 1.0)


@inlined
def _join_logarithm(whole: float, ratio: float) -> float:
    return multiply_add(ratio, polynomial(ratio * ratio, coefficients.LOGARITHM), whole)


@inlined
def _log(x: float) -> float:
    tiny = x < 2.0**-1000
    whole, ratio = _split_logarithm(x * (2.0**100 if tiny else 1.0))
    value = _join_logarithm(whole, ratio) - (100 * math.log(2) if tiny else 0.0)
    value = value if x < math.inf else x
    value = -math.inf if x == 0.0 else value
    return math.nan if x < 0.0 else value


@kernel
def log_tile(arguments: Row, values: Row) -> None:
    for lane in range(TILE):
        values[lane] = _log(arguments[lane])


@kernel
def power_tile(bases: Row, values: Row, exponent: float) -> None:
    """Whole exponents go to the C library, whose results are exact and allow negative bases."""
    if exponent == -0.5:
        for lane in range(TILE):
            values[lane] = 1.0 / math.sqrt(bases[lane])
    elif exponent == -1.0:
        for lane in range(TILE):
            values[lane] = 1.0 / bases[lane]
    elif exponent == np.floor(exponent):
        for lane in range(TILE):
            values[lane] = bases[lane] ** exponent
    else:
        for lane in range(TILE):
            values[lane] = exponent * _log(bases[lane])
        for lane in range(TILE):
            values[lane] = _exp(values[lane])


@inlined
def _central_quantile(u: float, w: float) -> float:
    numerator = polynomial(w, coefficients.QUANTILE_NUMERATOR)
    return (2.0 * u - 1.0) * numerator / polynomial(w, coefficients.QUANTILE_DENOMINATOR)


@inlined
def half_tile_of_normals(uniforms: Row, scratch: Row) -> None:
    """The inverse normal of the samplers' points, which keep 2^-53 away from 0 and 1."""
    for lane in range(HALF_TILE):
        u = uniforms[lane]
        scratch[lane], scratch[HALF_TILE + lane] = _split_logarithm(4.0 * u * (1.0 - u))
    for lane in range(HALF_TILE):
        scratch[lane] = -_join_logarithm(scratch[lane], scratch[HALF_TILE + lane])
    for lane in range(HALF_TILE):
        uniforms[lane] = _central_quantile(uniforms[lane], scratch[lane])


@inlined
def normals_in_place(uniforms: Row, scratch: Row) -> None:
    for start in range(0, TILE, HALF_TILE):
        half_tile_of_normals(advance(uniforms, start), scratch)


@kernel
def norminv_tile(arguments: Row, values: Row) -> None:
    far = 0
    for lane in range(TILE):
        u = arguments[lane]
        values[lane] = -_log(4.0 * u * (1.0 - u))
        far |= values[lane] > 36.0
    for lane in range(TILE):
        values[lane] = _central_quantile(arguments[lane], values[lane])
    if far:
        for lane in range(TILE):
            u = arguments[lane]
            w = -_log(4.0 * u * (1.0 - u))
            if w > 36.0:
                root = math.sqrt(w) - 6.0
                ratio = polynomial(root, coefficients.FAR_QUANTILE_NUMERATOR) / polynomial(
                    root, coefficients.FAR_QUANTILE_DENOMINATOR
                )
                values[lane] = (2.0 * u - 1.0) * (ratio if w < math.inf else w)


@kernel
def normal_quantiles(uniforms: Floats) -> Floats:
    normals = np.empty(len(uniforms))
    tile, result = np.full(TILE, 0.5), np.empty(TILE)
    for start in range(0, len(uniforms), TILE):
        count = min(TILE, len(uniforms) - start)
        for lane in range(count):
            tile[lane] = uniforms[start + lane]
        norminv_tile(row_of(tile), row_of(result))
        for lane in range(count):
            normals[start + lane] = result[lane]
    return normals
