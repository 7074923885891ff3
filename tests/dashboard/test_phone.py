"""The page at 390 pixels, worked by touch."""

import itertools
import re

import numpy as np
import pytest
from browsing import PHONE
from playwright.sync_api import expect

from mvqmc_explore.dashboard.lessons import LESSONS

expect.set_options(timeout=60_000)
QUICK = {"particles": 64, "steps": 8, "levels": 3, "replicates": 8}
BOXES = """mvqmc.shown("Figure").map(({el}) => el.getBoundingClientRect().toJSON())
  .sort((a, b) => a.top - b.top)"""
SCROLLER = "Bokeh.index.roots[0].shadow_el.querySelector('.main-scroll')"
# The components that reach past either side of the window.
OUTSIDE = """[...Bokeh.index.all_views()].filter(({el, layoutable_views}) => {
  const box = layoutable_views && el.checkVisibility({visibilityProperty: true})
    && el.getBoundingClientRect()
  return box && box.width && (box.left < -1 || box.right > 391)
}).map(({model}) => model.class_name ?? model.type)"""


@pytest.fixture
def phone(new_visitor):
    return new_visitor(**PHONE)


def swipe(page, start, end):
    session = page.context.new_cdp_session(page)
    for step, (x, y) in enumerate(np.linspace(start, end, 8).tolist()):
        touch = {"type": "touchMove" if step else "touchStart", "touchPoints": [{"x": x, "y": y}]}
        session.send("Input.dispatchTouchEvent", touch)
    session.send("Input.dispatchTouchEvent", {"type": "touchEnd", "touchPoints": []})


def assert_one_column(page):
    page.wait_for_function(f"{OUTSIDE}.length === 0")
    assert (
        page.evaluate(f"[document.documentElement.scrollWidth, {SCROLLER}.scrollWidth]")
        == [390] * 2
    )
    boxes = page.evaluate(BOXES)
    assert min(box["width"] for box in boxes) > 300
    assert all(upper["bottom"] <= lower["top"] for upper, lower in itertools.pairwise(boxes))


@pytest.mark.parametrize("name", ["dice", "halves", "multilevel"])
def test_a_lesson_shows_its_question_and_a_whole_plot_first(phone, name):
    page = phone.open(f"?lesson={name}").page
    expect(page.get_by_text(LESSONS[name].question)).to_be_in_viewport(ratio=1)
    expect(page.get_by_role("slider", name="Particles P")).to_be_hidden()
    first = page.evaluate(BOXES)[0]
    assert first["top"] < PHONE["height"] / 2
    assert first["bottom"] < PHONE["height"]
    assert_one_column(page)

    text = page.get_by_text(LESSONS[name].text)
    line = text.bounding_box()["height"]
    page.get_by_text("Read on").tap()
    assert text.bounding_box()["height"] > 3 * line


def test_every_view_fits_the_width_and_a_finger_on_a_plot_scrolls(phone):
    page = phone.open(**QUICK).page
    assert_one_column(page)
    for title in ("Study", "Law", "Convergence", "Levels", "Points"):
        with phone.changing():
            page.get_by_role("tab", name=title).tap()
        assert_one_column(page)
    top = page.evaluate(BOXES)[0]["top"]
    swipe(page, (200, top + 60), (200, top - 100))
    page.wait_for_function(f"{SCROLLER}.scrollTop > 50")


def test_the_controls_open_under_the_plots_and_work_by_touch(phone):
    page = phone.open(**QUICK).page
    before = phone.plotted()
    page.get_by_role("button", name="Open drawer").tap()
    page.wait_for_function(f"{SCROLLER}.getBoundingClientRect().bottom < 400")
    assert_one_column(page)

    thumb = page.locator(".MuiSlider-thumb", has=page.get_by_role("slider", name="K", exact=True))
    thumb.scroll_into_view_if_needed()
    box = thumb.bounding_box()
    x, y = box["x"] + box["width"] / 2, box["y"] + box["height"] / 2
    assert y > 400
    with phone.changing():
        swipe(page, (x, y), (x + 60, y))
    assert not np.array_equal(phone.plotted(), before)

    with phone.changing():
        page.get_by_role("combobox", name="Point set").tap()
        page.locator("[role=menuitem], [role=option]", has_text="Sobol").tap()
    page.wait_for_function("location.search.includes('sobol')")
    page.get_by_role("button", name="Close drawer").tap()
    expect(thumb).to_be_hidden()


def test_a_finger_drags_the_threshold_across_and_scrolls_upwards(phone):
    page = phone.open(view="law", **QUICK).page
    field = page.get_by_role("textbox", name="Threshold")
    swipe(page, phone.place("density", -1, 0.2), phone.place("density", 1.5, 0.2))
    expect(field).to_have_value(re.compile(r"^1\.(4[89]|5|5[12])$"))
    dragged, (x, y) = field.input_value(), phone.place("density", -1, 0.1)
    swipe(page, (x, y), (x + 3, y - 150))
    page.wait_for_function(f"{SCROLLER}.scrollTop > 50")
    assert field.input_value() == dragged
