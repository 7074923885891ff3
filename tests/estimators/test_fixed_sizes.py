import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import twin
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.estimators import cost, statistics
from mvqmc_explore.estimators import replicates as running
from mvqmc_explore.estimators.experiment import Experiment
from mvqmc_explore.estimators.multilevel import level_experiments, multilevel
from mvqmc_explore.estimators.problem import Problem
from mvqmc_explore.estimators.single import single_level
from mvqmc_explore.support import work

KURAMOTO = mv.Kuramoto()
PUBLISHED = [
    (mv.OrnsteinUhlenbeck(), 0.243418372832),
    (mv.OrnsteinUhlenbeck(initial="normal(2, 1)"), 4.243418372832),
    (KURAMOTO, 0.640156550016),
    (mv.Kuramoto(K=1), 0.836353744122),
    (mv.DoubleWell(), 0.343262284161),
    (mv.Opinions(), 0.728401853668),
]


@pytest.mark.parametrize("kind", [mv.IID, mv.Lattice, mv.Sobol, mv.Halton])
@pytest.mark.parametrize("construction", ["bridge", "increments", "pca"])
@pytest.mark.parametrize("particles", [1, 8, 512])
def test_a_sample_is_the_mean_over_the_simulated_points(kind, construction, particles):
    sampler = kind(construction=construction)
    result = mv.single_level(KURAMOTO, sampler, particles, steps=8, replicates=35, seed=7)
    for replicate in (0, 1, 34):
        final = mv.simulate(KURAMOTO, sampler.points(particles, 10, 7, replicate), construction)[-1]
        assert result.samples[replicate] == pytest.approx(np.exp(-(final**2) / 2).mean(), abs=1e-14)
    assert result.value == pytest.approx(result.samples.mean())
    assert result.std_error == pytest.approx(stats.sem(result.samples))


