"""The result of a run to a tolerance, and the work that another tolerance would take."""

import math
from dataclasses import dataclass

from ...support.display import Summary
from .. import statistics
from ..levels import Level, describe_levels
from ..result import Result
from .planner import Plan, SizeLimits
from .search import Search

_UNBOUNDED = SizeLimits(2**48, 2**34)


@dataclass(frozen=True)
class Projection:
    """The searches as a run left them, from which the work for any tolerance can be forecast."""

    searches: tuple[Search, ...]
    minimise: str

    def cheapest(self, tol: float, size_limits: SizeLimits | None = None) -> Plan | None:
        plans = [
            search.forecast_within(size_limits or search.size_limits).cheapest(tol, self.minimise)
            for search in self.searches
            if search.bound
        ]
        return min(filter(None, plans), key=lambda plan: plan.cost, default=None)


@dataclass(frozen=True, repr=False, eq=False)
class EstimateResult(Result):
    """`error` is a 95 % bound: `statistical_error` plus `time_bias` plus `particle_bias`.

    Unless `converged`, `reason` says what stopped the run. `cost_seconds` (by the cost model),
    `seconds` (by the clock) and `pairwise_work` count all stages, pilots too. The `projected_`
    figures add the forecast of what the tolerance would still need.
    """

    value: float
    error: float
    tol: float
    converged: bool
    reason: str
    method: str
    levels: tuple[Level, ...]
    statistical_error: float
    time_bias: float
    particle_bias: float
    seconds: float
    cost_seconds: float
    pairwise_work: float
    projected_seconds: float
    projected_pairwise_work: float
    # None while the run lasts, and if its bound is in doubt.
    _projection: Projection | None = None

    @property
    def std_error(self) -> float:
        return math.hypot(*(level.std_error for level in self.levels))

    @property
    def is_trusted(self) -> bool:
        """Whether nothing has contradicted the assumptions behind `error`."""
        return self.progress < 1 or self._projection is not None

    @property
    def particles(self) -> int:
        """Of the finest level."""
        return self.levels[-1].particles

    @property
    def steps(self) -> int:
        """Of the finest level."""
        return self.levels[-1].steps

    @property
    def replicates(self) -> int:
        """Of all levels together."""
        return sum(level.replicates for level in self.levels)

    def _warnings(self) -> list[Warning]:
        found = super()._warnings()
        missed = RuntimeWarning(f"The tolerance {self.tol:g} was not met. {self.reason}")
        return found if self.converged else [*found, missed]

    def _summary(self) -> Summary:
        outcome = "met" if self.converged else f"NOT met. {self.reason}"
        facts = {
            "tolerance": f"{self.tol:g}, {outcome}",
            "error": f"statistical {self.statistical_error:.1e}, time bias {self.time_bias:.1e}, "
            f"particle bias {self.particle_bias:.1e}",
            "method": f"{self.method}, in {self.seconds:.2g} s",
            **describe_levels(self.levels),
            **self._problem.provenance(),
        }
        estimate = statistics.with_error(self.value, self.error)
        meaning = "95 %, bias included" if self.is_trusted else "this bound cannot be trusted"
        return Summary(f"Estimate {estimate} ({meaning})", facts)


def projected_work(result: EstimateResult, tol: float) -> tuple[float, float]:
    """The model's seconds and the pairwise work for going on to `tol`, were no size limited.

    Both include what the finished run behind `result` has spent.
    """
    more = (0.0, 0.0)
    if result.error > tol or result._projection is None:
        plan = result._projection and result._projection.cheapest(tol, _UNBOUNDED)
        more = (plan.seconds, plan.pairwise) if plan else (math.inf, math.inf)
    return result.cost_seconds + more[0], result.pairwise_work + more[1]
