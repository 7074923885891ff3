"""The comparison behind the Paths view, against plain calls and SciPy."""

import re

import numpy as np
import pytest
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.comparisons.paths import report as paths_report
from mvqmc_explore.comparisons.paths.compare import comparison_work
from mvqmc_explore.estimators.experiment import Experiment
from mvqmc_explore.support.work import finish, results


def stream(model=None, sampler=None, particles=256, steps=16, replicates=16, seed=3):
    equation = (model or mv.OrnsteinUhlenbeck()).equation()
    samplers = (mv.IID(), sampler or mv.Lattice())
    return list(results(comparison_work(equation, samplers, particles, steps, replicates, seed)))


def test_the_picture_comes_first_and_the_truth_later():
    found = stream(mv.Kuramoto())
    first, last = found[0], found[-1]
    assert first.truth.density is first.truth.reference is None
    assert first.picture is last.picture
    assert abs(last.truth.reference.value - 0.640156550016) < last.truth.reference.error < 5e-5
    progress = [result.progress for result in found]
    assert progress == sorted(progress)
    assert 0 < progress[0] <= progress[-2] < progress[-1] == 1


@pytest.mark.parametrize("sampler", [mv.Lattice(), mv.Sobol(construction="pca")], ids=repr)
def test_the_picture_shows_the_replicates_of_the_estimate(sampler):
    result = stream(sampler=sampler)[-1]
    cloud, edges = result.picture.clouds[1], result.picture.edges
    points = sampler.points(256, 17, 3)
    first = mv.simulate(mv.OrnsteinUhlenbeck(), points, sampler.construction)
    assert np.array_equal(cloud.paths, first[:, cloud.shown])
    assert result.estimates[1].samples[0] == pytest.approx(np.mean(first[-1] ** 2))
    assert cloud.order[-1] == pytest.approx(np.exp(1j * first[-1]).mean(), abs=1e-6)
    counts = np.array([np.histogram(row, edges)[0] for row in first])
    assert cloud.histogram * 256 * np.diff(edges) == pytest.approx(counts)
    # The paths on show are every fourth in the order of their ends.
    assert np.array_equal(np.sort(cloud.paths[-1]), np.sort(first[-1])[2::4])


@pytest.mark.parametrize(
    ("sampler", "particles", "scheme"),
    [
        (mv.Lattice(), 256, "euler"),
        (mv.Lattice(), 32, "euler"),
        (mv.Lattice(spreads=[1.5, 1, 1.3]), 512, "second-order"),
        (mv.Sobol(construction="pca"), 256, "euler"),
    ],
    ids=str,
)
def test_the_estimates_have_the_bits_of_a_plain_call_beyond_the_curves_too(
    sampler, particles, scheme
):
    model, samplers = mv.Kuramoto(), (mv.IID(), sampler)
    result = finish(comparison_work(model.equation(), samplers, particles, 8, 70, 3, scheme))
    assert result.curves[1].shape[0] < 70
    for each, estimate in zip(samplers, result.estimates, strict=True):
        plain = mv.single_level(model, each, particles, 8, 70, 3, scheme=scheme)
        assert estimate.samples.tolist() == plain.samples.tolist()


def test_replicates_with_a_curve_are_solved_once(monkeypatch):
    counts, run = [], Experiment.run

    def counting(experiment, first, count):
        counts.append(count)
        return run(experiment, first, count)

    monkeypatch.setattr(Experiment, "run", counting)
    result = stream(mv.OrnsteinUhlenbeck(kappa=0), steps=256)[-1]
    assert [estimate.replicates for estimate in result.estimates] == [16, 16]
    assert sum(counts) == 32


def test_the_true_density_is_the_normal_one():
    result = stream(mv.OrnsteinUhlenbeck(kappa=0), particles=1024)[-1]
    density = result.truth.density
    truth = stats.norm(scale=np.sqrt(1.25))
    assert density.values[0] == pytest.approx(stats.norm.pdf(density.x), abs=1e-3)
    assert density.values[-1] == pytest.approx(truth.pdf(density.x), abs=1e-3)


@pytest.mark.parametrize("kappa", [1, 30])
def test_the_true_density_holds_at_every_time_also_where_it_changes_fast(kappa):
    result = stream(mv.OrnsteinUhlenbeck(kappa=kappa, sigma=2), steps=256)[-1]
    density, times = result.truth.density, result.picture.times
    rest = 2 / kappa
    scales = np.sqrt(rest + (1 - rest) * np.exp(-2 * kappa * times))
    truth = stats.norm.pdf(density.x, scale=scales[:, None])
    assert len(times) == 33
    assert (np.abs(density.values - truth).max(axis=1) < 0.01 * truth.max(axis=1)).all()


@pytest.mark.parametrize(("particles", "is_sketch"), [(64, True), (8192, False)])
def test_the_truth_is_as_accurate_as_the_bars_need(particles, is_sketch):
    result = stream(mv.Kuramoto(), particles=particles)[-1]
    reference = result.truth.reference
    assert result.truth.is_sketch == is_sketch
    assert abs(reference.value - 0.640156550016) < reference.error < result.half_widths.min() / 10


