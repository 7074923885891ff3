import random

import numpy as np
import pytest

from mvqmc_explore.formula.evaluate import evaluate
from mvqmc_explore.formula.parse import parse
from mvqmc_explore.formula.separate import split_means
from mvqmc_explore.formula.tree import Call, Mean, Moment, MomentBelow, Name, names, walk
from mvqmc_explore.solver.smoothness import OTHER, OWN, smooth_terms
from mvqmc_explore.solver.symmetry import parity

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


def random_system_kernel(rng, depth):
    if not depth or rng.random() < 0.2:
        leaves = ["x", "v", "m", "x'", "v'", "m'", "(x' - x)", "(v - v')", "K", "2"]
        return rng.choice([*leaves, "(v' < v)", "(x' >= x)", "E[v']", "E[x'*v]"])
    forms = [
        "({} + {})",
        "({} - {})",
        "{}*{}",
        "{}*{}",
        "{}/(1 + ({})^2)^K",
        "sin({})",
        "exp({}/4)",
    ]
    form = rng.choice([*forms, "({})^2", "abs({})", "tanh({})"])
    return form.format(*(random_system_kernel(rng, depth - 1) for _ in range(2)))


@pytest.mark.parametrize("seed", range(4))
def test_any_kernel_of_a_system_keeps_its_value_in_each_form(seed):
    rng, interpolated = np.random.default_rng(seed), 0
    cloud = dict(zip("xvm", rng.uniform(-1, 1, (3, 7)), strict=True))
    values, theirs = {**cloud, "K": 0.7}, {f"{name}'": row for name, row in cloud.items()}
    for _ in range(150):
        text = f"E[v'*{random_system_kernel(rng, 3)}]"
        mean = parse(text, ["K", "m"], ["m"], components=["x", "v"])
        pairs = {name: row[:, None] for name, row in cloud.items()} | theirs | {"K": 0.7}
        table = evaluate(mean.kernel, pairs, cloud)
        assert evaluate(mean, values) == pytest.approx(table.mean(axis=1), abs=1e-10), text
        split = split_means(mean, ["K"])
        assert evaluate(split, values) == pytest.approx(table.mean(axis=1), abs=1e-9), text
        for part in (part for part in walk(split) if isinstance(part, Mean)):
            if sign := parity(part.kernel, cloud):
                table = evaluate(part.kernel, pairs, cloud)
                assert table == pytest.approx(sign * table.T, abs=1e-12), text
            if terms := smooth_terms(part, cloud):
                total = sum(smooth_term_value(term, values) for term in terms)
                assert total == pytest.approx(evaluate(part, values), abs=1e-9), text
                interpolated += 1
    assert interpolated > 10


def smooth_term_value(term, values):
    factor, kernel, mass = term
    pair = {OWN.name: values[kernel.own.name][:, None], OTHER.name: values[kernel.other.name]}
    shared = {name.name: evaluate(node, values)[0] for name, node in kernel.shared.items()}
    table = evaluate(kernel.value, pair | shared)
    return evaluate(factor, values) * (table * evaluate(mass, values)).mean(axis=1)
