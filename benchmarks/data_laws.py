"""How often the bounds of `estimate` cover closed forms, for starts from data and dependent laws.

python benchmarks/data_laws.py [--seeds 100] [--only "500 data points"]

The scalar cases follow dX = (E[X]/2 - X) dt + dW up to t = 1. Then X(1) is normal given X(0), with
the mean X(0)/e + E[X(0)] (1/√e - 1/e) and the variance (1 - 1/e²)/2.
"""

import argparse
import time
from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from measure import print_table
from scipy import stats
from scipy.special import ndtr

import mvqmc_explore as mv

KEPT, PULLED, VARIANCE = np.exp(-1), np.exp(-0.5) - np.exp(-1), -np.expm1(-2) / 2
RNG = np.random.default_rng(0)
DATA = RNG.gamma(2, size=500)
ROWS = pd.DataFrame({"x": DATA, "v": RNG.normal(-DATA / 2, 0.5)})
WITH_OUTLIER = np.r_[RNG.normal(size=499), 50]


class Case(NamedTuple):
    model: mv.Model
    exact: float
    tol: float = 1e-3


def pulled(initial: object, observable: str, **settings: object) -> mv.Model:
    return mv.Model(drift="E[y]/2 - x", initial=initial, observable=observable, **settings)


def cosine(wave: Callable[[float], complex], mean: float) -> float:
    """E[cos X(1)], from the characteristic function and the mean of X(0)."""
    return float(np.real(wave(KEPT) * np.exp(1j * PULLED * mean - VARIANCE / 2)))


def square(mean: float, variance: float) -> float:
    return (mean * (KEPT + PULLED)) ** 2 + variance * KEPT**2 + VARIANCE


def gliding(initial: object, observable: str) -> mv.Model:
    """x(1) is x(0) + v(0), plus a normal number of variance 1/3."""
    return mv.Model(
        drift={"x": "v", "v": "0"}, diffusion={"v": 1}, initial=initial, observable=observable
    )


def two_bumps(k: float) -> complex:
    return (0.3 * np.exp(2j * k) + 0.7 * np.exp(-1j * k)) * np.exp(-(k**2) / 8)


CASES = {
    "500 data points": Case(
        pulled(DATA, "cos(x)"), cosine(lambda k: np.exp(1j * k * DATA).mean(), DATA.mean()), 2e-4
    ),
    "500 data points, a probability": Case(
        pulled(DATA, "x > 1"),
        ndtr((KEPT * DATA + PULLED * DATA.mean() - 1) / np.sqrt(VARIANCE)).mean(),
    ),
    "500 data points, one far out": Case(
        pulled(WITH_OUTLIER, "x^2"), square(WITH_OUTLIER.mean(), WITH_OUTLIER.var()), 1e-2
    ),
    "500 rows": Case(gliding(ROWS, "cos(x)"), np.cos(ROWS.x + ROWS.v).mean() * np.exp(-1 / 6)),
    "SciPy's gamma(2.5)": Case(
        pulled(stats.gamma(2.5), "cos(x)"), cosine(lambda k: (1 - 1j * k) ** -2.5, 2.5), 2e-4
    ),
    "SciPy's t(5)": Case(pulled(stats.t(5, loc=1), "x^2"), square(1, 5 / 3), 3e-3),
    "SciPy's poisson(3)": Case(
        pulled(stats.poisson(3), "cos(x)"), cosine(lambda k: np.exp(3 * np.expm1(1j * k)), 3)
    ),
    "A correlated start": Case(
        gliding({"x": "normal(0, 1)", "v": "normal(0.8*x, 0.6)"}, "x*v"), 0.8 + 1 + 0.5
    ),
    "Two populations": Case(
        pulled("normal(3*kind - 1, 0.5)", "cos(x)", random={"kind": "u < 0.3"}),
        cosine(two_bumps, -0.1),
    ),
    "A mixture": Case(
        pulled("mixture(0.3, normal(2, 0.5), 0.7, normal(-1, 0.5))", "cos(x)"),
        cosine(two_bumps, -0.1),
    ),
    # X(1) is exp(W(1)/2 - 1).
    "Stratonovich": Case(
        mv.Model(drift="-x", diffusion="x/2", initial=1, stratonovich=True), np.exp(-7 / 8), 1e-4
    ),
}


def rows(names: list[str], seeds: int) -> Iterator[list[object]]:
    for name in names:
        model, exact, tol = CASES[name]
        mv.estimate(model, tol=0.1)
        start = time.process_time()
        results = [mv.estimate(model, tol=tol, seed=seed) for seed in range(seeds)]
        seconds = (time.process_time() - start) / seeds
        covered = sum(abs(each.value - exact) <= each.error for each in results)
        converged = sum(each.converged for each in results)
        yield [name, f"{tol:g}", f"{covered}/{seeds}", f"{converged}/{seeds}", f"{seconds:.2f} s"]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--only", nargs="+", choices=CASES, default=list(CASES))
    options = parser.parse_args()
    header = ["Case", "tol", "Covered", "Converged", "Processor time"]
    print_table(header, rows(options.only, options.seeds))
