"""The plots of a multilevel comparison: corrections level by level, and what they add up to."""

from collections.abc import Mapping

import numpy as np

from ..estimators.statistics import with_error
from ..rates.fit import NORMAL_95
from ..rates.levels import LevelComparison
from .rates import Guide, rate_plot
from .style import GUIDE_COLOUR, hv, marker_for


def mean_plot(comparison: LevelComparison, colours: Mapping[str, str]) -> hv.Overlay:
    return _level_plot(comparison, colours, "α", "Mean of each correction", "|mean|", (1, 2))


def variance_plot(comparison: LevelComparison, colours: Mapping[str, str]) -> hv.Overlay:
    return _level_plot(comparison, colours, "β", "Variance of each correction", "variance", (2, 4))


def _level_plot(
    comparison: LevelComparison,
    colours: Mapping[str, str],
    symbol: str,
    title: str,
    ylabel: str,
    exponents: tuple[int, ...],
) -> hv.Overlay:
    tables = comparison.tables
    return rate_plot(
        [table.means if symbol == "α" else table.variances for table in tables.values()],
        [colours[label] for label in tables],
        xlabel="level ℓ",
        ylabel=ylabel,
        title=title,
        guides=[Guide(-exponent, f"{symbol} = {exponent}") for exponent in exponents],
        legends=[f"{label}: {table.exponent(symbol)}" for label, table in tables.items()],
        ticks={2**level: str(level) for level in range(comparison.plan.levels + 1)},
    )


def estimate_plot(comparison: LevelComparison, colours: Mapping[str, str]) -> hv.Overlay:
    """Each sampler's estimate with its 95 % bar, against the true value if that is known."""
    bars, layers = [], []
    for place, (label, table) in enumerate(comparison.tables.items()):
        value, error, colour = table.result.value, table.result.std_error, colours[label]
        low, high = value - NORMAL_95 * error, value + NORMAL_95 * error
        x = place + np.array([-0.1, 0.1, 0, 0, -0.1, 0.1])
        numbers = with_error(value, error).replace(" ", "\N{NO-BREAK SPACE}")
        mark = hv.Scatter(([place], [value]), label=f"{label}: {numbers}")
        layers.append(mark.opts(color=colour, marker=marker_for(colour), size=10))
        bars.append({"x": x, "y": np.repeat([low, high], 3), "colour": colour})
    layers.insert(0, hv.Path(bars, vdims="colour").opts(color="colour", line_width=2))
    ends = (-0.6, len(comparison.tables) - 0.4)
    if truth := comparison.reference:
        line = hv.Curve((ends, [truth.value] * 2), label=f"true value {truth.value:.6g}")
        layers.append(line.opts(color=GUIDE_COLOUR, line_dash="dashed", line_width=1.5))
    return hv.Overlay(layers).opts(
        title="Estimate",
        xlabel="points",
        ylabel="estimate, with its 95 % bar",
        xlim=ends,
        xticks=[(place, "") for place in range(len(comparison.tables))],
        show_grid=True,
    )
