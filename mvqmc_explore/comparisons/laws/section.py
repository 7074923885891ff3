"""A comparison of laws at one of its times, as the numbers that are drawn."""

from dataclasses import dataclass

import numpy as np

from ...estimators.laws.result import LawResult
from ...support.arrays import Floats
from ...truth.law import TrueLaw
from .compare import TAIL, LawComparison

_CELLS = 240
_FEWEST_BINS, _MOST_BINS = 8, 96
# A heavy tail is cut so many interquartile ranges beyond its quartile.
_FARTHEST = 5
# The axis holds the law at all times, unless this time's would fill less than a third of it.
_WIDEST = 3


@dataclass(frozen=True, eq=False)
class Densities:
    """A density's means between `edges`, beside the `true` means over the same cells if known.

    Unlike values at points, means exist where the law has an atom or a singular density.
    """

    edges: Floats
    values: Floats
    true: Floats | None

    @property
    def middles(self) -> Floats:
        return (self.edges[1:] + self.edges[:-1]) / 2

    @property
    def errors(self) -> Floats:
        assert self.true is not None
        return self.values - self.true

    @property
    def largest_error(self) -> float:
        return float(np.abs(self.errors).max())


@dataclass(frozen=True, eq=False)
class Section:
    """Replicate 0 at one time: i.i.d. points counted, and the chosen ones smoothed.

    If the law cannot be smoothed, `curve` has the bins of the `histogram`. `standard` is the
    density that errors are measured from. If it comes from particles, it has an error: `doubt`.
    """

    histogram: Densities
    curve: Densities
    standard: Densities | None
    doubt: float

    @classmethod
    def of(cls, found: LawComparison) -> "Section":
        ranges, row = _ranges(found), found.row
        low, high = ranges[row]
        spare = (_WIDEST - 1) / 2 * (high - low)
        start, end = max(ranges.min(), low - spare), min(ranges.max(), high + spare)
        bins = np.clip(1.5 * np.sqrt(found.plan.particles), _FEWEST_BINS, _MOST_BINS)
        coarse = np.linspace(start, end, round(bins * (end - start) / (high - low)) + 1)
        fine, standard = np.linspace(start, end, _CELLS + 1), found.standard

        def beside_truth(edges: Floats, values: Floats) -> Densities:
            return Densities(edges, values, _means(*standard, edges) if standard else None)

        histogram = beside_truth(coarse, found.counts[0].histogram(row, coarse))
        if found.curve.is_smoothed:
            curve = beside_truth(fine, _means(found.curve, row, fine))
        else:
            curve = beside_truth(coarse, found.counts[1].histogram(row, coarse))
        if standard is None:
            return cls(histogram, curve, None, 0.0)
        law, edges, doubt = standard[0], fine, 0.0
        if isinstance(law, LawResult) and law.is_smoothed:
            doubt = float(law.density_error(fine).max())
        elif isinstance(law, LawResult):
            edges, errors = coarse, law.cdf_error(coarse)[0]
            doubt = float(((errors[1:] + errors[:-1]) / np.diff(coarse)).max())
        return cls(histogram, curve, Densities(edges, _means(*standard, edges), None), doubt)


def _means(law: LawResult | TrueLaw, row: int, edges: Floats) -> Floats:
    return np.asarray(np.diff(law.cdf(edges)[row]) / np.diff(edges))


def usual_threshold(found: LawComparison) -> float:
    """A round number near the lower quartile at the horizon."""
    lower, upper = found.quantiles[-1, [1, -2]]
    return rounded(lower, upper - lower or abs(lower) or 1, digits=1)


def rounded(place: float, width: float, digits: int) -> float:
    """To so many digits beyond the first of the `width`."""
    return round(float(place), digits - int(np.floor(np.log10(width)))) + 0.0


def _ranges(found: LawComparison) -> Floats:
    """Where the law lies at each time: (times, 2). Poor points must not hide the i.i.d. ones."""
    sample = np.quantile(found.counts[0].positions[0], [TAIL, 0.25, 0.75, 1 - TAIL], axis=1)
    smooth = found.tails[:, 0], found.quantiles[:, 1], found.quantiles[:, -2], found.tails[:, 1]
    both = np.array([sample, smooth])
    (low, lower), (upper, high) = both[:, :2].min(axis=0), both[:, 2:].max(axis=0)
    reach = np.where(upper > lower, _FARTHEST * (upper - lower), np.inf)
    low, high = np.maximum(low, lower - reach), np.minimum(high, upper + reach)
    size = np.maximum(np.abs(low), np.abs(high))
    margin = np.where(high - low > 1e-9 * size, 0.05 * (high - low), np.maximum(size, 1) / 2)
    return np.c_[low - margin, high + margin]
