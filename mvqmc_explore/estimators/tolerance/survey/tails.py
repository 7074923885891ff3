"""How much of the answer lies in events so rare that a run has probably not met them.

Replicates cannot show an event that none of their particles reached, and they understate the error
of a heavy tail until they have sampled it. The tail samples have been there.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....support.arrays import Floats
from .cloud import SurveyCloud
from .tail_samples import TailSamples

# With 95 % confidence, n particles meet any event of probability 3/n. But a run tries stage after
# stage, and stops at the first that looks calm, so it needs twice that.
_MET_FOR_SURE = 6.0
# Tails are known for so many counts of particles: 1, 2, 4 and so on.
COUNTS = 56
_LOG_COUNTS = np.arange(float(COUNTS))


@dataclass(frozen=True, eq=False)
class Tails:
    """`unseen[..., k]` is the part of each entry's mean that 2^k particles may miss. It never
    grows with k."""

    unseen: Floats

    def beyond(self, particles: Floats) -> Floats:
        """The part that so many particles in all may miss. The entries' axes come first."""
        place = np.clip(np.log2(particles), 0, _LOG_COUNTS[-1] - 1)
        below, logs = place.astype(int), np.log(self.unseen + 1e-300)
        logs = logs[..., below] + (place - below) * np.diff(logs)[..., below]
        return np.exp(logs) * (logs > -680)

    def heaviest(self) -> "Tails":
        """The most that any entry may miss."""
        return Tails(self.unseen.reshape(-1, len(_LOG_COUNTS)).max(axis=0))

    def particles_for(self, allowed: Floats) -> Floats:
        """The fewest particles that miss at most `allowed` of a single entry."""
        logs = -np.log(self.unseen + 1e-300)
        return np.exp2(np.interp(-np.log(allowed), logs, _LOG_COUNTS, left=0))


def tails_of(tail_samples: TailSamples, spreads: Sequence[float] = ()) -> Tails:
    """The tails as points meet them whose leading coordinates are widened by `spreads`."""
    above, below = _both_tails(tail_samples, spreads)
    if _is_too_heavy(above + below):
        return Tails(above + below)
    # Two light tails pull in opposite directions.
    return Tails(np.maximum.accumulate(np.abs(above - below)[::-1])[::-1])


def is_too_heavy(tail_samples: TailSamples) -> bool:
    return _is_too_heavy(np.add(*_both_tails(tail_samples)))


def has_pole(cloud: SurveyCloud) -> bool:
    return any(_has_pole(cloud, name) for name in cloud.read_by(cloud.equation.observable))


def _is_too_heavy(unseen: Floats) -> bool:
    """Whether 2^30 particles miss nearly as much as 2^10, and more than a negligible part."""
    return bool(unseen[30] > 0.15 * unseen[10] and unseen[30] > 1e-4 * unseen[2])


def _both_tails(tail_samples: TailSamples, spreads: Sequence[float] = ()) -> tuple[Floats, Floats]:
    widths = np.array(spreads, float)[: tail_samples.normals.shape[1]]
    exponents = 0.5 * (1 - widths**-2) * np.square(tail_samples.normals[:, : len(widths)])
    chances = tail_samples.weights * np.exp(exponents.sum(axis=1)) / widths.prod()
    return (
        _excess(tail_samples.observed, tail_samples.weights, chances),
        _excess(-tail_samples.observed[::-1], tail_samples.weights[::-1], chances[::-1]),
    )


def _excess(falling: Floats, weights: Floats, chances: Floats) -> Floats:
    """For each count of particles, the mean of what lies above the highest value they will meet.

    `weights` are the values' true probabilities, and `chances` those with which they are drawn.
    """
    with np.errstate(all="ignore"):
        excess = np.r_[0, np.cumsum(-np.diff(falling) * np.cumsum(weights)[:-1])][: len(falling)]
    met = np.minimum(_MET_FOR_SURE * np.exp2(-_LOG_COUNTS), 0.5)
    return np.interp(met, np.r_[0, np.cumsum(chances)], np.r_[0, excess])


def _has_pole(cloud: SurveyCloud, component: str) -> bool:
    """Whether the area under |g| around its highest peak stays as the window closes in on it."""
    observable = cloud.along(component, cloud.equation.observable, cloud.steps)
    low, high = np.quantile(cloud.path(component)[-1], [0.02, 0.98])
    areas = []
    for _ in range(5):
        x = np.linspace(low, high, 257)
        sizes = np.nan_to_num(np.abs(observable(x)), nan=0.0)
        areas.append((high - low) * np.median(sizes))
        peak, reach = x[np.argmax(sizes)], (high - low) / 128
        low, high = peak - reach, peak + reach
    return bool(areas[-1] > 0.5 * max(areas[1:-1]) > 0)
