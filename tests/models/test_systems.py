"""Typing, showing and saving models with several components."""

import pickle

import pytest

import mvqmc_explore as mv
from mvqmc_explore.formula.errors import FormulaError
from mvqmc_explore.formula.parse import new_names
from mvqmc_explore.formula.separate import interaction

GOOD = {
    "drift": {"x": "v", "v": "K*E[v' - v]"},
    "diffusion": {"v": 0.3},
    "initial": {"x": 0, "v": "normal(0, 1)"},
    "constants": {"K": 1},
}
SHARED = GOOD | {"diffusion": {"v": {"B": "x", "W": 1}, "x": {"W": "K"}}}


def with_drift(text):
    return mv.Model(**GOOD | {"drift": {"x": "v", "v": text}})


@pytest.mark.parametrize(
    ("text", "message", "place"),
    [
        ("x + v' - v", "only inside a mean", "v' - v"),
        ("E[v' - w]", "Unknown name 'w'. The components are x, v", "w]"),
        ("E[y - x]", "a prime marks the other particle", "y - x]"),
        ("E[K'*v']", "same for all particles", "K'*v']"),
        ("1 + E[v^2]", "The mean of v is E[v']", "E[v^2]"),
        ("E[(x + v)']", "It is no derivative", "']"),
        ("E[v'' - v]", "stands once", "' - v]"),
        ("-Kv", "Did you mean 'K*v'", "Kv"),
        ("x + v(t - 1)", "A delay", "v(t - 1)"),
    ],
)
def test_a_mistake_is_shown_at_its_place(text, message, place):
    with pytest.raises(FormulaError) as caught:
        with_drift(text)
    assert message in caught.value.problem
    assert (caught.value.field, text[caught.value.position :]) == ("drift['v']", place)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"initial": {"x": 0}}, "v has no initial law"),
        ({"initial": "normal(0, 1)"}, "so initial must be one too"),
        ({"initial": {"x": 0, "v": "normal(v, 1)"}}, r"initial\['v'\].*cannot depend on v"),
        ({"initial": {"x": "v", "v": 0}}, "cannot depend on v"),
        ({"diffusion": {"V": 1}}, "unknown component 'V'.*Did you mean 'v'"),
        ({"diffusion": 0.5}, "so diffusion must be one too"),
        ({"diffusion": {"v": {"W": "1/"}}}, r"In diffusion\['v'\]\['W'\]"),
        ({"diffusion": {"v": {"W": [1]}}}, "must be a formula"),
        ({"diffusion": {"v": dict.fromkeys("ABCDFGH", 1)}}, "6 Brownian motions, not 7"),
        ({"diffusion": {"v": 1, "x": {"W_v": 1}}}, "has to itself"),
        ({"drift": dict.fromkeys("abcdfgh", 0)}, "1 to 6 components, not 7"),
        ({"drift": {}}, "1 to 6 components, not 0"),
        ({"drift": {"t": 1}}, "already has a meaning"),
        ({"drift": {"a b": 1}}, "is not a name"),
        ({"drift": "-x"}, "drift must be one too"),
        ({"constants": {"K": 1, "v": 2}}, "both a component and a constant"),
        ({"random": {"v": "u"}}, "both a component and a random coefficient"),
    ],
)
def test_tables_that_do_not_fit_together_are_refused(change, message):
    with pytest.raises(ValueError, match=message):
        mv.Model(**GOOD | change)


def test_a_refused_change_leaves_the_system_as_it_was():
    model = mv.CuckerSmale()
    with pytest.raises(ValueError, match="no initial law"):
        model.drift = {**model.drift, "z": "x"}
    model.diffusion["v"] = "2*sigma"
    assert (model.drift, mv.CuckerSmale().diffusion) == (mv.CuckerSmale.drift, {"v": "sigma"})


@pytest.mark.parametrize(
    "text",
    ["E[v′ − v]", r"\mathbb{E}[v^\prime - v]", "E[v'(t) - v(t)]", "E[v_t' - v_t]", "E[v’-v]"],
)
def test_other_spellings_of_a_prime(text):
    assert with_drift(text).equation() == with_drift("E[v' - v]").equation()


def test_in_a_scalar_model_y_is_x_prime():
    primed = mv.Kuramoto(drift="nu + K*E[sin(x' - x)]")
    assert primed.equation() == mv.Kuramoto().equation()
    assert interaction(primed.replace(drift="K*E[nu'*(y - x)]").equation()) == "separable"


def test_a_component_may_be_named_like_a_scalar_models_variables():
    model = mv.Model(drift={"y": "E[u']", "u": "X", "X": 0}, initial={"y": 1, "u": "2", "X": 3})
    assert mv.simulate(model, mv.IID().points(1, 4))[-1, 0].tolist() == [3, 5, 3]


def test_the_order_of_components_and_motions_survives_saving():
    model = mv.Model(**SHARED)
    assert (model.components, model.equation().motions) == (("x", "v"), ("B", "W"))
    copies = mv.Model.from_dict(model.to_dict()), pickle.loads(pickle.dumps(model))
    assert all(copy.equation() == model.equation() for copy in (*copies, eval(model.to_python())))
    roles = [model.equation().coordinates.role(k, "bridge") for k in range(6)]
    assert roles == ["initial x", "initial v", "B(T)", "W(T)", "B(T/2)", "W(T/2)"]


def test_a_system_is_shown_with_a_line_for_each_component():
    model = mv.Model(**SHARED)
    assert model.formulas().plain_lines(model.constants, 1)[:2] == [
        "dx = v dt + K dW  (Itô)",
        "dv = K*E[v' - v] dt + x dB + 1 dW  (Itô)",
    ]
    assert model.formulas().latex_lines(1)[1] == (
        r"\mathrm{d}v = K\,\mathbb{E}'\!\left[v' - v\right]\,\mathrm{d}t"
        r" + x\,\mathrm{d}B + \mathrm{d}W"
    )


def test_components_are_not_taken_for_new_constants():
    assert new_names("a*E[v' - w] + b*v(t)", ["b"], ["v", "w"]) == ["a"]
