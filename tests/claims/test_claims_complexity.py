from functools import partial

import numpy as np
import pytest
from scipy.optimize import minimize

from mvqmc_explore.claims.complexity import (
    Plans,
    bias_law,
    least_work,
    multilevel_plans,
    single_level_plans,
    work_curve,
)
from mvqmc_explore.rates.fit import Curve, measure


def law(slope, first, count, scale=1.0, noise=0.01):
    sizes = tuple(first << shift for shift in range(count))
    values = [scale * float(size) ** slope for size in sizes]
    return Curve("", sizes, tuple(measure(value, noise * value) for value in values))


def test_the_bias_is_recovered_from_its_differences():
    # bias = 3/P² + 5/N, so bias(P/2) − bias(P) = 9/P² and bias(N) − bias(2N) = 2.5/N.
    bias = bias_law(law(-2, 16, 6, scale=9), law(-1, 4, 6, scale=2.5))
    assert bias(100, 50) == pytest.approx(3 / 100**2 + 5 / 50)


def test_a_bias_that_does_not_fall_gives_no_complexity():
    with pytest.raises(ValueError, match="does not fall"):
        bias_law(law(0.1, 16, 6), law(-1, 4, 6))


def test_least_work_agrees_with_a_general_optimiser():
    variances, works = np.array([1e-2, 1e-3, 2e-5]), np.array([1.0, 9.0, 70.0])
    allowed = ((2e-3 - 5e-4) / 1.959964) ** 2
    found = minimize(
        lambda logs: np.log(np.exp(logs) @ works),
        x0=np.full(3, 10.0),
        constraints={"type": "ineq", "fun": lambda logs: 1 - variances @ np.exp(-logs) / allowed},
        tol=1e-12,
    )
    plans = Plans(np.array([5e-4]), variances[None], works[None], tightest=2e-3)
    assert least_work(plans, np.array([2e-3])) == pytest.approx(np.exp(found.fun), rel=1e-5)
    # Below the bias nothing helps, and at a loose tolerance each level is still run once.
    assert least_work(plans, np.array([4e-4, 1e3])).tolist() == [np.inf, works.sum()]


@pytest.mark.parametrize(
    ("weak", "variance", "exponent"),
    [(-1, -1, -4), (-2, -2, -3), (-2, -1, -3.5), (-1.5, -1.5, -3 - 1 / 3)],
)
def test_single_level_exponents_match_the_theory(weak, variance, exponent):
    """Work M·N·P² with M = V(P)/TOL²; the first two cases are the paper's MC and Theorem 7."""
    curves = law(weak, 4, 12, 0.1), law(-1, 4, 8, 0.01), law(variance, 4, 12, 0.1)
    assert work_curve(single_level_plans, *curves)[1].slope == pytest.approx(exponent, abs=0.04)


@pytest.mark.parametrize(("alpha", "beta", "exponent"), [(1, 2, -3), (2, 4, -2), (2, 2, -2.5)])
def test_multilevel_exponents_match_giles_theorem(alpha, beta, exponent):
    """TOL^(−2 − max(0, γ − β)/α) with γ = 3; the first two cases are MLMC and Corollary 1."""
    sizes = 2.0 ** np.arange(20)
    plans = partial(multilevel_plans, sizes=[(size, size) for size in sizes], works=sizes**3)
    bias = law(-alpha, 1, 6)
    rate = work_curve(plans, bias, bias, law(-beta, 1, 20))[1]
    assert rate.slope == pytest.approx(exponent, abs=0.04)


def test_noisier_measurements_widen_the_interval():
    def margin(noise):
        curves = (law(slope, 4, 10, 0.1, noise) for slope in (-1, -1, -1))
        return work_curve(single_level_plans, *curves)[1].margin

    assert margin(0.2) > 2 * margin(0.001)
