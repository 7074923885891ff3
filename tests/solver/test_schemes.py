import functools

import numpy as np
import pytest
import twin
from scipy.special import ndtri

import mvqmc_explore as mv
from mvqmc_explore.rates.convergence import frozen
from mvqmc_explore.solver.errors import BlowUp
from mvqmc_explore.solver.schemes import SCHEMES, scheme_named


def felt(kernel, x, cloud):
    return kernel(x[:, None], cloud[None, :]).mean(axis=1)


def drift(x, t, cloud):
    return np.cos(t) * cloud.mean() - x + felt(lambda x, y: np.tanh(y - x), x, cloud)


def diffusion(x, t, cloud):
    means = felt(lambda x, y: (y < x) + 1 / (1 + (y - x) ** 2), x, cloud) + np.mean(cloud**2)
    return (t + np.sin(x) + means) / 4


DRIFT = "cos(t)*E[y] - x + E[tanh(y - x)]"
ADDITIVE = mv.Model(drift=DRIFT, diffusion="0.3 + t", horizon=1.5, observable="x^2")
GENERAL = ADDITIVE.replace(diffusion="(t + sin(x) + E[(y < x) + 1/(1 + (y - x)^2)] + E[y^2])/4")
TWINS = {
    "tamed": (GENERAL, functools.partial(twin.stepped, twin.tamed_step), diffusion),
    "milstein": (GENERAL, functools.partial(twin.stepped, twin.milstein_step), diffusion),
    "second-order": (GENERAL, functools.partial(twin.stepped, twin.platen_step), diffusion),
    "second-order, additive": (ADDITIVE, twin.splitting, lambda x, t, cloud: 0.3 + t),
}


@pytest.mark.slow
@pytest.mark.parametrize("case", TWINS)
@pytest.mark.parametrize(("particles", "steps"), [(1, 1), (7, 4), (300, 8)])
def test_each_scheme_equals_its_twin(case, particles, steps):
    (model, solve, noise), scheme = TWINS[case], case.partition(",")[0]
    u = mv.IID().points(particles, 1 + steps, 0, 1)
    expected = solve(u, ndtri, drift, noise, horizon=1.5)
    np.testing.assert_allclose(mv.simulate(model, u, scheme=scheme), expected, rtol=0, atol=1e-11)
    result = mv.single_level(model, mv.IID(), particles, steps, 3, scheme=scheme)
    assert result.samples[1] == pytest.approx(np.mean(expected[-1] ** 2), abs=1e-11)
    assert result.scheme == scheme
    assert scheme_named(scheme, model.equation()).label in repr(result)


# Each has E X = exp(t), and then a linear equation for E X².
LINEAR = mv.Model(drift="(E[y] + x)/2", diffusion="0.5", initial="1", observable="x^2")
SECOND_MOMENTS = {
    "0.5": np.exp(2) + (np.e - 1) / 4,
    "0.5*x": np.exp(1.25) + (np.exp(2) - np.exp(1.25)) / 0.75,
    "0.5*sqrt(E[y^2])": np.exp(1.25) + (np.exp(2) - np.exp(1.25)) / 0.75,
}


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize("noise", SECOND_MOMENTS)
def test_each_scheme_has_its_weak_order_against_a_closed_form(scheme, noise):
    model = LINEAR.replace(diffusion=noise)
    order = scheme_named(scheme, model.equation()).weak_order
    steps = (32, 64) if order == 1 else (4, 8)
    runs = [mv.single_level(model, mv.Lattice(), 2**14, n, 16, scheme=scheme) for n in steps]
    coarse, fine = (run.value - SECOND_MOMENTS[noise] for run in runs)
    assert abs(fine) > 5 * runs[1].std_error
    assert np.log2(coarse / fine) == pytest.approx(order, abs=0.3)


def test_extrapolated_splitting_has_order_four():
    # The mean of a linear model is exact on a lattice with the tent map, and its variance is what
    # each increment adds, so a particle for each increment gives the scheme's exact bias.
    def bias(steps):
        u = np.full((2 * steps, 1 + steps), 0.5)
        u[:, 1:] += (0.8413447460685429 - 0.5) * np.r_[np.eye(steps), -np.eye(steps)]
        ends = mv.simulate(LINEAR, u, "increments", scheme="second-order")[-1]
        return ends.mean() ** 2 + steps * ends.var() - SECOND_MOMENTS["0.5"]

    coarse, fine = ((4 * bias(2 * steps) - bias(steps)) / 3 for steps in (16, 32))
    assert np.log2(coarse / fine) == pytest.approx(4, abs=0.3)


@pytest.mark.parametrize(
    ("scheme", "order"), [("euler", 0.5), ("milstein", 1), ("second-order", 1)]
)
def test_the_strong_order_with_multiplicative_noise(scheme, order):
    model = LINEAR.replace(diffusion="0.5*x")
    sizes = [64, 128, 256, 512]
    result = mv.convergence(
        model, mv.IID(), "strong-time", sizes=sizes, replicates=16, scheme=scheme
    )
    assert result.slope == pytest.approx(-order, abs=0.1)
    assert result.scheme == scheme


@pytest.mark.parametrize("noise", ["0.5", "0.5*x"])
@pytest.mark.parametrize("sampler", [mv.Lattice(), mv.Lattice(spreads=[1, 1.4, 1.2, 1.1])])
def test_the_second_order_multilevel_sum_telescopes(noise, sampler):
    model = LINEAR.replace(diffusion=noise)
    result = mv.multilevel(model, sampler, 3, 4, 1, 4096, scheme="second-order")
    assert all(level.consistency < 1 for level in result.levels)
    finest = result.levels[-1].fine_samples
    assert abs(result.value - finest.mean()) < 4 * np.hypot(result.std_error, finest.std() / 64)


def test_tamed_steps_survive_where_eulers_blow_up():
    model = mv.DoubleWell(initial="normal(0, 5)", horizon=8.0)
    u = mv.Lattice().points(256, 17)
    with pytest.raises(BlowUp):
        mv.simulate(model, u)
    assert np.abs(mv.simulate(model, u, scheme="tamed")[-1]).max() < 5


@pytest.mark.parametrize("scheme", ["milstein", "second-order"])
def test_a_square_root_diffusion_may_reach_zero(scheme):
    model = LINEAR.replace(diffusion="2*sqrt(max(x, 0))")
    paths = mv.simulate(model, mv.Lattice().points(256, 17), scheme=scheme)
    assert paths.min() < 0
    assert paths[-1].mean() == pytest.approx(np.e, rel=0.1)


@pytest.mark.slow
@pytest.mark.parametrize("case", TWINS)
def test_frozen_particles_follow_the_cloud_that_made_their_law(case):
    model, scheme = TWINS[case][0], case.partition(",")[0]
    equation, u = model.equation(), mv.Lattice().points(1024, 5)
    march = list(frozen.march(equation, 1024, 4, scheme=scheme_named(scheme, equation)))
    ends = frozen.mean_field_ends(equation, tuple(step for step, _ in march), u)
    np.testing.assert_allclose(ends, march[-1][1], atol=1e-12)
    gaps = np.array([x[:, 0] for _, x in march]) - mv.simulate(model, u, scheme=scheme)[1:]
    assert np.sqrt(np.mean(gaps**2)) < 2e-3


def test_an_unknown_scheme_is_refused_with_the_nearest_name():
    with pytest.raises(ValueError, match="Did you mean 'second-order'"):
        mv.single_level(LINEAR, mv.IID(), scheme="second order")
    with pytest.raises(ValueError, match="scheme must be one of"):
        mv.convergence(LINEAR, mv.IID(), scheme=None)
