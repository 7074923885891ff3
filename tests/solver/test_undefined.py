"""Masks, nested means, rescaled ratios and laws, in the solver and in `evaluate`."""

import numpy as np
import pytest
from scipy import special, stats

import mvqmc_explore as mv
from mvqmc_explore.formula.evaluate import evaluate
from mvqmc_explore.formula.parse import parse
from mvqmc_explore.formula.separate import interaction, split_means
from mvqmc_explore.solver.diagnosis import explain_failure
from mvqmc_explore.solver.errors import Undefined
from mvqmc_explore.solver.kernels.driver import STEP

U = np.random.default_rng(0).random((300, 2))
X = 4 * U[:, 0] - 2
GAPS = X[None, :] - X[:, None]
POSITIVE = np.where(X > 0, X, 1.0)
MASKED = {
    "(x > 0)*sqrt(x)": (X > 0) * POSITIVE**0.5,
    "-log(x)*2*(x > 0)/x": -2 * np.log(POSITIVE) / POSITIVE,
    "(1 - (x <= 0))/sqrt(x)": (X > 0) / POSITIVE**0.5,
    "(step(x)*sqrt(x) < 1)": X < 1,
    "x*E[log(y)*(0 < y < 9)]": X * np.log(POSITIVE).mean(),
    "(t > 1)*E[log(y)]": 0 * X,
    "E[(y != x)/(y - x)]": (1 / np.where(GAPS == 0, np.inf, GAPS)).mean(axis=1),
}
NESTED = {
    "E[(y - E[y])^2]": X.var(),
    "E[(y - E[y])^3]/E[(y - E[y])^2]^1.5": stats.skew(X),
    "E[(x - E[y])*(y - E[y])^2]": (X - X.mean()) * X.var(),
    "E[y*E[y < x]]": X.mean() * (GAPS < 0).mean(axis=1),
    "E[tanh(y - x - E[y^2])]": np.tanh(GAPS - (X**2).mean()).mean(axis=1),
    "E[atan(y*E[y < x])]": np.arctan(np.outer((GAPS < 0).mean(axis=1), X)).mean(axis=1),
}


def compiled(drift, **constants):
    model = mv.Model(drift=drift, diffusion=0, initial="uniform(-2, 2)", constants=constants)
    start, end = mv.simulate(model, U)
    return end - start


@pytest.mark.parametrize(("text", "expected"), (MASKED | NESTED).items(), ids=MASKED | NESTED)
def test_masks_and_nested_means(text, expected):
    for tree in (parse(text), split_means(parse(text))):
        np.testing.assert_allclose(evaluate(tree, {"x": X, "t": 0}), expected, 1e-10, 1e-12)


@pytest.mark.slow
@pytest.mark.parametrize("cases", [MASKED, NESTED], ids=["masked", "nested"])
def test_masks_and_nested_means_compile(cases):
    np.testing.assert_allclose(compiled(" + ".join(cases)), sum(cases.values()), 1e-9, 1e-10)


def test_a_true_indicator_or_a_plain_zero_masks_nothing():
    for text in ("(x < 0)*sqrt(x)", "(x + 1)*sqrt(x)", "(x > 0) + sqrt(x)"):
        assert np.isnan(evaluate(parse(text), {"x": -1}))


def test_a_table_of_pairs_is_never_taken_for_the_cloud():
    with pytest.raises(ValueError, match="without a cloud"):
        evaluate(parse("E[tanh(y - x - E[y])]").kernel, {"x": X[:, None], "x'": X})


def test_a_term_that_fails_at_a_predicted_position_is_named():
    equation = mv.Model(drift="-x", diffusion="sqrt(x)").equation()
    error = explain_failure(equation, STEP, 0.5, 0.75, [{"x": np.array([0.01, 1.0])}])
    assert isinstance(error, Undefined)
    assert "sqrt(x) is undefined at x = -0.0425" in str(error)


