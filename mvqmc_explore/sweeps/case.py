"""One case of a study: a question with everything needed to answer it on any machine."""

import math
from collections.abc import Generator, Iterator
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from ..estimators.cost import replicate_seconds
from ..estimators.multilevel import multilevel_seconds, stream_multilevel
from ..estimators.problem import Problem
from ..estimators.single import stream_single_level
from ..estimators.tolerance.estimate import stream_estimate
from ..estimators.tuning.tune import tune, tuning_seconds
from ..formula.equation import Equation
from ..models.formulas import Formulas
from ..models.model import Model
from ..points.iid import IID
from ..points.lattice import Lattice
from ..points.sampler import Sampler
from ..rates.gain import variance_gain
from .settings import Settings

# What a case found, as plain data. A number that it could not find is left out.
CaseOutcome = dict[str, Any]


@dataclass(frozen=True)
class Case:
    formulas: Formulas
    constants: dict[str, float]
    horizon: float
    sampler: Sampler
    settings: Settings

    def equation(self) -> Equation:
        """Raises if the formulas mean nothing for these constants, as 1/K does for K = 0."""
        return self.formulas.equation(self.constants, self.horizon)


def stream_estimates(
    model: Model | Equation,
    sampler: Sampler,
    settings: Settings,
    workers: int = 1,
    executor: Executor | None = None,
) -> Iterator[Any]:
    """Ever better results of the estimator that the settings call for. Raises at the call."""
    options: dict[str, Any] = {"seed": settings.seed, "workers": workers, "executor": executor}
    options["scheme"] = settings.scheme_name
    if settings.tol is not None:
        options |= {"tol": settings.tol, "method": settings.method}
        if settings.max_seconds is not None:
            options["max_seconds"] = settings.max_seconds
        points = None if _is_to_be_tuned(sampler, settings) else sampler
        return stream_estimate(model, points, **options)
    estimator: Any = stream_single_level if settings.levels is None else stream_multilevel
    sizes = settings.sizes()

    def tuned() -> Iterator[Any]:
        lattice = tune(model, sizes["particles"], sizes["steps"], **options)
        yield from estimator(model, lattice, **sizes, **options)

    untuned = estimator(model, sampler, **sizes, **options)
    return tuned() if _is_to_be_tuned(sampler, settings) else untuned


def _is_to_be_tuned(sampler: Sampler, settings: Settings) -> bool:
    return bool(settings.tune) and sampler.key() == Lattice().key()


def fixed_size_seconds(equation: Equation, sampler: Sampler, settings: Settings) -> float:
    """The cost model's time for a case on one core."""
    sizes, problem = settings.sizes(), Problem.of(equation, sampler, 0, settings.scheme_name)
    particles, steps = sizes["particles"], sizes["steps"]
    runs = 2 if settings.gain and not isinstance(sampler, IID) else 1
    tuning = tuning_seconds(problem, particles, steps) if _is_to_be_tuned(sampler, settings) else 0
    if settings.levels is not None:
        one_run = multilevel_seconds(equation, sampler, **sizes, scheme=settings.scheme_name)
    else:
        one_run = sizes["replicates"] * replicate_seconds(
            equation, particles, steps, scheme=problem.scheme
        )
    return tuning + runs * one_run


def outcome_of(result: Any) -> CaseOutcome:
    outcome: CaseOutcome = {"value": float(result.value), "std_error": float(result.std_error)}
    if hasattr(result, "converged"):
        outcome |= {"error": float(result.error), "converged": bool(result.converged)}
        if not result.converged:
            outcome["reason"] = result.reason
    if result.cautions:
        outcome["caution"] = " ".join(result.cautions)
    # A run that stops short of its tolerance may have no bound at all.
    endless = [key for key, n in outcome.items() if isinstance(n, float) and not math.isfinite(n)]
    if endless:
        outcome.setdefault("reason", f"The {endless[0]} is too large to hold: rescale the model.")
    return {key: value for key, value in outcome.items() if key not in endless}


def stream_case(case: Case) -> Generator[None, None, CaseOutcome]:
    """Work in short steps, then return the outcome, which may be only a reason."""
    samplers = [case.sampler]
    if case.settings.gain and not isinstance(case.sampler, IID):
        samplers.append(IID())
    results: list[Any] = []
    try:
        for sampler in samplers:
            for result in stream_estimates(case.equation(), sampler, case.settings):  # noqa: B007
                yield
            results.append(result)
        outcome = outcome_of(results[0])
        if case.settings.gain:
            outcome |= variance_gain(results[0], results[-1])
    except ValueError as error:
        if not results:
            return {"reason": str(error)}
        outcome = outcome_of(results[0]) | {"reason": f"No gain was measured. {error}"}
    return outcome


def solve_case(case: Case) -> CaseOutcome:
    """The outcome of a case: the task that threads and cluster workers run."""
    steps = stream_case(case)
    try:
        while True:
            next(steps)
    except StopIteration as end:
        return end.value
