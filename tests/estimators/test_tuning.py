"""Tuned lattices: what they measure, what they gain, and when they give way."""

import json
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.estimators.problem import Problem
from mvqmc_explore.estimators.tuning.probes import Probe
from mvqmc_explore.estimators.tuning.search import clear_gain
from mvqmc_explore.estimators.tuning.tune import tuning_seconds, tuning_work
from mvqmc_explore.points.catalogue import sampler_from_dict
from mvqmc_explore.points.columns import stream_key
from mvqmc_explore.support import work

OU = mv.OrnsteinUhlenbeck()
SIZE = 4096


def problem_of(model, seed=0):
    return Problem.of(model, mv.Lattice(), seed)


def sensitivity_of(model, steps):
    probe = Probe.beside(problem_of(model), SIZE, steps)
    return probe.sensitivity(probe.run(0, probe.runs))


def variance(model, lattice, particles=SIZE, steps=8):
    return mv.single_level(model, lattice, particles, steps, replicates=64, seed=1).variance


@pytest.fixture(scope="module")
def results():
    return list(work.results(tuning_work(problem_of(OU), SIZE, 8)))


@pytest.fixture(scope="module")
def tuned(results):
    return results[-1].lattice


def test_total_indices_include_the_effect_through_the_means():
    # After one step the mean is 3·mean(ξ) + mean(W), though each particle holds its own ξ once.
    model = mv.Model(drift="2*E[y]", diffusion="1", initial="normal(0, 1)", observable="x")
    assert sensitivity_of(model, 1).totals == pytest.approx([0.9, 0.1], rel=0.3)


def test_a_bounded_coefficient_has_a_share_but_no_tails():
    found = sensitivity_of(mv.Kuramoto(), 8)
    assert found.totals[1] > 0.1
    assert found.tails[1] < 1e-3 * found.tails[[0, 2]].min()


def test_tuning_gains_what_it_says(results, tuned):
    gain = variance(OU, mv.Lattice()) / variance(OU, tuned)
    assert gain > 10
    assert gain / 6 < results[-1].gain < gain * 6


@pytest.mark.parametrize("particles", [SIZE // 16, SIZE * 16])
def test_the_gain_reaches_to_other_sizes(tuned, particles):
    assert variance(OU, tuned, particles) < variance(OU, mv.Lattice(), particles)


def test_a_lognormal_start_gains_most():
    model = mv.Model(drift="E[y - x]", diffusion="0.5", initial="lognormal(0, 1)", observable="x^2")
    assert variance(model, mv.tune(model, SIZE)) < variance(model, mv.Lattice()) / 1000


def test_the_multilevel_sum_telescopes_to_the_closed_form(tuned):
    result = mv.multilevel(OU, tuned, levels=6, replicates=256)
    assert abs(result.value - 0.243418372832) < 4 * result.std_error + 1e-4


def test_the_stream_reports_progress_and_cost(results):
    progress = [result.progress for result in results]
    assert len(progress) > 5
    assert progress == sorted(progress)
    assert progress[-2] < progress[-1] == 1
    assert all(result.lattice.is_builtin and result.gain == 1 for result in results[:-1])
    final = results[-1]
    assert len(final.contributions) == 9
    assert sum(final.contributions) == pytest.approx(1)
    assert final.cost_seconds == pytest.approx(tuning_seconds(problem_of(OU), SIZE, 8), rel=0.25)


def test_threads_and_executors_do_not_change_the_lattice(tuned):
    with ThreadPoolExecutor(2) as executor:
        assert mv.tune(OU, SIZE, executor=executor).key() == tuned.key()
    assert mv.tune(OU, SIZE, workers=2).key() == tuned.key()


def test_tuning_keeps_to_streams_of_its_own(monkeypatch):
    streams = []

    def recording(seed, stream):
        streams.append(stream)
        return stream_key(seed, stream)

    for module in ("experiment", "tuning.probes"):
        monkeypatch.setattr(f"mvqmc_explore.estimators.{module}.stream_key", recording)
    mv.tune(OU, 256)
    assert len(set(streams)) == 4
    assert min(streams) >= 2**20


def test_a_tuned_lattice_is_saved_briefly_and_serves_every_size(tuned):
    text = json.dumps(tuned.to_dict())
    assert len(text) < 250
    assert len(repr(tuned)) < 200
    assert tuned.label == "tuned lattice, weighted"
    for copy in (sampler_from_dict(json.loads(text)), eval(tuned.to_python())):
        assert np.array_equal(copy.vector, tuned.vector)
        assert copy.spreads == tuned.spreads
    assert not any(tuned.check(2**m, 1 + 2**14) for m in range(21))


@pytest.mark.parametrize(
    "model",
    [
        mv.Model(drift="-x", diffusion="0", initial="1", observable="x"),
        mv.Model(drift="0", diffusion="1", initial="0", observable="x > 20"),
        mv.MeanFieldODE(),
    ],
    ids=["nothing is random", "nothing happens", "already exact"],
)
def test_without_a_gain_the_built_in_lattice_is_returned(model):
    result = work.finish(tuning_work(problem_of(model), SIZE, 8))
    assert result.lattice.is_builtin
    assert result.gain == 1
    assert result.progress == 1


@pytest.mark.parametrize("particles", [1, 2, 64])
def test_the_smallest_sizes_work(particles):
    assert mv.tune(OU, particles, steps=1).check(particles, 2) == []


def test_steps_that_blow_up_are_reported():
    stiff = mv.Model(drift="-20*x^3", diffusion="2", initial="normal(0, 2)", observable="x")
    with pytest.raises(mv.BlowUp, match="more steps"):
        mv.tune(stiff, 256)


def test_spreads_whose_rare_particles_explode_are_ruled_out():
    # With 8 Euler steps, a particle that starts beyond 4 explodes. That is 8 standard deviations.
    model = mv.Model(drift="-x^3", diffusion="0", initial="normal(0, 0.5)", observable="x^2")
    probe = Probe.beside(problem_of(model), SIZE, 8)
    assert not probe.is_safe(np.array([1.5]), 0.2)
    assert Probe.beside(problem_of(model), SIZE, 64).is_safe(np.array([1.5]), 0.2)


def test_a_loss_of_a_third_is_hardly_ever_taken_for_a_gain():
    rng = np.random.default_rng(0)
    for replicates in (7, 16):
        pairs = rng.normal(size=(2000, 2, replicates))
        assert sum(bool(clear_gain(a, 1.5**0.5 * b)) for a, b in pairs) < 40
        assert sum(bool(clear_gain(a, b / 6)) for a, b in pairs) > 1900


def test_a_missed_rare_event_is_no_gain():
    one_hit, noise = np.eye(16)[0], np.random.default_rng(0).normal(size=16)
    assert clear_gain(one_hit, np.zeros(16)) is None
    assert clear_gain(one_hit + 1e-6 * noise, 2e-6 * noise) is None


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"particles": 1000}, "power of two"),
        ({"particles": 2**21}, "at most"),
        ({"steps": 6}, "power of two"),
        ({"scheme": "heun"}, "scheme must be"),
        ({"seed": -1}, "seed"),
        ({"workers": 0}, "workers"),
        ({"model": "kuramoto"}, "must be a model"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        mv.tune(**{"model": OU} | arguments)
