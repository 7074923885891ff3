import numpy as np
import pytest

import mvqmc_explore as mv
from mvqmc_explore.estimators.cost import replicate_seconds
from mvqmc_explore.solver.errors import BlowUp

pytestmark = pytest.mark.slow
BUMP = mv.Model(
    drift="E[(y - x)*exp(-g*(y - x - s)^2) + c*tanh(y - x)]",
    diffusion="0",
    initial="m + w*norminv(u) + far*(u > 0.999)",
    constants={"g": 1, "s": 0, "c": 0, "m": 0, "w": 1, "far": 0},
)


def mean_in_one_step(model, particles=4096, **options):
    u = np.random.default_rng(particles).random((particles, 2 + len(model.random)))
    start, end = mv.simulate(model, u, **options)
    return start, end - start


def bump(**constants):
    return BUMP.replace(constants={**BUMP.constants, **constants})


def is_interpolated(model, **options):
    """The two ways round differently, and a fallback gives the very bits of the exact sum."""
    found = mean_in_one_step(model, **options)[1]
    exact = mean_in_one_step(model, exact_sum=True, **options)[1]
    np.testing.assert_allclose(found, exact, rtol=0, atol=1e-10)
    return not np.array_equal(found, exact)


@pytest.mark.parametrize("particles", [1024, 1501])
def test_the_weighted_sum_agrees_with_numpy(particles):
    weights = np.random.default_rng(0).exponential(size=particles)
    x, found = mean_in_one_step(bump(c=0.5, s=0.3), particles, weights=weights)
    gaps = x[None, :] - x[:, None]
    kernel = gaps * np.exp(-((gaps - 0.3) ** 2)) + 0.5 * np.tanh(gaps)
    np.testing.assert_allclose(found, kernel @ weights / weights.sum(), rtol=0, atol=1e-11)
    assert is_interpolated(bump(c=0.5, s=0.3), particles=particles, weights=weights)


@pytest.mark.parametrize(
    "constants",
    [{}, {"g": 25}, {"m": 100}, {"far": 30}, {"far": 1e4, "c": 1}, {"w": 1e-6, "m": 1, "g": 1e12}],
)
def test_smooth_kernels_are_interpolated_also_beside_outliers(constants):
    assert is_interpolated(bump(**constants))


@pytest.mark.parametrize("constants", [{"g": 1e3}, {"g": 1e9, "c": 1}, {"g": 1e11, "s": 1, "c": 1}])
def test_narrow_features_fall_back(constants):
    assert not is_interpolated(bump(**constants))


def test_the_sum_is_right_for_any_width_shift_and_outlier():
    random = np.random.default_rng(1)
    outcomes = set()
    for g, w, far, m in 10 ** random.uniform([-2, -3, -1, -2], [5, 1, 6, 4], (40, 4)):
        model = bump(g=g, w=w, far=far, m=m, s=random.normal(), c=random.integers(2))
        outcomes.add(is_interpolated(model, particles=2048))
    assert outcomes == {True, False}
    assert not mean_in_one_step(bump(w=0, m=3))[1].any()


@pytest.mark.parametrize("kernel", ["exp(-abs(y - x))", "exp(-sqrt((y - x)^2))"])
def test_kinks_fall_back_and_the_cost_model_knows(kernel):
    model = mv.Model(drift=f"E[{kernel}*tanh(y - x)]", diffusion="0")
    assert not is_interpolated(model)
    small, large = (replicate_seconds(model.equation(), size, 8) for size in (2**13, 2**14))
    assert large / small == pytest.approx(4, rel=0.01)


def test_a_kernel_that_is_undefined_only_between_the_particles_is_summed_exactly():
    model = mv.Model(drift="E[sqrt((x*y)^2 - 0.5)]", diffusion="0", initial="sign(u - 0.5)*(1 + u)")
    assert not is_interpolated(model)
    with pytest.raises(BlowUp):
        mean_in_one_step(model.replace(initial="u"))


def test_time_inner_means_halves_and_supporting_positions():
    model = mv.Model(
        drift="E[tanh((y - x)*cos(t))]",
        diffusion="E[1/(4 + abs(y - x)^2)]",
        observable="E[exp(-(y - x)^2/(1 + E[y^2]))]",
    )
    assert replicate_seconds(model.equation(), 2**16, 1) < 0.1
    found, exact = (
        mv.multilevel(model, mv.IID(), 1, 1024, 1, 2, scheme="second-order", exact_sum=choice)
        for choice in (False, True)
    )
    assert not np.array_equal(found.levels[1].samples, exact.levels[1].samples)
    np.testing.assert_allclose(found.levels[1].samples, exact.levels[1].samples, atol=1e-12)


def test_the_cost_model_knows_which_sum_is_used():
    opinions, narrow = mv.Opinions().equation(), mv.Opinions(gamma=1e4).equation()
    exact = replicate_seconds(opinions, 2**14, 8, exact_sum=True)
    assert replicate_seconds(opinions, 2**14, 8) < exact / 100
    assert replicate_seconds(narrow, 2**14, 8) == exact
    assert replicate_seconds(opinions, 256, 8) == replicate_seconds(
        opinions, 256, 8, exact_sum=True
    )
