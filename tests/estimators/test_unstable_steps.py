"""Runs at fixed sizes warn when a bounded observable would hide unstable steps."""

import warnings

import pytest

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
    advised = int(caution.split("at least ")[1].split()[0])
    result = mv.single_level(model, mv.Lattice(), 64, advised, 2)
    assert (result.cautions, result.value) == ((), 0)


def test_only_the_finest_level_must_be_stable():
    model = mv.Model(
        drift="-40*tanh(x)", diffusion="0.3", initial="normal(0, 0.1)", observable="x > 1"
    )
    with pytest.warns(UserWarning, match="unstable with N = 8"):
        mv.multilevel(model, mv.Lattice(), levels=2, replicates=2)
    assert mv.multilevel(model, mv.Lattice(), levels=5, replicates=2).cautions == ()


@pytest.mark.parametrize("steps", [4, 7, 32])
@pytest.mark.parametrize("model", [mv.Kuramoto(), mv.OrnsteinUhlenbeck(), mv.MeanFieldODE()])
def test_coarse_but_stable_steps_pass_in_silence(model, steps):
    assert mv.single_level(model, mv.IID(construction="increments"), 16, steps, 2).cautions == ()


def test_a_study_reports_the_unstable_case_alone():
    with warnings.catch_warnings(record=True) as seen:
        warnings.simplefilter("always")
        mv.sweep(mv.SystemicRisk(), {"a": [1, 100]}, particles=16, steps=16, replicates=2)
    assert ["unstable" in str(warning.message) for warning in seen] == [True]
