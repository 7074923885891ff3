import numpy as np

from mvqmc_explore.formula.evaluate import evaluate
from mvqmc_explore.formula.functions import FUNCTIONS
from mvqmc_explore.formula.tree import GUARD, Call, Name, Number
from mvqmc_explore.solver.symmetry import parity

X, Y = Name("x"), Name("x'")
GAP = Call("-", (Y, X))
LEAVES = [X, Y, GAP, GAP, GAP, Call("*", (X, Y)), Name("t"), Number(2.0), Number(3.0), Number(0.5)]
ARITIES = [(name, f.arity) for name, f in FUNCTIONS.items() if name != GUARD and not f.is_linked]


def random_tree(rng, depth):
    if depth == 0 or rng.random() < 0.25:
        return LEAVES[rng.integers(len(LEAVES))]
    function, arity = ARITIES[rng.integers(len(ARITIES))]
    return Call(function, tuple(random_tree(rng, depth - 1) for _ in range(arity)))


def test_a_claimed_parity_holds_for_random_kernels():
    rng = np.random.default_rng(0)
    x, y = rng.normal(size=(2, 20))
    found = []
    for _ in range(3000):
        kernel = random_tree(rng, 3)
        if sign := parity(kernel, ["x"]):
            there, back = (
                evaluate(kernel, {"x": a, "x'": b, "t": 0.3}) for a, b in ((x, y), (y, x))
            )
            np.testing.assert_allclose(back, sign * there, rtol=1e-9, err_msg=str(kernel))
            found.append(sign)
    assert min(found.count(1), found.count(-1)) > 200


def test_a_random_coefficient_breaks_the_symmetry():
    kernel = Call("tanh", (Call("*", (Name("a"), GAP)),))
    assert (parity(kernel, ["x"]), parity(kernel, ["x", "a"])) == (-1, 0)
