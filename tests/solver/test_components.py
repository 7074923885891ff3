"""Models with several components, against a twin in plain NumPy and against closed forms."""

import numpy as np
import pytest
import twin
from scipy.special import ndtr, ndtri
from twin import gaps

import mvqmc_explore as mv
from mvqmc_explore.estimators.experiment import Experiment
from mvqmc_explore.estimators.problem import Problem
from mvqmc_explore.formula.separate import interaction
from mvqmc_explore.solver.run import System
from mvqmc_explore.solver.schemes import SCHEMES, valid_schemes

STANDARD = "normal(0, 1)"


def points(model, particles, steps=8):
    return mv.IID().points(particles, model.equation().coordinates.dimension(steps), seed=3)


def assert_same(found, expected, tolerance=1e-11):
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance, strict=True)


def normals(count):
    return lambda u: ndtri(u[:, :count]).T


def test_neurons_equal_their_twin():
    u = points(mv.FitzHughNagumo(), 300)
    expected = twin.system(
        u,
        lambda u: [0.4 * ndtri(u[:, 0]), 0.2 * ndtri(u[:, 1])],
        lambda v, w, t, u: [
            v - v**3 / 3 - w + 0.5 + (v.mean() - v) / 2,
            0.08 * (v + 0.7 - 0.8 * w),
        ],
        lambda v, w, t, u: [[0.4], [0]],
        horizon=2,
    )
    assert_same(mv.simulate(mv.FitzHughNagumo(), u), expected)


@pytest.mark.parametrize("particles", [1, 37, 600])
def test_the_plane_flock_equals_its_twin(particles):
    def drift(x, y, a, b, t, u):
        heed = 2 / (1 + gaps(x) ** 2 + gaps(y) ** 2) ** 0.3
        return [a, b, (heed * gaps(a)).mean(axis=1), (heed * gaps(b)).mean(axis=1)]

    u = points(mv.PlaneFlock(), particles)
    expected = twin.system(
        u,
        lambda u: (ndtri(u[:, :4]) + np.array([0, 0, 1, 0.5])).T,
        drift,
        lambda *_: [[0, 0], [0, 0], [0.1, 0], [0, 0.1]],
        motions=2,
        horizon=3,
    )
    assert_same(mv.simulate(mv.PlaneFlock(beta=0.3), u), expected)


@pytest.mark.parametrize("weighted", [False, True])
def test_the_line_flock_is_interpolated_and_equals_its_twin(weighted):
    u = points(mv.CuckerSmale(), 2048, 4)
    weights = u[:, 0] + u[:, 3] if weighted else None
    expected = twin.system(
        u,
        normals(2),
        lambda x, v, t, u: [v, np.average(gaps(v) / np.hypot(1, gaps(x)), 1, weights)],
        lambda *_: [[0], [0.3]],
    )
    quick, exact = (mv.simulate(mv.CuckerSmale(), u, weights=weights, exact_sum=e) for e in (0, 1))
    assert_same(exact, expected, 1e-13)
    assert_same(quick, expected)
    assert not np.array_equal(quick, exact)


def test_a_smooth_weight_times_any_separable_factors_is_interpolated():
    model = mv.Model(
        drift={"x": "v", "v": "E[m'*(v' - v)^2*cos(v)*exp(-(x' - x)^2/(4 + E[m']))]"},
        initial={"x": STANDARD, "v": "normal(50, 0.5)"},
        random={"m": "uniform(-1, 2)"},
    )

    def drift(x, v, t, u):
        mass = 3 * u[:, 2] - 1
        kernel = mass * gaps(v) ** 2 * np.exp(-(gaps(x) ** 2) / (4 + mass.mean()))
        return [v, np.cos(v) * kernel.mean(axis=1)]

    u = points(model, 1024, 2)
    start = lambda u: [ndtri(u[:, 0]), 50 + ndtri(u[:, 1]) / 2]  # noqa: E731
    found = mv.simulate(model, u)
    assert_same(found, twin.system(u, start, drift, lambda *_: [[0], [0]], coefficients=1))
    assert not np.array_equal(found, mv.simulate(model, u, exact_sum=True))


