import numpy as np
import pytest
from scipy import stats

import mvqmc_explore as mv
from mvqmc_explore.estimators.tolerance.estimate import estimate_work
from mvqmc_explore.support import work

KURAMOTO, KURAMOTO_VALUE = mv.Kuramoto(), 0.640156550016
OU, OU_VALUE = mv.OrnsteinUhlenbeck(), 0.243418372832


@pytest.mark.parametrize("method", ["single", "multilevel"])
@pytest.mark.parametrize(("sampler", "tol"), [(mv.Lattice(), 5e-4), (mv.IID(), 3e-3)], ids=repr)
@pytest.mark.parametrize(("model", "truth"), [(KURAMOTO, KURAMOTO_VALUE), (OU, OU_VALUE)], ids=repr)
@pytest.mark.slow
def test_the_bound_covers_the_true_value_without_being_idle(model, truth, sampler, tol, method):
    results = [mv.estimate(model, sampler, tol, method, seed) for seed in range(40)]
    assert all(r.converged and r.error <= tol and r.method == method for r in results)
    shares = np.array([abs(r.value - truth) / r.error for r in results])
    # A true 95 % bound misses more than 6 of 40 once in 300 times.
    assert (shares > 1).sum() <= 6
    assert shares.max() > 0.3


@pytest.mark.parametrize("method", ["single", "multilevel"])
def test_the_time_bias_is_found_where_nothing_is_random(method):
    model = mv.Model(drift="3*x", diffusion="0", initial="1")
    result = mv.estimate(model, mv.Lattice(), 1e-3, method, scheme="euler")
    assert result.time_bias == pytest.approx(1.25 * (np.exp(3) - result.value), rel=0.05)
    assert result.error <= 1e-3


@pytest.mark.parametrize("method", ["single", "multilevel"])
def test_the_particle_bias_is_found_where_it_is_all_there_is(method):
    # The square of the mean is 0 in the limit, and has the expectation 2/P.
    model = mv.Model(drift="0", diffusion="1", observable="E[y]^2")
    result = mv.estimate(model, mv.IID(), 2e-3, method)
    assert abs(result.value) <= result.error <= 2e-3
    assert result.particle_bias > result.time_bias


@pytest.mark.parametrize(
    "sampler",
    [mv.Sobol(), mv.Halton(), mv.Lattice(construction="pca"), mv.IID(construction="increments")],
    ids=repr,
)
def test_every_sampler_reaches_a_tolerance(sampler):
    result = mv.estimate(KURAMOTO, sampler, 1e-3)
    assert abs(result.value - KURAMOTO_VALUE) < 2 * result.error <= 2e-3


@pytest.mark.parametrize("sampler", [mv.Lattice(), mv.IID()], ids=repr)
@pytest.mark.slow
def test_auto_costs_about_as_little_as_the_better_method(sampler):
    def cost(method):
        tol = 5e-5 if isinstance(sampler, mv.Lattice) else 6e-4
        return sum(mv.estimate(KURAMOTO, sampler, tol, method, s).cost_seconds for s in range(5))

    assert cost("auto") < 1.3 * min(cost("single"), cost("multilevel"))


def test_at_the_work_limit_the_best_result_comes_back_with_the_reason():
    with pytest.warns(RuntimeWarning, match="not met"):
        result = mv.estimate(KURAMOTO, mv.IID(), 1e-5, max_seconds=0.1)
    assert not result.converged
    assert "modelled seconds of work, and the limit is 0.1." in result.reason
    assert 0.03 < result.cost_seconds <= 0.1
    assert abs(result.value - KURAMOTO_VALUE) < 2 * result.error < 3e-3
    # The work of independent points grows as tol^-2.
    expected = result.cost_seconds * (result.error / 1e-5) ** 2
    assert expected / 4 < result.projected_seconds < 4 * expected


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("sampler", "tol", "reason"),
    [
        (mv.Lattice(vector=mv.Lattice().vector[:18]), 1e-5, "points cannot serve"),
        (mv.Lattice.bad(), 1e-3, "do not fill the cube"),
        (mv.Lattice(), 1e-300, "out of reach"),
    ],
    ids=["short vector", "bad lattice", "rounding"],
)
def test_what_cannot_be_reached_is_not_called_converged(sampler, tol, reason):
    result = mv.estimate(KURAMOTO, sampler, tol, max_seconds=0.3, scheme="euler")
    assert not result.converged
    assert reason in result.reason
    assert (result.projected_seconds < np.inf) == (reason == "points cannot serve")


