"""Which searches take part in a run to a tolerance, and when another is worth its pilot.

A run starts with Euler's scheme and the given points, which settle a loose tolerance at once. If
the work ahead is long, the second-order scheme joins in, and then a lattice tuned to the model.
Where Euler's steps are unstable or blow up, the second-order and the tamed scheme are tried.
"""

import functools
import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from ...solver.schemes import EULER, TAMED, scheme_named, valid_schemes
from ...solver.stability import follows_the_particles
from ...support.work import finish
from ..problem import Problem
from ..tuning.tune import tuning_seconds, tuning_work
from .bound import Sizes
from .fine_steps import FineStepChecks
from .method import METHOD_NAMED
from .planner import FEWEST_REPLICATES, Plan
from .search import Conditions, Search
from .survey.findings import Survey, survey

# Less work than this is not worth the compilation of another scheme.
_BRIEF_SECONDS = 0.01
# Tuning and the tuned pilot may take this share of the work that they are meant to shorten.
_TUNING_SHARE = 1 / 3
# A tuned lattice is expected to need this many times fewer particles. It gains little below the
# second number, and is made anew if the plans outgrow it by the third.
_HOPED_SAVING, _FEWEST_TUNED, _OUTGROWN = 8, 1024, 8
# The share of the tolerance that the biases usually leave.
_NOISE_SHARE = 0.6


def survey_of(problem: Problem) -> Survey:
    """Of the problem's outputs themselves, whatever differences are taken of them."""
    return survey(problem.equation, problem.outputs)


class Candidates:
    """`surveyed` gives the survey of a problem's entries."""

    def __init__(
        self,
        problem: Problem,
        methods: list[str],
        conditions: Conditions,
        *,
        extrapolate: bool,
        may_change_scheme: bool,
        may_tune: bool,
        surveyed: Callable[[Problem], Survey] = survey_of,
    ) -> None:
        self.problem, self._methods, self.conditions = problem, methods, conditions
        self._extrapolate, self._surveyed = extrapolate, surveyed
        self._may_change_scheme, self._may_tune = may_change_scheme, may_tune
        self._tuned_particles, self._tried = 0, set[str]()
        self._checks, self._tuning_seconds = FineStepChecks(), 0.0

    @property
    def seconds(self) -> float:
        """The work that belongs to no one search."""
        return self._tuning_seconds + self._checks.seconds

    def starters(self) -> list[Search]:
        if not self._may_change_scheme:
            return self._searches(self.problem, self._methods, is_first=True)
        self._tried.add((scheme := self._survey.cloud.scheme).name)
        return self._searches(replace(self.problem, scheme=scheme), self._methods, is_first=True)

    def challengers(self, leader: Search, plan: Plan, tol: float) -> list[Search]:
        """Searches that may beat `plan`, the cheapest so far. None is offered twice."""
        if plan.seconds > _BRIEF_SECONDS and (searches := self.more_accurate()):
            return searches
        return self._tuned(leader, plan, tol) if self._may_tune else []

    def more_accurate(self) -> list[Search]:
        # On a rough model its order could not be trusted, and its steps would only cost more.
        return self._with("second-order") if self._survey.highest_order == math.inf else []

    def more_stable(self) -> list[Search]:
        """For when the schemes so far are unstable or have blown up."""
        return self._with(EULER.name) or self._with(TAMED.name) or self._with("second-order")

    @functools.cached_property
    def _survey(self) -> Survey:
        return self._surveyed(self.problem)

    def _with(self, name: str) -> list[Search]:
        """The stable searches with this scheme, if it may be used and has not been yet."""
        equation = self.problem.equation
        if (
            not self._may_change_scheme
            or name in self._tried
            or name not in valid_schemes(equation)
        ):
            return []
        self._tried.add(name)
        searches = self._searches(
            replace(self.problem, scheme=scheme_named(name, equation)), self._methods
        )
        return [search for search in searches if search.is_stable]

    def _tuned(self, leader: Search, plan: Plan, tol: float) -> list[Search]:
        assert leader.bound is not None
        problem, now = replace(leader.problem, sampler=self.problem.sampler), leader.bound.sizes
        next_steps = min(plan.sizes.steps, now.steps << leader.trusted_doublings)
        probed = leader.bound.known.steps if leader.bound.known else now.steps
        sizes = now._replace(steps=max(probed, next_steps))
        steps = leader.method.path_steps(sizes.steps)
        # Which coordinates matter hardly depends on the scheme, so the cheapest serves.
        is_stable = follows_the_particles(problem.equation, EULER, steps, problem.grid)
        # The lattice is made for the entry that scatters most.
        noisiest = int(np.argmax(leader.bound.levels[0].variance)) % problem.outputs.size
        stand_in = replace(
            problem,
            scheme=EULER if is_stable else problem.scheme,
            outputs=problem.outputs.entry(noisiest),
            differences=(),
        )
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
        where = self.conditions.workers, self.conditions.executor
        tuning = finish(tuning_work(stand_in, particles, steps, *where))
        self._tuning_seconds += tuning.cost_seconds
        self._tuned_particles = particles
        if tuning.gain == 1:
            return []
        pilot = Sizes(
            min(particles, leader.size_limits.particles >> sizes.top), sizes.steps, sizes.top
        )
        tuned = replace(problem, sampler=tuning.lattice)
        return [Search(tuned, leader.method, leader.found, self._checks, self.conditions, pilot)]

    def _searches(self, problem: Problem, names: list[str], is_first: bool = False) -> list[Search]:
        """One for each method whose pilot the sampler can serve."""
        found, searches, refusals = self._survey, [], []
        for name in names:
            method = METHOD_NAMED[name](problem.scheme, self._extrapolate)
            try:
                searches.append(Search(problem, method, found, self._checks, self.conditions))
            except ValueError as refusal:
                refusals.append(refusal)
        if not searches and is_first:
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
