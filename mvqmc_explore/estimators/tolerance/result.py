"""The result of `estimate`."""

import math
from dataclasses import dataclass, replace

from ...support.display import Summary
from ...support.pace import duration
from .. import statistics
from ..levels import Level, describe_levels
from ..result import Result, missed_tolerance
from .outcome import ToleranceRun, WorkProjection


@dataclass(frozen=True, repr=False, eq=False)
class EstimateResult(Result):
    """`error` is a 95 % bound: `statistical_error` plus `time_bias` plus `particle_bias`.

    Unless `converged`, `reason` says what stopped the run. `cost_seconds` (by the cost model),
    `seconds` (by the clock) and `pairwise_work` count all stages, pilots too. The `projected_`
    figures add the forecast of what the tolerance would still need. The result `is_trusted` if
    nothing has contradicted the assumptions behind `error`.
    """

    _kind = "estimate"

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
    is_trusted: bool
    _projection: WorkProjection | None = None
    _wait: str = ""

    @classmethod
    def of(cls, run: ToleranceRun) -> "EstimateResult":
        bound = run.bound
        result = cls(
            value=float(bound.value),
            error=float(bound.error),
            tol=run.tol,
            converged=run.converged,
            reason=run.reason,
            method=bound.method.name,
            levels=bound.levels,
            statistical_error=float(bound.statistical_error),
            time_bias=float(bound.time_bias),
            particle_bias=float(bound.particle_bias),
            seconds=run.seconds,
            cost_seconds=run.cost_seconds,
            pairwise_work=run.pairwise_work,
            projected_seconds=run.cost_seconds,
            projected_pairwise_work=run.pairwise_work,
            is_trusted=run.is_trusted,
            cautions=run.cautions,
            progress=run.progress,
            _problem=run.problem,
            _projection=run.projection,
            _wait=wait_for_tolerance(run),
        )
        if run.progress < 1:
            return result
        seconds, pairwise = projected_work(result, run.tol)
        return replace(result, projected_seconds=seconds, projected_pairwise_work=pairwise)

    @property
    def std_error(self) -> float:
        return math.hypot(*(level.std_error for level in self.levels))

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
        missed = [] if self.converged else [missed_tolerance(self.tol, self.reason + self._wait)]
        return [*super()._warnings(), *missed]

    def _summary(self) -> Summary:
        outcome = "met" if self.converged else f"NOT met. {self.reason}{self._wait}"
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


def wait_for_tolerance(run: ToleranceRun) -> str:
    """A sentence to follow the reason, which must itself be the same on every machine."""
    if run.converged or not (run.pace and run.projection):
        return ""
    if not (plan := run.projection.cheapest(run.tol)):
        return ""
    seconds = run.pace * (run.cost_seconds + plan.seconds)
    return f" On this machine, the tolerance would take about {duration(seconds)}."


def projected_work(result: EstimateResult, tol: float) -> tuple[float, float]:
    """The model's seconds and the pairwise work for going on to `tol`, were no size limited.

    Both include what the finished run behind `result` has spent.
    """
    more = (0.0, 0.0)
    if result.error > tol or not result.converged:
        plan = result._projection and result._projection.cheapest(tol, is_limited=False)
        more = (plan.seconds, plan.pairwise) if plan else (math.inf, math.inf)
    return result.cost_seconds + more[0], result.pairwise_work + more[1]
