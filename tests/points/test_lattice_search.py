from pathlib import Path

import numpy as np
import pytest

from mvqmc_explore.points.lattice import Lattice
from mvqmc_explore.points.quality.merit import iid_merit, p2_merit
from mvqmc_explore.points.vectors.cbc import cbc
from mvqmc_explore.points.vectors.korobov import best_korobov
from mvqmc_explore.support.work import Running, in_slices

VECTORS = Path(__file__).parents[3] / "shared" / "vectors"


def plain_merit(vector, n, weights):
    x = np.outer(np.arange(n), vector) % n / n
    return np.prod(1 + weights * 2 * np.pi**2 * (x * x - x + 1 / 6), axis=1).mean() - 1


@pytest.mark.parametrize(("vector", "published"), [([1], 3.51396e-05), ([1, 75], 0.00123717)])
def test_merit_matches_the_latnet_builder_tutorial(vector, published):
    assert p2_merit(vector, 256, 0.7) == pytest.approx(published, rel=2e-6)


def test_merit_keeps_its_digits_when_it_is_tiny():
    assert p2_merit([1], 2**20, 1) == pytest.approx(np.pi**2 / 3 / 2**40, rel=1e-5)


def test_merit_matches_its_definition_for_any_size():
    rng = np.random.default_rng(0)
    for n in (1, 2, 3, 4, 89, 100, 128):
        vector, weights = rng.integers(0, 1000, 5), rng.random(5)
        assert p2_merit(vector, n, weights) == pytest.approx(plain_merit(vector, n, weights))


def test_merit_does_not_overflow_with_huge_components():
    assert p2_merit([1, 75 + 2**62], 256, 0.7) == p2_merit([1, 75], 256, 0.7)


def test_iid_merit_is_the_mean_over_random_points():
    weights = np.array([0.5, 0.2])
    points = np.random.default_rng(0).random((4000, 8, 2))
    x = (points[:, :, None] - points[:, None]) % 1
    errors = np.prod(1 + weights * 2 * np.pi**2 * (x * x - x + 1 / 6), axis=3).mean((1, 2)) - 1
    assert abs(errors.mean() - iid_merit(8, weights)) < 4 * errors.std() / np.sqrt(4000)


@pytest.mark.parametrize("n", [2, 4, 8, 16, 128, 256])
@pytest.mark.parametrize("start", [[1], [5, 6, 0, 1027]])
def test_each_step_reaches_the_merit_of_a_naive_search(n, start):
    weights = np.random.default_rng(n).uniform(0.02, 1.5, 8)
    vector = cbc(n, 8, weights, start=start)
    assert vector[: len(start)].tolist() == start
    for d in range(len(start) + 1, 9):
        naive = min(plain_merit([*vector[: d - 1], z], n, weights[:d]) for z in range(1, n, 2))
        assert plain_merit(vector[:d], n, weights[:d]) == pytest.approx(naive, rel=1e-10)


def test_each_embedded_step_matches_a_naive_search():
    weights, sizes = 1 / np.arange(1, 8) ** 2, (8, 16, 32, 64, 128)
    vector = cbc(128, 7, weights, embedded_from=8)
    for d in range(1, 7):
        added = np.array(
            [
                [
                    plain_merit([*vector[:d], z], n, weights[: d + 1])
                    - plain_merit(vector[:d], n, weights[:d])
                    for n in sizes
                ]
                for z in range(1, 128, 2)
            ]
        )
        scores = (added / added.min(axis=0)).sum(axis=1)
        assert scores[vector[d] // 2] == pytest.approx(scores.min(), rel=1e-9)


def test_cbc_reaches_the_merit_that_latnet_builder_reports_in_100_dimensions():
    assert p2_merit(cbc(2**16, 100, 0.1), 2**16, 0.1) == pytest.approx(3.43232e07, rel=2e-6)


@pytest.mark.skipif(not VECTORS.is_dir(), reason="the published vectors are not here")
def test_latnet_builders_vector_has_the_merit_in_its_header():
    vector = Lattice.from_file(VECTORS / "latnetbuilder_test_lat_output.txt").vector
    assert p2_merit(vector, 2**16, 0.1) == pytest.approx(3.43232e07, rel=2e-6)


def test_a_long_construction_goes_in_slices():
    running = Running(in_slices(cbc)(2**16, 60, 0.05))
    progress = list(running)
    assert 0 < progress[0] < progress[-1] < 1
    assert np.array_equal(running.result[:5], cbc(2**16, 5, 0.05))


@pytest.mark.parametrize("n", [2, 4, 32, 512])
def test_the_korobov_search_finds_the_best_multiplier(n):
    weights = 1 / np.arange(1, 7)
    merits = {a: plain_merit([pow(a, j, n) for j in range(6)], n, weights) for a in range(1, n, 2)}
    assert merits[best_korobov(n, 6, weights)] == pytest.approx(min(merits.values()))


@pytest.mark.parametrize("search", [cbc, best_korobov])
@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ((1000, 3, 1), "nearest is 1024"),
        ((2**21, 3, 1), "at most"),
        ((64, 0, 1), "dimension must be at least 1"),
        ((64, 3, [1, 1]), "2 given for 3"),
        ((64, 3, [1, -1, 1]), "weight 2 is -1"),
        ((64, 3, float("nan")), "finite"),
        ((64, 3, "1"), "must be a number"),
        ((64, 3, 1j), "must be a number"),
        ((64, 1000, 1), "overflows"),
    ],
)
def test_searches_refuse_bad_input_at_the_call(search, arguments, cause):
    with pytest.raises(ValueError, match=cause):
        search(*arguments)
