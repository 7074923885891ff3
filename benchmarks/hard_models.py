"""How often the bound of `estimate` holds on the hard models of tests/hard_models.toml.

python benchmarks/hard_models.py [--seeds 40] [--only NAME ...] [--setups auto single ...]

A cell gives the runs whose bound holds, of those that claim the tolerance, and the mean work.
`auto` leaves the points open, so that they may be tuned. Every set-up chooses its own scheme.
"""

import argparse
import collections
import itertools
import tomllib
import warnings
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path
from typing import Any, NamedTuple

from measure import print_table

import mvqmc_explore as mv

MODELS = tomllib.loads(Path(__file__).parents[1].joinpath("tests/hard_models.toml").read_text())
SETUPS: dict[str, dict[str, Any]] = {
    "auto": {},
    "single": {"sampler": mv.Lattice(), "method": "single"},
    "multilevel": {"sampler": mv.Lattice(), "method": "multilevel"},
    "iid": {"sampler": mv.IID()},
}


class Run(NamedTuple):
    claims: bool
    holds: bool
    chosen: str
    seconds: float


def run_cell(name: str, setup: str, options: argparse.Namespace) -> list[Run]:
    """Only `auto` on a model that may not decline has the default work limit."""
    warnings.simplefilter("ignore")
    case, runs = MODELS[name], []
    is_required = setup == "auto" and not case.get("may_decline")
    settings = SETUPS[setup] | ({} if is_required else {"max_seconds": options.max_seconds})
    model, count = mv.Model(**case["model"]), min(options.seeds, case.get("most_seeds", 10**9))
    for seed in range(options.first_seed, options.first_seed + count):
        result = mv.estimate(model, tol=case["tol"], seed=seed, workers=1, **settings)
        holds = result.converged and abs(result.value - case["truth"]) <= result.error
        chosen = f"{result.scheme}, {result.sampler.label.split(',')[0]}"
        runs.append(Run(result.converged, holds, chosen, result.cost_seconds))
        if not is_required and len(runs) == options.give_up and not any(r.claims for r in runs):
            break
    return runs


def coverage(runs: list[Run]) -> str:
    return f"{sum(run.holds for run in runs):,}/{sum(run.claims for run in runs):,}"


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", default=list(MODELS), choices=MODELS, metavar="NAME")
    parser.add_argument("--setups", nargs="+", default=list(SETUPS), choices=SETUPS)
    parser.add_argument("--max-seconds", type=float, default=0.25, help="of the other cells")
    parser.add_argument("--give-up", type=int, default=3, help="after this many runs all decline")
    parser.add_argument("--jobs", type=int, default=None, help="processes; by default all cores")
    options = parser.parse_args()
    groups: dict[str, list[Run]] = collections.defaultdict(list)

    def row(name: str) -> list[str]:
        cells, pooled = [name + " (may decline)" * MODELS[name].get("may_decline", False)], []
        for setup in options.setups:
            pooled += (runs := pending[name, setup].result())
            for run in runs:
                for group in ("all", setup, run.chosen):
                    groups[group].append(run)
            refused = sum(not run.claims for run in runs)
            declined = f", {refused} declined" if refused else ""
            seconds = sum(run.seconds for run in runs) / len(runs)
            cells.append(f"{coverage(runs)}{declined} ({seconds:.1g} s)")
        return [*cells, coverage(pooled)]

    with ProcessPoolExecutor(options.jobs) as pool:
        cells = itertools.product(options.only, options.setups)
        pending = {cell: pool.submit(run_cell, *cell, options) for cell in cells}
        print_table(["Model", *options.setups, "all"], map(row, options.only))
    for group, runs in groups.items():
        print(f"{group}: {coverage(runs)} bounds hold")


if __name__ == "__main__":
    main()
