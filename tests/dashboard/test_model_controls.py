import pytest
from browsing import PATIENCE
from playwright.sync_api import expect

import mvqmc_explore as mv
from mvqmc_explore.dashboard.controls.model.chooser import ModelControls
from mvqmc_explore.dashboard.state import State
from mvqmc_explore.models.model import PRESETS


@pytest.fixture
def controls():
    controls = ModelControls(State())
    controls.menu.value = "own"
    return controls


def enter(controls, **texts):
    for name, text in texts.items():
        controls.editor.fields[name].value = text
    return controls.state.model


def test_the_editor_is_built_only_when_asked_for():
    assert ModelControls(State()).editor is None


@pytest.mark.parametrize("slug", [s for s, kind in PRESETS.items() if kind().components == ("x",)])
def test_a_preset_brings_its_sliders_and_survives_the_editor(controls, slug):
    preset = PRESETS[slug]()
    controls.menu.value = slug
    assert controls.story.text == preset.story
    assert {name: slider.value for name, slider in controls.sliders.items()} == {
        **preset.constants,
        "horizon": 1,
    }
    assert enter(controls, horizon="4/2").to_dict() == {"preset": slug, "horizon": 2}


def test_a_slider_assigns_a_new_model(controls):
    before = controls.state.model
    controls.sliders["sigma"].value = 0.05 * 3
    assert (before.sigma, controls.state.model.sigma) == (0.4, 0.15)
    assert controls.editor.fields["constants"].value == "K = -1; σ = 0.15"


def test_controls_follow_a_model_set_elsewhere(controls):
    model = controls.state.model = mv.DoubleWell(K=50)
    assert controls.state.model is model
    assert controls.menu.value == "double-well"
    assert controls.sliders["K"].value == controls.sliders["K"].end == 50
    assert controls.editor.fields["drift"].value == model.drift


def test_a_new_constant_gets_a_slider_whose_range_holds_still(controls):
    model = enter(controls, drift="−λx + E[tanh(y - x)]")
    assert list(controls.sliders) == ["sigma", "lambda", "horizon"]
    assert model.constants["lambda"] == 1
    assert "O(P²)" in controls.editor.cost.text
    controls.sliders["lambda"].value = 2
    assert controls.state.model.constants["lambda"] == controls.sliders["lambda"].end == 2
    enter(controls, drift="E[y < x]")
    assert list(controls.sliders) == ["sigma", "horizon"]
    assert "O(P log P)" in controls.editor.cost.text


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
    before, good = controls.state.model, controls.editor.fields[field].value
    assert enter(controls, **{field: text}) is before
    assert message in controls.editor.message.text
    assert controls.editor.fields[field].error_state
    if field != "constants":
        controls.sliders["K"].value = 2
        assert controls.editor.fields[field].value == text
        assert message in controls.editor.message.text
    enter(controls, **{field: good})
    assert not controls.editor.message.text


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
    assert "no meaning" in dashboard.error()
    assert drift.input_value() == "<b>x</b> $"
    assert dashboard.plotted().tolist() == slid.tolist()
