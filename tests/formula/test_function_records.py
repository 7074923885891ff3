"""A function is one record, and what each record says of its function is true."""

import math

import numpy as np
import pytest
from scipy import integrate, stats

import mvqmc_explore as mv
from mvqmc_explore.formula.evaluate import evaluate
from mvqmc_explore.formula.functions import FUNCTIONS, Function
from mvqmc_explore.formula.latex import latex
from mvqmc_explore.formula.parse import parse
from mvqmc_explore.formula.tree import Name

SOFTPLUS = Function("softplus", lambda a: np.logaddexp(0, a), "np.logaddexp(0.0, {})")
RAMP = Function(
    "ramp", lambda a: np.maximum(a, 0), "max({}, 0.0)", aliases=("relu",), is_total=True,
    latex=r"\left[#\right]_+", smoothness="kink", switch=lambda a: a,
)  # fmt: skip
A = np.linspace(-5, 5, 2001) + 1e-4
B = 0.7


@pytest.mark.parametrize(
    ("record", "word", "typeset"),
    [
        (SOFTPLUS, "softplus", r"\operatorname{softplus}\!\left(x\right)"),
        (RAMP, "relu", r"\left[x\right]_+"),
    ],
)
def test_a_new_function_is_one_record(monkeypatch, record, word, typeset):
    with pytest.raises(ValueError, match="Unknown function"):
        parse(f"{word}(x)")
    monkeypatch.setitem(FUNCTIONS, record.name, record)
    assert latex(parse(f"{word}(x)")) == typeset

    # f(x) - f(-x) is x for both, so the law at time 1 is that of an Ornstein–Uhlenbeck process.
    model = mv.Model(
        drift=f"{word}(-x) - {word}(x)", diffusion="1", initial="1", observable=f"{word}(x - 0.3)"
    )
    law = stats.norm(math.exp(-1), math.sqrt((1 - math.exp(-2)) / 2))
    exact, _ = integrate.quad(lambda x: record.numpy(x - 0.3) * law.pdf(x), -9, 9, points=[0.3])
    assert mv.reference(model).value == pytest.approx(exact, abs=1e-8)
    run = mv.estimate(model, tol=1e-4, seed=0)
    assert run.value == pytest.approx(exact, abs=1e-4)


def values(function, a):
    with np.errstate(all="ignore"):
        return np.asarray(function.numpy(a, *[B] * (function.arity - 1)), float)


def expression(build, function, a):
    return evaluate(build(*[Name("a"), Name("b")][: function.arity]), {"a": a, "b": B})


@pytest.mark.parametrize("function", FUNCTIONS.values(), ids=list(FUNCTIONS))
def test_a_record_tells_the_truth(function):
    found = values(function, A)
    if function.source and not function.is_linked:
        inside = A[np.isfinite(found)][::50]
        source = eval("lambda a, b: " + function.source.format("a", "b"), {"np": np, "math": math})
        assert [source(a, B) for a in inside] == pytest.approx(values(function, inside))
    if function.parity:
        np.testing.assert_allclose(values(function, -A), function.parity * found)
    if function.commutes:
        assert function.numpy(B, A) == pytest.approx(found)
    if function.exponentials:
        assert sum(w * np.exp(s * A) for s, w in function.exponentials) == pytest.approx(found)
    if function.is_total:
        assert np.isfinite(found).all()
    if function.smoothness != "smooth":
        bends = np.abs(np.diff(found, 2)) > 1e-9
        signs = np.sign(expression(function.switch, function, A))
        assert bends.any()
        assert (signs[2:] != signs[:-2])[bends].all()
        assert (np.abs(np.diff(found)).max() > 0.1) == (function.smoothness == "jump")
    if function.sides:
        edge = B * (function.arity - 1)
        below, at, above = values(function, edge + np.array([-1.0, 0.0, 1.0]))
        if function.smoothness == "jump":
            assert function.sides == (below, at, above)
        else:
            assert function.sides[::2] == pytest.approx((at - below, above - at))
