"""The table of a multilevel estimate: what each correction adds, scatters and costs."""

import math
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np

from ..estimators.allocation import optimal_replicates
from ..estimators.intervals import margin, margin_of_sum, with_bar
from ..estimators.levels import Level
from ..estimators.multilevel import MultilevelResult
from ..support.display import Described, Summary
from .convergence.plan import typical_sizes
from .fit import Curve, Measurement, measure, measure_mean, measure_variance
from .level_verdicts import has_estimate, is_too_coarse
from .verdict import Verdict

if TYPE_CHECKING:
    import pandas as pd

# Past these, Giles advises that a level's variance is unreliable, or that the sum is wrong.
HIGH_KURTOSIS = 100.0
HIGH_CONSISTENCY = 1.0

# Column: its heading on screen, and its format.
_COLUMNS = {
    "level": ("level", "d"),
    "particles": ("particles", ",d"),
    "steps": ("steps", ",d"),
    "mean": ("correction", ".2e"),
    "margin": ("±", ".1e"),
    "variance": ("variance of the correction", ".2e"),
    "fine_mean": ("estimate at this level", "#.5g"),
    "fine_variance": ("variance of that estimate", ".2e"),
    "kurtosis": ("kurtosis", ".1f"),
    "consistency": ("mismatch", ".2f"),
    "seconds": ("seconds each", ".1e"),
    "replicates": ("replicates run", ",d"),
    "best_replicates": ("replicates needed", ",d"),
}
_MEASURED = ("margin", "variance", "fine_mean", "fine_variance", "kurtosis", "consistency")


@dataclass(frozen=True, repr=False, eq=False)
class MultilevelTable(Described):
    """The levels of a multilevel estimate, and the rates fitted to levels 1 and above.

    Attributes
    ----------
    alpha, beta, gamma
        The mean of correction ℓ falls as 2^(−αℓ), its variance as 2^(−βℓ), and its cost grows as
        2^(γℓ). Each is None if fewer than three levels stand clear of noise, rounding and
        unstable steps.
    alpha_error, beta_error, gamma_error
        Their standard errors.
    notes
        Warnings about the levels, in sentences. They begin with the estimate's `cautions`.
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
    def progress(self) -> float:
        return self.result.progress

    @property
    def cautions(self) -> tuple[str, ...]:
        return self.result.cautions

    @property
    def notes(self) -> tuple[str, ...]:
        coarse = []
        if has_estimate(self.result) and is_too_coarse(
            self.result, margin_of_sum(self.result.levels)
        ):
            coarse = [
                "The last correction is larger than the error bar, so the finest level is too "
                "coarse: raise levels."
            ]
        return (*self.cautions, *self.level_notes(), *coarse)

    def level_notes(self) -> list[str]:
        """What the kurtosis and the consistency say of the levels whose steps are stable."""
        notes, levels = [], self.result.levels
        for number, level in enumerate(levels):
            if self.variances.measurements[number].status != "resolved":
                continue
            if level.kurtosis > HIGH_KURTOSIS:
                notes.append(
                    f"Level {number} has kurtosis {level.kurtosis:.0f}: a few replicates make up "
                    "its variance, so run more."
                )
            if level.consistency > HIGH_CONSISTENCY and not levels[number - 1].instability:
                notes.append(
                    f"Level {number} has a mismatch of {level.consistency:.1f}: with enough "
                    "replicates, that means that the corrections do not add up to the finest level."
                )
        return notes

    def judge_rates(self) -> Verdict:
        """Whether the variance falls faster than the cost grows, which is when levels pay."""
        falls, grows = self.variances.rate, self.costs.rate
        if not (falls and grows):
            return Verdict("open", self.exponent("γ" if falls else "β"))
        lead, beta, gamma = -falls.slope - grows.slope, self.exponent("β"), self.exponent("γ")
        if abs(lead) <= math.hypot(falls.margin, grows.margin):
            return Verdict("open", f"{beta} is level with {gamma}, so all levels cost about alike")
        if lead > 0:
            return Verdict("agrees", f"{beta} exceeds {gamma}, so the fine levels cost least")
        return Verdict("differs", f"{beta} is below {gamma}, so the fine levels cost most")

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
        estimate = "estimate not shown, as steps are unstable"
        if has_estimate(self.result):
            estimate = f"estimate {with_bar(self.result.value, margin_of_sum(self.result.levels))}"
        return "; ".join([estimate, *map(self.exponent, "αβγ")])

    def cells(self) -> list[list[str]]:
        """The table as text, its header first."""
        rows = [[heading for heading, _ in _COLUMNS.values()]]
        levels = self.result.levels
        for record, level in zip(self._records(), levels, strict=True):
            record["margin"] = margin(level.std_error, level.replicates)
            texts = {name: format(record[name], style) for name, (_, style) in _COLUMNS.items()}
            if record["mean_status"] == "zero":
                texts["mean"] = "≈ 0"
            if record["variance_status"] == "zero":
                texts |= {"variance": "≈ 0", "margin": "≈ 0", "kurtosis": "–"}
            if record["level"] == 0 or levels[record["level"] - 1].instability:
                texts["consistency"] = "–"
            if not has_estimate(self.result):
                texts["best_replicates"] = "–"
            if level.instability:
                texts |= dict.fromkeys(_MEASURED, "–") | {"mean": "unstable"}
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
            (_marked(level, measure_mean(level.samples, scale=scale)) for level in levels),
            (_marked(level, measure_variance(level.samples, scale=scale)) for level in levels),
            (measure(level.seconds) for level in levels),
        )
    )
    return MultilevelTable(result, *curves)


def _marked(level: Level, point: Measurement) -> Measurement:
    return point.unstable() if level.instability else point
