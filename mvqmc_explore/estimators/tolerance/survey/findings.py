"""All that is known of a model before its first stage. It does not depend on points or seed."""

import functools
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from ....formula.equation import Equation
from ....formula.functions import function_of
from ....formula.outputs import Outputs
from ....formula.separate import interaction
from ....formula.tree import Call, Mean, Node, Number, walk
from ....points.iid import IID
from ....solver.errors import BlowUp
from ....support.arrays import PerEntry
from ...experiment import Experiment
from ...problem import Problem
from .cloud import SurveyCloud, largest, stable_start
from .influence import with_influence
from .jumps import unseen_jump
from .roughness import highest_order
from .scatter import means_in_the_dynamics, scatter
from .tail_samples import TailSamples, sample_tails
from .tails import Tails, has_pole, is_too_heavy, tails_of

# A system is sensitive if its means scatter this many times more than those of independent
# particles would.
_AMPLIFICATION = 2.5
# Tails are sampled at so many of the times. One in between takes the worse of its neighbours.
_MOST_SAMPLED_TIMES = 9


@dataclass(frozen=True, eq=False)
class EntrySurvey:
    """One observable at one time. `jump` is what one particle's value may change by, unseen."""

    tail_samples: TailSamples
    influence: TailSamples | None
    jump: float

    def unseen(self, spreads: Sequence[float]) -> np.ndarray:
        """The heavier of what far particles add by themselves, and with their `influence`."""
        views = filter(None, (self.tail_samples, self.influence))
        return np.max([tails_of(view, spreads).unseen for view in views], axis=0)


@dataclass(frozen=True, eq=False)
class Survey:
    """The arrays have a number for each entry, or axes that broadcast to the entries'.

    `jump` is what one particle's value may change by, unseen, and `reach` its largest size, even
    far out in the tails. `tails` gives those that points meet whose leading coordinates are widened
    by some spreads. `without_mean` names the observable and the time of any entry whose mean cannot
    be estimated. `highest_order` limits the weak order in time. If `is_sensitive`, the dynamics
    amplify the noise in their means, and may not approach the mean field.
    """

    cloud: SurveyCloud
    observes_means: PerEntry
    jump: PerEntry
    reach: PerEntry
    tails: Callable[[Sequence[float]], Tails]
    without_mean: tuple[str, float] | None
    highest_order: float
    is_sensitive: bool


@dataclass(frozen=True, eq=False)
class SampledEntries:
    """`by_time` has the entries of each observable, by the number of their time."""

    equation: Equation
    outputs: Outputs
    by_time: dict[int, list[EntrySurvey]]

    def tails(self, spreads: Sequence[float]) -> Tails:
        # Before the horizon, the samples' paths have other coordinates than the points' paths.
        # Widening only helps, so that of the noise is then left out.
        drawn, horizon = spreads[: self.equation.coordinates.first_noise], self.equation.horizon
        return Tails(
            self.per_entry(lambda entry, time: entry.unseen(spreads if time == horizon else drawn))
        )

    def per_entry(self, read: Callable[[EntrySurvey, float], Any]) -> PerEntry:
        numbers, times = np.array(sorted(self.by_time)), self.outputs.times
        known = np.array([[read(entry, times[n]) for entry in self.by_time[n]] for n in numbers])
        every = np.arange(len(times))
        before, after = numbers.searchsorted(every, "right") - 1, numbers.searchsorted(every)
        worse = np.maximum(known[before], known[after]).swapaxes(0, 1)
        return worse.reshape((*self.outputs.shape, *worse.shape[2:]))


@functools.lru_cache(maxsize=32)
def survey(equation: Equation, outputs: Outputs | None = None) -> Survey:
    """Raises BlowUp if the particles blow up even with the shortest steps."""
    (scheme, steps), most = stable_start(equation), equation.coordinates.most_steps
    outputs = outputs or Outputs.final(equation)
    while True:
        try:
            return _survey(SurveyCloud.of(equation, scheme, steps), outputs)
        except BlowUp:
            # A larger system reaches further out than the one that found the steps stable.
            if steps == most:
                raise
            steps = min(4 * steps, most)


def sampled_times(outputs: Outputs) -> list[int]:
    """The numbers of the times at which tails are sampled."""
    count = len(outputs.times)
    return np.linspace(0, count - 1, min(count, _MOST_SAMPLED_TIMES)).round().astype(int).tolist()


def _survey(last: SurveyCloud, outputs: Outputs) -> Survey:
    count, chosen = len(outputs.times), sampled_times(outputs)
    sampled: dict[int, list[EntrySurvey]] = {}
    without_mean = []
    for number, time in enumerate(outputs.times):
        # A pole may be met at one time only, so every time is examined for it.
        if number not in chosen and not any(map(_may_have_pole, outputs.observables)):
            continue
        cloud = last.until(time)
        views = [
            replace(cloud, equation=replace(cloud.equation, observable=each))
            for each in outputs.observables
        ]
        is_lost = [has_pole(view) for view in views]
        if number in chosen:
            sampled[number] = [
                EntrySurvey(samples, with_influence(view, samples), unseen_jump(view, samples))
                for view, samples in zip(views, sample_tails(views), strict=True)
            ]
            heavy = (is_too_heavy(entry.tail_samples) for entry in sampled[number])
            is_lost = list(map(max, is_lost, heavy))
        without_mean += [
            (name, time) for name, lost in zip(outputs.names, is_lost, strict=True) if lost
        ]
    entries = SampledEntries(last.equation, outputs, sampled)
    has_means = [any(isinstance(part, Mean) for part in walk(tree)) for tree in outputs.observables]
    return Survey(
        cloud=last,
        observes_means=np.repeat(has_means, count).reshape(outputs.shape),
        jump=entries.per_entry(lambda entry, _: entry.jump),
        reach=entries.per_entry(lambda entry, _: entry.jump + largest(entry.tail_samples.observed)),
        tails=entries.tails,
        without_mean=min(without_mean, key=lambda entry: entry[1], default=None),
        highest_order=highest_order(last, sampled[count - 1][0].tail_samples, outputs.observables),
        is_sensitive=_is_sensitive(last),
    )


def _may_have_pole(observable: Node) -> bool:
    calls = (part for part in walk(observable) if isinstance(part, Call))
    return not all(function_of(part).is_total or _is_natural_power(part) for part in calls)


def _is_natural_power(part: Call) -> bool:
    exponent = part.arguments[-1]
    return part.function == "^" and isinstance(exponent, Number) and exponent.value >= 0


def _is_sensitive(cloud: SurveyCloud) -> bool:
    if not means_in_the_dynamics(cloud):
        return False
    particles = 256 if interaction(cloud.equation) == "pairwise" else 1024
    problem = replace(Problem.of(cloud.equation, IID()), scheme=cloud.scheme, grid=cloud.grid)
    experiment = Experiment(problem, particles, cloud.steps)
    return scatter(cloud, experiment, replicates=6) > _AMPLIFICATION / math.sqrt(particles)
