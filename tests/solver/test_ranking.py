import numpy as np
import pytest

from mvqmc_explore.solver.kernels.ranking import stable_order

CLOUDS = {
    "normal": lambda rng, n: rng.normal(size=n),
    "heavy tails": lambda rng, n: rng.standard_cauchy(n) ** 3,
    "ties": lambda rng, n: rng.integers(0, 5, n).astype(float),
    "one point": lambda rng, n: np.full(n, 2.5),
    "two tight clusters": lambda rng, n: rng.choice([-1, 1], n) + 1e-12 * rng.normal(size=n),
    "extremes": lambda rng, n: rng.choice([-np.inf, -1e308, -0.0, 0, 5e-324, 1e308, np.inf], n),
}


@pytest.mark.parametrize("cloud", CLOUDS)
@pytest.mark.parametrize("size", [1, 2, 61, 500, 4096])
def test_the_order_is_numpys_stable_one(cloud, size):
    values = CLOUDS[cloud](np.random.default_rng(size), size)
    assert stable_order(values).tolist() == np.argsort(values, kind="stable").tolist()


def test_undefined_positions_lose_no_particle():
    values = np.random.default_rng(0).choice([np.nan, 1.0, 2.0, np.inf], 300)
    assert sorted(stable_order(values)) == list(range(300))
