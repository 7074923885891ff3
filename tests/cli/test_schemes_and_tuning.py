import json

import mvqmc_explore as mv
from mvqmc_explore.points.catalogue import sampler_from_dict


def test_a_tolerance_alone_gives_the_answer_of_estimate(mvqmc):
    answer = json.loads(mvqmc("estimate", "ornstein-uhlenbeck", "--tol", 1e-5, "--json").out)
    result = mv.estimate(mv.OrnsteinUhlenbeck(), tol=1e-5)
    assert (answer["value"], answer["scheme"]) == (result.value, "second-order")
    assert sampler_from_dict(answer["sampler"]).key() == result.sampler.key() != mv.Lattice().key()


def test_named_points_are_not_tuned(mvqmc):
    flags = ("--tol", 2e-5, "--sampler", "lattice", "--json")
    answer = json.loads(mvqmc("estimate", "ornstein-uhlenbeck", *flags).out)
    assert answer["sampler"] == mv.Lattice().to_dict()


def test_a_scheme_and_tuned_points_at_fixed_sizes(mvqmc):
    flags = ("--particles", 1024, "--steps", 4, "--sampler", "tuned", "--scheme", "tamed", "--json")
    answer = json.loads(mvqmc("estimate", "ornstein-uhlenbeck", *flags).out)
    model = mv.OrnsteinUhlenbeck()
    tuned = mv.tune(model, 1024, 4, scheme="tamed")
    assert answer["value"] == mv.single_level(model, tuned, 1024, 4, 16, scheme="tamed").value


def test_tuned_points_take_no_other_settings(mvqmc):
    answer = mvqmc("estimate", "kuramoto", "--sampler", "tuned", "--no-tent")
    assert answer.code == 2
    assert "leave out" in answer.err
