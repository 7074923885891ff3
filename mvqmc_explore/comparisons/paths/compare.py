"""The same model on two point sets: one system of each in detail, both estimates, and the truth."""

import time
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from ...estimators.cost import replicate_seconds
from ...estimators.experiment import Experiment
from ...estimators.instability import Instability, StabilityCheck
from ...estimators.intervals import margin
from ...estimators.observe import observe
from ...estimators.observe_result import ObserveResult
from ...estimators.problem import Problem
from ...estimators.single import SingleLevelResult
from ...formula.equation import Equation
from ...formula.outputs import Outputs
from ...points.sampler import Sampler
from ...rates.mean_field import enough_particles
from ...solver.errors import BlowUp
from ...solver.schemes import scheme_named
from ...support.arrays import Floats
from ...support.work import Running, Work, in_slices, relay
from .film import Film, take_film
from .picture import Picture, kept_times, take_picture
from .truth import INTERVALS, Truth, sharpened_work, truth_work

MOST_CURVES = 64
# Chance alone takes an estimate this many half-widths from the truth about once in 300 times.
BEYOND_CHANCE = 1.5
# Finding out how many particles a model needs runs systems of up to half this size.
_MOST_ADVISED = 4096
# Curves are given up if they take this much longer than the final values, and twice as long.
_CURVES_SECONDS = 3.0
_SLICE_SECONDS = 0.02
_BEFORE_SHARPENING = 0.95
# Storing and binning a position, beyond what the solver spends on it.
_SECONDS_PER_POSITION = 1.5e-8


@dataclass(frozen=True, eq=False)
class PathComparison:
    """`runs` observe each point set over time, and `estimates` are their ends.

    `picture` shows replicate 0 of each. `left_out` says why the times do not start at 0, if so.
    `enough_particles` is set if a bar misses the truth because the model needs that many.
    """

    picture: Picture | Film
    runs: tuple[ObserveResult, ...]
    estimates: tuple[SingleLevelResult, ...]
    truth: Truth
    left_out: str
    instabilities: tuple[Instability | None, ...]
    progress: float
    enough_particles: int | None = None

    @property
    def labels(self) -> list[str]:
        return [cloud.label for cloud in self.picture.clouds]

    @property
    def times(self) -> Floats:
        return self.runs[0].times

    @property
    def curves(self) -> list[Floats]:
        """For each point set, the first replicates' means of g: (replicates, times)."""
        return [run.samples[:MOST_CURVES, 0] for run in self.runs]

    @property
    def half_widths(self) -> Floats:
        """Half the 95 % confidence interval of each estimate."""
        return np.array([margin(each.std_error, each.replicates) for each in self.estimates])

    @property
    def exploded(self) -> list[bool]:
        """For each point set, whether particles were thrown far out. Its numbers are then void."""
        return [bool(each and each.exploded) for each in self.instabilities]

    def misses(self, widths: float = 1) -> list[int]:
        """The sides whose estimates lie more than so many half-widths from the truth."""
        if (reference := self.truth.reference) is None:
            return []
        slack = reference.error + 1e-12 * max(abs(reference.value), 1)
        gaps = np.array([abs(each.value - reference.value) for each in self.estimates])
        return np.flatnonzero(gaps > widths * self.half_widths + slack).tolist()


def comparison_seconds(
    equation: Equation, particles: int, steps: int, replicates: int, scheme: str = "euler"
) -> float:
    """The work on particles for two samplers. That on the truth has a small bound of its own."""
    _, solving = _affordable_times(equation, particles, steps, replicates, scheme)
    binning = _SECONDS_PER_POSITION * particles * (steps + 1) * len(equation.components)
    return solving + 2 * binning


def _affordable_times(
    equation: Equation, particles: int, steps: int, replicates: int, scheme: str
) -> tuple[tuple[float, ...], float]:
    """Nodes of the time grid, or the horizon alone if g is dear; and the seconds for both sides."""
    times = tuple(kept_times(equation.horizon, steps, INTERVALS).tolist())

    def seconds(times: tuple[float, ...]) -> float:
        stepping, outputs = scheme_named(scheme, equation), Outputs.of(equation, None, times)
        each = replicate_seconds(equation, particles, steps, scheme=stepping, outputs=outputs)
        return 2 * (replicates + 1) * each

    curves, ends = seconds(times), seconds(times[-1:])
    return (times, curves) if curves - ends < max(_CURVES_SECONDS, ends) else (times[-1:], ends)


