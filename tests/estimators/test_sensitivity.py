import json
import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mvqmc_explore as mv
from mvqmc_explore.support.work import in_slices, results

E = math.e
SMALL = {"particles": 64, "steps": 8, "replicates": 4}


def model(c, drift="0", diffusion="0", initial="normal(0, 1)", **more):
    return mv.Model(drift=drift, diffusion=diffusion, initial=initial, constants={"c": c}, **more)


def holds(result, truth):
    """Twice the bound, so that no test depends on its seed."""
    return bool((np.abs(result.value - truth) <= 2 * result.error).all())


@pytest.fixture(scope="module")
def curves():
    linear = mv.Model(
        drift="b*E[y] - x",
        diffusion="s",
        initial="normal(m, 0.5)",
        constants={"b": 0.5, "s": 0.8, "m": 1},
    )
    wanted = {"mean": "x", "var": "E[(y - E[y])^2]"}
    return mv.sensitivity(linear, ["b", "s", "m"], wanted, [0, 0.3, 1], tol=2e-3)


def test_every_constant_observable_and_time_meets_its_closed_form(curves):
    t = np.array([0, 0.3, 1])
    mean, zero = np.exp(-t / 2), 0 * t
    truth = [[t * mean, zero], [zero, -0.8 * np.expm1(-2 * t)], [mean, zero]]
    assert curves.converged
    assert curves.error.max() <= 2e-3
    assert holds(curves, truth)
    assert (curves.error >= curves.increment_bias).all()
    assert curves.samples.mean(axis=0) == pytest.approx(curves.value)
    row = curves.table().set_index(["constant", "observable", "t"]).loc["s", "var", 0.3]
    assert row.to_dict() == {name: getattr(curves, name)[1, 1, 1] for name in row.index}
    assert list(row.index) == ["value", "std_error", "error"]


def test_a_result_is_shown_plotted_saved_and_loaded(curves, tmp_path):
    assert "6 derivatives at 3 times" in repr(curves)
    assert "∂(var)/∂s" in curves._repr_html_()
    panels = list(mv.plot(curves))
    assert panels[4].opts.get().kwargs["title"] == "∂/∂m of the mean of x"
    assert panels[4].get(1).dimension_values(1) == pytest.approx(curves.value[2, 0])

    curves.save(path := tmp_path / "d.json")
    again = mv.load(path)
    assert type(again) is mv.SensitivityResult
    assert repr(again) == repr(curves) == repr(pickle.loads(pickle.dumps(curves)))
    pd.testing.assert_frame_equal(again.table(), curves.table())
    data = json.loads(path.read_text())
    data["result"]["constants"].reverse()
    path.write_text(json.dumps(data))
    with pytest.raises(ValueError, match="damaged"):
        mv.load(path)
    with pytest.raises(TypeError, match="18 values"):
        float(curves)


def test_at_fixed_sizes_it_is_the_derivative_of_what_observe_gives():
    def curve(coupling):
        return mv.observe(mv.Kuramoto(K=coupling), times=[0.3, 1], seed=3, **SMALL).samples

    result = mv.sensitivity(mv.Kuramoto(K=1), "K", times=[0.3, 1], seed=3, **SMALL)
    assert result.error is None
    assert result.samples[:, 0] == pytest.approx((curve(1.001) - curve(0.999)) / 0.002, abs=1e-7)
    with ThreadPoolExecutor(2) as pool:
        again = mv.sensitivity(
            mv.Kuramoto(K=1), "K", None, [0.3, 1], seed=3, executor=pool, **SMALL
        )
    assert (again.samples == result.samples).all()


