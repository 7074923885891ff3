"""How the cost per particle-step changes with the points, sizes, workers and outputs."""

import functools
import subprocess
import sys
from collections.abc import Callable

import numpy as np
from measure import best_times, print_table

import mvqmc_explore as mv

MEMORY_PROBE = """
import resource, sys
import mvqmc_explore as mv
mv.single_level(mv.Kuramoto(), mv.Lattice(), int(sys.argv[1]), int(sys.argv[2]), 2, 0, 1)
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
        return lambda: mv.single_level(
            mv.Opinions(), mv.Lattice(), *sizes, 0, 1, exact_sum=exact_sum
        )

    rows = []
    for particles in (2**9, 2**10, 2**12, 2**14):
        runs = {"exact": opinions(particles, True), "interpolated": opinions(particles, False)}
        exact, interpolated = best_times(runs, rounds=3).values()
        rows.append((f"P = {particles:,}", f"{exact / interpolated:.1f}×"))
    print_table(("Opinions, 8 steps", "Speed of interpolation over the exact sum"), rows)


def large_sizes() -> None:
    """A large state fits no cache. Both sizes make the same number of particle-steps."""
    steps, work, rows = 32, 2**26, []
    for model in (mv.Kuramoto(), mv.OrnsteinUhlenbeck(), mv.FitzHughNagumo()):
        for scheme in ("euler", "second-order"):
            run = functools.partial(mv.single_level, model, mv.Lattice(), scheme=scheme, workers=1)
            runs = {
                str(size): functools.partial(run, size, steps, work // (size * steps))
                for size in (2**14, 2**20)
            }
            small, large = (1e9 * seconds / work for seconds in best_times(runs, 4).values())
            figures = f"{small:.1f}", f"{large:.1f}", f"{large / small:.2f}"
            rows.append((type(model).__name__, scheme, *figures))
    print_table(("ns per particle-step", "Scheme", "P = 2^14", "P = 2^20", "Ratio"), rows)


def curves() -> None:
    """Three observables at 33 times, against one final value."""
    observables, rows = ["x", "E[(y - E[y])^2]", "cos(x)"], []
    for model in (mv.Kuramoto(), mv.OrnsteinUhlenbeck()):
        times = np.linspace(0, model.equation().horizon, 33)
        for scheme in ("euler", "second-order"):
            ratios = []
            for steps in (32, 64):
                sizes = {"particles": 4096, "steps": steps, "replicates": 64}
                same = {**sizes, "sampler": mv.Lattice(), "scheme": scheme, "workers": 1}
                runs = {
                    "one": functools.partial(mv.single_level, model, **same),
                    "all": functools.partial(mv.observe, model, observables, times, **same),
                }
                one, every = best_times(runs).values()
                ratios.append(f"{every / one:.2f}")
            rows.append((type(model).__name__, scheme, *ratios))
    print_table(("Curves against one value", "Scheme", "N = 32", "N = 64"), rows)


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
    large_sizes()
    curves()
    interpolation()


if __name__ == "__main__":
    main()
