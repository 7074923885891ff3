import numpy as np
import pytest
import twin
from scipy import stats
from scipy.special import ndtr, ndtri
from twin import pairs

import mvqmc_explore as mv
from mvqmc_explore.estimators.experiment import Experiment
from mvqmc_explore.estimators.problem import Problem
from mvqmc_explore.points.catalogue import sampler_from_dict
from mvqmc_explore.rates.convergence.distance import wasserstein
from mvqmc_explore.solver.kernels.weights import normals_to_uniforms
from mvqmc_explore.solver.run import System

SPREADS = [1.6, 1, 1.5, 1, 1.2]
WIDE = mv.Lattice(spreads=SPREADS)
# A moment, a sorted sum, a symmetric kernel and a lopsided one.
EVERY_MEAN = mv.Model(
    drift="E[y - x] + E[step(y - x)] + E[tanh(y - x)]",
    diffusion="0.5 + E[tanh(2*x - y)]/4",
    observable="x^2",
)


def twin_paths(u, w):
    return twin.euler(
        u,
        ndtri,
        lambda x, t, u: pairs(lambda x, y: y - x + np.heaviside(y - x, 0.5) + np.tanh(y - x), x, w),
        lambda x, t, u: 0.5 + pairs(lambda x, y: np.tanh(2 * x - y), x, w) / 4,
    )


def test_points_and_weights_follow_their_definition():
    plain, folded = mv.Lattice(tent=False).points(64, 7, 3, 2), mv.Lattice().points(64, 7, 3, 2)
    spreads, z = np.array([*SPREADS, 1, 1]), ndtri(plain)
    expected = np.where(spreads > 1, ndtr(spreads * z), folded)
    np.testing.assert_allclose(WIDE.points(64, 7, 3, 2), expected, rtol=1e-14)
    density = (stats.norm.pdf(spreads * z) / stats.norm.pdf(z)).prod(axis=1)
    np.testing.assert_allclose(WIDE.weights(64, 7, 3, 2), density / density.sum(), rtol=1e-12)
    widest = mv.Lattice(spreads=[4]).points(4096, 1)
    assert 0 < widest.min() < 1e-40
    assert widest.max() < 1


def test_the_compiled_normal_distribution_keeps_its_lower_tail():
    normals = np.linspace(-33, 33, 1024)
    uniforms = normals.copy()
    normals_to_uniforms(uniforms, np.empty(512))
    np.testing.assert_allclose(uniforms, ndtr(normals), rtol=5e-13)
    assert uniforms.max() < 1


@pytest.mark.parametrize("particles", [2, 7, 300])
def test_weights_of_any_scale_enter_every_kind_of_mean(particles):
    random = np.random.default_rng(particles)
    u, w = random.random((particles, 5)), random.exponential(1e9, particles)
    w[0] = 0
    np.testing.assert_allclose(mv.simulate(EVERY_MEAN, u, weights=w), twin_paths(u, w), atol=1e-11)


@pytest.mark.parametrize("construction", ["bridge", "increments", "pca"])
@pytest.mark.parametrize("particles", [8, 512])
def test_simulate_reproduces_a_weighted_replicate(construction, particles):
    sampler = WIDE.replace(construction=construction)
    samples = mv.single_level(EVERY_MEAN, sampler, particles, 4, 3, seed=5).samples
    u, w = sampler.points(particles, 5, 5, 2), sampler.weights(particles, 5, 5, 2)
    ends = mv.simulate(EVERY_MEAN, u, construction, weights=w)[-1]
    assert samples[2] == pytest.approx(w @ ends**2, abs=1e-11)


def test_halves_and_coarse_systems_have_the_weights_that_they_would_have_alone():
    problem = Problem.of(EVERY_MEAN, WIDE)
    (mean,) = Experiment(problem, 32, 4, (System(halved=True, stride=2),)).run(1, 1)[0]
    u, w = WIDE.points(32, 3, 0, 1), WIDE.weights(32, 3, 0, 1)
    halves = [
        np.average(twin_paths(u[half::2], w[half::2])[-1] ** 2, weights=w[half::2])
        for half in (0, 1)
    ]
    assert mean == pytest.approx(np.mean(halves), abs=1e-11)


def test_spreads_cut_the_variance_and_keep_the_mean():
    model = EVERY_MEAN.replace(drift="-x", diffusion="0.5", initial="lognormal(0, 1)")
    plain, wide = (
        mv.single_level(model, sampler, 4096, 2, 32)
        for sampler in (mv.Lattice(), mv.Lattice(spreads=[2]))
    )
    exact = np.exp(2) / 16 + 0.125 * (1 + 1 / 4)
    assert abs(wide.value - exact) < 4 * wide.std_error
    assert wide.variance < plain.variance / 100


def test_a_weighted_cloud_is_as_far_from_a_law_as_scipy_says():
    random = np.random.default_rng(0)
    clouds, weights = random.random((3, 20)), random.dirichlet(np.ones(20), 3)
    fine = (np.arange(20000) + 0.5) / 20000
    expected = [
        stats.wasserstein_distance(*row) for row in zip(clouds, [fine] * 3, weights, strict=True)
    ]
    line = np.array([0.0, 1.0])
    np.testing.assert_allclose(wasserstein(clouds, line, line, weights), expected, atol=1e-7)


@pytest.mark.parametrize("settings", [{}, {"vector": [1, 75, 23]}, {"korobov": 5}])
def test_spreads_are_saved_like_any_setting(settings):
    sampler = mv.Lattice(spreads=np.array([1.5, 1, 2, 1]), **settings)
    copies = sampler_from_dict(sampler.to_dict()), eval(sampler.to_python()), sampler.replace()
    assert {copy.key() for copy in copies} == {sampler.key()}
    assert sampler.replace(korobov=3).spreads == (1.5, 1, 2)
    assert sampler.replace(spreads=[1]).key() == mv.Lattice(**settings).key() != sampler.key()
    assert sampler.label.endswith("weighted")


@pytest.mark.parametrize("spreads", [2, "2", [0.5], [np.nan], [5], [True], [[2]], [2] * 65])
def test_bad_spreads_are_refused(spreads):
    with pytest.raises(ValueError, match="spreads"):
        mv.Lattice(spreads=spreads)


@pytest.mark.parametrize("weights", [[1], [1, -1], [0, 0], [1, np.inf], [1, np.nan], "ab", [1j, 1]])
def test_bad_weights_are_refused(weights):
    with pytest.raises(ValueError, match="weights"):
        mv.simulate(EVERY_MEAN, np.full((2, 2), 0.5), weights=weights)