CASES = {
    "zero": (model(0, "-(1 + c)*x", initial="1"), -1 / E, 1e-4),
    "tiny": (model(1e-30, "-(1 + c)*x", initial="1"), -1 / E, 1e-4),
    "tiny in its own units": (model(1e-20, "tanh(c*1e20)"), 1e20 / math.cosh(1) ** 2, 1e14),
    "huge": (model(1e12, "-c*1e-12*x", initial="1"), -1e-12 / E, 1e-16),
    "huge beside its effect": (model(1e9, initial="c", observable="sin(x - 1e9)"), 1, 1e-4),
    "a large output": (model(1, "-c*x", initial="1", observable="x + 1e7"), -1 / E, 1e-4),
    "flat": (model(0, "c^3", initial="0"), 0, 1e-8),
    "a law": (model(2, initial="gamma(c, 1)"), 1, 1e-3),
    "a coefficient": (model(2, "nu", initial="0", random={"nu": "uniform(0, c)"}), 0.5, 1e-4),
    "a kink": (model(0.5, observable="max(x - c, 0)"), -norm.sf(0.5), 1e-4),
    "a rare kink": (model(4, observable="x + max(x - c, 0)"), -norm.sf(4), 1e-5),
    "an edge": (mv.SystemicRisk(a=0, observable="x^2"), -1.18, 1e-3),
    "an upper edge": (model(1, "c + (1 - c)^1.5", initial="0"), 1, 1e-3),
    "a root at its edge": (model(0, diffusion="sqrt(2*c)", observable="x^2"), 2, 2e-2),
    "a switch": (model(0.3, "(t < c) - x", initial="0"), math.exp(-0.7), 1e-4),
    "a switch of the noise": (model(0.3, "-x", "t > c", observable="x^2"), -math.exp(-1.4), 2e-3),
    "many switches": (model(10, "sin(c*t) > 0", initial="0"), -2 * math.pi / 100, 1e-6),
    "a jump in the drift": (model(0, "sign(x)", initial="normal(c, 1)"), 1 + 2 * norm.pdf(0), 5e-3),
    "a steep observable": (model(0.5, observable="tanh(1e6*(x - c))"), -2 * norm.pdf(0.5), 1e-2),
    "two wells": (model(0, "15*(x - x^3)", initial="normal(c, 1)"), 2 * norm.pdf(0), 1e-2),
    "a wave of jumps": (
        model(64, "sign(sin(2*pi*(nu + c)))", random={"nu": "0.3*u + 0.3"}),
        -20 / 3,
        0.1,
    ),
    "a jump in a law": (model(0.3, "-x", initial="u < c"), 1 / E, 1e-3),
}


@pytest.mark.parametrize(("given", "truth", "tol"), CASES.values(), ids=CASES)
def test_awkward_constants_meet_their_closed_forms(given, truth, tol):
    result = mv.sensitivity(given, next(iter(given.constants)), tol=tol)
    assert result.converged
    assert abs(float(result) - truth) <= 2 * result.error.item() <= 2 * tol


def test_an_edge_is_never_passed_and_a_jump_out_of_reach_costs_nothing():
    assert mv.sensitivity(mv.SystemicRisk(a=0), "a", "x^2", **SMALL).increments[0][0] == "+"
    for wanted in ("c*(x < 0.3)", "(x > c)*(x - c)"):
        assert mv.sensitivity(model(0.5, "sign(x)"), "c", wanted, **SMALL).increment_bias < 1e-6


def test_a_switch_is_followed_at_fixed_sizes_and_refused_on_a_wanted_time():
    pulse = model(0.3, "(t < c) - x", initial="0")
    result = mv.sensitivity(pulse, "c", times=[0.2, 1], scheme="second-order", **SMALL)
    assert result.value.ravel() == pytest.approx([0, math.exp(-0.7)], abs=1e-5)
    with pytest.raises(ValueError, match="moves a switch in t that lies on one of the times"):
        mv.sensitivity(pulse, "c", times=[0.3, 1])


@pytest.mark.parametrize("drift", ["abs(c)", "abs(c) + 10*c", "floor(c)", "sqrt(c)"])
def test_a_derivative_that_does_not_exist_is_not_believed(drift):
    with pytest.warns(RuntimeWarning, match="no derivative"):
        result = mv.sensitivity(model(0, drift), "c")
    assert not result.converged
    assert not result.is_trusted
    with pytest.warns(UserWarning, match="increment"):
        mv.sensitivity(model(0, drift), "c", **SMALL)


