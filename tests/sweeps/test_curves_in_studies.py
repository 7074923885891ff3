"""Studies with observables and times: their tables, their files and their plots."""

import io
import json
import warnings
from concurrent.futures import ThreadPoolExecutor

import holoviews as hv
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats

import mvqmc_explore as mv

# X starts at 1, so its mean is exp(−a t) and its variance (1 − exp(−2 a t))/(2a).
MODEL = mv.Model(drift="-a*x", diffusion="1", initial="1", constants={"a": 1})
WANTED = {"var": "(x - E[y])^2", "=mean": "x"}
SMALL = {"particles": 16, "steps": 4, "replicates": 4}


def study_of(grid=None, **settings):
    settings = SMALL | {"observables": WANTED, "times": [0, 0.3, 1]} | settings
    return mv.Study(MODEL, grid or {"a": [2, 1, -1e200]}, **settings)


def panels(plot):
    return plot.traverse(specs=[hv.Overlay])


def title(panel):
    return panel.opts.get(backend="bokeh").kwargs["title"]


def curves(panel):
    return {each.label: each for each in panel if type(each) is hv.Curve and each.label}


def assert_same(table, expected):
    pd.testing.assert_frame_equal(table, expected, check_exact=True)


def test_a_sweep_to_a_tolerance_covers_the_closed_forms():
    table = mv.sweep(MODEL, {"a": [0.5, 2]}, observables=WANTED, times=[0, 0.3, 1], tol=3e-3)
    columns = ["a", "observable", "t", "value", "std_error", "error", "converged", "reason"]
    assert list(table.columns) == columns
    assert table.observable.tolist() == 2 * (3 * ["var"] + 3 * ["=mean"])
    decay = np.exp(-table.a * table.t)
    truth = np.where(table.observable == "var", (1 - decay**2) / (2 * table.a), decay)
    assert table.converged.all()
    assert (table.error <= 3e-3).all()
    assert_allclose(table.value, truth, atol=3e-3)


def test_each_case_is_a_run_of_observe_and_a_blow_up_keeps_its_rows():
    table = study_of().run(workers=1)
    own = mv.observe(MODEL, WANTED, [0, 0.3, 1], mv.Lattice(), **SMALL, scheme="euler").table()
    assert_same(table[table.a == 1][own.columns].reset_index(drop=True), own)
    failed = table[table.a < 0]
    assert failed.t.tolist() == [0, 0.3, 1] * 2
    assert failed.value.isna().all()
    assert (failed.reason != "").all()
    with ThreadPoolExecutor(2) as executor:
        assert_same(study_of().run(executor=executor), table)


def test_results_resume_reopen_and_export(tmp_path):
    path, study = tmp_path / "a.jsonl", study_of(times=4)
    table = study.run(path, workers=1)
    header, first, second, _ = map(json.loads, path.read_text().splitlines())
    assert header["version"] == header["study"]["version"] == 2
    second["value"].pop()
    path.write_text("".join(f"{json.dumps(r, sort_keys=True)}\n" for r in (header, first, second)))
    with pytest.warns(UserWarning, match="Line 3"):
        assert mv.load_results(path).table.value.notna().sum() == 8
    done = []
    assert_same(study.run(path, progress=lambda count, _: done.append(count)), table)
    assert done == [1, 2, 3]
    results = mv.load_results(path)
    assert_same(results.table, table)
    assert set(pd.read_csv(io.StringIO(results.to_csv())).observable) == {"var", "'=mean"}
    for other in (study_of(times=5), study_of(times=4, observables=dict(reversed(WANTED.items())))):
        with pytest.raises(ValueError, match="another study"):
            other.run(path)


def test_a_file_has_the_second_version_only_if_it_needs_it():
    assert mv.Study(MODEL, {"a": [1]}).to_toml().startswith("version = 1\n")
    for study in (study_of(), study_of(times=9, observables="x^2"), study_of(times=None)):
        assert (text := study.to_toml()).startswith("version = 2\n")
        assert mv.Study.from_toml(text).settings == study.settings
    typed = mv.Study.from_toml(
        'version = 1\n[model]\npreset = "kuramoto"\n[sweep]\nK = [1]\n[settings]\n'
        'observables = ["x", "x^2"]\ntimes = { from = 0, to = 0.5, count = 3 }'
    )
    assert (list(typed.observables), typed.settings.times) == (["x", "x^2"], (0, 0.25, 0.5))


