import math
import pickle
import random
import re

import numpy as np
import pytest

from mvqmc_explore.formula.evaluate import evaluate
from mvqmc_explore.formula.functions import FUNCTIONS
from mvqmc_explore.formula.latex import latex
from mvqmc_explore.formula.parse import FormulaError, new_names, parse
from mvqmc_explore.formula.separate import split_means

X, SIGMA, K = 0.7, 0.4, -1.5
VALUES = {"x": X, "t": 0.25, "sigma": SIGMA, "K": K, "lambda": 3.0, "mu1": 5.0}
KNOWN = ("sigma", "K", "lambda", "mu1")


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x^2", X**2),
        ("x**2", X**2),
        ("-x^2", -(X**2)),
        ("2^3^2", 512),
        ("2^-x", 2**-X),
        ("x²", X**2),
        ("x⁻¹⁰", X**-10),
        ("2x", 2 * X),
        ("2x^2", 2 * X**2),
        ("x^2t", X**2 / 4),
        ("2(x+1)(x-1)", 2 * (X**2 - 1)),
        ("K(x + 1)", K * (X + 1)),
        ("σx", SIGMA * X),
        ("𝜎 𝑥", SIGMA * X),
        ("2πx", 2 * math.pi * X),
        ("μ₁ + µ1", 10),
        ("lambda x − λ", 3 * X - 3),
        ("2·x × 3 ÷ 4", 1.5 * X),
        ("8/2/2 - 1 - 1", 0),
        ("2e-3x + .5", 0.002 * X + 0.5),
        ("2e^-x", 2 * math.exp(-X)),
        ("e^{2x}", math.exp(2 * X)),
        ("√x + √(2t)", math.sqrt(X) + math.sqrt(0.5)),
        ("2|K| + ||x| - 1|", 3 + 0.3),
        ("|K*(1 + |K|)|", 3.75),
        ("(x > 0.5) + (x ≤ 0.7) + (x < 0.7)", 2),
        ("0 < t < x", 1),
        ("0 < x < t", 0),
        ("x + 1 > 2x", 1),
        ("ln(x) + arctan(x)", math.log(X) + math.atan(X)),
        ("heaviside(0) + sgn(K) + pow(x, 3)", -0.5 + X**3),
        ("E(y) + E[y^2]", X + X**2),
        ("max(K, 0) + min(K, 0)", K),
        ("erf(x) + norminv(0.975)", math.erf(X) + 1.959963984540054),
        (" x\n+\u00a01 ", X + 1),
    ],
)
def test_reads_what_mathematicians_type(text, expected):
    assert evaluate(parse(text, KNOWN), VALUES) == pytest.approx(expected, rel=1e-14)


@pytest.mark.parametrize("name", sorted(set(FUNCTIONS) & set(dir(math))))
def test_functions_agree_with_the_math_module(name):
    arguments = (1.7,) if name == "acosh" else (X, -2.0)[: FUNCTIONS[name].arity]
    tree = parse(f"{name}({', '.join(map(str, arguments))})")
    assert evaluate(tree, {}) == pytest.approx(getattr(math, name)(*arguments))


