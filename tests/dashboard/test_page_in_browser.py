"""The whole page in Chromium. Any console error, outside request or traceback fails a test."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from playwright.sync_api import expect

import mvqmc_explore as mv
from mvqmc_explore.dashboard import State
from mvqmc_explore.dashboard.lessons import LESSONS

expect.set_options(timeout=60_000)
QUICK = {"particles": 64, "steps": 8, "levels": 3, "replicates": 8}
SMALL = QUICK | {"view": "convergence", "options": {"convergence": {"largest": 128}}}
PLOTS_FIT = """mvqmc.shown("Figure").every(({el, canvas_view}) => {
  const box = el.getBoundingClientRect()
  return box.width > 150 && box.right <= innerWidth
    && Math.abs(canvas_view.bbox.width - box.width) < 2
})"""


def differs(before, after):
    return len(after) > 0 and not np.array_equal(before, after)


def legend(dashboard):
    return [entry for plot in dashboard.plots().values() for entry in plot["legend"]]


def downloaded(dashboard, item, pick=None):
    with dashboard.page.expect_download() as download:
        dashboard.share(item)
        if pick:
            dashboard.page.get_by_role("link", name=pick).click()
            dashboard.page.get_by_role("button", name="Close", exact=True).click()
    return Path(download.value.path()).read_bytes()


def copied(dashboard, item):
    dashboard.share(item)
    text = dashboard.page.locator("dialog textarea").input_value()
    dashboard.page.keyboard.press("Escape")
    return text


def test_the_lattice_the_particles_and_the_levels_change_the_plots(dashboard):
    dashboard.open()
    assert dashboard.status()[:2] == ("paths", "done")
    expect(dashboard.page.locator("mjx-container svg")).to_be_visible()
    opening = dashboard.plotted()
    dashboard.choose("Point set", "Korobov")
    korobov = dashboard.plotted()
    assert differs(opening, korobov)
    dashboard.nudge("Particles", "ArrowLeft")
    assert differs(korobov, dashboard.plotted())

    dashboard.show_view("Levels")
    six = dashboard.plots()["level-variances"]["markers"]["x"]
    dashboard.nudge("Levels", "ArrowLeft")
    five = dashboard.plots()["level-variances"]["markers"]["x"]
    assert len(set(five)) == len(set(six)) - 1
    dashboard.show_view("Paths")
    assert not dashboard.error()


def test_a_pinned_comparison_travels_by_link_and_visitors_share_nothing(new_visitor):
    lecturer = new_visitor().open(**SMALL, seed=3)
    with lecturer.changing() as page:
        page.get_by_role("button", name="Pin for comparison").click()
    lecturer.choose("Point set", "Sobol")
    assert sum("slope" in entry for entry in legend(lecturer)) == 3
    shown, link = lecturer.plotted(), copied(lecturer, "Copy link")
    lecturer.page.wait_for_function("(link) => location.href === link", arg=link)

    student = new_visitor().open(link.removeprefix(lecturer.url))
    assert np.array_equal(student.plotted(), shown)
    with student.changing() as page:
        page.get_by_role("button", name="Unpin").click()
    student.nudge("Steps")
    assert sum("slope" in entry for entry in legend(student)) == 2
    assert np.array_equal(lecturer.plotted(), shown)
    assert copied(lecturer, "Copy link") == link


@pytest.mark.filterwarnings("ignore:Components .* collide")
def test_a_view_exports_its_numbers_pictures_script_and_a_page_of_its_own(dashboard, tmp_path):
    # This vector makes the link too long for a request, so that it comes in the fragment.
    sampler = mv.Lattice(vector=mv.Lattice().vector[:600], origin="=1+1")
    dashboard.open(**SMALL, sampler=sampler)
    markers = next(iter(dashboard.plots().values()))["markers"]["y"]
    assert any("=1+1" in entry for entry in legend(dashboard))

    table = pd.read_csv(io.BytesIO(downloaded(dashboard, "Data as CSV", "variance")))
    np.testing.assert_allclose(table["value"], markers, rtol=1e-12)
    assert not table["sampler"].str.startswith("=").any()
    assert b"<svg" in downloaded(dashboard, "Plots as SVG")
    assert downloaded(dashboard, "Plots as PDF").startswith(b"%PDF")
    names = {}
    exec(copied(dashboard, "Copy as Python"), names)
    assert [value for result in names["results"].values() for value in result.values] == markers

    saved = tmp_path / "view.html"
    saved.write_bytes(downloaded(dashboard, "HTML file"))
    dashboard.context.set_offline(True)
    dashboard.page.goto(saved.as_uri())
    dashboard.page.wait_for_function("window.Bokeh?.documents[0]?.is_idle")
    assert next(iter(dashboard.plots().values()))["markers"]["y"] == markers
    expect(dashboard.page.locator("mjx-container svg")).to_be_visible()


def test_bad_links_long_work_and_refusals_leave_the_page_working(dashboard):
    page = dashboard.page
    dashboard.open("?particles=32768&steps=64&replicates=1024&seed=<b>", settle=False)
    expect(page.get_by_text("seed must be a whole number, not '<b>'")).to_be_visible()
    page.wait_for_function("mvqmc.status()[3]")
    page.get_by_role("button", name="Stop").click()
    page.get_by_role("button", name="Resume").click()
    page.get_by_role("button", name="Stop").click()
    page.wait_for_function("mvqmc.status()[1] === 'stopped'")

    last_good = dashboard.plotted()
    dashboard.nudge("Replicates", "End")
    assert "would take about" in dashboard.error()
    assert np.array_equal(dashboard.plotted(), last_good)
    dashboard.nudge("Replicates", "Home")
    assert not dashboard.error()
    assert differs(last_good, dashboard.plotted())


def test_lessons_and_presentation_mode_on_a_dark_tablet(new_visitor):
    tablet = new_visitor(width=768, height=1024).open("?lesson=dice&theme=dark&present=1")
    page, particles = tablet.page, tablet.page.get_by_role("slider", name="Particles")
    expect(page.get_by_text(LESSONS["dice"].question)).to_be_visible()
    expect(particles).to_be_hidden()
    page.keyboard.press("Escape")
    expect(particles).to_be_visible()
    page.wait_for_function(PLOTS_FIT)

    with tablet.changing():
        page.get_by_role("button", name="Lessons").click()
        page.get_by_role("menuitem", name=LESSONS["halves"].question).click()
    assert "odd points" in legend(tablet)
    page.wait_for_function("location.search.includes('halves')")
    state = State.from_link(page.url)
    assert (state.dark, state.presenting, state.view) == (True, False, "points")
    page.wait_for_function(PLOTS_FIT)
