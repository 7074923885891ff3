"""Estimates to a tolerance, with sizes chosen from measured variances and a cost model."""

import math
import warnings
from collections.abc import Iterator
from concurrent.futures import Executor

from ...formula.equation import Equation
from ...models.model import Model
from ...points.sampler import Sampler
from ...support import limits
from ...support.streams import last
from ..levels import check_telescopes
from ..problem import Problem, warn_of
from ..refine import check_workers, refine
from .method import multilevel_method, single_level_method
from .race import Race
from .result import EstimateResult, projected_work
from .search import Search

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

    Particles, steps, levels and replicates are chosen here. `method` is "single", "multilevel",
    or "auto" for the cheaper. `max_seconds` limits the work, in seconds of one core as the cost
    model counts them, so the result depends on the seed alone. At that limit the best result so
    far comes back with `converged=False`, a `reason` and a warning.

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

    searches = []
    if method != "multilevel":
        searches.append(Search(problem, single_level_method(problem.scheme, extrapolate), minimise))
    if method != "single":
        try:
            check_telescopes(problem.sampler)
            searches.append(
                Search(problem, multilevel_method(problem.scheme, extrapolate), minimise)
            )
        except ValueError:
            if not searches:
                raise
    return Race(problem, searches, tol, max_seconds, minimise).results(
        lambda experiments, counts, earlier: refine(experiments, counts, workers, executor, earlier)
    )
