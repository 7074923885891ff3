"""The small runs from which a smoothing is chosen. They depend on neither points nor seed."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...formula.evaluate import evaluate
from ...formula.separate import interaction
from ...formula.tree import Node
from ...points.lattice import Lattice
from ...support.arrays import Floats
from ..experiment import Experiment
from ..instability import safe_steps
from ..problem import Origin, Problem
from ..tolerance.survey.cloud import stable_start
from ..tolerance.time_dependence import FINEST_FACTOR, time_dependence

_FEWEST_STEPS = 16
_POINTS = Lattice()


@dataclass(frozen=True)
class Pilot:
    """A problem with the built-in lattice, and a scheme and `steps` that are stable far out."""

    problem: Problem
    steps: int

    @classmethod
    def of(cls, problem: Problem) -> "Pilot":
        equation = problem.equation
        scheme, steps = stable_start(equation)
        grid = time_dependence(equation).grid(problem.outputs.times)
        steps = max(steps, _FEWEST_STEPS, grid.fewest_steps)
        most = equation.coordinates.most_steps // FINEST_FACTOR
        own = replace(
            problem, sampler=_POINTS, seed=0, scheme=scheme, origin=Origin(), grid=grid,
            exact_sum=False,
        )  # fmt: skip
        return cls(own, safe_steps(equation, scheme, steps, most, grid) or steps)

    def changed(self, **fields: object) -> "Pilot":
        return replace(self, problem=replace(self.problem, **fields))  # type: ignore[arg-type]

    @functools.cached_property
    def many_particles(self) -> int:
        """Enough to show a law's shape."""
        return 1024 if interaction(self.problem.equation) == "pairwise" else 4096

    def experiment(self, particles: int) -> Experiment:
        return Experiment(self.problem, particles, self.steps)

    def values(self, formulas: Sequence[Node], replicate: int = 0) -> Floats:
        """Those of `many_particles` at the outputs' times: (formulas, times, particles)."""
        equation, grid, times = self.problem.equation, self.problem.grid, self.problem.outputs.times
        experiment = self.experiment(self.many_particles)
        paths = np.atleast_3d(experiment.paths(replicate, self.steps // grid.fewest_steps))
        drawn = equation.coordinates.draw(experiment.points(replicate))
        places = grid.places(np.divide(times, equation.horizon or 1.0), grid.fewest_steps)
        values = np.empty((len(formulas), len(times), self.many_particles))
        for number, (t, place) in enumerate(zip(times, places, strict=True)):
            cloud = drawn | dict(zip(equation.component_names, paths[place].T, strict=True))
            known = {**dict(equation.constants), "t": t, **cloud}
            values[:, number] = [evaluate(formula, known, cloud) for formula in formulas]
        return values
