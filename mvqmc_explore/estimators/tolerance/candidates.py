"""Which searches take part in a run to a tolerance, and when another is worth its pilot.

A run starts with Euler's scheme and the given points, which settle a loose tolerance at once. If
the work ahead is long, the second-order scheme joins in, and then a lattice tuned to the model.
"""

import math
from dataclasses import replace

import numpy as np

from ...solver.schemes import EULER, scheme_named, valid_schemes
from ...solver.stability import follows_the_particles
from ...support.work import finish
from ..problem import Problem
from ..tuning.tune import tuning_seconds, tuning_work
from .bound import Sizes
from .method import METHOD_NAMED
from .planner import FEWEST_REPLICATES, Plan
from .search import Conditions, Search
from .survey.findings import survey

# Less work than this is not worth the compilation of another scheme.
_BRIEF_SECONDS = 0.01
# Tuning and the tuned pilot may take this share of the work that they are meant to shorten.
_TUNING_SHARE = 1 / 3
# A tuned lattice is expected to need this many times fewer particles. It gains little below the
# second number, and is made anew if the plans outgrow it by the third.
_HOPED_SAVING, _FEWEST_TUNED, _OUTGROWN = 8, 1024, 8
# The share of the tolerance that the biases usually leave.
_NOISE_SHARE = 0.6


class Candidates:
    """`seconds` counts the work of tuning."""

    def __init__(
        self,
        problem: Problem,
        methods: list[str],
        conditions: Conditions,
        *,
        extrapolate: bool,
        may_change_scheme: bool,
        may_tune: bool,
    ) -> None:
        self.problem, self._methods, self._conditions = problem, methods, conditions
        self._extrapolate = extrapolate
        self._may_change_scheme, self._may_tune = may_change_scheme, may_tune
        self._tuned_particles = 0
        self.seconds = 0.0

    def starters(self) -> list[Search]:
        return self._searches(self.problem, self._methods)

    def challengers(self, leader: Search, plan: Plan, tol: float) -> list[Search]:
        """Searches that may beat `plan`, the cheapest so far. None is offered twice."""
        if self._may_change_scheme and plan.seconds > _BRIEF_SECONDS:
            self._may_change_scheme = False
            if searches := self._second_order(leader):
                return searches
        return self._tuned(leader, plan, tol) if self._may_tune else []

    def _second_order(self, leader: Search) -> list[Search]:
        # On a rough model its order could not be trusted, and its steps would only cost more.
        if leader.found.highest_order < math.inf:
            return []
        if "second-order" not in valid_schemes(self.problem.equation):
            return []
        scheme = scheme_named("second-order", self.problem.equation)
        searches = self._searches(replace(self.problem, scheme=scheme), self._methods)
        return [search for search in searches if search.is_stable]

    def _tuned(self, leader: Search, plan: Plan, tol: float) -> list[Search]:
        assert leader.bound is not None
        problem, now = replace(leader.problem, sampler=self.problem.sampler), leader.bound.sizes
        next_steps = min(plan.sizes.steps, now.steps << leader.trusted_doublings)
        sizes = now._replace(steps=max(now.steps, next_steps))
        steps = leader.method.path_steps(sizes.steps)
        # Which coordinates matter hardly depends on the scheme, so the cheapest serves.
        is_stable = follows_the_particles(problem.equation, EULER, problem.grid.equal_steps(steps))
        # The lattice is made for the entry that scatters most.
        noisiest = problem.outputs.entry(int(np.argmax(leader.bound.levels[0].variance)))
        stand_in = replace(problem, scheme=EULER if is_stable else problem.scheme, outputs=noisiest)
        per_particle = sum(each.seconds for each in leader.experiments) / now.particles
        per_particle *= sizes.steps / now.steps

        def cost(particles: int) -> float:
            pilot = FEWEST_REPLICATES * per_particle * particles
            return tuning_seconds(stand_in, particles, steps) + pilot

        fewest = max(_FEWEST_TUNED, _OUTGROWN * self._tuned_particles)
        need = _particles_needed(leader, plan, tol) / _HOPED_SAVING
        particles = min(2 ** round(math.log2(max(need, 1))), plan.sizes.particles)
        while particles >= fewest and cost(particles) > _TUNING_SHARE * plan.seconds:
            particles //= 2
        # A small pilot tells too little of the steps and particles for which to tune.
        if particles < fewest or now.particles << now.top < min(particles // 16, _FEWEST_TUNED):
            return []
        where = self._conditions.workers, self._conditions.executor
        tuning = finish(tuning_work(stand_in, particles, steps, *where))
        self.seconds += tuning.cost_seconds
        self._tuned_particles = particles
        if tuning.gain == 1:
            return []
        pilot = Sizes(
            min(particles, leader.size_limits.particles >> sizes.top), sizes.steps, sizes.top
        )
        tuned = replace(problem, sampler=tuning.lattice)
        return [Search(tuned, leader.method, leader.found, self._conditions, pilot)]

    def _searches(self, problem: Problem, names: list[str]) -> list[Search]:
        """One for each method whose pilot the sampler can serve."""
        found, searches, refusals = survey(problem.equation, problem.outputs), [], []
        for name in names:
            method = METHOD_NAMED[name](problem.scheme, self._extrapolate)
            try:
                searches.append(Search(problem, method, found, self._conditions))
            except ValueError as refusal:
                refusals.append(refusal)
        if not searches and problem is self.problem:
            raise refusals[0]
        return searches


def _particles_needed(leader: Search, plan: Plan, tol: float) -> float:
    """With the fewest replicates, if the error falls as 1/P."""
    assert leader.bound is not None
    # Once the particles are at their limit, a plan shows its need by its replicates.
    planned = plan.sizes.particles * math.sqrt(plan.replicates[0] / FEWEST_REPLICATES)
    # A plan also buys particles to reach the tails, which weighted ones do without.
    half_width = 2 * math.sqrt(leader.bound.variances[0] / FEWEST_REPLICATES)
    return min(planned, leader.bound.sizes.particles * half_width / (_NOISE_SHARE * tol))
