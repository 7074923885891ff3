"""A run to a tolerance, beside the work that i.i.d. points would need for it."""

import math
from dataclasses import dataclass, replace
from functools import partial

from ..estimators.tolerance.estimate import EstimateResult, estimate, projected_work
from ..formula.equation import Equation
from ..points.iid import IID
from ..points.sampler import Sampler
from ..support.work import Work, in_slices, relay, results

# Of the work allowed, this share goes to the i.i.d. run, from which the rest of it is forecast.
_IID_SHARE = 0.05
# A run's timeout, in seconds on the clock for each second of work that it is allowed. An ordinary
# core needs two or more, and a new formula must also compile.
CLOCK_PER_WORK = 3


@dataclass(frozen=True)
class ToleranceComparison:
    """Seconds are the cost model's, for reaching the tolerance. Infinity is out of reach."""

    estimate: EstimateResult
    progress: float
    seconds: float | None = None
    iid_seconds: float | None = None
    iid_converged: bool = False


def tolerance_comparison_work(
    equation: Equation, sampler: Sampler | None, scheme: str, tol: float, seed: int, seconds: float
) -> Work[ToleranceComparison]:
    """Both runs together are held to `seconds` of work. The arguments are those of `estimate`."""
    run = partial(in_slices(estimate), equation, tol=tol, seed=seed, scheme=scheme)
    most = own_seconds(seconds)
    for own in results(run(sampler, max_seconds=most, timeout=CLOCK_PER_WORK * seconds)):
        yield ToleranceComparison(own, (1 - _IID_SHARE) * own.progress)
    found = ToleranceComparison(own, 1.0, projected_work(own, tol)[0])
    if isinstance(sampler, IID):
        return found
    try:
        iid = yield from relay(
            run(IID(), max_seconds=seconds - most, timeout=seconds),
            lambda share: replace(found, progress=1 - _IID_SHARE * (1 - share)),
        )
    except ValueError:
        # Independent draws can blow up where even ones do not.
        return replace(found, iid_seconds=math.inf)
    return replace(found, iid_seconds=projected_work(iid, tol)[0], iid_converged=iid.converged)


def own_seconds(seconds: float) -> float:
    """The work that the sampler's own run may take."""
    return (1 - _IID_SHARE) * seconds
