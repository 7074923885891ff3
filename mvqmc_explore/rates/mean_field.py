"""How many particles a system needs before it behaves like its mean field.

Near the limit, a system of i.i.d. particles and its two halves give almost the same mean: their
difference has a variance of order 1/P², and the mean itself one of order 1/P. Where the dynamics
amplify noise, as at an instability, the two variances are alike until P is far larger.
"""

import functools

from ..estimators.combination import Bundle, G, H, N
from ..estimators.experiment import Experiment
from ..estimators.instability import safe_steps
from ..estimators.problem import Problem
from ..estimators.statistics import variance
from ..formula.equation import Equation
from ..points.iid import IID
from ..solver.errors import BlowUp
from ..solver.schemes import EULER
from ..solver.stability import FEWEST_TELLING_STEPS
from .fit import ROUNDING

_BUNDLE = Bundle(G(N), H(N))
_REPLICATES = 16
# With 256 particles the ratio is above 1 for the two-stream preset, and below 0.1 for all others.
_MOST_RATIO = 0.3
_MOST_STEPS = 256


def enough_particles(equation: Equation, fewest: int, most: int) -> int:
    """The first of `fewest`, twice as many, … that is near the mean field, or else `most`."""
    particles = fewest
    while 2 * particles <= most and not is_near_mean_field(equation, particles):
        particles *= 2
    return particles


@functools.lru_cache(maxsize=256)
def is_near_mean_field(equation: Equation, particles: int) -> bool:
    """It is also true where more particles cannot help, since the steps fail first."""
    steps = safe_steps(equation, EULER, FEWEST_TELLING_STEPS, _MOST_STEPS)
    if steps is None:
        return True
    experiment = Experiment(Problem.of(equation, IID()), particles, steps, _BUNDLE.systems)
    try:
        means = experiment.run(0, _REPLICATES)
    except BlowUp:
        return True
    whole, gap = (_BUNDLE.samples(each, means) for each in (G(N), G(N) - H(N)))
    return variance(gap) <= _MOST_RATIO * variance(whole) + (ROUNDING * whole[0]) ** 2
