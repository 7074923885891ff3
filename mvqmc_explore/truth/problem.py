"""What every solver is asked, and what it answers."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from math import erfc, sqrt

import numpy as np

from ..formula.build import ZERO
from ..formula.equation import Component, Equation
from ..formula.separate import split_means
from ..formula.tree import PRIME, Mean, Node, names, walk
from .numerics.structure import jump_times, switches, values_of
from .scalar import scalar_form

REFINEMENT = 1.5
# Laws are integrated over the normal score z, with u = Φ(z), in which their tails are smooth.
# Beyond this score u rounds to 1.
LAST_SCORE = 8.1


@dataclass(frozen=True)
class LawProblem:
    """An equation with its means separated, and the increasing times at which its law is wanted."""

    # The equation in x alone, with the means as they were typed, for moving particles.
    equation: Equation
    drift: Node
    diffusion: Node
    observables: tuple[Node, ...]
    initial: Node
    random: dict[str, Node]
    constants: dict[str, float]
    times: tuple[float, ...]
    # What the means are taken of, as they were typed: in the equation, and in each observable.
    driving: tuple[Node, ...]
    observed: tuple[tuple[Node, ...], ...]
    # The initial law given the coefficients, if it depends on one that matters later too.
    conditional: Node | None = None

    @classmethod
    def of(
        cls, equation: Equation, times: tuple[float, ...], observables: Sequence[Node] = ()
    ) -> "LawProblem":
        *dynamics, _, initial = scalar_form(replace(equation, observable=ZERO))
        wanted = [scalar_form(replace(equation, observable=each))[2] for each in observables]
        constants = dict(equation.constants)
        drift, diffusion, *split = (split_means(node, constants) for node in (*dynamics, *wanted))
        used = set().union(*map(names, (drift, diffusion, *split)))
        own_start, conditional = equation.components[0].initial, None
        if used & (needed := equation.coordinates.needs(equation.variables[0])):
            used, conditional = used | needed, own_start
        random = {name: law for name, law in equation.random if name in used}
        kernels = _kernels(*dynamics), tuple(map(_kernels, wanted))
        component = Component("x", dynamics[0], (dynamics[1],), initial)
        scalar = replace(
            equation, components=(component,), motions=("W",), random=tuple(random.items()),
            observable=ZERO,
        )  # fmt: skip
        return cls(
            scalar, drift, diffusion, tuple(split), initial, random, constants, times, *kernels,
            conditional,
        )  # fmt: skip

    @cached_property
    def sharp(self) -> set[str]:
        """The variables in which a formula jumps or bends."""
        formulas = (self.drift, self.diffusion, *self.observables, *self.equation.dynamics)
        used = (names(switch) for node in formulas for switch in switches(node, None))
        return {name.removesuffix(PRIME) for each in used for name in each} & {"x", *self.random}

    def starts(self, random: Mapping[str, np.ndarray]) -> list[tuple[Node, dict[str, float]]]:
        """The initial law and its constants: for each row of the coefficients, or one for all."""
        if self.conditional is None:
            return [(self.initial, self.constants)]
        rows = np.hstack(list(random.values())).tolist()
        return [
            (self.conditional, self.constants | dict(zip(random, row, strict=True))) for row in rows
        ]

    def until(self, index: int) -> "LawProblem":
        """The problem that ends at this one of its times."""
        return replace(self, times=self.times[: index + 1])

    @cached_property
    def singular_end(self) -> bool:
        """Whether a coefficient is infinite at the last time only, as for a Brownian bridge."""
        x = np.linspace(-2.9, 3.1, 8)
        values = {**self.constants, **dict.fromkeys(self.random, 0.7), "x": x}

        def size(time: float) -> float:
            found = [values_of(node, values | {"t": time}) for node in (self.drift, self.diffusion)]
            return max(np.abs(np.nan_to_num(each)).max() for each in found)

        far, near, last = (size(self.times[-1] * (1 - gap)) for gap in (1e-6, 1e-12, 0))
        return bool(min(near, last) / 1.5 > far)

    @cached_property
    def stops(self) -> np.ndarray:
        """The times that no step may cross: those asked for, and jumps of the coefficients."""
        jumps = jump_times((self.drift, self.diffusion), self.constants, self.times[-1])
        return np.union1d(jumps, self.times)


def _kernels(*formulas: Node) -> tuple[Node, ...]:
    means = (part for node in formulas for part in walk(node) if isinstance(part, Mean))
    return tuple(dict.fromkeys(mean.kernel for mean in means))


@dataclass(frozen=True)
class Resolution:
    """One of a sequence of ever finer discretisations."""

    level: int
    accuracy: float

    def scaled(self, coarsest: float) -> int:
        return round(coarsest * REFINEMENT**self.level)

    def gauss_nodes(self, laws: int) -> int:
        """The nodes for each of so many laws, whose product would soon be out of reach."""
        return self.scaled(3.3) if laws < 3 else 2 + self.level

    @property
    def last_score(self) -> float:
        """Where laws are cut off. It moves, so that an infinite mean never settles."""
        return min(7.3 + self.level / 10, LAST_SCORE)

    @property
    def cut(self) -> float:
        """The probability of the tail beyond the last score."""
        return erfc(self.last_score / sqrt(2)) / 2

    @property
    def end_gap(self) -> float:
        """The share of the time that is left out before a coefficient becomes infinite."""
        return 1e-5 / 20**self.level

    @property
    def nudge(self) -> float:
        """A rounding error that differs from level to level, to show if it is being amplified."""
        return 2.3e-16 * (-1) ** self.level * (1 + self.level % 3)

    @property
    def step_tolerance(self) -> float:
        """It shrinks from level to level, so that their difference shows the time error too."""
        return self.accuracy * max(100 / 30**self.level, 1e-3)


@dataclass(frozen=True)
class Solution:
    """The law at each time, as masses at positions.

    Both arrays are (times, rows, columns), or broadcast to it. A row belongs to one node of a
    quadrature rule, and along it positions and masses are samples of smooth functions. `random`
    holds the random coefficients, broadcasting to (rows, columns). Masses in the `outer` columns
    stand for the tails that were cut off, and `lost` is the largest mass that was ever there or
    where a formula is undefined. Tails of probability `cut` are missing altogether.
    """

    positions: np.ndarray
    masses: np.ndarray
    outer: np.ndarray
    size: str
    random: dict[str, np.ndarray] = field(default_factory=dict)
    lost: float = 0.0
    cut: float = 1e-15
    # A grid that travels with the law has moved this far at each time.
    shifts: np.ndarray | None = None
    # A Markov chain is not smooth. These of its columns may hold point masses.
    atoms: np.ndarray | None = None
    # The same chain with cells twice as wide, for extrapolation.
    coarser: "Solution | None" = None
    # When the law left an equilibrium, if it did.
    departure: float = 0.0
    # Whether most of the law lies where the grid is too coarse to feel the noise.
    weak_noise: bool = False

    def until(self, index: int) -> "Solution":
        """The solution that ends at this one of its times."""
        kept = slice(index + 1)
        return replace(
            self,
            positions=self.positions if self.on_fixed_grid else self.positions[kept],
            masses=self.masses[kept],
            shifts=None if self.shifts is None else self.shifts[kept],
            coarser=self.coarser and self.coarser.until(index),
        )

    @property
    def on_fixed_grid(self) -> bool:
        return self.positions.ndim == 1

    @property
    def last_positions(self) -> np.ndarray:
        if not self.on_fixed_grid:
            return self.positions[-1]
        return self.positions if self.shifts is None else self.positions + self.shifts[-1]


@dataclass(frozen=True)
class TrueMean:
    """One observable at one time. `magnitude` is the mean of |g|, and `size` the resolution.

    `cause` says why the accuracy was missed, if it was.
    """

    value: float
    error: float
    magnitude: float
    method: str
    size: str
    cause: str = ""

    @property
    def converged(self) -> bool:
        return not self.cause


def outer_columns(count: int, left: bool = True, right: bool = True) -> np.ndarray:
    place = (np.arange(count) + 0.5) / count
    return (left & (place < 0.03)) | (right & (place > 0.97))


def describe_size(count: int, what: str, rows: int) -> str:
    return f"{count} {what}" + (f" × {rows} quadrature nodes" if rows > 1 else "")
