"""A law to a tolerance. Each time has a run of its own, with the direction that suits it best."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from ...formula.outputs import Outputs
from ...support.work import Work, converted, relay
from ..observe import until_last_time
from ..observe_result import summed_samples
from ..problem import Problem
from ..tolerance.outcome import ToleranceRun
from .knots import MOST_KNOTS, Knots
from .result import LawResult
from .setup import KNOT_SHARE, LawSetup

# The probabilities at the knots get this share of the tolerance. The rest is for between them.
# The noise of counts also shows between them.
_SHARE_AT_KNOTS, _SHARE_IF_COUNTED = 0.7, 0.6
# A run is repeated with more knots at most so often.
_MOST_REPEATS = 12
# A result keeps at most so many samples.
_MOST_SAMPLES = 32
# However much the setup has taken, a run keeps this share of its limits.
_LEAST_SHARE = 0.25

# Takes a problem, a tolerance, the limit of the work, and the timeout.
Run = Callable[[Problem, float, float, float], Work[ToleranceRun]]


def law_to_tolerance(
    problem: Problem, outputs: Outputs, tol: float, budget: float, timeout: float, run: Run
) -> Work[LawResult]:
    """The limits that are left are shared equally among the times that are left."""
    parts: list[LawResult] = []
    count, started = len(outputs.times), time.perf_counter()
    for done, t in enumerate(outputs.times):
        own = until_last_time(problem, replace(outputs, times=(t,)))
        left = max(
            timeout - (time.perf_counter() - started), _LEAST_SHARE * timeout * (1 - done / count)
        )
        limits = budget / (count - done), left / (count - done)
        work = _at_one_time(own, tol, *limits, run)
        if count == 1:
            return (yield from work)
        parts.append((yield from relay(work, lambda share, done=done: (done + share) / count)))  # type: ignore[misc]
        budget -= min(parts[-1]._seconds, limits[0])
    return _joined(parts, outputs)


def _at_one_time(
    problem: Problem, tol: float, budget: float, timeout: float, run: Run
) -> Work[LawResult]:
    started, setup = time.perf_counter(), LawSetup.of(problem, tol)
    spent, left = (
        setup.seconds,
        max(timeout - (time.perf_counter() - started), _LEAST_SHARE * timeout),
    )
    latest: list[ToleranceRun] = []

    def result(ended: ToleranceRun) -> LawResult:
        latest[:] = [ended]
        return replace(_result(ended, setup, tol), _seconds=spent + ended.cost_seconds)

    yield 0.0
    share = _SHARE_AT_KNOTS if setup.smoothing else _SHARE_IF_COUNTED
    for _ in range(_MOST_REPEATS):
        limits = max(budget - spent, _LEAST_SHARE * budget), left
        found = yield from converted(run(setup.applied(problem), share * tol, *limits), result)
        (ended,), (own,) = latest, found._distributions
        spent, left = found._seconds, left - ended.seconds
        knots = setup.knots.refined(
            (own.interpolation_errors * (own.errors > tol))[None], KNOT_SHARE * tol
        )
        needs_knots = ended.converged and own.errors[~own.is_atom].max() > tol
        is_affordable = budget - spent > ended.cost_seconds and left > ended.seconds
        if not (needs_knots and is_affordable and knots.places.size > setup.knots.places.size):
            break
        setup = replace(setup, knots=knots)
    return found


def _result(run: ToleranceRun, setup: LawSetup, tol: float) -> LawResult:
    bound, top = run.bound, run.bound.levels[-1]
    samples = summed_samples(bound.levels, _MOST_SAMPLES)
    sizes = top.particles, top.steps, sum(level.replicates for level in bound.levels)
    found = setup.result(
        run.problem, samples, np.asarray(bound.error), sizes, run.cautions, run.progress
    )
    is_met = run.progress == 1 and run.is_trusted and found.error <= tol
    reason = "" if is_met else " ".join(filter(None, [_between_knots(found, run, tol), run.reason]))
    return replace(found, tol=tol, converged=is_met, reason=reason, is_trusted=run.is_trusted)


def _between_knots(found: LawResult, run: ToleranceRun, tol: float) -> str:
    """Why the tolerance is missed between the knots, whatever it is at them."""
    (own,) = found._distributions
    interval = int(np.argmax(own.interpolation_errors))
    low, high = own.knots[interval : interval + 2]
    if own.is_atom[interval] and own.interpolation_errors[interval] > (1 - _SHARE_AT_KNOTS) * tol:
        return (
            f"The law has a point mass whose place is only known to lie between {low:.6g} and "
            f"{high:.6g}. Away from such places the error is at most "
            f"{own.errors[~own.is_atom].max():.1e}."
        )
    if not run.converged:
        return ""
    if own.error > own.errors.max():
        return "The law has tails so heavy that its outermost knots leave too much beyond them."
    return (
        f"The law changes too sharply between {low:.6g} and {high:.6g} for the knots that the "
        f"limits allow, which are at most {MOST_KNOTS:,}. Raise the limits or the tolerance."
    )


def _joined(parts: Sequence[LawResult], outputs: Outputs) -> LawResult:
    """Its sizes, points and scheme are those of the last time."""
    last, rows = parts[-1], [(part.knots[0], part.atoms[0] > 0) for part in parts]
    knots, fewest = Knots.evened(rows), min(len(part.samples) for part in parts)

    def padded(array: np.ndarray) -> np.ndarray:
        missing = knots.places.shape[1] - array.shape[-1]
        return np.pad(array, [(0, 0)] * (array.ndim - 1) + [(0, missing)], "edge")

    missed = [part for part in parts if not part.converged]
    worst = max(missed, key=lambda part: (not part.is_trusted, part.error), default=None)
    counted = [f"{part.times[0]:.6g}" for part in parts[:-1] if not part.is_smoothed]
    method = f"Each time has a run of its own. At the last: {last.method}"
    if counted and last.is_smoothed:
        method += f" Particles are counted at t = {', '.join(counted)}."
    return replace(
        last,
        knots=knots.places,
        atoms=knots.is_atom.astype(float),
        values=np.concatenate([padded(part.values) for part in parts]),
        bounds=np.concatenate([padded(part.bounds) for part in parts]),
        samples=np.concatenate([padded(part.samples[:fewest]) for part in parts], axis=1),
        is_smoothed=all(part.is_smoothed for part in parts if part.times[0]),
        method=method,
        converged=not missed,
        reason=f"At t = {worst.times[0]:.6g}: {worst.reason}" if worst else "",
        is_trusted=all(part.is_trusted for part in parts),
        cautions=tuple(dict.fromkeys(caution for part in parts for caution in part.cautions)),
        _problem=replace(last._problem, outputs=outputs),
    )
