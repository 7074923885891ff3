import copy
import pickle

import numpy as np
import pytest
from scipy import stats
from scipy.stats import qmc

import mvqmc_explore as mv
from mvqmc_explore.points import columns
from mvqmc_explore.points.sobol import _direction_numbers

SAMPLERS = [mv.IID(), mv.Lattice(), mv.Lattice(tent=False), mv.Sobol(), mv.Halton()]
each_sampler = pytest.mark.parametrize("sampler", SAMPLERS, ids=repr)


@each_sampler
def test_points_depend_on_seed_and_replicate_and_more_dimensions_only_add_columns(sampler):
    u = sampler.points(64, 9, seed=0, replicate=1)
    assert u.shape == (64, 9)
    np.testing.assert_array_equal(
        u, pickle.loads(pickle.dumps(sampler)).points(64, 20, 0, 1)[:, :9]
    )
    for seed, replicate in ((1, 1), (0, 0), (1, 0), (2**70, 1)):
        assert not np.isin(u, sampler.points(64, 9, seed, replicate)).any()


@each_sampler
def test_each_single_point_is_uniform_on_the_cube(sampler):
    point = np.array([sampler.points(8, 3, 5, replicate)[5] for replicate in range(1600)])
    cells = np.bincount((4 * point).astype(int) @ [1, 4, 16], minlength=64)
    assert stats.chisquare(cells).pvalue > 1e-4


def test_iid_points_are_uncorrelated_across_points_coordinates_and_replicates():
    u = np.hstack([mv.IID().points(2**14, 8, 0, replicate) for replicate in range(4)])
    correlations = np.corrcoef(np.hstack([u[1:], u[:-1]]).T) - np.eye(64)
    assert np.abs(correlations).max() < 5 / 2**7
    assert stats.kstest(u.ravel(), "uniform").pvalue > 1e-4


def test_extreme_bits_stay_strictly_inside_the_unit_interval():
    import numba

    convert = numba.njit(lambda bits: columns._inside_unit_interval(bits))
    assert convert(np.uint64(0)) == 2.0**-53
    assert convert(np.uint64(2**64 - 1)) == 1 - 2.0**-53


def test_random_bits_are_those_of_splitmix64():
    import numba

    bits = numba.njit(lambda key, counter: columns.random_bits(key, counter))
    # The published first outputs for the seed 1234567.
    assert [bits(np.uint64(1234567), n) for n in range(2)] == [
        6457827717110365317,
        3203168211198807973,
    ]


def test_halton_points_are_scipys_with_one_shift():
    u = mv.Halton().points(1000, 40, seed=3)
    gap = (u - u[0] - qmc.Halton(40, scramble=False).random(1000) + 0.5) % 1 - 0.5
    assert np.abs(gap).max() < 1e-14


def test_sobol_direction_numbers_span_scipys_points():
    points = np.zeros((1, 30), np.uint64)
    for direction in _direction_numbers(7, 30).T:
        points = np.vstack([points, points ^ direction])
    gray = np.arange(128) ^ (np.arange(128) >> 1)
    np.testing.assert_array_equal(points[gray] / 2.0**64, qmc.Sobol(30, scramble=False).random(128))


@pytest.mark.parametrize("part", [np.s_[:], np.s_[:128], np.s_[128:]], ids=["all", "first", "last"])
def test_scrambled_sobol_points_and_their_halves_are_nets(part):
    u = mv.Sobol().points(256, 2, seed=4)[part]
    digits = len(u).bit_length() - 1
    for across in range(digits + 1):
        boxes = np.floor(u * [2**across, 2 ** (digits - across)])
        assert len(np.unique(boxes, axis=0)) == len(u)


def test_the_sobol_scramble_is_more_than_a_digital_shift():
    # A shift alone leaves the points of one coordinate evenly spaced.
    assert np.ptp(np.diff(np.sort(mv.Sobol().points(64, 1)[:, 0]))) > 1e-6


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mv.Sobol().points(1000, 2), "nearest is 1024"),
        (lambda: mv.IID().points(0, 2), "particles must be at least 1"),
        (lambda: mv.IID().points(2**20 + 1, 2), "at most 1,048,576"),
        (lambda: mv.IID().points(2**20, 2**14), "GB of memory"),
        (lambda: mv.IID().points(4, 2.5), "whole number"),
        (lambda: mv.IID().points(4, 2, seed=-1), "seed"),
        (lambda: mv.Sobol(construction="PCA"), "Did you mean 'pca'"),
        (lambda: mv.Halton(constructoin="pca"), "Did you mean 'construction'"),
    ],
)
def test_bad_arguments_are_named(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@each_sampler
def test_changing_a_copy_leaves_the_original_alone(sampler):
    twin = copy.copy(sampler)
    assert twin.key() == sampler.key()
    twin.construction = "pca"
    assert sampler.construction == "bridge"
