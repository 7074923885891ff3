"""The table of a multilevel estimate: what each correction adds, scatters and costs."""

import math
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..estimators.allocation import optimal_replicates
from ..estimators.multilevel import MultilevelResult, multilevel_seconds, stream_multilevel
from ..estimators.stand_in import SCREEN_ACCURACY, best_reference_work
from ..estimators.statistics import with_error
from ..formula.equation import Equation
from ..points.iid import IID
from ..support.display import Described, Summary
from ..truth.value import ACCURACY, NoReference, Reference
from .convergence.plan import typical_sizes
from .equal_work import EqualWorkRun, best_allocation, work_of
from .fit import Curve, measure, measure_mean, measure_variance
from .set_up import SetUp, suits

if TYPE_CHECKING:
    import pandas as pd

# Past these, Giles advises that a level's variance is unreliable, or that the sum is wrong.
HIGH_KURTOSIS = 100.0
HIGH_CONSISTENCY = 1.0
_REFERENCE_SECONDS = 0.2
# Of the progress, for the tables and again for the runs at equal work. The reference has the rest.
_SHARE = 0.475

# Column: its heading on screen, and its format.
_COLUMNS = {
    "level": ("level", "d"),
    "particles": ("particles", ",d"),
    "steps": ("steps", ",d"),
    "mean": ("correction", ".2e"),
    "std_error": ("± error", ".1e"),
    "variance": ("its variance", ".2e"),
    "fine_mean": ("estimate at this level", "#.5g"),
    "fine_variance": ("its variance", ".2e"),
    "kurtosis": ("kurtosis", ".1f"),
    "consistency": ("mismatch", ".2f"),
    "seconds": ("seconds each", ".1e"),
    "replicates": ("replicates run", ",d"),
    "best_replicates": ("replicates needed", ",d"),
}


