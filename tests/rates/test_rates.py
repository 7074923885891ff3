import numpy as np
import pytest
from scipy import stats

from mvqmc_explore.rates.fit import (
    Curve,
    fit_rate,
    measure,
    measure_mean,
    measure_root_mean,
    measure_variance,
)

SIZES = 2.0 ** np.arange(4, 12)


def test_an_exact_power_law_is_recovered_whatever_its_sign():
    rate = fit_rate(SIZES, [measure(-3 * size**-1.5) for size in SIZES])
    assert (rate.slope, rate.error) == pytest.approx((-1.5, 0), abs=1e-12)
    assert rate.at(100) == pytest.approx(3e-3)
    assert str(rate) == "−1.50 ± 0.00"


def test_without_error_bars_the_fit_is_scipys_regression():
    values = SIZES**-2 * np.exp(np.random.default_rng(0).normal(0, 0.3, SIZES.size))
    rate = fit_rate(SIZES, [measure(value) for value in values])
    line = stats.linregress(np.log(SIZES), np.log(values))
    assert (rate.slope, rate.error) == pytest.approx((line.slope, line.stderr))
    assert rate.margin == pytest.approx(stats.t(SIZES.size - 2).ppf(0.975) * line.stderr)


@pytest.mark.parametrize("bumps", [0.0, 0.4])
def test_the_slope_interval_covers_with_and_without_unexplained_scatter(bumps):
    rng = np.random.default_rng(1)
    covered, margins, slopes = [], [], []
    for _ in range(500):
        truth = SIZES**-2 * np.exp(rng.normal(0, bumps, SIZES.size))
        rate = fit_rate(SIZES, [measure_variance(rng.normal(0, v**0.5, 100)) for v in truth])
        covered.append(rate.interval[0] <= -2 <= rate.interval[1])
        margins.append(rate.margin)
        slopes.append(rate.slope)
    assert np.mean(covered) > 0.92
    assert np.mean(margins) < 3 * np.std(slopes)


def test_the_variance_band_holds_for_skewed_replicates_where_the_normal_one_fails():
    samples = np.random.default_rng(2).exponential(size=(1000, 256))
    bands = [measure_variance(row) for row in samples]
    assert np.mean([band.low <= 1 <= band.high for band in bands]) > 0.91
    scaled = samples.var(axis=1, ddof=1) * 255
    assert np.mean(np.abs(stats.chi2(255).cdf(scaled) - 0.5) < 0.475) < 0.75


def test_for_light_tails_the_variance_band_is_the_chi_squared_one():
    samples = np.random.default_rng(3).uniform(size=40)
    band = measure_variance(samples)
    expected = 39 * samples.var(ddof=1) / stats.chi2(39).ppf([0.975, 0.025])
    assert (band.low, band.high) == pytest.approx(expected)


def test_a_tiny_variance_on_a_large_mean_is_kept_and_rounding_is_not():
    noise = np.random.default_rng(4).normal(size=64)
    assert measure_variance(4 + 1e-11 * noise).value == pytest.approx(
        1e-22 * noise.var(ddof=1), rel=1e-3, abs=0
    )
    assert measure_variance(4 + 1e-11 * noise).status == "resolved"
    assert measure_variance(4 + 1e-15 * noise).status == "zero"
    assert measure_variance(1e-16 * noise, scale=1).status == "zero"


def test_the_band_of_a_mean_is_students():
    samples = np.random.default_rng(5).normal(5, 1, 12)
    point = measure_mean(samples, target=1)
    assert (point.low, point.high) == pytest.approx(
        tuple(stats.ttest_1samp(samples - 1, 0).confidence_interval())
    )


def test_an_uncertain_target_raises_the_noise_floor():
    samples = np.random.default_rng(6).normal(1e-6, 1e-8, 50)
    assert measure_mean(samples).status == "resolved"
    assert measure_mean(samples, target_error=1e-6).status == "noise"


def test_the_band_of_a_root_mean_square_covers():
    errors = np.random.default_rng(7).normal(0, 2, (600, 128))
    bands = [measure_root_mean(row**2) for row in errors]
    assert 0.92 < np.mean([band.low <= 2 <= band.high for band in bands]) < 0.98
    assert measure_root_mean([1.0, 1.1], floor=2).status == "noise"
    assert measure_root_mean([0.0, 0.0]).status == "zero"


def test_noise_zeros_and_skipped_sizes_stay_out_of_the_fit():
    points = [measure(7.0), *(measure(s**-1.0) for s in SIZES[1:6])]
    points += [measure(0.1, 0.05), measure(1e-18, zero=1e-15)]
    curve = Curve("a", tuple(SIZES), tuple(points), skip=1)
    assert (curve.rate.slope, curve.rate.points) == (pytest.approx(-1), 5)
    assert (curve.sizes_with("noise"), curve.sizes_with("zero")) == ([1024], [2048])


def test_a_curve_without_a_fit_says_why():
    def summary(*points):
        return Curve("a", tuple(SIZES[: len(points)]), points).summary()

    assert summary(*[measure(0.0)] * 4) == "zero to rounding"
    assert summary(measure(1.0), measure(1e-9), measure(0.0)) == "reaches rounding, no fit"
    assert summary(*[measure(1.0, 1.0)] * 4) == "mostly noise, no fit"
    assert summary(measure(1.0), measure(0.5)) == "too few sizes to fit"


def test_unusable_numbers_are_refused():
    with pytest.raises(ValueError, match="at least 2 replicates"):
        measure_mean([1.0])
    with pytest.raises(ValueError, match="too large"):
        measure_variance([1e200, -1e200])
    with pytest.raises(ValueError, match="Cannot plot"):
        measure(float("nan"))
    with pytest.raises(ValueError, match="positive size"):
        fit_rate([0, 1, 2], [measure(1.0)] * 3)
