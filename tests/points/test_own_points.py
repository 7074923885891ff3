"""Points from a user's function, in every call that takes a sampler."""

import functools
import json
import time

import numpy as np
import pytest
from scipy.stats import qmc

import mvqmc_explore as mv
from mvqmc_explore.estimators.experiment import Experiment
from mvqmc_explore.estimators.problem import Problem
from mvqmc_explore.solver.run import System

KURAMOTO, LINEAR = mv.Kuramoto(), mv.OrnsteinUhlenbeck()
# The limit is 0, and a system's value is the variance of its mean: all of it is particle bias.
ALL_BIAS = mv.Model(drift="0", diffusion="1", initial="normal(0, 1)", observable="E[y^3]^2")


def independent(particles, dimension, rng):
    return rng.random((particles, dimension))


def lattice(particles, dimension, rng):
    z = mv.Lattice().vector[:dimension]
    shifted = (np.outer(np.arange(particles), z) / particles + rng.random(dimension)) % 1
    return 1 - abs(2 * shifted - 1)


def prime_lattice(particles, dimension, rng):
    multiplier = {251: 33, 1021: 76, 4093: 209}[particles]
    z = [pow(multiplier, k, particles) for k in range(dimension)]
    return (np.outer(np.arange(particles), z) / particles + rng.random(dimension)) % 1


