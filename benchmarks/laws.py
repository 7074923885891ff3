"""Probabilities and whole laws: what smoothing gains, and how often the bounds hold.

python benchmarks/laws.py [speed | rates | coverage] [--seeds 100] [--against FOLDER]

FOLDER is a checkout of release 0.2.0, whose time for the same probability is then projected.
"""

import argparse
import os
import statistics
import subprocess
import sys
import time
import warnings
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
from measure import print_table
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.estimators.experiment import Experiment
from mvqmc_explore.estimators.problem import Problem
from mvqmc_explore.estimators.smoothing.choose import smoothed

BANKS = stats.norm(0, np.sqrt(0.5 - 0.41 * np.exp(-2)))
# Each timing has a process of its own, so that nothing that a run finds out is there already.
TIMING = """
import time, warnings, mvqmc_explore as mv
warnings.simplefilter("ignore")
mv.estimate(mv.SystemicRisk(a=0.9), tol=1e-6, max_seconds=0.5, workers=1)
start = time.process_time()
r = mv.estimate(mv.SystemicRisk(), tol={tol}, seed={seed}, max_seconds={limit}, workers=1)
print((time.process_time() - start) * r.projected_seconds / r.cost_seconds, r.value, r.error)
"""


def timed(tol: float, seed: int, limit: float, folder: Path) -> list[float]:
    script, environment = (
        TIMING.format(tol=tol, seed=seed, limit=limit),
        {**os.environ, "PYTHONPATH": str(folder)},
    )
    output = subprocess.check_output([sys.executable, "-c", script], cwd=folder, env=environment)
    return list(map(float, output.split()))


def speed_row(tol: float, against: Path | None) -> list[str]:
    runs = [timed(tol, seed, 60, Path(__file__).parents[1]) for seed in range(3)]
    seconds = statistics.median(run[0] for run in runs)
    worst = max(abs(value - BANKS.cdf(-0.7)) for _, value, _ in runs)
    row = [f"{tol:.0e}", f"{seconds:.2g} s", f"{max(run[2] for run in runs):.1e}", f"{worst:.1e}"]
    if not against:
        return [*row, "", ""]
    before = timed(tol, 0, 5, against.absolute())[0]
    return [*row, f"{before:,.3g} s", f"{before / seconds:,.0f}×"]


def law_row(model: mv.Model, tol: float) -> list[str]:
    mv.law(model, [0.9 * model.horizon], tol=10 * tol, workers=1)  # Compiles.
    start = time.process_time()
    found = mv.law(model, tol=tol, workers=1)
    return [
        model.title,
        f"{tol:.0e}",
        f"{time.process_time() - start:.2g} s",
        f"{found.error:.1e}",
        found.method,
    ]


def rate_row(model: mv.Model) -> list[str]:
    sizes, row = 2 ** np.arange(6, 15), [model.title, model.observable]
    plain = Problem.of(model, mv.Lattice())
    independent = Problem.of(model, mv.IID())
    for problem in (independent, plain, smoothed(independent, 1e-6), smoothed(plain, 1e-6)):
        runs = (Experiment(problem, size, 8, stream=size).run(0, 64) for size in sizes.tolist())
        variances = [values.var(ddof=1) for values in runs]
        row.append(
            f"{np.polyfit(np.log(sizes), np.log(variances), 1)[0]:.2f} ({variances[-1]:.0e})"
        )
    return row


def from_reference(model: mv.Model) -> Any:
    truth = mv.true_law(model, accuracy=1e-6)
    return SimpleNamespace(
        cdf=lambda x: truth.cdf(x)[0],
        pdf=lambda x: truth.density(x)[0],
        ppf=lambda level: truth.quantile(level)[0],
    )


