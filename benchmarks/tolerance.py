"""Estimates to a tolerance: how fast and how far they go, and how often the bound holds.

python benchmarks/tolerance.py [speed | reach | coverage]
"""

import os
import statistics
import sys
import time
import warnings
from typing import Any

from measure import print_table

import mvqmc_explore as mv
from mvqmc_explore.estimators.tolerance.survey.findings import survey
from mvqmc_explore.solver.stability import follows_the_particles

METHODS = ("single", "multilevel")
# Each set-up, and the work after which the rest of its run is projected.
SETUPS = {
    "default": {"max_seconds": 60},
    "paper": {"sampler": mv.Lattice(), "scheme": "euler", "max_seconds": 60},
    "iid": {"sampler": mv.IID(), "max_seconds": 0.5},
}


def seconds_for(model: mv.Model, tol: float, seeds: int, **setup: Any) -> tuple[float, bool]:
    """The median over seeds, and whether it is projected from runs that stopped early."""
    times, finished = [], []
    for seed in range(seeds):
        survey.cache_clear()
        follows_the_particles.cache_clear()
        start = time.process_time()
        result = mv.estimate(model, tol=tol, seed=seed, **setup)
        times.append((time.process_time() - start) * result.projected_seconds / result.cost_seconds)
        finished.append(result.converged)
    return statistics.median(times), not all(finished)


def speed_row(model: mv.Model, tol: float) -> list[str]:
    timed = [seconds_for(model, tol, 5 if tol > 1e-6 else 3, **setup) for setup in SETUPS.values()]
    cells = [f"{seconds:,.3g} s{' (projected)' * is_projected}" for seconds, is_projected in timed]
    ratios = [f"{seconds / timed[0][0]:,.1f}×" for seconds, _ in timed[1:]]
    return [model.title, f"{tol:.0e}", cells[0], cells[1], ratios[0], cells[2], ratios[1]]


def reach_row(model: mv.Model, tol: float) -> list[str]:
    start = time.process_time()
    result = mv.estimate(model, tol=tol)
    seconds, truth = time.process_time() - start, mv.reference(model).value
    figures = (f"{number:.1e}" for number in (result.error, abs(result.value - truth)))
    return [model.title, f"{tol:.0e}", *figures, f"{result.cost_seconds:.2g} s", f"{seconds:.2g} s"]


def coverage_row(model: mv.Model, sampler: Any, tol: float, seeds: int = 100) -> list[str]:
    truth, workers = mv.reference(model).value, os.cpu_count() or 1
    row = [model.title, sampler.label if sampler else "left open", f"{tol:.0e}"]
    for method in METHODS:
        results = [mv.estimate(model, sampler, tol, method, n, workers) for n in range(seeds)]
        covered = sum(r.converged and abs(r.value - truth) <= r.error for r in results)
        row.append(f"{covered} of {seeds}")
    return row


def main() -> None:
    warnings.simplefilter("ignore", RuntimeWarning)
    parts = sys.argv[1:] or ["speed", "reach", "coverage"]
    models = (mv.Kuramoto(), mv.OrnsteinUhlenbeck())
    for model in models:
        mv.estimate(model, tol=5e-6)  # Compiles.
    if "speed" in parts:
        header = ("Model", "tol", "Default", "Lattice, Euler", "Ratio", "i.i.d.", "Ratio")
        print_table(header, (speed_row(m, tol) for m in models for tol in (1e-4, 1e-5, 1e-6)))
    if "reach" in parts:
        cases = [(model, 1e-7) for model in models] + [(mv.Opinions(), 1e-5)]
        header = ("Model", "tol", "Bound", "True error", "Work", "Time")
        print_table(header, (reach_row(*case) for case in cases))
    if "coverage" in parts:
        settings = [(None, 1e-5), (mv.Lattice(), 1e-4), (mv.Sobol(), 1e-4), (mv.IID(), 1e-3)]
        print_table(
            ("Model", "Points", "tol", "Single-level", "Multilevel"),
            (coverage_row(model, *setting) for model in models for setting in settings),
        )


if __name__ == "__main__":
    main()
