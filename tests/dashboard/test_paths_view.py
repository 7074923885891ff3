"""The Paths view: what it draws and exports, and its playback in a browser."""

import numpy as np
import pytest
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.dashboard.runtime.scheduler import Scheduler
from mvqmc_explore.dashboard.state import State
from mvqmc_explore.dashboard.views.paths import PathsView
from mvqmc_explore.plots.backends import for_both_backends
from mvqmc_explore.plots.style import hv


def finished(**settings):
    view = PathsView(State(**{"particles": 128, "steps": 8, "replicates": 16} | settings))
    return view, view.wait(120)


def test_the_page_opens_on_a_wide_fan_beside_a_narrow_one_whose_bar_holds_the_truth():
    view = PathsView()
    result, state = view.wait(120), view.state
    left, right = (plot.scene for plot in view.plots[:2])
    assert (left.x, left.y) == (right.x, right.y)
    wide, narrow = (np.nanstd(scene.layers[0].y) for scene in (left, right))
    assert wide > 6 * narrow
    ends = right.layers[0].y[right.layers[0].x == 1]
    assert ends == pytest.approx(result.estimates[1].samples - 0.640156550016, abs=2e-6)
    assert "the truth, 0.64016 at the end" in right.legend()
    assert view._notes.text == view._cautions.text == ""
    assert view._hint.text.endswith("minus the truth.")
    # Whatever the seed: many more replicates measure the bias itself.
    many = mv.single_level(state.model, state.sampler, state.particles, state.steps, 1024, seed=1)
    bar = 2 * np.sqrt(many.variance / state.replicates)
    assert abs(many.value - 0.640156550016) < bar / 2.5


def test_the_fans_show_the_values_beside_the_closed_form():
    model = mv.OrnsteinUhlenbeck(kappa=1, sigma=0.5)
    view, result = finished(model=model, steps=16, options={"paths": {"as_values": True}})
    scene, times = view.plots[1].scene, np.arange(17) / 16
    runs, truth, bar = scene.layers
    plain = mv.observe(model, None, times, mv.Lattice(), particles=128, steps=16, replicates=16)
    assert runs.y[~np.isnan(runs.y)].tolist() == plain.samples.ravel().tolist()
    assert truth.y[:17] == pytest.approx(0.125 + 0.875 * np.exp(-2 * times), abs=2e-6)
    assert bar.y[:2].mean() == pytest.approx(result.estimates[1].value)
    assert scene.y.start < np.nanmin(runs.y) < np.nanmax(runs.y) < scene.y.end
    assert "minus" not in view._hint.text


def test_a_blow_up_is_not_drawn_as_an_estimate():
    view, result = finished(model=mv.OrnsteinUhlenbeck(kappa=100), steps=16)
    assert all(estimate.value > 1e10 for estimate in result.estimates)
    for plot in view.plots[:2]:
        assert plot.scene.title.endswith("blown up by unstable steps")
        assert plot.scene.y.end < 10
    assert "Use at least" in view._cautions.text
    assert "variance" not in view._verdict.text


def test_a_model_that_needs_more_particles_offers_them():
    view, result = finished(model=mv.TwoStream(), particles=256, steps=128)
    assert view._more.visible
    view._more.param.trigger("clicks")
    assert view.state.particles == result.enough_particles > 256
    truth = result.truth.reference.value
    assert abs(view.wait(120).estimates[1].value - truth) < abs(result.estimates[1].value - truth)


def test_both_sides_share_their_axes_and_the_true_density():
    view, _ = finished()
    left, right = (plot.scene for plot in view.plots[2:])
    assert (left.x, left.y) == (right.x, right.y)
    one, other = (scene.legend()["true density"][0] for scene in (left, right))
    assert np.array_equal(one.x, other.x)


def test_only_phases_get_a_circle():
    view, _ = finished(options={"paths": {"circle": True}})
    dots = [layer for layer in view.plots[-1].scene.layers if layer.kind == "markers"][1]
    assert np.hypot(dots.x, dots.y) == pytest.approx(1)
    view.state.model = mv.OrnsteinUhlenbeck()
    assert "order parameter" not in view.tables(view.wait(120))
    assert not view.plots[-1].visible


