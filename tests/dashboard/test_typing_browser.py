"""In a real browser, nothing that is typed or clicked gets lost, and Back returns."""

import re

from browsing import PATIENCE, PHONE
from playwright.sync_api import expect

import mvqmc_explore as mv
from mvqmc_explore.dashboard import State

SMALL = {"particles": 16, "steps": 4, "replicates": 4}
expect.set_options(timeout=1000 * PATIENCE)


def retype(page, text, then="Enter"):
    """Replace the text of the field that has the focus, key by key."""
    page.keyboard.press("ControlOrMeta+a")
    page.keyboard.type(text)
    if then:
        page.keyboard.press(then)


def wait_for_state(page, condition):
    page.wait_for_url(lambda url: condition(State.from_link(url)), wait_until="commit")


def slow_click(page, name):
    """A hand holds the button for long enough that the server could answer meanwhile."""
    page.get_by_role("button", name=name).click(delay=700)


def type_twice(page, label, entries, read):
    """Two good entries and a mistake, and the focus never leaves the field."""
    field = page.get_by_role("textbox", name=re.compile(f"^{label}"))
    field.click()
    for text, value in entries:
        retype(page, text)
        wait_for_state(page, lambda state, value=value: read(state) == value)
    retype(page, "-3x")
    expect(field).to_have_attribute("aria-invalid", "true")
    expect(field).to_have_accessible_description(re.compile("“-3x” is not a number"))
    expect(field).to_have_value("-3x")
    return field


def option(view, name):
    return lambda state: state.options.get(view, {}).get(name)


def test_typing_twice_into_each_kind_of_field(dashboard):
    page = dashboard.open(sampler=mv.Lattice(korobov=5), **SMALL).page
    seed = type_twice(page, "Seed", [("7", 7), ("1,024", 1024)], lambda state: state.seed)
    retype(page, "-3")
    expect(seed).to_have_accessible_description("The least is 0. Still in use: 1024.")
    page.keyboard.press("Escape")
    expect(seed).to_have_value("1024")
    page.keyboard.press("ArrowUp")
    page.get_by_role("button", name="Raise Seed").click()
    wait_for_state(page, lambda state: state.seed == 1026)
    type_twice(page, "Multiplier", [("3", 3), ("2^3+3", 11)], lambda state: state.sampler.korobov)

    entries = [("0,5", 0.5), ("10^-1", 0.1)]
    tolerance = type_twice(page, "Type a tolerance", entries, option("paths", "tol"))
    dashboard.nudge("Particles")
    expect(tolerance).to_have_value("-3x")
    expect(page.get_by_text(re.compile("95 % confidence|Working towards"))).to_have_count(0)

    dashboard.show_view("Points")
    across = type_twice(page, "Across", [("2", 2), ("4", 4)], option("points", "across"))
    retype(page, "999")
    expect(across).to_have_accessible_description("The most is 6. Still in use: 4.")

    dashboard.show_view("Study")
    entries = [("1, 2", "1, 2"), ("0,5; 1,5", "0,5; 1,5")]
    type_twice(
        page, "Values", entries, lambda state: (option("study", "axes")(state) or ["  "])[0][1]
    )
    page.wait_for_function("mvqmc.plots().study.markers.x.slice(0, 2).join() === '0.5,1.5'")

    page.get_by_role("combobox", name="Point set").click()
    page.locator("[role=menuitem], [role=option]", has_text="Typed").click()
    vector = page.get_by_role("textbox", name="Components")
    expect(vector).to_have_value(re.compile("^1, 11"))
    for last in (9, 13):
        vector.click()
        retype(page, f"1, 3, 5, 7, 11, {last}", then=None)
        slow_click(page, "Use these components")
        wait_for_state(page, lambda state, last=last: state.sampler.vector[-1] == last)


def test_done_over_a_mistake_and_a_click_straight_after_mending_it(dashboard):
    page = dashboard.open(model=mv.OrnsteinUhlenbeck(), **SMALL).page
    drift = page.get_by_role("textbox", name="Drift of x")
    for ending, button in (("Done", "Done"), ("Add", "Add a component")):
        page.get_by_role("button", name="Edit the equation").click()
        drift.click()
        retype(page, "-2*x + K*E[y - x", then=None)
        slow_click(page, "Done")
        page.get_by_text("This is not applied yet").wait_for()
        expect(drift).to_be_focused()
        expect(drift).to_have_value("-2*x + K*E[y - x")
        page.keyboard.press("End")
        page.keyboard.type("]" if ending == "Done" else "]/2")
        slow_click(page, button)
        if ending == "Done":
            drift.wait_for(state="hidden")
            wait_for_state(page, lambda state: state.model.drift == "-2*x + K*E[y - x]")
    wait_for_state(page, lambda state: state.model.components == ("x", "v"))

    drift.click()
    retype(page, "1 +", then=None)
    page.get_by_role("button", name="Close the editor").click()
    page.get_by_role("button", name="Discard and close").click()
    drift.wait_for(state="hidden")


