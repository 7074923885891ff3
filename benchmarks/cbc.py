"""The time of the lattice searches and of the exact star discrepancy, beside plain NumPy."""

import time
from collections.abc import Callable

import numpy as np

import mvqmc_explore as mv
from mvqmc_explore.points.quality.merit import p2_kernel
from mvqmc_explore.points.vectors.korobov import best_korobov


def naive_cbc(n: int, dimension: int, weight: float) -> list[int]:
    k = np.arange(n)
    kernel = p2_kernel(k, n)
    vector, products = [1], 1 + weight * kernel
    while len(vector) < dimension:
        vector.append(min(range(1, n // 2, 2), key=lambda z: products @ kernel[k * z % n]))
        products *= 1 + weight * kernel[k * vector[-1] % n]
    return vector


def quadratic_star(points: np.ndarray) -> float:
    """The usual sweep, for points without ties."""
    count = len(points)
    heights = np.append(np.sort(points[:, 1]), 1.0)
    shares, worst = np.zeros(count + 2), 0.0
    for x, y in [*points[points[:, 0].argsort()], (1.0, 2.0)]:
        worst = max(worst, (x * heights - shares[:-1]).max())
        shares[np.searchsorted(heights, y) + 1 :] += 1 / count
        worst = max(worst, (shares[1:] - x * heights).max())
    return worst


def seconds(work: Callable[[], object]) -> float:
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times)


def report(
    name: str, ours: Callable[[], object], plain: Callable[[], object] | None = None
) -> None:
    own = seconds(ours)
    ratio = f"{seconds(plain) / own:.0f}×" if plain else ""
    print(f"| {name} | {own:.3f} | {ratio} |", flush=True)


def main() -> None:
    points = np.random.default_rng(0).random((2**20, 2))
    few = points[: 2**14]
    merits = [mv.p2_merit(build(2**12, 20, 0.1), 2**12, 0.1) for build in (mv.cbc, naive_cbc)]
    np.testing.assert_allclose(*merits, rtol=0.02)  # they break ties in different ways
    np.testing.assert_allclose(mv.discrepancy(few).lower, quadratic_star(few))

    print("| Work | Seconds | Against plain NumPy |\n|---|---|---|")
    report(
        "CBC, 2^12 points, 20 dimensions",
        lambda: mv.cbc(2**12, 20, 0.1),
        lambda: naive_cbc(2**12, 20, 0.1),
    )
    report("CBC, 2^16 points, 100 dimensions (target: 1 s)", lambda: mv.cbc(2**16, 100, 0.1))
    report("the same, embedded", lambda: mv.cbc(2**16, 100, 0.1, embedded_from=8))
    report("CBC, 2^20 points, 100 dimensions", lambda: mv.cbc(2**20, 100, 0.1))
    report("Korobov search, 2^12 points, 34 dimensions", lambda: best_korobov(2**12, 34, 0.1))
    report(
        "Star discrepancy, 2^14 points in the plane",
        lambda: mv.discrepancy(few),
        lambda: quadratic_star(few),
    )
    report("the same, 2^20 points", lambda: mv.discrepancy(points))


if __name__ == "__main__":
    main()