@pytest.mark.parametrize(
    ("settings", "entry", "note"),
    [
        ({"initial": "tan(pi*(u - 0.5))"}, "not the truth", "heavy tails"),
        ({"initial": "0", "observable": "log(abs(x))"}, "", "after t = 0"),
        (
            {"observable": "E[tanh(abs(x - y))]", "particles": 8192},
            "8 replicates",
            "at the end only",
        ),
    ],
)
def test_what_the_fan_cannot_show_is_said(settings, entry, note):
    particles = settings.pop("particles", 64)
    view, _ = finished(model=mv.OrnsteinUhlenbeck(**settings), particles=particles, replicates=8)
    assert any(entry in each for each in view.plots[1].scene.legend())
    assert note in view._notes.text
    assert ("minus the truth" in view._hint.text) == (entry != "not the truth")


def test_every_plot_renders_on_both_back_ends():
    view, _ = finished(options={"paths": {"circle": True}})
    for live in view.plots:
        ready = for_both_backends(live.plot)
        titles = (
            hv.render(ready, "bokeh").title.text,
            hv.render(ready, "matplotlib").axes[0].get_title(),
        )
        assert titles == (live.scene.title,) * 2


def test_a_typed_tolerance_gives_the_number_and_the_script_repeats_it():
    view, _ = finished()
    box = view._tolerance
    box.field.enter("1e-4")
    tables, script = view.tables(view.wait(120)), {}
    assert view.state.options == {"paths": {"tol": 1e-4}}
    exec(view.script(), script)
    [found] = tables["tolerance"].itertuples()
    assert (found.value, found.error) == (script["best"].value, script["best"].error)
    assert abs(found.value - 0.640156550016) < 1e-4
    assert found.iid_cost_seconds > 3 * found.cost_seconds
    assert "times as long" in box.answer.text

    for text in ("abc", "-1", "nan", "0"):
        box.field.enter(text)
        assert box.field.problem
    box.field.enter("")
    assert "tolerance" not in view.tables(view.wait(120))
    assert box.answer.text == ""


def test_a_tolerance_is_held_to_the_budget_and_rests_with_its_view():
    scheduler = Scheduler(workers=1, budget=0.2)
    view = PathsView(State(particles=16, steps=4, replicates=4), scheduler=scheduler, tol=1e-12)
    view.wait(120)
    assert view._tolerance.result.estimate.cost_seconds < 0.2
    assert "was not met" in view._tolerance.answer.text
    scheduler.budget, view.tol = 10, 1e-11
    view.set_shown(False)
    assert scheduler.unfinished == 0
    view.set_shown(True)
    assert scheduler.unfinished == 1
    view.close()
    assert scheduler.unfinished == 0
    scheduler.close()


def test_particles_that_never_spread_are_still_drawn():
    view, _ = finished(model=mv.OrnsteinUhlenbeck(sigma=0, initial="1"))
    scene = view.plots[2].scene
    assert scene.y.start < 1 < scene.y.end
    assert all(np.isfinite(layer.x).all() for layer in scene.layers if layer.kind == "cells")


def test_the_script_reproduces_the_tables():
    view, result = finished(model=mv.Kuramoto(K=2), sampler=mv.Lattice(korobov=21), seed=5)
    tables, script = view.tables(result), {}
    exec(view.script(), script)
    label = view.state.sampler.label
    chosen = {
        name: table[table.points == label] for name, table in tables.items() if "points" in table
    }
    assert chosen["replicates"].value.tolist() == script["result"].samples.tolist()
    _, estimate, truth = tables["estimates"].itertuples()
    assert estimate.value == script["result"].value
    assert abs(truth.value - script["truth"].value) < truth.error < 1e-5
    paths = chosen["paths"]
    assert np.array_equal(paths.x, script["paths"][(8 * paths.t).astype(int), paths.particle])
    assert chosen["order parameter"].r.iloc[-1] == pytest.approx(
        abs(np.exp(1j * script["paths"][-1]).mean())
    )
    bins = chosen["histograms"].query("t == 1")
    assert (bins.density * (bins.high - bins.low)).sum() == pytest.approx(1)
    density = tables["true density"].query("t == 1")
    assert density.density.tolist() == pytest.approx(script["law"].density(density.x)[1], abs=5e-3)


