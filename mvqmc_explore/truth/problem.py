"""What every scheme is asked, and what it answers."""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from ..formula.equation import Equation
from ..formula.separate import split_equation
from ..formula.tree import Node, names
from .structure import cut_at_zeros, in_one_variable, switches

REFINEMENT = 1.5
# Laws are integrated over the normal score z, with u = Φ(z), in which their tails are smooth.
# Beyond this score u rounds to 1.
LAST_SCORE = 8.1


@dataclass(frozen=True)
class LawProblem:
    """An equation with its means separated, and the increasing times at which its law is wanted."""

    drift: Node
    diffusion: Node
    observable: Node
    initial: Node
    random: dict[str, Node]
    constants: dict[str, float]
    times: tuple[float, ...]

    @classmethod
    def of(cls, equation: Equation, times: tuple[float, ...], observable: Node) -> "LawProblem":
        split = split_equation(replace(equation, observable=observable))
        formulas = (split.drift, split.diffusion, split.observable)
        used = set().union(*map(names, formulas))
        random = {name: law for name, law in equation.random if name in used}
        drift, diffusion, observable = formulas
        constants = dict(equation.constants)
        return cls(drift, diffusion, observable, equation.initial, random, constants, times)

    @cached_property
    def stops(self) -> np.ndarray:
        """The times that no step may cross: those asked for, and jumps of the coefficients."""
        found = switches(self.drift) + switches(self.diffusion)
        mesh = np.linspace(0, self.times[-1], 1025)
        jumps = np.setdiff1d(cut_at_zeros(in_one_variable(found, "t", self.constants), mesh), mesh)
        return np.union1d(jumps, self.times)


@dataclass(frozen=True)
class Resolution:
    """One rung of the ladder of ever finer discretisations."""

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
    where a formula is undefined.
    """

    positions: np.ndarray
    masses: np.ndarray
    outer: np.ndarray
    size: str
    random: dict[str, np.ndarray] = field(default_factory=dict)
    lost: float = 0.0

    @property
    def on_fixed_grid(self) -> bool:
        return self.positions.ndim == 1


def outer_columns(count: int, left: bool = True, right: bool = True) -> np.ndarray:
    place = (np.arange(count) + 0.5) / count
    return (left & (place < 0.03)) | (right & (place > 0.97))


def describe_size(count: int, what: str, rows: int) -> str:
    return f"{count} {what}" + (f" × {rows} quadrature nodes" if rows > 1 else "")
