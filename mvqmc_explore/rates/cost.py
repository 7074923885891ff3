"""What it costs to reach a tolerance: single-level and multilevel, with i.i.d. and other points."""

import math
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from ..estimators.problem import Problem, warn_of
from ..estimators.refine import check_workers
from ..estimators.tolerance.estimate import EstimateResult, projected_work, stream_estimate
from ..formula.equation import Equation
from ..models.model import Model
from ..points.iid import IID
from ..points.sampler import Sampler
from ..support import limits
from ..support.display import Described, Summary
from ..support.streams import last

if TYPE_CHECKING:
    import pandas as pd

TOLERANCES = (3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5)
MOST_TOLERANCES = 32
COSTS = ("pairwise", "seconds")
# Pilot runs weigh least at the tightest tolerances, so the slope is taken there.
SLOPE_POINTS = 3


class Contender(NamedTuple):
    estimator: str
    is_iid: bool
    # Of the four, the paper extrapolates only MLQMC in time.
    paper_extrapolates: bool = False


METHODS = {
    "MC": Contender("single", True),
    "MLMC": Contender("multilevel", True),
    "QMC": Contender("single", False),
    "MLQMC": Contender("multilevel", False, True),
}


@dataclass(frozen=True)
class CostPoint:
    """One run to a tolerance, with its sizes chosen to keep `cost` low. `work` is in that cost.

    If `projected`, the run stopped short: `work` adds a forecast for the rest, and the fields
    after it describe the part that was run.
    """

    method: str
    cost: str
    tol: float
    work: float
    projected: bool
    value: float
    error: float
    particles: int
    steps: int
    levels: int
    replicates: int
    clock_seconds: float


@dataclass(frozen=True, repr=False)
class CostCurves(Described):
    """Work against tolerance for MC, MLMC, QMC and MLQMC. `table()` has a row for each run."""

    points: tuple[CostPoint, ...]
    tolerances: tuple[float, ...]
    sampler: str
    extrapolate: bool
    # Why a method or some of its points are missing.
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    progress: float = 1e-6
    scheme: str = "euler"

    def curve(self, method: str, cost: str) -> list[CostPoint]:
        """From the loosest tolerance to the tightest."""
        return [point for point in self.points if (point.method, point.cost) == (method, cost)]

    def slope(self, method: str, cost: str) -> float | None:
        """Of log work against log tolerance at the three tightest, projected or not."""
        ends = self.curve(method, cost)[-SLOPE_POINTS:]
        if len(ends) < SLOPE_POINTS:
            return None
        tolerances, works = np.log([(point.tol, point.work) for point in ends]).T
        return float(np.polyfit(tolerances, works, 1)[0])

    def summary(self, method: str, cost: str) -> str:
        slope = self.slope(method, cost)
        if slope is None:
            return "too few points for a slope"
        projected = any(point.projected for point in self.curve(method, cost)[-SLOPE_POINTS:])
        # Adding zero turns a rounded −0.0 into 0.0.
        text = f"slope {round(slope, 1) + 0:.1f}".replace("-", "−")
        return text + " (projected)" * projected

    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(map(asdict, self.points), columns=list(CostPoint.__annotations__))

    def _summary(self) -> Summary:
        facts = {
            method: "; ".join(f"{cost}: {self.summary(method, cost)}" for cost in COSTS)
            for method in METHODS
        }
        facts["extrapolated"] = "all four" if self.extrapolate else "only MLQMC, as in the paper"
        facts["scheme"] = self.scheme
        headline = f"Work against tolerance, i.i.d. points and {self.sampler}"
        return Summary(headline, facts, notes=self.notes)


def cost_curves(
    model: Model | Equation,
    sampler: Sampler,
    tolerances: Iterable[float] = TOLERANCES,
    *,
    extrapolate: bool = False,
    max_seconds: float = 0.25,
    seed: int = 0,
    workers: int = 1,
    executor: Executor | None = None,
    scheme: str = "euler",
) -> CostCurves:
    """Run MC, MLMC, QMC and MLQMC to each tolerance, and record the work, pilot runs included.

    Every run is made twice: with sizes chosen for the fewest kernel evaluations, were every pair
    of particles summed, and for the fewest seconds as the cost model counts them.

    Parameters
    ----------
    sampler
        The points of QMC and MLQMC.
    extrapolate
        Extrapolate all four in time. Otherwise only MLQMC is, as in the paper's complexities.
    max_seconds
        The work allowed for each run. One that needs more is projected from the variances and
        biases it has measured by then, and marked so.
    scheme
        The time scheme of all four: "euler", "milstein", "tamed" or "second-order".

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> curves = mv.cost_curves(mv.Kuramoto(), mv.Lattice(), [1e-2], max_seconds=0.05)
    >>> sorted(set(curves.table()["method"]))
    ['MC', 'MLMC', 'MLQMC', 'QMC']
    """
    stream = stream_cost_curves(
        model, sampler, tolerances, extrapolate, max_seconds, seed, workers, executor, scheme
    )
    result = last(stream)
    warn_of(result.cautions)
    return result


