"""The Law view, in Python and in a browser."""

import re

import numpy as np
import pytest
from browsing import PATIENCE
from numpy.testing import assert_allclose
from playwright.sync_api import expect
from proofreading import Page, law_faults
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.dashboard import LawView, State

SMALL = {"particles": 64, "steps": 16, "replicates": 8}
MODEL = mv.Model(drift="-x", diffusion="1", initial="0")
expect.set_options(timeout=1000 * PATIENCE)


def exact(time):
    return stats.norm(0, np.sqrt((1 - np.exp(-2 * time)) / 2))


def tables_of(view):
    return view.tables(view.wait(200))


def test_at_256_particles_the_curve_lies_on_the_truth_beside_a_ragged_histogram():
    density = tables_of(LawView(State(model=MODEL)))["density"]
    gaps = density.density - (exact(1).cdf(density.high) - exact(1).cdf(density.low)) / (
        density.high - density.low
    )
    assert_allclose(density.error.dropna(), gaps[density.source != "truth"], atol=1e-3)
    largest = gaps.abs().groupby(density.source).max() / exact(1).pdf(0)
    assert largest["lattice, smoothed"] < 0.03
    assert largest["i.i.d., counted"] > 0.1


def test_a_threshold_runs_no_particles_and_its_bound_holds_the_bias_of_few_steps():
    view = LawView(State(model=MODEL, **SMALL | {"steps": 4}))
    picture = view.wait(200).curve
    view.time = 0.55
    result = view.wait(200)
    assert result.curve is picture
    view.threshold = -0.4
    assert view.wait(200) is result
    estimate = tables_of(view)["probability"].iloc[0]
    assert estimate.t == 0.5
    assert abs(estimate.probability - exact(0.5).cdf(-0.4)) <= estimate.error <= 1e-4
    assert abs(result.chosen.cdf([-0.4])[1, 0] - exact(0.5).cdf(-0.4)) > 100 * estimate.error
    assert "P(x ≤ −0.4)" in Page(view).text
    again = LawView(State.from_link(view.state.to_link()))
    assert (again.time, again.threshold) == (0.55, -0.4)


def test_counts_scatter_as_a_binomial_does():
    view = LawView(State(model=MODEL, **SMALL | {"replicates": 1024}), threshold=0)
    iid = tables_of(view)["scatter"].iloc[0]
    assert (iid.points, iid.way, iid.replicates) == ("i.i.d.", "counted", 64)
    assert iid.scatter == pytest.approx(np.sqrt(0.25 / 64), rel=0.25)


def test_the_script_prints_the_probability_on_show(capsys):
    view = LawView(State(model=MODEL, **SMALL), time=0.5, threshold=0.25)
    tables = tables_of(view)
    shown = tables["probability"]
    exec(view.script(), {})
    *_, iid, lattice, estimate, truth = capsys.readouterr().out.splitlines()
    scatter = tables["scatter"].query("way == 'smoothed'").scatter
    assert_allclose([float(line.split()[-1]) for line in (iid, lattice)], scatter)
    assert list(map(float, estimate.split())) == [shown.probability[0], shown.error[0]]
    assert float(truth) == shown.probability[1]


def test_a_system_offers_its_components_and_a_fine_run_stands_in_for_the_truth():
    model = mv.Model(
        drift={"x": "-x", "v": "1"}, diffusion={"x": 1, "v": 2}, initial={"x": 0, "v": 0}
    )
    view = LawView(State(model=model, **SMALL), threshold=0.5)
    view.wait(200)
    view._menu.value = "v"
    assert (view.component, view.threshold) == ("v", None)
    (estimate,) = tables_of(view)["probability"].itertuples()
    assert estimate.probability == pytest.approx(stats.norm.cdf(estimate.threshold, 1, 2), abs=2e-4)
    assert "fine particle run stands in" in Page(view).text
    assert not any("truth" in plot.scene.legend() for plot in view.plots)
    view.state.model = MODEL
    assert view.wait(200).plan.component == "x"
    assert not view._menu.visible