def test_shared_motions_come_in_order_of_first_appearance():
    model = mv.Model(
        drift={"s": "E[s'*v']*t", "v": "m*E[sin(v' - s)]", "z": "E[m'*(v' < v)] + E[abs(z' - z)]"},
        diffusion={"z": "0.2", "v": {"B": "cos(s)", "W": "0.5"}, "s": {"W": "0.3*v"}},
        initial={"z": STANDARD, "s": STANDARD, "v": STANDARD},
        random={"m": "u"},
    )
    assert interaction(model.equation()) == "sorted"
    u = points(model, 300)
    expected = twin.system(
        u,
        normals(3),
        lambda s, v, z, t, u: [
            np.mean(s * v) * t,
            u[:, 3] * np.sin(v - s[:, None]).mean(axis=1),
            (u[:, 3] * (gaps(v) < 0) + abs(gaps(z))).mean(axis=1),
        ],
        lambda s, v, z, t, u: [[0, 0, 0.3 * v], [0, np.cos(s), 0.5], [0.2, 0, 0]],
        motions=3,
        coefficients=1,
    )
    assert_same(mv.simulate(model, u), expected)


def test_one_named_component_is_the_scalar_model_with_one_more_axis():
    named = mv.Model(
        drift={"r": "K*E[r' - r]"},
        diffusion={"r": 0.5},
        initial={"r": STANDARD},
        constants={"K": 1},
    )
    u = points(named, 64)
    assert_same(mv.simulate(named, u), mv.simulate(mv.OrnsteinUhlenbeck(), u)[..., None], 0)


@pytest.mark.parametrize(("particles", "weighted"), [(1, False), (5, False), (300, True)])
def test_a_mean_over_the_others_leaves_the_particle_out(particles, weighted):
    model = mv.Model(drift="1e-3*E_others[1/(x - y)] + E_others[m'*y^2]", random={"m": "u"})
    u = points(model, particles, 1)
    x, weights = ndtri(u[:, 0]), (1 + u[:, 2] if weighted else np.ones(particles))
    others = weights * (1 - np.eye(particles))
    kernel = -1e-3 / (gaps(x) + np.eye(particles)) + u[:, 1] * x**2
    drift = (others * kernel).sum(axis=1) / np.maximum(others.sum(axis=1), 1e-300)
    assert_same(mv.simulate(model, u, weights=weights)[1], x + drift + ndtri(u[:, 2]))
    assert interaction(mv.Model(drift="E_others[sin(y - x)]").equation()) == "separable"


def test_a_pole_at_the_particle_itself_points_to_the_mean_over_the_others():
    with pytest.raises(mv.BlowUp, match=r"1/\(x - y\) divides by zero.*E_others"):
        mv.single_level(mv.Model(drift="E[1/(x - y)]"), mv.IID())


def test_an_undefined_term_is_named_with_its_component():
    model = mv.Model(drift={"x": "v", "v": "log(x)"}, initial={"x": -1, "v": 0})
    with pytest.raises(
        mv.BlowUp, match=r"drift of v is not finite.*log\(x\) is undefined at x = -1"
    ):
        mv.single_level(model, mv.IID())


TWO_MOTIONS = mv.Model(
    drift={"x": "-x + E[v']", "v": "x - v"},
    diffusion={"x": {"W": "0.4*x", "B": "0.2*x"}, "v": {"B": "0.5*v"}},
    initial={"x": "normal(1, 0.2)", "v": "uniform(0, 1)"},
    observable="x*v + x^2",
)
HESTON = mv.Model(
    drift={"s": "0.03*s", "v": "6*(0.02 - v)"},
    diffusion={
        "s": {"W": "sqrt(abs(v))*s"},
        "v": {"W": "-0.4*sqrt(abs(v))", "B": "0.4*sqrt(abs(v))"},
    },
    initial={"s": 100, "v": 0.01},
)


@pytest.mark.parametrize(
    "sampler",
    [
        mv.Lattice(),
        mv.Lattice(spreads=[1.3, 1, 1.2, 1.4, 1, 1.2, 1.2]),
        mv.Sobol(construction="pca"),
        mv.Halton(construction="increments"),
    ],
    ids=repr,
)
def test_replicates_are_simulations_of_the_samplers_points(sampler):
    found = mv.single_level(TWO_MOTIONS, sampler, particles=32, steps=4, replicates=2, seed=5)
    means = []
    for replicate in range(2):
        u, weights = (make(32, 10, 5, replicate) for make in (sampler.points, sampler.weights))
        x, v = mv.simulate(TWO_MOTIONS, u, sampler.construction, weights=weights)[-1].T
        means.append(weights @ (x * v + x**2))
    assert found.value == pytest.approx(np.mean(means), abs=1e-11)


