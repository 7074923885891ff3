"""Open every view on every preset with every valid scheme, and proofread what it says.

    python benchmarks/every_view.py [PRESET or VIEW or SCHEME ...]

It prints each fault, and ends with status 1 if there is any. tests/proofreading.py has the checks.
"""

import sys
import time
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parents[1] / "tests"))

from proofreading import cases, proofread

from mvqmc_explore.dashboard import State
from mvqmc_explore.dashboard.choices import VIEW_NAMES
from mvqmc_explore.models.model import PRESETS
from mvqmc_explore.solver.schemes import SCHEMES


def chosen(names: object) -> list[str]:
    """Those of the names that are on the command line, or else all."""
    return [name for name in names if name in sys.argv[1:]] or list(names)


def main() -> int:
    if unknown := set(sys.argv[1:]) - {*PRESETS, *VIEW_NAMES, *SCHEMES}:
        sys.exit(f"There is no preset, view or scheme {min(unknown)!r}.")
    count = faults = 0
    for slug in chosen(PRESETS):
        start = time.process_time()
        for scheme, view, options in cases(slug):
            if view in chosen(VIEW_NAMES) and scheme in chosen(SCHEMES):
                count += 1
                state = State(model=PRESETS[slug](), scheme=scheme)
                for fault in proofread(state, view, **options):
                    faults += 1
                    print(f"  {slug}, {scheme}, {view} {options or ''}: {fault}", flush=True)
        print(f"{slug}: {time.process_time() - start:.0f} s of processor time", flush=True)
    print(f"{faults} faults in {count} views")
    return int(faults > 0)


if __name__ == "__main__":
    sys.exit(main())