def twins(particles, dimension, rng):
    """The even and the odd rows are the same, so their gap to the whole would be zero."""
    return np.repeat(rng.random((-(-particles // 2), dimension)), 2, axis=0)[:particles]


def replaying(sampler, particles, steps, replicates, model):
    """Points that are, for each replicate's generator, those of the built-in `sampler`."""
    dimension = model.equation().coordinates.dimension(steps)
    numbers = {mv.Points(independent).points(1, 1, 0, i).item(): i for i in range(replicates)}

    def make(particles, wanted, rng):
        number = numbers.get(first := rng.random(), int(first * 2**20))
        return sampler.points(particles, dimension, 0, number)[:, :wanted]

    return mv.Points(make, construction=sampler.construction)


@pytest.mark.parametrize(
    ("model", "sampler", "particles", "steps"),
    [
        (KURAMOTO, mv.Lattice(), 512, 8),
        (KURAMOTO, mv.Sobol(), 16, 4),
        (KURAMOTO, mv.Halton(construction="increments"), 37, 5),
        (KURAMOTO, mv.IID(construction="pca"), 100, 3),
        (LINEAR, mv.IID(), 4099, 16),
    ],
)
def test_the_same_points_give_the_same_numbers(model, sampler, particles, steps):
    own = replaying(sampler, particles, steps, 21, model)
    expected = mv.single_level(model, sampler, particles, steps, 21)
    found = mv.single_level(model, own, particles, steps, 21)
    assert found.samples.tolist() == expected.samples.tolist()


@pytest.mark.parametrize(
    "call",
    [
        functools.partial(mv.observe, observables=["x", "x^2"], times=[0.3, 1]),
        functools.partial(mv.sensitivity, constants=["K"]),
        mv.law,
    ],
)
def test_the_same_points_give_the_same_curves_derivatives_and_laws(call):
    sizes = {"particles": 64, "steps": 8, "replicates": 5}
    own = replaying(mv.Lattice(), 64, 64, 5, KURAMOTO)
    expected, found = (call(KURAMOTO, sampler=each, **sizes) for each in (mv.Lattice(), own))
    assert found.table().equals(expected.table())


def test_a_replicate_is_driven_by_its_points_at_a_prime_size():
    own = mv.Points(prime_lattice)
    result = mv.single_level(LINEAR.replace(observable="x^2"), own, 251, 4, 3, seed=7)
    ends = [mv.simulate(LINEAR, own.points(251, 5, 7, i))[-1] for i in range(3)]
    np.testing.assert_allclose(result.samples, np.mean(np.square(ends), axis=1), rtol=1e-12)
    assert own.weights(251, 5).tolist() == [1 / 251] * 251


def test_a_model_without_noise_asks_only_for_the_coordinates_that_it_reads():
    model = mv.Model(drift="-x", diffusion="0", initial="uniform(0, 1)", observable="x")
    own = mv.Points(lambda particles, dimension, rng: rng.random(particles))
    result = mv.single_level(model, own, 10, 4, 2)
    assert result.samples[1] == pytest.approx(own.points(10, 1, 0, 1).mean() * 0.75**4)


def test_a_seed_repeats_in_threads_even_with_a_global_generator():
    def shared_state(particles, dimension, rng, state=np.random.RandomState()):  # noqa: B008
        state.seed(rng.integers(2**32))
        time.sleep(0.0005)
        return state.random((particles, dimension))

    one, many, other = (
        mv.single_level(KURAMOTO, mv.Points(shared_state), 300, 8, 24, seed, workers).samples
        for seed, workers in ((0, 1), (0, 4), (1, 1))
    )
    assert one.tolist() == many.tolist()
    assert len({*one, *other}) == 48


@pytest.mark.slow
def test_a_lambda_reaches_dask_workers():
    distributed = pytest.importorskip("distributed")
    own = mv.Points(lambda particles, dimension, rng: rng.random((particles, dimension)))
    local = {"protocol": "tcp", "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with distributed.Client(processes=False, n_workers=1, **local) as client:
        found = mv.single_level(KURAMOTO, own, 300, 8, 8, executor=client.get_executor())
    assert found.samples.tolist() == mv.single_level(KURAMOTO, own, 300, 8, 8).samples.tolist()


def with_first_row(value):
    def make(particles, dimension, rng):
        points = rng.random((particles, dimension))
        points[0, 1] = value
        return points

    return make


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda p, d, rng: rng.random((d, p)), r"\(64, 6\), but gave the shape \(6, 64\). Transp"),
        (lambda p, d, rng: rng.random((p - 3, d)), "Ask for 61 particles"),
        (lambda p, d, rng: rng.normal(size=(p, d)), "in the unit cube"),
        (with_first_row(np.nan), r"points\[0, 1\] is nan"),
        (with_first_row(0.0), "exactly 0 or 1"),
        (lambda p, d, rng: None, "array of real numbers, not None"),
        (lambda p, d, rng: rng.random((p, d)) + 0j, "array of real numbers"),
        (lambda p, d: None, "It is called as in"),
        (lambda p, d, rng: qmc.Sobol(d, rng=1).random(p), "same points for every replicate"),
        (lambda p, d, rng: rng.permutation(mv.Sobol().points(p, d)), "same points for every"),
        (functools.partial(qmc.Sobol, scramble=False), "exactly 0 or 1"),
        (prime_lattice, "failed for 64 points in 6 dimensions, with KeyError"),
    ],
)
def test_what_comes_back_is_checked(make, message):
    with pytest.raises(ValueError, match=message):
        mv.single_level(KURAMOTO, mv.Points(make), 64, 4, 4)


def test_every_replicate_is_checked_and_a_chance_zero_is_moved_inside():
    def sometimes(value):
        return lambda p, d, rng: with_first_row(value if rng.random() < 0.1 else 0.5)(p, d, rng)

    assert np.isfinite(mv.single_level(KURAMOTO, mv.Points(sometimes(0.0)), 64, 4, 64).value)
    with pytest.raises(ValueError, match=r"is 1\.5"):
        mv.single_level(KURAMOTO, mv.Points(sometimes(1.5)), 64, 4, 64)


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda p, d, rng: np.random.default_rng().random((p, d)), "a seed does not repeat"),
        (lambda p, d, rng: rng.random((p, d)) / 2, "does not cover"),
        (functools.partial(qmc.LatinHypercube, scramble=False), "same values in every replicate"),
    ],
)
def test_doubtful_points_get_a_caution(make, message):
    with pytest.warns(UserWarning, match=message):
        mv.single_level(KURAMOTO, mv.Points(make), 256, 4, 4)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"make": qmc.Sobol(3)}, r"mv.Points\(qmc.Sobol\)"),
        ({"make": np.ones((4, 2))}, "mv.simulate"),
        ({"make": lattice, "halves": "odd"}, "even-odd"),
        ({"make": lattice, "sizes": 251}, "sizes must be a list"),
        ({"make": lattice, "sizes": [0]}, "Each of sizes"),
        ({"make": lattice, "label": 3}, "label must be a text"),
    ],
)
def test_bad_arguments_are_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        mv.Points(**arguments)


