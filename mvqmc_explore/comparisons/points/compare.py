"""How evenly points lie, beside i.i.d. ones: in one pair of coordinates, and in all."""

import math
import time
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from ...points.builtin import bridge_weights
from ...points.halton import Halton
from ...points.iid import IID
from ...points.lattice import Lattice
from ...points.own import Points
from ...points.quality.discrepancy import Box, discrepancy
from ...points.quality.merit import iid_merit
from ...points.sampler import Sampler
from ...points.sobol import Sobol
from ...rates.fit import Curve, Measurement, measure, measure_mean
from ...support.arrays import Floats
from ...support.work import Work
from . import measures
from .measures import MOST_PAIRED_POINTS, Keyed

RANDOMISATIONS = 8
MOST_DRAWN = 4096
_MOST_MAPPED = 80
_MAP_BLOCK = 64
_CURVE_SIZES = (2**3, 2**10, 2**14)  # from the first to the particle count, within the other two
_SLICE_SECONDS = 0.03


@dataclass(frozen=True, eq=False)
class Projection:
    """The points in two coordinates, with their star discrepancy and its worst box.

    Of a large set only the points in the square `window` (left, bottom, side) are kept.
    `numbers` are their places in the set, so even and odd ones are the multilevel halves.
    """

    label: str
    points: Floats
    numbers: np.ndarray
    window: tuple[float, float, float]
    discrepancy: float
    box: Box


