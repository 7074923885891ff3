"""One law on i.i.d. points and on the chosen ones: a picture of all times, and one time closely."""

from collections.abc import Generator
from dataclasses import dataclass, replace
from typing import TypeVar

from ...estimators.laws.law import law
from ...estimators.laws.result import LawResult
from ...points.iid import IID
from ...points.lattice import Lattice
from ...points.sampler import Sampler
from ...solver.errors import BlowUp
from ...support.arrays import Floats
from ...support.work import Work, in_slices, relay
from ...truth.law import TrueLaw, law_work
from ...truth.work import Memory, NoReference
from .counts import Counts, counts_work
from .plan import LawPlan
from .scatter import Scatter, scatter_work

T = TypeVar("T")

QUANTILES, TAIL = (0.05, 0.25, 0.5, 0.75, 0.95), 1e-3
# The run whose bounds include the biases.
TOLERANCE = 1e-4


@dataclass(frozen=True, eq=False)
class LawComparison:
    """As much as has been found. What cannot be had leaves its reason.

    `counts` are of replicate 0, on i.i.d. points and on the chosen ones. `curve` is replicate 0 of
    the smoothed run `chosen`, and has `quantiles` and outermost `tails` at each time.

    The time with the number `row` also has a run to a tolerance, `bounded`, and a `scatter`.
    """

    plan: LawPlan
    labels: tuple[str, str]
    counts: tuple[Counts, ...]
    chosen: LawResult
    curve: LawResult
    quantiles: Floats
    tails: Floats
    truth: TrueLaw | None = None
    no_truth: str = ""
    row: int = 0
    bounded: LawResult | None = None
    no_bound: str = ""
    scatter: Scatter | None = None
    progress: float = 0.0

    def at(self, row: int) -> "LawComparison":
        """What is known already of another time."""
        if row == self.row:
            return self
        return replace(self, row=row, bounded=None, no_bound="", scatter=None, progress=0.0)

    @property
    def time(self) -> float:
        return self.plan.times[self.row]

    @property
    def standard(self) -> tuple[TrueLaw | LawResult, int] | None:
        """What errors are measured from, and its row: the truth, or else the run to a tolerance."""
        if self.truth:
            return self.truth, self.row
        return (self.bounded, 0) if self.bounded else None


# Every time of a law shares its picture.
_pictures: Memory[LawComparison] = Memory(size=8)


def law_comparison_seconds(plan: LawPlan, row: int, adapt: bool) -> float:
    scatter = sum(2 * each.seconds for each in plan.for_scatter(row, adapt)[:1])
    return plan.for_picture().seconds + plan.bounded_seconds + scatter


def law_comparison_work(
    plan: LawPlan, sampler: Sampler, row: int, adapt: bool
) -> Work[LawComparison]:
    """The picture comes first, then the truth, the bounds, and the other replicates."""
    shown = plan.for_picture()
    picture = _pictures.recall((shown, sampler.key(), sampler.label), _picture(shown, sampler))
    found = yield from relay(picture, lambda share: 0.2 * share)
    found = replace(found, row=row, progress=0.2)

    def until(end: float, work: Work[T]) -> Generator[LawComparison, None, T]:
        """Reports that are one object are drawn once."""
        nonlocal found
        start = found
        yield start
        result = yield from relay(work, lambda _share: start)
        found = replace(found, progress=end)
        return result

    try:
        truth = yield from until(0.3, law_work(plan.equation, plan.times))
        found = replace(found, truth=truth)
    except NoReference as reason:
        found = replace(found, no_truth=str(reason))
    try:
        bounded = yield from until(0.7, _bounded(plan, row))
        found = replace(found, bounded=bounded)
    except ValueError as reason:
        found = replace(found, no_bound=str(reason))
    samplers = tuple({each.key(): each for each in (IID(), sampler)}.values())
    scatter = yield from until(1.0, scatter_work(plan.for_scatter(row, adapt), samplers))
    return replace(found, scatter=scatter)


def _picture(plan: LawPlan, sampler: Sampler) -> Work[LawComparison]:
    chosen = yield from relay(plan.smoothed_work(sampler, plan.times), float)
    # A blow-up is no law.
    for caution in chosen.cautions:
        if "thrown far out" in caution:
            raise BlowUp(caution)
    counts = []
    for each in (IID(), sampler):
        work = counts_work(plan.experiment(each), plan.component, plan.nodes, 1)
        counts.append((yield from relay(work, lambda _share: 1.0)))
    curve, labels = chosen.replicate(0), (IID().label, sampler.label)
    # Quantiles are too slow to be worked out for each drawing.
    quantiles, tails = curve.quantile(QUANTILES), curve.quantile([TAIL, 1 - TAIL])
    return LawComparison(plan, labels, tuple(counts), chosen, curve, quantiles, tails)


def _bounded(plan: LawPlan, row: int) -> Work[LawResult]:
    """On the built-in lattice, so that poor points cannot spoil what they are held against."""
    run = yield from in_slices(law)(
        plan.equation, [plan.times[row]], plan.component, Lattice(),
        tol=TOLERANCE, max_seconds=plan.bounded_seconds, seed=plan.seed,
    )  # fmt: skip
    if not run.is_trusted:
        raise ValueError(run.reason)
    return run
