"""How the cost per particle-step changes with the points, the sizes and the workers."""

import subprocess
import sys
from collections.abc import Callable

from measure import best_times, print_table

import mvqmc_explore as mv

MEMORY_PROBE = """
import resource, sys
import mvqmc_explore as mv
mv.single_level(mv.Kuramoto(), mv.Lattice(), int(sys.argv[1]), int(sys.argv[2]), 2)
peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
print(peak / (1e6 if sys.platform == "darwin" else 1e3))
"""
WORK = 2**28  # Particle-steps in each run.


def run(sampler: object, particles: int, steps: int, workers: int = 1) -> Callable[[], object]:
    replicates = WORK // (particles * steps)
    return lambda: mv.single_level(mv.Kuramoto(), sampler, particles, steps, replicates, 0, workers)


def peak_megabytes(particles: int, steps: int) -> float:
    command = [sys.executable, "-c", MEMORY_PROBE, str(particles), str(steps)]
    return float(subprocess.run(command, capture_output=True, check=True).stdout)


def interpolation() -> None:
    def opinions(particles: int, exact_sum: bool) -> Callable[[], object]:
        sizes = particles, 8, max(2, 2**14 // particles)
        return lambda: mv.single_level(mv.Opinions(), mv.Lattice(), *sizes, exact_sum=exact_sum)

    rows = []
    for particles in (2**9, 2**10, 2**12, 2**14):
        runs = {"exact": opinions(particles, True), "interpolated": opinions(particles, False)}
        exact, interpolated = best_times(runs, rounds=3).values()
        rows.append((f"P = {particles:,}", f"{exact / interpolated:.1f}×"))
    print_table(("Opinions, 8 steps", "Speed of interpolation over the exact sum"), rows)


def main() -> None:
    # First, while this process is small: a child starts from its parent's peak.
    extra = peak_megabytes(2**17, 2**10) - peak_megabytes(1024, 128)
    base = "Lattice, P = 1024, N = 128"
    seconds = best_times(
        {
            base: run(mv.Lattice(), 1024, 128),
            "i.i.d. points": run(mv.IID(), 1024, 128),
            "Sobol' points": run(mv.Sobol(), 1024, 128),
            "Halton points": run(mv.Halton(), 1024, 128),
            "P = 16, N = 8": run(mv.Lattice(), 16, 8),
            "P = 2^17, N = 2^10": run(mv.Lattice(), 2**17, 2**10),
            "Two workers": run(mv.Lattice(), 1024, 128, workers=2),
        },
        rounds=4,
    )
    print_table(
        ("Kuramoto", "ns per particle-step", "Against the first row"),
        (
            (name, f"{1e9 * t / WORK:.2f}", f"{t / seconds[base]:.2f}")
            for name, t in seconds.items()
        ),
    )
    print(f"Two workers are {seconds[base] / seconds['Two workers']:.2f} times as fast as one.")
    print(f"P = 2^17, N = 2^10 takes {extra:.0f} MB more memory than the first row.\n")
    interpolation()


if __name__ == "__main__":
    main()
