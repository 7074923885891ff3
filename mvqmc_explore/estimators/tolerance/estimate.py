"""Estimates to a tolerance, with sizes chosen from measured variances and a cost model."""

import math
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace

from ...formula.equation import Equation
from ...models.model import Model
from ...points.lattice import Lattice
from ...points.own import Points
from ...points.sampler import Sampler
from ...solver.schemes import EULER, SCHEMES
from ...support import limits
from ...support.work import Work, converted, long_call
from ..experiment import Experiment
from ..levels import check_telescopes
from ..problem import Problem
from ..replicates import check_workers
from .candidates import Candidates, survey_of
from .driver import Driver
from .method import METHOD_NAMED
from .outcome import ToleranceRun
from .result import EstimateResult, projected_work
from .search import Conditions
from .survey.findings import Survey
from .time_dependence import time_dependence

__all__ = ["METHODS", "EstimateResult", "estimate", "estimate_work", "projected_work"]

METHODS = ("auto", *METHOD_NAMED)


@long_call
def estimate(
    model: Model | Equation,
    sampler: Sampler | None = None,
    tol: float = 1e-4,
    method: str = "auto",
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    max_seconds: float = 60.0,
    *,
    scheme: str = "auto",
    timeout: float | None = None,
) -> Work[EstimateResult]:
    """Estimate the mean of the observable to within `tol`, with 95 % confidence.

    The scheme, particles, steps, levels and replicates are chosen here. If the tolerance is out of
    reach, or the model breaks an assumption of the bound, the best result so far comes back with
    `converged=False`, a `reason` and a warning.

    Parameters
    ----------
    model, seed, workers, executor
        As for `single_level`.
    sampler
        The points, used as given. Without any, the built-in lattice is tuned when that pays.
    tol
        The absolute error to reach, with the biases of the steps and the particles included.
    method
        "single", "multilevel", or "auto" for the cheaper.
    max_seconds
        The limit of the work, in seconds of one core as the cost model counts them. No clock is
        read, so the result depends on the seed alone.
    scheme
        A time scheme as for `single_level`, or "auto" for the cheapest that can be trusted.
    timeout
        A limit in seconds on the clock. The run makes the best use of them that it can foresee,
        so its result then depends on the machine. The first small stage is always finished.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> result = mv.estimate(mv.Kuramoto(), tol=1e-4)
    >>> result.converged, round(result.value, 3)
    (True, 0.64)
    """
    return estimate_work(
        model, sampler, tol, method, seed, workers, executor, max_seconds, scheme=scheme,
        timeout=timeout,
    )  # fmt: skip


def estimate_work(
    model: Model | Equation,
    sampler: Sampler | None = None,
    tol: float = 1e-4,
    method: str = "auto",
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    max_seconds: float = 60.0,
    *,
    scheme: str = "auto",
    timeout: float | None = None,
    extrapolate: bool = True,
    minimise: str = "seconds",
) -> Work[EstimateResult]:
    """The best result so far, again and again. Bad arguments raise at the call.

    With `minimise="pairwise"`, sizes are chosen as if every pair of particles were summed.
    """
    problem = open_problem(model, sampler, seed, scheme)
    run = tolerance_work(
        problem, tol, max_seconds, workers, executor, method=method, extrapolate=extrapolate,
        minimise=minimise, may_change_scheme=scheme == "auto", may_tune=sampler is None,
        timeout=timeout,
    )  # fmt: skip
    return converted(run, EstimateResult.of)


def open_problem(
    model: Model | Equation, sampler: Sampler | None, seed: int, scheme: str
) -> Problem:
    """What is left open starts as the built-in lattice and Euler's scheme."""
    limits.one_of("scheme", scheme, ("auto", *SCHEMES))
    points = Lattice() if sampler is None else sampler
    return Problem.of(model, points, seed, EULER.name if scheme == "auto" else scheme)


def tolerance_work(
    problem: Problem,
    tol: float,
    max_seconds: float,
    workers: int | None,
    executor: Executor | None,
    *,
    may_change_scheme: bool,
    may_tune: bool,
    timeout: float | None = None,
    method: str = "auto",
    extrapolate: bool = True,
    minimise: str = "seconds",
    surveyed: Callable[[Problem], Survey] = survey_of,
) -> Work[ToleranceRun]:
    """Bring every entry of the problem's outputs to the tolerance."""
    tol = limits.positive_number("tol", tol)
    max_seconds, timeout = (
        checked_limit("max_seconds", max_seconds),
        checked_limit("timeout", timeout),
    )
    limits.one_of("minimise", minimise, ("seconds", "pairwise"))
    problem = replace(problem, grid=time_dependence(problem.equation).grid(problem.outputs.times))
    if isinstance(problem.sampler, Points) and method in ("auto", "single"):
        # The particle bias is read from halves, and only independent sets are sure to be good ones.
        problem, method = replace(problem, joined=True), "single"
    candidates = Candidates(
        problem,
        _usable_methods(problem, limits.one_of("method", method, METHODS)),
        Conditions(check_workers(workers, executor), executor, minimise),
        extrapolate=extrapolate,
        may_change_scheme=may_change_scheme,
        may_tune=may_tune,
        surveyed=surveyed,
    )
    return Driver(candidates, tol, max_seconds, timeout, minimise).work()


def checked_limit(name: str, seconds: float | None) -> float:
    is_open = seconds == math.inf or (seconds is None and name == "timeout")
    return math.inf if is_open else limits.positive_number(name, seconds)


def _usable_methods(problem: Problem, method: str) -> list[str]:
    # Refuses points that could serve no pilot.
    Experiment(problem, particles=16, steps=8 * problem.grid.fewest_steps)
    if method != "single":
        try:
            check_telescopes(problem.sampler)
        except ValueError:
            if method == "multilevel":
                raise
            return ["single"]
    return list(METHOD_NAMED) if method == "auto" else [method]
