"""Models with several components: speed beside JAX, memory, rates and the coverage of bounds.

Name the parts to run, as in `python benchmarks/components.py speed memory`; by default all run.
"""

import functools
import sys
import tracemalloc
import warnings

import numpy as np
from measure import best_times, one_core, print_table

import mvqmc_explore as mv
from mvqmc_explore.models.model import PRESETS

PARTICLES = 1024
AGREEMENT = 1e-10
SEEDS = 100
HESTON = mv.Model(
    drift={"s": "r*s", "v": "kappa*(theta - max(v, 0))"},
    diffusion={
        "s": {"W": "sqrt(max(v, 0))*s"},
        "v": {"W": "xi*rho*sqrt(max(v, 0))", "B": "xi*sqrt(1 - rho^2)*sqrt(max(v, 0))"},
    },
    initial={"s": 100, "v": 0.010201},
    constants={"r": 0.0319, "kappa": 6.21, "theta": 0.019, "xi": 0.61, "rho": -0.7},
    observable="exp(-r*t)*max(s - 100, 0)",
)
# Each model with its known value and a tolerance well above that value's own error.
KNOWN = {
    "Kinetic Langevin": (mv.KineticLangevin(), 0.268296305440, 1e-4),
    "Cucker–Smale": (mv.CuckerSmale(), 0.3378, 1e-3),
    "FitzHugh–Nagumo": (mv.FitzHughNagumo(), 1.33225, 3e-4),
    "Heston": (HESTON, 6.806113, 0.1),
}


def beside_jax(title: str, model: mv.Model, steps: int, replicates: int) -> list[str]:
    import peers  # Here, so that the thread pools of JAX start on the one core.

    dimension = model.equation().coordinates.dimension(steps)
    # Point 0 of a lattice is its shift.
    shifts = np.array(
        [mv.Lattice(tent=False).points(PARTICLES, dimension, 0, n)[0] for n in range(replicates)]
    )
    twins = peers.flock_forms(model.beta) if isinstance(model, mv.PlaneFlock) else peers.NEURONS
    forms = peers.jax_system_peers(twins, mv.Lattice().vector[:dimension], PARTICLES)
    runs = {name: functools.partial(peer, shifts) for name, peer in forms.items()}
    runs["ours"] = lambda: (
        mv.single_level(model, mv.Lattice(), PARTICLES, steps, replicates).samples
    )
    ours = runs["ours"]()
    gap = max(np.abs(run() - ours).max() for run in runs.values())
    if not gap < AGREEMENT:
        raise SystemExit(f"{title}: JAX disagrees with the solver by {gap:.1e}.")
    seconds = best_times(runs, rounds=3)
    best = min(forms, key=seconds.__getitem__)
    own, other = (1e9 * seconds[name] / (PARTICLES * steps * replicates) for name in ("ours", best))
    ratio = f"{other / own:.1f}×"
    return [f"{title}, N = {steps}", f"{own:.3g}", f"{other:.0f} ({best})", ratio, f"{gap:.0e}"]


def speed() -> None:
    from threadpoolctl import threadpool_limits

    cases = (
        ("FitzHugh–Nagumo", mv.FitzHughNagumo(), 128, 32),
        ("Plane flock, β = 0.5", mv.PlaneFlock(), 8, 2),
        ("Plane flock, β = 0.3", mv.PlaneFlock(beta=0.3), 8, 2),
    )
    print(f"Nanoseconds per particle-step, lattice, P = {PARTICLES}, one core\n")
    with one_core(), threadpool_limits(1):
        rows = (beside_jax(*case) for case in cases)
        print_table(("Work", "Ours", "Best JAX form", "Ratio", "Largest gap"), rows)


def memory() -> None:
    particles, counts = 2**17, (4, 32, 256)

    def peak(motions: int, steps: int) -> str:
        names = "abcdfg"
        model = mv.Model(
            drift={name: f"E[{name}' - {name}]" for name in names},
            diffusion=dict.fromkeys(names[:motions], 1),
            initial=dict.fromkeys(names, 0),
        )
        mv.single_level(model, mv.Lattice(), particles, 2, 2)
        tracemalloc.start()
        mv.single_level(model, mv.Lattice(), particles, steps, 2, workers=1)
        most = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return f"{most / (8 * particles):.0f}"

    print(f"Peak memory in numbers per particle, six components, P = {particles:,}\n")
    rows = ([motions, *(peak(motions, steps) for steps in counts)] for motions in (1, 6))
    print_table(("Motions", *(f"N = {steps:,}" for steps in counts)), rows)


def rates() -> None:
    def row(model: mv.Model) -> list[str]:
        options = {"sizes": [2**m for m in range(4, 11)], "steps": 32, "replicates": 128}
        studies = [mv.convergence(model, points, **options) for points in (mv.IID(), mv.Lattice())]
        iid, lattice = (study.curves["variance"].measurements[-1].value for study in studies)
        dimension = model.equation().coordinates.dimension(32)
        slopes = (f"{study.slope:.2f}" for study in studies)
        return [model.title, str(dimension), *slopes, f"{iid / lattice:.0f}"]

    print("Variance of one replicate, P = 16 to 1,024, 32 steps, 128 replicates\n")
    systems = (
        model for model in (kind() for kind in PRESETS.values()) if model.equation().is_multivariate
    )
    header = ("Preset", "Coordinates", "Slope, i.i.d.", "Slope, lattice", "Gain at P = 1,024")
    print_table(header, map(row, systems))


def coverage() -> None:
    def row(title: str, model: mv.Model, truth: float, tol: float) -> list[str]:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            results = [mv.estimate(model, tol=tol, seed=seed) for seed in range(SEEDS)]
        covered = sum(abs(result.value - truth) <= result.error for result in results)
        converged = sum(result.converged for result in results)
        return [title, str(truth), f"{tol:g}", str(converged), str(covered)]

    print(f"Estimates to a tolerance, of {SEEDS} seeds\n")
    rows = (row(title, *case) for title, case in KNOWN.items())
    print_table(("Model", "Known value", "Tolerance", "Met", "Bound covers the value"), rows)


if __name__ == "__main__":
    parts = {part.__name__: part for part in (speed, memory, rates, coverage)}
    for name in sys.argv[1:] or parts:
        parts[name]()
