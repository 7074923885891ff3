"""The interpreted step is the compiled one."""

import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.solver.schemes import scheme_named
from mvqmc_explore.solver.simulate import brownian_paths
from mvqmc_explore.solver.step import Stepper, feeling

MODELS = {
    "separable": mv.Model(drift="E[sin(y - x)] + cos(t)", diffusion="1 + 0.3*sin(x)"),
    "ranked": mv.Model(drift="-x", diffusion="0.5 + E[y < x]"),
    "others": mv.Model(drift="E_others[y] - x", diffusion="sqrt(1 + E[exp(-(y - x)^2)])"),
}


@pytest.mark.parametrize("scheme", ["euler", "second-order"])
@pytest.mark.parametrize("name", MODELS)
def test_interpreted_steps_give_the_paths_of_simulate(name, scheme):
    equation, u = MODELS[name].equation(), np.random.default_rng(1).random((24, 5))
    stepper = Stepper(equation, scheme_named(scheme, equation))
    variables = equation.coordinates.draw(u)
    for node, increment in enumerate(np.diff(brownian_paths(u[:, 1:], 1.0), axis=0)):
        variables = stepper.step(variables, node / 4, 1 / 4, [increment])
    expected = mv.simulate(MODELS[name], u, scheme=scheme)[-1]
    np.testing.assert_allclose(variables["x"], expected, atol=1e-11)


def test_outsiders_feel_a_cloud_without_changing_it():
    stepper = Stepper(mv.Model(drift="E[y] - x", diffusion="0").equation())
    cloud = feeling({"x": np.array([1.0, 3.0])})
    moved = stepper.step({"x": np.array([10.0])}, 0.0, 0.5, [np.zeros(1)], cloud)
    assert moved["x"] == pytest.approx([6.0])
