"""Tables: their values, their ends, their kinks, and their way through files."""

import math
import pickle

import numpy as np
import pandas as pd
import pytest
from scipy import integrate, interpolate, stats

import mvqmc_explore as mv
from mvqmc_explore.dashboard import State
from mvqmc_explore.dashboard.sharing import link
from mvqmc_explore.estimators.tolerance.survey.findings import survey
from mvqmc_explore.estimators.tolerance.time_dependence import time_dependence
from mvqmc_explore.solver.compiled import programs_of
from mvqmc_explore.solver.smoothness import likely_nodes

RNG = np.random.default_rng(0)
KNOTS = {
    "even": np.linspace(-3, 3, 61),
    "random": np.sort(RNG.uniform(-3, 3, 300)),
    "crowded": np.r_[-3, np.geomspace(1e-9, 3, 200)],
    "two": np.array([-1.0, 2.0]),
}


def pull(reach, **options):
    """The drift −x, as far as the table goes."""
    return mv.Table([-reach, reach], [reach, -reach], **options)


def model_with(table, drift="V(x)", observable="x^2", **settings):
    return mv.Model(drift=drift, observable=observable, define={"V": table}, **settings)


def small_run(model, **options):
    return mv.single_level(model, mv.Lattice(), 256, 8, 4, **options)


def bump(d):
    return d * np.exp(-(d**2))


@pytest.mark.parametrize("kind", ["linear", "cubic", "step"])
@pytest.mark.parametrize("knots", KNOTS)
def test_compiled_values_are_scipys(kind, knots):
    x = KNOTS[knots]
    y = np.cos(3 * x) + (kind != "cubic") * np.random.default_rng(1).normal(size=len(x))
    true = interpolate.CubicSpline(x, y)
    if kind != "cubic":
        true = interpolate.interp1d(x, y, {"step": "previous"}.get(kind, kind))
    table = mv.Table(x, y, kind, outside="hold")
    at = np.r_[x, np.nextafter(x, -9), (x[1:] + x[:-1]) / 2, np.linspace(-4, 4, 999), 1e300]
    # A stepwise law starts a particle at each place exactly, and one unit step adds the table.
    starts = mv.Table(np.linspace(0, 1, len(at) + 1), at, "step")
    model = mv.Model(
        drift={"x": "0", "v": "V(x)"}, initial={"x": "Q(u)", "v": 0},
        define={"V": table, "Q": starts},
    )  # fmt: skip
    u = np.repeat((np.arange(len(at))[:, None] + 0.5) / len(at), 3, axis=1)
    expected = true(np.clip(at, x[0], x[-1]))
    np.testing.assert_allclose(mv.simulate(model, u)[-1, :, 1], expected, atol=1e-11)
    np.testing.assert_allclose(table(at), expected, atol=1e-11)


def test_points_may_come_in_any_order_and_container():
    table = mv.Table(pd.Series([2, 0, 1, 1], index=list("abcd")), np.array([[4], [0], [1], [1]]))
    assert table == mv.Table([0, 1, 2], [0, 1, 4]) != mv.Table([0, 1, 2], [0, 1, 4], "step")
    assert pickle.loads(pickle.dumps(table)) == table


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([0, 1, 2], [1, np.nan, 2]), "y is empty in row 2"),
        (([0, 1, np.inf], [1, 2, 3]), "x is infinite in row 3"),
        (([0, 1, 2], [1, "n/a", 2]), "'n/a' in row 2"),
        (([0, 1], np.ma.array([1, 2], mask=[0, 1])), "empty in row 2"),
        (([1, 0, 1], [1, 2, 3]), "two values at x = 1, in rows 1 and 3"),
        (([0, 1, 2], [1, 2]), "as many x as y"),
        (([1, 1], [2, 2]), "at least two"),
        (([], []), "at least two"),
        ((np.ones((3, 2)), [1, 2, 3]), "one column"),
        ((pd.date_range("2020", periods=2), [1, 2]), "dates"),
        (([0, 1], np.sin), r"Table\.of"),
        (([0, 1], [0, 1], "cubik"), "Did you mean 'cubic'"),
        ((range(10**9), range(10**9)), "the limit is 1,048,577"),
    ],
)
def test_bad_data_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        mv.Table(*arguments)