def test_a_constant_may_be_called_times():
    model = mv.Model(drift="-times*x", constants={"times": 1})
    study = mv.Study(model, {"times": [1, 2]}, times=3, **SMALL)
    assert len(mv.Study.from_toml(study.to_toml()).run()) == 6


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"times": [2]}, "horizon 1"),
        ({"times": [0.7], "grid": {"horizon": [1, 0.5]}}, "horizon 0.5"),
        ({"times": []}, "empty"),
        ({"times": True}, "numbers"),
        ({"observables": {"a": "x +"}}, "'a'"),
        ({"levels": 2}, "leave out levels"),
        ({"gain": True}, "leave out gain"),
        ({"grid": {"times": [0, 1]}}, "settings observables and times"),
        ({"grid": {"a": range(1000)}, "times": 1001}, "1,000,000 rows"),
    ],
)
def test_a_mistake_is_refused_before_any_work(settings, words):
    with pytest.raises(ValueError, match=words):
        study_of(**settings)


def test_each_observable_gets_a_plot_with_a_curve_for_each_case(tmp_path):
    table = study_of({"a": [2, 1]}).run(tmp_path / "a.jsonl")
    for source in (table, mv.load_results(tmp_path / "a.jsonl")):
        variance, mean = panels(mv.plot(source))
        assert (title(variance), title(mean)) == ("var: mean of (x - E[y])^2", "=mean: mean of x")
        assert list(curves(mean)) == ["a = 1", "a = 2"]
        rows = table[(table.a == 2) & (table.observable == "=mean")]
        assert_array_equal(curves(mean)["a = 2"].array(), rows[["t", "value"]])
        band = [each for each in mean if type(each) is hv.Area][1]
        assert_allclose(band["value"], rows.value + stats.t.ppf(0.975, 3) * rows.std_error)
    at_one_time = mv.plot(table[(table.t == 0.3) & (table.observable == "var")])
    assert title(at_one_time).endswith("at t = 0.3")
    assert curves(at_one_time)["lattice"]["a"].tolist() == [1, 2]


def test_two_sweeps_share_their_plots_and_are_told_apart():
    tables = [study_of({"a": [1, 2]}, sampler=each).run() for each in (mv.IID(), mv.Sobol())]
    labels = ["i.i.d., a = 1", "i.i.d., a = 2", "Sobol', a = 1", "Sobol', a = 2"]
    assert [list(curves(each)) for each in panels(mv.plot(*tables))] == [labels] * 2


def test_each_horizon_has_times_of_its_own(tmp_path):
    table = study_of({"horizon": [1, 3]}, times=3, observables="x").run(tmp_path / "a.jsonl")
    assert table.t.tolist() == [0, 0.5, 1, 0, 1.5, 3]
    for source in (table, mv.load_results(tmp_path / "a.jsonl")):
        longer = curves(mv.plot(source))["horizon = 3"]
        assert_array_equal(longer.array(), np.c_[[0, 0.5, 1], table.value[3:]])
    ends = study_of({"horizon": [1, 3]}, times=None, observables="x").run(tmp_path / "b.jsonl")
    for source in (ends, mv.load_results(tmp_path / "b.jsonl")):
        assert curves(mv.plot(source))["lattice"]["horizon"].tolist() == [1, 3]


@pytest.mark.parametrize("order", [1, -1])
def test_the_name_with_many_values_goes_across(order):
    grid = [("a", [1, 2, 3]), ("sampler", ["iid", "lattice"]), ("horizon", np.arange(1, 33) / 32)]
    table = mv.sweep(MODEL.replace(observable="x^2"), dict(grid[::order]), **SMALL)
    assert [list(curves(each)) for each in panels(mv.plot(table))] == [["i.i.d.", "lattice"]] * 3
    rows = table[table.sampler == "lattice"]
    plot = mv.plot(rows)
    assert title(plot) == "Mean of x^2 at the horizon"
    assert_array_equal(curves(plot)["a = 3"].array(), rows[rows.a == 3][["horizon", "value"]])


@pytest.mark.parametrize("settings", [{}, {"levels": 1}, {"times": [1]}], ids=str)
def test_unstable_steps_are_named_and_not_drawn(settings, tmp_path):
    # Euler's steps multiply x by 1 − a/N, which is stable for a < 2N.
    study = mv.Study(MODEL, {"a": [0.5, 1, 400]}, **SMALL, **settings)
    with pytest.warns(UserWarning, match="unstable"):
        table = study.run(path := tmp_path / "a.jsonl")
    assert ["unstable" in reason for reason in table.reason] == [False, False, True]
    assert abs(table.value[2]) > 1e6
    # Files of earlier releases have the caution, but no reason.
    records = [json.loads(line) for line in path.read_text().splitlines()]
    lines = (json.dumps({k: v for k, v in each.items() if k != "reason"}) for each in records)
    path.write_text("\n".join(lines) + "\n")
    for source in (table, mv.load_results(path)):
        plot = mv.plot(source)
        assert plot.range("value")[1] < 2
        with warnings.catch_warnings(action="error"):
            hv.render(plot, backend="matplotlib")
        assert [each["a"].tolist() for each in plot if "left out" in each.label] == [[400]]
