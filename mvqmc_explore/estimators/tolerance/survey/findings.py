"""All that is known of a model before its first stage. It does not depend on points or seed."""

import functools
import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....formula.equation import Equation
from ....formula.separate import interaction
from ....formula.tree import Mean, walk
from ....points.iid import IID
from ....solver.errors import BlowUp
from ....solver.schemes import EULER
from ....solver.stability import FEWEST_TELLING_STEPS, stable_steps
from ...experiment import Experiment
from ...problem import Problem
from .blind_spots import BlindSpots, blind_spots
from .cloud import SurveyCloud
from .influence import with_influence
from .roughness import highest_order
from .scatter import means_in_the_dynamics, scatter
from .tail_samples import TailSamples, sample_tails
from .tails import Tails, has_mean, tails_of

# A system is sensitive if its means scatter this many times more than those of independent
# particles would.
_AMPLIFICATION = 2.5


@dataclass(frozen=True, eq=False)
class Survey:
    """`highest_order` limits the weak order in time. If `is_sensitive`, the dynamics amplify the
    noise in their means, and may not approach the mean field."""

    cloud: SurveyCloud
    tail_samples: TailSamples
    influence: TailSamples | None
    has_mean: bool
    blind_spots: BlindSpots
    highest_order: float
    is_sensitive: bool

    @property
    def observes_means(self) -> bool:
        return any(isinstance(part, Mean) for part in walk(self.cloud.equation.observable))

    def tails(self, spreads: Sequence[float]) -> Tails:
        """The heavier of what far particles add by themselves, and with their `influence`."""
        views = filter(None, (self.tail_samples, self.influence))
        return Tails(np.max([tails_of(view, spreads).unseen for view in views], axis=0))


@functools.lru_cache(maxsize=32)
def survey(equation: Equation) -> Survey:
    """Raises BlowUp if the particles blow up even with the shortest steps."""
    most = equation.coordinates.most_steps
    steps = stable_steps(equation, EULER, FEWEST_TELLING_STEPS, most // 4) or most
    while True:
        try:
            return _survey(SurveyCloud.of(equation, steps))
        except BlowUp:
            # A larger system reaches further out than the one that found the steps stable.
            if steps == most:
                raise
            steps = min(4 * steps, most)


def _survey(cloud: SurveyCloud) -> Survey:
    tail_samples = sample_tails(cloud)
    return Survey(
        cloud=cloud,
        tail_samples=tail_samples,
        influence=with_influence(cloud, tail_samples),
        has_mean=has_mean(cloud, tail_samples),
        blind_spots=blind_spots(cloud, tail_samples),
        highest_order=highest_order(cloud, tail_samples),
        is_sensitive=_is_sensitive(cloud),
    )


def _is_sensitive(cloud: SurveyCloud) -> bool:
    if not means_in_the_dynamics(cloud):
        return False
    particles = 256 if interaction(cloud.equation) == "pairwise" else 1024
    experiment = Experiment(Problem.of(cloud.equation, IID()), particles, cloud.steps)
    return scatter(cloud, experiment, replicates=6) > _AMPLIFICATION / math.sqrt(particles)