def test_undo_and_reset(dashboard):
    resting = dict.fromkeys("xvw", "0")
    page = dashboard.open(model=mv.Model(drift=resting, initial=resting), **SMALL).page
    page.get_by_role("button", name="Edit the equation").click()
    page.get_by_role("button", name="Remove v").dblclick(delay=150)
    wait_for_state(page, lambda state: state.model.components == ("x", "w"))
    page.get_by_role("button", name="Undo").click()
    wait_for_state(page, lambda state: state.model.components == ("x", "v", "w"))
    expect(page.get_by_role("button", name="Undo")).to_be_disabled()
    page.get_by_role("textbox", name="Horizon").press("ControlOrMeta+Shift+z")
    wait_for_state(page, lambda state: state.model.components == ("x", "w"))

    dashboard.choose("Equation", "Kinetic Langevin")
    page.get_by_role("button", name="Remove v").click()
    page.get_by_text("v, which is no longer a component").wait_for()
    dashboard.choose("Equation", "Kinetic Langevin")
    expect(page.get_by_role("textbox", name="Drift of v")).to_be_visible()
    dashboard.nudge("σ")
    wait_for_state(page, lambda state: "constants" in state.model.to_dict())
    page.get_by_role("button", name="Reset").first.click()
    wait_for_state(page, lambda state: state.model.to_dict() == {"preset": "kinetic-langevin"})


def test_back_returns_from_a_lesson_and_from_a_case(dashboard):
    options = {"study": {"axes": [["K", "0, 1, 2"]]}}
    page = dashboard.open(view="study", options=options, seed=5, **SMALL).page
    before = dashboard.plotted().tolist()
    with dashboard.changing():
        page.get_by_role("button", name="Lessons").click()
        page.get_by_role("menuitem", name="Is every lattice a good one?").click()
    wait_for_state(page, lambda state: state.lesson == "bad-lattice")
    with dashboard.changing():
        page.go_back(wait_until="commit")
    assert (dashboard.status()[0], dashboard.plotted().tolist()) == ("study", before)
    expect(page.get_by_role("textbox", name="Seed")).to_have_value("5")
    with dashboard.changing():
        page.go_forward(wait_until="commit")
    assert dashboard.status()[0] == "points"
    with dashboard.changing():
        page.go_back(wait_until="commit")

    page.get_by_role("button", name="Next lesson").wait_for(state="hidden")
    with dashboard.changing():
        dashboard.click_plot("study", 1.9, dashboard.plots()["study"]["markers"]["y"][1])
    assert dashboard.status()[0] == "paths"
    wait_for_state(page, lambda state: state.model.K == 2)
    with dashboard.changing():
        page.go_back(wait_until="commit")
    assert dashboard.status()[0] == "study"
    assert float(page.get_by_role("slider", name="K").first.input_value()) == mv.Kuramoto().K


def test_an_empty_upload_is_named_and_every_control_has_a_name(dashboard, tmp_path):
    page = dashboard.open(**SMALL).page
    session = dashboard.context.new_cdp_session(page)
    controls = {"button", "checkbox", "switch", "textbox", "slider", "combobox", "spinbutton"}
    for view in ("Points", "Study", None):
        nodes = session.send("Accessibility.getFullAXTree")["nodes"]
        nodes = [node for node in nodes if node.get("role", {}).get("value") in controls]
        assert len(nodes) > 15
        assert not [node["role"] for node in nodes if not node["name"]["value"]]
        if view:
            dashboard.show_view(view)
    expect(page.get_by_role("slider", name="Particles")).to_have_attribute("aria-valuetext", "16")

    (tmp_path / "blank.toml").touch()
    page.locator("input[type=file]").set_input_files(tmp_path / "blank.toml")
    page.locator("p.error", has_text="is empty").wait_for()


def test_a_phone_can_stop_presenting(new_visitor):
    page = new_visitor(**PHONE).open(presenting=True, **SMALL).page
    page.get_by_role("button", name="Stop presenting").tap()
    expect(page.get_by_role("button", name="Share")).to_be_visible()


def test_a_dialog_closes_without_the_server(dashboard):
    page = dashboard.open(**SMALL).page
    dashboard.share("Copy link")
    page.get_by_role("dialog").wait_for()
    dashboard.context.set_offline(True)
    page.get_by_text("No connection").wait_for()
    page.get_by_role("dialog").get_by_role("button", name="Close").click()
    expect(page.get_by_role("dialog")).to_be_hidden()
    dashboard.problems[:] = [each for each in dashboard.problems if "DISCONNECTED" not in each]
