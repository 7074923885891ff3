"""A lattice whose vector and spreads are measured to suit one model."""

from concurrent.futures import Executor
from dataclasses import replace

from ...formula.equation import Equation
from ...models.model import Model
from ...points.lattice import Lattice
from ...support.work import Work, finish
from ..experiment import Experiment
from ..problem import Problem
from ..replicates import check_workers
from .plan import TuningPlan
from .search import Tuning, TuningSearch


def tune(
    model: Model | Equation,
    particles: int = 16384,
    steps: int = 8,
    *,
    scheme: str = "euler",
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Lattice:
    """A lattice with less variance on this model, or `Lattice()` if none is clearly better.

    It measures how much each coordinate matters, builds leading components to match, and widens
    coordinates where that lowers the measured variance. The gain is checked on fresh shifts.

    Parameters
    ----------
    model
        What the lattice is for. It stays valid for any other model.
    particles, steps
        The sizes at which to tune, both powers of two. The lattice serves any number of steps and
        any power of two of particles. It is built for those within a factor of 16 of `particles`.
    scheme
        The time scheme: "euler", "milstein", "tamed" or "second-order".
    seed
        Equal seeds give equal lattices. No estimate, with any seed, reuses the shifts of a tuning.
    workers, executor
        A number of threads, or a `concurrent.futures.Executor`. Neither changes the result.
        By default a long run takes all the cores that it may use.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> model = mv.OrnsteinUhlenbeck()
    >>> tuned = mv.tune(model, particles=4096)
    >>> before = mv.single_level(model, mv.Lattice(), particles=4096, steps=8)
    >>> after = mv.single_level(model, tuned, particles=4096, steps=8)
    >>> after.variance < before.variance / 5
    True
    """
    problem = Problem.of(model, Lattice(), seed, scheme)
    return finish(tuning_work(problem, particles, steps, workers, executor)).lattice


def tuning_work(
    problem: Problem,
    particles: int,
    steps: int,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Work[Tuning]:
    """`tune` in short slices. Bad arguments raise at the call. The problem's sampler is ignored."""
    plan = _plan(problem, particles, steps)
    return TuningSearch(plan, check_workers(workers, executor), executor).work()


def tuning_seconds(problem: Problem, particles: int, steps: int) -> float:
    """The cost model's forecast of the last result's `cost_seconds`."""
    return _plan(problem, particles, steps).seconds


def _plan(problem: Problem, particles: int, steps: int) -> TuningPlan:
    checked = Experiment(replace(problem, sampler=Lattice()), particles, steps)
    return TuningPlan(checked.problem, checked.particles, checked.steps)