def cost_curves_seconds(tolerances: int, max_seconds: float) -> float:
    """The most that the runs may take on one core."""
    return len(METHODS) * len(COSTS) * tolerances * max_seconds


def stream_cost_curves(
    model: Model | Equation,
    sampler: Sampler,
    tolerances: Iterable[float] = TOLERANCES,
    extrapolate: bool = False,
    max_seconds: float = 0.25,
    seed: int = 0,
    workers: int = 1,
    executor: Executor | None = None,
    scheme: str = "euler",
) -> Iterator[CostCurves]:
    """The curves as they grow towards tighter tolerances. Bad arguments raise at the call."""
    problem = Problem.of(model, sampler, seed, scheme)
    start = CostCurves(
        points=(),
        tolerances=_checked_tolerances(tolerances),
        sampler=problem.sampler.label,
        extrapolate=limits.true_or_false("extrapolate", extrapolate),
        scheme=problem.scheme.name,
    )
    run = partial(
        stream_estimate,
        problem.equation,
        seed=problem.seed,
        scheme=problem.scheme.name,
        workers=check_workers(workers, executor),
        executor=executor,
        max_seconds=limits.positive_number("max_seconds", max_seconds),
    )
    return _stream(start, problem.sampler, run)


def _checked_tolerances(tolerances: object) -> tuple[float, ...]:
    if isinstance(tolerances, str) or not isinstance(tolerances, Iterable):
        raise ValueError(
            f"tolerances must be a list, such as [1e-3, 1e-4], not {tolerances!r:.60}."
        )
    values = {limits.positive_number("Each of tolerances", tol) for tol in tolerances}
    if not 1 <= len(values) <= MOST_TOLERANCES:
        raise ValueError(f"tolerances must hold 1 to {MOST_TOLERANCES} numbers, not {len(values)}.")
    return tuple(sorted(values, reverse=True))


def _stream(
    curves: CostCurves, sampler: Sampler, run: Callable[..., Iterator[EstimateResult]]
) -> Iterator[CostCurves]:
    runs = [(tol, cost, name) for tol in curves.tolerances for cost in COSTS for name in METHODS]
    ended: set[str] = set()
    latest: dict[tuple[str, str], EstimateResult] = {}
    for done, (tol, cost, name) in enumerate(runs):
        if name in ended:
            continue
        method = METHODS[name]
        points = IID() if method.is_iid else sampler
        extrapolate = curves.extrapolate or method.paper_extrapolates
        try:
            # A run that fell short would only be repeated, so it serves the tighter tolerances too.
            if (name, cost) not in latest or latest[name, cost].converged:
                results = run(points, tol, method.estimator, extrapolate=extrapolate, minimise=cost)
                for result in results:
                    yield replace(curves, progress=(done + min(result.progress, 0.99)) / len(runs))
                latest[name, cost] = result
            curves = _with_run(curves, name, cost, tol, latest[name, cost])
        except ValueError as error:
            ended.add(name)
            if len(ended) == len(METHODS) and not curves.points:
                raise
            note = f"{name} cannot reach the tolerance {tol:g}. {error}"
            curves = replace(curves, notes=(*curves.notes, note))
    yield replace(curves, progress=1.0)


def _with_run(
    curves: CostCurves, method: str, cost: str, tol: float, result: EstimateResult
) -> CostCurves:
    seconds, pairwise = projected_work(result, tol)
    work = pairwise if cost == "pairwise" else seconds
    is_distrusted = result.error <= result.tol and not result.converged
    if is_distrusted or not math.isfinite(work):
        raise ValueError(result.reason)
    point = CostPoint(
        method=method,
        cost=cost,
        tol=tol,
        work=work,
        projected=not result.converged,
        value=result.value,
        error=result.error,
        particles=result.particles,
        steps=result.steps,
        levels=len(result.levels),
        replicates=result.replicates,
        clock_seconds=result.seconds,
    )
    cautions = curves.cautions or result.cautions
    return replace(curves, points=(*curves.points, point), cautions=cautions)
