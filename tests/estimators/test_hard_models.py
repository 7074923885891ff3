"""One model for each way in which a bound can fail. benchmarks/hard_models.py runs them all."""

import functools
import tomllib
from pathlib import Path

import numpy as np
import pytest
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.estimators.tolerance.survey.findings import survey

MODELS = tomllib.loads((Path(__file__).parents[1] / "hard_models.toml").read_text())
pytestmark = pytest.mark.filterwarnings("ignore:The tolerance")


def model_of(name):
    return mv.Model(**MODELS[name]["model"])


QUICK = {
    "interbank_a100": 0.02,  # unstable steps behind a bounded observable
    "stiff_tanh": 0.03,  # the same, with a bounded drift
    "two_speeds": 0.04,  # a time bias of order 1/2
    "absolute_mean": 0.01,  # a particle bias of order 1/2
    "smooth_rare": 1e-4,  # an event that the pilot does not meet
    "lognormal_start": 0.05,  # skewed replicates
    "pareto_mean": 0.2,  # a heavy tail that drags the mean along
    "well_T60": 0.02,  # coarse steps blow up
    "pinned": 0.01,  # a pole in time that does no harm
    "dialysis": 1.0,  # an early window
    "smooth_pulse": 5.0,  # the same, without a switch
    "dialysis_by_a_clock": 10.0,  # the same, without t
    "wall_by_flag": 0.04,  # crossings between the nodes
    "quintic_from_30": 1e-3,  # only the tamed scheme is stable
    "oscillator": 0.01,  # only the second-order scheme is
    "epidemic": 1e-3,  # a rare coefficient that makes the steps unstable
    "policy_switch": 1e-4,
}
SEEDS = 6


@functools.cache
def misses(name, method):
    model, truth = model_of(name), MODELS[name]["truth"]
    results = [mv.estimate(model, mv.Lattice(), QUICK[name], method, n) for n in range(SEEDS)]
    assert all(result.converged for result in results)
    return sum(abs(result.value - truth) > result.error for result in results)


@pytest.mark.slow
@pytest.mark.parametrize("method", ["auto", "multilevel"])
@pytest.mark.parametrize("name", QUICK)
def test_the_bound_holds_on_a_hard_model(name, method):
    assert misses(name, method) <= 1


@pytest.mark.slow
def test_the_misses_of_all_hard_models_together_are_few():
    counts = {name: misses(name, "auto") + misses(name, "multilevel") for name in QUICK}
    assert sum(counts.values()) <= 0.05 * 2 * SEEDS * len(QUICK), counts


def test_a_particle_bias_of_order_one_quarter_is_allowed_for():
    """The root of |mean| of P independent particles falls only as P^(-1/4)."""
    model, truth = model_of("root_of_mean"), MODELS["root_of_mean"]["truth"]
    results = [mv.estimate(model, mv.IID(), 0.3, seed=seed, max_seconds=0.25) for seed in range(20)]
    assert all(result.converged for result in results)
    assert sum(abs(r.value - truth) <= r.error for r in results) >= 17


@pytest.mark.parametrize(("height", "chance"), [(50, 1e-4), (-200, 2e-5)])
def test_a_jump_in_the_start_that_no_pilot_meets_is_sized_and_covered(height, chance):
    model = mv.Model(drift="-x", diffusion="0.5", initial=f"{height}*(u < {chance})")
    jump = height / np.e
    # The gap between the tail samples on either side is the jump less the width of the noise.
    assert 0.5 < survey(model.equation()).jump / abs(jump) < 1
    results = [mv.estimate(model, mv.Lattice(), 1e-3, seed=seed) for seed in range(20)]
    assert sum(abs(r.value - jump * chance) <= r.error for r in results) >= 17


@pytest.mark.parametrize(
    ("model", "reason"),
    [
        (MODELS["majority"]["model"], "do not approach one mean field"),
        (MODELS["two_speeds"]["model"], "time bias falls only as N^-0.5"),
        ({"initial": "tan(pi*(u - 0.5))"}, "mean does not exist"),
        ({"observable": "1/x"}, "mean does not exist"),
        ({"drift": "-1e6*tanh(x)", "observable": "x > 1"}, "steps are unstable"),
    ],
)
def test_a_model_that_breaks_the_bound_is_declined_with_the_cause(model, reason):
    result = mv.estimate(mv.Model(**model), mv.Lattice(), 3e-3, max_seconds=0.05)
    assert not result.converged
    assert reason in result.reason
    assert ("cannot be trusted" in repr(result)) == ("time bias" not in reason)


def test_systems_that_all_leave_an_equilibrium_the_same_way_by_chance_are_not_believed():
    # With this seed, the first 16 systems of 2,048 particles all end in the left well.
    result = mv.estimate(model_of("majority"), mv.Lattice(), 0.02, "single", 1, max_seconds=0.25)
    assert not result.converged
    assert "do not approach one mean field" in result.reason


@pytest.mark.parametrize(
    ("drift", "diffusion", "order"),
    [
        ("x - x^3 + E[sin(y - x)]", "sqrt(1 + x^2)", np.inf),
        ("-abs(x)", "1", 1),
        ("-sign(x)", "1", 1),
        ("0", "2 - tanh(1e6*x)", 0.5),
        ("1 - x", "sqrt(abs(x))", 0.5),
        ("0", "1 + (x > 100)", np.inf),
    ],
)
def test_roughness_is_measured_where_the_particles_go(drift, diffusion, order):
    assert survey(mv.Model(drift=drift, diffusion=diffusion).equation()).highest_order == order


@pytest.mark.parametrize("spread", [1.0, 1.3])
def test_the_tail_samples_find_the_tail_of_a_lognormal_law(spread):
    model = mv.Model(diffusion="1", initial="0", observable="exp(x)")
    tails = survey(model.equation()).tails((1, spread))
    particles = np.exp2([8, 14, 20])
    met = spread * stats.norm.isf(6 / particles)
    # The mean of (e^Z − e^met)⁺, by the formula of Black and Scholes.
    exact = np.exp(0.5) * stats.norm.sf(met - 1) - np.exp(met) * stats.norm.sf(met)
    # Few tail samples go as far as the last of these.
    assert (np.abs(np.log(tails.beyond(particles) / exact)) < np.log([1.3, 1.3, 2.5])).all()


def test_a_tail_counts_with_all_that_it_adds_through_the_mean():
    # Attraction keeps the mean, so the answer misses just what the Pareto start misses.
    particles = np.exp2([8, 12, 16])
    exact = 2 * (6 / particles) ** (1 / 3)
    found = survey(model_of("pareto_mean").equation()).tails(())
    assert found.beyond(particles) == pytest.approx(exact, rel=0.15)
