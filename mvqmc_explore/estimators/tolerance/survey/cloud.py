"""One small particle system, kept whole, at which the formulas can be examined."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....formula.equation import Equation
from ....formula.evaluate import evaluate
from ....formula.separate import split_means
from ....formula.tree import PRIME, Node, names
from ....points.lattice import Lattice
from ....solver.simulate import simulate
from ....solver.stability import FEWEST_TELLING_STEPS
from ....support.arrays import Floats

PARTICLES = 128

Values = dict[str, float | Floats]


@dataclass(frozen=True, eq=False)
class SurveyCloud:
    """`paths` (steps + 1, particles, components) were driven by `points`, which gave the
    `coefficients`."""

    equation: Equation
    points: Floats
    paths: Floats
    coefficients: dict[str, Floats]

    @classmethod
    def of(cls, equation: Equation, steps: int) -> "SurveyCloud":
        # The folded lattice gives mirrored pairs, so a symmetric model has a symmetric cloud.
        points = Lattice().points(PARTICLES, equation.coordinates.dimension(steps))
        drawn = equation.coordinates.draw(points)
        coefficients = {name: drawn[name] for name, _ in equation.random}
        return cls(equation, points, np.atleast_3d(simulate(equation, points)), coefficients)

    def until(self, time: float) -> "SurveyCloud":
        """The cloud of a run that ends at this time, with steps that are no longer."""
        if time == self.equation.horizon:
            return self
        steps = self.steps
        while (
            steps > FEWEST_TELLING_STEPS and 2 * time * self.steps <= self.equation.horizon * steps
        ):
            steps //= 2
        return SurveyCloud.of(replace(self.equation, horizon=time), steps)

    @property
    def steps(self) -> int:
        return len(self.paths) - 1

    def shared(self, node: int) -> Values:
        """The time and the constants at a time node."""
        return {**dict(self.equation.constants), "t": self.equation.horizon * node / self.steps}

    def path(self, component: str) -> Floats:
        """One component's paths, (steps + 1, particles)."""
        return self.paths[..., self.equation.component_names.index(component)]

    def particles(self, node: int) -> dict[str, Floats]:
        """Each variable of each particle at a time node."""
        state = zip(self.equation.component_names, self.paths[node].T, strict=True)
        return dict(state) | self.coefficients

    def read_by(self, formula: Node) -> list[str]:
        """The components that a formula names, of either particle; or else the first."""
        used, components = names(formula), self.equation.component_names
        return [name for name in components if {name, name + PRIME} & used] or [components[0]]

    def values(self, node: int) -> Values:
        """All that a formula can name, for each particle at a time node."""
        return {**self.shared(node), **self.particles(node)}

    def felt(self, formula: Node, node: int, particles: Values) -> Floats:
        """The formula for other `particles`, which feel the cloud but are no part of it."""
        split = split_means(formula, dict(self.equation.constants))
        return evaluate(split, self.shared(node) | particles, self.particles(node))

    def along(self, component: str, formula: Node, node: int) -> Callable[[Floats], Floats]:
        """The formula as a function of one component, for a particle that is otherwise typical."""
        typical: Values = {name: float(row[0]) for name, row in self.particles(node).items()}
        return lambda x: self.felt(formula, node, typical | {component: x})


def largest(values: Floats) -> float:
    """The largest finite magnitude, or 0."""
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))
