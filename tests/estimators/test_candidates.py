"""What `estimate` chooses when the scheme and the points are left open."""

import numpy as np
import pytest

import mvqmc_explore as mv

KURAMOTO, ORNSTEIN_UHLENBECK = 0.640156550016, 0.243418372832


@pytest.mark.slow
@pytest.mark.filterwarnings("ignore:The tolerance")
@pytest.mark.parametrize(
    ("model", "truth"), [(mv.Kuramoto(), KURAMOTO), (mv.OrnsteinUhlenbeck(), ORNSTEIN_UHLENBECK)]
)
def test_many_digits_come_from_the_second_order_scheme_on_tuned_points(model, truth):
    result = mv.estimate(model, tol=2e-6)
    assert (result.converged, result.scheme) == (True, "second-order")
    assert result.sampler.spreads
    assert abs(result.value - truth) <= result.error
    paper = mv.estimate(model, mv.Lattice(), 2e-6, scheme="euler", max_seconds=0.1)
    assert paper.projected_seconds > 4 * result.cost_seconds


def test_tuning_counts_as_work_and_keeps_out_of_the_replicates():
    model = mv.OrnsteinUhlenbeck()
    result = mv.estimate(model, tol=1e-5)
    assert not result.sampler.is_builtin
    assert result.cost_seconds > sum(level.seconds * level.replicates for level in result.levels)
    assert mv.estimate(model, tol=1e-5, workers=2).value == result.value


def test_a_loose_tolerance_is_not_worth_another_scheme_or_tuning():
    result = mv.estimate(mv.Kuramoto(), tol=1e-2)
    assert (result.scheme, result.sampler.is_builtin) == ("euler", True)


def test_given_points_and_a_given_scheme_are_used_as_they_are():
    result = mv.estimate(mv.OrnsteinUhlenbeck(), mv.Lattice(), 2e-5, scheme="tamed")
    assert (result.scheme, result.sampler.is_builtin) == ("tamed", True)
    assert abs(result.value - ORNSTEIN_UHLENBECK) <= result.error


def test_independent_points_may_take_the_second_order_scheme_too():
    # The mean grows as exp(3t), which Euler's steps follow slowly.
    model = mv.Model(drift="3*E[y]", diffusion="0.01", initial="normal(1, 0.01)", observable="x")
    result = mv.estimate(model, mv.IID(), 3e-4)
    assert result.scheme == "second-order"
    assert abs(result.value - np.exp(3)) <= result.error


def test_a_rough_model_keeps_eulers_scheme():
    model = mv.Model(drift="-sign(x)", diffusion="1", initial="normal(0, 1)", observable="x^2")
    assert mv.estimate(model, tol=5e-4).scheme == "euler"


def test_an_unknown_scheme_is_named():
    with pytest.raises(ValueError, match="'second-order'"):
        mv.estimate(mv.Kuramoto(), scheme="second order")