@dataclass(frozen=True, repr=False, eq=False)
class MultilevelTable(Described):
    """The levels of a multilevel estimate, and the rates fitted to levels 1 and above.

    Attributes
    ----------
    alpha, beta, gamma
        The mean of correction ℓ falls as 2^(−αℓ), its variance as 2^(−βℓ), and its cost grows as
        2^(γℓ). Each is None if fewer than three levels stand clear of noise and rounding.
    alpha_error, beta_error, gamma_error
        Their standard errors.
    notes
        Warnings about the levels, in sentences.
    """

    result: MultilevelResult
    # Against 2^ℓ, so that their slopes are −α, −β and γ.
    means: Curve
    variances: Curve
    costs: Curve

    @property
    def alpha(self) -> float | None:
        return -self.means.rate.slope if self.means.rate else None

    @property
    def beta(self) -> float | None:
        return -self.variances.rate.slope if self.variances.rate else None

    @property
    def gamma(self) -> float | None:
        return self.costs.rate.slope if self.costs.rate else None

    @property
    def alpha_error(self) -> float | None:
        return self.means.rate.error if self.means.rate else None

    @property
    def beta_error(self) -> float | None:
        return self.variances.rate.error if self.variances.rate else None

    @property
    def gamma_error(self) -> float | None:
        return self.costs.rate.error if self.costs.rate else None

    @property
    def notes(self) -> tuple[str, ...]:
        notes = []
        for number, level in enumerate(self.result.levels):
            if self.variances.measurements[number].status == "zero":
                continue
            if level.kurtosis > HIGH_KURTOSIS:
                notes.append(
                    f"Level {number} has kurtosis {level.kurtosis:.0f}: a few replicates make up "
                    "its variance, so run more."
                )
            if level.consistency > HIGH_CONSISTENCY:
                notes.append(
                    f"Level {number} has a mismatch of {level.consistency:.1f}: with enough "
                    "replicates, that means that the corrections do not add up to the finest level."
                )
        return tuple(notes)

    def table(self) -> "pd.DataFrame":
        """One row for each level.

        `mean` and `variance` are those of the correction, and `fine_mean` and `fine_variance` of
        the level's own estimate. `seconds` (by the cost model) and `pairwise_work` are for one
        replicate. `best_replicates` would give the same standard error for the fewest seconds.
        """
        import pandas as pd

        return pd.DataFrame(self._records())

    def exponent(self, symbol: str) -> str:
        """One of α, β and γ in words."""
        curve = {"α": self.means, "β": self.variances, "γ": self.costs}[symbol]
        rate = curve.rate
        if rate is None:
            return f"{symbol}: {curve.summary()}".replace("sizes", "levels")
        return f"{symbol} = {rate if symbol == 'γ' else replace(rate, slope=-rate.slope)}"

    def heading(self) -> str:
        estimate = with_error(self.result.value, self.result.std_error)
        return "; ".join([f"estimate {estimate}", *map(self.exponent, "αβγ")])

    def cells(self) -> list[list[str]]:
        """The table as text, its header first."""
        rows = [[heading for heading, _ in _COLUMNS.values()]]
        for record in self._records():
            texts = {name: format(record[name], style) for name, (_, style) in _COLUMNS.items()}
            if record["mean_status"] == "zero":
                texts["mean"] = "≈ 0"
            if record["variance_status"] == "zero":
                texts |= {"variance": "≈ 0", "std_error": "≈ 0", "kurtosis": "–"}
            if record["level"] == 0:
                texts["consistency"] = "–"
            rows.append([text.replace("-", "−") for text in texts.values()])
        return rows

    def _records(self) -> list[dict[str, Any]]:
        levels = self.result.levels
        variances, costs = np.array([(level.variance, level.seconds) for level in levels]).T
        best = optimal_replicates(variances, costs, self.result.std_error**2)
        return [
            {
                "level": number,
                "particles": level.particles,
                "steps": level.steps,
                "mean": level.mean,
                "std_error": level.std_error,
                "mean_status": self.means.measurements[number].status,
                "variance": level.variance,
                "variance_low": self.variances.measurements[number].low,
                "variance_high": self.variances.measurements[number].high,
                "variance_status": self.variances.measurements[number].status,
                "fine_mean": float(level.fine_samples.mean()),
                "fine_variance": float(level.fine_samples.var(ddof=1)),
                "kurtosis": level.kurtosis,
                "consistency": level.consistency,
                "seconds": level.seconds,
                "pairwise_work": level.pairwise_work,
                "replicates": level.replicates,
                "best_replicates": max(2, math.ceil(best[number] - 1e-9)),
            }
            for number, level in enumerate(levels)
        ]

    def _summary(self) -> Summary:
        return Summary(f"Multilevel {self.heading()}", table=self.cells(), notes=self.notes)


def multilevel_table(result: MultilevelResult) -> MultilevelTable:
    """The usual table of a multilevel estimate, with the rates α, β and γ.

    Parameters
    ----------
    result
        What `multilevel` returned.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> levels = mv.multilevel_table(mv.multilevel(mv.Kuramoto(), mv.Lattice()))
    >>> levels.beta > levels.gamma
    True
    """
    if not isinstance(result, MultilevelResult):
        raise ValueError(f"result must be what mv.multilevel returns, not {type(result).__name__}.")
    levels, problem = result.levels, result._problem
    _, scale = typical_sizes(problem.equation, levels[-1].steps, problem.scheme.name)
    sizes = tuple(2**number for number in range(len(levels)))
    # Level 0 is an estimate, not a correction, so no rate passes through it.
    curves = (
        Curve(problem.sampler.label, sizes, tuple(points), skip=1)
        for points in (
            (measure_mean(level.samples, scale=scale) for level in levels),
            (measure_variance(level.samples, scale=scale) for level in levels),
            (measure(level.seconds) for level in levels),
        )
    )
    return MultilevelTable(result, *curves)


