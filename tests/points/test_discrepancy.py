import itertools
import pickle

import numpy as np
import pytest
from scipy.stats import kstest, qmc

from mvqmc_explore.points.quality.discrepancy import discrepancy


def brute_force(points):
    axes = [np.unique(np.append(column, 1.0)) for column in points.T]
    corners = np.array(list(itertools.product(*axes)))
    volumes = corners.prod(axis=1)
    closed = (points[:, None] <= corners).all(axis=2).mean(axis=0)
    opened = (points[:, None] < corners).all(axis=2).mean(axis=0)
    return max((closed - volumes).max(), (volumes - opened).max())


def point_sets(dimension, most, count):
    """Random sets; two in three lie on a coarse grid, with ties and points on the faces."""
    rng = np.random.default_rng(dimension)
    for case in range(count):
        points = rng.random((rng.integers(1, most), dimension))
        cells = rng.integers(1, 12)
        yield np.round(points * cells) / cells if case % 3 else points


@pytest.mark.parametrize("dimension", [1, 2])
def test_the_exact_value_matches_brute_force_ties_included(dimension):
    for points in point_sets(dimension, 50, 400):
        assert discrepancy(points) == pytest.approx(brute_force(points), abs=1e-14)


@pytest.mark.parametrize("z", [1, 3, 47, 64])
def test_lattices_match_brute_force(z):
    points = np.outer(np.arange(128), [1, z]) % 128 / 128
    for moved in (points, (points + 0.3) % 1, 1 - abs(2 * points - 1)):
        assert discrepancy(moved) == pytest.approx(brute_force(moved), abs=1e-14)


def test_one_dimension_is_the_kolmogorov_smirnov_statistic():
    x = np.random.default_rng(0).random(5000)
    assert discrepancy(x) == pytest.approx(kstest(x, "uniform").statistic)


def test_a_large_centred_grid_has_its_closed_form():
    axis = (np.arange(200) + 0.5) / 200
    grid = np.array(list(itertools.product(axis, axis)))
    assert discrepancy(grid) == pytest.approx(1 - (1 - 1 / 400) ** 2)


def test_an_exact_result_is_a_number_that_knows_its_box():
    result = pickle.loads(pickle.dumps(discrepancy([[0.1, 0.2], [0.2, 0.1]])))
    assert isinstance(result, float)
    assert result.exact
    assert result == result.lower == result.upper == pytest.approx(0.96)
    assert (result.box.corner, result.box.inside, result.box.closed) == ((0.2, 0.2), 2, True)


@pytest.mark.parametrize(("dimension", "most", "gap"), [(3, 16, 0.03), (4, 9, 0.12)])
def test_bounds_enclose_the_true_value_closely(dimension, most, gap):
    for points in point_sets(dimension, most, 12):
        bounds, true = discrepancy(points), brute_force(points)
        assert true - gap <= bounds.lower <= true + 1e-14
        assert true - 1e-14 <= bounds.upper
        if points.max() < 1:
            assert bounds.upper <= true + gap


def test_bounds_do_not_pass_for_a_number():
    bounds = discrepancy(np.random.default_rng(0).random((64, 40)))
    assert not bounds.exact
    assert 0.2 < bounds.lower < bounds.upper <= 1
    assert "bounds" in str(bounds)
    with pytest.raises(TypeError, match="only bounded"):
        float(bounds)


@pytest.mark.parametrize("method", ["L2-star", "CD", "WD", "MD"])
def test_the_l2_kinds_are_scipys(method):
    points = np.random.default_rng(0).random((30, 3))
    assert discrepancy(points, method) == qmc.discrepancy(points, method=method)


@pytest.mark.parametrize(
    ("points", "method", "cause"),
    [
        ([[0.5, 1.5]], "star", r"points\[0, 1\] is 1.5"),
        ([0.5, np.nan], "CD", "is nan"),
        ([], "star", "not be empty"),
        ([[0.5], [0.1, 0.2]], "star", "one row per point"),
        (["0.5"], "star", "real numbers"),
        ([0.5], "l2star", "Did you mean 'L2-star'"),
    ],
)
def test_bad_input_is_named(points, method, cause):
    with pytest.raises(ValueError, match=cause):
        discrepancy(points, method)


def test_a_discrepancy_that_underflows_is_not_reported_as_zero():
    points = np.random.default_rng(0).random((16, 3000))
    with pytest.raises(ValueError, match="out of float64's range"):
        discrepancy(points, "L2-star")
