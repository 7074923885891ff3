"""The distribution function, the density and the quantiles, at fixed sizes or to a tolerance."""

import math
from concurrent.futures import Executor
from dataclasses import replace

import numpy as np

from ...formula.equation import Equation
from ...formula.outputs import Outputs, Times
from ...formula.separate import interaction
from ...models.model import Model
from ...points.sampler import Sampler
from ...solver.errors import BlowUp
from ...support import limits
from ...support.arrays import PerEntry
from ...support.work import Work, converted, long_call
from .. import statistics
from ..experiment import Experiment
from ..intervals import margin
from ..observe import TOLERANCE, fixed_sizes, observing
from ..problem import Problem
from ..replicates import check_workers
from ..single import SingleLevelResult, check_replicates, single_level_work
from ..smoothing.choose import suited_to
from ..tolerance.estimate import checked_limit, open_problem, tolerance_work
from ..tolerance.outcome import ToleranceRun
from .result import LawResult
from .setup import LawSetup
from .to_tolerance import law_to_tolerance

MAX_TIMES = 129
# At fixed sizes, the interpolations aim for this share of one particle's weight in all replicates.
_FINENESS, _TOLERANCES = 0.05, (1e-7, 1e-3)


@long_call
def law(
    model: Model | Equation,
    times: Times = None,
    of: str | None = None,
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
) -> Work[LawResult]:
    """Estimate the law of a component, or of a formula in the components, with error bounds.

    One coordinate of each point is integrated out, so that the law is as smooth to a lattice as a
    mean is. Where no coordinate does that, particles are counted. `method` then says so.

    Parameters
    ----------
    model, sampler, scheme, seed, workers, executor
        As for `observe`.
    particles, steps, replicates, max_seconds, timeout
        As for `observe`. The limits are shared among the times.
    times
        As for `observe`, but at most 129.
    of
        A component or a formula, written as an observable is. By default it is the first component.
    tol
        The error to reach in the distribution function, at every point and time. Without a
        tolerance or sizes it is 1e-4.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> brownian = mv.Model(drift="0", diffusion="1", initial="0")
    >>> found = mv.law(brownian, [0.25, 1], tol=1e-4)
    >>> found.converged, found.quantile(0.975).round(2).tolist()
    (True, [0.98, 1.96])
    """
    problem = open_problem(model, sampler, seed, scheme)
    outputs = _outputs(problem.equation, of, times)
    workers = check_workers(workers, executor)
    if sizes := fixed_sizes(tol, timeout, particles=particles, steps=steps, replicates=replicates):
        experiment = observing(problem, outputs, sizes["particles"], sizes["steps"])
        return _at_fixed_sizes(experiment, check_replicates(sizes["replicates"]), workers, executor)

    # Levels save steps, but reading the thresholds costs more than those, unless pairs are summed.
    method = "auto" if interaction(problem.equation) == "pairwise" else "single"

    def run(problem: Problem, tol: float, seconds: float, clock: float) -> Work[ToleranceRun]:
        return tolerance_work(
            problem, tol, seconds, workers, executor, may_change_scheme=scheme == "auto",
            may_tune=sampler is None, timeout=clock, method=method,
        )  # fmt: skip

    return law_to_tolerance(
        problem,
        outputs,
        limits.positive_number("tol", TOLERANCE if tol is None else tol),
        checked_limit("max_seconds", max_seconds),
        checked_limit("timeout", timeout),
        run,
    )


def _outputs(equation: Equation, of: object, times: Times) -> Outputs:
    if of is not None and not isinstance(of, str):
        raise ValueError(f'of must be one component or formula, such as "x", not {of!r:.60}.')
    outputs = Outputs.of(equation, equation.component_names[0] if of is None else of, times)
    if len(outputs.times) > MAX_TIMES:
        raise ValueError(
            f"A law can be had at {MAX_TIMES} times at most, not {len(outputs.times):,}."
        )
    return outputs


def _at_fixed_sizes(
    plain: Experiment, replicates: int, workers: int | None, executor: Executor | None
) -> Work[LawResult]:
    tol = float(np.clip(_FINENESS / (plain.particles * math.sqrt(replicates)), *_TOLERANCES))
    setup = LawSetup.of(plain.problem, tol)
    yield 0.0
    problem = setup.applied(plain.problem)
    bias: PerEntry = 0.0
    if setup.smoothing:
        try:
            problem, bias, _ = suited_to(problem, plain.steps)
        except BlowUp:
            bias = math.inf
    # These steps may be too long for copies far out, though they suit the particles.
    if np.max(bias) > tol / _FINENESS:
        setup = LawSetup.of(plain.problem, tol, may_smooth=False)
        problem, bias = setup.applied(plain.problem), 0.0

    def result(run: SingleLevelResult) -> LawResult:
        bounds = margin(1.0, run.replicates) * statistics.std_error(run.samples) + bias
        if not setup.smoothing:
            # Where no particle has come, the replicates agree, but a few might have.
            bounds[0] += 3 / (run.particles * run.replicates) * (bounds[0] == 0)
        sizes = run.particles, run.steps, run.replicates
        return setup.result(problem, run.samples, bounds, sizes, run.cautions, run.progress)

    work = single_level_work(replace(plain, problem=problem), replicates, workers, executor)
    return (yield from converted(work, result))
