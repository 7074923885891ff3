import pytest
from browsing import PATIENCE
from playwright.sync_api import expect

import mvqmc_explore as mv
from mvqmc_explore.dashboard.controls.model.chooser import ModelControls
from mvqmc_explore.dashboard.controls.model.text import COLUMNS
from mvqmc_explore.dashboard.lesson_card import LessonCard, open_lesson
from mvqmc_explore.dashboard.state import State
from mvqmc_explore.models.model import PRESETS


@pytest.fixture
def controls():
    controls = ModelControls(State())
    controls.menu.value = "own"
    return controls


def field_of(name):
    """drift is the first component's, and drift1 the second's."""
    column = name.rstrip("0123456789")
    return f"{column} {name[len(column) :] or 0}" if column in COLUMNS else name


def enter(controls, **texts):
    for name, text in texts.items():
        controls.editor.enter({field_of(name): text}, field_of(name))
    return controls.state.model


def test_the_editor_is_built_only_when_asked_for():
    assert ModelControls(State()).editor is None


@pytest.mark.parametrize("slug", PRESETS)
def test_a_preset_brings_its_sliders_and_survives_the_editor(controls, slug):
    preset = PRESETS[slug]()
    controls.menu.value = slug
    assert controls.story.text == preset.story
    assert {name: slider.value for name, slider in controls.sliders.items()} == {
        **preset.constants,
        "horizon": preset.horizon,
    }
    assert enter(controls, horizon="7/2").to_dict() == {"preset": slug, "horizon": 3.5}


def test_a_slider_assigns_a_new_model(controls):
    before = controls.state.model
    controls.sliders["sigma"].value = 0.05 * 3
    assert (before.sigma, controls.state.model.sigma) == (0.4, 0.15)
    assert controls.editor.texts["constants"] == "K = -1; σ = 0.15"


def test_controls_follow_a_model_set_elsewhere(controls):
    model = controls.state.model = mv.DoubleWell(K=50)
    assert controls.state.model is model
    assert controls.menu.value == "double-well"
    assert controls.sliders["K"].value == controls.sliders["K"].end == 50
    assert controls.editor.texts["drift 0"] == model.drift


def test_a_new_constant_gets_a_slider_whose_range_holds_still(controls):
    model = enter(controls, drift="−λx + E[tanh(y - x)]")
    assert list(controls.sliders) == ["sigma", "lambda", "horizon"]
    assert model.constants["lambda"] == 1
    assert "O(P²)" in controls.editor.form.sheet["help"]
    controls.sliders["lambda"].value = 2
    assert controls.state.model.constants["lambda"] == controls.sliders["lambda"].end == 2
    enter(controls, drift="E[y < x]")
    assert list(controls.sliders) == ["sigma", "horizon"]
    assert "O(P log P)" in controls.editor.form.sheet["help"]


def test_a_constant_may_be_listed_before_it_is_used(controls):
    enter(controls, constants="K = 2, sigma = 0.4, sigmas = π/π + 2")
    controls.sliders["K"].value = 1
    assert enter(controls, diffusion="sigmas").constants["sigmas"] == 3


def test_a_constant_can_turn_random_and_back(controls):
    model = enter(controls, random="ν ~ uniform(0, 1), K ~ normal(m, 1)")
    assert model.random == {"nu": "uniform(0, 1)", "K": "normal(m, 1)"}
    assert model.constants == {"sigma": 0.4, "m": 1}
    assert list(enter(controls, random="").constants) == ["sigma", "nu", "K"]


@pytest.mark.parametrize(
    ("field", "text", "message"),
    [
        ("diffusion", "2*sigam", "Did you mean 'sigma'?"),
        ("drift", "Kx", "K*x"),
        ("drift", "f(x)", "Unknown function"),
        ("drift", "title*x", "rename"),
        ("drift", "x+" * 600, "1,000"),
        ("random", "uniform(0, 1)", "nu ~ uniform(0, 1)"),
        ("random", "nu ~ uniform(0, 1", "never closed"),
        ("random", "nu ~ u; ν ~ u", "twice"),
        ("constants", "sigma = -1", "at least 0"),
        ("constants", "K = x", "A number is needed"),
        ("horizon", "1/0", "finite"),
    ],
)
def test_a_mistake_keeps_the_text_and_the_last_good_model(controls, field, text, message):
    before, good = controls.state.model, controls.editor.texts[field_of(field)]
    assert enter(controls, **{field: text}) is before
    assert message in controls.editor.report["text"]
    assert controls.editor.report["field"] == field_of(field)
    if field != "constants":
        controls.sliders["K"].value = 2
        assert controls.editor.texts[field_of(field)] == text
        assert message in controls.editor.report["text"]
    enter(controls, **{field: good})
    assert not controls.editor.report


