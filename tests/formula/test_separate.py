import random

import numpy as np
import pytest

from mvqmc_explore.formula.evaluate import evaluate
from mvqmc_explore.formula.parse import parse
from mvqmc_explore.formula.separate import split_means
from mvqmc_explore.formula.tree import Call, Mean, Moment, MomentBelow, Name, names, walk

RNG = np.random.default_rng(0)
# Rounded, so that there are ties.
POSITIONS = RNG.normal(size=40).round(1) + 0.03
VALUES = {"x": POSITIONS, "nu": RNG.random(40), "t": 0.3, "K": 0.8}


def split(kernel):
    return split_means(parse(f"E[{kernel}]"), ["K"])


def dearest(tree):
    kinds = {type(part) for part in walk(tree)}
    return next((kind for kind in (Mean, MomentBelow, Moment) if kind in kinds), None)


def test_the_pairwise_mean_is_the_plain_double_sum():
    x, nu = RNG.normal(size=(2, 700))
    expected = np.tanh(nu[:, None] * x[None, :] - x[:, None]).mean(axis=1)
    found = evaluate(parse("E[tanh(nu*y - x)]"), {"x": x, "nu": nu})
    np.testing.assert_allclose(found, expected, atol=1e-15)


@pytest.mark.parametrize("form", [lambda tree: tree, split_means])
def test_means_over_a_weighted_cloud_broadcast(form):
    x, nu = np.array([-1.0, 0.0, 3.0]), np.array([[1.0], [2.0]])
    tree = form(parse("E[nu*y*step(x - y) + y]"))
    found = evaluate(tree, {"x": x, "nu": nu}, cloud=[3.0, -0.5], weights=[0.25, 0.75])
    np.testing.assert_allclose(found, nu * [0, -0.375, 0] + 0.375)


@pytest.mark.parametrize(
    ("kernel", "kind"),
    [
        *[
            (kernel, Moment)
            for kernel in (
                "y - x",
                "x*y",
                "(y - x)^3",
                "(x + y + 1)^4",
                "(x*y)^9",
                "nu*sin(K*(x - y) + t)",
                "cos(2y - x + nu)^2",
                "sin(K*y)",
                "exp(-K*(y - x))",
                "2^(y - x)",
                "sinh(y - x) + cosh(x + y)",
                "(y - x)/(1 + x^2)/(K + y^2)",
                "(x*y)^-2",
                "exp(-x^2 - y^2)",
                "y > K",
            )
        ],
        *[
            (kernel, MomentBelow)
            for kernel in (
                "step(x - y)",
                "step(2(y - x))",
                "sign(y - x)",
                "y < x",
                "y <= x",
                "x < y",
                "y - x >= 0",
                "|x - y|",
                "|y - x|^3",
                "(y - x)*(y > x)",
                "max(y - x, 0)",
                "min(x, y)",
                "sign(x - y)*sin(y - x)",
            )
        ],
        *[
            (kernel, Mean)
            for kernel in (
                "exp(-(y - x)^2)",
                "sin(x*y)",
                "sin(nu*y)",
                "1/(1 + (y - x)^2)",
                "|y - x| < 0.55",
                "y < 2x",
                "(x + y + 1)^99",
                "(x*y)^(9^9^9)*0 + tanh(x - y)",
                "y + tanh(y - x)",
                "*".join(f"(1 + sin({k}y - x))" for k in range(1, 30)),
            )
        ],
    ],
    ids=lambda value: getattr(value, "__name__", value)[:30],
)
def test_kernels_get_the_cheapest_sum_and_keep_their_value(kernel, kind):
    assert dearest(split(kernel)) is kind
    expected = evaluate(parse(f"E[{kernel}]"), VALUES)
    np.testing.assert_allclose(evaluate(split(kernel), VALUES), expected, rtol=1e-12, atol=1e-12)


def test_the_result_is_tidy():
    x = Name("x")
    sin, cos = Call("sin", (x,)), Call("cos", (x,))
    assert split("y - x") == Call("-", (Moment(x), x))
    assert split("sin(y - x)") == Call(
        "-", (Call("*", (Moment(sin), cos)), Call("*", (Moment(cos), sin)))
    )
    waves = {part for part in walk(split("sin((x - y)*K)")) if isinstance(part, Call)}
    assert sum(part.function in ("sin", "cos") for part in waves) == 2


def test_only_named_constants_enter_a_moment():
    assert dearest(split_means(parse("E[sin(K*y)]"))) is Mean


@pytest.mark.parametrize(
    ("kernel", "centre", "spread"),
    [
        ("sinh(y - x)", 50, 1),
        ("cosh(y - x)", -50, 1),
        ("exp(K*(y - x))", 1e4, 1),
        ("(y - x)^2", 1e6, 1),
        ("(x - y)^5 + (y - x)^6", -1e4, 1),
        ("(y - x)^8", 100, 1),
        ("(y > x)*exp(x - y)", 0, 20),
    ],
)
def test_no_digits_are_lost_far_from_zero(kernel, centre, spread):
    values = {"x": centre + spread * POSITIONS, "K": 0.8}
    expected = evaluate(parse(f"E[{kernel}]"), values)
    np.testing.assert_allclose(evaluate(split(kernel), values), expected, rtol=1e-11, atol=1e-11)


def test_random_kernels_keep_their_value():
    rng = random.Random(0)
    leaves = ["x", "y", "y", "(y - x)", "(x - y)", "nu", "K", "t", "2", "(y < x)", "(y >= x)"]
    leaves += ["step(y - x)", "sign(x - y)", "abs(y - x)", "max(x, y)"]
    forms = ["({} + {})", "({} - {})", "({}*{})", "({}*{})", "(-{})", "({})^2", "({})^3"]
    forms += ["sin({})", "cos({})", "exp({}/8)", "sinh({}/8)", "cosh({}/8)", "({}/(2 + ({})^2))"]

    def kernel(depth):
        if depth == 0 or rng.random() < 0.15:
            return rng.choice(leaves)
        return rng.choice(forms).format(kernel(depth - 1), kernel(depth - 1))

    kinds = []
    for _ in range(1000):
        if "y" not in (text := kernel(3)):
            continue
        tree = split(text)
        kinds.append(dearest(tree))
        expected = evaluate(parse(f"E[{text}]"), VALUES)
        tolerance = 1e-10 * max(1, np.abs(expected).max())
        np.testing.assert_allclose(evaluate(tree, VALUES), expected, 0, tolerance, err_msg=text)
        for part in walk(tree):
            if isinstance(part, Moment | MomentBelow):
                assert names(part) <= {"x", "t", "K"}, text
    assert min(map(kinds.count, (Mean, Moment, MomentBelow))) > 100
