import random
import re

import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.formula.evaluate import evaluate
from mvqmc_explore.formula.functions import FUNCTIONS
from mvqmc_explore.formula.latex import latex
from mvqmc_explore.formula.laws import parse_law
from mvqmc_explore.formula.parse import FormulaError, new_names, parse
from mvqmc_explore.formula.plain import plain

KNOWN = ("K", "a", "sigma", "sigma_1", "mu2", "k_max", "epsilon", "gamma", "floor", "mod", "nu")

SPELLINGS = r"""
-x(t) + X_t + X_{t} + X(t) + x_t + X              == -x + x + x + x + x + x
E[y(t) - x(t)] + E[Y_t] + E[y](t)                 == E[y - x] + E[y] + E[y]
x^2(t) - x(t)^3 + x{\left(t \right)}              == x^2 - x^3 + x
x(1 - x) + K(x + 1) + x(1 - t) + K(t - 1)         == x*(1 - x) + K*(x + 1) + x*(1 - t) + K*(t - 1)
x^sin(t) + x^\frac{1}{2} + x^-1(t) + x(t^2 - 1)   == x^(sin(t)) + x^(1/2) + x^-1 + x*(t^2 - 1)
X_t(t - 1) + x[1 - x] + x(a + K)                  == x*(t - 1) + x*(1 - x) + x*(a + K)
\mathbb{E}[X_t] - X_t                             == E[y] - x
\mathbb E\big[(X_t - \mathrm{E}[X_t])^2\big]      == E[(y - E[y])^2]
$K\,\mathbb{E}_{Y}\!\left[\sin(Y_t - X_t)\right]$ == K*E[sin(y - x)]
\frac{1}{2}x + \dfrac{x}{1+x^{2}} + \frac12 x     == 1/2*x + x/(1 + x^2) + 1/2*x
\frac\sigma{t} + \tfrac{\frac{x}{2}}3             == sigma/t + x/2/3
\sqrt{2\sigma} \cdot \sqrt x + \sqrt[4]{x}        == sqrt(2*sigma)*sqrt(x) + x^(1/4)
\sin x \cos 2\pi x - \sin^2 x + \cos^{2}(x)       == sin(x)*cos(2*pi*x) - sin(x)^2 + cos(x)^2
\log_{10} x + \log_2(x) + \ln|x|                  == log10(x) + log2(x) + log(abs(x))
e^{-Kt} + \mathrm{e}^{-aX_t^2} + \exp\{x\}        == exp(-K*t) + exp(-a*x^2) + exp(x)
\left|K\left|x\right|\right| + \lvert x \rvert    == abs(K*abs(x)) + abs(x)
\mathbb{1}_{x>0} x + \mathbf{1}_{\{x \le 1\}}     == (x > 0)*x + (x <= 1)
1_{0<x<1} + \chi_{x \geq 0} + 𝟙_{x<0}             == (0 < x < 1) + (x >= 0) + (x < 0)
\sigma_1 + \sigma_{1}x + \sigma_1X_t + \mu_2      == sigma_1 + sigma_1*x + sigma_1*x + mu2
k_{\mathrm{max}}~\varepsilon \quad \operatorname{erf}(x) == k_max*epsilon*erf(x)
(x - K)^+ - 1 + (x)^{+} + x^+2                    == max(x - K, 0) - 1 + max(x, 0) + x^2
\lfloor x \rfloor + \max\{x, 0\} + \Phi^{-1}(x)   == np.floor(x) + max(x, 0) + norminv(x)
x.^2 .* 2./x + 2.^x                               == x^2*2/x + 2^x
np.maximum(x, 0) + numpy.arctan(np.pi*x)          == max(x, 0) + atan(pi*x)
math.exp(x) + np.heaviside(x, 0.5) + np.power(x, 2) == exp(x) + step(x) + x^2
gamma(x + 1) + floor(x) + mod(x) + mod            == gamma*(x + 1) + floor*x + mod*x + mod
"""


@pytest.mark.parametrize("line", SPELLINGS.strip().split("\n"))
def test_a_pasted_formula_is_the_typed_one(line):
    pasted, typed = line.split("==")
    assert parse(pasted, KNOWN) == parse(typed, KNOWN)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("sec(x) + csc(x) + coth(x)", lambda x: 1 / np.cos(x) + 1 / np.sin(x) + 1 / np.tanh(x)),
        (r"\sqrt[3]{x} + \lceil x \rceil", lambda x: np.cbrt(x) + np.ceil(x)),
        ("np.clip(x, 0, 1) + np.hypot(x, 2)", lambda x: x.clip(0, 1) + np.hypot(x, 2)),
        ("np.where(x > 0, np.sqrt(x), 3)", lambda x: np.where(x > 0, abs(x) ** 0.5, 3)),
        ("np.heaviside(x - 2, 1) + mod(x, 3)", lambda x: np.heaviside(x - 2, 1) + x % 3),
        ("normcdf(1.959963984540054)", lambda x: 0.975),
    ],
)
def test_shorthands(text, expected):
    x = np.array([-1.3, 0.4, 2.0])
    np.testing.assert_allclose(evaluate(parse(text, KNOWN), {"x": x}), expected(x))