@pytest.mark.parametrize("sampler", [mv.IID(), mv.Lattice(), mv.Sobol()], ids=repr)
@pytest.mark.parametrize("extrapolate", [True, False])
def test_a_correction_is_the_twins_whole_system_minus_its_halves(sampler, extrapolate):
    level = mv.multilevel(KURAMOTO, sampler, 2, 4, 2, 3, extrapolate, seed=1).levels[2]
    assert (level.particles, level.steps) == (16, 8)
    experiments, _ = level_experiments(Problem.of(KURAMOTO, sampler, 1), 2, 4, 2, extrapolate)
    u = experiments[2].points(2)

    def estimate(points):
        fine = twin.kuramoto_mean(points)
        return 2 * fine - twin.kuramoto_mean(points, stride=2) if extrapolate else fine

    # The level below has half of the points, and the first half of the bridge coordinates.
    below = u[:, : 2 + (u.shape[1] - 2) // 2]
    expected = estimate(u) - (estimate(below[::2]) + estimate(below[1::2])) / 2
    assert level.samples[2] == pytest.approx(expected, abs=1e-13)


@pytest.mark.parametrize("sampler", [mv.IID(), mv.Lattice(), mv.Sobol()], ids=repr)
def test_the_multilevel_sum_telescopes(sampler):
    result = mv.multilevel(KURAMOTO, sampler, 3, 2, 1, [400_000, 100_000, 40_000, 20_000], False)
    finest = mv.single_level(KURAMOTO, sampler, 16, 8, 50_000, seed=1)
    allowed = 4 * np.hypot(result.std_error, finest.std_error)
    assert abs(result.value - finest.value) < allowed
    assert abs(result.levels[0].mean - finest.value) > 10 * allowed
    for below, level in zip(result.levels, result.levels[1:], strict=False):
        coarse = level.fine_samples - level.samples
        gap = abs(coarse.mean() - below.fine_samples.mean())
        assert gap < 4 * np.hypot(stats.sem(coarse), stats.sem(below.fine_samples))
        assert 0 < level.consistency < 1


@pytest.mark.parametrize(("model", "truth"), PUBLISHED, ids=lambda value: repr(value)[:40])
def test_estimates_cover_the_published_values(model, truth):
    is_pairwise = isinstance(model, mv.Opinions)
    particles, replicates, precision = (64, 2048, 1e-2) if is_pairwise else (2048, 512, 5e-4)
    result = mv.multilevel(model, mv.Lattice(), 2, particles, 16, [replicates, 32, 16])
    assert abs(result.value - truth) < 4 * result.std_error < precision * max(1, truth)


def test_iid_particles_have_the_exact_bias_of_the_euler_system():
    particles, steps, variance = 4, 8, 1.0
    for _ in range(steps):
        variance = (1 - 1 / steps) ** 2 * variance + 0.25 / steps
    expected = variance + (1.25 - variance) / particles
    result = mv.single_level(mv.OrnsteinUhlenbeck(), mv.IID(), particles, steps, 200_000)
    assert abs(result.value - expected) < 4 * result.std_error < 0.005


def test_the_same_seed_gives_the_same_bits_however_the_work_is_spread(monkeypatch):
    def run(**spread):
        single = mv.single_level(KURAMOTO, mv.Sobol(), 32, 16, 101, seed=3, **spread)
        levels = mv.multilevel(KURAMOTO, mv.Lattice(), 5, replicates=77, seed=3, **spread).levels
        adaptive = mv.estimate(KURAMOTO, mv.IID(), 3e-3, seed=3, **spread)
        samples = [single.samples, *(level.samples for level in levels)]
        return np.concatenate([*samples, [adaptive.value, adaptive.error]]).tobytes()

    expected = run()
    monkeypatch.setattr(running, "SLICE_SECONDS", 1e-4)
    with ThreadPoolExecutor(3) as executor:
        for spread in ({}, {"workers": 2}, {"workers": 7}, {"executor": executor}):
            assert run(**spread) == expected


@pytest.mark.parametrize("construction", ["bridge", "pca"])
def test_thinned_paths_are_rows_of_the_simulated_ones(construction):
    sampler = mv.Lattice(construction=construction)
    thinned = Experiment(Problem.of(KURAMOTO, sampler, 4), 512, 16).paths(3, every=4)
    whole = mv.simulate(KURAMOTO, sampler.points(512, 18, 4, 3), construction)
    np.testing.assert_allclose(thinned, whole[::4], rtol=0, atol=1e-14)


@pytest.mark.parametrize("scheme", ["euler", "second-order"])
@pytest.mark.parametrize("construction", ["bridge", "pca"])
@pytest.mark.parametrize("particles", [16, 256])
def test_the_paths_of_a_replicate_are_those_of_its_points(particles, construction, scheme):
    sampler = mv.Lattice(construction=construction)
    experiment = Experiment(Problem.of(KURAMOTO, sampler, 4, scheme), particles, 8)
    points = [sampler.points(particles, 10, 4, replicate) for replicate in range(2, 5)]
    alone = [mv.simulate(KURAMOTO, each, construction, scheme=scheme)[::2] for each in points]
    np.testing.assert_allclose(
        [experiment.paths(n, 2) for n in range(2, 5)], alone, rtol=0, atol=1e-13
    )


def test_more_replicates_or_levels_leave_the_earlier_ones_alone():
    few = mv.multilevel(KURAMOTO, mv.Lattice(), levels=2, replicates=5)
    many = mv.multilevel(KURAMOTO, mv.Lattice(), levels=4, replicates=300)
    for small, large in zip(few.levels, many.levels, strict=False):
        np.testing.assert_array_equal(small.samples, large.samples[:5])


def test_a_stream_refines_and_ignores_later_changes_to_its_arguments(monkeypatch):
    monkeypatch.setattr(running, "SLICE_SECONDS", 1e-3)
    model, sampler = mv.Kuramoto(), mv.Lattice()
    stream = work.results(work.in_slices(single_level)(model, sampler, 256, 32, 400))
    model.K, sampler.tent = 2, False
    results = list(stream)
    final = mv.single_level(KURAMOTO, mv.Lattice(), 256, 32, 400)
    progress = [result.progress for result in results]
    assert len(results) > 3
    assert progress == sorted(set(progress))
    assert progress[-1] == 1
    for result in results:
        np.testing.assert_array_equal(result.samples, final.samples[: result.replicates])
        assert not result.samples.flags.writeable
    slices = work.in_slices(multilevel)(KURAMOTO, mv.IID(), 7, replicates=8)
    assert all(r.std_error > 0 for r in work.results(slices))


def test_tiny_variances_about_a_large_mean_are_not_floored():
    samples = 1 + 1e-12 * np.random.default_rng(0).normal(size=500)
    assert statistics.variance(samples) == pytest.approx(
        np.var(samples - 1, ddof=1), rel=1e-6, abs=0
    )
    assert statistics.kurtosis(samples) == pytest.approx(stats.kurtosis(samples - 1) + 3, rel=1e-3)


def test_results_say_where_they_came_from_and_can_be_pickled():
    result = mv.multilevel(mv.Kuramoto(observable="x < 1"), mv.Sobol(), levels=1, seed=12)
    assert all(part in repr(result) for part in ("x < 1", "Sobol()", "12", mv.__version__))
    assert "x &lt; 1" in result._repr_html_()
    assert pickle.loads(pickle.dumps(result)).value == result.value


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [(0.640156, 0.0012, "0.6402 ± 0.0012"), (-123.456, 25, "-123 ± 25"), (2, 0, "2 ± 0")],
)
def test_a_value_is_rounded_to_its_error(value, error, text):
    assert statistics.with_error(value, error) == text


