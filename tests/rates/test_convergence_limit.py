import numpy as np
import pytest
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.rates.convergence.distance import wasserstein
from mvqmc_explore.rates.convergence.frozen import frozen_law, march, mean_field_ends
from mvqmc_explore.solver.stages import NOISES
from mvqmc_explore.support.work import finish

TYPED = mv.Model(
    drift="E[sin(w*(y - x))] + t",
    diffusion="0.3 + 0.1*E[abs(y - x)]",
    initial="0.5",
    random={"w": "uniform(0.5, 1.5)"},
    observable="x",
)


@pytest.mark.parametrize(
    ("model", "tolerance"),
    [
        (mv.Kuramoto(), 1e-12),
        (mv.SpreadDiffusion(), 1e-12),
        (mv.Opinions(), 2e-4),
        (mv.Burgers(), 3e-3),
        (TYPED, 1e-3),
        (mv.FitzHughNagumo(), 1e-12),
        (mv.CuckerSmale(), 5e-2),
    ],
    ids=[
        "moments",
        "diffusion",
        "pairwise",
        "sorted",
        "coefficient in the kernel",
        "neurons",
        "flock",
    ],
)
def test_the_cloud_moves_as_the_solvers_particles_do(model, tolerance):
    equation = model.equation()
    points = mv.Lattice().points(1024, equation.coordinates.dimension(8))
    cloud = np.array([positions for _, positions in march(equation, 1024, 8)])
    assert np.abs(cloud - np.atleast_3d(mv.simulate(model, points))[1:]).max() < tolerance
    law = finish(frozen_law(equation, 1024, 8))
    assert mean_field_ends(equation, law, points[:50]) == pytest.approx(cloud[-1, :50], abs=1e-13)


def test_a_particle_beyond_the_cloud_still_feels_it():
    # Against normal(0, 1), the default kernel of opinions averages to a closed form.
    step = finish(frozen_law(mv.Opinions().equation(), 2**14, 1))[0]
    x = np.array([-1.0, 0.3, 4.5])
    drift = step.stages[0].apply({"x": x, NOISES[0].name: np.zeros(3)})["x"] - x
    assert drift[:2] == pytest.approx(-2 * x[:2] * np.exp(-(x[:2] ** 2) / 3) / 3**1.5, abs=2e-4)
    assert drift[2] == pytest.approx(-9 * np.exp(-6.75) / 3**1.5, rel=0.3)


@pytest.mark.parametrize("seed", range(8))
def test_wasserstein_is_scipys_with_atoms_gaps_and_outliers(seed):
    rng = np.random.default_rng(seed)
    positions = np.sort(rng.integers(-6, 6, 12)) + 1000.0 * (seed % 2)
    probabilities = np.r_[0, np.sort(rng.integers(0, 11, 10)) / 10, 1]
    clouds = positions.mean() + np.round(rng.normal(0, 5, (3, 1 + 5 * seed)), seed % 3)
    dense = np.interp((np.arange(50_000) + 0.5) / 50_000, probabilities, positions)
    expected = [stats.wasserstein_distance(cloud, dense) for cloud in clouds]
    assert wasserstein(clouds, positions, probabilities) == pytest.approx(expected, abs=1e-6)


def test_midpoints_are_a_quarter_of_their_spacing_from_the_uniform_law():
    ends = np.array([0.0, 1.0])
    assert wasserstein((np.arange(10) + 0.5) / 10, ends, ends) == pytest.approx(1 / 40)


def test_the_discrepancy_is_taken_of_coordinates_that_the_model_uses():
    models = (mv.Kuramoto(), mv.MeanFieldODE(), TYPED)
    assert [model.equation().coordinates.leading_pair() for model in models] == [
        [0, 2],
        [0],
        [1, 2],
    ]
