import contextlib
import io

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.dashboard.runtime.scheduler import Scheduler
from mvqmc_explore.dashboard.state import State
from mvqmc_explore.dashboard.views.study.files import read_upload
from mvqmc_explore.dashboard.views.study.setup import sweepable, usual_values
from mvqmc_explore.dashboard.views.study.values import parse_values, values_text
from mvqmc_explore.dashboard.views.study.view import StudyView
from mvqmc_explore.models.model import PRESETS
from mvqmc_explore.plots.export import to_svg
from mvqmc_explore.plots.study import StudyPicture
from mvqmc_explore.plots.study_sheet import Sheet
from mvqmc_explore.support import work
from mvqmc_explore.sweeps import serial
from mvqmc_explore.sweeps.results import Results

OU = mv.OrnsteinUhlenbeck
SMALL = {"particles": 16, "steps": 4, "replicates": 4}
STUDIES = [
    mv.Study(OU(), {"kappa": [2, 0.5, 1]}, mv.Sobol(), title="<b>", shared=False, **SMALL),
    mv.Study(OU(), {"sampler": [mv.Lattice(korobov=75), "iid", "halton"], "steps": [2, 4]}),
    mv.Study(OU(), {"horizon": [1, 2], "sigma": [0, 1], "particles": [8, 16]}, gain=True),
    mv.Study(OU(), {"sampler": ["lattice", "sobol"]}, particles=2, seed=2**40),
    mv.Study(OU(), {"tol": [0.1, 0.05]}, method="single", max_seconds=1, timeout=1e6),
    mv.Study(OU(), {"replicates": [4, 8]}, levels=2),
    mv.Study(OU(), {"kappa": [1, 2]}, observables={"z": "x^2", "a": "x"}, times=[0, 0.3], **SMALL),
    mv.Study(OU(), {"kappa": [1, 2]}, derivative="sigma", **SMALL),
]


def small_view(**options):
    return StudyView(State(model=OU(), **SMALL), **options)


def layers(plot, kind):
    return [layer for layer in plot.scene.layers if layer.kind == kind]


@pytest.mark.parametrize(
    ("text", "values"),
    [
        ("1; −2 3e2", [1, -2, 300]),
        ("0, 0.1, ..., 0.4", [0, 0.1, 0.2, 0.3, 0.4]),
        ("3, 2, …, -1", [3, 2, 1, 0, -1]),
        ("0, 2, ..., 7", [0, 2, 4, 6]),
        ("4, 8, 16, ..., 128", [4, 8, 16, 32, 64, 128]),
        ("1, 0.1, 0.01, ..., 1e-4", [1, 0.1, 0.01, 0.001, 1e-4]),
    ],
)
def test_values_are_read_as_on_a_board(text, values):
    assert parse_values(text) == values


@pytest.mark.parametrize(
    "text",
    ["1, a", "nan", "1, ..., 5", "1, 2, ...", "1, 1, ..., 2", "1, 2, 7, ..., 99", "1,2,...,1e9"],
)
def test_unclear_values_are_refused(text):
    with pytest.raises(ValueError, match=r"number|equal steps|larger steps"):
        parse_values(text)


@settings(derandomize=True, max_examples=100, deadline=None)
@given(st.lists(st.floats(allow_nan=False, allow_infinity=False), min_size=1, max_size=7))
def test_values_survive_their_text(values):
    assert parse_values(values_text(values)) == values


def test_every_preset_can_sweep_each_of_its_names():
    for preset in PRESETS.values():
        for name in set(sweepable(preset())) - {"sampler", "scheme"}:
            study = mv.Study(preset(), {name: parse_values(usual_values(preset(), name))})
            assert 3 <= len(study) <= 21


def test_the_curves_and_bands_are_the_sweeps_numbers():
    view = small_view(axes=[["sigma", "1, 0, 0.5"], ["sampler", ""]])
    view.wait()
    table = mv.sweep(OU(), {"sigma": [0, 0.5, 1]}, mv.Lattice(), **SMALL)
    reach = stats.t(3).ppf(0.975) * table.std_error
    curves, errors = view.plots
    assert list(curves.scene.legend()) == ["i.i.d.", "lattice"]
    assert layers(curves, "markers")[1].y.tolist() == table.value.tolist()
    assert layers(errors, "markers")[1].y == pytest.approx(reach)
    ends = [*(table.value - reach), *(table.value + reach)]
    assert sorted(layers(curves, "areas")[1].y) == pytest.approx(sorted(ends))


