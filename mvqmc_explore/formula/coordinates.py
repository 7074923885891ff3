"""Which coordinate of a point drives what."""

from dataclasses import dataclass

from ..support.arrays import Floats
from .evaluate import evaluate
from .tokens import GREEK
from .tree import Node, names

_LETTERS = {name: letter for letter, name in GREEK.items()}


@dataclass(frozen=True)
class Coordinates:
    """A point holds one coordinate for each of `laws`, and then the noise, one for each step.

    `laws` are the quantile functions, in u, of what a particle draws once: its initial value x,
    and then each random coefficient.
    """

    laws: tuple[tuple[str, Node], ...]
    constants: tuple[tuple[str, float], ...]
    has_noise: bool

    @property
    def first_noise(self) -> int:
        return len(self.laws)

    def dimension(self, steps: int) -> int:
        return self.first_noise + steps

    def steps(self, dimension: int) -> int:
        return dimension - self.first_noise

    def draw(self, points: Floats) -> dict[str, Floats]:
        """The initial value and the coefficients of each particle, by name."""
        return {
            name: evaluate(law, {**dict(self.constants), "u": points[:, column]})
            for column, (name, law) in enumerate(self.laws)
        }

    def noise(self, points: Floats) -> Floats:
        return points[:, self.first_noise :]

    def leading_pair(self) -> list[int]:
        """The two coordinates that matter most: initial value and noise, or else a coefficient."""
        used = [column for column, (_, law) in enumerate(self.laws) if "u" in names(law)]
        return (used[:1] + [self.first_noise] * self.has_noise + used[1:])[:2] or [0]

    def role(self, coordinate: int, construction: str) -> str:
        """What a coordinate, counted from 0, drives."""
        if coordinate == 0:
            return "initial value"
        if coordinate < self.first_noise:
            name = self.laws[coordinate][0]
            return f"coefficient {_LETTERS.get(name, name)}"
        number = coordinate - self.first_noise
        if construction == "pca":
            return f"principal component {number + 1}"
        if construction == "increments":
            return f"noise in step {number + 1}"
        if number == 0:
            return "W(T)"
        # The bridge fills in the odd multiples of T/2, then those of T/4, and so on.
        parts = 1 << number.bit_length()
        numerator = 2 * number - parts + 1
        return f"W({numerator if numerator > 1 else ''}T/{parts})"
