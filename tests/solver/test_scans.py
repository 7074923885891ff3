"""A step prepares the next and prefetches large states. Neither may change a number."""

import numpy as np
import pytest
import twin
from scipy.special import ndtri

import mvqmc_explore as mv

DRIFTS = {
    "E[y] - 2*x": lambda x, t, _: x.mean() - 2 * x,
    "E[cos(y)] - cos(x)": lambda x, t, _: np.cos(x).mean() - np.cos(x),
    # Its sums belong to one time, so the step before cannot take them.
    "E[tanh(y + 3*t)] - x": lambda x, t, _: np.tanh(x + 3 * t).mean() - x,
}
TWINS = {"euler": twin.euler, "second-order": twin.splitting}


def noise(x, t, _):
    return 0.5


@pytest.mark.parametrize("drift", list(DRIFTS)[:2])
def test_a_state_that_is_prefetched_equals_its_twin(drift):
    """It has over 2^21 numbers, and its last tile ends in the middle of a strip."""
    model = mv.Model(drift=drift, diffusion="0.5", horizon=0.25)
    u = np.random.default_rng(0).random((2**20 - 107, 3))
    expected = twin.splitting(u, ndtri, DRIFTS[drift], noise, horizon=0.25)
    actual = mv.simulate(model, u, scheme="second-order")
    np.testing.assert_allclose(actual, expected, rtol=0, atol=1e-11)


@pytest.mark.parametrize("scheme", TWINS)
@pytest.mark.parametrize("drift", list(DRIFTS)[1:])
def test_observing_some_nodes_leaves_the_steps_between_them_right(drift, scheme):
    model, nodes = mv.Model(drift=drift, diffusion="0.5"), np.array([0, 1, 4, 5, 8])
    sizes = {"particles": 300, "steps": 8, "replicates": 2, "scheme": scheme}
    result = mv.observe(model, ["sin(x)"], nodes / 8, mv.IID(), **sizes)
    for replicate, means in enumerate(result.samples):
        paths = TWINS[scheme](mv.IID().points(300, 9, 0, replicate), ndtri, DRIFTS[drift], noise)
        np.testing.assert_allclose(means[0], np.sin(paths[nodes]).mean(axis=1), rtol=0, atol=1e-12)