@pytest.mark.parametrize(
    "function",
    [bump, math.erf, lambda x: abs(x - 0.3), lambda x: x if x > 1 else 1.0, lambda x: 2,
     lambda x: np.cos(256 * np.pi * x), lambda x: 1 / (1 + 1e4 * x**2)],
)  # fmt: skip
def test_a_sampled_function_is_right_to_ten_digits(function):
    at = np.r_[np.random.default_rng(0).uniform(-2, 2, 3000), 0.3, 1, 0]
    true = np.array([function(each) for each in at])
    assert np.abs(mv.Table.of(function, -2, 2)(at) - true).max() < 2e-10 * np.abs(true).max()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((lambda x: x > 0.3, 0, 1), "jumps or is infinitely steep near 0.3"),
        ((np.log, 0, 1), "is -inf at 0"),
        ((math.sqrt, -1, 1), "fails at -1"),
        ((lambda x: [x, x], 0, 1), "one real number"),
        ((np.sin, 1, 1), "low < high"),
    ],
)
def test_a_function_that_cannot_be_sampled_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        mv.Table.of(*arguments)


def test_new_values_need_no_other_program():
    def sources(table):
        model = model_with(table, "V(t) + 2*V(x) + E[V(y - x)]")
        return [(p.source, [k.source for k in p.kernels]) for p in programs_of(model.equation())]

    noisy = mv.Table(KNOTS["random"], np.random.default_rng(0).normal(size=300))
    assert sources(pull(2)) == sources(noisy) == sources(mv.Table.of(bump, -9, 9))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({}, r"drift .* at t = 0: the table V has no value at -?2\.\d+: it runs from -2 to 2"),
        ({"drift": "V(x) > 0"}, "the table V has no value at"),
        ({"drift": "V(4*t)"}, r"t = 0.625: V\(4\*t\) is needed, but .* no value at 2.5"),
        ({"drift": "V(3)"}, "no value at 3"),
        ({"drift": "0", "observable": "V(x)"}, "observable .* the table V"),
        ({"drift": "0", "initial": "V(3*u)"}, "initial law .* the table V"),
    ],
)
def test_a_run_stops_where_a_table_ends(settings, message):
    with pytest.raises(ValueError, match=message):
        small_run(model_with(pull(2), **settings))


@pytest.mark.parametrize("call", [mv.estimate, mv.reference, mv.true_law])
def test_no_call_hides_an_excursion(call):
    with pytest.raises(ValueError, match="the table V has no value"):
        call(model_with(pull(2.5)))


def test_the_ends_may_be_held_or_masked():
    held = small_run(model_with(pull(1, outside="hold")))
    assert held.value == pytest.approx(small_run(model_with(pull(1), "-max(-1, min(x, 1))")).value)
    masked = small_run(model_with(pull(1), "(abs(x) < 1)*V(x)"))
    assert masked.value == pytest.approx(small_run(model_with(pull(1), "-(abs(x) < 1)*x")).value)


def test_checks_that_look_further_than_the_particles_do_not_stop_a_run():
    # The tail samples reach 8 deviations, and the stability check 5 in two coordinates at once.
    model, variance = model_with(pull(5.5)), 0.5 + 0.5 * np.exp(-2)
    found = mv.estimate(model, tol=2e-4)
    assert found.converged
    assert abs(found.value - variance) <= found.error
    assert mv.reference(model).value == pytest.approx(variance, abs=1e-7)
    law = mv.law(model, tol=1e-3)
    assert law.is_smoothed
    assert law.cdf(1.0) == pytest.approx(stats.norm.cdf(1, 0, variance**0.5), abs=1e-3)


