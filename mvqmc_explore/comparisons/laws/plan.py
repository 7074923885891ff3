"""The sizes of the runs that compare laws, and what they cost."""

from dataclasses import dataclass, replace

import numpy as np

from ...estimators.cost import replicate_seconds
from ...estimators.experiment import Experiment
from ...estimators.laws.law import law
from ...estimators.laws.result import LawResult
from ...estimators.problem import Problem
from ...formula.equation import Equation
from ...points.sampler import Sampler
from ...solver.schemes import scheme_named
from ...support.work import Work, in_slices
from ..paths.picture import kept_nodes

INTERVALS = 16
# A scatter is known to a tenth from the most replicates, and to a quarter from the fewest.
MOST_REPLICATES, FEWEST_REPLICATES = 64, 8
# The scatter hardly depends on the steps. Sizes that adapt take so many, and about so long.
_ENOUGH_STEPS, _SECONDS = 32, 0.25
_BOUNDED_SECONDS = (0.5, 3.0)
# For each point set. A result stays in the server's cache.
_MOST_POSITIONS = 2**19
# A smoothed replicate runs about so many copies of each particle.
_COPIES = 32


@dataclass(frozen=True)
class LawPlan:
    """The component whose law is wanted, and the sizes of its runs."""

    equation: Equation
    component: str
    particles: int
    steps: int
    replicates: int
    seed: int
    scheme: str

    @property
    def nodes(self) -> np.ndarray:
        """The start is left out, since a law that begins at one point has no density there."""
        return kept_nodes(self.steps, INTERVALS)[1:]

    @property
    def times(self) -> list[float]:
        return [float(self.equation.horizon * (node / self.steps)) for node in self.nodes]

    @property
    def seconds(self) -> float:
        """For one point set, counted and smoothed."""
        scheme = scheme_named(self.scheme, self.equation)
        one = replicate_seconds(self.equation, self.particles, self.steps, scheme=scheme)
        return self.replicates * (2 + _COPIES) * one

    @property
    def bounded_seconds(self) -> float:
        """The work for a run to a tolerance. A costly model spends much of it on its pilots."""
        usual = replace(self, particles=256, steps=256, replicates=8, scheme="euler")
        return round(float(np.clip(usual.seconds, *_BOUNDED_SECONDS)), 1)

    def for_picture(self) -> "LawPlan":
        """One replicate is shown, and a second gives it a bound."""
        return replace(self, replicates=2)

    def for_scatter(self, row: int, adapt: bool) -> list["LawPlan"]:
        """Runs that end at one of the times: the first of these whose steps are stable serves.

        There are none if too few replicates are asked for, or fit in memory.
        """
        replicates = min(self.replicates, MOST_REPLICATES, _MOST_POSITIONS // self.particles)
        equation, node = replace(self.equation, horizon=self.times[row]), int(self.nodes[row])
        # The bridge needs a power of two. These steps are no longer than the picture's.
        most, plans = min(1 << (node - 1).bit_length(), self.steps), []
        for steps in sorted({min(most, _ENOUGH_STEPS) if adapt else most, most}):
            plan = replace(self, equation=equation, steps=steps, replicates=replicates)
            while adapt and plan.seconds > _SECONDS and plan.replicates >= 2 * FEWEST_REPLICATES:
                plan = replace(plan, replicates=plan.replicates // 2)
            plans.append(plan)
        return plans if replicates >= FEWEST_REPLICATES else []

    def experiment(self, sampler: Sampler) -> Experiment:
        problem = Problem.of(self.equation, sampler, self.seed, self.scheme)
        return Experiment(problem, self.particles, self.steps)

    def smoothed_work(self, sampler: Sampler, times: list[float] | None) -> Work[LawResult]:
        return in_slices(law)(
            self.equation, times, self.component, sampler, particles=self.particles,
            steps=self.steps, replicates=self.replicates, scheme=self.scheme, seed=self.seed,
        )  # fmt: skip
