"""Estimates to a tolerance: how fast and how far they go, and how often the bound holds.

python benchmarks/tolerance.py [speed | reach | coverage | timeout | cores]
"""

import statistics
import sys
import time
import warnings
from functools import partial
from typing import Any

import numpy as np
from measure import best_times, one_core, print_table

import mvqmc_explore as mv
from mvqmc_explore.estimators.tolerance.survey.findings import survey
from mvqmc_explore.solver.stability import follows_the_particles
from mvqmc_explore.support.cores import all_cores

METHODS = ("single", "multilevel")
# Each set-up, and the work after which the rest of its run is projected.
SETUPS = {
    "default": {"max_seconds": 60},
    "paper": {"sampler": mv.Lattice(), "scheme": "euler", "max_seconds": 60},
    "iid": {"sampler": mv.IID(), "max_seconds": 0.5},
}
TIMEOUTS = (1.0, 3.0)
TIMED_MODELS = {
    "Kuramoto": mv.Kuramoto(),
    "Ornstein–Uhlenbeck": mv.OrnsteinUhlenbeck(),
    "Pairwise kernel": mv.Model(
        drift="E[(y - x) / (1 + abs(y - x)^3)]", diffusion="0.5", observable="x^2"
    ),
    "Slow replicates": mv.Model(
        drift="-x + sin(3*x) + E[tanh(abs(y - x))]", diffusion="1", observable="cos(x)", horizon=20
    ),
}


def forget_models() -> None:
    """The next run looks into its model anew, as a first run does."""
    survey.cache_clear()
    follows_the_particles.cache_clear()


def seconds_for(model: mv.Model, tol: float, seeds: int, **setup: Any) -> tuple[float, bool]:
    """The median over seeds, and whether it is projected from runs that stopped early."""
    times, finished = [], []
    for seed in range(seeds):
        forget_models()
        start = time.process_time()
        result = mv.estimate(model, tol=tol, seed=seed, workers=1, **setup)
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
    result = mv.estimate(model, tol=tol, workers=1)
    seconds, truth = time.process_time() - start, mv.reference(model).value
    figures = (f"{number:.1e}" for number in (result.error, abs(result.value - truth)))
    return [model.title, f"{tol:.0e}", *figures, f"{result.cost_seconds:.2g} s", f"{seconds:.2g} s"]


def coverage_row(model: mv.Model, sampler: Any, tol: float, seeds: int = 100) -> list[str]:
    truth = mv.reference(model).value
    row = [model.title, sampler.label if sampler else "left open", f"{tol:.0e}"]
    for method in METHODS:
        results = [mv.estimate(model, sampler, tol, method, n) for n in range(seeds)]
        covered = sum(r.converged and abs(r.value - truth) <= r.error for r in results)
        row.append(f"{covered} of {seeds}")
    return row


def timeout_row(name: str, call: Any, **outputs: Any) -> list[str]:
    """The time of runs to a tolerance that is far out of reach, as shares of their timeouts."""
    run = partial(call, TIMED_MODELS[name], tol=1e-9, **outputs)
    run(max_seconds=0.5)  # Compiles.
    row = [name, call.__name__]
    for seed, timeout in enumerate(TIMEOUTS, 1):
        forget_models()
        start = time.perf_counter()
        result = run(timeout=timeout, seed=seed)
        share = (time.perf_counter() - start) / timeout
        row += [f"{share:.2f}", f"{np.max(result.error):.1e}{'' if result.is_trusted else ' (?)'}"]
    return row


def cores_row(model: mv.Model, tol: float) -> list[str]:
    def run() -> None:
        forget_models()
        mv.estimate(model, tol=tol)

    times = best_times({"one": one_core()(run), "all": run}, rounds=2)
    cells = (f"{seconds:.2f} s" for seconds in times.values())
    return [model.title, f"{tol:.0e}", *cells, f"{times['one'] / times['all']:.2f}"]


def main() -> None:
    warnings.simplefilter("ignore", RuntimeWarning)
    parts = sys.argv[1:] or ["speed", "reach", "coverage", "timeout", "cores"]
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
    if "timeout" in parts:
        columns = (text for each in TIMEOUTS for text in (f"Share of {each:g} s", "Bound"))
        calls = ((mv.estimate, {}), (mv.observe, {"times": 9}))
        rows = (timeout_row(name, call, **more) for name in TIMED_MODELS for call, more in calls)
        print_table(("Model", "Call", *columns), rows)
        print("A bound with (?) was not checked, or failed its checks.\n")
    if "cores" in parts:
        header = ("Model", "tol", "One core", f"{all_cores()} cores", "Ratio")
        print_table(header, [cores_row(mv.Kuramoto(), 2e-7)])


if __name__ == "__main__":
    main()