def test_a_slider_value_that_makes_no_model_is_explained(controls):
    enter(controls, initial="exponential(sigma)")
    controls.sliders["sigma"].value = 0
    assert "positive rate" in controls.message.text
    assert controls.sliders["sigma"].value == controls.state.model.sigma == 0.4


def test_a_typed_equation_is_still_there_after_a_look_at_a_preset(controls):
    typed = enter(controls, drift="-b*x")
    controls.menu.value = "burgers"
    controls.menu.value = "own"
    assert controls.state.model.equation() == typed.equation()


def test_a_further_component_leaves_the_others_their_meaning(controls):
    before = controls.state.model.equation()
    controls.editor.add()
    model = controls.state.model
    assert model.components == ("x", "v")
    assert model.drift["x"] == "nu + K*E[sin(x' - x)]"
    assert model.equation().drifts[0] == before.drifts[0]
    controls.editor.remove(1)
    assert controls.state.model.equation() == before
    for _ in range(6):
        controls.editor.add()
    assert len(controls.state.model.components) == 6
    assert "at most 6" in controls.editor.report["text"]


def test_a_new_name_goes_into_every_formula(controls):
    controls.menu.value = "cucker-smale"
    model = enter(controls, name1="ω")
    assert model.drift == {"x": "ω", "omega": "K*E[(ω' - ω)/(1 + (x' - x)^2)^beta]"}
    assert (model.observable, model.diffusion) == ("ω^2", {"omega": "sigma"})
    controls.menu.value = "ornstein-uhlenbeck"
    assert enter(controls, name="y").drift == {"y": "kappa*E[y' - y]"}


def test_a_removed_component_does_not_turn_into_a_constant(controls):
    controls.menu.value = "kinetic-langevin"
    controls.editor.remove(1)
    assert controls.state.model.components == ("x", "v")
    assert controls.editor.report["field"] == "drift 0"
    assert enter(controls, drift="-x").to_dict()["drift"] == "-x"
    assert enter(controls, diffusion="0.5").components == ("x",)


@pytest.mark.parametrize(
    ("slug", "row", "gone"),
    [("kinetic-langevin", 1, "v"), ("kinetic-langevin", 0, "x"), ("vortices", 1, "y")],
)
def test_a_removed_component_is_named_and_a_new_one_does_not_replace_it(controls, slug, row, gone):
    controls.menu.value = slug
    editor, before = controls.editor, controls.state.model
    editor.remove(row)
    editor.add()
    assert f"uses {gone}, which is no longer a component" in editor.report["text"]
    assert controls.state.model is before
    editor.undo()
    editor.undo()
    assert not editor.report
    assert editor.texts["drift 1"] == before.drift[before.components[1]]


def test_a_slider_changes_only_its_own_constant_beside_a_mistake(controls):
    enter(controls, drift="K*(x", constants="K=3, sigma = 0,4", horizon="2")
    controls.sliders["sigma"].value = 0.5
    assert controls.editor.texts["constants"] == "K=3, sigma = 0.5"
    model = enter(controls, drift="K*x")
    assert (model.K, model.sigma, model.horizon) == (3, 0.5, 2)


def test_a_slider_can_mend_its_constant(controls):
    enter(controls, constants="K = 3; sigma = -1")
    assert "parameter '" not in controls.editor.report["text"]
    controls.sliders["sigma"].value = 0.5
    assert (controls.state.model.K, controls.editor.report) == (3, {})


def test_undo_brings_back_a_half_typed_equation_from_behind_a_preset(controls):
    enter(controls, drift="-b*x", diffusion="2*(")
    controls.menu.value = "burgers"
    controls.editor.undo()
    assert (controls.state.model.drift, controls.editor.texts["diffusion 0"]) == ("-b*x", "2*(")
    assert controls.menu.value == "own"
    controls.editor.redo()
    assert controls.state.model.to_dict() == {"preset": "burgers"}


def test_no_lesson_and_no_edit_of_its_equation_replaces_ones_own(controls):
    typed = enter(controls, drift="-b*x")
    open_lesson(controls.state, "dimensions")
    edited = enter(controls, observable="x1")
    controls.menu.value = "burgers"
    for entry, model in (("own", typed), ("opened", edited)):
        controls.menu.value = entry
        assert controls.state.model.equation() == model.equation()


def test_a_lesson_says_that_its_model_has_changed(controls):
    card = LessonCard(controls.state).__panel__()
    open_lesson(controls.state, "dimensions")
    assert "model has changed" not in card[0].object
    controls.menu.value = "burgers"
    assert "model has changed" in card[0].object


