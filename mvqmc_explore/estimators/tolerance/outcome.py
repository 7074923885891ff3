"""Where a run to a tolerance stands, and the work that another tolerance would take."""

from dataclasses import dataclass

from ..problem import Problem
from .bound import ErrorBound
from .planner import Plan
from .search import Search


@dataclass(frozen=True)
class WorkProjection:
    """The searches as a run left them, from which the work for any tolerance can be forecast."""

    searches: tuple[Search, ...]
    minimise: str

    def cheapest(self, tol: float, is_limited: bool = True) -> Plan | None:
        """Unless `is_limited`, the plan may pass the limits of particles and steps."""
        plans = []
        for search in (search for search in self.searches if search.bound):
            own = search.size_limits
            within = own if is_limited else own._replace(particles=2**48, steps=2**34)
            plans.append(search.forecast_within(within).cheapest(tol, self.minimise))
        return min(filter(None, plans), key=lambda plan: plan.cost, default=None)


@dataclass(frozen=True, eq=False)
class ToleranceRun:
    """The best `bound` so far. There is no `projection` while the run lasts, nor if it ends with
    a doubt about its bound. `seconds` are on the clock. Once it has ended, `pace` is the number of
    them that one second of the cost model takes, with the cores in use."""

    problem: Problem
    bound: ErrorBound
    tol: float
    cost_seconds: float
    pairwise_work: float
    cautions: tuple[str, ...]
    progress: float
    converged: bool = False
    reason: str = "It is still running."
    seconds: float = 0.0
    pace: float | None = None
    projection: WorkProjection | None = None

    @property
    def is_trusted(self) -> bool:
        """Whether nothing has contradicted the assumptions behind the bound."""
        return self.progress < 1 or self.projection is not None
