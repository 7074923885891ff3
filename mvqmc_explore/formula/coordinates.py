"""Which coordinate of a point drives what."""

from dataclasses import dataclass

from ..support.arrays import Floats
from ..support.limits import MAX_DIMENSION, MAX_STEPS
from .evaluate import evaluate
from .tokens import GREEK
from .tree import Node, names

_LETTERS = {name: letter for letter, name in GREEK.items()}


@dataclass(frozen=True)
class Coordinates:
    """A point holds one coordinate for each of `laws`, and then the noise: for each node of the
    path in turn, one for each of `motions`.

    `laws` are the quantile functions, in u, of what a particle draws once: the initial values of
    its `components`, and then each random coefficient. The coefficients are drawn first, and a law
    may use what was drawn before it.
    """

    laws: tuple[tuple[str, Node], ...]
    constants: tuple[tuple[str, float], ...]
    has_noise: bool
    components: int
    motions: tuple[str, ...]

    @property
    def first_noise(self) -> int:
        return len(self.laws)

    @property
    def per_step(self) -> int:
        """Even without noise a step has a coordinate, so that points say how many there are."""
        return max(len(self.motions), 1)

    @property
    def most_steps(self) -> int:
        """The largest power of two of steps for which every sampler has the coordinates."""
        return min(MAX_STEPS, 1 << (self.steps(MAX_DIMENSION).bit_length() - 1))

    def used(self, steps: int) -> int:
        """How many leading coordinates a run reads: without noise, none for its steps."""
        return self.dimension(steps) if self.has_noise else self.first_noise

    def dimension(self, steps: int) -> int:
        return self.first_noise + self.per_step * steps

    def steps(self, dimension: int) -> int:
        return (dimension - self.first_noise) // self.per_step

    def draw(self, points: Floats) -> dict[str, Floats]:
        """The initial value and the coefficients of each particle, by name."""
        columns = {name: points[:, column] for column, (name, _) in enumerate(self.laws)}
        drawn: dict[str, Floats] = {}
        for laws in self.rounds():
            known: dict[str, float | Floats] = {**dict(self.constants), **drawn}
            drawn |= {n: evaluate(law, known | {"u": columns[n]}) for n, law in laws.items()}
        return {name: drawn[name] for name in columns}

    def needs(self, name: str) -> set[str]:
        """The variables that the law of this one uses. In a law, u is never a component."""
        laws = dict(self.laws)
        return (names(laws[name]) - {"u"}) & laws.keys()

    def rounds(self) -> list[dict[str, Node]]:
        """The laws in groups, each of which uses only the groups before it."""
        left, rounds = dict(self.laws), []
        while left:
            rounds.append({n: law for n, law in left.items() if self.needs(n).isdisjoint(left)})
            left = {name: law for name, law in left.items() if name not in rounds[-1]}
        return rounds

    def noise(self, points: Floats, motion: int = 0) -> Floats:
        """The columns that drive one Brownian motion."""
        return points[:, self.first_noise + motion :: self.per_step]

    def leading_pair(self) -> list[int]:
        """The two coordinates that matter most: initial value and noise, or else a coefficient."""
        used = [column for column, (_, law) in enumerate(self.laws) if "u" in names(law)]
        return (used[:1] + [self.first_noise] * self.has_noise + used[1:])[:2] or [0]

    def role(self, coordinate: int, construction: str) -> str:
        """What a coordinate, counted from 0, drives."""
        if coordinate < self.first_noise:
            name = self.laws[coordinate][0]
            if coordinate >= self.components:
                return f"coefficient {_LETTERS.get(name, name)}"
            return f"initial {_LETTERS.get(name, name) if self.components > 1 else 'value'}"
        number, which = divmod(coordinate - self.first_noise, self.per_step)
        motion = self.motions[which] if self.per_step > 1 else "W"
        of = f" of {motion}" * (self.per_step > 1)
        if construction == "pca":
            return f"principal component {number + 1}{of}"
        if construction == "increments":
            return f"noise in step {number + 1}{of}"
        if number == 0:
            return f"{motion}(T)"
        # The bridge fills in the odd multiples of T/2, then those of T/4, and so on.
        parts = 1 << number.bit_length()
        numerator = 2 * number - parts + 1
        return f"{motion}({numerator if numerator > 1 else ''}T/{parts})"
