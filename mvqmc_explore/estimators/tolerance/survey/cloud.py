"""One small particle system, kept whole, at which the formulas can be examined."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from ....formula.equation import Equation
from ....formula.evaluate import evaluate
from ....formula.separate import split_means
from ....formula.tree import Node
from ....points.lattice import Lattice
from ....solver.simulate import simulate
from ....support.arrays import Floats

PARTICLES = 128

Values = dict[str, float | Floats]


@dataclass(frozen=True, eq=False)
class PilotCloud:
    """`paths` (steps + 1, particles) were driven by `points`, which gave the `coefficients`."""

    equation: Equation
    points: Floats
    paths: Floats
    coefficients: dict[str, Floats]

    @classmethod
    def of(cls, equation: Equation, steps: int) -> "PilotCloud":
        # The folded lattice gives mirrored pairs, so a symmetric model has a symmetric cloud.
        points = Lattice().points(PARTICLES, equation.coordinates.dimension(steps))
        coefficients = equation.coordinates.draw(points)
        del coefficients["x"]
        return cls(equation, points, simulate(equation, points), coefficients)

    @property
    def steps(self) -> int:
        return len(self.paths) - 1

    def shared(self, node: int) -> Values:
        """The time and the constants at a time node."""
        return {**dict(self.equation.constants), "t": self.equation.horizon * node / self.steps}

    def values(self, node: int) -> Values:
        """All that a formula can name, for each particle at a time node."""
        return {**self.shared(node), **self.coefficients, "x": self.paths[node]}

    def felt(self, formula: Node, node: int, particles: Values) -> Floats:
        """The formula for other `particles`, which feel the cloud but are no part of it."""
        split = split_means(formula, dict(self.equation.constants))
        return evaluate(split, self.shared(node) | particles, self.paths[node])

    def along_x(self, formula: Node, node: int) -> Callable[[Floats], Floats]:
        """The formula as a function of position, for a particle with typical coefficients."""
        typical: Values = {name: float(row[0]) for name, row in self.coefficients.items()}
        return lambda x: self.felt(formula, node, typical | {"x": x})


def largest(values: Floats) -> float:
    """The largest finite magnitude, or 0."""
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))