@pytest.mark.parametrize("construction", ["bridge", "increments", "pca"])
def test_the_motions_are_independent_brownian_motions(construction):
    model = mv.Model(drift={"a": 0, "b": 0}, diffusion={"a": 1, "b": 1}, initial={"a": 0, "b": 0})
    paths = mv.simulate(model, ndtr(np.eye(10)[2:]), construction)[1:]
    times = np.arange(1, 5) / 4
    expected = np.einsum("st,ab->satb", np.minimum.outer(times, times), np.eye(2))
    assert_same(np.einsum("spa,tpb->satb", paths, paths), expected)


@pytest.mark.parametrize(
    "sampler", [mv.Lattice(), mv.Lattice(spreads=[1.3, 1, 1.2, 1.4, 1, 1.2, 1.2])], ids=repr
)
def test_the_halves_of_a_level_are_systems_of_the_level_below(sampler):
    """So the multilevel sum telescopes: each half has the leading coordinates and their weights."""
    experiment = Experiment(Problem.of(TWO_MOTIONS, sampler), 16, 4, (System(True, 2),))
    u, uniform, means = experiment.points(0), experiment.points(0, widened=False), []
    spreads = np.r_[sampler.spreads, np.ones(6)][:6]
    for half in (0, 1):
        weights = np.exp(-0.5 * ndtri(uniform[half::2, :6]) ** 2 @ (spreads**2 - 1))
        x, v = mv.simulate(TWO_MOTIONS, u[half::2, :6], weights=weights)[-1].T
        means.append(np.average(x * v + x**2, weights=weights))
    assert experiment.run(0, 1)[0, 0] == pytest.approx(np.mean(means), abs=1e-11)


def test_the_multilevel_sum_has_the_mean_of_its_finest_level():
    model, sizes = mv.CuckerSmale(), {"replicates": 4000}
    summed = mv.multilevel(
        model, mv.Lattice(), levels=3, particles=4, steps=2, extrapolate=False, **sizes
    )
    finest = mv.single_level(model, mv.Lattice(), particles=32, steps=16, **sizes)
    assert abs(summed.value - finest.value) < 3 * np.hypot(summed.std_error, finest.std_error)


@pytest.mark.parametrize("model", [TWO_MOTIONS, mv.KineticLangevin()], ids=["Platen", "splitting"])
def test_the_second_order_scheme_has_its_order(model):
    truth, sizes = mv.reference(model).value, {"particles": 2**15, "scheme": "second-order"}
    coarse, fine = (mv.single_level(model, mv.Lattice(), steps=n, **sizes).value for n in (4, 8))
    # A first-order scheme would halve its bias.
    assert (coarse - truth) / (fine - truth) > 3.5


def test_milstein_has_strong_order_one_with_commutative_noise():
    model = TWO_MOTIONS.replace(drift={"x": 0, "v": 0}, initial={"x": 1, "v": 1})
    errors = []
    for steps in (8, 32):
        u = points(model, 4096, steps)
        w, b = ndtri(u[:, 2:4]).T
        exact = np.c_[np.exp(0.4 * w + 0.2 * b - 0.1), np.exp(0.5 * b - 0.125)]
        errors.append(np.std(mv.simulate(model, u, scheme="milstein")[-1] - exact, axis=0))
    np.testing.assert_allclose(errors[0] / errors[1], 4, rtol=0.2)


def test_tamed_steps_are_shorter_than_one_and_keep_their_direction():
    model = mv.Model(drift={"x": "30", "v": "40"}, initial={"x": 0, "v": 0})
    end = mv.simulate(model, points(model, 1, 1), scheme="tamed")[-1, 0]
    assert_same(end, np.array([30, 40]) / np.sqrt(2501))


def test_schemes_that_need_levy_areas_are_refused():
    assert valid_schemes(TWO_MOTIONS.equation()) == SCHEMES
    for scheme in ("milstein", "second-order"):
        with pytest.raises(ValueError, match=r"commutative.*dW in the equation of s depends on v"):
            mv.single_level(HESTON, mv.IID(), scheme=scheme)


def test_sizes_that_do_not_fit_the_motions_are_refused():
    with pytest.raises(ValueError, match="then 2 for each step"):
        mv.simulate(TWO_MOTIONS, mv.IID().points(4, 5))
    with pytest.raises(ValueError, match="at most 8,192 steps"):
        mv.single_level(TWO_MOTIONS, mv.Lattice(), steps=2**14)
