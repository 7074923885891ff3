"""The Paths view: what it draws and exports, and its playback in a browser."""

import numpy as np
import pytest
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.dashboard.state import State
from mvqmc_explore.dashboard.views.paths import PathsView


def finished(**settings):
    view = PathsView(State(**{"particles": 128, "steps": 8, "replicates": 16} | settings))
    return view, view.wait(120)


def test_both_sides_share_their_axes_and_the_true_density():
    view, _ = finished()
    left, right, estimates, circle = (plot.scene for plot in view.plots)
    assert (left.x, left.y) == (right.x, right.y)
    one, other = (scene.legend()["true density"][0] for scene in (left, right))
    assert np.array_equal(one.x, other.x)
    assert list(estimates.legend())[-1] == "true value: 0.640157"
    dots = [layer for layer in circle.layers if layer.kind == "markers"][1]
    assert np.hypot(dots.x, dots.y) == pytest.approx(1)


def test_only_phases_get_a_circle():
    view, _ = finished()
    assert view.plots[-1].visible
    view.state.model = mv.OrnsteinUhlenbeck()
    assert "order parameter" not in view.tables(view.wait(120))
    assert not view.plots[-1].visible


def test_particles_that_never_spread_are_still_drawn():
    view, _ = finished(model=mv.OrnsteinUhlenbeck(sigma=0, initial="1"))
    scene = view.plots[0].scene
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
    bins = chosen["histograms"].query("replicate == 0 and t == 1")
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
    dashboard.open(**sizes)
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