@pytest.mark.parametrize("base", [mv.Sampler, mv.Lattice, mv.IID])
@pytest.mark.parametrize(
    "call",
    [
        mv.single_level,
        mv.multilevel,
        mv.estimate,
        mv.convergence,
        mv.plot_paths,
        lambda model, sampler: mv.observe(model, sampler=sampler),
        lambda model, sampler: mv.law(model, sampler=sampler),
        lambda model, sampler: mv.sensitivity(model, "K", sampler=sampler),
        lambda model, sampler: mv.sweep(model, {"K": [1]}, sampler),
    ],
)
def test_overridden_points_are_never_ignored(base, call):
    class Mine(base):
        def points(self, particles, dimension, seed=0, replicate=0):
            return np.full((particles, dimension), 0.5)

    with pytest.raises(ValueError, match=r"Mine overrides points\(\).*mv\.Points"):
        call(KURAMOTO, Mine())


def test_points_that_are_replaced_on_one_sampler_are_not_ignored_either():
    sampler = mv.IID()
    sampler.points = mv.Sobol().points
    with pytest.raises(ValueError, match="overrides points"):
        mv.single_level(KURAMOTO, sampler)


def test_multilevel_needs_to_know_the_halves_and_tries_them():
    with pytest.raises(ValueError, match=r"telescopes only if.*halves="):
        mv.multilevel(KURAMOTO, mv.Points(qmc.Sobol))
    with pytest.raises(ValueError, match="halves="):
        mv.estimate(KURAMOTO, mv.Points(qmc.Sobol), method="multilevel")
    for make, wrong in (qmc.Sobol, "even-odd"), (lattice, "first-second"):
        with pytest.raises(ValueError, match="is not spread like the set of half the size"):
            mv.multilevel(KURAMOTO, mv.Points(make, halves=wrong))


@pytest.mark.parametrize(
    ("make", "halves", "parts"),
    [
        (qmc.Sobol, "first-second", (np.s_[:16], np.s_[16:])),
        (lattice, "even-odd", (np.s_[::2], np.s_[1::2])),
        (independent, "even-odd", (np.s_[::2], np.s_[1::2])),
    ],
)
def test_the_halves_are_those_that_were_named(make, halves, parts):
    own, model = mv.Points(make, halves=halves), LINEAR.replace(observable="x^2")
    found = Experiment(Problem.of(model, own), 32, 4, (System(halved=True),)).run(0, 11)[:, 0]
    ends = [[mv.simulate(model, own.points(32, 5, 0, i)[p])[-1] for p in parts] for i in range(11)]
    np.testing.assert_allclose(found, np.square(ends).mean(axis=(1, 2)), rtol=1e-12)


@pytest.mark.parametrize(
    "own",
    [
        mv.Points(qmc.Sobol),
        mv.Points(prime_lattice),
        mv.Points(prime_lattice, sizes=[251]),
        mv.Points(lambda p, d, rng: rng.random((p | 1, d))),
    ],
    ids=repr,
)
def test_an_estimate_finds_sizes_that_the_function_gives(own):
    result = mv.estimate(LINEAR, own, tol=2e-3)
    assert result.converged
    assert abs(result.value - mv.reference(LINEAR).value) <= result.error
    assert result.sampler.key() == own.key()


def test_the_particle_bias_is_bounded_when_the_halves_hide_it():
    results = [mv.estimate(ALL_BIAS, mv.Points(twins), tol=0.3, seed=seed) for seed in range(8)]
    assert all(each.converged and each.value <= each.error for each in results)
    assert all(each.particle_bias > each.value / 2 for each in results)


def test_convergence_shows_the_rate_of_the_given_points_at_their_sizes():
    options = {"steps": 4, "replicates": 256}
    model = LINEAR.replace(observable="x")
    flat = mv.convergence(model, mv.Points(independent), sizes=[15, 63, 255, 1023], **options)
    assert flat.slope == pytest.approx(-1, abs=0.2)
    assert [*mv.convergence(model, mv.Points(prime_lattice), **options).sizes] == [251, 1021]
    prime = mv.convergence(model, mv.Points(prime_lattice, sizes=[251, 1021, 4093]), **options)
    assert [*prime.sizes] == [251, 1021, 4093]
    assert prime.slope < -1.3
    with pytest.raises(ValueError, match="halves="):
        mv.convergence(LINEAR, mv.Points(independent), "weak")
    unseeded = mv.Points(lambda p, d, rng: np.random.default_rng().random((p, d)))
    with pytest.raises(ValueError, match="points twice"):
        mv.convergence(LINEAR, unseeded, "strong")


