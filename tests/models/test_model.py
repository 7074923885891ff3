import copy
import json
import pickle
import re
import tomllib

import numpy as np
import param
import pytest
import tomli_w
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.formula.evaluate import evaluate
from mvqmc_explore.formula.separate import interaction
from mvqmc_explore.models.model import PRESETS


def typed():
    return mv.Model(
        drift="ν + λ*E[y − x]",
        diffusion="σ",
        initial="uniform(0, b)",
        random={"ν": "normal(0, σ)"},
        constants={"λ": 2, "sigma": 0.5, "b": 1},
        horizon=2,
    )


MODELS = [
    *(kind() for kind in PRESETS.values()),
    typed(),
    mv.Model(initial=0.25, diffusion=0),
    mv.Kuramoto(K=2, drift="b*E[y]", random={}, constants={"b": 3}, horizon=0.5),
]


@pytest.mark.parametrize("model", MODELS, ids=lambda model: model.title)
def test_every_form_of_a_model_rebuilds_it(model):
    for twin in (
        pickle.loads(pickle.dumps(model)),
        copy.deepcopy(model),
        model.replace(),
        mv.Model.from_dict(json.loads(json.dumps(model.to_dict()))),
        mv.Model.from_dict(tomllib.loads(tomli_w.dumps(model.to_dict()))),
        eval(model.to_python(), {"mv": mv}),
    ):
        assert twin is not model
        assert (twin.equation(), twin.title) == (model.equation(), model.title)
        assert hash(twin.equation()) == hash(model.equation())