def shown(dashboard):
    """The right-hand plot: the time and the places of its particles, its bars and its density."""
    plot = dashboard.plots()["chosen"]
    lines, cells = plot["lines"], plot["cells"]
    rows = list(zip(lines["layer"], lines["x"], lines["y"], strict=True))
    return {
        "time": np.nanmax(np.concatenate([x for layer, x, _ in rows if layer == 0], dtype=float)),
        "ends": np.array(plot["markers"]["y"]),
        "bars": (np.array(cells["x1"]) - cells["x"])[np.array(cells["layer"]) == 0],
        "density": next((np.array(y), np.array(x) - cells["x"][0]) for n, x, y in rows if n == 1),
    }


def test_paths_play_and_scrub_without_a_word_to_the_server(dashboard):
    sent = []
    page = dashboard.page
    page.on("websocket", lambda socket: socket.on("framesent", sent.append))
    sizes = {"particles": 128, "steps": 8, "replicates": 16}
    dashboard.open(**sizes, options={"paths": {"circle": True}})
    picture = finished(**sizes)[1].picture
    cloud, final, circle = picture.clouds[1], shown(dashboard), dashboard.plots()["phases"]
    assert final["time"] == 1
    slider = page.get_by_role("slider", name="Time", exact=True)
    assert sent, "the test must be able to hear the page"
    sent.clear()

    slider.press("Home")
    x, density = shown(dashboard)["density"]
    truth = stats.norm.pdf(x, scale=np.sqrt(0.2))
    assert density / density.max() == pytest.approx(truth / truth.max(), abs=5e-3)
    for _ in range(3):
        slider.press("ArrowRight")
    now = shown(dashboard)
    assert now["time"] == 3 / 8
    assert now["ends"] == pytest.approx(cloud.paths[3], abs=1e-6)
    heights = cloud.histogram[3]
    assert now["bars"] / now["bars"].max() == pytest.approx(heights / heights.max(), abs=1e-5)
    turned = dashboard.plots()["phases"]
    assert turned["markers"]["x"][64:] == pytest.approx(np.cos(cloud.paths[3]), abs=1e-6)
    assert turned["lines"]["x"][-1][1] == pytest.approx(cloud.order[3].real, abs=1e-6)
    assert f"{abs(cloud.order[3]):.2f} right" in slider.get_attribute("aria-valuetext")

    page.get_by_role("button", name="Play").click()
    page.get_by_role("button", name="Pause").wait_for()
    page.get_by_role("button", name="Play").wait_for()
    again = shown(dashboard)
    assert again["time"] == 1
    assert again["bars"] == pytest.approx(final["bars"], abs=1e-6)
    assert dashboard.plots()["phases"]["markers"]["x"] == pytest.approx(
        circle["markers"]["x"], abs=1e-6
    )
    assert [message for message in sent if "ModelChanged" in str(message)] == []
    assert len(sent) < 8

    # New data arrive at the time on show.
    slider.fill("4")
    dashboard.nudge("Particles")
    page.wait_for_function("mvqmc.plots().chosen.markers.x[0] === 0.5")
    larger = finished(**sizes | {"particles": 256})[1].picture.clouds[1]
    assert shown(dashboard)["ends"] == pytest.approx(larger.paths[4], abs=1e-6)
    assert "times less variance" in page.get_by_text("95 % interval").inner_text()

    page.get_by_label("Type a tolerance").fill("1e-3")
    page.keyboard.press("Enter")
    page.get_by_text("with 95 % confidence").filter(has_text="i.i.d. points take").wait_for()
    page.wait_for_url("**tol**")