def test_a_saved_result_is_whole_and_holds_no_code(tmp_path):
    own = mv.Points(prime_lattice, label="Korobov", sizes=[251, 1021])
    result = mv.single_level(KURAMOTO, own, 251, 4, 4)
    result.save(path := tmp_path / "result.json")
    loaded = mv.load(path)
    assert loaded.samples.tolist() == result.samples.tolist()
    assert repr(loaded) == repr(result)
    loaded.save(again := tmp_path / "again.json")
    assert again.read_text() == path.read_text()
    with pytest.raises(ValueError, match="made by prime_lattice, and no file or link holds code"):
        mv.single_level(KURAMOTO, loaded.sampler, 251, 4, 4)
    rerun = mv.single_level(loaded.model, loaded.sampler.replace(make=prime_lattice), 251, 4, 4)
    assert rerun.value == result.value

    data = json.loads(path.read_text())
    data["sampler"]["function"] = "scipy.stats.qmc.Sobol"
    path.write_text(json.dumps(data))
    with pytest.raises(ValueError, match="no file or link holds code"):
        mv.load(path).sampler.points(251, 2)


def test_a_study_keeps_its_results_apart_from_those_of_another_function(tmp_path):
    def study(power):
        own = mv.Points(lambda p, d, rng: (rng.random((p, d)) + power) % 1)
        return mv.Study(KURAMOTO, {"K": [0, 1]}, own, particles=50, steps=4, replicates=4)

    table = study(0.1).run(path := tmp_path / "results.jsonl")
    assert table["value"].notna().all()
    assert study(0.1).run(path).equals(table)
    assert mv.load_results(path).table["value"].tolist() == table["value"].tolist()
    with pytest.raises(ValueError, match="another study's results"):
        study(0.2).run(path)
    with pytest.raises(ValueError, match="cannot hold the code"):
        study(0.1).to_toml()


def test_a_link_opens_with_built_in_points_and_says_why():
    from mvqmc_explore.dashboard.state import State

    state = State(sampler=mv.Points(qmc.Sobol))
    state.pin()
    opened = State.from_link(state.to_link())
    assert opened.sampler.key() == mv.Lattice().key()
    assert not opened.pinned
    assert "a link holds no code" in opened.notice


def test_views_follow_the_sizes_of_the_function():
    from mvqmc_explore.dashboard import ConvergenceView, PointsView, State

    state = State(sampler=mv.Points(prime_lattice), particles=251, steps=4)
    quality = PointsView(state).wait()
    assert np.array_equal(quality.projections[1].points, state.sampler.points(251, 3)[:, [0, 2]])
    assert quality.discrepancies[1].sizes == (251, 1021)
    curves = ConvergenceView(state, largest=1024).wait().results
    assert {label: [*each.sizes] for label, each in curves.items()} == {
        "i.i.d.": [251, 1021],
        "prime_lattice": [251, 1021],
    }


JOE_KUO = "d s a m_i\n2 1 0 1\n3 2 1 1 3\n4 3 1 1 3 1\n5 3 2 1 1 1\n"
MATRICES = "8 4 2 1\n8 12 10 15\n8 12 6 9\n"


@pytest.mark.parametrize(
    "text",
    [
        JOE_KUO,
        JOE_KUO.replace(" ", "\t"),
        JOE_KUO.partition("\n")[2].replace(" ", ","),
        MATRICES,
        "1 2 4 8\n1 3 5 15\n",
        "2 # base\n3 # dimensions\n16 # points\n4 # digits\n" + MATRICES.replace("8 4 ", "8 5 "),
        "# dnet\n2\n3\n16\n4\n" + MATRICES,
    ],
)
def test_files_of_digital_nets_point_to_own_points(text):
    with pytest.raises(ValueError, match=r"not a rank-1 lattice.*mv\.Points"):
        mv.Lattice.from_text(text)
