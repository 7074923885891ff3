"""A run to a tolerance, beside the work that i.i.d. points would need for it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial

from ..estimators.tolerance.estimate import EstimateResult, projected_work, stream_estimate
from ..formula.equation import Equation
from ..points.iid import IID
from ..points.sampler import Sampler

# Of the work allowed, this share goes to the i.i.d. run, from which the rest of it is forecast.
_IID_SHARE = 0.05


@dataclass(frozen=True)
class ToleranceComparison:
    """Seconds are the cost model's, for reaching the tolerance. Infinity is out of reach."""

    estimate: EstimateResult
    progress: float
    seconds: float | None = None
    iid_seconds: float | None = None
    iid_converged: bool = False


def stream_tolerance(
    equation: Equation, sampler: Sampler | None, scheme: str, tol: float, seed: int, seconds: float
) -> Iterator[ToleranceComparison]:
    """Both runs together are held to `seconds` of work. The arguments are those of `estimate`."""
    run = partial(stream_estimate, equation, tol=tol, seed=seed, scheme=scheme)
    most = own_seconds(seconds)
    for estimate in run(sampler, max_seconds=most):
        yield ToleranceComparison(estimate, 0.9 * estimate.progress)
    needed = projected_work(estimate, tol)[0]
    if isinstance(sampler, IID):
        yield ToleranceComparison(estimate, 1.0, needed)
        return
    try:
        for iid in run(IID(), max_seconds=seconds - most):
            yield ToleranceComparison(estimate, 0.9 + 0.09 * iid.progress, needed)
    except ValueError:
        # Independent draws can blow up where even ones do not.
        yield ToleranceComparison(estimate, 1.0, needed, math.inf)
    else:
        yield ToleranceComparison(estimate, 1.0, needed, projected_work(iid, tol)[0], iid.converged)


def own_seconds(seconds: float) -> float:
    """The work that the sampler's own run may take."""
    return (1 - _IID_SHARE) * seconds