def coverage_cases() -> dict[str, tuple[mv.Model, dict[str, Any], Any]]:
    brownian = mv.Model(drift="0", diffusion="1", initial="0")
    system = mv.Model(
        drift={"x": "v", "v": "E[v'] - v"}, diffusion={"v": 1}, initial={"x": 0, "v": 1}
    )
    variance = 2 / np.e - 0.5 - 0.5 / np.e**2
    bimodal = mv.DoubleWell(K=0, horizon=1.5)
    still = mv.Model(drift="E[y] - x", diffusion="0", initial="uniform(0, 1)")
    return {
        "Systemic risk": (mv.SystemicRisk(), {"tol": 1e-5}, BANKS),
        "The same, i.i.d.": (mv.SystemicRisk(), {"tol": 3e-3, "sampler": mv.IID()}, BANKS),
        "Double well": (mv.DoubleWell(), {"tol": 1e-3}, from_reference(mv.DoubleWell())),
        "The same, bimodal": (bimodal, {"tol": 1e-3}, from_reference(bimodal)),
        "Kuramoto": (mv.Kuramoto(), {"tol": 5e-4}, from_reference(mv.Kuramoto())),
        "Position and velocity": (system, {"tol": 1e-4}, stats.norm(1, np.sqrt(variance))),
        "No noise": (still, {"tol": 1e-3}, stats.uniform(0.5 - 0.5 / np.e, 1 / np.e)),
        "Counted: a Cauchy start": (
            brownian.replace(diffusion="0", initial="tan(pi*(u - 0.5))"),
            {"tol": 1e-3},
            stats.cauchy(),
        ),
    }


def coverage_row(name: str, case: tuple[mv.Model, dict[str, Any], Any], seeds: int) -> list[str]:
    model, settings, truth = case
    x, held = truth.ppf(np.linspace(0.02, 0.98, 25)), []
    for seed in range(seeds):
        found = mv.law(model, seed=seed, **settings)
        missed = np.abs(found.cdf(x)[0] - truth.cdf(x))
        held.append(
            [
                found.converged,
                missed.max() <= found.error,
                *(missed <= found.cdf_error(x)[0]),
                *(np.abs(found.density(x)[0] - truth.pdf(x)) <= found.density_error(x)[0]),
                abs(found.quantile(0.05)[0] - truth.ppf(0.05)) <= found.quantile_error(0.05)[0],
            ]
        )
    met, everywhere, cdf, density, quantile = np.split(np.sum(held, axis=0), [1, 2, 27, 52])
    counts = (str(each.min()) for each in (met, everywhere, cdf, density, quantile))
    return [name, f"{settings['tol']:.0e}", *counts]


def rare_row(seeds: int) -> list[str]:
    model = mv.SystemicRisk(observable=f"x < {BANKS.ppf(1e-5)}")
    runs = [mv.estimate(model, tol=1e-7, seed=seed) for seed in range(seeds)]
    held = sum(abs(run.value - 1e-5) <= run.error for run in runs)
    return [
        "A probability of 1e-5",
        "1e-07",
        str(sum(run.converged for run in runs)),
        "",
        str(held),
        "",
        "",
    ]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["speed", "rates", "coverage"])
    parser.add_argument("--seeds", type=int, default=100)
    parser.add_argument("--against", type=Path)
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", RuntimeWarning)
    if "speed" in arguments.parts:
        header = ("tol", "Time", "Largest bound", "Largest error", "Release 0.2.0", "Ratio")
        print_table(header, (speed_row(tol, arguments.against) for tol in (1e-4, 1e-5, 1e-6)))
        models = (mv.SystemicRisk(), mv.Kuramoto(), mv.DoubleWell())
        rows = (law_row(model, tol) for model in models for tol in (1e-4, 1e-5))
        print_table(("Law", "tol", "Time", "Bound", "Method"), rows)
    if "rates" in arguments.parts:
        models = (
            mv.SystemicRisk(),
            mv.Kuramoto(observable="x < 0"),
            mv.DoubleWell(observable="x < 0"),
        )
        header = ("Model", "Event", "i.i.d.", "Lattice", "i.i.d., smoothed", "Lattice, smoothed")
        print_table(header, map(rate_row, models))
    if "coverage" in arguments.parts:
        header = ("Law", "tol", "Met", "All points", "Worst point", "Density", "5 % quantile")
        rows = (coverage_row(*case, arguments.seeds) for case in coverage_cases().items())
        print_table(header, [*rows, rare_row(arguments.seeds)])


if __name__ == "__main__":
    main()
