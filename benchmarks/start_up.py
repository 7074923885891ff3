"""Seconds from a new process to its first estimate, and to compile a new formula."""

import os
import subprocess
import sys
import tempfile
import time

from measure import print_table

ESTIMATE = "import mvqmc_explore as mv; mv.single_level(mv.Kuramoto(), mv.Lattice())"
NEW_FORMULA = f"""
{ESTIMATE}
import sys, time
start = time.perf_counter()
model = mv.Model(drift=sys.argv[1], diffusion="1/(2 + x^2)", initial="u^3", observable="abs(x)")
mv.single_level(model, mv.Lattice(), 64, 8)
print(time.perf_counter() - start)
"""
DRIFTS = ("exp(-x^2) - log(1 + x^2)*E[cos(y - x)]", "E[(y - x)/(1 + (y - x)^2)]", "E[sign(y - x)]")


def python(cache: str, *arguments: str) -> tuple[float, bytes]:
    environment = os.environ | {"MVQMC_CACHE_DIR": cache}
    start = time.perf_counter()
    output = subprocess.check_output([sys.executable, "-c", *arguments], env=environment)
    return time.perf_counter() - start, output


def main() -> None:
    with tempfile.TemporaryDirectory() as cache:
        rows = [
            ("The first estimate ever, with an empty cache", python(cache, ESTIMATE)[0]),
            ("A new process, with the import", min(python(cache, ESTIMATE)[0] for _ in range(3))),
            ("For comparison, `import numba`", python(cache, "import numba")[0]),
            *((f"A new drift, `{d}`", float(python(cache, NEW_FORMULA, d)[1])) for d in DRIFTS),
        ]
    print_table(("Start-up", "Seconds"), ((name, f"{seconds:.1f}") for name, seconds in rows))


if __name__ == "__main__":
    main()
