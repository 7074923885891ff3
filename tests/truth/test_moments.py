"""References of models with several components, against closed forms and SciPy."""

import numpy as np
import pytest
from scipy import linalg, stats

import mvqmc_explore as mv

# x is the integral of the Brownian motion v, so their covariance is known.
INTEGRAL = mv.Model(drift={"x": "v", "v": 0}, diffusion={"v": 1}, initial={"x": 0, "v": 0})


def assert_exact(model, value):
    found = mv.reference(model)
    assert (found.method, found.converged) == ("moment equations", True)
    assert found.value == pytest.approx(value, rel=1e-9, abs=1e-11)


def test_kinetic_langevin_has_its_tabulated_value():
    assert_exact(mv.KineticLangevin(), 0.268296305440)


@pytest.mark.parametrize(
    ("observable", "value"),
    [
        ("x*v", 1 / 2),
        ("x^2*v^2", 1 / 3 + 2 / 4),
        ("E[(x' - x)^2]", 2 / 3),
        ("E_others[v'*v] + t", 1),
        ("max(x - v, 0)", np.sqrt(1 / 3 / (2 * np.pi))),
        ("x + v < 1", stats.norm.cdf(1 / np.sqrt(7 / 3))),
        ("cos(x)*exp(v)", np.exp(1 / 3) * np.cos(1 / 2)),
    ],
)
def test_observables_of_a_normal_law(observable, value):
    assert_exact(INTEGRAL.replace(observable=observable), value)


def test_a_jump_in_two_directions_is_refused_or_has_an_honest_error():
    quadrant = INTEGRAL.replace(observable="max(x, 0)*max(v, 0)")
    angle = np.pi / 6
    with pytest.warns(RuntimeWarning, match="only accurate"):
        found = mv.reference(quadrant)
    exact = (np.sin(angle) + (np.pi - angle) * np.cos(angle)) / (2 * np.pi * np.sqrt(3))
    assert abs(found.value - exact) < found.error


def test_correlated_geometric_motions():
    model = mv.Model(
        drift={"a": "0.1*a", "b": "t*b"},
        diffusion={"a": {"W": "0.3*a"}, "b": {"W": "0.2*b", "B": "0.5*b"}},
        initial={"a": "uniform(1, 2)", "b": "exponential(2)"},
        observable="a^2*b",
    )
    assert_exact(model, 7 / 3 * 0.5 * np.exp(0.2 + 0.09 + 0.5 + 2 * 0.06))


def test_means_and_coefficients_of_the_other_particle():
    model = mv.Model(drift="E[m' - m] + E[m'^2]*E[y] - x", random={"m": "uniform(0, 3)"}, initial=1)
    # The mean grows at the rate 3 - 1, and about it x is an Ornstein–Uhlenbeck process.
    variance = 0.75 * (1 - np.exp(-1)) ** 2 + (1 - np.exp(-2)) / 2
    assert_exact(model.replace(observable="x^2"), np.exp(4) + variance)


def test_six_components_follow_the_matrix_exponential():
    names, matrix = "abcdfg", np.random.default_rng(0).normal(size=(6, 6)).round(2)
    rows = [
        " + ".join(f"{size}*{name}" for size, name in zip(row, names, strict=True))
        for row in matrix
    ]
    model = mv.Model(drift=dict(zip(names, rows, strict=True)), initial=dict.fromkeys(names, "u"))
    assert_exact(model, linalg.expm(matrix)[0].sum() / 2)


def test_one_named_component_has_the_scalar_reference():
    well = mv.Model(
        drift={"r": "r - r^3 + E_others[r' - r]"},
        diffusion={"r": {"W": 0.3, "B": 0.4}},
        initial={"r": "normal(0.2, 0.3)"},
    )
    assert mv.reference(well).value == pytest.approx(0.343262284161, abs=1e-8)


@pytest.mark.parametrize(
    ("model", "message"),
    [
        (mv.FitzHughNagumo(), "only if it is linear, and the drift of v is not.*mv.estimate"),
        (mv.CuckerSmale(), "the drift of v is not"),
        (INTEGRAL.replace(diffusion={"v": "sqrt(abs(x))"}), "the diffusion of v is not"),
        (INTEGRAL.replace(initial={"x": "u", "v": 0}, observable="x > 1"), "law is not normal"),
        (INTEGRAL.replace(initial={"x": "cauchy(0, 1)", "v": 0}), "x has too heavy tails"),
        (INTEGRAL.replace(drift={"x": "1 + E[x']^2", "v": 0}, horizon=2), "blow up near t = 1.57"),
        (mv.Model(drift="E[m'*y]*m*x", random={"m": "u"}), "mean over the coefficient m'"),
        (mv.Model(drift="E_others[1/(x - y)]"), "singular where two particles meet"),
    ],
)
def test_what_has_no_reference_is_refused_with_the_reason(model, message):
    with pytest.raises(mv.NoReference, match=message):
        mv.reference(model)


def test_a_system_has_no_density():
    with pytest.raises(mv.NoReference, match="has 2 components"):
        mv.true_law(INTEGRAL)
