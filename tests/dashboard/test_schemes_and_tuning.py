"""The time scheme and tuned points reach the views, the pins and the links."""

import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.dashboard import (
    ConvergenceView,
    CostView,
    LevelsView,
    PathsView,
    State,
    StudyView,
)
from mvqmc_explore.dashboard.controls.points.chooser import PointControls
from mvqmc_explore.dashboard.controls.sizes import SizeControls

OU = mv.OrnsteinUhlenbeck
SMALL = {"particles": 64, "steps": 4, "levels": 2, "replicates": 8}
WIDE = mv.Lattice(spreads=[1.5, 1.5])


def small_state(**settings):
    return State(**{"model": OU(), "scheme": "second-order"} | SMALL | settings)


def script_of(view):
    found = {}
    exec(view.script(), found)
    return found


def test_a_link_holds_the_scheme_and_those_of_the_pins():
    state = small_state(scheme="euler")
    assert "scheme" not in state.to_link()
    for scheme in ("tamed", "second-order"):
        state.pin()
        SizeControls(state).widgets["scheme"].value = scheme
    again = State.from_link(state.to_link())
    assert [(each.label, each.set_up.scheme) for each in again.compared()] == [
        ("i.i.d., Second order", "second-order"),
        ("lattice, Second order", "second-order"),
        ("lattice, Euler", "euler"),
        ("lattice, Tamed Euler", "tamed"),
    ]
    again.follow_link("?v=1&steps=8")
    assert again.scheme == "euler"


def test_unknown_schemes_are_named():
    state = State.from_link('?scheme=rk4&steps=8&pinned=[{"kind":"sobol","scheme":[1]}]')
    assert (state.scheme, state.steps, state.pinned) == ("euler", 8, [])
    assert state.notice.count("second-order") == 2
    for bad in ({"scheme": "rk4"}, {"pinned": [(mv.Sobol(), "rk4")]}, {"pinned": [(1, 2, 3)]}):
        with pytest.raises(ValueError, match=r"rk4|Pin a sampler"):
            State(**bad)


def test_the_paths_view_has_the_scheme_and_the_weights():
    view = PathsView(small_state(sampler=WIDE))
    result, found = view.wait(200), script_of(view)
    expected = mv.single_level(OU(), WIDE, 64, 4, 8, scheme="second-order").samples
    assert found["result"].samples.tolist() == expected.tolist()
    np.testing.assert_allclose(result.estimates[1].samples, expected, rtol=1e-12)
    np.testing.assert_allclose(result.curves[1][:, -1], expected, rtol=1e-10)
    edges = result.picture.edges
    masses, _ = np.histogram(found["paths"][-1], edges, weights=found["weights"])
    np.testing.assert_allclose(result.picture.clouds[1].histogram[-1] * np.diff(edges), masses)


@pytest.mark.parametrize("kind", ["variance", "strong", "time", "strong-time", "wasserstein"])
def test_each_pin_converges_with_its_own_scheme(kind):
    view = ConvergenceView(small_state(sampler=WIDE, pinned=[WIDE]), kind=kind, largest=32)
    results, again = view.wait(200).results, script_of(view)["results"]
    assert [each.scheme for each in results.values()] == ["second-order"] * 2 + ["euler"]
    for label, result in results.items():
        assert result.values.tolist() == again[label].values.tolist()


def test_every_scheme_shows_its_strong_order():
    model = mv.Model(drift="E[y] - x", diffusion="0.5*x", initial="uniform(1, 2)")
    view = ConvergenceView(small_state(model=model, particles=256), kind="strong-time-schemes")
    slopes = {label: result.slope for label, result in view.wait(200).results.items()}
    orders = {"Euler": -0.5, "Milstein": -1, "Tamed Euler": -0.5, "Second order": -1}
    assert slopes == pytest.approx(orders, abs=0.2)


def test_a_scheme_that_blows_up_leaves_the_others_on_show():
    model = mv.Model(drift="-x^3", diffusion="1", initial="uniform(5, 9)")
    result = ConvergenceView(small_state(model=model), kind="time-schemes").wait(200)
    assert list(result.results) == ["Tamed Euler"]
    assert "Euler" in result.refused


def test_levels_run_each_pin_with_its_scheme():
    view = LevelsView(small_state(pinned=[mv.Lattice()]))
    result, found = view.wait(200), script_of(view)
    schemes = ["second-order"] * 2 + ["euler"]
    for (label, table), scheme in zip(result.tables.items(), schemes, strict=True):
        run = result.equal_work[label].result
        assert table.result.scheme == run.scheme == scheme
        assert table.result.value == found["results"][label].value
        assert run.value == found["equal_work"][label].value


