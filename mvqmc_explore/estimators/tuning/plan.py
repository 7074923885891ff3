"""How much a tuning may try, and what that costs. No clock is read."""

from dataclasses import dataclass
from typing import NamedTuple

from ...points.vectors.tailored import lifting_seconds, search_seconds
from ..problem import Problem
from .candidates import Recipe
from .probes import Probe

# With fewer particles, there are too few vectors to choose from.
FEWEST_PARTICLES = 64
SCREENING_REPLICATES = 6
MOST_SCREENED = 7
_USUALLY_SCREENED = 6
_SCREENING_SIZES = (2**10, 2**14)
# The most that a replicate costs in a thorough search, and in a brief one.
_CHEAP_SECONDS, _DEAR_SECONDS = 1e-3, 8e-3


class Effort(NamedTuple):
    """`variants` are changes to the best screened recipe: their `widened` is added to its own.

    In each of the `rounds`, so many of the best lattices go on to so many replicates. Then the
    winner and the built-in lattice each get `check` fresh ones.
    """

    variants: tuple[Recipe, ...]
    rounds: tuple[tuple[int, int], ...]
    check: int


_THOROUGH = Effort(
    (Recipe(0, 0.7, 1), Recipe(0, 1.3, 2), Recipe(0, 1, 3), Recipe(1, 1.3, 4), Recipe(1, 0.8, 5)),
    rounds=((8, SCREENING_REPLICATES), (4, 14), (2, 28)),
    check=16,
)
_MIDDLING = Effort(
    (Recipe(0), Recipe(0, 1.3, 1), Recipe(0, 0.8, 2), Recipe(1), Recipe(1, 1.3, 1), Recipe(2, 1.3)),
    rounds=((6, 4), (3, 8), (2, 16)),
    check=12,
)
_BRIEF = Effort(
    (Recipe(0, 1.2), Recipe(1, 1.2, 1), Recipe(1, 1.5), Recipe(2, 1.3)),
    rounds=((4, 3), (2, 6)),
    check=7,
)


@dataclass(frozen=True)
class TuningPlan:
    """Screening finds out how many coordinates to widen, at a size where replicates are cheap."""

    problem: Problem
    particles: int
    steps: int

    def replicate_seconds(self, particles: int) -> float:
        return self.problem.seconds(particles, self.steps)

    @property
    def screening_particles(self) -> int:
        size = min(self.particles, _SCREENING_SIZES[1])
        while size > _SCREENING_SIZES[0] and self.replicate_seconds(size) > _CHEAP_SECONDS:
            size //= 2
        return size

    @property
    def effort(self) -> Effort:
        seconds = self.replicate_seconds(self.particles)
        if self.screening_particles == self.particles and seconds <= _DEAR_SECONDS:
            return _THOROUGH
        return _MIDDLING if seconds <= _DEAR_SECONDS else _BRIEF

    @property
    def probe(self) -> Probe:
        return Probe.beside(self.problem, self.particles, self.steps)

    def making_seconds(self, particles: int) -> float:
        """For one more lattice to try."""
        return self.probe.safety_seconds + search_seconds(particles, self.probe.count)

    @property
    def seconds(self) -> float:
        """For a tuning that finds a gain. One that sees none to be had stops sooner."""
        effort, probe, few = self.effort, self.probe, self.screening_particles
        one = self.replicate_seconds(self.particles)
        seconds = effort.check * one + probe.runs * probe.seconds
        if self.particles < FEWEST_PARTICLES:
            return seconds
        screening = self.making_seconds(few) + SCREENING_REPLICATES * self.replicate_seconds(few)
        seconds += min(_USUALLY_SCREENED, probe.count + 1) * screening
        seconds += len(effort.variants) * self.making_seconds(self.particles)
        done = 0
        for lattices, replicates in effort.rounds:
            seconds += (lattices if done else len(effort.variants)) * (replicates - done) * one
            done = replicates
        return seconds + effort.check * one + lifting_seconds(self.particles, probe.count)
