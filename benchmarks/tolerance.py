"""Estimates to a tolerance: what a lattice saves, and how often the bound holds.

python benchmarks/tolerance.py [speed | coverage]
"""

import os
import statistics
import sys
import time
import warnings

from measure import print_table

import mvqmc_explore as mv

METHODS = ("single", "multilevel")
SEEDS = range(5)
LONGEST_IID_RUN = 5.0


def seconds_for(sampler: object, tol: float, method: str) -> tuple[float, bool]:
    """The median over seeds, and whether it is projected from runs that stopped early."""
    limit = LONGEST_IID_RUN if isinstance(sampler, mv.IID) else float("inf")
    times, finished = [], []
    for seed in SEEDS if tol > 1e-6 else SEEDS[:3]:
        start = time.perf_counter()
        result = mv.estimate(mv.Kuramoto(), sampler, tol, method, seed, max_seconds=limit)
        times.append((time.perf_counter() - start) * result.projected_seconds / result.cost_seconds)
        finished.append(result.converged)
    return statistics.median(times), not all(finished)


def speed_row(tol: float) -> list[str]:
    row, best = [f"{tol:.0e}"], []
    for sampler in (mv.Lattice(), mv.IID()):
        by_method = {method: seconds_for(sampler, tol, method) for method in METHODS}
        method = min(METHODS, key=lambda name: by_method[name][0])
        seconds, is_projected = by_method[method]
        row.append(f"{seconds:.3g} s ({method}{', projected' * is_projected})")
        best.append(seconds)
    return [*row, f"{best[1] / best[0]:,.0f}×"]


def coverage_row(model: mv.Model, sampler: object, tol: float, seeds: int) -> list[str]:
    truth, workers = mv.reference(model).value, os.cpu_count() or 1
    row = [model.title, sampler.label, f"{tol:.0e}"]
    for method in METHODS:
        results = [mv.estimate(model, sampler, tol, method, n, workers) for n in range(seeds)]
        covered = sum(r.converged and abs(r.value - truth) <= r.error for r in results)
        row.append(f"{covered} of {seeds}")
    return row


def main() -> None:
    warnings.simplefilter("ignore", RuntimeWarning)
    mv.estimate(mv.Kuramoto(), mv.Lattice(), 1e-3)
    parts = sys.argv[1:] or ["speed", "coverage"]
    if "speed" in parts:
        header = ("Kuramoto to", "Lattice", "i.i.d.", "Ratio")
        print_table(header, map(speed_row, (1e-4, 1e-5, 1e-6)))
    if "coverage" in parts:
        settings = ((mv.Lattice(), 1e-4, 100), (mv.Sobol(), 1e-4, 100), (mv.IID(), 1e-3, 100))
        print_table(
            ("Model", "Points", "tol", "Single-level", "Multilevel"),
            (
                coverage_row(model, *setting)
                for model in (mv.Kuramoto(), mv.OrnsteinUhlenbeck())
                for setting in settings
            ),
        )


if __name__ == "__main__":
    main()
