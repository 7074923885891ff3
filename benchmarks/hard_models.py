"""How often the bound of `estimate` holds on the hard models of tests/hard_models.toml.

python benchmarks/hard_models.py [--seeds 40] [--only NAME ...] [--setups auto single ...]

A cell gives the runs whose bound holds, of those that claim the tolerance, and the mean work.
`auto` leaves the points open, so that they may be tuned. Every set-up chooses its own scheme.
"""

import argparse
import collections
import tomllib
import warnings
from pathlib import Path
from typing import Any

from measure import print_table

import mvqmc_explore as mv

MODELS = tomllib.loads(Path(__file__).parents[1].joinpath("tests/hard_models.toml").read_text())
SETUPS: dict[str, dict[str, Any]] = {
    "auto": {},
    "single": {"sampler": mv.Lattice(), "method": "single"},
    "multilevel": {"sampler": mv.Lattice(), "method": "multilevel"},
    "iid": {"sampler": mv.IID()},
}
# The same runs, counted by the scheme and the points that they chose.
CHOICES: dict[str, collections.Counter] = collections.defaultdict(collections.Counter)


def run_cell(case: dict[str, Any], setup: str, options: argparse.Namespace) -> collections.Counter:
    """Only `auto` on a model that may not decline has the default work limit."""
    is_required = setup == "auto" and not case.get("may_decline")
    limit = {} if is_required else {"max_seconds": options.max_seconds}
    model, counts = mv.Model(**case["model"]), collections.Counter()
    for seed in range(options.first_seed, options.first_seed + options.seeds):
        result = mv.estimate(model, tol=case["tol"], seed=seed, workers=1, **SETUPS[setup], **limit)
        counts["runs"] += 1
        counts["claims"] += result.converged
        holds = result.converged and abs(result.value - case["truth"]) <= result.error
        counts["holds"] += holds
        chosen = f"{result.scheme}, {result.sampler.label.split(',')[0]}"
        CHOICES[chosen].update(claims=int(result.converged), holds=int(holds))
        counts["seconds"] += result.cost_seconds
        if not is_required and (counts["runs"], counts["claims"]) == (options.give_up, 0):
            break
    return counts


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=40)
    parser.add_argument("--first-seed", type=int, default=0)
    parser.add_argument("--only", nargs="+", default=list(MODELS), choices=MODELS, metavar="NAME")
    parser.add_argument("--setups", nargs="+", default=list(SETUPS), choices=SETUPS)
    parser.add_argument("--max-seconds", type=float, default=0.25, help="of the other cells")
    parser.add_argument("--give-up", type=int, default=3, help="after this many runs all decline")
    options = parser.parse_args()
    warnings.simplefilter("ignore")
    totals = {setup: collections.Counter() for setup in options.setups}

    def row(name: str) -> list[str]:
        cells = [name + " (may decline)" * MODELS[name].get("may_decline", False)]
        for setup in options.setups:
            counts = run_cell(MODELS[name], setup, options)
            totals[setup] += counts
            refused = counts["runs"] - counts["claims"]
            declined = f", {refused} declined" if refused else ""
            cells.append(
                f"{counts['holds']}/{counts['claims']}{declined}"
                f" ({counts['seconds'] / counts['runs']:.1g} s)"
            )
        return cells

    print_table(["Model", *options.setups], map(row, options.only))
    for setup, counts in (totals | CHOICES).items():
        share = counts["holds"] / max(counts["claims"], 1)
        print(f"{setup}: {counts['holds']:,} of {counts['claims']:,} bounds hold ({share:.1%})")


if __name__ == "__main__":
    main()
