"""A coordinate that is integrated out, against closed forms and a twin in plain NumPy."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

import mvqmc_explore as mv
from mvqmc_explore.estimators.experiment import Experiment
from mvqmc_explore.estimators.problem import Problem
from mvqmc_explore.formula.outputs import Outputs
from mvqmc_explore.solver.run import System
from mvqmc_explore.solver.simulate import brownian_paths
from mvqmc_explore.solver.smoothing import Smoothing

NORMAL = stats.norm()
BROWNIAN = mv.Model(drift="0", diffusion="1", initial="normal(0, 1)")
# X(1) is √2 times the normal along this direction.
WHOLE = Smoothing((0.5**0.5, 0.5**0.5), nodes=24, reach=6.5)
END_OF_PATH = Smoothing((0.0, 0.0, 1.0), nodes=24, reach=6.0)


def problem_of(model, observables, smoothing, sampler=None, scheme="euler", thresholds=()):
    problem = Problem.of(model, sampler or mv.Lattice(), 3, scheme)
    outputs = replace(Outputs.of(problem.equation, observables, None), thresholds=thresholds)
    return replace(problem.recording(outputs), smoothing=smoothing)


@pytest.mark.parametrize(
    ("sampler", "particles", "steps"),
    [
        (mv.Lattice(), 512, 8),
        (mv.Lattice(), 8, 4),
        (mv.IID(), 300, 8),
        (mv.Sobol(construction="pca"), 64, 6),
        (mv.IID(construction="increments"), 10, 6),
    ],
)
def test_every_kind_of_jump_and_kink_gives_its_integral(sampler, particles, steps):
    law = stats.norm(0, 2**0.5)
    waves = np.pi * np.arange(-4, 4, 2)
    truths = {
        "x < 0.3": law.cdf(0.3),
        "max(x - 1, 0)": law.expect(lambda x: x - 1, lb=1),
        "abs(x) < 1": 2 * law.cdf(1) - 1,
        "x^2 <= 0.01": 2 * law.cdf(0.1) - 1,
        "(x > -1) * (x < 2) * x^2": law.expect(np.square, lb=-1, ub=2),
        "sin(x) > 0": np.sum(law.cdf(waves + np.pi) - law.cdf(waves)),
        "E[y < 1]^2": law.cdf(1) ** 2,
    }
    problem = problem_of(BROWNIAN, list(truths), WHOLE, sampler)
    values = Experiment(problem, particles, steps, (System(), System(True, 2))).run(0, 3)
    assert np.abs(values[..., 0] - list(truths.values())).max() < 2e-8


def test_a_nonlinear_interacting_model_equals_its_twin():
    """The twin keeps the particles' mean field, and finds each one's root by bisection."""
    model, steps, levels = mv.Kuramoto(), 4, (-0.5, 0.4, 1.5)
    plain = Experiment(problem_of(model, ["x"], None), 16, steps)
    points, paths = plain.points(0), plain.paths(0)
    noise = brownian_paths(points[:, 2:], 1.0)
    z, nu = NORMAL.ppf(points[:, 2]), points[:, 1]

    def end(own_z, particle):
        x = paths[0, particle]
        for n in range(steps):
            increment = noise[n + 1, particle] - noise[n, particle] + (own_z - z[particle]) / steps
            x += (nu[particle] + model.K * np.sin(paths[n] - x).mean()) / steps
            x += model.sigma * increment
        return x

    assert end(z[5], 5) == pytest.approx(paths[-1, 5], abs=1e-12)
    roots = np.array(
        [
            [optimize.brentq(lambda s, p=p, c=c: end(s, p) - c, -30, 30) for p in range(16)]
            for c in levels
        ]
    )
    slopes = [
        [(end(s + 1e-5, p) - end(s - 1e-5, p)) / 2e-5 for p, s in enumerate(row)] for row in roots
    ]
    problem = problem_of(model, ["x"], END_OF_PATH, thresholds=(levels,))
    probabilities, densities = Experiment(problem, 16, steps).run(0, 1)[0, 0, :, :, 0]
    assert probabilities == pytest.approx(NORMAL.cdf(roots).mean(axis=1), abs=1e-8)
    densities = densities / problem.outputs.density_factors[0]
    assert densities == pytest.approx((NORMAL.pdf(roots) / slopes).mean(axis=1), abs=1e-7)


@pytest.mark.parametrize(
    ("drift", "scheme", "particles"),
    [
        ("E[(y - x) / (1 + abs(y - x))]", "euler", 512),
        ("E[tanh(y - x)]", "euler", 1024),
        ("E[y] - x^3", "second-order", 64),
    ],
)
def test_copies_feel_the_particles_and_do_not_move_them(drift, scheme, particles):
    model = mv.Model(drift=drift, diffusion="0.5", initial="normal(0.3, 0.5)")
    sampler = mv.Lattice(spreads=(1.2, 1.3))
    smoothing = Smoothing((0.6, 0.8), nodes=12, reach=5.0)
    # With a threshold that nothing reaches, the integral is that of x itself.
    observables, systems = ["x^2", "max(x, -50)"], (System(), System(True, 2))
    plain, smoothed = (
        Experiment(
            problem_of(model, observables, each, sampler, scheme), particles, 8, systems
        ).run(0, 8)[..., 0]
        for each in (None, smoothing)
    )
    assert smoothed[..., 0] == pytest.approx(plain[..., 0], abs=1e-9)
    gaps = (smoothed - plain)[:, 0, 1]
    assert 0 < abs(gaps.mean()) < 4 * stats.sem(gaps) + 0.02 / particles


def test_a_replicate_does_not_depend_on_its_company():
    experiment = Experiment(problem_of(mv.Kuramoto(), ["x < 0"], END_OF_PATH), 32, 4)
    assert experiment.run(0, 11)[9] == pytest.approx(experiment.run(9, 1)[0], abs=1e-14)


def test_counts_are_those_of_the_paths():
    levels = tuple(np.linspace(-2, 2, 7).tolist())
    experiment = Experiment(
        problem_of(BROWNIAN, ["x"], None, mv.IID(), thresholds=(levels,)), 50, 2
    )
    counts = [(experiment.paths(n)[-1][:, None] <= levels).mean(axis=0) for n in range(6)]
    assert experiment.run(0, 6)[:, 0, 0, :, 0] == pytest.approx(np.array(counts), abs=1e-14)
