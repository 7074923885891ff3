"""Replicates as pure functions of their number."""

import functools
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from ..formula.equation import Equation
from ..points.columns import UNIFORMS, PointSource, all_columns, stream_key
from ..points.own import Points
from ..points.sampler import Sampler
from ..points.spreads import normalised, widen_columns
from ..solver.brownian import check_steps, given_source
from ..solver.run import System, batch_size, empty_history, run_systems
from ..support import limits
from ..support.arrays import Floats
from .cost import pairwise_work
from .problem import Problem

# A user's points are made so many numbers at a time, so that small sets share a call of the solver.
_NUMBERS_AT_ONCE = 2**19


class _Drawn(NamedTuple):
    """The points of some replicates, which the source numbers from `first` on."""

    source: PointSource
    first: int
    replicates: int
    batch: int
    log_weights: Floats | None = None


@dataclass(frozen=True, eq=False)
class Experiment:
    """Particle systems that share each replicate's points and Brownian paths.

    Experiments with different `stream`s are independent. Stream 0 has the points of
    `sampler.points`. With `exact_halves`, a halved system is refused unless each half has the law
    of the smaller point set. Where the problem has `joined` sets, `particles` becomes the nearest
    number that they can make up.
    """

    problem: Problem
    particles: int
    steps: int
    systems: tuple[System, ...] = (System(),)
    stream: int = 0
    exact_halves: bool = True
    _sets: int = field(default=1, init=False)

    def __post_init__(self) -> None:
        checked = {
            "particles": limits.whole_number("particles", self.particles, 1, limits.MAX_PARTICLES),
            "steps": check_steps(self.steps, self.sampler.construction, self.equation.coordinates),
        }
        for name, value in checked.items():
            object.__setattr__(self, name, value)
        if self._is_joined:
            size = self.sampler.size_near(max(self.particles // 2, 1), self._used)
            object.__setattr__(self, "_sets", 2 * max(self.particles // (2 * size), 1))
            object.__setattr__(self, "particles", self._sets * size)
            limits.require_memory("Your points", self.particles, self._used, "use fewer steps")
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
        return self.sampler.check(self.particles // self._sets, self._used)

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
        if isinstance(self.sampler, Points) or self.sampler.construction == "pca":
            batches = _NUMBERS_AT_ONCE // (self.batch * self.particles * max(self._used, 1))
            size = self.batch * (1 if self.sampler.construction == "pca" else max(batches, 1))
            starts, end = range(first, first + count, size), first + count
            # Fresh memory for each table would cost more than filling it.
            room = np.empty(min(size, count + self.batch) * self.particles * max(self._used, 1))
            return np.concatenate([self._outputs(at, min(size, end - at), room) for at in starts])
        return self._outputs(first, count)

    def _outputs(self, first: int, count: int, room: Floats | None = None) -> Floats:
        problem, drawn = self.problem, self._drawn(first, count, self.batch, room)
        means = {each.constants: self._run(each, drawn, self.systems) for each in problem.equations}
        sums = [sum(factor * means[at] for factor, at in terms) for terms in problem.differences]
        return np.stack(sums, axis=2) if sums else means[self.equation.constants]

    def points(self, replicate: int, widened: bool = True) -> Floats:
        """The points (particles, dimension) of one replicate; any halves are even and odd.

        Unless `widened`, they are the uniform points from before any spreads are applied.
        """
        if not widened and self.is_weighted:
            return all_columns(*self._source, self._key, replicate, 1, self.particles, 1).T
        return np.ascontiguousarray(self._columns(replicate, 1, 1)[0].T)

    def weights(self, replicate: int) -> Floats:
        """The weights of `points(replicate)`, which sum to one."""
        if not self.is_weighted:
            return np.full(self.particles, 1 / self.particles)
        return normalised(self._columns(replicate, 1, 1)[1])

    @property
    def is_weighted(self) -> bool:
        return not isinstance(self.sampler, Points) and len(self._source.spreads) > 0

    def paths(self, replicate: int, every: int = 1, stride: int = 1) -> Floats:
        """The positions in one replicate at every `every`-th node: (steps/every + 1, particles).

        A system's have a last axis for its components. Each time step spans `stride` steps of the
        Brownian path.
        """
        if self.steps % limits.whole_number("every", every, 1):
            raise ValueError(f"every must divide the {self.steps} steps, and {every} does not.")
        nodes, advice = self.steps // every + 1, "keep fewer time nodes"
        history = empty_history(self.equation, nodes, self.particles, advice)
        self._run(self.equation, self._drawn(replicate, 1, 1), (System(stride=stride),), history)
        return history

    def _columns(self, first: int, count: int, batch: int) -> tuple[Floats, Floats]:
        """The points of a batch, and the logarithms of their weights."""
        if isinstance(self.sampler, Points):
            table = self._own_table(self.sampler, first, count, batch)
            unused = ((0, max(self.dimension - len(table), 0)), (0, 0))
            return np.pad(table, unused, constant_values=0.5), np.zeros(table.shape[1])
        columns = all_columns(*self._source, self._key, first, count, self.particles, batch)
        return columns, widen_columns(columns, self._source.spreads)

    def _own_table(
        self, sampler: Points, first: int, count: int, batch: int, room: Floats | None = None
    ) -> Floats:
        sizes = range(first, first + count), self.particles, max(self._used, 1), batch
        return sampler.table(self._key, *sizes, sets=self._sets, split=self._is_halved, room=room)

    def _drawn(self, first: int, count: int, batch: int, room: Floats | None = None) -> _Drawn:
        if self.sampler.construction == "pca":
            columns, logarithms = self._columns(first, count, batch)
            coordinates = self.equation.coordinates
            source = given_source(columns, coordinates.first_noise, "pca", coordinates.per_step)
            return _Drawn(source, first, count, batch, logarithms if self.is_weighted else None)
        if isinstance(self.sampler, Points):
            table = self._own_table(self.sampler, first, count, batch, room)
            return _Drawn(PointSource(UNIFORMS, table.view(np.uint64)), 0, count, batch)
        return _Drawn(self._source, first, count, batch)

    def _run(
        self,
        equation: Equation,
        drawn: _Drawn,
        systems: tuple[System, ...],
        history: Floats | None = None,
    ) -> Floats:
        source, first, count, batch, log_weights = drawn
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
    def _used(self) -> int:
        return self.equation.coordinates.used(self.steps)

    @property
    def _is_joined(self) -> bool:
        return self.problem.joined and isinstance(self.sampler, Points)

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
