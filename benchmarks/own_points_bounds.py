"""How often the bound of `estimate` holds on a user's points, whatever their halves are like.

python benchmarks/own_points_bounds.py [SEEDS]
"""

import sys
import warnings

import numpy as np
from measure import print_table
from scipy.stats import qmc

import mvqmc_explore as mv

MULTIPLIERS = {251: 33, 1021: 76, 4093: 209}


def prime_lattice(particles, dimension, rng):
    z = [pow(MULTIPLIERS[particles], k, particles) for k in range(dimension)]
    shifted = (np.outer(np.arange(particles), z) / particles + rng.random(dimension)) % 1
    return 1 - abs(2 * shifted - 1)


def each_twice(particles, dimension, rng):
    return np.repeat(rng.random((-(-particles // 2), dimension)), 2, axis=0)[:particles]


def on_a_line(particles, dimension, rng):
    return (np.arange(particles)[:, None] / particles + rng.random(dimension)) % 1


SAMPLERS = [mv.Points(make) for make in (qmc.Sobol, prime_lattice, each_twice, on_a_line)]
# The second has the limit 0, so all that a system gives is particle bias.
ALL_BIAS = mv.Model(drift="0", diffusion="1", initial="normal(0, 1)", observable="E[y^3]^2")
CASES = {
    "Kuramoto": (mv.Kuramoto(), mv.reference(mv.Kuramoto()).value, 3e-3),
    "All bias": (ALL_BIAS, 0.0, 0.3),
}


def cell(sampler, model, truth, tol, seeds):
    runs = [mv.estimate(model, sampler, tol, seed=seed, max_seconds=0.3) for seed in range(seeds)]
    covered = sum(abs(run.value - truth) <= run.error for run in runs)
    return f"{covered} cover, {sum(run.converged for run in runs)} converge"


def main(seeds=100):
    warnings.filterwarnings("ignore", "The tolerance")
    rows = (
        [sampler.label, *(cell(sampler, *case, seeds) for case in CASES.values())]
        for sampler in SAMPLERS
    )
    print_table(["Points", *CASES], rows)


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
