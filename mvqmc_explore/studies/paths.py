"""The same model on two point sets: one system of each in detail, both estimates, and the truth."""

import time
from collections.abc import Generator, Iterator
from dataclasses import dataclass, replace

from ..estimators.cost import replicate_seconds
from ..estimators.single import SingleLevelResult, stream_single_level
from ..formula.equation import Equation
from ..points.sampler import Sampler
from ..reference.law import law_work
from ..reference.value import NoReference, Reference, reference_work
from ..reference.work import T, Work
from .paths_picture import Picture, TrueDensity, take_picture

# Finer than a screen shows, and quick enough to follow a slider.
DENSITY_ACCURACY = 2e-3
_TRUTH_SLICE_SECONDS = 0.02
# Storing and sorting the positions of one system costs about this many plain replicates.
_PICTURE_REPLICATES = 10


@dataclass(frozen=True, eq=False)
class Truth:
    """What is known so far without particles. A part that cannot be had leaves its reason."""

    density: TrueDensity | None = None
    reference: Reference | None = None
    no_density: str = ""
    no_reference: str = ""

    @property
    def share(self) -> float:
        return (
            bool(self.density or self.no_density) + bool(self.reference or self.no_reference)
        ) / 2


@dataclass(frozen=True, eq=False)
class Comparison:
    """`picture` shows replicate 0 of each estimate."""

    picture: Picture
    estimates: tuple[SingleLevelResult, ...]
    truth: Truth
    progress: float


def comparison_seconds(equation: Equation, particles: int, steps: int, replicates: int) -> float:
    """The work on particles for two samplers. That on the truth is bounded and shared."""
    return 2 * (replicates + _PICTURE_REPLICATES) * replicate_seconds(equation, particles, steps)


def stream_comparison(
    equation: Equation,
    samplers: tuple[Sampler, ...],
    particles: int,
    steps: int,
    replicates: int,
    seed: int,
) -> Iterator[Comparison]:
    """The picture comes at once; the estimates then refine while the truth is worked out."""
    streams = [
        stream_single_level(equation, sampler, particles, steps, replicates, seed)
        for sampler in samplers
    ]
    picture = take_picture(equation, samplers, particles, steps, seed)
    estimates = [next(stream) for stream in streams]
    truth, truths = Truth(), _truths(equation, picture)
    while True:
        refined = min(estimate.progress for estimate in estimates)
        progress = (refined + truth.share) / 2
        yield Comparison(picture, tuple(estimates), truth, progress)
        if progress == 1:
            return
        for side, stream in enumerate(streams):
            estimates[side] = next(stream, estimates[side])
        deadline = time.monotonic() + _TRUTH_SLICE_SECONDS
        for truth in truths:  # noqa: B007  (The latest is kept.)
            if time.monotonic() > deadline:
                break


def _truths(equation: Equation, picture: Picture) -> Iterator[Truth]:
    """The density first, since it is quicker and the eye looks for it; then the value."""
    truth = Truth()
    try:
        law = yield from _meanwhile(law_work(equation, picture.times, DENSITY_ACCURACY), truth)
        truth = replace(truth, density=TrueDensity.beside(picture, law))
    except NoReference as reason:
        truth = replace(truth, no_density=str(reason))
    try:
        found = yield from _meanwhile(reference_work(equation), truth)
        yield replace(truth, reference=found)
    except NoReference as reason:
        yield replace(truth, no_reference=str(reason))


def _meanwhile(work: Work[T], truth: Truth) -> Generator[Truth, None, T]:
    while True:
        try:
            next(work)
        except StopIteration as done:
            return done.value
        yield truth