def test_the_heat_map_marks_cases_that_blew_up():
    view = small_view(axes=[["kappa", "1, -1e200"], ["sigma", "0.1, 0.2, 0.3"]], quantity="gain")
    table = view.wait().table
    blown_up, finite = layers(view.plots[0], "cells")[0].values.reshape(3, 2).T
    assert finite.tolist() == table.gain[:3].tolist()
    assert pd.isna(blown_up).all()
    assert layers(view.plots[0], "markers")[0].x.tolist() == [0, 0, 0]
    assert not view.plots[1].visible


@pytest.mark.parametrize("study", STUDIES, ids=repr)
def test_an_opened_study_is_shown_linked_and_copied_unchanged(study):
    view, expected = small_view(), study.run()
    view.open(read_upload(study.to_toml().encode("utf-16")))
    assert view.study().to_dict() == study.to_dict()
    assert StudyView(State.from_link(view.state.to_link())).study().to_dict() == study.to_dict()
    script = {}
    with contextlib.redirect_stdout(io.StringIO()):
        exec(view.script(), script)
    for table in (view.tables(view.wait())["study"], script["table"]):
        pd.testing.assert_frame_equal(table, expected, check_exact=True)


@pytest.mark.parametrize("study", STUDIES[:3], ids=repr)
def test_an_opened_case_is_the_sidebars_and_leaves_the_study_alone(study):
    view = small_view()
    view.open(study)
    results, state = view.wait(), view.state
    view.open_case(len(study) - 1)
    sizes = {name: getattr(state, name) for name in ("particles", "steps", "replicates", "seed")}
    assert (
        mv.single_level(state.model, state.sampler, **sizes).value == results.table.value.iloc[-1]
    )
    assert state.view == "paths"
    assert view.wait() is results


def test_a_click_finds_the_nearest_case():
    study = mv.Study(OU(), {"sampler": ["iid", "lattice"], "particles": [256, 16, 64]})
    outcomes = {i: {"value": float(i), "std_error": 0.1} for i in range(6)}
    curves = StudyPicture(Sheet.of(Results(study, outcomes)))
    assert [curves.case_at(*place) for place in ((36, 2.1), (30, 4), (900, -1))] == [2, 4, 0]
    cells = StudyPicture(Sheet.of(Results(STUDIES[2], {})), section=1)
    assert [cells.case_at(*place) for place in ((0.4, 0.6), (0.6, -3))] == [3, 5]
    assert "(particles = 16)" in to_svg(cells.plot())


def test_opened_results_are_shown_as_saved_and_to_nobody_else():
    study, view = STUDIES[0], small_view()
    saved = Results(study, {1: {"value": 42.0, "std_error": 1.0}})
    view.open(read_upload(saved.to_bytes()))
    view.wait()
    np.testing.assert_array_equal(layers(view.plots[0], "markers")[0].y, [42, np.nan, np.nan])
    other = small_view()
    other.open(study)
    assert (other.wait().table.value < 42).all()


def test_a_name_that_the_new_model_lacks_gives_way_to_one_that_it_has():
    view = small_view(axes=[["kappa", "1, 2"], ["sigma", "1, 2"]])
    view.state.model = mv.Kuramoto()
    assert list(view.study().grid) == ["K", "sigma"]


def test_the_plot_fills_in_case_by_case(monkeypatch):
    monkeypatch.setattr(serial, "_SLICE_SECONDS", 0)
    stream = list(work.results(serial.study_work(STUDIES[0])))
    assert sorted({len(results.outcomes) for results in stream}) == [0, 1, 2, 3]
    assert stream[-1].progress == 1


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"axes": [["particles", "1048576"], ["steps", "16384"]]}, "would take about"),
        ({"axes": [["kappa", "1, 2, ..., 300"], ["sigma", "1, 2, ..., 300"]]}, "mvqmc run"),
        ({"axes": [["kappa", "1, 2"]], "tol": 1e-12}, "work limit of 0.1 s"),
    ],
)
def test_too_much_work_is_refused(options, message):
    with contextlib.closing(Scheduler(budget=0.1)) as scheduler:
        view = StudyView(State(model=OU()), scheduler=scheduler, **options)
        with pytest.raises(ValueError, match=message):
            view.wait()


