"""On hard models a reference is right within its stated error, or names why there is none."""

from math import cos, e, erf, exp, gamma, log, pi, sin, sqrt

import numpy as np
import pytest
from scipy import special, stats

import mvqmc_explore as mv
from mvqmc_explore.support.work import finish
from mvqmc_explore.truth.value import reference_work

PHI = stats.norm.cdf
CAUCHY = "cauchy(0, 1)"
# This is 1, written so that the closed form does not recognise it and the grid is used.
ONE = "sin(x)^2 + cos(x)^2"


def model(drift="0", diffusion="1", initial="0", observable="x", **more):
    return mv.Model(
        drift=drift, diffusion=diffusion, initial=initial, observable=observable, **more
    )


def solve(accuracy=1e-4, **formulas):
    return finish(reference_work(model(**formulas), accuracy))


def absolute_moment(power):
    """E|Z|^power for a standard normal Z."""
    return 2 ** (power / 2) * gamma((power + 1) / 2) / sqrt(pi)


SOLVED = {
    "absorption": ({"diffusion": "x > 0", "initial": "1", "observable": "x <= 0"}, 2 * PHI(-1)),
    "absorption with a drift, away from zero": (
        {"drift": "-0.5*(x > 0.3)", "diffusion": "x > 0.3", "initial": "1.3"}
        | {"observable": "x <= 0.3"},
        PHI(-0.5) + e * PHI(-1.5),
    ),
    "Feller's branching diffusion dies out": (
        {"diffusion": "0.8*sqrt(max(x, 0))", "initial": "1", "observable": "x <= 0"},
        exp(-2 / 0.64),
    ),
    "a sticky wall": (
        {"drift": "x <= 0", "diffusion": "x > 0", "observable": "x <= 0"},
        special.erfcx(sqrt(2)),
    ),
    "a diffusion that jumps": ({"diffusion": "1 + (x > 0)", "observable": "x > 0"}, 1 / 3),
    "weak noise": (
        {"drift": "1 + cos(t)", "diffusion": "0.001", "observable": "x > 1.841"},
        PHI((1 + sin(1) - 1.841) / 0.001),
    ),
    "a bridge": ({"drift": "(2 - x)/(1 - t)", "observable": "cos(x)"}, cos(2)),
    "a logarithmic pole": ({"observable": "log(abs(x))"}, -(np.euler_gamma + log(2)) / 2),
    "a pole on the grid": (
        {"diffusion": ONE, "observable": "1/sqrt(abs(x))"},
        absolute_moment(-0.5),
    ),
    "a pole that barely has an integral": ({"observable": "abs(x)^(-0.9)"}, absolute_moment(-0.9)),
    "a pole outside the law": (
        {"diffusion": "0.01", "initial": "1", "observable": "1/x"},
        1 + 1e-4 + 3e-8 + 15e-12 + 105e-16,
    ),
    "a pole that is none": ({"observable": "sin(x)/x"}, sqrt(pi / 2) * erf(sqrt(0.5))),
    "a masked root": (
        {"observable": "(x > 0)*sqrt(x)", "accuracy": 1e-8},
        absolute_moment(0.5) / 2,
    ),
    "a mean within a mean": ({"drift": "E[(y - E[y])^2]", "initial": "normal(0, 1)"}, 1.5),
    "floor": ({"initial": "0.5", "observable": "floor(x)"}, 0),
    "mod": (
        {"diffusion": "0.3", "initial": "0.1", "observable": "mod(x, 1)"},
        0.5 - sum(sin(0.2 * pi * k) * exp(-0.18 * (pi * k) ** 2) / (pi * k) for k in range(1, 9)),
    ),
    "a Pareto start": (
        {"drift": "E[y - x]", "initial": "(1 - u)^(-1/3)", "observable": "x^2"},
        2.25 + 0.5 + 0.25 * exp(-2),
    ),
}


@pytest.mark.parametrize("name", SOLVED)
def test_hard_models_are_solved_within_the_stated_error(name):
    formulas, truth = SOLVED[name]
    result = solve(**formulas)
    assert result.converged
    assert abs(result.value - truth) <= result.error


def test_what_a_heavy_tail_hides_is_in_the_error():
    result = solve(1e-8, drift="-x", diffusion="0", initial="(1 - u)^(-1/2.5)", observable="x^2")
    assert "heavy tails" in result.message
    assert 1e-5 < abs(result.value - 5 * exp(-2)) <= result.error < 1e-2


REFUSED = [
    ({"observable": "1/x"}, "no mean: it has a pole"),
    ({"diffusion": ONE, "observable": "1/(x - 1)"}, "no mean: it has a pole"),
    ({"observable": "tan(x)"}, "no mean: it has a pole"),
    ({"observable": "cot(x)"}, "no mean: it has a pole"),
    ({"observable": "1/(1 - cos(x))"}, "no mean: it has a pole"),
    ({"diffusion": "0", "initial": "uniform(-1, 1)", "observable": "1/x"}, "it has a pole"),
    ({"drift": "E[1/(x - y)]", "initial": "normal(0, 1)"}, "does not exist.*pole"),
    ({"initial": CAUCHY}, "no mean.*heavy tails"),
    ({"initial": "(1 - u)^(-1/2)", "observable": "x^2"}, "no mean.*heavy tails"),
    ({"drift": "E[y - x]", "initial": CAUCHY, "observable": "cos(x)"}, "not exist.*heavy tails"),
    ({"drift": "-x/(0.5 - t)"}, "is infinite, or too steep to follow, near t = 0.5"),
    (
        {"drift": "-sin(x)", "diffusion": "0", "initial": "pi", "horizon": 60, "accuracy": 1e-8},
        "unstable equilibrium",
    ),
    ({"drift": "E[y]", "initial": "uniform(-1, 1)", "horizon": 50}, "unstable equilibrium"),
    pytest.param(
        {"drift": "x - x^3 + E[y - x]", "diffusion": "0.5", "initial": "normal(0, 0.3)"}
        | {"observable": "E[y]^2", "horizon": 100, "accuracy": 1e-8},
        "unstable equilibrium",
        marks=pytest.mark.slow,
    ),
]


@pytest.mark.parametrize(("formulas", "cause"), REFUSED)
def test_a_refusal_names_the_true_cause(formulas, cause):
    with pytest.raises(mv.NoReference, match=cause):
        solve(**formulas)


def test_plain_exponential_growth_is_no_unstable_equilibrium():
    result = solve(drift="x", diffusion="0", initial="1", observable="log(x)", horizon=40)
    assert abs(result.value - 40) <= result.error


def test_the_true_law_holds_the_mass_at_a_wall():
    law = mv.true_law(model(diffusion="x > 0", initial="1"), [0.5, 1], accuracy=1e-3)
    x, deviations = np.array([0, 0.5, 2]), np.sqrt(law.times)[:, None]
    truth = PHI((x - 1) / deviations) + PHI((-x - 1) / deviations)
    assert law.cdf(x) == pytest.approx(truth, abs=1e-3)
    assert law.cdf(-0.01) == pytest.approx(0)


def test_the_true_law_travels_with_weak_noise():
    law = mv.true_law(model(drift="x", diffusion="0.001*x", initial="1"), [0.5, 1])
    truth = np.exp(law.times * (1 - 0.5e-6) + 0.001 * np.sqrt(law.times) * stats.norm.ppf(0.9))
    assert law.quantile(0.9) == pytest.approx(truth, abs=1e-6)
