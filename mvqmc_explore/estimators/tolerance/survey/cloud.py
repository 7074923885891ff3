"""One small particle system, kept whole, at which the formulas can be examined."""

import functools
import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....formula.equation import Equation
from ....formula.evaluate import evaluate
from ....formula.separate import split_means
from ....formula.tree import PRIME, Node, names
from ....points.lattice import Lattice
from ....solver.grid import TimeGrid
from ....solver.schemes import EULER, TAMED, TimeScheme, scheme_named, valid_schemes
from ....solver.stability import FEWEST_TELLING_STEPS, stable_steps
from ....support.arrays import Floats
from ...experiment import Experiment
from ...problem import Problem
from ..time_dependence import FINEST_FACTOR, time_dependence

PARTICLES = 128
# Beyond so many of Euler's steps, the second-order scheme serves if it needs this share of them.
_MANY_STEPS, _WORTHWHILE_SHARE = 256, 1 / 8

Values = dict[str, float | Floats]


@dataclass(frozen=True, eq=False)
class SurveyCloud:
    """`paths` (steps + 1, particles, components) were driven by `points`, which gave the
    `coefficients`."""

    equation: Equation
    scheme: TimeScheme
    grid: TimeGrid
    points: Floats
    paths: Floats
    coefficients: dict[str, Floats]

    @classmethod
    def of(
        cls, equation: Equation, scheme: TimeScheme, steps: int, grid: TimeGrid | None = None
    ) -> "SurveyCloud":
        grid = grid or time_dependence(equation).grid()
        # The folded lattice gives mirrored pairs, so a symmetric model has a symmetric cloud.
        problem = replace(Problem.of(equation, Lattice()), scheme=scheme, grid=grid)
        experiment = Experiment(problem, PARTICLES, max(steps, grid.fewest_steps))
        paths, points = np.atleast_3d(experiment.paths(0)), experiment.points(0)
        drawn = equation.coordinates.draw(points)
        coefficients = {name: drawn[name] for name, _ in equation.random}
        return cls(equation, scheme, grid, points, paths, coefficients)

    def until(self, time: float) -> "SurveyCloud":
        """The cloud of a run that ends at this time."""
        if time == self.equation.horizon:
            return self
        # The steps stay about as short, and so as stable.
        share = max(time / self.equation.horizon, FEWEST_TELLING_STEPS / self.steps)
        steps = self.steps >> int(-math.log2(share))
        return SurveyCloud.of(replace(self.equation, horizon=time), self.scheme, steps)

    @functools.cached_property
    def times(self) -> Floats:
        return self.grid.nodes(self.steps) * (self.equation.horizon / self.steps)

    @property
    def steps(self) -> int:
        return len(self.paths) - 1

    def shared(self, node: int) -> Values:
        """The time and the constants at a time node."""
        return {**dict(self.equation.constants), "t": float(self.times[node])}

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


def stable_start(equation: Equation) -> tuple[TimeScheme, int]:
    """A scheme, Euler's if that will do, and its fewest stable steps; or else the most steps."""
    grid, limit = time_dependence(equation).grid(), equation.coordinates.most_steps
    fewest, most = max(FEWEST_TELLING_STEPS, grid.fewest_steps), limit // FINEST_FACTOR
    steps = stable_steps(equation, EULER, fewest, most, grid)
    if steps and steps <= _MANY_STEPS:
        return EULER, steps
    is_valid = "second-order" in valid_schemes(equation)
    others = [scheme_named("second-order", equation)] if is_valid else []
    for other in others if steps else [*others, TAMED]:
        within = int(_WORTHWHILE_SHARE * steps) if steps else most
        if fewer := stable_steps(equation, other, fewest, within, grid):
            return other, fewer
    return EULER, steps or stable_steps(equation, EULER, 2 * most, 2 * most, grid) or limit


def largest(values: Floats) -> float:
    """The largest finite magnitude, or 0."""
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))
