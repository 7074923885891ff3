"""Estimates for models with several components, against values that they did not produce."""

import numpy as np
import pytest
from scipy import integrate, optimize, stats

import mvqmc_explore as mv
from mvqmc_explore.estimators.fine_run import FINE_RUN, fine_run_work
from mvqmc_explore.estimators.tolerance.survey.findings import survey
from mvqmc_explore.support.work import finish

pytestmark = pytest.mark.slow

HESTON = mv.Model(
    drift={"s": "r*s", "v": "kappa*(theta - max(v, 0))"},
    diffusion={
        "s": {"W": "sqrt(max(v, 0))*s"},
        "v": {"W": "xi*rho*sqrt(max(v, 0))", "B": "xi*sqrt(1 - rho^2)*sqrt(max(v, 0))"},
    },
    initial={"s": 100, "v": 0.010201},
    constants={"r": 0.0319, "kappa": 6.21, "theta": 0.019, "xi": 0.61, "rho": -0.7},
    observable="exp(-r*t)*max(s - 100, 0)",
)
INTEGRAL = mv.Model(drift={"x": "v", "v": 0}, diffusion={"v": 1}, initial={"x": 0, "v": 0})


def assert_covers(model, value, tol, known_to=0.0):
    result = mv.estimate(model, mv.Lattice(), tol)
    assert result.converged
    assert abs(result.value - value) <= result.error + known_to
    return result


@pytest.mark.parametrize(
    ("model", "value", "tol", "known_to"),
    [
        (mv.KineticLangevin(), 0.268296305440, 1e-4, 0),
        (mv.CuckerSmale(), 0.3378, 1e-3, 1e-4),
        (mv.FitzHughNagumo(), 1.33225, 2e-4, 5e-5),
    ],
    ids=["Langevin", "flock", "neurons"],
)
def test_presets_have_their_tabulated_values(model, value, tol, known_to):
    assert_covers(model, value, tol, known_to)


def test_heston_has_broadie_and_kayas_price_by_eulers_scheme():
    assert assert_covers(HESTON, 6.806113, 0.05).scheme == "euler"


def test_a_further_component_prices_a_geometric_asian_call():
    asian = mv.Model(
        drift={"s": "0.05*s", "a": "log(s)"},
        diffusion={"s": "0.2*s"},
        initial={"s": 100, "a": 0},
        observable="max(exp(a) - 100, 0)",
    )
    mean, deviation = np.log(100) + 0.03 / 2, 0.2 / np.sqrt(3)
    price = stats.lognorm(deviation, scale=np.exp(mean)).expect(lambda s: s - 100, lb=100)
    assert_covers(asian, price, 5e-3)


def test_a_plane_flock_that_heeds_all_alike_is_two_ornstein_uhlenbeck_processes():
    variance = np.exp(-12) + 0.01 / 4 * (1 - np.exp(-12))
    assert_covers(mv.PlaneFlock(beta=0), 1.25 + 2 * variance, 3e-3)


def test_vortices_keep_their_angular_impulse_but_for_the_viscosity():
    assert_covers(mv.Vortices(observable="x^2 + y^2", sigma=0.2), 1.16 + 2 * 0.04 * 3, 1e-2)


def test_two_vortices_circle_each_other_at_the_rate_of_their_kernel():
    pair = mv.Vortices(initial={"x": "sign(u - 0.5)", "y": 0}, sigma=0)
    u = np.full((2, 2 + 2 * 64), 0.3)
    u[0, 0] = 0.7
    x, y = mv.simulate(pair, u, scheme="second-order")[-1, 0]
    assert x + 1j * y == pytest.approx(np.exp(3j / 4.25), abs=1e-8)


def test_the_two_stream_instability_grows_as_its_dispersion_relation_says():
    def dielectric(rate):
        return 1 - (1 / ((1j * rate - 0.6) ** 2 - 0.1**2)).real

    plasma = mv.TwoStream(a=1e-5, horizon=20)
    # A quiet start: a grid in position and velocity.
    u = np.full((64 * 64, 2 + 64), 0.5)
    u[:, :2] = (np.indices((64, 64)).reshape(2, -1).T + 0.5) / 64
    x = mv.simulate(plasma, u, scheme="second-order")[..., 0]
    field, times = np.abs(np.exp(1j * x).mean(axis=1)), np.linspace(0, 20, 65)
    rate = np.polyfit(times[44:], np.log(field[44:]), 1)[0]
    assert rate == pytest.approx(optimize.brentq(dielectric, 0.01, 0.5), rel=0.02)


def test_dysons_particles_have_the_semicircles_second_moment():
    dyson = mv.Model(drift="E_others[1/(x - y)] - x/2", diffusion=0, initial="u", observable="x^2")
    u = np.c_[(np.arange(16) + 0.5) / 16, np.full((16, 1024), 0.5)]
    x = mv.simulate(dyson, u, scheme="second-order")
    # The pairs' terms add up to 1 for any number of particles.
    flow = integrate.solve_ivp(
        lambda t, m: 1 - m, (0, 1), [np.mean(x[0] ** 2)], rtol=1e-10, atol=1e-12
    )
    assert np.mean(x[-1] ** 2) == pytest.approx(flow.y[0, -1], abs=1e-6)


def test_the_survey_sees_what_lies_in_any_component():
    assert survey(INTEGRAL.equation()).highest_order == np.inf
    assert survey(HESTON.equation()).highest_order == 0.5
    assert survey(INTEGRAL.replace(observable="x + 1/v").equation()).without_mean
    rare = mv.estimate(INTEGRAL.replace(observable="x + v > 5"), mv.Lattice(), 1e-4)
    assert abs(rare.value - stats.norm.sf(5 / np.sqrt(7 / 3))) <= rare.error


def test_a_tuned_lattice_keeps_the_value_with_less_variance():
    model, sizes = mv.KineticLangevin(), {"particles": 4096, "steps": 4}
    plain, tuned = (
        mv.single_level(model, lattice, replicates=32, **sizes)
        for lattice in (mv.Lattice(), mv.tune(model, **sizes))
    )
    assert tuned.std_error**2 < plain.std_error**2 / 2
    assert abs(tuned.value - plain.value) < 4 * plain.std_error


@pytest.mark.parametrize(
    ("kind", "slope"), [("variance", -1), ("strong", -0.5), ("strong-time", -1)]
)
def test_independent_points_have_the_classical_rates(kind, slope):
    sizes = [16, 32, 64, 128, 256]
    study = mv.convergence(mv.FitzHughNagumo(), mv.IID(), kind, sizes=sizes, replicates=128)
    assert study.slope == pytest.approx(slope, abs=0.2)


def test_a_fine_run_says_what_it_is():
    found = finish(fine_run_work(mv.FitzHughNagumo(), seconds=0.3))
    assert (found.method, found.converged) == (FINE_RUN, False)
    assert abs(found.value - 1.33225) < found.error + 5e-5 < 1e-3
    with pytest.raises(mv.NoReference, match="Not even a fine particle run"):
        finish(fine_run_work(INTEGRAL.replace(observable="1/v^2"), seconds=0.3))
