"""Checks of what a bound assumes, made before it is believed.

Each check may run a few more replicates. It then either finds nothing, or tightens the search so
that it works on, or returns a doubt: the reason why no further work can make the bound hold.
"""

import math
from dataclasses import replace

from ...solver.errors import BlowUp
from ...solver.schemes import TAMED, scheme_named, valid_schemes
from ...solver.stability import FEWEST_TELLING_STEPS, stable_steps
from ...support import limits
from .. import statistics
from ..experiment import Experiment, cautions_of
from .bound import ErrorBound
from .search import SCATTER_ROLE, STALL_ROLE, Search, stream_number
from .survey.scatter import scatter
from .time_dependence import FINEST_FACTOR, time_dependence

# Sixteen times the particles divide the scatter of the means by 4 or more if all is well.
_SCATTER_STRIDE = 16
_LEAST_SCATTER_GAIN = 2.5
_SCATTER_REPLICATES = 16
# Where smaller systems part ways, one way may be the likelier, and 16 larger ones all take it by
# chance. So many must then agree.
_CONFIRMING_REPLICATES = 64
# Above this, a system's means are as uncertain as those of eight independent particles. Below the
# second, they differ by amplified rounding at most.
_LARGEST_SCATTER, _NO_SCATTER = 0.35, 1e-6
_SCATTER_PARTICLES = (64, 2**16)


def audit(search: Search, seconds_left: float) -> str:
    """The doubt about the search's latest bound, or "" if there is none."""
    bound = search.bound
    assert bound is not None
    return (
        standing_doubt(search)
        or _points_that_stall(search, bound)
        or _no_mean_field(search, bound, seconds_left)
    )


def standing_doubt(search: Search) -> str:
    """A doubt that is known from the start, so that work beyond a pilot would be wasted."""
    if not search.is_stable:
        return (
            "The time steps are unstable: the model is too stiff for the shortest steps with "
            f"which a bias can be measured within the limit of {limits.MAX_STEPS:,}. Shorten the "
            "horizon, or weaken the fastest term." + other_scheme(search)
        )
    if time_dependence(search.problem.equation).is_too_fast:
        return (
            "The formulas switch or oscillate in t more often than the steps can follow within "
            f"their limit of {limits.MAX_STEPS:,}. Shorten the horizon, or average that term."
        )
    if entry := search.found.without_mean:
        is_alone = search.problem.outputs.is_wanted_alone
        which = "" if is_alone else " {!r} at t = {:.6g}".format(*entry)
        return (
            f"The observable{which} has a pole or tails so heavy that its mean does not exist, or "
            "cannot be estimated from samples. Use a bounded observable."
        )
    return ""


def other_scheme(search: Search) -> str:
    """A sentence to append, if the search's scheme has failed where another is stable."""
    equation, failed, grid = search.problem.equation, search.problem.scheme, search.problem.grid
    most = equation.coordinates.most_steps // FINEST_FACTOR
    for name in ("second-order", TAMED.name):
        if name != failed.name and name in valid_schemes(equation):
            fewest = max(FEWEST_TELLING_STEPS, grid.fewest_steps)
            if stable_steps(equation, scheme_named(name, equation), fewest, most, grid):
                return f" The scheme {name!r} is stable on this model: try it, or 'auto'."
    return ""


def _points_that_stall(search: Search, bound: ErrorBound) -> str:
    """Suspect points may scatter as much as a sixteenth of them, as if all lay on a line.

    Both halves then share the defect, so their gap does not show the particle bias.
    """
    if search.problem.joined:  # Independent halves share no defect.
        return ""
    top = bound.levels[-1]
    variance = bound.where_largest(statistics.variance(top.fine_samples))
    is_exact = math.sqrt(variance) < 1e-10 * (1 + abs(bound.where_largest(bound.value)))
    if is_exact or not cautions_of(search.experiments):
        return ""
    stream = stream_number(top.particles, top.steps, STALL_ROLE)
    fewer = Experiment(search.problem, top.particles // 16, top.steps, stream=stream)
    if bound.where_largest(statistics.variance(search.side_run(fewer, 64)[:, 0])) >= 3 * variance:
        return ""
    return (
        "The variance does not fall as particles are added, so these points do not fill the cube, "
        "and the particle bias cannot be bounded. Use another point set."
    )


def _no_mean_field(search: Search, bound: ErrorBound, seconds_left: float) -> str:
    """Find the size from which the means settle as P grows, and demand it of the search."""
    if not search.found.is_sensitive:
        return ""
    cloud, top = search.found.cloud, bound.levels[-1]
    steps, spent_before = (
        max(min(2 * cloud.steps, top.steps), cloud.grid.fewest_steps),
        search.seconds,
    )
    problem = replace(search.problem, grid=cloud.grid)

    def systems(particles: int) -> Experiment:
        stream = stream_number(particles, steps, SCATTER_ROLE)
        return Experiment(problem, particles, steps, stream=stream)

    def scatter_of(experiment: Experiment, replicates: int = _SCATTER_REPLICATES) -> float:
        search.charge(experiment, replicates)
        try:
            return scatter(cloud, experiment, replicates)
        except BlowUp:
            return math.inf

    fewest, most = _SCATTER_PARTICLES
    particles = min(max(top.particles, fewest), most)
    scatters: dict[int, float] = {}
    while True:
        for size in {particles // _SCATTER_STRIDE, particles} - set(scatters):
            scatters[size] = scatter_of(systems(size))
        now, before = scatters[particles], scatters[particles // _SCATTER_STRIDE]
        allowed = min(before / _LEAST_SCATTER_GAIN, _LARGEST_SCATTER)
        if _NO_SCATTER <= now <= allowed and before > _LARGEST_SCATTER:
            now = scatters[particles] = scatter_of(systems(particles), _CONFIRMING_REPLICATES)
        if now < _NO_SCATTER or now <= allowed:
            search.limit_to(search.size_limits._replace(fewest_particles=particles))
            return ""
        larger = 4 * particles
        if larger > min(most, search.size_limits.particles) or (
            _SCATTER_REPLICATES * systems(larger).seconds
            > (seconds_left - (search.seconds - spent_before)) / 4
        ):
            return (
                "The particle systems do not approach one mean field: the means inside the drift "
                f"or the diffusion still scatter between replicates with {particles:,} particles, "
                "as they do at an unstable equilibrium or a critical point. Start away from the "
                "equilibrium, or shorten the horizon."
            )
        particles = larger
