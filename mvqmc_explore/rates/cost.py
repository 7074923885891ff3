"""What it costs to reach a tolerance: single-level and multilevel, with i.i.d. and other points."""

import contextlib
import math
import time
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import asdict, dataclass, replace
from functools import partial
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np

from ..estimators.problem import Problem
from ..estimators.replicates import check_workers
from ..estimators.tolerance.estimate import EstimateResult, estimate_work, projected_work
from ..formula.equation import Equation
from ..models.model import Model
from ..points.iid import IID
from ..points.lattice import TooFewDimensions
from ..points.sampler import Sampler
from ..solver.errors import BlowUp
from ..solver.stability import holds_the_tails
from ..support import limits
from ..support.display import Described, Summary
from ..support.work import Work, in_slices, long_call, relay
from .mean_field import is_near_mean_field
from .verdict import Verdict, times_text

if TYPE_CHECKING:
    import pandas as pd

TOLERANCES = (3e-3, 1e-3, 3e-4, 1e-4, 3e-5, 1e-5)
MOST_TOLERANCES = 32
COSTS = ("pairwise", "seconds")
# Pilot runs weigh least at the tightest tolerances, so the slope is taken there.
SLOPE_POINTS = 3
# Even a first pilot run's error is about the size of a typical sample, unless some have exploded.
_VAST_ERROR = 100
# Fewer particles are far from the mean field of any model, and more are too dear to try again.
_TELLING_PARTICLES, _MOST_TRIED = 256, 1024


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
    # The components that a generating vector needs, if it was refused as too short.
    needed_dimension: int = 0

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

    def judge(self, cost: str) -> Verdict:
        """Which method is cheapest at the tightest tolerance. The paper predicts MLQMC."""
        tol = self.tolerances[-1]
        ends = sorted(
            (point for point in self.points if (point.cost, point.tol) == (cost, tol)),
            key=lambda point: point.work,
        )
        if len(ends) < 2:
            return Verdict("open", f"fewer than two methods reach the tolerance {tol:g}")
        best, second = ends[:2]
        finding = (
            f"{best.method} is cheapest at the tolerance {tol:g}, and {second.method} takes "
            f"{times_text(second.work / best.work)} times as much"
        )
        if best.projected or second.projected:
            return Verdict("open", f"{finding}, by projection only")
        if best.method == "MLQMC":
            return Verdict("agrees", f"{finding}, as predicted")
        if "MLQMC" not in {point.method for point in ends}:
            return Verdict("open", finding)
        return Verdict("differs", finding, cause="The predicted lead of MLQMC does not show yet")

    def table(self) -> "pd.DataFrame":
        import pandas as pd

        return pd.DataFrame(map(asdict, self.points), columns=list(CostPoint.__annotations__))

    def _warnings(self) -> list[Warning]:
        return [UserWarning(caution) for caution in self.cautions]

    def _summary(self) -> Summary:
        facts = {
            method: "; ".join(f"{cost}: {self.summary(method, cost)}" for cost in COSTS)
            for method in METHODS
        }
        facts["extrapolated"] = "all four" if self.extrapolate else "only MLQMC, as in the paper"
        facts["scheme"] = self.scheme
        headline = f"Work against tolerance, i.i.d. points and {self.sampler}"
        return Summary(headline, facts, notes=(*self.cautions, *self.notes))


