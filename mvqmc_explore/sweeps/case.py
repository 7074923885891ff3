"""One case of a study: a question with everything needed to answer it on any machine."""

from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any

from ..estimators.cost import replicate_seconds
from ..estimators.derivatives.sensitivity import derivative_seconds, sensitivity
from ..estimators.multilevel import multilevel, multilevel_seconds
from ..estimators.observe import observe, observing
from ..estimators.problem import Problem
from ..estimators.single import single_level
from ..estimators.tolerance.estimate import estimate
from ..estimators.tuning.tune import tuning_seconds, tuning_work
from ..formula.equation import Equation
from ..formula.outputs import Outputs
from ..models.formulas import Formulas
from ..models.model import Model
from ..points.iid import IID
from ..points.lattice import Lattice
from ..points.sampler import Sampler
from ..rates.gain import variance_gain
from ..support.work import Work, finish, in_slices, relay
from .outcome import CaseOutcome, is_unstable, outcome_of
from .settings import Settings


@dataclass(frozen=True)
class Case:
    formulas: Formulas
    constants: dict[str, float]
    horizon: float
    sampler: Sampler
    settings: Settings
    # A derivative needs the ranges of the constants, which only the study's model knows.
    model: Model | None = None

    def question(self) -> Model | Equation:
        if self.model is None:
            return self.equation()
        return self.model.replace(constants=self.constants, horizon=self.horizon)

    def equation(self) -> Equation:
        """Raises if the formulas mean nothing for these constants, as 1/K does for K = 0."""
        return self.formulas.equation(self.constants, self.horizon)


def estimator_work(
    model: Model | Equation,
    sampler: Sampler,
    settings: Settings,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Work[Any]:
    """The work of the estimator that the settings call for. Bad arguments raise at the call."""
    where: dict[str, Any] = {"workers": workers, "executor": executor}
    options = where | settings.arguments()
    estimator: Any = observe if settings.is_observed else _estimator_of_one_number(settings)
    if settings.derivative is not None:
        estimator, options["constants"] = sensitivity, settings.derivative
    start, tunes = in_slices(estimator), _is_to_be_tuned(sampler, settings)
    if settings.tol is not None:
        # Without a sampler, the estimator tunes the lattice when that pays.
        return start(model, sampler=None if tunes else sampler, **options)

    def tuned() -> Work[Any]:
        problem = Problem.of(model, sampler, settings.seed, settings.scheme_name)
        sizes = settings.sizes()
        search = tuning_work(problem, sizes["particles"], sizes["steps"], **where)
        tuning = yield from relay(search, lambda _share: 0.0)
        return (yield from start(model, sampler=tuning.lattice, **options))

    untuned = start(model, sampler=sampler, **options)
    return tuned() if tunes else untuned


def _estimator_of_one_number(settings: Settings) -> Any:
    if settings.tol is not None:
        return estimate
    return single_level if settings.levels is None else multilevel


def _is_to_be_tuned(sampler: Sampler, settings: Settings) -> bool:
    return bool(settings.tune) and sampler.key() == Lattice().key()


def fixed_size_seconds(equation: Equation, sampler: Sampler, settings: Settings) -> float:
    """The cost model's time for a case on one core."""
    sizes, problem = settings.sizes(), Problem.of(equation, sampler, 0, settings.scheme_name)
    particles, steps = sizes["particles"], sizes["steps"]
    runs = 2 if settings.gain and not isinstance(sampler, IID) else 1
    tuning = tuning_seconds(problem, particles, steps) if _is_to_be_tuned(sampler, settings) else 0
    if settings.is_observed:
        outputs = Outputs.of(equation, dict(settings.observables or ()) or None, settings.times)
        one_run = sizes["replicates"] * observing(problem, outputs, particles, steps).seconds
        if settings.derivative is not None:
            one_run = derivative_seconds(equation, outputs, settings.derivative, one_run)
    elif settings.levels is not None:
        one_run = multilevel_seconds(equation, sampler, **sizes, scheme=settings.scheme_name)
    else:
        one_run = sizes["replicates"] * replicate_seconds(
            equation, particles, steps, scheme=problem.scheme
        )
    return tuning + runs * one_run


def case_work(case: Case) -> Work[CaseOutcome]:
    """The outcome may be only a reason."""
    samplers = [case.sampler]
    if case.settings.gain and not isinstance(case.sampler, IID):
        samplers.append(IID())
    results: list[Any] = []
    try:
        for sampler in samplers:
            work = estimator_work(case.question(), sampler, case.settings)
            results.append((yield from relay(work, float)))
        outcome = outcome_of(results[0])
        if case.settings.gain:
            # An explosion in the baseline alone would pass for a huge gain.
            own, baseline = (any(map(is_unstable, results[k].cautions)) for k in (0, -1))
            if baseline and not own:
                raise ValueError("A replicate on i.i.d. points exploded: use more steps.")
            outcome |= variance_gain(results[0], results[-1])
    except ValueError as error:
        if not results:
            return {"reason": str(error)}
        outcome = outcome_of(results[0])
        outcome["reason"] = f"{outcome.get('reason', '')} No gain was measured. {error}".lstrip()
    return outcome


def solve_case(case: Case) -> CaseOutcome:
    """The outcome of a case: the task that threads and cluster workers run."""
    return finish(case_work(case), quiet=True)
