"""Several observables at several times, all from the same particles."""

from concurrent.futures import Executor
from dataclasses import replace

from ..formula.equation import Equation
from ..formula.outputs import Observables, Outputs, Times
from ..models.model import Model
from ..points.sampler import Sampler
from ..solver.brownian import check_steps
from ..support.work import Work, converted, long_call
from .experiment import Experiment
from .observe_result import ObserveResult
from .problem import Problem
from .single import single_level_work
from .tolerance.estimate import open_problem, tolerance_work
from .tolerance.time_dependence import FINEST_FACTOR

TOLERANCE = 1e-4
_SIZES = {"particles": 1024, "steps": 64, "replicates": 32}
# A run to a tolerance ends at its last time, or at this share of the horizon if that is 0.
_NO_TIME = 2.0**-40


@long_call
def observe(
    model: Model | Equation,
    observables: Observables = None,
    times: Times = None,
    sampler: Sampler | None = None,
    *,
    tol: float | None = None,
    particles: int | None = None,
    steps: int | None = None,
    replicates: int | None = None,
    scheme: str = "auto",
    seed: int = 0,
    max_seconds: float = 60.0,
    timeout: float | None = None,
    workers: int | None = None,
    executor: Executor | None = None,
) -> Work[ObserveResult]:
    """Estimate the means of several observables at several times, from the same particles.

    Give either a tolerance or sizes. With neither, the tolerance is 1e-4.

    Parameters
    ----------
    model, seed, workers, executor
        As for `single_level`.
    observables
        A formula, a list of formulas, or a table of formulas by name. By default it is the
        model's own observable.
    times
        Any times from 0 to the horizon, or a count of evenly spaced ones that include both. By
        default it is the horizon. Each is a node of the time grid, so none is rounded.
    sampler
        The points. Without any it is the built-in lattice, tuned if that pays for a tolerance.
    tol, max_seconds, timeout
        As for `estimate`. Every observable at every time gets its own 95 % bound within `tol`.
    particles, steps, replicates
        Fixed sizes, as for `single_level`, whose defaults fill in those that are left out. The
        steps span the horizon. They are doubled as often as is needed to hold the times.
    scheme
        As for `estimate`. At fixed sizes, "auto" is Euler's scheme.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> model = mv.Model(drift="-x", diffusion="1", initial="1")
    >>> result = mv.observe(model, {"mean": "x", "var": "E[(y - E[y])^2]"}, [0, 0.3, 1], tol=1e-3)
    >>> result.converged, result.value.round(2).tolist()
    (True, [[1.0, 0.74, 0.37], [0.0, 0.23, 0.43]])
    >>> list(result.table())
    ['observable', 't', 'value', 'std_error', 'error']
    """
    problem = open_problem(model, sampler, seed, scheme)
    outputs = Outputs.of(problem.equation, observables, times, *problem.outputs.names)
    if sizes := fixed_sizes(tol, timeout, particles=particles, steps=steps, replicates=replicates):
        experiment = observing(problem, outputs, sizes["particles"], sizes["steps"])
        run = single_level_work(experiment, sizes["replicates"], workers, executor)
        return converted(run, ObserveResult.at_fixed_sizes)

    problem = until_last_time(problem, outputs)
    to_tolerance = tolerance_work(
        problem, TOLERANCE if tol is None else tol, max_seconds, workers, executor,
        may_change_scheme=scheme == "auto", may_tune=sampler is None, timeout=timeout,
    )  # fmt: skip
    return converted(to_tolerance, ObserveResult.to_tolerance)


def fixed_sizes(tol: float | None, timeout: float | None, **given: int | None) -> dict[str, int]:
    """All three sizes if any is given, and none for a run to a tolerance."""
    sizes = {name: size for name, size in given.items() if size is not None}
    if sizes and tol is not None:
        raise ValueError(
            f"Give either tol or {' and '.join(sizes)}: a run to a tolerance chooses its own sizes."
        )
    if sizes and timeout is not None:
        raise ValueError("timeout limits a run to a tolerance, and fixed sizes have none.")
    return sizes and _SIZES | sizes


def until_last_time(problem: Problem, outputs: Outputs) -> Problem:
    """What a run to a tolerance solves to record these `outputs`."""
    horizon = outputs.times[-1] or _NO_TIME * problem.equation.horizon
    problem = replace(problem, equation=replace(problem.equation, horizon=horizon))
    return _within_limits(problem.recording(outputs), FINEST_FACTOR)


def observing(problem: Problem, outputs: Outputs, particles: int, steps: int) -> Experiment:
    """The replicates that record `outputs` with so many particles, and at least so many steps."""
    steps = check_steps(steps, problem.sampler.construction, problem.equation.coordinates)
    problem = problem.recording(outputs, steps)
    if problem.grid.fewest_steps > steps:
        _within_limits(problem)
    return Experiment(problem, particles, problem.grid.fewest_steps)


def _within_limits(problem: Problem, factor: int = 1) -> Problem:
    needed, most = factor * problem.grid.fewest_steps, problem.equation.coordinates.most_steps
    if needed > most:
        raise ValueError(
            f"These {len(problem.outputs.times):,} times need {needed:,} steps, and this model can "
            f"have {most:,}: ask for fewer times{', or give fixed sizes' * (factor > 1)}."
        )
    return problem
