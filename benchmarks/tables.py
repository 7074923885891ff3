"""Tables in a model: what a look-up costs, whether a kernel stays O(P), and whether bounds hold.

python benchmarks/tables.py [cost] [kernel] [coverage]
"""

import sys
import time

import numpy as np
from scipy.integrate import quad

import mvqmc_explore as mv

SEEDS = 100


def seconds(models, *sizes, rounds=7):
    """Each model's least processor time on one thread, once it is compiled. They take turns."""
    times = np.empty((1 + rounds, len(models)))
    for seed, number in np.ndindex(times.shape):
        start = time.process_time()
        mv.single_level(models[number], mv.Lattice(), *sizes, seed=seed, workers=1)
        times[seed, number] = time.process_time() - start
    return times[1:].min(axis=0)


def cost():
    sizes, rng = (16384, 64, 16), np.random.default_rng(0)
    even, dense = np.linspace(-12, 12, 201), np.linspace(-12, 12, 10**6)
    uneven = np.r_[-12, np.sort(rng.uniform(-12, 12, 199)), 12]
    tables = {"Table.of": mv.Table.of(np.sin, -12, 12)}
    for name, x in {"201 even": even, "201 random": uneven}.items():
        for kind in ("linear", "cubic", "step"):
            tables[f"{name}, {kind}"] = mv.Table(x, np.sin(x), kind)
    tables["10^6 even, linear"] = mv.Table(dense, np.sin(dense))
    models = [mv.Model(drift="f(x)", define={"f(x)": f}) for f in ("sin(x)", *tables.values())]
    sine, *others = seconds(models, *sizes)
    print(f"dX = f(X) dt + dW. With sin: {1e9 * sine / np.prod(sizes):.2f} ns a particle and step")
    for name, taken in zip(tables, others, strict=True):
        print(f"  {name:22}{taken / sine:5.2f} times as long")


def kernel():
    def bump(d):
        return d * np.exp(-(d**2))

    def model(k):
        return mv.Model(drift="E[k(y - x)]", diffusion=0.5, observable="x^2", define={"k(d)": k})

    coarse, fine = np.linspace(-16, 16, 801), np.linspace(-16, 16, 20001)
    kernels = {
        "formula": "d*exp(-d^2)",
        "Table.of": mv.Table.of(bump, -16, 16),
        "801 points, cubic": mv.Table(coarse, bump(coarse), "cubic"),
        "20,001 points, linear": mv.Table(fine, bump(fine)),
    }
    print("E[k(y - x)]: ms for P = 2^12, 2^14, 2^16; gap to the exact sum at 2^12; estimate")
    for name, k in kernels.items():
        times = [1e3 * seconds([model(k)], 2**power, 8, 2, rounds=3)[0] for power in (12, 14, 16)]
        quick, exact = (
            mv.single_level(model(k), mv.Lattice(), 2**12, 8, 2, exact_sum=exact_sum).value
            for exact_sum in (False, True)
        )
        found = mv.estimate(model(k), tol=1e-5, seed=0, workers=1)
        print(
            f"  {name:22}{' '.join(f'{each:7.1f}' for each in times)}  {abs(quick - exact):.0e}  "
            f"{found.value:.7f} ± {found.error:.1e}"
        )


def second_moment(forcing):
    """Of dX = (F(t) - X + E[X]/2) dt + dW/2 at t = 1, from normal(1, 0.5²), by quadrature."""
    pieces = zip(forcing.x[:-1], forcing.x[1:], strict=True)
    pushed = sum(quad(lambda t: np.exp((t - 1) / 2) * forcing(t), a, b)[0] for a, b in pieces)
    variance = 0.25 * np.exp(-2) + 0.125 * (1 - np.exp(-2))
    return (np.exp(-0.5) + pushed) ** 2 + variance


def coverage():
    rng, even = np.random.default_rng(0), np.linspace(0, 1, 101)
    uneven = np.r_[0, np.sort(rng.random(99)), 1]
    cases = [("even", even, kind) for kind in ("linear", "cubic", "step")]
    print(f"A noisy forcing with 101 knots, tol = 1e-3: of {SEEDS} seeds, bounds hold and meet it")
    for name, times, kind in [*cases, ("random", uneven, "linear")]:
        forcing = mv.Table(times, np.sin(6 * times) + 0.5 * rng.standard_normal(101), kind)
        model = mv.Model(
            drift="F(t) - x + E[y]/2", diffusion=0.5, initial="normal(1, 0.5)", observable="x^2",
            define={"F": forcing},
        )  # fmt: skip
        true, start = second_moment(forcing), time.process_time()
        runs = [mv.estimate(model, tol=1e-3, seed=seed, workers=1) for seed in range(SEEDS)]
        held = sum(abs(run.value - true) <= run.error for run in runs)
        print(
            f"  {name}, {kind:8}{held:4}{sum(run.converged for run in runs):4}  "
            f"{(time.process_time() - start) / SEEDS:.2f} s each"
        )


if __name__ == "__main__":
    for part in (cost, kernel, coverage):
        if part.__name__ in sys.argv[1:] or not sys.argv[1:]:
            part()