@pytest.mark.parametrize("method", ["single", "multilevel"])
def test_steps_are_refined_until_a_stiff_model_is_stable(method):
    result = mv.estimate(mv.OrnsteinUhlenbeck(kappa=60), mv.Lattice(), 1e-3, method)
    assert abs(result.value - 0.25 / 120) <= result.error <= 1e-3


def test_a_true_blow_up_is_raised():
    with pytest.raises(ValueError, match="blew up"):
        mv.estimate(mv.Model(drift="x^2", diffusion="0", initial="3"), mv.Lattice(), 1e-2)


def test_an_event_that_no_pilot_sees_is_within_the_bound():
    model = mv.Model(drift="0", diffusion="0", observable="x > 4.2")
    result = mv.estimate(model, mv.IID(), 1e-2)
    assert result.value == 0
    assert result.error > stats.norm.sf(4.2)


@pytest.mark.parametrize("scale", [1e-6, 100])
def test_the_bound_scales_with_the_height_of_a_jump(scale):
    def run(height):
        model = mv.Model(drift="0", diffusion="0", observable=f"{height}*(x > 3.8)")
        return mv.estimate(model, mv.Lattice(), height * 1e-4, "single")

    unit, scaled = run(1), run(scale)
    assert abs(scaled.value - scale * stats.norm.sf(3.8)) <= scaled.error
    assert scaled.error == pytest.approx(scale * unit.error)


def test_a_jump_in_the_initial_law_is_within_the_bound():
    model = mv.Model(drift="0", diffusion="0", initial="u < 0.5003", observable="x")
    results = [mv.estimate(model, mv.Lattice(), 2e-4, "single", seed) for seed in range(20)]
    assert sum(abs(r.value - 0.5003) > r.error for r in results) <= 3


@pytest.mark.parametrize("method", ["single", "multilevel"])
@pytest.mark.parametrize(
    ("drift", "diffusion", "observable", "truth"),
    [
        ("t > 0.9", "0", "x", 0.1),
        ("cos(32pi t)", "0", "x", 0.0),
        ("sin(16pi t) - x", "0", "x", -16 * np.pi * (1 - np.exp(-1)) / (1 + 256 * np.pi**2)),
        ("0", "t > 0.9", "x^2", 0.1),
    ],
)
def test_what_happens_between_the_first_time_nodes_is_found(
    drift, diffusion, observable, truth, method
):
    model = mv.Model(drift=drift, diffusion=diffusion, initial="0", observable=observable)
    result = mv.estimate(model, mv.Lattice(), 1e-2, method)
    assert result.converged
    assert abs(result.value - truth) <= 1.5 * result.error + 1e-12


def test_a_switch_in_time_is_no_jump_between_particles():
    model = mv.Model(drift="t > 0.9", diffusion="0", initial="0", observable="x")
    assert mv.estimate(model, mv.Lattice(), 1e-2).statistical_error < 1e-12


def test_the_stream_improves_and_ends_with_the_plain_result():
    results = list(work.results(estimate_work(KURAMOTO, mv.IID(), 5e-4)))
    progress = [result.progress for result in results]
    assert progress == sorted(progress)
    assert [result.converged for result in results] == [False] * (len(results) - 1) + [True]
    assert results[0].error > 10 * results[-1].error
    assert results[-1].value == mv.estimate(KURAMOTO, mv.IID(), 5e-4).value