def test_components_share_named_motions(controls):
    controls.menu.value = "kinetic-langevin"
    model = enter(controls, diffusion="W: sigma", diffusion1="W: rho; B: max(1, rho), C: 2")
    assert model.diffusion == {"x": {"W": "sigma"}, "v": {"W": "rho", "B": "max(1, rho)", "C": "2"}}
    assert controls.editor.texts["diffusion 1"] == "W: rho; B: max(1, rho); C: 2"
    assert controls.sliders["rho"].value == 1
    assert enter(controls, diffusion="").equation().motions == ("W", "B", "C")


@pytest.mark.parametrize(
    ("field", "text", "message"),
    [
        ("drift1", "v' - v", "mean"),
        ("drift1", "E[q' - v]", "q"),
        ("drift", "1/0", "infinite"),
        ("diffusion1", "W: 1; B: (x", "never closed"),
        ("diffusion1", "W: 1; 2", "W: 0.5"),
        ("diffusion1", "W: 1; W: 2", "twice"),
        ("initial1", "", "empty"),
        ("initial1", "normal(0, -1)", "deviation"),
        ("name1", "x", "two components"),
        ("name1", "sin", "rename"),
        ("name1", "<b>", "not a name"),
        ("observable", "v +", "end"),
    ],
)
def test_a_mistake_in_a_system_is_blamed_on_its_field(controls, field, text, message):
    controls.menu.value = "kinetic-langevin"
    before = controls.state.model
    # The blame must not merely go to the field that was edited last.
    controls.editor.enter({field_of(field): text}, "horizon")
    assert controls.state.model is before
    assert controls.editor.report["field"] == field_of(field)
    assert message in controls.editor.report["text"]


@pytest.mark.parametrize("size", [(1280, 720), (390, 664)])
def test_building_a_system_in_the_browser_with_its_equation_in_sight(dashboard, size):
    page = dashboard.page
    page.set_viewport_size({"width": size[0], "height": size[1]})
    dashboard.open(model=mv.OrnsteinUhlenbeck(), particles=32, steps=8, replicates=4)
    if size[0] < 640:
        page.get_by_label("Open drawer").click()
    page.get_by_role("button", name="Edit the equation").click()
    with dashboard.changing():
        page.get_by_role("button", name="Add a component").click()
    drift = page.get_by_role("textbox", name="Drift of v")
    expect(drift).to_be_focused(timeout=1000 * PATIENCE)
    long = " + ".join(["E[x' - x]/9"] * 9)
    with dashboard.changing():
        page.keyboard.insert_text(long)
        page.keyboard.press("Enter")
    assert dashboard.plots()["chosen"]["title"] == "lattice: 32 particles"
    page.wait_for_url("**E%5Bx%27%20-%20x%5D%2F9**")
    assert drift.evaluate("field => field.scrollHeight <= field.clientHeight + 2")

    horizon = page.get_by_role("textbox", name="Horizon")
    horizon.scroll_into_view_if_needed()
    for part in (page.locator("mjx-container").first, horizon):
        expect(part).to_be_in_viewport(ratio=0.9)
    box = drift.bounding_box()
    assert box["x"] + box["width"] <= size[0]
    assert box["width"] > 240

    drift.fill("x' - x")
    drift.press("Enter")
    expect(drift).to_have_attribute("aria-invalid", "true", timeout=1000 * PATIENCE)
    with dashboard.changing():
        page.get_by_role("button", name="Remove v").click()
    expect(drift).to_have_count(0)
    assert "true density" in dashboard.plots()["chosen"]["legend"]
    page.get_by_role("button", name="Done").click()
    horizon.wait_for(state="hidden")


def test_typing_an_equation_in_the_browser(dashboard):
    page = dashboard.open(particles=32, steps=8, replicates=4).page
    dashboard.choose("Equation", "Ornstein–Uhlenbeck")
    page.get_by_role("button", name="Edit the equation").click()
    drift = page.get_by_role("textbox", name="Drift")
    expect(drift).to_have_value("kappa*E[y - x]", timeout=1000 * PATIENCE)
    before = dashboard.plotted()

    with dashboard.changing():
        drift.fill("λE[y − x] + 2")
        drift.press("Enter")
    page.get_by_text("a step costs O(P).").wait_for()
    typed = dashboard.plotted()
    assert typed.tolist() != before.tolist()
    dashboard.nudge("λ")
    constants = page.get_by_role("textbox", name="Constants")
    expect(constants).to_have_value("σ = 0.5; λ = 1.1; κ = 1", timeout=1000 * PATIENCE)
    slid = dashboard.plotted()
    assert slid.tolist() != typed.tolist()

    drift.fill("<b>x</b> $")
    drift.press("Enter")
    page.locator("pre", has_text="<b>x</b> $").wait_for()
    assert "before '<'" in dashboard.error()
    assert drift.input_value() == "<b>x</b> $"
    assert dashboard.plotted().tolist() == slid.tolist()
