"""Stratonovich equations obey the ordinary chain rule, which gives their solutions."""

import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.formula.derivative import SLOPES
from mvqmc_explore.formula.evaluate import evaluate
from mvqmc_explore.formula.functions import FUNCTIONS

X = np.array([0.21, 0.43, 0.77])
KNOTS = np.linspace(0, 1, 7)
OF_ONE_NUMBER = [name for name, slopes in SLOPES.items() if len(slopes) == 1]


def added_drift(diffusion, x=X, cloud=X, **settings):
    (drift,) = mv.Model(diffusion=diffusion, stratonovich=True, **settings).equation().drifts
    return evaluate(drift, {"x": x}, cloud)


def test_every_continuous_function_has_a_slope():
    typed = (each for each in FUNCTIONS.values() if each.is_typed and each.smoothness != "jump")
    assert {each.name for each in typed} <= SLOPES.keys()


@pytest.mark.parametrize(
    "diffusion",
    [
        *(f"{name}(x/2)" for name in OF_ONE_NUMBER if name not in ("neg", "acosh")),
        "acosh(1 + x)", "min(x, 1 - x)", "max(x, 1 - x)", "atan2(x, 1 - x)", "x^x", "-x^0.7/3",
        "x^(1/3)*(2 - x)", "1/(1 + x^3)", "E[sin(x - y)*E[x*y]]", "x*E[y] + E[x + y]",
        "linear(x)", "cubic(x)", "smooth(x)", "held(2*x)",
    ],
)  # fmt: skip
def test_the_added_drift_is_a_quarter_of_the_slope_of_the_square(diffusion):
    define = {kind: mv.Table(KNOTS, np.cos(9 * KNOTS), kind) for kind in ("linear", "cubic")}
    define["smooth"] = mv.Table.of(np.exp, 0, 1)
    define["held"] = mv.Table(KNOTS, KNOTS**2, outside="hold")
    (factor,) = mv.Model(diffusion=diffusion, define=define).equation().diffusions
    high, low = (evaluate(factor, {"x": X + step}, X) ** 2 for step in (1e-6, -1e-6))
    assert added_drift(diffusion, define=define) == pytest.approx((high - low) / 8e-6, abs=1e-6)


def test_a_root_is_finite_where_the_noise_ends():
    assert added_drift("2*sqrt(max(x, 0))", np.array([-1.0, 0, 1])).tolist() == [0, 0, 1]


def test_a_rotation_by_two_motions_keeps_its_radius():
    model = mv.Model(
        drift={"x": 0, "v": 0},
        diffusion={"x": {"A": "-0.6*v", "B": "-0.8*v"}, "v": {"A": "0.6*x", "B": "0.8*x"}},
        initial={"x": 1, "v": 0},
        observable="x^2 + v^2",
        stratonovich=True,
    )
    assert mv.reference(model).value == pytest.approx(1)
    assert mv.reference(model.replace(stratonovich=False)).value == pytest.approx(np.e)
    found = mv.estimate(model.replace(observable="x"), tol=1e-3, seed=0)
    assert found.value == pytest.approx(np.exp(-0.5), abs=2e-3)


def test_it_is_shown_and_saved_as_written():
    model = mv.Model(diffusion="s*x", initial=1, constants={"s": 0.5})
    assert "stratonovich" not in model.to_dict()
    model.stratonovich = True
    assert r"\mathrm{d}X_t = s\,X_t \circ \mathrm{d}W_t" in model.latex()
    copy = mv.Model.from_dict(model.to_dict())
    assert (copy.drift, mv.reference(copy).value) == ("0", pytest.approx(np.exp(1 / 8)))


def test_a_preset_says_if_it_changes_the_dynamics():
    model = mv.CoxIngersollRoss()
    model.stratonovich = True
    assert model.title.endswith("(edited)")


def test_a_constant_may_have_the_settings_name():
    model = mv.Model(drift="stratonovich", diffusion="x", initial=1, constants={"stratonovich": 2})
    assert mv.reference(mv.Model.from_dict(model.to_dict())).value == pytest.approx(3)


def test_a_jump_in_the_state_is_refused_but_not_one_in_time():
    with pytest.raises(ValueError, match=r"In diffusion: .* x > 0 jumps in x"):
        mv.Model(diffusion="1 + (x > 0)", stratonovich=True)
    assert mv.Model(diffusion="1 + (t > 0.5)", stratonovich=True).equation().drifts == (
        mv.Model().equation().drifts
    )
    with pytest.raises(ValueError, match="True or False"):
        mv.Model(stratonovich="yes")
