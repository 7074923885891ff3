"""A model is a Param object as HoloViz users expect one."""

import inspect
import pickle
import pydoc

import panel as pn
import param
import pytest

import mvqmc_explore as mv
from mvqmc_explore.models.model import PRESETS

SYSTEM = {"drift": {"x": "v", "v": "-x"}, "initial": {"x": 1, "v": 0}, "observable": "x"}
SCALAR = {"drift": "-x", "diffusion": 1, "initial": 0, "observable": "x"}
MODELS = {
    **PRESETS,
    "beyond its sliders": lambda: mv.Kuramoto(K=-10, horizon=50),
    "typed": lambda: mv.Model(drift="k*K*x", constants={"k": 1e-3, "K": -2}),
    "typed system": lambda: mv.Model(**SYSTEM, diffusion=0),
    "scalar preset made a system": lambda: mv.OrnsteinUhlenbeck(**SYSTEM),
    "system preset made scalar": lambda: mv.CuckerSmale(**SCALAR),
}


@pytest.mark.parametrize("make", MODELS.values(), ids=list(MODELS))
def test_every_model_gives_working_widgets(make):
    model = make()
    pane = pn.Param(model)
    pane.get_root()
    # Once the dashboard has imported Material's widgets, pn.Param gives those.
    widgets = {each.label: each for each in pane.layout.select(pn.widgets.WidgetBase)}
    for name in model.constants:
        slider = widgets[name]
        assert slider.start <= model.constants[name] <= slider.end
        assert slider.step <= (slider.end - slider.start) / 10
        slider.value = slider.end
        assert model.constants[name] == slider.end
    widgets["Horizon"].value = shortest = widgets["Horizon"].start
    assert model.horizon == shortest

    is_scalar = isinstance(model.drift, str)
    assert type(widgets["Drift"]).__name__ == ("TextInput" if is_scalar else "DictInput")
    good, bad = (text if is_scalar else dict.fromkeys(model.drift, text) for text in ("t", "t +"))
    widgets["Drift"].value = good
    with pytest.raises(ValueError, match="ends too early"):
        widgets["Drift"].value = bad
    assert model.drift == good
    assert pickle.loads(pickle.dumps(model)).equation() == model.equation()


class Own(mv.Model):
    drift = param.String("K*x")
    K = param.Number(1.0, label="Coupling")


@pytest.mark.parametrize(
    "refer",
    [
        lambda slider: slider,
        lambda slider: slider.param.value,
        lambda slider: slider.rx() + 0,
        lambda slider: pn.bind(lambda value: value, slider),
    ],
)
def test_a_constant_follows_a_reference(refer):
    slider = pn.widgets.IntSlider(start=0, end=5, value=2)
    later = mv.Kuramoto()
    later.K = refer(slider)
    models = [
        later,
        mv.Kuramoto(K=refer(slider)),
        mv.CuckerSmale().replace(K=refer(slider)),
        mv.Model(drift="K*x", constants={"K": refer(slider)}),
        Own(K=refer(slider)),
    ]
    copy = later.replace()
    assert [model.constants["K"] for model in models] == [2] * 5
    slider.value = 3
    assert [dict(model.equation().constants)["K"] for model in models] == [3] * 5
    later.K = 1
    slider.value = 4
    assert (later.K, copy.K) == (1, 2)
    assert Own.param.K.label == "Coupling"


def test_formulas_and_the_horizon_follow_references_too():
    drift, horizon = pn.widgets.TextInput(value="-x"), param.rx(2)
    model = mv.DoubleWell(drift=drift, horizon=horizon)
    drift.value, horizon.rx.value = "-2x", 3
    assert model.equation() == mv.DoubleWell(drift="-2x", horizon=3).equation()


def test_a_reference_that_gives_nothing_yet_leaves_the_value():
    def only_positive(value):
        if value <= 0:
            raise param.Skip
        return value

    source = param.rx(0)
    model = mv.Kuramoto(sigma=param.bind(only_positive, source))
    assert model.sigma == 0.4
    source.rx.value = 1
    assert model.sigma == 1


def test_a_followed_value_is_checked_in_plain_words():
    slider = pn.widgets.FloatSlider(start=-1, end=1, value=0.5)
    model = mv.Kuramoto(sigma=slider)
    with pytest.raises(ValueError, match=r"^sigma must be at least 0, not -1\.$"):
        slider.value = -1
    assert model.sigma == 0.5
    with pytest.raises(ValueError, match=r"^sigma must be at least 0"):
        mv.Kuramoto(sigma=slider)
    slider.value = 1
    assert model.sigma == 1


@pytest.mark.parametrize("kind", [mv.Model, Own, *PRESETS.values()])
def test_the_signature_holds_the_real_arguments(kind):
    defaults = {name: each.default for name, each in inspect.signature(kind).parameters.items()}
    assert {*kind().constants, "drift", "horizon", "constants"} <= defaults.keys()
    assert kind(**defaults).equation() == kind().equation()
    assert f"drift={kind.drift!r}" in pydoc.render_doc(kind)