@pytest.mark.parametrize(
    ("law", "distribution"),
    [
        ("normal(2, 3a)", stats.norm(2, 1.5)),
        ("uniform(-a, 2)", stats.uniform(-0.5, 2.5)),
        ("lognormal(1, a)", stats.lognorm(0.5, scale=np.e)),
        ("exponential(4)", stats.expon(scale=0.25)),
        ("tan(π(u - 1/2))", stats.cauchy()),
    ],
)
def test_laws_are_scipys_quantile_functions(law, distribution):
    u = np.linspace(0.001, 0.999, 30)
    equation = mv.Model(initial=law, random={"r": law}, constants={"a": 0.5}).equation()
    for tree in (equation.components[0].initial, equation.random[0][1]):
        np.testing.assert_allclose(evaluate(tree, {"u": u, "a": 0.5}), distribution.ppf(u))


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"sigam": 1}, "Did you mean 'sigma'?"),
        ({"k": 1}, "Did you mean 'K'?"),
        ({"constants": {"sigm": 1}}, "Did you mean 'sigma'?"),
        ({"K": 1, "constants": {"K": 2}}, "twice"),
        ({"sigma": -1}, "at least 0"),
        ({"K": float("nan")}, "finite number"),
        ({"K": 10**400}, "too large"),
        ({"K": "1"}, "finite number"),
        ({"K": True}, "finite number"),
        ({"horizon": 0}, "greater than 0"),
        ({"drift": lambda x: x}, "formula in a string"),
        ({"drift": "9^9^9"}, "infinite"),
        ({"diffusion": "x*sqrt(K)"}, "undefined for K = -1"),
        ({"observable": "x +"}, "In observable"),
        ({"initial": "normal(0, K)"}, "standard deviation"),
        ({"initial": "normal(0)"}, "normal(mean, sd)"),
        ({"initial": "normal(u, 1)"}, "cannot depend on u"),
        ({"initial": "N(0, 1)"}, "normal(mean, sd)"),
        ({"initial": "norml(0, 1)"}, "Did you mean 'normal'?"),
        ({"initial": "normal(0, 1) + 1"}, "stand alone"),
        ({"initial": "uniform(1, 0)"}, "a ≤ b"),
        ({"initial": "exponential(0)"}, "positive rate"),
        ({"initial": "log(u - 0.5)"}, "no finite value"),
        ({"initial": "x"}, "cannot depend on x"),
        ({"random": {"nu": "E[y]"}}, "In the law of nu"),
        ({"random": "nu"}, "dictionary"),
        ({"random": {"nu": 1, "K": 1}}, "both a constant and a random"),
        ({"random": {"nu": 1, "ν": 1}}, "twice"),
        ({"random": {f"r{i}": "u" for i in range(16)}}, "15 random coefficients"),
        ({"constants": {"x": 1}}, "already has a meaning"),
        ({"constants": {"<b>": 1}}, "not a name"),
        *[({"constants": {name: 1}}, "rename") for name in ("name", "title", "drift", "param")],
    ],
)
def test_bad_settings_are_refused_with_their_cause(settings, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        mv.Kuramoto(**settings)


def test_constants_are_parameters_of_their_own_model_only():
    model, twin, seen = typed(), typed(), []
    model.param.watch(lambda _: seen.append(dict(model.equation().constants)["lambda"]), "lambda")
    setattr(model, "lambda", 5)
    assert seen == [5]
    assert twin.constants == {"lambda": 2, "sigma": 0.5, "b": 1}
    assert twin.param.sigma.softbounds == (0, 1)
    assert "sigma" not in mv.Model.param
    assert mv.Model().constants == {}


@pytest.mark.parametrize(
    ("name", "value"),
    [("drift", "x +"), ("b", -1), ("sigma", np.inf), ("random", {}), ("horizon", -1), ("B", 1)],
)
def test_a_refused_assignment_changes_nothing(name, value):
    model = typed()
    with pytest.raises(ValueError, match=r"\w"):
        setattr(model, name, value)
    assert model.equation() == typed().equation()


def test_assignments_reach_the_equation_but_not_an_earlier_snapshot():
    model = mv.Kuramoto()
    before = model.equation()
    model.K = np.float32(2)
    model.drift = "K*x"
    assert model.equation() == mv.Kuramoto(K=2, drift="K*x").equation() != before
    assert before == mv.Kuramoto().equation()
    assert model.title == "Kuramoto oscillators (edited)"


def test_replace_forgets_an_added_constant_that_a_preset_no_longer_uses():
    model = mv.Kuramoto().replace(drift="b*x", constants={"b": 2})
    assert model.replace(b=3, σ=1).constants == {"K": -1, "sigma": 1, "b": 3}
    assert model.replace(drift=mv.Kuramoto.drift).to_dict() == {"preset": "kuramoto"}


@pytest.mark.parametrize(
    ("data", "message"),
    [
        ({"preset": "kuramato"}, "Did you mean 'kuramoto'?"),
        ({"preset": ["kuramoto"]}, "no preset"),
        ({"presett": "kuramoto"}, "Did you mean 'preset'?"),
        ({"preset": "burgers", "horizn": 1}, "Did you mean 'horizon'?"),
        ({"self": 1}, "no setting"),
        ({"preset": "burgers", "cls": 1}, "no setting"),
        ("kuramoto", "table"),
    ],
)
def test_bad_data_is_refused(data, message):
    with pytest.raises(ValueError, match=re.escape(message)):
        mv.Model.from_dict(data)


def test_a_subclass_declares_parameters():
    class Decay(mv.Model):
        drift = param.String("-rate*x")
        rate = param.Number(2.0, bounds=(0, 5))

    assert mv.Model.from_dict(Decay(rate=3).to_dict()).equation() == Decay(rate=3).equation()
    with pytest.raises(ValueError, match=r"param\.String"):
        type("Plain", (mv.Model,), {"drift": "-x"})


def test_presets_are_described_and_know_their_cost():
    costs = {slug: interaction(kind().equation()) for slug, kind in PRESETS.items()}
    paired = [costs.pop(slug) for slug in ("opinions", "cucker-smale", "plane-flock", "vortices")]
    assert (paired, costs.pop("burgers")) == (["pairwise"] * 4, "sorted")
    assert list(costs.values()) == ["separable"] * 11
    assert interaction(mv.Model().equation()) == "none"
    for kind in PRESETS.values():
        assert kind.story
        for name, value in kind().constants.items():
            low, high = kind.param[name].softbounds
            assert low <= value <= high
            assert kind.param[name].doc
            assert kind(**{name: low}).equation() != kind(**{name: high}).equation()


def test_a_model_is_typeset_with_the_variance_of_a_normal_law():
    assert r"\kappa\,\mathbb{E}_Y\!\left[Y_t - X_t\right]\,\mathrm{d}t + \sigma\,\mathrm{d}W_t" in (
        mv.OrnsteinUhlenbeck().latex()
    )
    assert r"\mathcal{N}\left(0.2, 0.3^{2}\right)" in mv.DoubleWell().latex()
    assert "W_t" not in mv.MeanFieldODE().latex()
    assert r"K = -1,\quad \sigma = 0.4" in mv.Kuramoto()._repr_latex_()
