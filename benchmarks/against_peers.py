"""The solver beside JAX and QMCPy with NumPy, on the same work, on one core."""

import functools

import numpy as np
from measure import best_times, one_core, print_table

import mvqmc_explore as mv

PARTICLES = 1024
AGREEMENT = 1e-10


def compare(
    title: str, model: mv.Model, peer_name: str, steps: int, replicates: int, scheme: str = "euler"
) -> list[str]:
    import peers  # Here, so that the thread pools of JAX start on the one core.

    twin = getattr(peers, peer_name)
    dimension = twin.drawn + steps
    vector = np.array(mv.Lattice().vector[:dimension])
    # Point 0 of a lattice is its shift.
    shifts = np.array(
        [mv.Lattice(tent=False).points(PARTICLES, dimension, 0, n)[0] for n in range(replicates)]
    )
    runs = {
        "ours": lambda: (
            mv.single_level(
                model, mv.Lattice(), PARTICLES, steps, replicates, scheme=scheme, exact_sum=True
            ).samples
        )
    }
    makers = {"JAX": peers.jax_peers, "NumPy": peers.numpy_peers}
    if scheme == "second-order":
        makers = {"JAX": functools.partial(peers.jax_peers, splitting=True)}
    for library, make in makers.items():
        for form, peer in make(twin, vector, PARTICLES).items():
            runs[f"{library} ({form})"] = functools.partial(peer, shifts)

    gap = max(np.abs(run() - runs["ours"]()).max() for run in runs.values())
    if not gap < AGREEMENT:
        raise SystemExit(f"{title}: the peers disagree with the solver by {gap:.1e}.")
    seconds = best_times(runs, rounds=5)
    nanoseconds = {name: 1e9 * t / (PARTICLES * steps * replicates) for name, t in seconds.items()}
    row = [f"{title}, N = {steps}", f"{nanoseconds['ours']:.3g}"]
    for library in makers:
        best = min((name for name in runs if name.startswith(library)), key=seconds.__getitem__)
        row += [
            f"{nanoseconds[best]:.0f}{best.removeprefix(library)}",
            f"{seconds[best] / seconds['ours']:.1f}×",
        ]
    return [*row, *["–", "–"] * (2 - len(makers)), f"{gap:.0e}"]


def main() -> None:
    from threadpoolctl import threadpool_limits

    cases = (
        ("Kuramoto", mv.Kuramoto(), "KURAMOTO", 128, 32),
        ("Ornstein–Uhlenbeck", mv.OrnsteinUhlenbeck(), "ORNSTEIN_UHLENBECK", 128, 32),
        ("Opinions (pairwise)", mv.Opinions(), "OPINIONS", 16, 4),
        ("Kuramoto, second order", mv.Kuramoto(), "KURAMOTO", 128, 32, "second-order"),
    )
    print(f"Nanoseconds per particle-step, lattice, P = {PARTICLES}, one core\n")
    header = ("Work", "Ours", "JAX", "Ratio", "QMCPy + NumPy", "Ratio", "Largest gap")
    with one_core(), threadpool_limits(1):
        print_table(header, (compare(*case) for case in cases))


if __name__ == "__main__":
    main()
