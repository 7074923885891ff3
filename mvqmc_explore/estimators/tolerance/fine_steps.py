"""The time bias, measured directly: small systems on very fine steps, along the same paths.

Two coarse grids can agree because both step over the same event, so that their gap shows nothing.
This check needs no assumption about the formulas. Its few particles see only a bias that is large
beside the scatter of their own paths, as that of a missed event is.
"""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ...points.lattice import Lattice
from ...solver.schemes import TimeScheme
from ...support.arrays import Floats, PerEntry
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
# That of a bias of order ½.
_SLOWEST_RATIO = 2**0.5
_POINTS = Lattice()


@dataclass(frozen=True, eq=False)
class FineSteps:
    """`biases` are those that stood clear of the noise, by the steps of an estimate."""

    biases: dict[int, PerEntry]
    seconds: float

    def least_bias(self, steps: int) -> PerEntry:
        return self.biases.get(steps, 0.0)


class FineStepChecks:
    """Those of one run. They serve all its methods and points, and have taken `seconds` of work."""

    def __init__(self) -> None:
        self._latest: dict[TimeScheme, FineSteps] = {}
        self.seconds = 0.0

    def covering(self, problem: Problem, method: Method, fewest: int, now: int) -> FineSteps:
        """For estimates with `fewest` steps or more, while `now` are in use. May raise BlowUp."""
        finest, most = _STEPS
        while (
            finest < most and 2 * _REPLICATES * problem.seconds(_PARTICLES, 2 * finest) < _SECONDS
        ):
            finest *= 2
        finest = max(finest, _REFINEMENT * method.path_steps(now))
        finest = min(finest, problem.equation.coordinates.most_steps) // method.path_steps(1)
        checked = self._latest.get(problem.scheme, FineSteps({}, 0.0))
        if finest > fewest and not {fewest, finest} <= checked.biases.keys():
            checked = _measured(replace(problem, sampler=_POINTS, seed=0), method, fewest, finest)
            self._latest[problem.scheme] = checked
            self.seconds += checked.seconds
        return checked


@functools.lru_cache(maxsize=64)
def _measured(problem: Problem, method: Method, fewest: int, finest: int) -> FineSteps:
    factors = [1 << doublings for doublings in range((finest // fewest).bit_length())]
    estimates = [method.estimator(factor * N) for factor in factors]
    bundle = Bundle(*estimates)
    experiment = Experiment(problem, _PARTICLES, bundle.path_factor * fewest, bundle.systems)
    means = experiment.run(0, _REPLICATES)
    statistics.require_moderate(means, problem.equation.horizon)
    samples = [bundle.samples(estimate, means) for estimate in estimates]
    rounding = _ROUNDING * np.abs(samples[-1]).max(axis=0)

    def gap(coarse: Floats, fine: Floats) -> PerEntry:
        size = np.abs((coarse - fine).mean(axis=0))
        return np.where(size > _CLEAR * statistics.std_error(coarse - fine) + rounding, size, 0.0)

    # The finest steps have a bias too. It counts where their last two gaps show a rate, and
    # with half that rate, since a slower part may be about to take over.
    last, earlier = gap(*samples[-2:]), gap(*samples[-3:-1]) if len(samples) > 2 else 0.0
    with np.errstate(all="ignore"):
        ratio = np.maximum(np.sqrt(np.minimum(earlier / last, 2**method.order)), _SLOWEST_RATIO)
    rest = np.where(last * earlier > 0, last / (ratio - 1), 0.0)
    biases = {f * fewest: gap(s, samples[-1]) + rest for f, s in zip(factors, samples, strict=True)}
    return FineSteps(biases, _REPLICATES * experiment.seconds)
