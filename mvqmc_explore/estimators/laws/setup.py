"""What is settled before a law is estimated: its knots, and the coordinate to integrate out."""

import functools
from dataclasses import dataclass, replace

import numpy as np

from ...formula.outputs import Outputs
from ...solver.errors import BlowUp
from ...solver.smoothing import Smoothing
from ...support.arrays import Floats
from ..problem import Problem
from ..smoothing.choose import choose
from ..smoothing.pilot import Pilot
from ..tolerance.survey.findings import sampled_times
from .knots import Knots
from .result import LawResult

# The interpolation between knots aims for this share of the tolerance.
KNOT_SHARE = 0.15
# A smoothing is chosen on knots that are about this coarse, at the times that the survey samples.
_COARSE = 3e-3
# Knots are refined on so many replicates of so many particles, again and again.
_REPLICATES, _PARTICLES, _MOST_ROUNDS = 4, 512, 20
# Counts need more particles to show a curve. They get so many times a pilot's.
_MORE_COUNTED = 4
# Errors that agree between the replicates to this share are no noise.
_AGREEMENT = 0.7


@dataclass(frozen=True, eq=False)
class LawSetup:
    """`seconds` is the work that it took."""

    knots: Knots
    smoothing: Smoothing | None
    seconds: float

    @classmethod
    def of(cls, problem: Problem, tol: float, may_smooth: bool = True) -> "LawSetup":
        return _setup(Pilot.of(problem), tol, may_smooth)

    def applied(self, problem: Problem) -> Problem:
        return replace(problem, outputs=self.knots.on(problem.outputs), smoothing=self.smoothing)

    def result(
        self,
        problem: Problem,
        samples: Floats,
        bounds: Floats,
        sizes: tuple[int, int, int],
        cautions: tuple[str, ...],
        progress: float,
    ) -> LawResult:
        """From the `samples` and the `bounds` of the problem's entries."""
        each = by_time(samples, problem.outputs)
        return LawResult(
            self.knots.places,
            self.knots.is_atom.astype(float),
            each.mean(axis=0),
            by_time(bounds, problem.outputs),
            each,
            *sizes,
            is_smoothed=problem.smoothing is not None,
            method=self._method(problem),
            cautions=cautions,
            progress=progress,
            _problem=problem,
        )

    def _method(self, problem: Problem) -> str:
        if not (smoothing := problem.smoothing):
            cause = "the formula is too rough or too curved in each"
            cause = "it has a point mass" if self.knots.is_atom[-1].any() else cause
            return (
                f"Particles are counted, since no coordinate smooths this law: {cause}. "
                "The density comes from differences of the counts."
            )
        shares = np.square(smoothing.direction)
        role = problem.equation.coordinates.role(int(np.argmax(shares)), "bridge")
        percent = round(100 * shares.max())
        what = "One coordinate" if percent == 100 else "One direction"
        part = role if percent == 100 else f"{percent} % {role}"
        return f"{what} ({part}) is integrated out, with {smoothing.nodes} nodes."


def by_time(entries: Floats, outputs: Outputs) -> Floats:
    """From (…, 2, knots, times), as the solver gives them, to (…, times, 2, knots), unscaled."""
    factors = outputs.density_factors
    return np.moveaxis(entries, -1, -3) / np.stack([np.ones(factors.shape), factors], axis=1)


@functools.lru_cache(maxsize=16)
def _setup(pilot: Pilot, tol: float, may_smooth: bool) -> LawSetup:
    outputs, allowed = pilot.problem.outputs, KNOT_SHARE * min(tol, 0.1)
    smoothing, seconds = None, 0.0
    if may_smooth:
        times = tuple(outputs.times[number] for number in sampled_times(outputs))
        some = pilot.changed(outputs=replace(outputs, times=times))
        coarse = Knots.first(some, _COARSE)
        if not coarse.is_atom.any(axis=1).all():
            smoothing, seconds = choose(
                replace(some.problem, outputs=coarse.on(some.problem.outputs)), tol
            )
    setup = LawSetup(Knots.first(pilot, allowed), smoothing, seconds)
    for _ in range(_MOST_ROUNDS):
        try:
            errors, seconds = _interpolation_errors(pilot, setup)
        except BlowUp:
            break
        knots = setup.knots.refined(errors, allowed)
        is_settled = np.array_equal(knots.places, setup.knots.places)
        setup = LawSetup(knots, smoothing, setup.seconds + seconds)
        if is_settled:
            break
    return setup


def _interpolation_errors(pilot: Pilot, setup: LawSetup) -> tuple[Floats, float]:
    """Those that are no noise, which more particles would mend; and the seconds of work."""
    pilot = replace(pilot, problem=setup.applied(pilot.problem))
    experiment = pilot.experiment(
        _PARTICLES if setup.smoothing else _MORE_COUNTED * pilot.many_particles
    )
    samples = by_time(experiment.run(0, _REPLICATES)[:, 0], pilot.problem.outputs)

    def errors(values: Floats) -> Floats:
        found = setup.knots.distributions(values, 0 * values)
        return np.array([each.interpolation_errors for each in found])

    pooled, alone = errors(samples.mean(axis=0)), np.array([errors(each) for each in samples])
    is_shared = np.minimum(pooled, alone.min(axis=0)) > _AGREEMENT * alone.max(axis=0)
    return pooled * is_shared, _REPLICATES * experiment.seconds