def project(label: str, points: Floats) -> Projection:
    """From all the points in two coordinates."""
    star = discrepancy(points)
    side = min(1.0, math.sqrt(MOST_DRAWN / len(points)))
    corner = np.clip(np.array(star.box.corner) - side / 2, 0, 1 - side)
    numbers = np.flatnonzero(((points >= corner) & (points <= corner + side)).all(axis=1))
    # A bad lattice crowds its points on a line, where an odd stride still shows both halves.
    numbers = numbers[:: numbers.size // (2 * MOST_DRAWN) | 1]
    window = (float(corner[0]), float(corner[1]), side)
    return Projection(label, points[numbers], numbers, window, star.lower, star.box)


def halves_are_consecutive(sampler: Sampler) -> bool:
    """Whether multilevel splits these points in the middle, rather than into even and odd ones."""
    if isinstance(sampler, Points):
        return sampler.halves == "first-second"
    return isinstance(sampler, Sobol | Halton)


def half_names(sampler: Sampler) -> tuple[str, str]:
    in_sequence = halves_are_consecutive(sampler)
    return ("first half", "second half") if in_sequence else ("even points", "odd points")


@dataclass(frozen=True, eq=False)
class PairMap:
    """`ratios[i, j]` is the merit of coordinates `across[j]` and `up[i]` over the i.i.d. one."""

    particles: int
    across: range
    up: range
    ratios: Floats


@dataclass(frozen=True, eq=False)
class PointQuality:
    """What is known so far. Projections and curves are for i.i.d. points, then for the sampler."""

    projections: tuple[Projection, ...]
    pairs: PairMap | None = None
    discrepancies: tuple[Curve, ...] = ()
    merits: tuple[Curve, ...] = ()
    progress: float = 1.0


@dataclass(frozen=True)
class PointStudy:
    """The question that the Points view asks. `pair` holds two coordinates, counted from 0."""

    points: Keyed
    particles: int
    dimension: int
    pair: tuple[int, int]
    seed: int = 0
    shift: float = 0.0
    # How far a lattice is built in the projection; see `measures.shifted_pair`.
    step: int = 3

    def __post_init__(self) -> None:
        self.points.sampler.check(self.particles, self.dimension)

    @cached_property
    def sizes(self) -> tuple[int, ...]:
        first, least, most = _CURVE_SIZES
        last = min(max(self.particles, least), most)
        wanted = tuple(first << k for k in range((last // first).bit_length()))
        return self.points.sampler.sizes_near(wanted, self.dimension)

    @property
    def merit_sizes(self) -> tuple[int, ...]:
        return tuple(size for size in self.sizes if size == self._paired(size))

    @property
    def mapped_particles(self) -> int:
        return self.points.sampler.size_near(self._paired(self.particles), self.dimension)

    @property
    def merit_dimension(self) -> int:
        return self.dimension if self.dimension <= _MOST_MAPPED else _MAP_BLOCK

    @property
    def seconds(self) -> float:
        """A deterministic estimate of the work, if nothing of it is cached."""
        swept = 2 * (self.particles + RANDOMISATIONS * sum(self.sizes))
        terms = self.particles + sum(self.merit_sizes)
        if not isinstance(self.points.sampler, Lattice):
            terms = MOST_PAIRED_POINTS**2
        return 2e-7 * swept * math.log2(swept) + 2e-8 * terms * self.merit_dimension

    def work(self) -> Work[PointQuality]:
        """Ever fuller results; what is cached or quick arrives as one."""
        since = time.monotonic()
        for result in self._steps():
            if result.progress < 1 and time.monotonic() - since > _SLICE_SECONDS:
                yield result
                since = time.monotonic()
        return result

    def _steps(self) -> Iterator[PointQuality]:
        both = (Keyed.of(IID()), self.points)
        result = PointQuality(tuple(self._project(each.sampler) for each in both), progress=0.1)
        yield result
        result = replace(result, pairs=self._map(), progress=0.2)
        yield result
        labels = [each.sampler.label for each in both]
        stars: tuple[list[Measurement], ...] = ([], [])
        merits: tuple[list[Measurement], ...] = ([], [])
        for done, size in enumerate(self.sizes, start=1):
            for each, column in zip(both, stars, strict=True):
                values = []
                for replicate in range(RANDOMISATIONS):
                    values.append(
                        measures.star_discrepancy(each, size, self.pair, self.seed, replicate)
                    )
                    yield result
                column.append(measure_mean(values))
            if size in self.merit_sizes:
                own = measures.merit(self.points, size, self.merit_dimension, self.seed)
                merits[0].append(measure(iid_merit(size, bridge_weights(self.merit_dimension))))
                merits[1].append(measure(own))
            result = replace(
                result,
                discrepancies=self._curves(labels, stars),
                merits=self._curves(labels, merits) if merits[0] else (),
                progress=1 - 0.8 * (1 - done / len(self.sizes)),
            )
            yield result

    def _curves(
        self, labels: list[str], columns: tuple[list[Measurement], ...]
    ) -> tuple[Curve, ...]:
        return tuple(
            Curve(label, self.sizes[: len(column)], tuple(column))
            for label, column in zip(labels, columns, strict=True)
        )

    def _project(self, sampler: Sampler) -> Projection:
        moved = self.particles, self.pair, self.seed, self.shift, self.step
        label = sampler.label
        if isinstance(sampler, Lattice):
            done = ("", ", shifted", ", shifted and folded")[min(self.step, 2 + sampler.tent) - 1]
            label = sampler.title + done
        return project(label, measures.shifted_pair(sampler, *moved))

    def _map(self) -> PairMap | None:
        across, up = map(self._block, self.pair)
        particles = self.mapped_particles
        if particles > 2 * self._paired(particles):  # A user's function has no set so small.
            return None
        ratios = measures.pair_ratios(self.points, particles, across, up, self.seed)
        return PairMap(particles, across, up, ratios)

    def _block(self, coordinate: int) -> range:
        """The coordinates that share a heat map with this one."""
        if self.dimension <= _MOST_MAPPED:
            return range(self.dimension)
        first = min(coordinate - coordinate % _MAP_BLOCK, self.dimension - _MAP_BLOCK)
        return range(first, first + _MAP_BLOCK)

    def _paired(self, size: int) -> int:
        return size if isinstance(self.points.sampler, Lattice) else min(size, MOST_PAIRED_POINTS)