def test_second_order_steps_reach_a_tolerance_with_fewer_of_them():
    steps = {}
    for scheme in ("euler", "second-order"):
        view = CostView(small_state(scheme=scheme), tightest=1e-3, limit=0.05)
        steps[scheme] = view.wait(200).curve("QMC", "seconds")[-1].steps
        assert f"scheme={scheme!r}" in view.script()
    assert 4 * steps["second-order"] <= steps["euler"]


@pytest.mark.parametrize(
    ("other", "legend"),
    [(["steps", "2, 4"], ["euler", "second-order"]), (["sampler", ""], ["i.i.d.", "lattice"])],
)
def test_a_study_sweeps_the_scheme(other, legend):
    view = StudyView(small_state(scheme="tamed"), axes=[["scheme", "Euler, second-order"], other])
    table = view.wait(200).table
    assert list(view.plots[0].scene.legend()) == legend
    last = mv.single_level(OU(), mv.Lattice(), 64, 4, 8, scheme="second-order")
    assert table.value.iloc[-1] == last.value
    assert [layer.label for layer in mv.plot(table)][::3] == legend
    view.open_case(0)
    assert view.state.scheme == "euler"


@pytest.mark.parametrize(
    "settings", [{}, {"scheme": "tamed", "tune": True}, {"scheme": "auto", "tol": 0.1}], ids=repr
)
def test_an_opened_study_keeps_its_scheme(settings):
    view, study = StudyView(small_state()), mv.Study(OU(), {"sigma": [0.1, 0.2]}, **settings)
    view.open(study)
    assert view.study().settings == study.settings


def test_tuned_points_follow_the_model_and_survive_a_link():
    state = small_state(scheme="euler", particles=256, steps=8)
    controls = PointControls(state)
    controls.kind.value = "tuned"
    for model in (OU(), mv.Kuramoto()):
        state.model = model
        controls.wait(200)
        assert state.sampler.spreads
        assert state.sampler.key() == mv.tune(model, 256, 8).key()
    bars = controls.tuner.plot.scene.layers[0]
    assert bars.x[:, 1].sum() == pytest.approx(100)

    again = State.from_link(state.to_link())
    assert again.sampler.key() == state.sampler.key()
    assert PointControls(again).kind.value == controls.kind.value == "tuned"


@pytest.mark.parametrize("kind", ["builtin", "sobol", "file"])
def test_another_choice_of_points_ends_the_tuning(kind):
    state = small_state(tuned=True)
    controls = PointControls(state)
    controls.wait(200)
    controls.kind.value = kind
    chosen = state.sampler.key()
    state.model = mv.Kuramoto()
    controls.wait(200)
    assert (state.tuned, controls.kind.value, state.sampler.key()) == (False, kind, chosen)


def test_a_lattice_that_was_handed_in_is_not_tuned_again():
    given = mv.Lattice(leading=[1, 75])
    state = small_state(sampler=given)
    PointControls(state).wait(200)
    assert state.sampler is given
    state.tuned = True
    state.sampler = mv.Sobol()
    assert not state.tuned


def test_a_tuning_that_fails_says_why_and_leaves_the_built_in_lattice():
    state = small_state(tuned=True, particles=100)
    controls = PointControls(state)
    controls.wait(200)
    assert "power of two" in controls.tuner.note.text
    assert state.sampler.is_builtin


def test_a_visitor_chooses_a_scheme_and_tuned_points(dashboard):
    dashboard.open(model=OU(), particles=256, steps=8, replicates=8)
    dashboard.choose("Time scheme", "Second order")
    dashboard.choose("Point set", "Tuned to this model")
    tuned = mv.tune(OU(), 256, 8, scheme="second-order")
    dashboard.page.wait_for_url("**leading**")
    state = State.from_link(dashboard.page.url)
    assert (state.tuned, state.set_up.key()) == (True, (tuned.key(), "second-order"))
    dashboard.page.get_by_text("tuned lattice, weighted:").wait_for()
    assert dashboard.plots()["contributions"]["title"] == "What each coordinate adds"


def test_schemes_that_the_noise_rules_out_are_named_beside_the_others():
    model = mv.Model(
        drift={"x": "E[v'] - x", "v": "-v"},
        diffusion={"x": "0.3*v", "v": "0.3*x"},
        initial={"x": "normal(1, 0.1)", "v": "normal(1, 0.1)"},
        observable="x*v",
    )
    state = small_state(model=model, scheme="euler", pinned=[(mv.Lattice(), "milstein")])
    result = ConvergenceView(state, kind="time-schemes", largest=32).wait(200)
    assert list(result.results) == ["Euler", "Tamed Euler"]
    assert "commutative" in result.refused["Second order"]
    assert "commutative" in LevelsView(state).wait(200).refused["lattice, Milstein"]
