"""Runs at fixed sizes warn of unstable steps, also where an observable would hide them."""

import warnings

import numpy as np
import pytest
import scipy.stats

import mvqmc_explore as mv


@pytest.mark.parametrize(
    "model",
    [
        mv.SystemicRisk(a=100),
        mv.Model(
            drift="-200*tanh(x)", diffusion="0.3", initial="normal(0, 0.1)", observable="x > 1"
        ),
    ],
)
def test_unstable_steps_are_named_and_the_advice_cures_them(model):
    with pytest.warns(UserWarning, match="unstable with N = 16"):
        (caution,) = mv.single_level(model, mv.Lattice(), 64, 16, 2).cautions
    advised = advised_steps(caution)
    result = mv.single_level(model, mv.Lattice(), 64, advised, 2)
    assert (result.cautions, result.value) == ((), 0)


def advised_steps(caution):
    return int(caution.split("at least ")[-1].split()[0].strip(".").replace(",", ""))


def test_every_level_is_checked_and_the_advice_cures_them():
    model = mv.Model(
        drift="-40*tanh(x)", diffusion="0.3", initial="normal(0, 0.1)", observable="x > 1"
    )
    with pytest.warns(UserWarning, match="Levels 0 to 2: .* may be far off"):
        mv.multilevel(model, mv.Lattice(), levels=2, replicates=2)
    with pytest.warns(UserWarning, match="Levels 0 to 4: .* unstable"):
        (caution,) = mv.multilevel(model, mv.Lattice(), levels=5, replicates=2).cautions
    cured = mv.multilevel(model, mv.Lattice(), levels=2, steps=advised_steps(caution), replicates=2)
    assert cured.cautions == ()


def test_one_exploding_replicate_in_a_thousand_is_named_with_its_level():
    model, settings = mv.FitzHughNagumo(), {"scheme": "second-order", "replicates": 1024}
    with pytest.warns(UserWarning, match="Level 0: .* thrown .* steps on level 0"):
        result = mv.multilevel(model, mv.Lattice(), 2, **settings)
    assert (abs(result.levels[0].samples) > 100).sum() == 1
    assert result.cautions[0] in repr(result)
    cured = mv.multilevel(
        model, mv.Lattice(), 2, steps=advised_steps(result.cautions[0]), **settings
    )
    assert cured.cautions == ()
    assert cured.value == pytest.approx(1.33, abs=0.02)


def test_coarse_levels_that_are_unstable_without_exploding_only_add_noise():
    with pytest.warns(UserWarning, match="Levels 0 to 2: .* gains only noise"):
        mv.multilevel(mv.TwoStream(), mv.Lattice(), 3, replicates=8)


@pytest.mark.parametrize("construction", ["bridge", "increments", "pca"])
@pytest.mark.parametrize("observable", ["x^2", "x > 0"])
def test_a_rare_explosion_is_found_if_and_only_if_there_is_one(observable, construction):
    # Euler's steps of 1/4 overshoot from beyond √8, which is 3.5 standard deviations out.
    model = mv.Model(drift="-x^3", diffusion="0", initial="normal(0, 0.8)", observable=observable)
    sampler, outcomes = mv.IID(construction=construction), set()
    for seed in range(8):
        starts = [sampler.points(8, 5, seed, replicate)[:, 0] for replicate in range(256)]
        x = 0.8 * scipy.stats.norm.ppf(starts)
        start = np.abs(x).max()
        for _ in range(4):
            x -= x**3 / 4
        if start > 2.82 and np.abs(x).max() < 50:
            continue  # Too early in its explosion to say.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            cautions = mv.single_level(model, sampler, 8, 4, 256, seed).cautions
        assert ["thrown" in caution for caution in cautions] == [True] * bool(start > 2.82)
        outcomes.add(bool(cautions))
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    "model",
    [
        mv.Model(drift="0", diffusion="1.5*x", initial="1", observable="x^3"),
        mv.Model(drift="-x", diffusion="1", initial="lognormal(0, 3)", observable="x"),
        mv.Model(drift="-x", diffusion="1", observable="exp(5*x)"),
    ],
)
def test_a_heavy_tail_is_no_explosion(model):
    result = mv.single_level(model, mv.IID(), 4, 16, 2048)
    assert result.samples.max() > 100 * np.median(result.samples)
    assert result.cautions == ()


def test_a_level_that_overflows_is_refused_with_the_argument_that_mends_it():
    model = mv.Model(drift="-x^5", diffusion="1", initial="normal(0, 1.5)", observable="x^2")
    with pytest.raises(mv.BlowUp, match="steps on level 0") as caught:
        mv.multilevel(model, mv.Lattice(), 2, steps=8)
    assert (
        mv.multilevel(model, mv.Lattice(), 1, steps=advised_steps(str(caught.value))).cautions == ()
    )


@pytest.mark.parametrize("steps", [4, 7, 32])
@pytest.mark.parametrize("model", [mv.Kuramoto(), mv.OrnsteinUhlenbeck(), mv.MeanFieldODE()])
def test_coarse_but_stable_steps_pass_in_silence(model, steps):
    assert mv.single_level(model, mv.IID(construction="increments"), 16, steps, 2).cautions == ()


def test_a_study_reports_the_unstable_case_alone():
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        mv.sweep(mv.SystemicRisk(), {"a": [1, 100]}, particles=16, steps=16, replicates=2)
    assert ["unstable" in str(warning.message) for warning in seen] == [True]


@pytest.mark.parametrize(
    "model",
    [
        mv.Kuramoto(),
        mv.OrnsteinUhlenbeck(),
        mv.Model(drift={"x": "v", "v": "0"}, diffusion={"v": "1"}, initial={"x": 0, "v": 0}),
    ],
)
def test_a_few_tamed_steps_on_a_mild_model_pass_in_silence(model):
    assert mv.multilevel(model, mv.Lattice(), 3, replicates=4, scheme="tamed").cautions == ()