def test_a_central_moment_takes_no_pairs():
    assert interaction(mv.Model(drift="E[(y - E[y])^4]").equation()) == "separable"


def consensus(a, c):
    return special.softmax(-a * ((X - 1) ** 2 + c)) @ X


SIZES = [(1, 0), (100, 8), (100, 7.35), (100, -30), (1e5, 0), (1e5, 50), (1e5, -50)]


@pytest.mark.parametrize(
    "text",
    [
        "E[y*exp(-a*F)]/E[exp(-a*F)]",
        "x + E[(y - x)*e^(-a*F)]/E[e^(-F*a)]",
        "-2*E[-y/exp(a*F)]*(1/E[1/exp(a*F)])/2",
        "E[y*exp(-F)^a]*E[exp(-F)^a]^-1",
        "E[y*exp(-a*F)/E[exp(-a*F)]]",
        "E[y*exp(-a*c)*exp(-a*(y - 1)^2)]/E[exp(-a*F)]",
    ],
)
def test_ratios_of_exponential_means_are_rescaled(text):
    tree = parse(text.replace("F", "((y - 1)^2 + c)"))
    for a, c in SIZES:
        for form in (tree, split_means(tree, ["a", "c"])):
            found = evaluate(form, {"x": X, "a": a, "c": c})
            np.testing.assert_allclose(found, consensus(a, c), 1e-8, err_msg=f"{a}, {c}")


@pytest.mark.slow
def test_the_solver_rescales_them_too():
    drift = "E[y*exp(-a*((y - 1)^2 + c))]/E[exp(-a*((y - 1)^2 + c))]"
    for a, c in SIZES:
        np.testing.assert_allclose(compiled(drift, a=a, c=c), consensus(a, c), 1e-8)
    with pytest.raises(Undefined, match="too large for the ratio"):
        compiled(drift, a=1e13, c=8)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("settings", "message"),
    [
        (
            {"diffusion": "1 + sqrt(x)", "initial": 1},
            r"diffusion .* sqrt\(x\) is undefined at x = -",
        ),
        ({"drift": "E[log(y)]"}, r"log\(y\) is undefined at y = -"),
        ({"drift": "E[y*(y > 9)]/E[y > 9]"}, r"E\[y\*\(y > 9\)\]/E\[y > 9\] is 0/0"),
        ({"drift": "log(E[exp(-y^2 - 900)])"}, "underflows"),
    ],
)
def test_an_undefined_term_is_named(settings, message):
    with pytest.raises(Undefined, match=message) as caught:
        mv.single_level(mv.Model(**settings), mv.IID(), 64, 4)
    assert "steps" not in str(caught.value)


@pytest.mark.slow
def test_an_explosion_is_no_undefined_term():
    with pytest.raises(mv.BlowUp, match="more steps") as caught:
        mv.single_level(mv.DoubleWell(horizon=60), mv.IID(), 64, 16)
    assert not isinstance(caught.value, Undefined)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("name", "law"),
    [("cauchy", stats.cauchy), ("beta", stats.beta), ("gamma", lambda a, b: stats.gamma(a, 0, b))],
)
def test_laws_invert_scipys_distribution_functions_far_into_the_tails(name, law):
    tail = 2.0 ** -np.arange(2, 54, 3)
    u = np.concatenate([tail, 1 - tail])
    for a, b in [(2, 3), (0.3, 0.5), (200, 40)]:
        model = mv.Model(initial=f"{name}(a, b)", constants={"a": a, "b": b})
        drawn = mv.simulate(model, np.column_stack([u, u]))[0]
        expected = np.concatenate([law(a, b).ppf(tail), law(a, b).isf(tail)])
        np.testing.assert_allclose(drawn, expected, 1e-11)
        np.testing.assert_allclose(law(a, b).cdf(drawn[: len(tail)]), tail, 1e-9)
        found = evaluate(model.equation().components[0].initial, {"u": u, "a": a, "b": b})
        np.testing.assert_allclose(found, expected, 1e-11)