def test_the_true_mean_over_time_is_the_closed_form():
    result = stream(mv.OrnsteinUhlenbeck(kappa=1, sigma=0.5, horizon=2))[-1]
    assert result.times.tolist() == (np.arange(17) / 8).tolist()
    variance = 0.125 + 0.875 * np.exp(-2 * result.times)
    assert result.truth.curve.value[0] == pytest.approx(variance, abs=2e-6)


def test_the_true_mean_on_a_grid_is_the_reference_at_each_horizon():
    means = stream(mv.Kuramoto(), replicates=2)[-1].truth.curve.value[0]
    # X(0) is normal with variance 0.2.
    assert means[0] == pytest.approx(1.2**-0.5, abs=1e-9)
    assert means[8] == pytest.approx(mv.reference(mv.Kuramoto(horizon=0.5)).value, abs=2e-6)


@pytest.mark.parametrize("sampler", [mv.Lattice(), mv.Lattice(spreads=[1.5, 1, 1.3])], ids=repr)
def test_curves_histograms_and_order_use_the_weights_and_the_coefficients(sampler):
    model = mv.Kuramoto(observable="nu*t + (x - E[y])^2")
    result = stream(model, sampler, 64, 8, replicates=3)[-1]
    times, cloud, edges = result.times, result.picture.clouds[1], result.picture.edges
    for replicate in (2, 0):
        u, w = sampler.points(64, 10, 3, replicate), sampler.weights(64, 10, 3, replicate)
        paths = mv.simulate(model, u, weights=w)
        expected = times * (u[:, 1] @ w) + (paths - (paths @ w)[:, None]) ** 2 @ w
        assert result.curves[1][replicate] == pytest.approx(expected)
    assert result.curves[1][:, -1] == pytest.approx(result.estimates[1].samples)
    assert cloud.order == pytest.approx(np.exp(1j * paths) @ w, abs=1e-6)
    masses = np.histogram(paths[-1], edges, weights=w)[0]
    assert cloud.histogram[-1] * np.diff(edges) == pytest.approx(masses)


@pytest.mark.parametrize(("particles", "steps"), [(4, 1), (2**14, 8), (64, 1009)])
def test_the_picture_is_bounded_and_reaches_the_horizon(particles, steps):
    sampler = mv.Lattice(construction="increments")
    equation = mv.OrnsteinUhlenbeck(horizon=2).equation()
    picture = next(comparison_work(equation, (sampler,), particles, steps, 2, 0)).picture
    assert picture.times[[0, -1]].tolist() == [0, 2]
    assert picture.clouds[0].paths.shape == (min(steps, 32) + 1, min(particles, 64))
    assert picture.clouds[0].histogram[-1] @ np.diff(picture.edges) == pytest.approx(1)


def test_the_verdict_gives_the_ratio_of_the_variances():
    result = stream(replicates=64)[-1]
    iid, lattice = (np.var(estimate.samples) for estimate in result.estimates)
    said, rest = paths_report.verdict(result).split(" ", 1)
    assert float(said.replace(",", "")) == pytest.approx(iid / lattice, rel=0.05)
    assert rest.startswith("times less variance")


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"sampler": mv.Lattice.bad(), "replicates": 64}, "do worse"),
        ({"sampler": mv.IID()}, "same points"),
        ({"replicates": 4}, "at least 8 replicates"),
        ({"model": mv.MeanFieldODE()}, "agree to rounding"),
        ({"model": mv.OrnsteinUhlenbeck(sigma=0, initial="1")}, "no variance to cut"),
    ],
)
def test_the_verdict_claims_no_gain_that_is_not_there(settings, words):
    assert words in paths_report.verdict(stream(**settings)[-1])


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"steps": 2}, "miss(es)? the true value .* bias of 2 steps"),
        ({"steps": 1, "replicates": 256}, "Both bars miss .* bias of 1 step and"),
        ({"model": mv.Kuramoto(), "sampler": mv.Lattice.bad(), "replicates": 256}, "at fault"),
        ({"model": mv.TwoStream(), "steps": 128}, "Both bars miss .* amplifies noise"),
        ({"model": mv.OrnsteinUhlenbeck(kappa=40)}, "unstable with N = 16"),
    ],
)
def test_an_estimate_that_is_off_says_why(settings, words):
    assert re.search(words, " ".join(paths_report.cautions(stream(**settings)[-1])))


def test_an_estimate_that_holds_the_truth_has_no_caution():
    result = stream(mv.OrnsteinUhlenbeck(kappa=0))[-1]
    assert paths_report.cautions(result) == paths_report.notes(result) == []


def test_a_model_without_a_true_value_still_compares_and_says_why():
    model = mv.OrnsteinUhlenbeck(initial="tan(pi*(u - 0.5))")
    result = stream(model, replicates=2)[-1]
    assert result.progress == 1
    assert result.truth.reference is None
    notes = " ".join(paths_report.notes(result))
    assert "heavy tails" in notes
    assert "beyond the axis" in notes