@pytest.mark.parametrize("initial", ["1", "u < 0.3"])
def test_a_law_of_atoms_is_counted_and_that_is_said(initial):
    view = LawView(State(model=mv.Model(drift="0", diffusion="0", initial=initial), **SMALL))
    tables = tables_of(view)
    assert set(tables["scatter"].way) == {"counted"}
    assert "Both runs are histograms" in Page(view).cautions
    assert list(law_faults(view, Page(view), tables)) == []


def test_the_picture_follows_the_slider_at_once_and_the_bound_says_what_it_lacks():
    view = LawView(State(model=MODEL, **SMALL))
    view.wait(200)
    view._slider.value = 3
    assert view.plots[0].scene.title.endswith("t = 0.25")
    assert "not for the bias of 16 steps and 64 particles" in Page(view).text
    assert Page(view).cells == []


def test_the_scatter_takes_fewer_steps_only_if_they_are_stable():
    for rate, steps in ((1, 32), (100, 256)):
        model = MODEL.replace(drift=f"-{rate}*x")
        view = LawView(State(model=model, **SMALL | {"steps": 256}, adapt=True))
        assert set(tables_of(view)["scatter"].steps) == {steps}


def test_a_blow_up_is_named_and_not_drawn():
    view = LawView(State(model=MODEL.replace(drift="-60*x"), **SMALL))
    with pytest.raises(ValueError, match=r"unstable with N = 16.*Use at least"):
        view.wait(200)
    assert view.result is None


def test_the_smallest_sizes_work_and_say_why_the_table_is_missing():
    view = LawView(State(model=MODEL, particles=4, steps=1, replicates=2), threshold=1e6)
    assert "scatter" not in tables_of(view)
    assert "at least 8 replicates" in Page(view).text
    assert "beyond the plot" in Page(view).text


def test_the_proofreader_catches_a_false_probability():
    view = LawView(State(model=MODEL, **SMALL), threshold=0.1)
    tables, page = tables_of(view), Page(view)
    assert list(law_faults(view, page, tables)) == []
    page.text = page.text.replace("≤ 0.1)", "≤ 0.11)")
    assert list(law_faults(view, page, tables))


def test_the_threshold_is_dragged_and_typed_and_the_time_is_scrubbed(dashboard):
    page = dashboard.open(view="law", model=MODEL, **SMALL).page
    field, answer = page.get_by_role("textbox", name="Threshold"), page.get_by_text("This 95 %")

    page.mouse.move(*dashboard.place("density", -0.4, 0.2))
    page.mouse.down()
    page.mouse.move(*dashboard.place("density", 0.5, 0.2), steps=12)
    page.mouse.up()
    expect(field).to_have_value(re.compile(r"^0\.(49|5|51)$"))
    dashboard.settle()
    said = float(re.search(r"= ([\d.]+)", answer.inner_text())[1])
    assert said == pytest.approx(exact(1).cdf(float(field.input_value())), abs=1e-4)

    field.click()
    for text in ("-0.25", "0.125"):
        page.keyboard.press("ControlOrMeta+a")
        page.keyboard.type(f"{text}\n")
        expect(answer).to_contain_text(f"≤ {text.replace('-', '−')})")
    page.get_by_role("slider", name="Time").press("ArrowLeft")
    expect(answer).to_contain_text(re.compile("t = 0.9375.*includes the biases"))
    thumb = page.locator(".MuiSlider-thumb", has=page.get_by_role("slider", name="Time"))
    thumb.hover()
    page.mouse.down()
    page.mouse.move(thumb.bounding_box()["x"] - 200, thumb.bounding_box()["y"], steps=5)
    page.mouse.up()
    expect(answer).to_contain_text(re.compile(r"t = 0\.[4-7].*includes the biases"))
    dashboard.click_plot("quantiles", 0.26, 0)
    expect(answer).to_contain_text("t = 0.25")
    assert dashboard.plots()["density"]["title"].endswith("t = 0.25")
    page.wait_for_url(
        lambda url: State.from_link(url).options == {"law": {"threshold": 0.125, "time": 0.25}},
        wait_until="commit",
    )
