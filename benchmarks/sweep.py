"""Time and memory of a study against its number of cases: python benchmarks/sweep.py

Each size runs in a process of its own and writes a results file. The cases are tiny, so this
measures what the study adds to them.
"""

import json
import subprocess
import sys
import tempfile
import threading
import time
import tracemalloc
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

import numpy as np

import mvqmc_explore as mv

COUNTS = (1_000, 3_000, 10_000)
WORKERS = 2


class CountingPool(ThreadPoolExecutor):
    """Threads that remember the most tasks they held at once."""

    def __init__(self) -> None:
        super().__init__(WORKERS)
        self.in_flight = self.most = 0
        self._counting = threading.Lock()

    def submit(self, *arguments: Any) -> Future:  # type: ignore[override]
        self._count(1)
        future = super().submit(*arguments)
        future.add_done_callback(lambda _: self._count(-1))
        return future

    def _count(self, change: int) -> None:
        with self._counting:
            self.in_flight += change
            self.most = max(self.most, self.in_flight)


def run(count: int, path: Path) -> tuple[float, int]:
    start = time.perf_counter()
    grid = {"K": np.linspace(-2, 2, count // 100), "sigma": np.linspace(0.1, 1, 100)}
    study = mv.Study(mv.Kuramoto(), grid, particles=16, steps=8, replicates=4)
    with CountingPool() as pool:
        table = study.run(path, executor=pool, workers=WORKERS)
    assert len(table) == count
    assert table["value"].notna().all()
    return time.perf_counter() - start, pool.most


def measure(count: int) -> dict[str, float]:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        run(100, folder / "warm-up.jsonl")
        seconds, in_flight = run(count, folder / "timed.jsonl")
        reopening, _ = run(count, folder / "timed.jsonl")
        # Tracing slows Python down, so memory has a run of its own.
        tracemalloc.start()
        run(count, folder / "traced.jsonl")
        peak = tracemalloc.get_traced_memory()[1]
    return {"seconds": seconds, "reopening": reopening, "peak": peak, "in_flight": in_flight}


def main() -> None:
    print("| Cases | Seconds | ms per case | Peak MB | kB per case | In flight | Reopen, s |")
    print("|---:|---:|---:|---:|---:|---:|---:|")
    for count in COUNTS:
        found = json.loads(subprocess.check_output([sys.executable, __file__, str(count)]))
        print(
            f"| {count:,} | {found['seconds']:.2f} | {1e3 * found['seconds'] / count:.2f} "
            f"| {found['peak'] / 1e6:.1f} | {found['peak'] / 1e3 / count:.2f} "
            f"| {found['in_flight']} | {found['reopening']:.2f} |"
        )


if __name__ == "__main__":
    if len(sys.argv) > 1:
        print(json.dumps(measure(int(sys.argv[1]))))
    else:
        main()