@dataclass(frozen=True)
class LevelPlan:
    """The arguments of `multilevel`, apart from the sampler and the scheme."""

    equation: Equation
    levels: int
    particles: int
    steps: int
    replicates: tuple[int, ...]
    extrapolate: bool
    seed: int

    @property
    def sizes(self) -> tuple[int, int, int, tuple[int, ...], bool]:
        return self.levels, self.particles, self.steps, self.replicates, self.extrapolate

    def seconds(self, schemes: Iterable[str]) -> float:
        """The cost model's time for the comparison, on one core: give each set-up's scheme."""
        # Each run at equal work takes as long as the dearest table.
        schemes = [scheme for scheme in schemes if suits(scheme, self.equation)]
        each = [multilevel_seconds(self.equation, IID(), *self.sizes, scheme=s) for s in schemes]
        return sum(each) + len(each) * max(each, default=0) + _REFERENCE_SECONDS

    def stream(self, set_up: SetUp) -> Iterator[MultilevelResult]:
        sampler, scheme = set_up
        return stream_multilevel(self.equation, sampler, *self.sizes, self.seed, scheme=scheme)

    def from_level(self, coarsest: int, replicates: tuple[int, ...]) -> "LevelPlan":
        """A fresh run of the levels from `coarsest` on."""
        particles, steps = self.particles << coarsest, self.steps << coarsest
        sizes = (self.levels - coarsest, particles, steps, replicates, self.extrapolate)
        return LevelPlan(self.equation, *sizes, self.seed + 1)


@dataclass(frozen=True)
class LevelComparison:
    """The tables of several samplers by their labels, and why any others have none."""

    plan: LevelPlan
    progress: float
    tables: Mapping[str, MultilevelTable] = field(default_factory=dict)
    refused: Mapping[str, str] = field(default_factory=dict)
    # Once the tables are full: what each sampler makes of the work that one table took.
    equal_work: Mapping[str, EqualWorkRun] = field(default_factory=dict)
    # Computed last. A fine particle run stands in for a model that has none.
    reference: Reference | None = None


def stream_levels(plan: LevelPlan, set_ups: Mapping[str, SetUp]) -> Iterator[LevelComparison]:
    """Advance the same multilevel estimate for each set-up in turn."""
    streams, refused = {}, {}
    for label, set_up in set_ups.items():
        try:
            streams[label] = plan.stream(set_up)
        except ValueError as error:
            refused[label] = str(error)
    if not streams:
        raise ValueError(next(iter(refused.values()), "Give at least one sampler."))

    tables: dict[str, MultilevelTable] = {}
    done = dict.fromkeys(streams, 0.0)
    while done[label := min(done, key=done.__getitem__)] < 1:
        result = next(streams[label])
        tables[label], done[label] = multilevel_table(result), result.progress
        progress = _SHARE * sum(done.values()) / len(done)
        comparison = LevelComparison(plan, progress, dict(tables), refused)
        # Nothing is shown until all can be: a lone first curve would flash by.
        if len(tables) == len(streams):
            yield comparison

    seconds = max(work_of(table.result) for table in tables.values())
    runs: dict[str, EqualWorkRun] = {}
    for label, table in tables.items():
        allocation = best_allocation(table.result, seconds)
        own = plan.from_level(allocation.coarsest, allocation.replicates)
        for result in own.stream(set_ups[label]):
            progress = _SHARE * (1 + (len(runs) + result.progress) / len(tables))
            yield replace(comparison, progress=progress)
        runs[label] = EqualWorkRun(allocation, result)
    comparison = replace(comparison, progress=progress, equal_work=runs)

    # Beside long bars, more digits of the truth would only keep the view waiting.
    bars = (run.result.std_error / max(abs(run.result.value), 1) for run in runs.values())
    accuracy = SCREEN_ACCURACY if min(bars) > 20 * SCREEN_ACCURACY else ACCURACY
    work = best_reference_work(plan.equation, accuracy)
    try:
        while True:
            next(work)
            yield comparison
    except StopIteration as finished:
        yield replace(comparison, progress=1.0, reference=finished.value)
    except NoReference:
        yield replace(comparison, progress=1.0)