@pytest.mark.parametrize(
    ("text", "advice", "place"),
    [
        ("x + sigam", "Did you mean 'sigma'?", "sigam"),
        ("k*x", "Did you mean 'K'?", "k*x"),
        ("1 + sinn(x)", "Did you mean 'sin'?", "sinn"),
        ("2*Kx", "Did you mean 'K*x'?", "Kx"),
        ("KE[y]", "Did you mean 'K*E'?", "KE"),
        ("cosx", "Did you mean 'cos(x)'?", "cosx"),
        ("sin x", "needs brackets", "sin"),
        ("sin^2(x)", "sin(x)^2", "^2"),
        ("2*(x + 1", "never closed", "(x"),
        ("x + 1)", "closes no bracket", ")"),
        ("E[y)", "closed by ']'", ")"),
        ("x + * 2", "should come before", "* 2"),
        ("x 2", "operator is missing", "2"),
        ("0,5", "like 0.5", ",5"),
        ("1/2x", "two ways", "x"),
        ("x - y", "inside a mean", "y"),
        ("x - E[x]", "E[y]", "E[x]"),
        ("max(x)", "two arguments", "max"),
        ("1e999", "too large", "1e999"),
        ("sigma dW", "Leave out dt and dW", "dW"),
        ("normal(0, 1)", "random coefficient", "normal"),
        ("\\int x", "E[y - x]", "\\"),
        ("eˣ", "no meaning", "ˣ"),
        ("__import__('os')", "no meaning", "__"),
        ("x.real", "no meaning", ".real"),
        ("x + " * 100 + "q" + " + x" * 100, "Unknown name 'q'", "q"),
    ],
)
def test_a_mistake_is_pointed_at(text, advice, place):
    with pytest.raises(FormulaError, match=re.escape(advice)) as caught:
        parse(text, KNOWN)
    _, line, caret = str(caught.value).split("\n")
    assert line[caret.index("^") :].startswith(place)
    assert str(pickle.loads(pickle.dumps(caught.value))) == str(caught.value)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "empty"),
        ("x+" * 500 + "x", "1,001 characters"),
        ("(" * 41 + "x" + ")" * 41, "40 levels"),
        ("(" * 1000, "40 levels"),
        ("x^" * 400 + "x", "40 levels"),
        ("√" * 900 + "x", "40 levels"),
        ("0<(" * 39 + "x" + ")<1" * 39, "too deeply"),
    ],
)
def test_limits(text, cause):
    with pytest.raises(FormulaError, match=cause):
        parse(text)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x+" * 499 + "x", 500 * X),
        ("x-" * 499 + "x", -498 * X),
        ("1" + "/x*x" * 248 + "/x", 1 / X),
        ("-" * 999 + "x", -X),
        ("E[" + "y-x+" * 248 + "y]", X),
        ("(" * 40 + "x" + ")" * 40, X),
        ("0+1*abs(" * 40 + "x" + ")" * 40, X),
        ("E[" + "0+1*abs(" * 39 + "y-x" + ")" * 39 + "]", 0),
    ],
    ids=lambda value: str(value)[:12],
)
def test_the_largest_formulas_work_everywhere(text, expected):
    tree = parse(text)
    copy = pickle.loads(pickle.dumps(tree))
    assert (copy, hash(copy), repr(copy)) == (tree, hash(tree), repr(tree))
    assert "x" in latex(tree)
    for form in (tree, split_means(tree)):
        assert evaluate(form, VALUES) == pytest.approx(expected, rel=1e-11)


def test_new_names_leave_out_slips_and_functions():
    assert new_names("a*x + β - K + f(x) + xy + bx + sinx + a pi", ["K"]) == ["a", "beta"]


def test_arithmetic_agrees_with_python():
    rng = random.Random(0)

    def expression(depth):
        terms = [
            rng.choice(["", "-"])
            + (f"({expression(depth - 1)})" if depth and rng.random() < 0.2 else "x")
            + rng.choice(["", "", "**2", "**-1", "*1.3", "/0.9"])
            for _ in range(rng.randint(1, 12))
        ]
        return "1.1" + "".join(rng.choice("+-*/") + term for term in terms)

    for _ in range(300):
        if len(text := expression(2)) <= 1000:
            expected = eval(text, {"x": X})  # the test's own text, as an independent parser
            assert evaluate(parse(text), VALUES) == pytest.approx(expected, rel=1e-8), text


def test_any_text_gives_a_tree_or_a_formula_error():
    rng = random.Random(1)
    likely = [*"xxyy+-*/^()()2", "E[", "]", "sin(", "max(", ",", "σ", "K", "|", "<", "²", "0.5"]
    odd = [*"\0\n'\"\\$&%#_{}=.;:@√⁻₂½٣ßİ😀\ud800", "<b>", "1e", "lambda", "normal("]
    accepted = 0
    for _ in range(20_000):
        pieces = [rng.choice(odd if rng.random() < 0.05 else likely) for _ in range(9)]
        text = "".join(pieces[: rng.randint(1, 9)])
        try:
            tree = parse(text, KNOWN)
        except FormulaError as error:
            message = str(error)
        else:
            accepted += 1
            assert evaluate(tree, {**VALUES, "x": np.ones(3)}).shape == (3,)
            message = latex(tree)
            assert not set(message) & set("<>&$%#\"'\n"), text
            assert message.count("{") == message.count("}"), text
        assert message
    assert accepted > 300


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("x - (1 - x)", r"x - \left(1 - x\right)"),
        ("(-x)^2", r"\left(-x\right)^{2}"),
        ("-x^2/2", r"-\frac{x^{2}}{2}"),
        ("(x^2)^3", r"\left(x^{2}\right)^{3}"),
        ("exp((1 - x)/2)", r"\exp\!\left(\left(1 - x\right)/2\right)"),
        ("2*3", r"2 \cdot 3"),
        ("2*(1/2)", r"2 \cdot \frac{1}{2}"),
        ("K*-x", r"K\,\left(-x\right)"),
        ("2π σ_max", r"2\,\pi\,\sigma_{\mathrm{max}}"),
        ("a_b_c + input", r"a_{b,c} + \mathrm{input}"),
        ("1e-7^x", r"\left(10^{-7}\right)^{x}"),
        ("x < 1", r"\mathbf{1}\left\{x \lt 1\right\}"),
    ],
)
def test_latex(text, expected):
    assert latex(parse(text)) == expected
