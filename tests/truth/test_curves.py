"""True curves by each method, against closed forms and SciPy."""

import pickle
import warnings

import numpy as np
import pytest
from scipy import integrate, linalg, stats

import mvqmc_explore as mv
from mvqmc_explore.truth.grid.fokker_planck import FokkerPlanck

T = np.array([0, 0.013, 0.3, 1 / np.sqrt(2), 1])
VARIANCE = "E[(y - E[y])^2]"


def check(model, exact, method, times=T):
    """`exact` maps each formula to its true values."""
    curves = mv.reference(model, observables=list(exact), times=times)
    assert (curves.method, curves.converged) == (method, True)
    truth = np.array([np.broadcast_to(row, len(times)) for row in exact.values()])
    assert np.all(np.abs(curves.value - truth) <= curves.error + 1e-13)
    assert np.all(curves.error <= 1e-8 * np.maximum(np.abs(truth), 2))


def test_a_normal_law_in_closed_form():
    mean, variance = np.exp(-T), 0.25 * np.exp(-4 * T) + (1 - np.exp(-4 * T)) / 4 * 0.49
    model = mv.Model(drift="E[y] - 2x", diffusion="0.7", initial="normal(1, 0.5)")
    below = stats.norm.cdf(0.4, mean, np.sqrt(variance))
    check(model, {"x": mean, VARIANCE: variance, "x < 0.4": below, "t*x": T * mean}, "closed form")


def test_a_mixture_in_closed_form():
    model = mv.Model(drift="0", diffusion="1", initial="uniform(0, 1)")
    check(model, {"cos(x)": np.sin(1) * np.exp(-T / 2), VARIANCE: 1 / 12 + T}, "closed form")


def test_characteristics_with_a_random_coefficient_that_only_an_observable_uses():
    model = mv.Model(drift="-x^2", diffusion="0", initial="u", random={"w": "uniform(1, 2)"})
    mean = np.array([integrate.quad(lambda u, t=t: u / (1 + u * t), 0, 1)[0] for t in T])
    check(model, {"x": mean, "w*x": 1.5 * mean, "x < 0.25": 1 / (4 - T)}, "characteristics")


def test_the_fokker_planck_equation_is_solved_once_for_each_resolution(monkeypatch):
    # sinh(W) is normal after a change of variables, and starts at a point.
    model = mv.Model(drift="x/2", diffusion="sqrt(1 + x^2)", initial="0")
    levels, solve = [], FokkerPlanck.solve

    def counted(self, resolution, budget):
        levels.append(resolution.level)
        return solve(self, resolution, budget)

    monkeypatch.setattr(FokkerPlanck, "solve", counted)
    exact = {"cos(asinh(x))": np.exp(-T / 2), "sqrt(E[asinh(y)^2] - E[asinh(y)]^2)": np.sqrt(T)}
    check(model, exact, "Fokker–Planck equation")
    assert levels == list(range(len(levels)))


def test_times_may_lie_very_close_together():
    model = mv.Model(drift="x/2", diffusion="sqrt(1 + x^2)", initial="0")
    times = np.array([1e-12, 0.5, 0.5 + 1e-13, 1])
    check(model, {"cos(asinh(x))": np.exp(-times / 2)}, "Fokker–Planck equation", times)


def test_a_grid_that_travels_with_the_law():
    model = mv.Model(drift="20*cos(t)", diffusion="0.05", initial="normal(0, 0.1)")
    mean, variance = 20 * np.sin(T), 0.01 + 0.0025 * T
    exact = {"x": mean, "abs(x - E[y])": np.sqrt(2 * variance / np.pi)}
    check(model, exact, "Fokker–Planck equation")


def test_mass_that_a_wall_absorbs():
    model = mv.Model(drift="0", diffusion="x > 0", initial="1")
    times = np.array([0.4, 0.7, 1])
    with warnings.catch_warnings(action="ignore"):
        curves = mv.reference(model, observables="x <= 0", times=times)
    missed = np.abs(curves.value - 2 * stats.norm.cdf(-1 / np.sqrt(times)))
    assert np.all(missed < curves.error)
    assert curves.error.max() < 1e-6


