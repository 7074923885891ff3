"""Which searches take part in a run to a tolerance, and when another is worth its pilot.

A run starts with Euler's scheme and the given points, which settle a loose tolerance at once. If
the work ahead is long, the second-order scheme joins in, and then a lattice tuned to the model.
For a jump or a kink, each of them is also tried with a coordinate integrated out.
Where Euler's steps are unstable or blow up, the second-order and the tamed scheme are tried.
"""

import functools
import math
from collections.abc import Callable, Iterable
from dataclasses import replace

import numpy as np

from ...solver.schemes import EULER, TAMED, scheme_named, valid_schemes
from ...solver.smoothing import Smoothing
from ...solver.stability import follows_the_particles
from ...support.work import finish
from ..problem import Problem
from ..smoothing.choose import choose, choosing_seconds
from ..smoothing.directions import switches_of
from ..smoothing.survey import with_smoothing
from ..tuning.tune import tuning_seconds, tuning_work
from .bound import Sizes
from .fine_steps import FineStepChecks
from .method import METHOD_NAMED
from .planner import FEWEST_REPLICATES, Plan
from .search import Conditions, Search
from .survey.findings import Survey, survey
from .survey.tails import COUNTS, Tails

# Less work than this is not worth the compilation of another scheme.
_BRIEF_SECONDS = 0.01
# Likewise for the programs that integrate a coordinate out.
_WORTH_SMOOTHING = 0.03
# Tuning and the tuned pilot may take this share of the work that they are meant to shorten.
_TUNING_SHARE = 1 / 3
# A tuned lattice is expected to need this many times fewer particles. It gains little below the
# second number, and is made anew if the plans outgrow it by the third.
_HOPED_SAVING, _FEWEST_TUNED, _OUTGROWN = 8, 1024, 8
# The share of the tolerance that the biases usually leave.
_NOISE_SHARE = 0.6


def survey_of(problem: Problem) -> Survey:
    """Of the problem's outputs themselves, whatever differences are taken of them."""
    outputs = problem.outputs
    if not outputs.thresholds:
        return survey(problem.equation, outputs)
    # All of a law's entries are probabilities, which have a jump and no tails.
    middle = outputs.entry((outputs.shape[1] // 2 + 1) * len(outputs.times) - 1)
    found = survey(replace(problem.equation, observable=middle.observables[0]), middle)
    return replace(
        found, jump=1.0, tails=lambda _: Tails(np.zeros(COUNTS)), reach=0.0, without_mean=None
    )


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
        self._checks, self._choosing_seconds = FineStepChecks(), 0.0
        # The problem as given, and with a smoothing once one is found.
        self._forms, self._may_smooth = (
            [problem],
            not (problem.smoothing or problem.outputs.thresholds),
        )
        self._surveys: dict[Smoothing | None, Survey] = {}

    @property
    def seconds(self) -> float:
        """The work that belongs to no one search."""
        return self._choosing_seconds + self._checks.seconds

    def starters(self) -> list[Search]:
        if not self._may_change_scheme:
            return self._searches(self.problem, is_first=True)
        self._tried.add((scheme := self._survey.cloud.scheme).name)
        return self._searches(replace(self.problem, scheme=scheme), is_first=True)

    def challengers(self, leader: Search, plan: Plan, tol: float) -> list[Search]:
        """Searches that may beat `plan`, the cheapest so far. None is offered twice."""
        if plan.seconds > _BRIEF_SECONDS and (searches := self.more_accurate(tol, plan.seconds)):
            return searches
        return self._tuned(leader, plan, tol) if self._may_tune else []

    def more_accurate(self, tol: float, seconds: float) -> list[Search]:
        """For when the searches so far would take so many `seconds`."""
        # On a rough model its order could not be trusted, and its steps would only cost more.
        is_smooth = self._survey.highest_order == math.inf
        return self._smoothed(tol, seconds) or (self._with("second-order") if is_smooth else [])

    def more_stable(self) -> list[Search]:
        """For when the schemes so far are unstable or have blown up."""
        return self._with(EULER.name) or self._with(TAMED.name) or self._with("second-order")

    @functools.cached_property
    def _survey(self) -> Survey:
        return self._surveyed(replace(self.problem, smoothing=None))

    def _survey_with(self, smoothing: Smoothing | None) -> Survey:
        if smoothing and smoothing not in self._surveys:
            problem = replace(self.problem, smoothing=smoothing)
            self._surveys[smoothing] = with_smoothing(self._survey, problem)
        return self._surveys.get(smoothing, self._survey)

    def _smoothed(self, tol: float, seconds: float) -> list[Search]:
        """The searches with a coordinate integrated out, if it is worth looking for one."""
        if not self._may_smooth or seconds < max(_WORTH_SMOOTHING, choosing_seconds(self.problem)):
            return []
        self._may_smooth = False
        smoothing, spent = choose(self.problem, tol)
        self._choosing_seconds += spent
        if smoothing is None:
            return []
        self._forms.append(problem := replace(self.problem, smoothing=smoothing))
        schemes = [scheme_named(name, problem.equation) for name in sorted(self._tried)]
        return self._stable(replace(problem, scheme=each) for each in schemes or [problem.scheme])

    def _stable(self, problems: Iterable[Problem]) -> list[Search]:
        return [search for each in problems for search in self._searches(each) if search.is_stable]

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
        scheme = scheme_named(name, equation)
        return self._stable(replace(form, scheme=scheme) for form in self._forms)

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
            smoothing=problem.smoothing
            if switches_of(replace(problem, outputs=problem.outputs.entry(noisiest)))
            else None,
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
        self._choosing_seconds += tuning.cost_seconds
        self._tuned_particles = particles
        if tuning.gain == 1:
            return []
        pilot = Sizes(
            min(particles, leader.size_limits.particles >> sizes.top), sizes.steps, sizes.top
        )
        tuned = replace(problem, sampler=tuning.lattice)
        return [Search(tuned, leader.method, leader.found, self._checks, self.conditions, pilot)]

    def _searches(self, problem: Problem, is_first: bool = False) -> list[Search]:
        """One for each method whose pilot the sampler can serve."""
        found, searches, refusals = self._survey_with(problem.smoothing), [], []
        for name in self._methods:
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
