"""The same model on two point sets: one system of each in detail, both estimates, and the truth."""

import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

import numpy as np

from ...estimators.cost import replicate_seconds
from ...estimators.experiment import Experiment
from ...estimators.problem import Problem
from ...estimators.single import SingleLevelResult, stream_single_level
from ...formula.equation import Equation
from ...points.sampler import Sampler
from ...truth.law import law_work
from ...truth.value import NoReference, Reference, reference_work
from ...truth.work import T, Work
from .picture import Picture, TrueDensity, histogram, positions, take_picture

# Finer than a screen shows, and quick enough to follow a slider.
DENSITY_ACCURACY = 2e-3
VALUE_ACCURACY = 2e-6
# One histogram can be lucky or unlucky; the range over this many shows what is typical.
MOST_HISTOGRAMS = 16
_SLICE_SECONDS = 0.02
# Storing and binning a position, beyond what the solver spends on it.
_SECONDS_PER_POSITION = 1.5e-8


@dataclass(frozen=True, eq=False)
class Context:
    """What a picture is judged by, as far as it is known. What cannot be had leaves its reason.

    `histograms` are those of the first replicates: (point sets, replicates, times, bins).
    """

    histograms: np.ndarray | None = None
    density: TrueDensity | None = None
    reference: Reference | None = None
    no_density: str = ""
    no_reference: str = ""
    progress: float = 0.0


@dataclass(frozen=True, eq=False)
class PathComparison:
    """`picture` shows replicate 0 of each estimate."""

    picture: Picture
    estimates: tuple[SingleLevelResult, ...]
    context: Context
    progress: float


def comparison_seconds(equation: Equation, particles: int, steps: int, replicates: int) -> float:
    """The work on particles for two samplers. That on the truth has a small bound of its own."""
    solving = replicate_seconds(equation, particles, steps)
    binning = solving + _SECONDS_PER_POSITION * particles * (steps + 1)
    return 2 * (replicates * solving + min(replicates, MOST_HISTOGRAMS) * binning)


def stream_comparison(
    equation: Equation,
    samplers: tuple[Sampler, ...],
    particles: int,
    steps: int,
    replicates: int,
    seed: int,
) -> Iterator[PathComparison]:
    """The picture comes at once; the estimates then refine while the truth is worked out."""
    streams = [
        stream_single_level(equation, sampler, particles, steps, replicates, seed)
        for sampler in samplers
    ]
    experiments = [
        Experiment(Problem.of(equation, each, seed), particles, steps) for each in samplers
    ]
    picture = take_picture(experiments)
    estimates = [next(stream) for stream in streams]
    context, contexts = Context(), _contexts(experiments, picture, replicates)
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
    experiments: list[Experiment], picture: Picture, replicates: int
) -> Iterator[Context]:
    """The quickest parts come first."""
    equation, context = experiments[0].equation, Context()
    histograms = [[cloud.histogram] for cloud in picture.clouds]
    for replicate in range(1, min(replicates, MOST_HISTOGRAMS)):
        for own, experiment in zip(histograms, experiments, strict=True):
            own.append(histogram(positions(experiment, replicate), picture.edges))
            yield context
    try:
        law = yield from _meanwhile(law_work(equation, picture.times, DENSITY_ACCURACY), context)
        context = replace(context, density=TrueDensity.beside(picture, law))
    except NoReference as reason:
        context = replace(context, no_density=str(reason))
    # Histograms and density go out together, since each costs a redrawing of the whole picture.
    context = replace(context, histograms=np.array(histograms), progress=0.5)
    try:
        found = yield from _meanwhile(reference_work(equation, VALUE_ACCURACY), context)
        yield replace(context, reference=found, progress=1.0)
    except NoReference as reason:
        yield replace(context, no_reference=str(reason), progress=1.0)


def _meanwhile(work: Work[T], context: Context) -> Generator[Context, None, T]:
    while True:
        try:
            next(work)
        except StopIteration as done:
            return done.value
        yield context