def comparison_work(
    equation: Equation,
    samplers: tuple[Sampler, ...],
    particles: int,
    steps: int,
    replicates: int,
    seed: int,
    scheme: str = "euler",
) -> Work[PathComparison]:
    """The picture comes at once; the estimates then refine while the truth is worked out."""
    experiments = [
        Experiment(Problem.of(equation, each, seed, scheme), particles, steps) for each in samplers
    ]
    picture = (take_film if len(equation.components) > 1 else take_picture)(experiments)
    times, _ = _affordable_times(equation, particles, steps, replicates, scheme)
    if len(times) == 1:
        reason = "Replicates are shown at the end only, since g takes too long to work out."
        return (yield from _compare(experiments, picture, times, replicates, reason))
    for kept, reason in (
        (times, ""),
        (times[1:], "Curves start after t = 0, where g is undefined or infinite."),
    ):
        with suppress(BlowUp):
            return (yield from _compare(experiments, picture, kept, replicates, reason))
    reason = "Replicates are shown at the end only, since g is undefined or infinite before."
    return (yield from _compare(experiments, picture, times[-1:], replicates, reason))


def _compare(
    experiments: list[Experiment],
    picture: Picture | Film,
    times: tuple[float, ...],
    replicates: int,
    left_out: str,
) -> Work[PathComparison]:
    sides = [Running(_observing(each, times, replicates)) for each in experiments]
    equation = experiments[0].equation
    checks = [StabilityCheck(each) for each in experiments]
    truth, progress = Running(truth_work(equation, times, picture)), 0.0
    while True:
        for side in sides:
            side.advance()
        if runs := _results(sides):
            estimates = tuple(map(_at_the_end, experiments, runs))
            # A run that has no cautions has passed this check already.
            unstable = tuple(
                check(each.samples) if each.cautions else None
                for check, each in zip(checks, estimates, strict=True)
            )
            share = (min(side.progress for side in sides) + truth.progress) / 2
            progress = max(progress, _BEFORE_SHARPENING * share)
            found = truth.latest or Truth()
            result = PathComparison(picture, runs, estimates, found, left_out, unstable, progress)
            if truth.done and all(side.done for side in sides):
                break
            yield result
        deadline = time.monotonic() + _SLICE_SECONDS
        while not truth.done and time.monotonic() < deadline:
            truth.advance()
    # Only now is it known how closely the estimates look at the truth.
    sharpening = sharpened_work(found, equation, times, result.half_widths.min())
    found = yield from relay(sharpening, lambda _share: result)
    return _with_enough_particles(replace(result, truth=found, progress=1.0), experiments[0])


def _with_enough_particles(result: PathComparison, experiment: Experiment) -> PathComparison:
    particles = experiment.particles
    if result.misses(BEYOND_CHANCE) and particles % 2 == 0 and not any(result.instabilities):
        enough = enough_particles(experiment.equation, particles, _MOST_ADVISED)
        if enough > particles:
            return replace(result, enough_particles=enough)
    return result


def _observing(
    experiment: Experiment, times: tuple[float, ...], replicates: int
) -> Work[ObserveResult]:
    problem = experiment.problem
    return in_slices(observe)(
        problem.equation, None, times, problem.sampler,
        particles=experiment.particles, steps=experiment.steps, replicates=replicates,
        scheme=problem.scheme.name, seed=problem.seed,
    )  # fmt: skip


def _results(sides: list[Running[ObserveResult]]) -> tuple[ObserveResult, ...]:
    """The latest of each side, or none until all have one."""
    runs = tuple(side.latest for side in sides if side.latest is not None)
    return runs if len(runs) == len(sides) else ()


def _at_the_end(experiment: Experiment, run: ObserveResult) -> SingleLevelResult:
    return SingleLevelResult(
        np.ascontiguousarray(run.samples[:, 0, -1]),
        run.particles,
        run.steps,
        cautions=run.cautions,
        progress=run.progress,
        _problem=experiment.problem,
    )
