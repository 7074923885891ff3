"""The single-level estimator: independent replicates of one particle system."""

from collections.abc import Iterator
from concurrent.futures import Executor
from dataclasses import dataclass

from ..formula.equation import Equation
from ..models.model import Model
from ..points.sampler import Sampler
from ..solver.stability import step_cautions
from ..support import limits
from ..support.arrays import Floats
from ..support.display import Described, Summary
from ..support.streams import last
from . import statistics
from .experiment import Experiment, cautions_of
from .problem import Problem, warn_of
from .refine import refine


@dataclass(frozen=True, repr=False, eq=False)
class SingleLevelResult(Described):
    """`samples[i]` is the mean of the observable over the particles of replicate i.

    `std_error` measures the spread over replicates. It holds no bias of time steps or particles.
    """

    samples: Floats
    particles: int
    steps: int
    cautions: tuple[str, ...]
    progress: float
    _problem: Problem

    @property
    def value(self) -> float:
        return float(self.samples.mean())

    @property
    def variance(self) -> float:
        """The variance of one replicate."""
        return statistics.variance(self.samples)

    @property
    def std_error(self) -> float:
        return statistics.std_error(self.samples)

    @property
    def replicates(self) -> int:
        return len(self.samples)

    @property
    def scheme(self) -> str:
        """The name of the time scheme."""
        return self._problem.scheme.name

    @property
    def sampler(self) -> Sampler:
        """The points that gave the estimate."""
        return self._problem.sampler.replace()

    def _summary(self) -> Summary:
        estimate = statistics.with_error(self.value, self.std_error)
        sizes = (
            f"{self.particles:,} particles, {self.steps:,} steps, {self.replicates:,} replicates"
        )
        facts = {"sizes": sizes, "scheme": self._problem.scheme.label} | self._problem.provenance()
        return Summary(f"Single-level estimate {estimate} (standard error)", facts)


def check_replicates(replicates: object) -> int:
    try:
        return limits.whole_number("replicates", replicates, 2, limits.MAX_REPLICATES)
    except ValueError as error:
        raise ValueError(f"{error} The error bar comes from the spread between them.") from None


def single_level(
    model: Model | Equation,
    sampler: Sampler,
    particles: int = 1024,
    steps: int = 64,
    replicates: int = 32,
    seed: int = 0,
    workers: int = 1,
    executor: Executor | None = None,
    *,
    scheme: str = "euler",
    exact_sum: bool = False,
) -> SingleLevelResult:
    """Estimate the mean of the observable at fixed sizes.

    Replicate i is driven by `sampler.points(particles, dimension, seed, i)`.

    Parameters
    ----------
    model, sampler
        What to solve, and the points that drive its particles.
    particles, steps
        The size P of one particle system, and its number N of time steps.
    replicates
        Independent randomisations of the points. The error bar comes from their spread.
    seed
        Equal seeds give equal numbers.
    workers, executor
        A number of threads, or a `concurrent.futures.Executor`. Neither changes the result.
    scheme
        The time scheme: "euler", "milstein", "tamed" or "second-order".
    exact_sum
        Sum every pair, also where a smooth kernel could be interpolated to 1e-10 in O(P).

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> result = mv.single_level(mv.Kuramoto(), mv.Lattice(), particles=1024, steps=64)
    >>> round(result.value, 2)
    0.64
    """
    result = last(
        stream_single_level(
            model, sampler, particles, steps, replicates, seed, workers, executor,
            scheme=scheme, exact_sum=exact_sum,
        )
    )  # fmt: skip
    warn_of(result.cautions)
    return result


def stream_single_level(
    model: Model | Equation,
    sampler: Sampler,
    particles: int = 1024,
    steps: int = 64,
    replicates: int = 32,
    seed: int = 0,
    workers: int = 1,
    executor: Executor | None = None,
    *,
    scheme: str = "euler",
    exact_sum: bool = False,
) -> Iterator[SingleLevelResult]:
    """Results with more and more replicates, from two on. Bad arguments raise at the call."""
    problem = Problem.of(model, sampler, seed, scheme, exact_sum)
    return stream_experiment(Experiment(problem, particles, steps), replicates, workers, executor)


def stream_experiment(
    experiment: Experiment,
    replicates: int,
    workers: int = 1,
    executor: Executor | None = None,
    known: Floats | None = None,
) -> Iterator[SingleLevelResult]:
    """The same for an experiment, whose first samples may be `known` and are then not run."""
    problem, earlier = experiment.problem, None if known is None else [known[:, None].copy()]
    stream = refine([experiment], check_replicates(replicates), workers, executor, earlier)

    def results() -> Iterator[SingleLevelResult]:
        checked = 0
        unstable = step_cautions(problem.equation, problem.scheme, experiment.steps)
        for samples in stream:
            (means,) = samples.values
            statistics.require_moderate(means[checked:], problem.equation.horizon)
            if (checked := len(means)) >= 2:
                yield SingleLevelResult(
                    means[:, 0],
                    experiment.particles,
                    experiment.steps,
                    (*unstable, *cautions_of([experiment])),
                    samples.progress,
                    problem,
                )

    return results()
