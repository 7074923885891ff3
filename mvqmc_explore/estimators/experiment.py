"""Replicates as pure functions of their number."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from ..formula.equation import Equation
from ..points.columns import PointSource, all_columns, stream_key
from ..points.sampler import Sampler
from ..points.spreads import normalised, widen_columns
from ..solver.brownian import check_steps, given_source
from ..solver.run import System, batch_size, empty_history, run_systems
from ..support import limits
from ..support.arrays import Floats
from .cost import pairwise_work
from .problem import Problem


@dataclass(frozen=True, eq=False)
class Experiment:
    """Particle systems that share each replicate's points and Brownian paths.

    Experiments with different `stream`s are independent. Stream 0 has the points of
    `sampler.points`. With `exact_halves`, a halved system is refused unless each half has the law
    of the smaller point set.
    """

    problem: Problem
    particles: int
    steps: int
    systems: tuple[System, ...] = (System(),)
    stream: int = 0
    exact_halves: bool = True

    def __post_init__(self) -> None:
        checked = {
            "particles": limits.whole_number("particles", self.particles, 1, limits.MAX_PARTICLES),
            "steps": check_steps(self.steps, self.sampler.construction, self.equation.coordinates),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        self.cautions  # noqa: B018  (Refuses sizes that the sampler cannot serve.)
        for system in self.systems:
            limits.require_power_of_two("stride", system.stride, "to share a path")
            if self.steps % (least := system.stride * self.problem.grid.fewest_steps):
                raise ValueError(f"steps must be a multiple of {least}, not {self.steps}.")
        if self._is_halved and self.exact_halves:
            self.sampler.check_halves()
        if self._is_halved and self.particles % 2:
            raise ValueError(f"particles must be even to be halved, not {self.particles}.")
        if self.sampler.construction == "pca":
            advice = "use the bridge, which stores no paths"
            limits.require_memory(
                "PCA paths",
                4 * self.steps * self.equation.coordinates.per_step,
                self.particles,
                advice,
            )

    @property
    def equation(self) -> Equation:
        return self.problem.equation

    @property
    def sampler(self) -> Sampler:
        return self.problem.sampler

    @functools.cached_property
    def cautions(self) -> list[str]:
        return self.sampler.check(self.particles, self.equation.coordinates.used(self.steps))

    @property
    def dimension(self) -> int:
        return self.equation.coordinates.dimension(self.steps)

    @property
    def batch(self) -> int:
        """This many replicates cost no more than one."""
        return batch_size(self.particles)

    @property
    def width(self) -> int:
        """The numbers that one replicate gives."""
        return len(self.systems) * self.problem.size

    @functools.cached_property
    def seconds(self) -> float:
        """The cost model's time for one replicate."""
        return self.problem.seconds(self.particles, self.steps, self.systems)

    @property
    def pairwise_work(self) -> float:
        """The paper's cost of one replicate, in kernel evaluations."""
        return pairwise_work(self.particles, self.steps, self.systems, self.problem.scheme)

    def run(self, first: int, count: int) -> Floats:
        """The outputs of `count` replicates from `first` on: (count, systems, *problem.shape)."""
        problem = self.problem
        means = {each.constants: self._outputs(each, first, count) for each in problem.equations}
        sums = [sum(factor * means[at] for factor, at in terms) for terms in problem.differences]
        return np.stack(sums, axis=2) if sums else means[self.equation.constants]

    def _outputs(self, equation: Equation, first: int, count: int) -> Floats:
        if self.sampler.construction != "pca":
            return self._run(equation, first, count, self.systems, self.batch)
        means = np.empty((count, len(self.systems), *self.problem.outputs.shape))
        for done in range(0, count, self.batch):
            size = min(self.batch, count - done)
            part = self._run(equation, first + done, size, self.systems, self.batch)
            means[done : done + size] = part
        return means

    def points(self, replicate: int, widened: bool = True) -> Floats:
        """The points (particles, dimension) of one replicate; any halves are even and odd.

        Unless `widened`, they are the uniform points from before any spreads are applied.
        """
        if not widened:
            return all_columns(*self._source, self._key, replicate, 1, self.particles, 1).T
        return np.ascontiguousarray(self._columns(replicate, 1, 1)[0].T)

    def weights(self, replicate: int) -> Floats:
        """The weights of `points(replicate)`, which sum to one."""
        if not self.is_weighted:
            return np.full(self.particles, 1 / self.particles)
        return normalised(self._columns(replicate, 1, 1)[1])

    @property
    def is_weighted(self) -> bool:
        return len(self._source.spreads) > 0

    def paths(self, replicate: int, every: int = 1, stride: int = 1) -> Floats:
        """The positions in one replicate at every `every`-th node: (steps/every + 1, particles).

        A system's have a last axis for its components. Each time step spans `stride` steps of the
        Brownian path.
        """
        if self.steps % limits.whole_number("every", every, 1):
            raise ValueError(f"every must divide the {self.steps} steps, and {every} does not.")
        nodes, advice = self.steps // every + 1, "keep fewer time nodes"
        history = empty_history(self.equation, nodes, self.particles, advice)
        self._run(self.equation, replicate, 1, (System(stride=stride),), 1, history)
        return history

    def _columns(self, first: int, count: int, batch: int) -> tuple[Floats, Floats]:
        """The points of a batch, and the logarithms of their weights."""
        columns = all_columns(*self._source, self._key, first, count, self.particles, batch)
        return columns, widen_columns(columns, self._source.spreads)

    def _run(
        self,
        equation: Equation,
        first: int,
        count: int,
        systems: tuple[System, ...],
        batch: int,
        history: Floats | None = None,
    ) -> Floats:
        source, log_weights = self._source, None
        if self.sampler.construction == "pca":
            columns, logarithms = self._columns(first, count, batch)
            coordinates = self.equation.coordinates
            source = given_source(columns, coordinates.first_noise, "pca", coordinates.per_step)
            log_weights = logarithms if self.is_weighted else None
        return run_systems(
            equation,
            source,
            self.particles,
            self.steps,
            self.sampler.construction == "bridge",
            scheme=self.problem.scheme,
            systems=systems,
            key=self._key,
            first=first,
            count=count,
            batch=batch,
            history=history,
            grid=self.problem.grid_of(equation),
            outputs=self.problem.outputs if history is None else None,
            log_weights=log_weights,
            exact_sum=self.problem.exact_sum,
            smoothing=self.problem.smoothing,
        )

    @property
    def _is_halved(self) -> bool:
        return any(system.halved for system in self.systems)

    @functools.cached_property
    def _source(self) -> PointSource:
        make = self.sampler.split_source if self._is_halved else self.sampler.source
        return make(self.particles, self.dimension)

    @functools.cached_property
    def _key(self) -> np.uint64:
        return stream_key(self.problem.seed, self.stream)


def cautions_of(experiments: Iterable[Experiment]) -> tuple[str, ...]:
    """The sampler's cautions about the largest experiment that has any."""
    return next((tuple(e.cautions) for e in reversed(list(experiments)) if e.cautions), ())
