"""Notation from papers and programs is read, or gets advice that works."""

import pytest

import mvqmc_explore as mv
from mvqmc_explore.formula.parse import FormulaError, new_names, parse

SYSTEM = {"components": ("s", "v")}


@pytest.mark.parametrize(
    ("text", "meant", "options"),
    [
        ("E[sin(X'_t - X_t)]", "E[sin(y - x)]", {}),
        (r"\mathbb{E}[X^{\prime}_{t} X_t]", "E[y*x]", {}),
        ("E[X′_t^2]", "E[y^2]", {}),
        ("E[X'_T]", "E[y]", {"final": True}),
        ("E[v'_t - v_t]", "E[v' - v]", SYSTEM),
    ],
)
def test_a_prime_may_come_before_the_time(text, meant, options):
    assert parse(text, (), **options) == parse(meant, (), **options)


@pytest.mark.parametrize(
    ("text", "advice", "options"),
    [
        ("P(X < 0)", "E[y < 0]", {}),
        (r"\mathbb{P}(X_t < 0)", "x < 0", {}),
        (r"\Pr(X < 0)", "E[y < 0]", {}),
        ("P(v < 0)", "E[v' < 0]", SYSTEM),
        ("E[v | s]", "E[v'*exp(-((s' - s)/h)^2)]/E[exp(-((s' - s)/h)^2)]", SYSTEM),
        ("E[s' | v_t]", "E[s'*(v' > 0)]/E[v' > 0]", SYSTEM),
        ("E[v | s = 0]", "E[v'*(s' > 0)]/E[s' > 0]", SYSTEM),
        (r"E[v \mid s]", "E[v'*(s' > 0)]/E[s' > 0]", SYSTEM),
        ("E[y | y > 0]", "E[y*(y > 0)]/E[y > 0]", {}),
        ("quantile(x, 0.05)", "E[y < c]", {}),
        ("E[exp(i*y)]", "sqrt(E[cos(y)]^2 + E[sin(y)]^2)", {}),
        ("E[np.exp(1j*y)]", "E[cos(y)]", {}),
        ("E[e^{iy}]", "E[cos(y)]", {}),
    ],
)
def test_the_advice_is_a_formula(text, advice, options):
    with pytest.raises(FormulaError) as refusal:
        parse(text, (), **options)
    assert advice in str(refusal.value).splitlines()[0]
    parse(advice, ("h", "c"), **options)


@pytest.mark.parametrize(
    ("text", "law"),
    [
        ("np.random.uniform(-1, 1)", "uniform(-1, 1)"),
        ("rng.normal(0, 0.5, size=N)", "normal(0, 0.5)"),
        ("2*numpy.random.randn(N)", "normal(0, 1)"),
    ],
)
def test_a_random_generator_is_shown_its_law(text, law):
    with pytest.raises(ValueError, match="does not draw") as refusal:
        mv.Model(drift="-x", initial=text)
    assert f"write {law} as" in str(refusal.value)


def test_a_quantile_is_sent_to_the_law():
    with pytest.raises(ValueError, match=r"mv\.law\(model\)\.quantile\(0\.05\)"):
        mv.Model(drift="-x", observable="quantile(x, 0.05)")


def test_the_editor_makes_no_constant_of_the_imaginary_unit():
    assert new_names("K*E[exp(i*y)]", ()) == ["K"]


def test_constants_of_these_names_keep_their_meaning():
    assert parse("P(x < 0) + exp(i*x)", ("P", "i")) == parse("P*(x < 0) + exp(i*x)")
    assert parse("E[2|y - x|]") == parse("E[2*abs(y - x)]")
