"""Estimates to a tolerance, with sizes chosen from measured variances and a cost model."""

import math
import time
import warnings
from collections.abc import Iterator, Sequence
from concurrent.futures import Executor

from ...formula.equation import Equation
from ...models.model import Model
from ...points.sampler import Sampler
from ...support import limits
from ...support.arrays import Floats
from ...support.streams import last
from ..experiment import Experiment
from ..levels import check_telescopes
from ..problem import Problem, warn_of
from ..refine import Samples, check_workers, refine
from .driver import Driver
from .method import Method, multilevel_method, single_level_method
from .result import EstimateResult, projected_work
from .search import Refine, Search
from .survey.findings import survey

__all__ = ["METHODS", "EstimateResult", "estimate", "projected_work", "stream_estimate"]

METHODS = ("auto", "single", "multilevel")


def estimate(
    model: Model | Equation,
    sampler: Sampler,
    tol: float = 1e-4,
    method: str = "auto",
    seed: int = 0,
    workers: int = 1,
    executor: Executor | None = None,
    max_seconds: float = 60.0,
) -> EstimateResult:
    """Estimate the mean of the observable to within `tol`, with 95 % confidence.

    Particles, steps, levels and replicates are chosen here. If the tolerance is out of reach, or
    the model breaks an assumption of the bound, the best result so far comes back with
    `converged=False`, a `reason` and a warning.

    Parameters
    ----------
    model, sampler, seed, workers, executor
        As for `single_level`.
    tol
        The absolute error to reach, with the biases of the steps and the particles included.
    method
        "single", "multilevel", or "auto" for the cheaper.
    max_seconds
        The limit of the work, in seconds of one core as the cost model counts them. No clock is
        read, so the result depends on the seed alone.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> result = mv.estimate(mv.Kuramoto(), mv.Lattice(), tol=1e-4)
    >>> result.converged, round(result.value, 3)
    (True, 0.64)
    """
    result = last(
        stream_estimate(model, sampler, tol, method, seed, workers, executor, max_seconds)
    )
    warn_of(result.cautions)
    if not result.converged:
        message = f"The tolerance {result.tol:g} was not met. {result.reason}"
        warnings.warn(message, RuntimeWarning, stacklevel=2)
    return result


def stream_estimate(
    model: Model | Equation,
    sampler: Sampler,
    tol: float = 1e-4,
    method: str = "auto",
    seed: int = 0,
    workers: int = 1,
    executor: Executor | None = None,
    max_seconds: float = 60.0,
    *,
    extrapolate: bool = True,
    minimise: str = "seconds",
) -> Iterator[EstimateResult]:
    """The best result so far, again and again. Bad arguments raise at the call.

    With `minimise="pairwise"`, sizes are chosen as if every pair of particles were summed.
    """
    problem = Problem.of(model, sampler, seed)
    tol = limits.positive_number("tol", tol)
    if max_seconds != math.inf:
        max_seconds = limits.positive_number("max_seconds", max_seconds)
    limits.one_of("method", method, METHODS)
    limits.one_of("minimise", minimise, ("seconds", "pairwise"))
    check_workers(workers, executor)

    methods = [single_level_method(problem.scheme, extrapolate)] * (method != "multilevel")
    if method != "single":
        try:
            check_telescopes(problem.sampler)
            methods.append(multilevel_method(problem.scheme, extrapolate))
        except ValueError:
            if not methods:
                raise

    def run(
        experiments: Sequence[Experiment], counts: Sequence[int], earlier: Sequence[Floats]
    ) -> Iterator[Samples]:
        return refine(experiments, counts, workers, executor, earlier)

    def results() -> Iterator[EstimateResult]:
        started = time.perf_counter()
        searches = _searches(problem, methods, minimise, run)
        driver = Driver(searches, tol, max_seconds, minimise)
        yield from driver.results(time.perf_counter() - started)

    return results()


def _searches(problem: Problem, methods: list[Method], minimise: str, run: Refine) -> list[Search]:
    """One for each method whose pilot the sampler can serve."""
    found, searches, refusals = survey(problem.equation), [], []
    for method in methods:
        try:
            searches.append(Search(problem, method, found, minimise, run))
        except ValueError as refusal:
            refusals.append(refusal)
    if not searches:
        raise refusals[0]
    return searches