def unseen(view):
    """What the view says of the settings without a control, and a way to press each button."""
    view.wait()
    return {row[0].object: row[1] for row in view._controls.unseen}


def test_the_samplers_follow_the_pins_also_after_a_pinned_case_was_opened():
    view = small_view(axes=[["sampler", ""]])
    view.state.pinned = [mv.Sobol()]
    view.wait()
    view.open_case(2)
    assert [each.sampler.kind for each in view.state.compared()] == ["iid", "sobol", "lattice"]
    view.state.pinned = [mv.Halton()]
    assert [each.kind for each in view.study().grid["sampler"]] == ["iid", "sobol", "halton"]
    assert not unseen(view)


def test_a_pin_with_another_scheme_is_named_and_can_be_compared():
    view = small_view(axes=[["sigma", "1, 2"], ["sampler", ""]])
    view.state.pinned = [(mv.Lattice(), "second-order")]
    [(text, button)] = unseen(view).items()
    assert "Second order" in text
    button.clicks += 1
    assert view.wait().table.scheme.tolist() == ["euler", "second-order"] * 2


@pytest.mark.parametrize(
    ("study", "words"),
    [
        (STUDIES[1], ["Korobov 75"]),
        (STUDIES[3], ["point sets of its own", "particles = 2", f"seed = {2**40}"]),
        (STUDIES[4], ["method = single", "1 s of work", "s on the clock"]),
    ],
    ids=repr,
)
def test_what_a_file_sets_beyond_the_controls_is_said_and_can_be_dropped(study, words):
    view = small_view()
    view.open(study)
    for word in words:
        next(button for text, button in unseen(view).items() if word in text).clicks += 1
    assert not unseen(view)
    assert view.study().to_dict() != study.to_dict()


def test_a_files_levels_and_its_third_axis_have_controls():
    view = small_view()
    view.open(STUDIES[5])
    view.state.model = mv.Kuramoto()
    view.wait()
    controls = view._controls
    assert (controls.levels.visible, controls.levels.text) == (True, "2")
    controls.levels.enter("")
    assert view.study().settings.levels is None
    view.open(STUDIES[2])
    view.wait()
    assert [menu.value for menu in controls.names] == ["horizon", "sigma", "particles"]
    controls.names[1].value = "nothing else"
    assert list(view.study().grid) == ["horizon", "particles"]


def test_typed_observables_and_times_give_curves_of_each_observable():
    view = small_view(axes=[["kappa", "1, 2"]], quantity="gain", levels=2)
    view.__panel__()
    controls = view._controls
    for field, mistake, text in (
        (controls.observables, "mean = q", "mean = x; x >= 0"),
        (controls.times, "1", "0, 0.5, 1"),
    ):
        field.enter(mistake)
        assert field.problem
        field.enter(text)
    assert view.observables == [["mean", "x"], ["x >= 0", "x >= 0"]]
    view.section = 1
    view.wait()
    expected = mv.observe(OU(kappa=2), "x >= 0", [0, 0.5, 1], mv.Lattice(), **SMALL)
    curve = layers(view.plots[0], "markers")[1]
    assert (curve.x.tolist(), curve.y.tolist()) == ([0, 0.5, 1], expected.value[0].tolist())
    assert not controls.levels.visible


def test_a_costly_study_adapts_its_sizes_and_says_so_unless_it_came_from_a_file():
    view = StudyView(State(model=mv.CuckerSmale(), scheme="second-order"))
    study = view.study()
    assert study.seconds() <= 8
    assert 32 <= study.settings.steps < view.state.steps
    assert f"{study.settings.steps} steps" in view._sizes_note(study)
    assert "Adapt sizes" in view._sizes_note(study)
    view.open(mv.Study(mv.CuckerSmale(), study.grid, steps=1024))
    assert view.study().seconds() > 8
    assert view.study().settings.steps == 1024
