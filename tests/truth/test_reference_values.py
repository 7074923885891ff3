"""References against published values, closed forms, moment equations and plain NumPy."""

from math import exp, pi, sqrt

import numpy as np
import pytest
from scipy import integrate, special, stats

import mvqmc_explore as mv
from mvqmc_explore.models.model import PRESETS

FOKKER_PLANCK = "Fokker–Planck equation"


def assert_matches(model, truth, method=None, truth_error=1e-12):
    result = mv.reference(model)
    assert result.converged
    assert result.value == pytest.approx(truth, abs=1e-8, rel=1e-8)
    assert abs(result.value - truth) <= result.error + truth_error, (
        "the error estimate is too small"
    )
    assert method in (None, result.method)


def solve(rate, start, horizon=1.0):
    solution = integrate.solve_ivp(rate, (0, horizon), start, "DOP853", rtol=1e-13, atol=1e-14)
    return solution.y[:, -1]


def variance_of_ou(kappa, sigma, start, horizon=1.0):
    return solve(lambda t, v: sigma**2 - 2 * kappa * v, [start], horizon)[0]


def ode_by_scipy():
    def rate(t, x):
        return np.cos(x) - np.sin(x[None, :] - x[:, None]).mean(axis=1)

    return np.exp(-(solve(rate, np.sin(2 * pi * np.arange(64) / 64)) ** 2) / 2).mean()


def spread_by_moments():
    def rate(t, moments):
        first, second = moments
        return [-first, -2 * second + 0.6**2 * (1 + 2 * (second - first**2))]

    return solve(rate, [1, 1.25])[1]


def cir_by_moments():
    def rate(t, moments):
        first, second = moments
        return [1 - first, 2 * (first - second) + 2 * (first**2 - second) + 0.4**2 * first]

    return solve(rate, [exp(0.3 + 0.2**2 / 2), exp(0.6 + 2 * 0.2**2)])[1]


def burgers_by_cole_hopf():
    """F(x, 1) = mean of (x - y) under a weight that holds the integral of F(y, 0)."""
    x, y = np.linspace(-5, 6, 441), np.linspace(-10, 10, 801)
    integral = y * stats.norm.cdf(y, scale=0.5) + 0.25 * stats.norm.pdf(y, scale=0.5)
    gaps = x[:, None] - y
    weights = special.softmax(-(integral + gaps**2 / 2) / 0.5**2, axis=1)
    speed = (weights * gaps).sum(axis=1)
    density = 1 - ((weights * gaps**2).sum(axis=1) - speed**2) / 0.5**2
    return np.trapezoid(x**2 * density, x)


# The four plain numbers come from Fourier collocation, by a program that shares no code with ours.
PRESET_VALUES = {
    "kuramoto": (lambda: 0.640156550016, FOKKER_PLANCK),
    "ornstein-uhlenbeck": (lambda: 0.243418372832, "closed form"),
    "double-well": (lambda: 0.343262284161, FOKKER_PLANCK),
    "opinions": (lambda: 0.728401853668, FOKKER_PLANCK),
    "mean-field-ode": (ode_by_scipy, "characteristics"),
    "systemic-risk": (
        lambda: stats.norm.cdf(-0.7, scale=sqrt(variance_of_ou(1, 1, 0.3**2))),
        "closed form",
    ),
    "spread-diffusion": (spread_by_moments, FOKKER_PLANCK),
    "cox-ingersoll-ross": (cir_by_moments, FOKKER_PLANCK),
    "wealth-exchange": (
        lambda: solve(lambda t, m: [0.4 * (exp(0.04) - m[0]) + 0.25 * m[0]], [exp(0.08)])[0],
        FOKKER_PLANCK,
    ),
    "burgers": (burgers_by_cole_hopf, FOKKER_PLANCK),
}


@pytest.mark.parametrize("slug", [s for s, kind in PRESETS.items() if kind().components == ("x",)])
def test_every_preset_matches_an_independent_value(slug):
    truth, method = PRESET_VALUES[slug]
    assert_matches(PRESETS[slug](), truth(), method)


def test_the_other_tabulated_values():
    assert_matches(mv.Kuramoto(K=1), 0.836353744122)
    assert_matches(mv.OrnsteinUhlenbeck(initial="normal(2, 1)"), 4.243418372832)


@pytest.mark.parametrize("kappa", [0, 1e-9, 2.5, -0.5])
@pytest.mark.parametrize(
    ("initial", "mean", "variance"),
    [
        ("1.5", 1.5, 0),
        ("uniform(-1, 2)", 0.5, 0.75),
        ("exponential(2)", 0.5, 0.25),
        ("sign(u - 0.3)", 0.4, 0.84),
    ],
)
def test_ornstein_uhlenbeck_has_a_closed_form_from_any_start(kappa, initial, mean, variance):
    model = mv.OrnsteinUhlenbeck(kappa=kappa, initial=initial, horizon=2)
    assert_matches(model, mean**2 + variance_of_ou(kappa, 0.5, variance, 2), "closed form", 1e-11)