def test_a_samplers_cautions_reach_the_caller():
    with pytest.warns(UserWarning, match="even"):
        mv.single_level(KURAMOTO, mv.Lattice(vector=[1, 2, 5]), 16, 1)


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (mv.single_level, {"particles": 1000}, "1024"),
        (mv.single_level, {"steps": 100}, "power of two.*128"),
        (mv.single_level, {"steps": 2**15}, "at most 16,384"),
        (mv.single_level, {"replicates": 1}, "at least 2.*error bar"),
        (mv.single_level, {"workers": 0}, "workers"),
        (mv.single_level, {"seed": None}, "seed"),
        (mv.single_level, {"executor": "dask"}, "executor"),
        (mv.single_level, {"sampler": mv.Lattice}, "such as mv.Lattice"),
        (mv.single_level, {"model": "kuramoto"}, "such as mv.Kuramoto"),
        (mv.multilevel, {"levels": 10**9}, "at most 12 levels"),
        (mv.multilevel, {"levels": -1}, "at least 0"),
        (mv.multilevel, {"replicates": [8, 8]}, "need 7"),
        (mv.multilevel, {"extrapolate": "FALSE"}, "True or False"),
        (mv.multilevel, {"sampler": mv.Halton()}, "not telescope"),
        (mv.multilevel, {"sampler": mv.Sobol(construction="pca")}, "not telescope"),
        (mv.multilevel, {"sampler": mv.Lattice(construction="increments")}, "not telescope"),
        (mv.estimate, {"tol": 0}, "tol must be a positive number"),
        (mv.estimate, {"tol": float("nan")}, "tol must be a positive number"),
        (mv.estimate, {"method": "multi-level"}, "Did you mean 'multilevel'"),
        (mv.estimate, {"method": "multilevel", "sampler": mv.Halton()}, "not telescope"),
    ],
)
def test_bad_arguments_are_named(function, arguments, message):
    with pytest.raises(ValueError, match=message):
        function(**{"model": KURAMOTO, "sampler": mv.Lattice()} | arguments)


def test_sizes_may_be_any_numpy_scalar_with_a_whole_value():
    model, sampler = mv.Kuramoto(), mv.Lattice()
    result = mv.multilevel(model, sampler, np.int8(2), np.float32(4), np.array(2), np.array(8))
    assert result.value == mv.multilevel(model, sampler, 2, 4, 2, 8).value


def test_a_step_count_that_the_bridge_refuses_comes_with_a_way_to_run_it():
    with pytest.raises(ValueError, match=r"nearest is 128.*construction='pca' or 'increments'"):
        mv.single_level(mv.Kuramoto(), mv.IID(), 1000, 100)
    assert mv.single_level(mv.Kuramoto(), mv.IID(construction="increments"), 1000, 100).steps == 100


def test_the_cases_of_a_sweep_share_one_count_of_operations():
    cost._costs.cache_clear()
    models = [mv.Kuramoto(K=value, horizon=1 + value) for value in range(3)]
    assert len({cost.replicate_seconds(model.equation(), 64, 8) for model in models}) == 1
    assert cost._costs.cache_info().misses == 1
