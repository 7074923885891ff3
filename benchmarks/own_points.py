"""The solver's time on the same points, built in and through `mv.Points`.

python benchmarks/own_points.py

The function copies sets that were made beforehand, and its own time is taken off. What is left is
the generator of each replicate, the checks, the copy into the solver's layout and the solver.
Times are the least of five runs on one thread, in processor time.
"""

import itertools
import time
import warnings

import numpy as np
from measure import print_table

import mvqmc_explore as mv

# Particles, steps and replicates.
SIZES = [(256, 32, 1024), (1024, 32, 256), (16384, 32, 32), (4096, 256, 16), (131072, 64, 4)]


class Replay:
    def __init__(self, sets):
        self._turns, self.seconds = itertools.cycle(sets), 0.0

    def __call__(self, particles, dimension, rng):
        began = time.process_time()
        points = next(self._turns).copy()
        self.seconds += time.process_time() - began
        return points


def least_seconds(model, sampler, sizes, replay):
    times = []
    for _ in range(5):
        began = time.process_time() - replay.seconds
        result = mv.single_level(model, sampler, *sizes, workers=1)
        times.append(time.process_time() - replay.seconds - began)
    return min(times), result


def row(model, builtin, sizes):
    particles, steps, replicates = sizes
    dimension = model.equation().coordinates.dimension(steps)
    made = [builtin.points(particles, dimension, replicate=i) for i in range(replicates)]
    replay = Replay(made)
    inside, expected = least_seconds(model, builtin, sizes, replay)
    outside, found = least_seconds(model, mv.Points(replay), sizes, replay)
    gap = np.abs(np.sort(found.samples) - np.sort(expected.samples)).max()
    times = f"{1e3 * inside:.1f} ms", f"{1e3 * outside:.1f} ms", f"{outside / inside:.1f}"
    return model.title, builtin.label, f"{particles:,}", steps, *times, f"{gap:.0e}"


def main():
    # Sets that are handed over in turn do not follow the generator.
    warnings.filterwarnings("ignore", "The function gave other points")
    cases = itertools.product(
        (mv.Kuramoto(), mv.OrnsteinUhlenbeck()), (mv.Lattice(), mv.Sobol()), SIZES
    )
    heads = "Model", "Points", "P", "N", "Built in", "mv.Points", "Ratio", "Largest difference"
    print_table(heads, [row(*case) for case in cases])


if __name__ == "__main__":
    main()
