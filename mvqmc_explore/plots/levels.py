"""The plots of multilevel estimates: corrections level by level, and what they add up to."""

from collections.abc import Mapping

from ..estimators.intervals import margin_of_sum
from ..rates.level_comparison import LevelComparison
from ..rates.levels import MultilevelTable
from .estimates import Bar, estimates_plot
from .layers import axes_of, blank
from .rates import Guide, rate_plot
from .style import hv

Tables = Mapping[str, MultilevelTable]


def mean_plot(tables: Tables, colours: Mapping[str, str]) -> hv.Overlay:
    return _level_plot(tables, colours, "α", ("mean", "size of the mean"), (1, 2))


def variance_plot(tables: Tables, colours: Mapping[str, str]) -> hv.Overlay:
    return _level_plot(tables, colours, "β", ("variance", "variance of one replicate"), (2, 4))


def _level_plot(
    tables: Tables,
    colours: Mapping[str, str],
    symbol: str,
    quantity: tuple[str, str],
    exponents: tuple[int, ...],
) -> hv.Overlay:
    count = max(len(table.result.levels) for table in tables.values())
    return rate_plot(
        [table.means if symbol == "α" else table.variances for table in tables.values()],
        [colours[label] for label in tables],
        # Level ℓ stands at 2^ℓ on a log axis, so that rates are slopes.
        axes=axes_of(("refinement", "level ℓ"), quantity),
        title=f"{quantity[0].capitalize()} of each correction",
        guides=[Guide(-exponent, f"{symbol} = {exponent}") for exponent in exponents],
        legends=[f"{label}: {table.exponent(symbol)}" for label, table in tables.items()],
        ticks={2**level: str(level) for level in range(count)},
    )


def estimate_plot(comparison: LevelComparison, colours: Mapping[str, str]) -> hv.Overlay:
    """What each sampler achieves with the same work, against the true value if that is known."""
    runs, title = comparison.equal_work, "At equal work"
    if not runs:
        return blank(axes_of(("place", "points"), ("value", "mean of g")), title)
    bars = [
        Bar(label, run.result.value, margin_of_sum(run.result.levels))
        for label, run in runs.items()
    ]
    truths = [comparison.reference] if comparison.reference else []
    return estimates_plot(bars, truths, [colours[label] for label in runs], title)
