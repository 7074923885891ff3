"""The antithetic multilevel estimator at fixed sizes."""

import math
from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

from ..formula.equation import Equation
from ..models.model import Model
from ..points.sampler import Sampler
from ..solver.errors import BlowUp, Undefined
from ..support import limits
from ..support.display import Summary
from ..support.words import counted
from ..support.work import Work, long_call
from . import statistics
from .experiment import Experiment, cautions_of
from .instability import StabilityCheck, instability_at
from .intervals import margin_of_sum
from .levels import (
    RAISE_FIRST_STEPS,
    Level,
    LevelDesign,
    check_telescopes,
    describe_levels,
    level_cautions,
    level_design,
    stack_levels,
)
from .problem import Problem
from .replicates import Samples, estimates_from, run_replicates
from .result import Result
from .single import check_replicates


@dataclass(frozen=True, repr=False, eq=False)
class MultilevelResult(Result):
    """`value` is the sum of the levels' means. `std_error` holds no bias of the finest level."""

    _kind = "multilevel"

    levels: tuple[Level, ...]
    extrapolate: bool

    @property
    def value(self) -> float:
        return math.fsum(level.mean for level in self.levels)

    @property
    def std_error(self) -> float:
        return math.hypot(*(level.std_error for level in self.levels))

    def _summary(self) -> Summary:
        estimate = statistics.with_error(self.value, margin_of_sum(self.levels))
        scheme = self._problem.scheme.label + ", extrapolated in time" * self.extrapolate
        facts = describe_levels(self.levels) | {"scheme": scheme} | self._problem.provenance()
        return Summary(f"Multilevel estimate {estimate} (95 %)", facts, notes=self.cautions)


@long_call
def multilevel(
    model: Model | Equation,
    sampler: Sampler,
    levels: int = 6,
    particles: int = 4,
    steps: int = 2,
    replicates: int | Sequence[int] = 96,
    extrapolate: bool = True,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    *,
    scheme: str = "euler",
    exact_sum: bool = False,
) -> Work[MultilevelResult]:
    """Estimate the mean of the observable from levels 0 to `levels`.

    Each level subtracts the two half-size systems that its own points split into, as in Ben
    Rached, Haji-Ali, Tempone and Wilkosz, arXiv:2409.09821. A level's samples do not depend on
    how many levels there are.

    Parameters
    ----------
    model, sampler, seed, workers, executor, scheme, exact_sum
        As for `single_level`.
    levels, particles, steps
        Level ℓ = 0 … `levels` has particles·2^ℓ particles and steps·2^ℓ steps.
    replicates
        One number for all levels, or a list with one for each.
    extrapolate
        Whether each level is extrapolated in time, as in 2 G(2N) − G(N) for Euler's steps.

    Warns
    -----
    UserWarning
        If the time steps of any level are unstable, even in one replicate. Raise `steps`.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> result = mv.multilevel(mv.Kuramoto(), mv.Lattice(), levels=4)
    >>> result.levels[4].variance < result.levels[1].variance / 100
    True
    """
    problem = Problem.of(model, sampler, seed, scheme, exact_sum)
    experiments, designs = level_experiments(problem, levels, particles, steps, extrapolate)
    run = run_replicates(experiments, _per_level(replicates, len(designs)), workers, executor)
    checks = list(map(StabilityCheck, experiments))

    def result(samples: Samples) -> MultilevelResult:
        found = [check(means) for check, means in zip(checks, samples.values, strict=True)]
        stack = stack_levels(experiments, designs, samples.values, found)
        cautions = (*level_cautions(stack), *cautions_of(experiments))
        return MultilevelResult(
            stack, bool(extrapolate), cautions=cautions, progress=samples.progress, _problem=problem
        )

    return _advising(estimates_from(run, result, problem.equation.horizon), experiments[0], steps)


def _advising(
    work: Work[MultilevelResult], coarsest: Experiment, steps: int
) -> Work[MultilevelResult]:
    """The solver advises more steps after a blow-up, and here it matters on which level."""
    try:
        return (yield from work)
    except Undefined:
        raise
    except BlowUp as error:
        if (found := instability_at(coarsest, steps, exploded=True)).enough is None:
            raise
        raise BlowUp(
            f"{error} Level 0 has only N = {steps:,}, and such time steps can be unstable. "
            + found.advice(RAISE_FIRST_STEPS)
        ) from None


def multilevel_seconds(
    model: Model | Equation,
    sampler: Sampler,
    levels: int = 6,
    particles: int = 4,
    steps: int = 2,
    replicates: int | Sequence[int] = 96,
    extrapolate: bool = True,
    *,
    scheme: str = "euler",
    exact_sum: bool = False,
) -> float:
    """The cost model's time for `multilevel` on one core."""
    problem = Problem.of(model, sampler, 0, scheme, exact_sum)
    experiments, _ = level_experiments(problem, levels, particles, steps, extrapolate)
    counts = _per_level(replicates, len(experiments))
    return sum(e.seconds * count for e, count in zip(experiments, counts, strict=True))


def level_experiments(
    problem: Problem, levels: int, particles: int, steps: int, extrapolate: bool
) -> tuple[list[Experiment], list[LevelDesign]]:
    check_telescopes(problem.sampler)
    levels = limits.whole_number("levels", levels, 0)
    particles = limits.whole_number("particles", particles, 1, limits.MAX_PARTICLES)
    steps = limits.whole_number("steps", steps, 1, limits.MAX_STEPS)
    limits.require_power_of_two("steps", steps, "for the Brownian bridge")
    extrapolate = limits.true_or_false("extrapolate", extrapolate)
    path_factor = level_design(0, problem.scheme, extrapolate).bundle.path_factor
    room = min(limits.MAX_PARTICLES // particles, limits.MAX_STEPS // (path_factor * steps))
    if levels >= room.bit_length():
        raise ValueError(
            f"Level {levels} would pass the limit of {limits.MAX_PARTICLES:,} particles or "
            f"{limits.MAX_STEPS:,} steps: from these sizes, use at most "
            f"{counted(max(0, room.bit_length() - 1), 'level')}, or start smaller."
        )
    designs = [level_design(level, problem.scheme, extrapolate) for level in range(levels + 1)]
    return [
        design.experiment(problem, particles << level, steps << level, stream=level)
        for level, design in enumerate(designs)
    ], designs


def _per_level(replicates: object, count: int) -> list[int]:
    is_single = isinstance(replicates, str) or getattr(replicates, "shape", None) == ()
    if is_single or not isinstance(replicates, Iterable):
        return [check_replicates(replicates)] * count
    counts = [check_replicates(number) for number in replicates]
    if len(counts) != count:
        raise ValueError(
            f"replicates has {len(counts)} entries, and levels 0 to {count - 1} need {count}."
        )
    return counts
