"""How often the bounds of `observe` cover curves that are known in closed form.

python benchmarks/curves.py [--seeds 100]

The times lie off every dyadic grid.
"""

import argparse

import numpy as np
from measure import print_table
from scipy import stats

import mvqmc_explore as mv

TIMES = np.array([0, 0.07, 0.3, 1 / np.e, 2 / 3, 0.9, 1])
VARIANCE = "E[(y - E[y])^2]"


def normal_curves(mean: np.ndarray, variance: np.ndarray) -> dict[str, np.ndarray]:
    return {
        "x": mean,
        VARIANCE: variance,
        "cos(x)": np.cos(mean) * np.exp(-variance / 2),
        "x > 1": stats.norm.sf(1, mean, np.sqrt(variance)),
    }


def cases(t: np.ndarray) -> dict[str, tuple[mv.Model, dict[str, np.ndarray]]]:
    fading = np.exp(-2 * t)
    return {
        "Linear": (
            mv.Model(drift="0.5*E[y] - x", diffusion="0.8", initial="normal(1, 0.5)"),
            normal_curves(np.exp(-t / 2), 0.32 - 0.07 * fading),
        ),
        "A switch at t = 0.45": (
            mv.Model(drift="2*(t > 0.45) - x", diffusion="0.5", initial="normal(0, 0.5)"),
            normal_curves(-2 * np.expm1(-np.maximum(t - 0.45, 0)), 0.125 + 0.125 * fading),
        ),
        "Multiplicative noise": (
            mv.Model(drift="E[y] - x", diffusion="0.5*x", initial="1"),
            {"x": np.ones_like(t), "x^2": (8 - np.exp(-1.75 * t)) / 7},
        ),
        "Position and velocity": (
            mv.Model(drift={"x": "v", "v": "-v"}, diffusion={"v": 1}, initial={"x": 0, "v": 1}),
            {"x": -np.expm1(-t), "v^2": (1 + fading) / 2, "x*v": (1 - fading) / 2},
        ),
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=100)
    seeds = range(parser.parse_args().seeds)
    setups = {"Points left open, tol 5e-4": (None, 5e-4), "i.i.d., tol 5e-3": (mv.IID(), 5e-3)}

    def cell(model: mv.Model, curves: dict[str, np.ndarray], sampler: object, tol: float) -> str:
        runs = [mv.observe(model, list(curves), TIMES, sampler, tol=tol, seed=n) for n in seeds]
        holds = np.array([abs(run.value - list(curves.values())) <= run.error for run in runs])
        met = sum(run.converged for run in runs)
        return f"{holds.mean():.1%}, worst entry {holds.mean(axis=0).min():.0%}, {met} runs met"

    print_table(
        ["Model", *setups],
        (
            [name, *(cell(*case, *each) for each in setups.values())]
            for name, case in cases(TIMES).items()
        ),
    )


if __name__ == "__main__":
    main()