def test_moments_of_a_system_that_starts_at_a_point():
    model = mv.Model(
        drift={"x": "v", "v": "-x - v"}, diffusion={"v": 1}, initial={"x": 0.3, "v": 0}
    )
    flow = np.array([[0, 1], [-1, -1]])
    mean = np.array([0.3 * linalg.expm(flow * t)[0, 0] for t in T])
    variance = np.array(
        [integrate.quad(lambda s: linalg.expm(flow * s)[0, 1] ** 2, 0, t)[0] for t in T]
    )
    above = np.r_[0, stats.norm.sf(0.3, mean[1:], np.sqrt(variance[1:]))]
    exact = {
        "x": mean,
        "E[(x' - E[x'])^2]": variance,
        "cos(x)": np.cos(mean) / np.exp(variance / 2),
    }
    check(model, exact, "moment equations")
    found = mv.reference(model, observables="x > 0.3", times=T)
    assert found.value[0] == pytest.approx(above, abs=1e-8)


def test_moment_equations_see_a_short_pulse():
    model = mv.Model(
        drift={"x": "0.3 < t < 0.302", "v": "x"}, initial={"x": 0, "v": 0}, observable="x"
    )
    check(
        model, {"x": 0.002 * (T > 0.31), "v": 0.002 * np.maximum(T - 0.301, 0)}, "moment equations"
    )


def test_a_linear_model_with_a_long_horizon():
    model = mv.Model(drift="sin(2*pi*t) - x", diffusion="1", initial="0", horizon=150.25)
    mean = 1 / (1 + 4 * np.pi**2)
    found = mv.reference(model.replace(observable="cos(x)"))
    assert abs(found.value - np.cos(mean) * np.exp(-1 / 4)) < found.error < 1e-8


def test_the_start_alone_tells_a_point_from_its_neighbours():
    model = mv.Model(drift="sin(x)", initial="0.3")
    exact = {"x > 0.3": 0, "x >= 0.3": 1, "sqrt(E[y^2] - E[y]^2)": 0}
    check(model, exact, "characteristics", [0])


def test_curves_are_tabled_shown_and_pickled():
    model = mv.Kuramoto()
    curves = mv.reference(model, observables={"<g>": model.observable, "mean": "x"}, times=17)
    table = pickle.loads(pickle.dumps(curves)).table()
    assert list(table) == ["observable", "t", "value", "error"]
    assert table.iloc[16].tolist()[:3] == ["<g>", 1, pytest.approx(0.640156550016, abs=1e-8)]
    assert table["value"][17:].tolist() == pytest.approx(curves.times / 2, abs=1e-8)
    assert "0.640156" in repr(curves)
    assert "&lt;g&gt;" in curves._repr_html_()
    assert mv.reference(model, times=[0.5]).observables == (model.observable,)


def test_an_entry_that_misses_the_accuracy_is_named():
    with pytest.warns(RuntimeWarning, match=r"reference of x\^2 at t = 1 is only accurate"):
        curves = mv.reference(mv.Burgers(sigma=0), times=2)
    assert curves.error[0, 0] < 1e-8 < curves.error[0, 1]


@pytest.mark.parametrize(
    ("settings", "reason"),
    [
        ({"observables": ["x", "1/x"], "times": 3}, "1/x at t = 0. The observable is undefined"),
        ({"observables": ["x", "exp(x^2)"], "times": [0.1, 1]}, "at t = 1. The observable has no"),
        ({"times": [2]}, "between 0 and the horizon"),
        ({"observables": "q"}, "Unknown name 'q'"),
    ],
)
def test_a_refusal_names_the_entry(settings, reason):
    with pytest.raises(ValueError, match=reason):
        mv.reference(mv.Model(drift="0", initial="0"), **settings)
