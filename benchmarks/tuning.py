"""What tuning gains, what it costs, and whether it ever loses.

python benchmarks/tuning.py [gains | reach | hard]
"""

import statistics
import sys
import time
import tomllib
from pathlib import Path

import numpy as np
from measure import print_table

import mvqmc_explore as mv
from mvqmc_explore.estimators.cost import replicate_seconds
from mvqmc_explore.estimators.experiment import Experiment
from mvqmc_explore.estimators.problem import Problem
from mvqmc_explore.solver.run import System

HARD_MODELS = tomllib.loads((Path(__file__).parents[1] / "tests/hard_models.toml").read_text())
MODELS = {
    "Kuramoto": mv.Kuramoto(),
    "Ornstein–Uhlenbeck": mv.OrnsteinUhlenbeck(),
    "Lognormal start": mv.Model(**HARD_MODELS["lognormal_start"]["model"]),
    "Double well": mv.DoubleWell(),
    "Systemic risk": mv.SystemicRisk(),
}
PARTICLES, STEPS, SEEDS = 2**14, 8, range(9)
LONGEST_REPLICATE = 3e-3


def variance(
    model: mv.Model, lattice: mv.Lattice, particles: int, steps: int, replicates: int
) -> float:
    return mv.single_level(model, lattice, particles, steps, replicates, workers=1).variance


def figure(gain: float) -> str:
    return f"{float(f'{gain:.2g}'):,.10g}"


def gain_row(name: str) -> list[str]:
    model = MODELS[name]
    mv.tune(model, PARTICLES, STEPS, seed=len(SEEDS))  # Compiles.
    start = time.process_time()
    builtin = variance(model, mv.Lattice(), PARTICLES, STEPS, 1024)
    middle = time.process_time()
    lattices = [mv.tune(model, PARTICLES, STEPS, seed=seed, workers=1) for seed in SEEDS]
    cost = (time.process_time() - middle) / len(SEEDS) / ((middle - start) / 1024)
    gains = [
        1.0 if tuned.is_builtin else builtin / variance(model, tuned, PARTICLES, STEPS, 256)
        for tuned in lattices
    ]
    return [name, *map(figure, (gains[0], statistics.median(gains), min(gains), cost))]


def reach_row(name: str, particles: int) -> list[str]:
    """Gains at other sizes, and in the differences between time grids that estimates rest on."""
    model, sizes = MODELS[name], [particles // 16, particles, particles * 4]
    pair = (mv.Lattice(), mv.tune(model, particles, STEPS))
    gains = [np.divide(*(variance(model, one, n, STEPS, 48) for one in pair)) for n in sizes]
    for steps in (STEPS, 4 * STEPS):
        grids = (System(), System(stride=2))
        runs = (Experiment(Problem.of(model, one), particles, steps, grids) for one in pair)
        gains.append(np.divide(*(np.diff(run.run(0, 48)).var() for run in runs)))
    return [name, f"{particles:,}", *map(figure, gains)]


def stable_steps(model: mv.Model) -> int:
    """The fewest steps from 8 on at which halving the step moves the paths' ends but little."""
    steps = STEPS
    while steps < 1024:
        run = Experiment(Problem.of(model, mv.Lattice()), 1024, 2 * steps)
        try:
            fine, coarse = (run.paths(0, 2 * steps, stride)[-1] for stride in (1, 2))
        except mv.BlowUp:
            pass
        else:
            if np.abs(fine - coarse).mean() <= 0.5 * np.abs(fine - np.median(fine)).mean() + 0.05:
                break
        steps *= 2
    return steps


def hard_row(name: str) -> list[str]:
    model, particles = mv.Model(**HARD_MODELS[name]["model"]), PARTICLES
    try:
        steps = stable_steps(model)
        while (
            particles > 256
            and replicate_seconds(model.equation(), particles, steps) > LONGEST_REPLICATE
        ):
            particles //= 2
        tuned = mv.tune(model, particles, steps)
        if tuned.is_builtin:
            return [name, f"{particles:,}", str(steps), "built-in", ""]
        gain = np.divide(
            *(variance(model, one, particles, steps, 128) for one in (mv.Lattice(), tuned))
        )
    except mv.BlowUp as error:
        return [name, "", "", "refused", str(error)[:60]]
    return [name, f"{particles:,}", str(steps), figure(gain), str(list(tuned.spreads))]


def main() -> None:
    parts = sys.argv[1:] or ["gains", "reach", "hard"]
    if "gains" in parts:
        header = ["Model", "Gain, seed 0", "Median", "Least", "Cost in replicates"]
        print_table(header, map(gain_row, MODELS))
    if "reach" in parts:
        header = ["Model", "Tuned at P", "P/16", "P", "4P", "G(8) − G(4)", "G(32) − G(16)"]
        sizes = (2**12, 2**14, 2**18)
        print_table(header, (reach_row(name, n) for name in list(MODELS)[:2] for n in sizes))
    if "hard" in parts:
        print_table(["Model", "Particles", "Steps", "Gain", "Spreads"], map(hard_row, HARD_MODELS))


if __name__ == "__main__":
    main()
