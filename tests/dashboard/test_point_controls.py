import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.dashboard.controls.points.chooser import KINDS, PointControls, kind_of
from mvqmc_explore.dashboard.controls.points.requests import BRIDGE_WEIGHTS, typed_weights
from mvqmc_explore.dashboard.state import State
from mvqmc_explore.points.builtin import bridge_weights
from mvqmc_explore.points.vectors.korobov import best_korobov


@pytest.fixture
def controls():
    made = PointControls(State(particles=256, steps=32))
    yield made
    made.close()


def choose(controls, kind):
    controls.kind.value = kind
    controls.wait(60)
    return controls.form(kind) if kind in ("korobov", "typed", "file", "cbc") else None


def press(controls, button):
    button.clicks += 1
    controls.wait(60)


def test_every_choice_keeps_the_tent_map_and_the_path_construction(controls):
    controls.state.sampler = mv.Lattice(tent=False, construction="pca")
    for kind in [*(kind for kind in KINDS.values() if kind not in ("file", "tuned")), "builtin"]:
        choose(controls, kind)
        sampler = controls.state.sampler
        assert (kind_of(sampler), sampler.construction) == (kind, "pca")
        assert not getattr(sampler, "tent", False)
        assert controls.tent.disabled == (kind in ("sobol", "halton"))


@pytest.mark.parametrize(
    ("sampler", "kind"),
    [
        (mv.Lattice(korobov=33, tent=False), "korobov"),
        (mv.Lattice(random_seed=7), "random"),
        (mv.Lattice([1, 75], sizes=(8, 256)), "typed"),
        (mv.Lattice([1, 75], origin="mine"), "file"),
        (mv.Lattice([1, 75], origin="CBC 256"), "cbc"),
        (mv.IID(construction="increments"), "iid"),
    ],
    ids=str,
)
def test_the_controls_follow_a_link_without_changing_its_sampler(controls, sampler, kind):
    controls.more.open()
    controls.state.sampler = sampler
    controls.wait(60)
    assert controls.kind.value == kind
    assert controls.state.sampler is sampler


def test_a_short_typed_vector_is_extended_on_request(controls):
    choose(controls, "typed").text.enter("1, 76, 23")
    controls.wait(60)
    assert "too few dimensions: 34 are needed" in controls.cautions.text
    assert "Component 2 (76) is even" in controls.cautions.text
    press(controls, controls.extender.button)
    assert controls.state.sampler.vector[:3].tolist() == [1, 76, 23]
    assert controls.state.sampler.vector.size == 258
    assert "Component 2 (76) is even" in controls.cautions.text


def test_a_pasted_file_stays_in_the_box_and_keeps_its_sizes(controls):
    form = choose(controls, "typed")
    text = mv.Lattice([1, 75], sizes=(8, 256)).to_lddata()
    form.text.enter(text)
    controls.wait(60)
    press(controls, form.apply)
    assert (form.text.text, controls.state.sampler.sizes) == (text, (8, 256))


def test_a_mistake_is_named_and_loses_nothing(controls):
    form = choose(controls, "typed")
    before = controls.state.sampler
    form.text.enter("1\n7.5")
    controls.wait(60)
    assert form.text.problem.startswith("Line 2: '7.5'")
    assert (controls.state.sampler, form.text.text) == (before, "1\n7.5")


def test_cbc_builds_with_the_typed_weights(controls):
    form = choose(controls, "cbc")
    form.size.value, form.components.value, form.embedded.value = 256, 40, False
    form.weights.value = "0.3/j"
    press(controls, form.build)
    assert np.array_equal(controls.state.sampler.vector, mv.cbc(256, 40, 0.3 / np.arange(1, 41)))
    assert controls.state.sampler.label == "CBC 256, 0.3/j"


def test_a_build_over_the_budget_is_refused_with_its_cost(controls):
    form = choose(controls, "cbc")
    form.size.value, form.components.value = 2**20, 16000
    press(controls, form.build)
    assert "This would take about" in controls.error.text


def test_another_choice_cancels_a_build(controls):
    form = choose(controls, "cbc")
    form.size.value = 2**20
    form.build.clicks += 1
    controls.state.sampler = mv.Sobol()
    controls.wait(60)
    assert (controls.state.sampler.kind, controls.progress.text) == ("sobol", "")


def test_the_korobov_search_fills_in_its_multiplier(controls):
    form = choose(controls, "korobov")
    press(controls, form.search)
    best = best_korobov(256, 34, bridge_weights(34))
    assert controls.state.sampler.korobov == form.multiplier.value == best


def test_weights_are_a_formula_a_number_or_a_list():
    np.testing.assert_allclose(typed_weights(BRIDGE_WEIGHTS, 50), bridge_weights(50))
    assert typed_weights("0.7", 2).tolist() == typed_weights("7/10", 2).tolist() == [0.7, 0.7]
    assert typed_weights("[1, 0.5]", 3).tolist() == [1, 0.5, 0.5]


@pytest.mark.parametrize("text", ["", "1/k", "x", "E[y]", "1/(j - 1)", "-1", "0,5", "nan", "1 +"])
def test_bad_weights_are_refused(text):
    with pytest.raises(ValueError, match=r"[Ww]eights"):
        typed_weights(text, 4)


def test_one_click_extends_the_pinned_vectors_too(controls):
    state = controls.state
    state.param.update(sampler=mv.Lattice([1, 75]), pinned=[(mv.Lattice([1, 23]), "tamed")])
    press(controls, controls.extender.button)
    controls.wait(60)
    [pin] = state.pins()
    assert (state.sampler.vector.size, pin.sampler.vector.size) == (258, 258)
    assert (pin.sampler.vector[1], pin.scheme) == (23, "tamed")
    assert not controls.extender.button.visible


def test_a_button_does_not_go_ahead_over_a_marked_field(controls):
    form = choose(controls, "cbc")
    before = controls.state.sampler
    form.size.value = 64
    form.weights.enter("1/k")
    press(controls, form.build)
    assert controls.state.sampler is before
    assert controls.error.text == "Correct “Product weights” first."


def test_an_early_collision_is_not_played_down(controls):
    controls.state.sampler = mv.Lattice([1, 1, 3])
    assert "Components 1 and 2 collide" in controls.cautions.text
    assert "matter most" in controls.cautions.text
