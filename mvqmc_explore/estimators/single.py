"""The single-level estimator: independent replicates of one particle system."""

from concurrent.futures import Executor
from dataclasses import dataclass

from ..formula.equation import Equation
from ..models.model import Model
from ..points.sampler import Sampler
from ..support import limits
from ..support.arrays import Floats
from ..support.display import Summary
from ..support.words import counted
from ..support.work import Work, long_call
from . import statistics
from .experiment import Experiment, cautions_of
from .instability import StabilityCheck
from .intervals import margin
from .problem import Problem
from .replicates import Samples, estimates_from, run_replicates
from .result import Result


@dataclass(frozen=True, repr=False, eq=False)
class SingleLevelResult(Result):
    """`samples[i]` is the mean of the observable over the particles of replicate i.

    `std_error` measures the spread over replicates. It holds no bias of time steps or particles.
    """

    _kind = "single_level"

    samples: Floats
    particles: int
    steps: int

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

    def _summary(self) -> Summary:
        estimate = statistics.with_error(self.value, margin(self.std_error, self.replicates))
        sizes = sizes_text(self.particles, self.steps, self.replicates)
        facts = {"sizes": sizes, "scheme": self._problem.scheme.label} | self._problem.provenance()
        return Summary(f"Single-level estimate {estimate} (95 %)", facts, notes=self.cautions)


def sizes_text(particles: int, steps: int, replicates: int) -> str:
    sizes = {"particle": particles, "step": steps, "replicate": replicates}
    return ", ".join(counted(number, noun) for noun, number in sizes.items())


def check_replicates(replicates: object) -> int:
    try:
        return limits.whole_number("replicates", replicates, 2, limits.MAX_REPLICATES)
    except ValueError as error:
        raise ValueError(f"{error} The error bar comes from the spread between them.") from None


@long_call
def single_level(
    model: Model | Equation,
    sampler: Sampler,
    particles: int = 1024,
    steps: int = 64,
    replicates: int = 32,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    *,
    scheme: str = "euler",
    exact_sum: bool = False,
) -> Work[SingleLevelResult]:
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
        By default a long run takes all the cores that it may use.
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
    problem = Problem.of(model, sampler, seed, scheme, exact_sum)
    return single_level_work(Experiment(problem, particles, steps), replicates, workers, executor)


def single_level_work(
    experiment: Experiment,
    replicates: int,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Work[SingleLevelResult]:
    """The same for an experiment, with any outputs."""
    problem = experiment.problem
    run = run_replicates([experiment], check_replicates(replicates), workers, executor)
    check = StabilityCheck(experiment)

    def result(samples: Samples) -> SingleLevelResult:
        unstable = [str(found)] if (found := check(samples.values[0])) else []
        return SingleLevelResult(
            samples.values[0][:, 0],
            experiment.particles,
            experiment.steps,
            cautions=(*unstable, *cautions_of([experiment])),
            progress=samples.progress,
            _problem=problem,
        )

    return estimates_from(run, result, problem.equation.horizon)
