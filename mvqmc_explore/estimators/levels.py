"""One level of the antithetic multilevel estimator: its systems, and its statistics."""

import functools
from collections.abc import Sequence
from dataclasses import dataclass

from ..points.sampler import Sampler
from ..solver.schemes import TimeScheme
from ..support.arrays import Floats, PerEntry
from . import statistics
from .combination import Bundle, Combination, Estimator, G, H, N, extrapolated
from .experiment import Experiment
from .instability import Instability, worst
from .problem import Problem


class LevelDesign:
    """A level's sample is `fine` − `coarse`. `probes` are further sums that its replicates give."""

    def __init__(self, fine: Combination, coarse: Combination, *probes: Combination) -> None:
        self.fine, self.coarse = fine, coarse
        self.bundle = Bundle(fine, coarse, *probes)

    def experiment(self, problem: Problem, particles: int, steps: int, stream: int) -> Experiment:
        """The replicates of the level with these P and N."""
        path_steps = self.bundle.path_factor * steps
        # A probe of the particle bias can do with any halves. A correction needs exact ones.
        is_correction = bool(self.coarse.terms)
        return Experiment(
            problem, particles, path_steps, self.bundle.systems, stream, is_correction
        )


def whole_and_halves(scheme: TimeScheme, extrapolate: bool) -> tuple[Estimator, Estimator]:
    """G and H, or their extrapolations in time: 2 G(2N) − G(N) and so on for Euler's steps."""
    if extrapolate:
        return extrapolated(G, scheme.weak_order), extrapolated(H, scheme.weak_order)
    return G, H


def level_design(level: int, scheme: TimeScheme, extrapolate: bool) -> LevelDesign:
    """The paper's Φ_ℓ and Ψ_ℓ. The halves have the particles and steps of the level below.

    >>> from mvqmc_explore.solver.schemes import EULER
    >>> design = level_design(1, EULER, extrapolate=True)
    >>> design.fine, design.coarse
    (2 G(2N) − G(N), 2 H(N) − H(N/2))
    """
    whole, halves = whole_and_halves(scheme, extrapolate)
    return LevelDesign(fine=whole(N), coarse=halves(N / 2) if level else Combination())


def check_telescopes(sampler: Sampler) -> None:
    sampler.check_halves()
    if sampler.construction != "bridge":
        raise ValueError(
            f"The multilevel estimator needs the Brownian bridge, not {sampler.construction!r}: "
            "only the bridge makes the coarse path from the coordinates that the level below "
            "uses, and without that the sum over levels of a low-discrepancy set would not "
            "telescope. Use construction='bridge', or a single level."
        )


@dataclass(frozen=True, repr=False, eq=False)
class Level:
    """The replicates of one correction. `variance` is that of a single replicate.

    `steps` is the level's N; extrapolation also runs 2N. One replicate costs `seconds` by the cost
    model, and `pairwise_work` kernel evaluations by the paper's count.
    `instability` says what is wrong if any of the level's time steps were found to be unstable.
    """

    particles: int
    steps: int
    seconds: float
    pairwise_work: float
    _design: LevelDesign
    _means: Floats
    _below: "Level | None" = None
    instability: Instability | None = None

    @property
    def replicates(self) -> int:
        return len(self._means)

    @functools.cached_property
    def fine_samples(self) -> Floats:
        """The level's own estimates, before those of the level below are subtracted."""
        return self.samples_of(self._design.fine)

    @property
    def coarse_samples(self) -> Floats:
        return self.samples_of(self._design.coarse)

    @functools.cached_property
    def samples(self) -> Floats:
        samples = self.fine_samples - self.coarse_samples
        samples.flags.writeable = False
        return samples

    @functools.cached_property
    def mean(self) -> PerEntry:
        return statistics.mean(self.samples)

    @functools.cached_property
    def variance(self) -> PerEntry:
        return statistics.variance(self.samples)

    def samples_of(self, combination: Combination) -> Floats:
        return self._design.bundle.samples(combination, self._means)

    @property
    def std_error(self) -> PerEntry:
        return (self.variance / self.replicates) ** 0.5

    @property
    def kurtosis(self) -> float:
        return statistics.kurtosis(self.samples)

    @property
    def consistency(self) -> float:
        """Giles's check that the sum telescopes: above 1 it probably does not."""
        if self._below is None:
            return 0.0
        parts = (self.samples, self._below.fine_samples, self.fine_samples)
        gap = abs(float(parts[0].mean() + parts[1].mean() - parts[2].mean()))
        rounding = 1e-14 * abs(float(parts[2].mean())) + 1e-300
        return gap / (3 * sum(map(statistics.std_error, parts)) + rounding)

    def __repr__(self) -> str:
        return (
            f"Level(particles={self.particles}, steps={self.steps}, replicates={self.replicates}, "
            f"mean={self.mean:.6g}, variance={self.variance:.3g})"
        )


def stack_levels(
    experiments: Sequence[Experiment],
    designs: Sequence[LevelDesign],
    means: Sequence[Floats],
    instabilities: Sequence[Instability | None] = (),
) -> tuple[Level, ...]:
    levels: list[Level] = []
    found = instabilities or [None] * len(designs)
    rows = zip(experiments, designs, means, found, strict=True)
    for experiment, design, values, unstable in rows:
        sizes = experiment.particles, experiment.steps // design.bundle.path_factor
        work = experiment.seconds, experiment.pairwise_work
        levels.append(
            Level(*sizes, *work, design, values, levels[-1] if levels else None, unstable)
        )
    return tuple(levels)


# It names the argument of `multilevel` and the dashboard's control alike.
RAISE_FIRST_STEPS = "Raise the steps on level 0 to at least {:,}."


def level_cautions(levels: Sequence[Level]) -> tuple[str, ...]:
    """Which levels have unstable time steps, what that does to their sum, and what mends it."""
    found = worst(level.instability for level in levels)
    if found is None:
        return ()
    numbers = [number for number, level in enumerate(levels) if level.instability]
    if found.exploded or found.steps >= levels[-1].steps:
        harm = "the estimate may be far off, however small its error bar"
    else:
        # The levels telescope, so only the finest decides the mean.
        harm = "the estimate gains only noise there"
    return (
        f"{name_levels(numbers)}: the time steps are unstable with N = {found.steps:,}"
        f"{' or fewer' * (found.steps > levels[0].steps)}: {found.symptom}, so {harm}. "
        + found.advice(RAISE_FIRST_STEPS),
    )


def name_levels(numbers: Sequence[int]) -> str:
    """
    >>> name_levels([0]), name_levels([0, 1, 2]), name_levels([0, 2])
    ('Level 0', 'Levels 0 to 2', 'Levels 0 and 2')
    """
    *others, last = numbers
    if not others:
        return f"Level {last}"
    if len(others) > 1 and last - others[0] == len(others):
        return f"Levels {others[0]} to {last}"
    return f"Levels {', '.join(map(str, others))} and {last}"


def describe_levels(levels: Sequence[Level]) -> dict[str, str]:
    return {
        f"level {number}": f"P = {level.particles:,}, N = {level.steps:,}, "
        f"{level.replicates:,} replicates: mean {level.mean:.3e}, variance {level.variance:.1e}"
        + " (unstable steps)"
        * bool(level.instability)
        for number, level in enumerate(levels)
    }
