"""The time bias, measured directly: small systems on very fine steps, along the same paths.

Two coarse grids can agree because both step over the same event, so that their gap shows nothing.
This check needs no assumption about the formulas. Its few particles see only a bias that is large
beside the scatter of their own paths, as that of a missed event is.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ...points.lattice import Lattice
from ...support.arrays import PerEntry
from .. import statistics
from ..combination import Bundle, N
from ..experiment import Experiment
from ..problem import Problem
from .method import Method

_PARTICLES, _REPLICATES = 32, 16
# The fine steps are as many as these seconds of work buy, within this range, and in any case so
# many times those in use.
_SECONDS, _STEPS, _REFINEMENT = 0.01, (256, 4096), 8
# A gap counts if it is this many standard errors. Chance gives that to one entry in 40,000.
_CLEAR = 6.0
# Rounding errors add up over the fine steps.
_ROUNDING = 1e-12


@dataclass(frozen=True, eq=False)
class FineSteps:
    """`biases` are those that stood clear of the noise, by the steps of an estimate."""

    biases: dict[int, PerEntry]
    seconds: float

    def least_bias(self, steps: int) -> PerEntry:
        return self.biases.get(steps, 0.0)


def check_on_fine_steps(problem: Problem, method: Method, fewest: int, now: int) -> FineSteps:
    """For estimates with `fewest` steps or more, while `now` are in use. May raise BlowUp."""
    finest, most = _STEPS
    while finest < most and _REPLICATES * 2 * problem.seconds(_PARTICLES, 2 * finest) < _SECONDS:
        finest *= 2
    finest = max(finest, _REFINEMENT * method.path_steps(now))
    finest = min(finest, problem.equation.coordinates.most_steps) // method.path_steps(1)
    if finest <= fewest:
        return FineSteps({}, 0.0)
    return _measured(replace(problem, sampler=_POINTS, seed=0), method, fewest, finest)


_POINTS = Lattice()


@functools.lru_cache(maxsize=64)
def _measured(problem: Problem, method: Method, fewest: int, finest: int) -> FineSteps:
    factors = [1 << doublings for doublings in range((finest // fewest).bit_length())]
    estimates = [method.estimator(factor * N) for factor in factors]
    bundle = Bundle(*estimates)
    experiment = Experiment(problem, _PARTICLES, bundle.path_factor * fewest, bundle.systems)
    means = experiment.run(0, _REPLICATES)
    statistics.require_moderate(means, problem.equation.horizon)
    *coarser, truth = (bundle.samples(estimate, means) for estimate in estimates)
    biases = {}
    for factor, samples in zip(factors, coarser, strict=False):
        size = np.abs((samples - truth).mean(axis=0))
        noise = _CLEAR * statistics.std_error(samples - truth) + _ROUNDING * np.abs(truth).max(
            axis=0
        )
        biases[factor * fewest] = np.where(size > noise, size, 0.0)
    return FineSteps(biases, _REPLICATES * experiment.seconds)
