"""Systems in the views: moving clouds, and the fine particle run that stands in for the truth."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp

import mvqmc_explore as mv
from mvqmc_explore.comparisons.paths.film import angles_of
from mvqmc_explore.comparisons.paths.picture import kept_nodes
from mvqmc_explore.dashboard import ConvergenceView, LevelsView, PathsView, State
from mvqmc_explore.dashboard.controls.sizes import SizeControls
from mvqmc_explore.dashboard.sharing import exports
from mvqmc_explore.estimators import fine_run
from mvqmc_explore.plots.style import hv
from mvqmc_explore.support.work import finish
from mvqmc_explore.truth.work import Memory

SIZES = {"particles": 64, "steps": 16, "replicates": 8}


def finished(model, **settings):
    view = PathsView(State(model=model, **SIZES | settings))
    return view, view.wait(200)


def simulated(model, particles=64, steps=16):
    points = mv.Lattice().points(particles, model.equation().coordinates.dimension(steps))
    return mv.simulate(model, points)


def dots_of(plot):
    return np.concatenate([layer.array() for layer in plot.traverse(specs=[hv.Scatter])])


def in_order(points):
    return points[np.argsort(points[:, 1])]


def wrapped(angles):
    return np.angle(np.exp(1j * angles))


def test_the_clouds_show_the_chosen_components_on_shared_axes_and_the_link_keeps_them():
    model = mv.PlaneFlock(horizon=1)
    view, _ = finished(model)
    left, right = (plot.scene for plot in view.plots[2:])
    assert (left.x, left.y) == (right.x, right.y)
    assert right.x.end - right.x.start == pytest.approx(1.5 * (right.y.end - right.y.start))
    view._pair.lists[0].value = "v"
    view._pair.lists[1].value = "v"
    again = PathsView(State.from_link(view.state.to_link()))
    again.wait(200)
    assert (again.across, again.up) == ("y", "v")
    ends = simulated(model)[-1][:, [1, 3]]
    assert in_order(dots_of(again.plots[3].plot)) == pytest.approx(in_order(ends))

    again.state.model = mv.KineticLangevin()
    again.wait(200)
    assert (again.plots[3].scene.x.label, again.plots[3].scene.y.label) == ("x", "v")


@pytest.mark.parametrize(
    ("model", "angles"),
    [
        (mv.TwoStream(), ("x",)),
        (mv.Vortices(), ()),
        (mv.KineticLangevin(drift={"x": "v", "v": "-sin(x)"}), ("x",)),
        (mv.KineticLangevin(drift={"x": "v", "v": "-v"}), ()),
        (mv.KineticLangevin(drift={"x": "v", "v": "-sin(x/2)"}), ()),
    ],
)
def test_angles_are_told_by_the_equation(model, angles):
    assert angles_of(model.equation()) == angles


def test_an_angle_is_wrapped_and_no_trail_crosses_the_plot():
    model = mv.TwoStream()
    plot, ends = mv.plot_paths(model, mv.Lattice(), 64, 16), simulated(model)[-1]
    expected = np.c_[wrapped(ends[:, 0]), ends[:, 1]]
    assert in_order(dots_of(plot)) == pytest.approx(in_order(expected))
    for trail in plot.traverse(specs=[hv.Curve]):
        assert np.nanmax(np.abs(np.diff(trail["x"]))) < 1


@pytest.mark.parametrize("sampler", [mv.Lattice(), mv.Sobol(), mv.Lattice(spreads=[2, 2])])
def test_the_dots_are_a_fair_sample_of_many_or_weighted_particles(sampler):
    dots = dots_of(mv.plot_paths(mv.KineticLangevin(horizon=1e-6), sampler, 4096, 1))
    assert 512 < len(dots) <= 1024
    assert dots.mean(axis=0) == pytest.approx([1, 0], abs=0.04)
    assert dots.std(axis=0) == pytest.approx([0.5, 0.5], rel=0.06)


def test_clouds_render_on_both_back_ends():
    paths = simulated(mv.KineticLangevin())
    assert in_order(dots_of(mv.plot(paths))) == pytest.approx(in_order(paths[-1]))
    still = mv.plot(np.zeros((2, 1, 2)))
    for plot in (mv.plot_paths(mv.TwoStream(), mv.IID(), 64, 16), mv.plot(paths), still):
        title = hv.render(plot, "bokeh").title.text
        assert "particle" in title
        assert hv.render(plot, "matplotlib").axes[0].get_title() == title


@pytest.mark.parametrize("pair", ["xv", ("x",), ("x", "x"), ("x", "q"), 3])
def test_a_bad_pair_is_refused(pair):
    with pytest.raises(ValueError, match="components"):
        mv.plot_paths(mv.KineticLangevin(), mv.IID(), components=pair)


def langevin_squares(times):
    """E x² from the equations for the means and covariances, written out by hand."""

    def rates(_, state):
        x, v, xx, xv, vv = state
        return [v, -x - v, 2 * xv, vv - 2 * xx - xv, 1 - 4 * xv - 2 * vv]

    start = [1, 0, 0.25, 0, 0.25]
    x, _, xx, _, _ = solve_ivp(rates, (0, 2), start, t_eval=times, rtol=1e-10, atol=1e-12).y
    return x**2 + xx


def test_a_linear_system_is_measured_against_its_true_means():
    view, result = finished(mv.KineticLangevin())
    assert result.truth.curve.value[0] == pytest.approx(langevin_squares(result.times), abs=1e-5)
    assert "the truth, 0.268296 at the end" in view.plots[1].scene.legend()
    assert result.curves[1][:, -1] == pytest.approx(result.estimates[1].samples)


@pytest.mark.slow
@pytest.mark.parametrize("steps", [64, 20])
def test_fine_runs_hold_the_true_means_within_their_errors(steps, monkeypatch):
    equation, held = mv.KineticLangevin().equation(), []
    times = 2 * kept_nodes(steps, 16) / steps
    truth = langevin_squares(times)
    for seed in range(20):
        monkeypatch.setattr(fine_run, "_SEED", seed)
        monkeypatch.setattr(fine_run, "_runs", Memory(1))
        run = finish(fine_run.fine_curves_work(equation, tuple(times), seconds=0.05))
        held.append(np.abs(run.value - truth) < run.error)
        assert run.error.max() < 0.03
    assert np.mean(held) > 0.95


def test_a_fine_run_takes_the_steps_that_a_stiff_model_needs():
    equation = replace(mv.FitzHughNagumo().equation(), horizon=60.0)
    run = finish(fine_run.fine_curves_work(equation, tuple(np.linspace(0, 60, 17))))
    assert run.error.max() < 0.2


def test_without_a_reference_the_views_draw_a_fine_run_with_its_error():
    view, result = finished(mv.FitzHughNagumo())
    truth = result.truth.reference
    assert abs(truth.value - 1.33225) < truth.error + 5e-5 < 1e-3
    assert "fine particle run" in view._notes.text
    levels = LevelsView(State(model=mv.FitzHughNagumo(), levels=2, replicates=8), first_steps=8)
    levels.wait(200)
    for plot in (view.plots[1], levels.plots[-1]):
        legend = plot.scene.legend()
        (entry,) = (name for name in legend if name.startswith("fine particle run"))
        assert "±" in entry
        assert {layer.kind for layer in legend[entry]} == {"areas", "lines"}
        assert not any("tru" in name for name in legend)
    state = State(model=mv.FitzHughNagumo(), steps=8, replicates=4)
    weak = ConvergenceView(state, kind="weak-direct", largest=32).wait(200)
    assert "fine particle run" in " ".join(weak.notes)


def test_a_systems_script_and_files_hold_what_is_on_show():
    model = mv.Model(
        drift={"particle": "E[m'*(b' - particle)]", "b": "-b"},
        diffusion={"particle": {"W": "0.3"}, "b": {"W": "0.1", "B": "0.2"}},
        initial={"particle": "normal(0, 1)", "b": "1"},
        random={"m": "uniform(0, 1)"},
        observable="E_others[m'*b'*particle]",
    )
    view, result = finished(model)
    assert result.curves[1][:, -1] == pytest.approx(result.estimates[1].samples)
    script, snapshot = {}, exports.Snapshot.of(view)
    exec(view.script(), script)
    paths = snapshot.tables["paths"].query("points == 'lattice'")
    drawn = script["paths"][(16 * paths.t).astype(int), paths.particle]
    assert np.array_equal(paths[["particle(t)", "b"]], drawn)
    assert len(exports.figure_files(snapshot, "svg")) == 4
    assert b"64 particles" in exports.html_files(snapshot)["paths.html"]


def test_a_scheme_that_the_noise_does_not_allow_is_refused_and_the_others_are_compared():
    model = mv.KineticLangevin(diffusion={"x": "0.1*v", "v": "0.1*x"})
    state = State(model=model, scheme="milstein", **SIZES)
    with pytest.raises(ValueError, match="commutative noise"):
        PathsView(state).wait(200)
    result = ConvergenceView(state, kind="time-schemes", largest=32).wait(200)
    assert set(result.results) == {"Euler", "Tamed Euler"}
    assert all("commutative noise" in reason for reason in result.refused.values())

    menu = SizeControls(state).widgets["scheme"]
    assert menu.disabled_options == ["second-order"]
    state.param.update(scheme="euler", pinned=[(mv.Lattice(), "milstein")], levels=2)
    assert menu.disabled_options == ["milstein", "second-order"]
    assert list(LevelsView(state).wait(200).refused) == ["lattice, Milstein"]
    state.param.update(model=mv.Kuramoto(), scheme="second-order")
    assert (menu.value, menu.disabled_options) == ("second-order", [])


def test_a_cloud_starts_by_itself_and_moves_without_a_word_to_the_server(dashboard):
    sent, page, model = [], dashboard.page, mv.TwoStream()
    page.on("websocket", lambda socket: socket.on("framesent", sent.append))
    dashboard.open(model=model, **SIZES, settle=False)
    page.get_by_role("button", name="Pause").wait_for()
    dashboard.settle()
    slider, paths = page.get_by_role("slider", name="Time", exact=True), simulated(model)

    def shown():
        plot = dashboard.plots()["chosen"]
        trails = [np.concatenate([[*row, np.nan] for row in plot["lines"][k]]) for k in "xy"]
        return np.c_[plot["markers"]["x"], plot["markers"]["y"]], np.array(trails, float).T

    assert sent, "the test must be able to hear the page"
    sent.clear()
    slider.fill("7")
    dots, trails = shown()
    expected = np.c_[wrapped(paths[7, :, 0]), paths[7, :, 1]]
    assert in_order(dots) == pytest.approx(in_order(expected), abs=1e-5)
    assert np.nanmax(np.abs(np.diff(trails[:, 0]))) < 1
    assert all(np.nanmin(np.abs(trails - dot).sum(axis=1)) < 1e-6 for dot in dots)

    # At the end, the browser's trails are those that the server drew.
    slider.press("End")
    curves = finished(model)[0].plots[3].plot.traverse(specs=[hv.Curve])
    drawn, trails = np.concatenate([curve.array() for curve in curves]), shown()[1]
    drawn, trails = (each[~np.isnan(each[:, 0])] for each in (drawn, trails))
    assert trails == pytest.approx(drawn, abs=1e-5)
    page.get_by_role("checkbox", name="Repeat").check()
    slider.fill("15")
    page.get_by_role("button", name="Play").click()
    for test in ("=== 16", "< 8"):
        page.wait_for_function(
            f"slider => slider.valueAsNumber {test}", arg=slider.element_handle()
        )
    assert [message for message in sent if "ModelChanged" in str(message)] == []

    slider.fill("3")
    with dashboard.changing():
        page.get_by_label("Across").select_option("v")
    page.wait_for_url("**across**")
    expected = np.c_[paths[3, :, 1], wrapped(paths[3, :, 0])]
    assert in_order(shown()[0]) == pytest.approx(in_order(expected), abs=1e-5)
    with dashboard.changing():
        page.get_by_role("button", name="Watch until").click()
    page.wait_for_url("**horizon**")

    # Another model does not open at the time to which this one was scrubbed.
    slider.press("Home")
    dashboard.choose("Equation", "Kuramoto")
    assert set(dashboard.plots()["chosen"]["markers"]["x"]) == {1}
    assert slider.get_attribute("aria-valuetext") == "t = 1.00"


@pytest.mark.parametrize(
    ("start", "drift", "legend"),
    [
        ("normal(0, 1)", "-x", {"began in the lower half of v"}),
        ("0", "10", {"path of the centre"}),
    ],
)
def test_the_legend_names_only_what_the_cloud_has(start, drift, legend):
    model = mv.Model(
        drift={"x": "v", "v": drift},
        diffusion={"x": "0.1", "v": "0.1"},
        initial={"x": "normal(0, 1)", "v": start},
    )
    view, _ = finished(model)
    assert set(view.plots[3].scene.legend()) == legend
    assert "dotted" not in view.hint


@pytest.mark.parametrize(
    "formulas",
    [
        {"drift": {"s": "E[s' - s]"}, "diffusion": {"s": "0.5"}, "initial": {"s": "normal(0, 1)"}},
        {"drift": "E[m'*sin(y - x)]", "random": {"m": "uniform(0, 1)"}},
    ],
)
def test_a_lone_component_keeps_its_paths_and_gets_a_truth_or_a_fine_run(formulas):
    view, result = finished(mv.Model(**formulas))
    assert "histograms" in view.tables(result)
    # Both kernels are odd, so the mean stays at 0.
    assert np.abs(result.truth.curve.value[0]).max() < 2e-3
