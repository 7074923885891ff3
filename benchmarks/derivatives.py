"""How often the bounds of `sensitivity` cover derivatives that are known in closed form.

python benchmarks/derivatives.py [--seeds 100]

Each mean is written out below, and differentiated by a complex step, which is exact to rounding.
"""

import argparse
import time
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from measure import print_table
from scipy.special import erf

import mvqmc_explore as mv


class Case(NamedTuple):
    """`mean` takes the model's constants by name."""

    model: mv.Model
    mean: Callable[..., complex]
    constants: tuple[str, ...]
    tol: float

    def derivatives(self) -> list[float]:
        given = self.model.constants
        nudged = (given | {name: given[name] + 1e-30j} for name in self.constants)
        return [1e30 * np.imag(self.mean(**each)) for each in nudged]


def below(z: complex) -> complex:
    return (1 + erf(z / np.sqrt(2))) / 2


def variance(start: complex, rate: complex, noise: complex) -> complex:
    """At t = 1, of a linear equation whose deviation at the start is given."""
    return start**2 * np.exp(-2 * rate) - noise**2 * np.expm1(-2 * rate) / (2 * rate)


def model(
    drift: object, diffusion: object, initial: object, wanted: str, **constants: float
) -> mv.Model:
    return mv.Model(
        drift=drift, diffusion=diffusion, initial=initial, observable=wanted, constants=constants
    )


CASES = {
    "Drift and noise": Case(
        mv.OrnsteinUhlenbeck(),
        lambda kappa, sigma: variance(1, kappa, sigma),
        ("kappa", "sigma"),
        1e-3,
    ),
    "The initial law": Case(
        model("0.5*E[y] - x", 0.8, "normal(m, s)", "cos(x)", m=1, s=0.5),
        lambda m, s: np.cos(m * np.exp(-0.5)) * np.exp(-variance(s, 1, 0.8) / 2),
        ("m", "s"),
        2e-4,
    ),
    "Position and velocity": Case(
        model({"x": "v", "v": "g*E[v' - v]"}, {"v": "s"}, {"x": 0, "v": 1}, "x*v", g=1.5, s=0.7),
        lambda g, s: 1 + (s * np.expm1(-g) / g) ** 2 / 2,
        ("g", "s"),
        5e-4,
    ),
    "No noise": Case(
        model("a*E[y]*(1 - E[y]) + k*E[y - x]", 0, "uniform(0, 1)", "x^2", a=2, k=1),
        lambda a, k: (1 + np.exp(-a)) ** -2 + np.exp(-2 * k) / 12,
        ("a", "k"),
        1e-5,
    ),
    "At an edge": Case(
        mv.SystemicRisk(a=0, observable="x^2"),
        # The series about a = 0, where the formula is 0/0.
        lambda a, sigma, **_: 0.09 * np.exp(-2 * a) + sigma**2 * (1 - a),
        ("a",),
        1e-3,
    ),
    "A probability": Case(
        mv.SystemicRisk(),
        lambda **at: below(at["D"] / np.sqrt(variance(0.3, at["a"], at["sigma"]))),
        ("D", "a"),
        1e-5,
    ),
    "A probability of 1e-5": Case(
        mv.SystemicRisk(D=-2.85),
        lambda **at: below(at["D"] / np.sqrt(variance(0.3, at["a"], at["sigma"]))),
        ("D", "sigma"),
        1e-7,
    ),
    "A kink": Case(
        model("E[y - x]", 1, 0, "max(x - c, 0)", c=0.5),
        lambda c, v=variance(0, 1, 1): (  # noqa: B008
            np.sqrt(v / (2 * np.pi)) * np.exp(-c * c / (2 * v)) - c * below(-c / np.sqrt(v))
        ),
        ("c",),
        1e-3,
    ),
    "A switch in t": Case(
        model("(t < tau) - x", 0.5, 0, "x^2", tau=0.3),
        lambda tau: (np.expm1(tau) / np.e) ** 2 + variance(0, 1, 0.5),
        ("tau",),
        1e-4,
    ),
    "A jump in the drift": Case(
        model("sign(x)", 0, "normal(m, 1)", "x", m=0.3),
        lambda m: m + 2 * below(m) - 1,
        ("m",),
        5e-3,
    ),
}


def row(name: str, case: Case, seeds: range) -> list[object]:
    began = time.process_time()
    runs = [
        mv.sensitivity(case.model, case.constants, tol=case.tol, seed=n, workers=1) for n in seeds
    ]
    seconds = (time.process_time() - began) / len(seeds)
    holds = sum(abs(run.value.ravel() - case.derivatives()) <= run.error.ravel() for run in runs)
    counts = ", ".join(
        f"{name}: {count}" for name, count in zip(case.constants, holds, strict=True)
    )
    return [name, f"{case.tol:.0e}", counts, sum(run.converged for run in runs), f"{seconds:.2f}"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = range(parser.parse_args().seeds)
    print_table(
        ["Case", "Tolerance", "Bounds that hold", "Runs converged", "Seconds a run"],
        (row(name, case, seeds) for name, case in CASES.items()),
    )


if __name__ == "__main__":
    main()