def test_the_formulas_choose_the_method_and_not_the_preset():
    edited = mv.OrnsteinUhlenbeck(
        drift="x - x^3 + kappa*E[y - x]", initial="normal(0.2, 0.3)", observable="x"
    )
    assert_matches(edited, 0.343262284161, FOKKER_PLANCK)
    typed = mv.Model(drift="(E[y] - x)/2 + 0.5*E[y - x]", diffusion="1/2", observable="x*x")
    assert_matches(typed, 0.243418372832, "closed form")


@pytest.mark.parametrize("seed", range(6))
def test_the_grid_agrees_with_the_closed_form_on_random_linear_models(seed):
    c, a, b, mean, level = np.random.default_rng(seed).uniform(-1.5, 1, 5).round(3)
    linear = mv.Model(
        drift=f"{c} + ({a})*x + ({b})*E[y]",
        diffusion="0.7",
        initial=[f"normal({mean}, 0.5)", f"uniform({mean}, 2)", f"{mean}"][seed % 3],
        observable=[f"x > {level}", f"abs(x - ({level}))"][seed % 2],
    )
    exact = mv.reference(linear)
    assert exact.method == "closed form"
    disguised = linear.replace(diffusion="0.7*(sin(x)^2 + cos(x)^2)")
    assert_matches(disguised, exact.value, FOKKER_PLANCK, exact.error)


CIR_SCALE = (1 - exp(-1)) / 4
CASES = {
    "geometric Brownian motion": (
        {"drift": "0.1x", "diffusion": "0.5x", "initial": "1", "observable": "x^2"},
        exp(0.45),
    ),
    "a density that is infinite at its wall": (
        {"drift": "0.3 - x", "diffusion": "sqrt(abs(x))", "initial": "1", "observable": "x < 0.5"},
        stats.ncx2.cdf(0.5 / CIR_SCALE, 1.2, exp(-1) / CIR_SCALE),
    ),
    "two walls": (
        {"drift": "0.5 - x", "diffusion": "sqrt(max(x*(1 - x), 0))", "initial": "0.5"}
        | {"observable": "x^2"},
        1 / 3 - exp(-3) / 12,
    ),
    "a drift that pushes through the wall": (
        {"drift": "-1", "diffusion": "0.1x", "initial": "normal(0.6, 0.05)", "observable": "x"},
        -0.4,
    ),
    "a jump in time": (
        {"drift": "t < 0.3", "diffusion": "t", "initial": "normal(0, 0.5)", "observable": "x^2"},
        0.09 + 1 / 3 + 0.25,
    ),
    "a moment that changes in time": (
        {"drift": "E[log(exp(t*y))]", "initial": "normal(1, 1)", "observable": "x"},
        exp(0.5),
    ),
    "a stiff drift": (
        {"drift": "-200x", "diffusion": "sin(x)^2 + cos(x)^2", "observable": "x^2"},
        1 / 400,
    ),
    "far from the origin": (
        {"drift": "E[sin(y - x)]", "initial": "normal(1000, 1)", "observable": "x - 1000"},
        0,
    ),
    "two random coefficients": (
        {"drift": "a", "diffusion": "b", "observable": "x^2 + a*x"}
        | {"random": {"a": "normal(0.5, 0.2)", "b": "1 + (u < 0.25)"}},
        1 + 2 * (0.25 + 0.04) + 1.75,
    ),
    "a variance as the observable": (
        {"drift": "1", "initial": "uniform(0, 1)", "observable": "(x - E[y])^2"},
        1 + 1 / 12,
    ),
    "a kinked kernel in the observable": (
        {"drift": "0", "observable": "E[abs(y - x)]"},
        2 * sqrt(2 / pi),
    ),
    "a kernel that jumps between grid points": (
        {"drift": "0", "observable": "E[abs(y - x) < 0.7]"},
        2 * stats.norm.cdf(0.35) - 1,
    ),
    "an observable narrower than a cell": (
        {"drift": "0", "observable": "(x - 0.3)^2 < 1e-6"},
        np.diff(stats.norm.cdf([0.299, 0.301], scale=sqrt(2)))[0],
    ),
    "an ODE that is random only in its coefficient": (
        {"drift": "nu - x", "diffusion": "0", "initial": "0", "observable": "x > 0.3"}
        | {"random": {"nu": "normal(0, 1)"}},
        stats.norm.sf(0.3 / (1 - exp(-1))),
    ),
    "an ODE that is stiff in its tails": (
        {"drift": "-x^3", "diffusion": "0", "observable": "x^2"},
        stats.norm.expect(lambda x: x**2 / (1 + 2 * x**2), epsabs=1e-13),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_typed_models_match_closed_forms(name):
    formulas, truth = CASES[name]
    model = mv.Model(**{"diffusion": "1", "initial": "normal(0, 1)"} | formulas)
    assert_matches(model, truth, truth_error=1e-11)


def test_a_pairwise_kernel_with_time_and_a_random_coefficient_matches_its_separated_twin():
    shared = {"diffusion": "0.5", "random": {"a": "1 + (u < 0.5)"}, "observable": "x^2"}
    separated = mv.reference(mv.Model(drift="a*t*E[sin(y - x)]", **shared))
    pairwise = mv.Model(drift="E[a*t*max(sin(y - x), -2)]", **shared)
    assert_matches(pairwise, separated.value, truth_error=separated.error)


def test_no_noise_means_characteristics():
    assert mv.reference(mv.Kuramoto(sigma=0)).method == "characteristics"