@pytest.mark.parametrize(
    ("cause", "texts"),
    [
        ("delay", "x(t - 1); x(t-tau); X(t/2); x(0); X_{t-1}; E[y(t - a)]; x^2(t - 1); x(2*t)"),
        ("index", "-x[0]; x[i]; x[t]; E[y[j]]; X_t^i; X_t^{i,N}; X_i; K[0]; X_0"),
        ("constant in time", r"sigma(t); \sigma\left(t\right)*x; sigma_t; nu(t)"),
        ("add brackets", r"\sin x/2; \cos t\,x; \ln 2 x; \sin x (1 + x)"),
        ("inverse or a power", r"\sin^{-1} x"),
        ("needs a comparison", r"\mathbb{1}_{x}"),
        ("argument or a factor", r"\mathbb{1}_{x > 0}(x)"),
        ("averages over y", "E[x]; E[nu*X_t]; E[x - X_t]; E[x - E[y]]"),
        ("dt and dW", r"x\,\mathrm{d}t; \sigma dW_t"),
        ("searches an array", "np.max(x, 0)"),
        ("final time", "X_T"),
        ("nested only", "E[y*E[y*E[y*E[y]]]]"),
        ("too deeply", "(" * 30 + "x" + ">0)/x" * 30),
    ],
)
def test_what_would_be_misread_is_refused_with_its_cause(cause, texts):
    for text in texts.split("; "):
        with pytest.raises(FormulaError, match=cause):
            parse(text, KNOWN, random=["nu"])


@pytest.mark.parametrize(
    "text",
    ["erfi(x)", "erfinv(x)", "sinc(x)", "log3(x)", "fmod(x, 2)", "expi(x)", "phi", "sigma2"],
)
def test_no_hint_leads_to_other_mathematics(text):
    with pytest.raises(FormulaError) as caught:
        parse(text, KNOWN)
    assert "Did you mean" not in str(caught.value)


def test_constants_may_be_named_like_the_rarer_functions_and_the_states():
    constants = {"gamma": 2.0, "beta": 3.0, "floor": 4.0, "X": 5.0}
    model = mv.Model(drift="floor(x + X)", initial="beta(gamma, beta)", constants=constants)
    assert evaluate(model.equation().drifts[0], {**constants, "x": 1}) == 24
    assert model.formulas().components[0].initial.family == "beta"
    assert parse_law("gamma(1 + u)", constants) == parse_law("gamma*(1 + u)", constants)
    assert new_names(r"\gamma X_t + \frac{\beta}{2}\sin x + mod", []) == ["gamma", "beta", "mod"]


def test_an_index_is_not_made_a_new_constant():
    with pytest.raises(FormulaError, match="no index"):
        new_names("-X_t^i", [])


def test_latexs_normal_law_has_a_variance():
    assert parse_law(r"\mathcal{N}(1, 0.2)") == parse_law("normal(1, sqrt(0.2))")


def test_our_own_latex_and_plain_text_read_back():
    rng = random.Random(0)
    forms = ["({} + {})", "({} - {})", "({}*{})", "({}/{})", "(-{})", "({})^({})", "({} <= {})"] * 4
    typed = [function for function in FUNCTIONS.values() if function.is_typed]
    forms += [f"np.{each.name}({', '.join(['{}'] * each.arity)})" for each in typed]
    forms = [re.sub(r"np\.(?=min|max|step)", "", form) for form in forms] + ["E[y*{}]"] * 4
    known = ("K", "sigma_1", "mu2", "k_max", "rate", "gamma")
    values = {"x": np.array([0.3, 0.7]), "t": 0.4} | {n: 0.5 + i / 7 for i, n in enumerate(known)}

    def formula(depth):
        if depth == 0:
            return rng.choice(["x", "x", "t", "2", "0.5", "1e-7", "2.5e20", "pi", *known])
        return rng.choice(forms).format(formula(depth - 1), formula(rng.randrange(depth)))

    for _ in range(500):
        tree = parse(formula(3), known)
        for text in (latex(tree, {"x": "X_t", "x'": "Y_t"}), plain(tree)):
            found = evaluate(parse(text, known), values)
            if "e+20" not in plain(tree):  # Regrouping a product would move a huge angle.
                np.testing.assert_allclose(found, evaluate(tree, values), 1e-6, err_msg=text)


def test_any_latex_gives_a_tree_or_a_formula_error():
    rng = random.Random(2)
    pieces = r"\frac \sqrt \sin \log \left| \right| \mathbb{1} \mathbb{E} \mathrm \sigma \Phi np."
    pieces = [*pieces.split(), *"{{}}()[]__^^xXyt2+-,<| ", "gamma", "X_t", "(t)", r"\mathcal{N}"]
    accepted = 0
    for _ in range(10_000):
        text = "".join(rng.choices(pieces, k=rng.randint(1, 6)))
        try:
            parse_law(text, KNOWN) if rng.random() < 0.2 else plain(parse(text, KNOWN))
        except FormulaError:
            continue
        accepted += 1
    assert accepted > 100