@pytest.mark.parametrize(("kind", "switches"), [("linear", [0.3, 0.7]), ("step", [0.3, 0.5, 0.7])])
def test_a_forcing_gets_a_node_wherever_it_bends_or_jumps(kind, switches):
    forcing = mv.Table([-1, 0.3, 0.5, 0.7, 2], [0, 1, 5, 9, 9], kind)
    model = model_with(forcing, "V(t) - x", "x", initial=0)
    np.testing.assert_allclose(time_dependence(model.equation()).switches, switches)
    true = integrate.quad(lambda t: np.exp(t - 1) * forcing(t), 0, 1, points=switches)[0]
    found = mv.estimate(model, tol=1e-5)
    assert found.converged
    assert abs(found.value - true) <= found.error
    assert mv.reference(model).value == pytest.approx(true, abs=1e-8)


def test_the_survey_knows_the_largest_jump_of_an_observable():
    steps = mv.Table([-1, 0, 3, 4], [0, 1, 41, 41], "step", outside="hold")
    assert survey(model_with(steps, "-x", "2*V(x)").equation()).jump == 80


def test_a_smooth_tabulated_kernel_is_interpolated_and_a_rough_one_is_summed_exactly():
    def value(kernel, **options):
        model = mv.Model(drift="E[k(y - x)]", observable="x^2", define={"k(d)": kernel})
        run = mv.single_level(model, mv.Lattice(), 2048, 2, 2, **options)
        return run.value, likely_nodes(model.equation())

    table, x = mv.Table.of(bump, -16, 16), np.linspace(-16, 16, 65)
    quick, nodes = value(table)
    assert nodes <= 128
    assert quick == pytest.approx(value("d*exp(-d^2)")[0], abs=1e-9)
    assert quick != value(table, exact_sum=True)[0]
    assert value(mv.Table(x, bump(x))) == value(mv.Table(x, bump(x)), exact_sum=True)


def test_a_kernel_need_not_reach_particles_without_weight():
    def paths(reach, **options):
        model = model_with(mv.Table.of(bump, -reach, reach), "E[V(y - x)]", initial="40*u - 20")
        return mv.simulate(model, u, weights=stats.norm.pdf(40 * u[:, 0] - 20), **options)[-1]

    u = mv.Lattice().points(4096, 2)
    quick, exact = paths(14), paths(14, exact_sum=True)
    assert 0 < np.abs(quick - exact).max() < 1e-9
    with pytest.raises(ValueError, match="the table V has no value"):
        paths(6)


@pytest.mark.parametrize("points", [11, 300_000])
def test_tables_survive_study_files_and_saved_results(points, tmp_path):
    x = np.linspace(-9, 9, points)
    model = model_with(mv.Table(x, -np.tanh(x)), "a*V(x)", constants={"a": 1})
    study = mv.Study(model, {"a": [1, 2]}, particles=64, steps=4, replicates=2)
    assert study.to_dict()["version"] == 2
    assert mv.Study.from_toml(study.to_toml()).model.equation() == model.equation()
    small_run(model).save(tmp_path / "result.json")
    assert mv.load(tmp_path / "result.json").model.equation() == model.equation()


def test_a_damaged_column_is_refused():
    data = mv.Table(np.arange(5000), np.arange(5000)).to_dict()
    for damaged in (data["y"][:-8], data["y"][:999] + "/" + data["y"][1000:]):
        with pytest.raises(ValueError, match=r"y is (damaged|cut short)"):
            mv.Table.from_dict(data | {"y": damaged})


def test_a_link_holds_a_table_or_says_that_it_cannot():
    model = model_with(mv.Table.of(bump, -9, 9))
    address = link.encode(State(model=model))
    settings, problems = link.decode(address)
    assert "v=2" in address
    assert (settings["model"].equation(), problems) == (model.equation(), [])
    huge = model_with(mv.Table(np.arange(10**5), np.arange(10**5)))
    settings, (problem,) = link.decode(link.encode(State(model=huge)))
    assert "model" not in settings
    assert "too much data" in problem
