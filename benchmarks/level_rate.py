"""What limits the rate at which the variance of Kuramoto's corrections falls.

A correction is a time part, E(N) − E(N/2) on the whole system, plus a particle part, the whole
system less its halves. E is the extrapolated estimator. Each figure is r in variance ~ 2^(−r·k)
over k doublings of N alone, of P alone, or of both as on levels 1 to 7.
"""

import sys

from measure import print_table

import mvqmc_explore as mv
from mvqmc_explore.estimators.combination import Bundle, N
from mvqmc_explore.estimators.experiment import Experiment
from mvqmc_explore.estimators.levels import whole_and_halves
from mvqmc_explore.estimators.problem import Problem
from mvqmc_explore.rates.fit import fit_rate, measure_variance

REPLICATES = int(sys.argv[1]) if sys.argv[1:] else 256
DOUBLINGS = [2**k for k in range(7)]
WAYS = {
    "N alone": [(256, 4 * factor) for factor in DOUBLINGS[:5]],
    "P alone": [(8 * factor, 16) for factor in DOUBLINGS],
    "both": [(8 * factor, 4 * factor) for factor in DOUBLINGS],
}


def rates(problem: Problem, sizes: list[tuple[int, int]]) -> list[str]:
    """Of the time part, the particle part and their sum."""
    whole, halves = whole_and_halves(problem.scheme, extrapolate=True)
    parts = whole(N) - whole(N / 2), whole(N / 2) - halves(N / 2), whole(N) - halves(N / 2)
    bundle = Bundle(*parts)
    runs = [
        Experiment(problem, particles, 2 * steps, bundle.systems, stream).run(0, REPLICATES)
        for stream, (particles, steps) in enumerate(sizes)
    ]
    fits = (
        fit_rate(DOUBLINGS[: len(sizes)], [measure_variance(bundle.samples(part, r)) for r in runs])
        for part in parts
    )
    return [f"{-fit.slope:.2f} [{fit.error:.2f}]" if fit else "rounding" for fit in fits]


def row(label: str, sampler: object, scheme: str) -> list[str]:
    problem = Problem.of(mv.Kuramoto(), sampler, scheme=scheme)
    by_steps, by_particles, by_both = (rates(problem, sizes) for sizes in WAYS.values())
    return [label, scheme, by_steps[0], by_particles[0], by_particles[1], by_both[2]]


def main() -> None:
    tuned = mv.tune(mv.Kuramoto(), particles=512)
    points = {"i.i.d.": mv.IID(), "lattice": mv.Lattice(), "tuned at P = 512": tuned}
    setups = [(name, scheme) for name in points for scheme in ("euler", "second-order")]
    print_table(
        ("Points", "Scheme", "Time part, N", "Time part, P", "Particle part, P", "β"),
        (row(name, points[name], scheme) for name, scheme in [*setups, ("lattice", "tamed")]),
    )


if __name__ == "__main__":
    main()