def test_a_tolerance_out_of_reach_gives_an_honest_bound_and_the_cause():
    with pytest.warns(RuntimeWarning, match="64-bit"):
        result = mv.sensitivity(model(1, "-c*x", initial="1"), "c", tol=1e-13)
    assert holds(result, -1 / E)
    assert result.error < 1e-8
    jumping = model(0, "sign(x)", initial="normal(c, 1)")
    with pytest.warns(RuntimeWarning, match="across a jump"):
        result = mv.sensitivity(jumping, "c", tol=1e-7, max_seconds=0.2)
    assert holds(result, 1 + 2 * norm.pdf(0))
    with pytest.warns(RuntimeWarning, match="timeout"):
        assert not mv.sensitivity(jumping, "c", tol=1e-7, timeout=0.2).converged


def test_provisional_results_lead_to_the_last():
    work = in_slices(mv.sensitivity)(model(0, "sign(x)", initial="normal(c, 1)"), "c", tol=5e-3)
    *earlier, last = results(work)
    shares = [each.progress for each in earlier]
    assert shares == sorted(shares)
    assert 0 < shares[-1] < last.progress == 1
    assert not any(each.converged for each in earlier)


@pytest.mark.parametrize(
    ("constants", "settings", "message"),
    [
        ("sigam", {}, "Did you mean 'sigma'"),
        (["K", "nu"], {}, "'nu' is not a constant of the model. The model has K, sigma"),
        ([], {}, "empty"),
        (None, {}, "a name or a list"),
        ([1], {}, "1 is not a constant"),
        ("K", {"tol": 0}, "tol"),
        ("K", {"tol": 0.1, "steps": 4}, "either tol or steps"),
        ("K", {"replicates": 1}, "replicates"),
        ("K", {"timeout": -1}, "timeout"),
        ("K", {"times": [2]}, "horizon"),
    ],
)
def test_bad_arguments_are_refused_before_any_work(constants, settings, message):
    with pytest.raises(ValueError, match=message):
        in_slices(mv.sensitivity)(mv.Kuramoto(), constants, **settings)


def default_chance(a=1.0, level=-0.7):
    return norm.cdf(level / math.sqrt(0.09 * math.exp(-2 * a) - math.expm1(-2 * a) / (2 * a)))


def test_a_probability_has_derivatives_in_its_threshold_and_in_the_drift():
    truth = [
        (default_chance(level=-0.7 + 1e-5) - default_chance(level=-0.7 - 1e-5)) / 2e-5,
        (default_chance(a=1 + 1e-5) - default_chance(a=1 - 1e-5)) / 2e-5,
    ]
    result = mv.sensitivity(mv.SystemicRisk(), ["D", "a"], tol=1e-5, max_seconds=1)
    assert result.converged
    assert holds(result, np.reshape(truth, (2, 1, 1)))
    sizes = {"particles": 256, "steps": 32, "replicates": 8, "scheme": "second-order"}
    fixed = mv.sensitivity(mv.SystemicRisk(), ["D", "a"], **sizes)
    assert fixed.value.ravel() == pytest.approx(truth, abs=1e-4)
    assert mv.sensitivity(mv.SystemicRisk(D=0), "D", **sizes).std_error < 10 * fixed.std_error.max()


def test_a_jump_that_the_smoothing_leaves_in_place_is_not_taken_for_flat():
    """Whichever direction is integrated out, one of the rare events hardly feels it."""
    pair = model(0.9, {"x": "0", "v": "0"}, {"x": 1, "v": 1}, {"x": 0, "v": 0})
    result = mv.sensitivity(pair, "c", ["x < c", "v < 4*c"], tol=5e-3)
    assert holds(result, np.reshape([norm.pdf(0.9), 4 * norm.pdf(3.6)], (1, 2, 1)))
