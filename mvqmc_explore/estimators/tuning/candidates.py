"""Lattices worth trying for a model, given what its coordinates do."""

import math
from dataclasses import dataclass

import numpy as np

from ...points.lattice import Lattice
from ...points.vectors.profiles import folded_profile, widened_profile
from ...points.vectors.tailored import TailoredSearch, lifted
from ...support.arrays import Floats
from .probes import Sensitivity

# The figures in this file are fits to measured variances. Every choice is then measured again.
_WEIGHT_PER_INDEX = 2.0
_LEAST_WEIGHT = 1e-7
_LEAST_ROUGHNESS = 0.05
_LEAST_TAIL = 1e-12
_NARROWEST, _WIDEST, _SPREAD_PER_DECADE = 1.25, 2.4, 0.14
_LARGEST_GAP = 300.0
LATER_COORDINATES = 16


@dataclass(frozen=True)
class Recipe:
    """Widen the `widened` coordinates with the heaviest tails, `strength` times as far as usual.

    Recipes that differ only in `rank` have different vectors of nearly the same merit.
    """

    widened: int
    strength: float = 1.0
    rank: int = 0


class LatticeBuilder:
    """Makes lattices of `particles` points from recipes. `noisy` coordinates come last."""

    def __init__(self, sensitivity: Sensitivity, particles: int, noisy: int) -> None:
        self.sensitivity, self.particles = sensitivity, particles
        self.weights = _WEIGHT_PER_INDEX * sensitivity.totals + _LEAST_WEIGHT
        later = np.empty(0)
        if noisy:
            # Under the bridge, a coordinate's share falls at least as the square of its number.
            finest = self.weights[-max(noisy // 2, 1) :].mean()
            later = finest / 2 * (noisy / (noisy + np.arange(LATER_COORDINATES))) ** 2
        self._search = TailoredSearch(particles, self.weights.size, later)

    @property
    def most_widened(self) -> int:
        return int(np.count_nonzero(self.sensitivity.tails > _LEAST_TAIL))

    def spreads(self, recipe: Recipe) -> Floats:
        """The more a coordinate's tails outweigh those that stay, the wider it gets."""
        tails = self.sensitivity.tails
        order = np.argsort(-tails, kind="stable")
        chosen, left = np.split(order, [min(recipe.widened, self.most_widened)])
        spreads = np.ones(tails.size)
        for coordinate in chosen:
            staying = tails[left].max(initial=tails[chosen[-1]] / _LARGEST_GAP)
            usual = _NARROWEST + _SPREAD_PER_DECADE * math.log10(tails[coordinate] / staying)
            spread = min(1 + recipe.strength * (usual - 1), _WIDEST)
            spreads[coordinate] = round(20 * spread) / 20
        return spreads

    def lattice(self, recipe: Recipe) -> Lattice:
        """A lattice for up to `particles` points."""
        spreads = self.spreads(recipe)
        leading = self._search.components(self._profiles(spreads), recipe.rank)
        return Lattice(leading=leading, spreads=spreads)

    def finished(self, lattice: Lattice) -> Lattice:
        """The same points up to `particles`, and good ones beyond."""
        spreads = np.ones(self.weights.size)
        spreads[: len(lattice.spreads)] = lattice.spreads
        leading = lifted(np.array(lattice.leading), self.particles, self._profiles(spreads))
        return lattice.replace(leading=leading)

    def _profiles(self, spreads: Floats) -> list[Floats]:
        roughness = _WEIGHT_PER_INDEX * self.sensitivity.tails / self.weights
        return [
            widened_profile(weight, spread) if spread > 1 else folded_profile(weight, rough)
            for weight, spread, rough in zip(
                self.weights, spreads, roughness.clip(_LEAST_ROUGHNESS, 1), strict=True
            )
        ]
