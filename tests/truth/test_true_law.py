"""The law in time, against SciPy's distributions and a plain particle system."""

import numpy as np
import pytest
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.truth.law import true_law

LEVELS = np.linspace(0.01, 0.99, 99)


def assert_is(law, row, truth, tolerance=2e-5):
    x = truth.ppf(LEVELS)
    assert law.cdf(x)[row] == pytest.approx(LEVELS, abs=tolerance)
    assert law.quantile(LEVELS)[row] == pytest.approx(x, abs=10 * tolerance)
    assert law.density(x)[row] == pytest.approx(truth.pdf(x), rel=100 * tolerance)


@pytest.mark.parametrize("diffusion", ["sigma", "sigma*(sin(x)^2 + cos(x)^2)"])
def test_ornstein_uhlenbeck_stays_normal_at_times_in_any_order(diffusion):
    times = [1, 0, 0.25, 1, 3]
    law = true_law(mv.OrnsteinUhlenbeck(initial="normal(2, 1)", diffusion=diffusion), times)
    assert law.converged
    assert law.times.tolist() == times
    for row, time in enumerate(times):
        assert_is(law, row, stats.norm(2, np.sqrt(0.125 + 0.875 * np.exp(-2 * time))))


def test_cox_ingersoll_ross_from_a_point_is_noncentral_chi_squared():
    law = true_law(mv.CoxIngersollRoss(a=0, initial="1.5"), [0, 0.1, 1])
    assert law.quantile([0.01, 0.99])[0] == pytest.approx(1.5)
    assert law.cdf([1.49, 1.51])[0].tolist() == [0, 1]
    for row, time in ((1, 0.1), (2, 1)):
        scale = 0.4**2 * (1 - np.exp(-time)) / 4
        assert_is(law, row, stats.ncx2(4 / 0.4**2, 1.5 * np.exp(-time) / scale, scale=scale))


def test_characteristics_carry_a_law_that_folds_over():
    law = true_law(mv.MeanFieldODE(drift="-x"), [0, 1])
    for row, width in enumerate([1, np.exp(-1)]):
        truth = stats.arcsine(-width, 2 * width)
        assert law.quantile(LEVELS)[row] == pytest.approx(truth.ppf(LEVELS), abs=1e-4)


def test_a_uniform_start_keeps_its_edges_and_then_smooths():
    law = true_law(mv.Model(drift="0", diffusion="1", initial="uniform(0, 1)"), [0, 0.04])
    assert law.density([-0.01, 0.01, 0.99, 1.01])[0] == pytest.approx([0, 1, 1, 0], abs=1e-3)
    x = np.linspace(-1, 2, 31)
    truth = stats.norm.cdf(x / 0.2) - stats.norm.cdf((x - 1) / 0.2)
    assert law.density(x)[1] == pytest.approx(truth, abs=2e-4)


def test_kuramoto_matches_a_large_particle_system():
    rng = np.random.default_rng(0)
    count, steps = 50_000, 50
    x, speed = rng.normal(0, np.sqrt(0.2), count), rng.random(count)
    for _ in range(steps):
        pull = np.sin(x).mean() * np.cos(x) - np.cos(x).mean() * np.sin(x)
        x += (speed - pull) / steps + 0.4 * rng.normal(0, np.sqrt(1 / steps), count)
    law = true_law(mv.Kuramoto())
    assert stats.kstest(x, lambda at: law.cdf(at)[0]).statistic < 0.01


def test_the_error_bounds_the_wasserstein_distance_when_asked_for_little():
    model = mv.Model(drift="0", diffusion="sin(x)^2 + cos(x)^2", initial="0")
    law = true_law(model, [0.05, 1], accuracy=0.02)
    levels = (np.arange(4000) + 0.5) / 4000
    truth = np.sqrt(law.times)[:, None] * stats.norm.ppf(levels)
    assert np.abs(law.quantile(levels) - truth).mean(axis=1).max() < law.error < 0.02


@pytest.mark.parametrize("times", [[], [-1], [np.nan], 1.0, ["soon"], range(2000)])
def test_bad_times_are_named(times):
    with pytest.raises(ValueError, match="times must"):
        true_law(mv.Kuramoto(), times)


def test_bad_arguments_of_a_law_are_named():
    law = true_law(mv.OrnsteinUhlenbeck(), [0, 1])
    with pytest.raises(ValueError, match="between 0 and 1"):
        law.quantile([1.5])
    with pytest.raises(ValueError, match="each of the 2 times"):
        law.cdf(np.zeros((3, 4)))
    with pytest.raises(ValueError, match="accuracy must"):
        true_law(mv.Kuramoto(), accuracy=0)