@long_call
def cost_curves(
    model: Model | Equation,
    sampler: Sampler,
    tolerances: Iterable[float] = TOLERANCES,
    *,
    extrapolate: bool = False,
    max_seconds: float = 0.25,
    seed: int = 0,
    workers: int | None = None,
    executor: Executor | None = None,
    scheme: str = "euler",
    timeout: float | None = None,
) -> Work[CostCurves]:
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
    timeout
        A limit for all runs together, in seconds on the clock. They go from the loosest tolerance
        to the tightest, and those for which no time is left are projected too.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> curves = mv.cost_curves(mv.Kuramoto(), mv.Lattice(), [1e-2], max_seconds=0.05)
    >>> sorted(set(curves.table()["method"]))
    ['MC', 'MLMC', 'MLQMC', 'QMC']
    """
    problem = Problem.of(model, sampler, seed, scheme)
    start = CostCurves(
        points=(),
        tolerances=_checked_tolerances(tolerances),
        sampler=problem.sampler.label,
        extrapolate=limits.true_or_false("extrapolate", extrapolate),
        scheme=problem.scheme.name,
    )
    run = partial(
        estimate_work,
        problem.equation,
        seed=problem.seed,
        scheme=problem.scheme.name,
        workers=check_workers(workers, executor),
        executor=executor,
        max_seconds=limits.positive_number("max_seconds", max_seconds),
    )
    if timeout is not None and timeout != math.inf:
        timeout = limits.positive_number("timeout", timeout)
    return _work(start, problem.sampler, run, timeout or math.inf)


def _checked_tolerances(tolerances: object) -> tuple[float, ...]:
    if isinstance(tolerances, str) or not isinstance(tolerances, Iterable):
        raise ValueError(
            f"tolerances must be a list, such as [1e-3, 1e-4], not {tolerances!r:.60}."
        )
    values = {limits.positive_number("Each of tolerances", tol) for tol in tolerances}
    if not 1 <= len(values) <= MOST_TOLERANCES:
        raise ValueError(f"tolerances must hold 1 to {MOST_TOLERANCES} numbers, not {len(values)}.")
    return tuple(sorted(values, reverse=True))


def _work(
    curves: CostCurves, sampler: Sampler, run: Callable[..., Work[EstimateResult]], timeout: float
) -> Work[CostCurves]:
    runs = [(tol, cost, name) for tol in curves.tolerances for cost in COSTS for name in METHODS]
    ended: set[str] = set()
    latest: dict[tuple[str, str], EstimateResult] = {}
    deadline, is_cut = time.perf_counter() + timeout, False

    def report(done: int, share: float) -> CostCurves:
        return replace(curves, progress=(done + min(share, 0.99)) / len(runs))

    for done, (tol, cost, name) in enumerate(runs):
        if name in ended:
            continue
        method = METHODS[name]
        points = IID() if method.is_iid else sampler
        extrapolate = curves.extrapolate or method.paper_extrapolates
        try:
            # A run that fell short would only be repeated, so it serves the tighter tolerances too.
            before = latest.get((name, cost))
            if before is None or before.converged:
                left = deadline - time.perf_counter()
                if left > 0:
                    how = {"extrapolate": extrapolate, "minimise": cost, "timeout": left}
                    work = run(points, tol, method.estimator, **how)
                    latest[name, cost] = yield from relay(work, partial(report, done))
                if time.perf_counter() >= deadline:
                    is_cut = True
                    # A run that was cut off before its checks forecasts nothing.
                    if before and not latest[name, cost].is_trusted:
                        latest[name, cost] = before
            if (result := latest.get((name, cost))) and (result.is_trusted or not is_cut):
                curves = _with_run(curves, name, cost, tol, result)
        except ValueError as error:
            ended.add(name)
            if len(ended) == len(METHODS) and not curves.points:
                raise _without_steps(error) from None
            curves = replace(
                curves,
                notes=(
                    *curves.notes,
                    f"{name} cannot reach the tolerance {tol:g}. {_without_steps(error)}",
                ),
                needed_dimension=max(curves.needed_dimension, getattr(error, "needed", 0)),
            )
    note = f"The timeout of {timeout:g} s ran out, so the remaining runs are projected or missing."
    return replace(curves, notes=curves.notes + (note,) * is_cut, progress=1.0)


def _without_steps(error: ValueError) -> ValueError:
    """These runs choose their own steps, so the solver's advice to change them does not apply."""
    if isinstance(error, TooFewDimensions):
        text = f"The generating vector needs {error.needed:,} components or more: extend it."
        return TooFewDimensions(text, error.needed)
    if isinstance(error, BlowUp):
        return type(error)(str(error).replace("more steps or a shorter", "a shorter"))
    return error


def cost_curves_seconds(tolerances: int, max_seconds: float) -> float:
    """The most that the runs may take on one core."""
    return len(METHODS) * len(COSTS) * tolerances * max_seconds


def widened_work(
    equation: Equation,
    sampler: Sampler,
    tolerances: Sequence[float],
    looser: Sequence[float],
    **settings: Any,
) -> Work[CostCurves]:
    """`cost_curves`, with as many of the `looser` tolerances as MC needs to finish one run.

    A plot of projections alone shows only the assumptions behind them. `looser` must ascend.
    """
    tolerances = list(tolerances)
    if looser:
        shared = {name: settings[name] for name in ("max_seconds", "seed", "scheme", "extrapolate")}
        trial = estimate_work(equation, IID(), tolerances[0], "single", **shared)
        # If the trial fails, the runs themselves will say why.
        with contextlib.suppress(ValueError):
            found = yield from relay(trial, lambda _: 1e-6)
            for tol in looser:
                is_run = projected_work(found, tolerances[0])[0] <= settings["max_seconds"]
                # A tolerance near the value itself would hardly ask for one digit.
                if found.converged or is_run or tol > abs(found.value) / 4:
                    break
                tolerances.insert(0, tol)
    return (yield from in_slices(cost_curves)(equation, sampler, tolerances, **settings))


def _with_run(
    curves: CostCurves, method: str, cost: str, tol: float, result: EstimateResult
) -> CostCurves:
    seconds, pairwise = projected_work(result, tol)
    work = pairwise if cost == "pairwise" else seconds
    _require_basis(result)
    # Small systems of an unstable model agree with their halves on a wrong value.
    tried = max(result.particles, _TELLING_PARTICLES)
    is_iid_run = METHODS[method].is_iid and result.converged and result.particles <= _MOST_TRIED
    if is_iid_run and not is_near_mean_field(result._problem.equation, tried):
        raise ValueError(
            f"This model amplifies noise, so {result.particles:,} i.i.d. particles are far from "
            "the mean field, and their error bound cannot be trusted."
        )
    if not result.is_trusted or not math.isfinite(work):
        raise ValueError(result.reason)
    point = CostPoint(
        method=method,
        cost=cost,
        tol=tol,
        work=work,
        projected=not result.converged or result.tol != tol,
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


def _require_basis(result: EstimateResult) -> None:
    """A run whose error dwarfs its samples has met an explosion, and forecasts nothing."""
    first, problem = result.levels[0], result._problem
    if result.error <= _VAST_ERROR * max(np.median(np.abs(first.samples)), result.tol, 1):
        return
    cause = "rare particles go very far out, through heavy tails or unstable time steps"
    if not holds_the_tails(problem.equation, problem.scheme, first.steps):
        cause = f"the time steps are unstable with N = {first.steps:,}, and throw rare particles"
    raise ValueError(
        f"No error bound is left to project from, since {cause}. Try tamed steps or a shorter "
        "horizon."
    )
