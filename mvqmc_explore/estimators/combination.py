"""Estimators as the paper writes them: sums such as 2 G(2N) − G(N).

G(N) is the particle mean of the observable after N steps, with all points in one system. H(N) is
the average of that mean over two systems that run apart: the even points, and the odd points.

>>> 2 * G(2 * N) - G(N)
2 G(2N) − G(N)
"""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from ..solver.run import System
from ..support.arrays import Floats

# A level's own number of steps. Other numbers of steps are written as its multiples.
N = Fraction(1)


class ParticleMean(NamedTuple):
    halved: bool
    steps: Fraction

    def __str__(self) -> str:
        times, over = self.steps.as_integer_ratio()
        letter = "H" if self.halved else "G"
        factor = str(times) if times > 1 else ""
        divisor = f"/{over}" if over > 1 else ""
        return f"{letter}({factor}N{divisor})"


@dataclass(frozen=True)
class Combination:
    """A weighted sum of particle means that share their points and their Brownian paths."""

    terms: tuple[tuple[ParticleMean, float], ...] = ()

    def __add__(self, other: "Combination") -> "Combination":
        weights = dict(self.terms)
        for mean, weight in other.terms:
            weights[mean] = weights.get(mean, 0.0) + weight
        return Combination(tuple(term for term in weights.items() if term[1]))

    def __rmul__(self, factor: float) -> "Combination":
        return Combination(tuple((mean, factor * weight) for mean, weight in self.terms))

    def __sub__(self, other: "Combination") -> "Combination":
        return self + -1 * other

    def __repr__(self) -> str:
        parts = []
        for mean, weight in self.terms:
            parts.append("+" if weight > 0 else "−")
            parts.append(str(mean) if abs(weight) == 1 else f"{abs(weight):g} {mean}")
        return " ".join(parts).removeprefix("+ ") or "0"


# An estimator, as a function of its number of steps.
Estimator = Callable[[Fraction], Combination]


def G(steps: Fraction) -> Combination:
    return Combination(((ParticleMean(False, steps), 1.0),))


def H(steps: Fraction) -> Combination:
    return Combination(((ParticleMean(True, steps), 1.0),))


def extrapolated(estimator: Estimator, order: int) -> Estimator:
    """Richardson's combination, which cancels a bias of N^-order: 2 G(2N) − G(N) for order 1."""
    return functools.partial(_richardson, estimator, 2**order)


def _richardson(estimator: Estimator, gain: int, steps: Fraction) -> Combination:
    return gain / (gain - 1) * estimator(2 * steps) - 1 / (gain - 1) * estimator(steps)


class Bundle:
    """The particle systems that one replicate must run to give all of some combinations."""

    def __init__(self, *combinations: Combination) -> None:
        used = {mean for combination in combinations for mean, _ in combination.terms}
        self.means = sorted(used, key=lambda mean: (mean.halved, -mean.steps))
        # The shared path has this many times the level's own number of steps.
        self.path_factor = int(max(N, *(mean.steps for mean in self.means)))

    @functools.cached_property
    def systems(self) -> tuple[System, ...]:
        return tuple(System(halved, int(self.path_factor / steps)) for halved, steps in self.means)

    def samples(self, combination: Combination, values: Floats) -> Floats:
        """The combination in each replicate. The second axis of `values` is the systems."""
        # Term by term, because a matrix product's last bits depend on the BLAS library.
        samples = np.zeros((len(values), *values.shape[2:]))
        for mean, weight in combination.terms:
            samples += weight * values[:, self.means.index(mean)]
        samples.flags.writeable = False
        return samples
