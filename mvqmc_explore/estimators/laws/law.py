"""The distribution function, the density and the quantiles, all from the same particles."""

import math
import time
from collections.abc import Callable
from concurrent.futures import Executor
from dataclasses import replace
from typing import Any

import numpy as np

from ...formula.equation import Equation
from ...formula.outputs import Outputs, Times
from ...models.model import Model
from ...points.sampler import Sampler
from ...solver.errors import BlowUp
from ...support import limits
from ...support.arrays import Floats
from ...support.words import counted
from ...support.work import Work, converted, long_call
from .. import statistics
from ..experiment import Experiment
from ..intervals import margin
from ..observe import TOLERANCE, fixed_sizes, observing, until_last_time
from ..observe_result import summed_samples
from ..problem import Problem
from ..replicates import check_workers
from ..single import SingleLevelResult, check_replicates, single_level_work
from ..smoothing.choose import interpolation_bias
from ..tolerance.estimate import checked_limit, open_problem, tolerance_work
from ..tolerance.outcome import ToleranceRun
from ..tolerance.result import wait_for_tolerance
from .knots import MOST_KNOTS
from .result import LawResult
from .setup import KNOT_SHARE, LawSetup, by_time

MAX_TIMES = 129
# The probabilities at the knots get this share of the tolerance. The rest is for between them.
_SHARE_AT_KNOTS = 0.7
# A run is repeated with more knots at most so often.
_MOST_REPEATS = 12
# At fixed sizes, the interpolations aim for this share of one particle's weight in all replicates.
_FINENESS, _TOLERANCES = 0.05, (1e-7, 1e-3)
# A result keeps at most so many samples of a run to a tolerance.
_MOST_SHARES = 32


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
    mean is. Where no coordinate does that, particles are counted, and the result's `method` says so.

    Parameters
    ----------
    model, sampler, particles, steps, replicates, scheme, seed, max_seconds, timeout, workers, executor
        As for `observe`.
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

    def run(problem: Problem, tol: float, seconds: float, clock: float) -> Work[ToleranceRun]:
        return tolerance_work(
            problem, tol, seconds, workers, executor, may_change_scheme=scheme == "auto",
            may_tune=sampler is None, timeout=clock,
        )  # fmt: skip

    return _to_tolerance(
        until_last_time(problem, outputs),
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
    setup, bias = LawSetup.of(plain.problem, tol), np.zeros(())
    yield 0.0
    if setup.smoothing:
        try:
            bias = np.asarray(interpolation_bias(setup.applied(plain.problem), plain.steps)[0])
        except BlowUp:
            bias = np.array(math.inf)
        # These steps may be too long for copies far out, though they suit the particles.
        if bias.max() > tol / _FINENESS:
            setup, bias = LawSetup.of(plain.problem, tol, may_smooth=False), np.zeros(())
    problem = setup.applied(plain.problem)

    def result(run: SingleLevelResult) -> LawResult:
        bounds = margin(1.0, run.replicates) * statistics.std_error(run.samples) + bias
        if not setup.smoothing:
            # Where no particle has come, the replicates agree, but a few might have.
            bounds[0] += 3 / (run.particles * run.replicates) * (bounds[0] == 0)
        sizes = run.particles, run.steps, run.replicates
        return _result(run, problem, setup, run.samples, bounds, sizes)

    work = single_level_work(replace(plain, problem=problem), replicates, workers, executor)
    return (yield from converted(work, result))


def _to_tolerance(
    problem: Problem,
    tol: float,
    budget: float,
    timeout: float,
    run: Callable[[Problem, float, float, float], Work[ToleranceRun]],
) -> Work[LawResult]:
    started, setup = time.perf_counter(), LawSetup.of(problem, tol)
    # The first setup may have waited for the compiler, which no limit counts.
    clock, seconds = (
        max(timeout - (time.perf_counter() - started), timeout / 2),
        budget - setup.seconds,
    )
    yield 0.0
    latest: list[ToleranceRun] = []

    def result(ended: ToleranceRun) -> LawResult:
        latest[:] = [ended]
        return _to_tolerance_result(ended, setup, tol)

    for repeats in range(_MOST_REPEATS + 1):
        work = run(setup.applied(problem), _SHARE_AT_KNOTS * tol, max(seconds, budget / 100), clock)
        found = yield from converted(work, result)
        ended = latest[0]
        clock, seconds = clock - ended.seconds, seconds - ended.cost_seconds
        errors = np.array([each.interpolation_errors for each in found._distributions])
        knots = setup.knots.refined(errors, KNOT_SHARE * tol)
        is_affordable = seconds > ended.cost_seconds and clock > ended.seconds
        is_final = found.converged or not ended.converged or not is_affordable
        if is_final or repeats == _MOST_REPEATS or _is_held_by_atoms(found, tol):
            break
        if np.array_equal(knots.places, setup.knots.places):
            break
        setup = replace(setup, knots=knots)
    return found


def _to_tolerance_result(run: ToleranceRun, setup: LawSetup, tol: float) -> LawResult:
    bound, top = run.bound, run.bound.levels[-1]
    samples = summed_samples(bound.levels, _MOST_SHARES)
    sizes = top.particles, top.steps, sum(level.replicates for level in bound.levels)
    found = _result(run, run.problem, setup, samples, bound.error, sizes)
    is_met = run.progress == 1 and run.is_trusted and found.error <= tol
    reason = "" if is_met else " ".join(filter(None, [_between_knots(found, run, tol), run.reason]))
    return replace(
        found, tol=tol, converged=is_met, reason=reason, is_trusted=run.is_trusted,
        _wait="" if is_met else wait_for_tolerance(run),
    )  # fmt: skip


def _is_held_by_atoms(found: LawResult, tol: float) -> bool:
    """Whether the tolerance is met, but for where the atoms are."""
    return all(each.errors[~each.is_atom].max() <= tol for each in found._distributions)


def _between_knots(found: LawResult, run: ToleranceRun, tol: float) -> str:
    """Why the tolerance is missed between the knots, whatever it is at them."""
    rows = zip(found.times, found._distributions, strict=True)
    t, worst = max(rows, key=lambda row: row[1].interpolation_errors.max())
    interval = int(np.argmax(worst.interpolation_errors))
    low, high = worst.knots[interval : interval + 2]
    if (
        worst.is_atom[interval]
        and worst.interpolation_errors[interval] > (1 - _SHARE_AT_KNOTS) * tol
    ):
        elsewhere = max(each.errors[~each.is_atom].max() for each in found._distributions)
        return (
            f"At t = {t:.6g} the law has a point mass, whose place is only known to lie between "
            f"{low:.6g} and {high:.6g}. Away from such places the error is at most {elsewhere:.1e}."
        )
    if not run.converged:
        return ""
    return (
        f"At t = {t:.6g} the law changes too sharply between {low:.6g} and {high:.6g}, or too far "
        f"out, for its knots, of which it may have {MOST_KNOTS:,}. Raise the tolerance."
    )


def _result(
    run: Any,
    problem: Problem,
    setup: LawSetup,
    samples: Floats,
    bounds: Any,
    sizes: tuple[int, int, int],
) -> LawResult:
    shares = by_time(samples, problem.outputs)
    return LawResult(
        setup.knots.places,
        setup.knots.is_atom.astype(float),
        shares.mean(axis=0),
        by_time(bounds, problem.outputs),
        shares,
        *sizes,
        is_smoothed=problem.smoothing is not None,
        method=_method(problem, setup),
        cautions=run.cautions,
        progress=run.progress,
        _problem=problem,
    )


def _method(problem: Problem, setup: LawSetup) -> str:
    if not (smoothing := problem.smoothing):
        has_atoms = setup.knots.is_atom[-1].any()
        cause = (
            "it has a point mass" if has_atoms else "the paths are too rough or too curved in each"
        )
        return (
            f"Particles are counted, since no coordinate smooths this law: {cause}. "
            "The density comes from differences of the counts."
        )
    shares, coordinates = np.square(smoothing.direction), problem.equation.coordinates
    role = coordinates.role(int(np.argmax(shares)), "bridge")
    what = (
        f"The coordinate for {role}"
        if shares.max() > 0.999
        else f"A direction that is {shares.max():.0%} {role}"
    )
    return f"{what.replace('%', ' %')} is integrated out, with {counted(smoothing.nodes, 'node')}."
