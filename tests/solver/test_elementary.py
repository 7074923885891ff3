"""The vectorised functions against NumPy and SciPy, over their whole range."""

import numba
import numpy as np
import pytest
from scipy.special import ndtri

from mvqmc_explore.solver.brownian import norminv
from mvqmc_explore.solver.kernels import elementary
from mvqmc_explore.solver.kernels.elementary import TILE
from mvqmc_explore.solver.kernels.intrinsics import row_of

RNG = np.random.default_rng(0)
SPECIAL = [0.0, -0.0, 1.0, -1.0, 0.5, np.inf, -np.inf, np.nan, 5e-324, 2.2e-308, 1.797e308]
MAGNITUDES = 10.0 ** RNG.uniform(-323.5, 308, 50_000)
ANY_NUMBER = np.concatenate([SPECIAL, MAGNITUDES, -MAGNITUDES, RNG.normal(0, 5, 50_000)])


@numba.njit
def _apply(name, tiles, results, spare):
    for tile in range(len(tiles)):
        arguments, values = row_of(tiles[tile]), row_of(results[tile])
        # Prefetching splits the loop into strips, so every second tile asks for a row.
        others = row_of(spare), arguments, tile % 2
        if name == "sin":
            elementary.sin_tile(arguments, values, *others)
        elif name == "cos":
            elementary.cos_tile(arguments, values, *others)
        elif name == "sin beside cos":
            elementary.sincos_tile(arguments, values, *others)
        elif name == "cos beside sin":
            elementary.sincos_tile(arguments, row_of(spare), values, arguments, tile % 2)
        elif name == "exp":
            elementary.exp_tile(arguments, values)
        elif name == "tanh":
            elementary.tanh_tile(arguments, values)
        elif name == "log":
            elementary.log_tile(arguments, values)
        else:
            for lane in range(TILE):
                values[lane] = arguments[lane]
            elementary.normals_in_place(values, row_of(spare))


def vectorised(name, arguments):
    tiles = np.resize(arguments, (-(-len(arguments) // TILE), TILE))
    results = np.empty_like(tiles)
    _apply(name, tiles, results, np.empty(TILE))
    return results.ravel()[: len(arguments)]


def assert_within_1e14(actual, expected):
    """Absolute for small values and relative for large; infinities and NaN must match."""
    np.testing.assert_allclose(actual, expected, rtol=5e-15, atol=5e-15, equal_nan=True)


@pytest.mark.parametrize("name", ["sin", "cos", "sin beside cos", "cos beside sin"])
def test_sine_and_cosine(name):
    quarter_turns = np.pi / 2 * RNG.integers(-(2**22), 2**22, 50_000)
    near_the_switch = RNG.uniform(-(2.0**22), 2.0**22, 50_000)
    angles = np.concatenate([ANY_NUMBER, quarter_turns, near_the_switch])
    with np.errstate(invalid="ignore"):
        assert_within_1e14(vectorised(name, angles), getattr(np, name[:3])(angles))


def test_exponential_is_accurate_relatively_down_to_the_subnormals():
    edges = [709.782712893384, 709.7827128933841, -745.13, -745.14, -708.4]
    arguments = np.concatenate([ANY_NUMBER, RNG.uniform(-750, 715, 100_000), edges])
    with np.errstate(over="ignore"):
        expected = np.exp(arguments)
    np.testing.assert_allclose(vectorised("exp", arguments), expected, rtol=1e-15, atol=1e-323)


def test_tanh_is_accurate_relatively_also_near_zero():
    np.testing.assert_allclose(vectorised("tanh", ANY_NUMBER), np.tanh(ANY_NUMBER), rtol=2e-15)


def test_logarithm_is_accurate_relatively_also_near_one():
    arguments = np.concatenate([ANY_NUMBER, 1 + RNG.normal(size=9999) * np.logspace(-16, -1, 9999)])
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(vectorised("log", arguments), np.log(arguments), rtol=2e-15)


def test_inverse_normal_with_far_tails_and_outside_its_domain():
    upper_tail = 1 - 10.0 ** RNG.uniform(-16.5, 0, 50_000)
    u = np.concatenate([ANY_NUMBER, RNG.random(100_000), upper_tail])
    assert_within_1e14(norminv(u), ndtri(u))


def test_inverse_normal_of_the_time_loop_covers_all_that_samplers_give():
    tail = 2.0 ** RNG.uniform(-53, -1, 50_000)
    u = np.concatenate([[2.0**-53, 1 - 2.0**-53, 0.5], tail, 1 - tail, RNG.random(100_000)])
    assert_within_1e14(vectorised("normals", u), ndtri(u))


@numba.njit
def _powers(bases, exponent):
    values = np.empty(TILE)
    elementary.power_tile(row_of(bases), row_of(values), exponent)
    return values


@pytest.mark.parametrize("exponent", [-0.5, -1.0, 0.3, -2.7, 0.0, 3.0])
def test_powers_are_numpys(exponent):
    bases = np.r_[0, -2, 1, np.inf, np.nan, 10.0 ** np.linspace(-30, 30, TILE - 5)]
    with np.errstate(all="ignore"):
        np.testing.assert_allclose(_powers(bases, exponent), bases**exponent, rtol=1e-13)
