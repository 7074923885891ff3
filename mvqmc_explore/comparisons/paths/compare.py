"""The same model on two point sets: one system of each in detail, both estimates, and the truth."""

import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...estimators.cost import replicate_seconds
from ...estimators.experiment import Experiment
from ...estimators.problem import Problem
from ...estimators.single import SingleLevelResult, stream_experiment
from ...estimators.stand_in import SCREEN_ACCURACY, best_reference_work
from ...formula.equation import Equation
from ...formula.separate import split_equation
from ...points.sampler import Sampler
from ...solver.schemes import scheme_named
from ...support.arrays import Floats
from ...truth.law import law_work
from ...truth.value import NoReference, Reference
from ...truth.work import NeedsParticles, T, Work
from .film import Film, take_film
from .fine_means import fine_means_work
from .means import TrueMeans, curve_plan, mean_curves, mean_times, true_means_work
from .picture import DENSITY_ACCURACY, Picture, TrueDensity, take_picture

_SLICE_SECONDS = 0.02
# Storing and binning a position, beyond what the solver spends on it.
_SECONDS_PER_POSITION = 1.5e-8


@dataclass(frozen=True, eq=False)
class Context:
    """What is found after the first picture, as far as it is. What cannot be had leaves its reason.

    `curves` are the first replicates' means of the observable: (point sets, replicates, times).
    """

    times: Floats
    curves: Floats
    true_means: TrueMeans | None = None
    density: TrueDensity | None = None
    reference: Reference | None = None
    no_density: str = ""
    no_reference: str = ""
    progress: float = 0.0


@dataclass(frozen=True, eq=False)
class PathComparison:
    """`picture` shows replicate 0 of each estimate."""

    picture: Picture | Film
    estimates: tuple[SingleLevelResult, ...]
    context: Context
    progress: float

    @property
    def labels(self) -> list[str]:
        return [cloud.label for cloud in self.picture.clouds]


def comparison_seconds(
    equation: Equation, particles: int, steps: int, replicates: int, scheme: str = "euler"
) -> float:
    """The work on particles for two samplers. That on the truth has a small bound of its own."""
    stepping = scheme_named(scheme, equation)
    solving = (replicates + 1) * replicate_seconds(equation, particles, steps, scheme=stepping)
    binning = _SECONDS_PER_POSITION * particles * (steps + 1) * len(equation.components)
    return 2 * (solving + binning + curve_plan(equation, particles, steps, replicates, stepping)[1])


def stream_comparison(
    equation: Equation,
    samplers: tuple[Sampler, ...],
    particles: int,
    steps: int,
    replicates: int,
    seed: int,
    scheme: str = "euler",
) -> Iterator[PathComparison]:
    """The picture comes at once; the estimates then refine while the truth is worked out."""
    experiments = [
        Experiment(Problem.of(equation, each, seed, scheme), particles, steps) for each in samplers
    ]
    picture = (take_film if len(equation.components) > 1 else take_picture)(experiments)
    contexts = _contexts(experiments, picture, replicates)
    context = next(contexts)
    # A curve ends in its replicate's sample. Small systems run in batches, which round otherwise.
    streams = [
        stream_experiment(each, replicates, known=ends if each.batch == 1 else None)
        for each, ends in zip(experiments, context.curves[:, :, -1], strict=True)
    ]
    estimates = [next(stream) for stream in streams]
    while True:
        progress = (min(estimate.progress for estimate in estimates) + context.progress) / 2
        yield PathComparison(picture, tuple(estimates), context, progress)
        if progress == 1:
            return
        for side, stream in enumerate(streams):
            estimates[side] = next(stream, estimates[side])
        deadline = time.monotonic() + _SLICE_SECONDS
        for context in contexts:  # noqa: B007  (The latest is kept.)
            if time.monotonic() > deadline:
                break


def _contexts(
    experiments: list[Experiment], picture: Picture | Film, replicates: int
) -> Iterator[Context]:
    """What the leading plot needs comes first."""
    equation, steps = experiments[0].equation, picture.steps
    times, observable = mean_times(equation, steps), split_equation(equation).observable
    count, seconds = curve_plan(
        equation, picture.particles, steps, replicates, experiments[0].problem.scheme
    )
    curves = np.empty((len(experiments), count, len(times)))
    context = Context(times, curves[:, :0])
    at_once = max(int(count * _SLICE_SECONDS / (2 * seconds)), 1) if count else 1
    for first in range(0, count, at_once):
        some = range(count)[first : first + at_once]
        curves[:, some] = [mean_curves(each, observable, some) for each in experiments]
        context = replace(context, curves=curves[:, : some.stop])
        yield context

    context = yield from _with_true_values(equation, steps, replace(context, progress=0.3))
    if isinstance(picture, Film):
        yield replace(context, progress=1.0)
        return
    context = replace(context, progress=0.7)
    try:
        law = yield from _meanwhile(law_work(equation, picture.times, DENSITY_ACCURACY), context)
        yield replace(context, density=TrueDensity.beside(picture, law), progress=1.0)
    except NoReference as reason:
        yield replace(context, no_density=str(reason), progress=1.0)


def _with_true_values(
    equation: Equation, steps: int, context: Context
) -> Generator[Context, None, Context]:
    try:
        means = yield from _meanwhile(_means_work(equation, steps, context), context)
        context = replace(context, true_means=means)
        if means.converged:
            final = Reference(float(means.values[-1]), means.error, means.method, means.resolution)
            return replace(context, reference=final)
    except NoReference:
        pass
    # The value at the horizon alone may still be had, or had more accurately.
    try:
        final = yield from _meanwhile(best_reference_work(equation, SCREEN_ACCURACY), context)
        return replace(context, reference=final)
    except NoReference as reason:
        return replace(context, true_means=None, no_reference=str(reason))


def _means_work(equation: Equation, steps: int, context: Context) -> Work[TrueMeans]:
    try:
        return (yield from true_means_work(equation, steps))
    except NoReference as reason:
        if not (isinstance(reason, NeedsParticles) and context.curves.size):
            raise
    return (yield from fine_means_work(equation, steps))


def _meanwhile(work: Work[T], context: Context) -> Generator[Context, None, T]:
    while True:
        try:
            next(work)
        except StopIteration as done:
            return done.value
        yield context
