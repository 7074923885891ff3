"""One small particle system, kept whole, at which the formulas can be examined."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from ....formula.equation import Equation
from ....formula.evaluate import evaluate
from ....formula.separate import split_means
from ....formula.tree import PRIME, Node, names
from ....points.lattice import Lattice
from ....solver.errors import BlowUp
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
    def of(cls, equation: Equation, scheme: TimeScheme | None = None) -> "SurveyCloud":
        """With the fewest stable steps. Raises BlowUp if it blows up even with the shortest."""
        grid, most = time_dependence(equation).grid(), equation.coordinates.most_steps
        scheme, steps = _stable_start(equation, grid, scheme)
        while True:
            # The folded lattice gives mirrored pairs, so a symmetric model has a symmetric cloud.
            problem = replace(Problem.of(equation, Lattice()), scheme=scheme, grid=grid)
            experiment = Experiment(problem, PARTICLES, steps)
            try:
                paths, points = np.atleast_3d(experiment.paths(0)), experiment.points(0)
                break
            except BlowUp:
                # A larger system reaches further out than the one that found the steps stable.
                if steps == most:
                    raise
                steps = min(4 * steps, most)
        drawn = equation.coordinates.draw(points)
        coefficients = {name: drawn[name] for name, _ in equation.random}
        return cls(equation, scheme, grid, points, paths, coefficients)

    def until(self, time: float) -> "SurveyCloud":
        """The cloud of a run that ends at this time."""
        if time == self.equation.horizon:
            return self
        return SurveyCloud.of(replace(self.equation, horizon=time), self.scheme)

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


def _stable_start(
    equation: Equation, grid: TimeGrid, given: TimeScheme | None
) -> tuple[TimeScheme, int]:
    """A scheme, and its fewest stable steps. Unless one is `given`, Euler's comes first."""
    fewest, limit = max(FEWEST_TELLING_STEPS, grid.fewest_steps), equation.coordinates.most_steps
    most = limit // FINEST_FACTOR
    steps = stable_steps(equation, given or EULER, fewest, most, grid)
    if given is None and not (steps and steps <= _MANY_STEPS):
        names = [name for name in ("second-order",) if name in valid_schemes(equation)]
        others = [scheme_named(name, equation) for name in names] + [TAMED] * (steps is None)
        for other in others:
            within = int(_WORTHWHILE_SHARE * steps) if steps else most
            if fewer := stable_steps(equation, other, fewest, within, grid):
                return other, fewer
    return given or EULER, steps or stable_steps(
        equation, given or EULER, 2 * most, 2 * most, grid
    ) or limit


def largest(values: Floats) -> float:
    """The largest finite magnitude, or 0."""
    return float(np.abs(values[np.isfinite(values)]).max(initial=0.0))
