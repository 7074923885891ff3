"""One run's histogram beside one run's smooth density, their errors, and the quantiles."""

import numpy as np

from ..comparisons.laws.compare import QUANTILES, LawComparison
from ..comparisons.laws.report import run_names, standard_name
from ..comparisons.laws.section import Densities, Section
from ..support.arrays import Floats
from ..support.words import counted
from .laws import TIME, fan, fan_title, true_fan
from .layers import Axes, axes_of, band, blank, dots, frame, line
from .style import GUIDE_COLOUR, IID_COLOUR, PINNED_COLOURS, QMC_COLOUR, hv

_THRESHOLD_COLOUR = PINNED_COLOURS[0]


def density_plot(
    found: LawComparison, section: Section, threshold: float, name: str, statement: str
) -> hv.Overlay:
    """The `statement` of its probability names the threshold in the legend."""
    axes, names = axes_of(("x", name), ("density", "density")), run_names(found)
    histogram, curve = section.histogram, section.curve
    layers = _bars(axes, histogram, histogram.values, names[0])
    if true := section.standard:
        # It is broad, so that it still shows under a curve that lies on it.
        label = standard_name(found)
        layers.append(
            line(axes, true.middles, true.values, GUIDE_COLOUR, label, width=7, alpha=0.5)
        )
    layers.append(line(axes, *_outline(found, curve, curve.values), QMC_COLOUR, names[1]))
    # A singular density is cut off rather than left to flatten the histogram.
    peak = histogram.values.max() or curve.values.max() or 1.0
    top = 1.12 * np.clip(curve.values.max(), peak, 2 * peak)
    layers += [
        line(axes, threshold, [0, top], _THRESHOLD_COLOUR, statement),
        dots(axes, threshold, 0.94 * top, _THRESHOLD_COLOUR, statement, size=14),
    ]
    particles = counted(found.plan.particles, "particle")
    title = f"One run of {particles} each, at t = {found.time:.4g}"
    return frame(layers, title, xlim=_ends(section), ylim=(0, top))


def error_plot(found: LawComparison, section: Section, name: str) -> hv.Overlay:
    axes = axes_of(("x", name), ("error", "error"))
    if found.standard is None:
        return blank(axes, "Nothing to measure errors from" + " yet" * (found.progress < 1))
    histogram, curve, names = section.histogram, section.curve, run_names(found)
    layers = [
        *_bars(axes, histogram, histogram.errors, names[0]),
        line(axes, *_outline(found, curve, curve.errors), QMC_COLOUR, names[1]),
    ]
    reach = 1.1 * max(histogram.largest_error, curve.largest_error)
    reach = max(reach, 1e-9 * histogram.values.max()) or 1.0
    title = f"The same densities, minus the {standard_name(found)}"
    return frame(layers, title, xlim=_ends(section), ylim=(-reach, reach))


def quantile_plot(found: LawComparison, threshold: float, name: str) -> hv.Overlay:
    axes, times, quantiles = axes_of(TIME, ("quantile", name)), found.curve.times, found.quantiles
    layers = fan(axes, times, quantiles, QMC_COLOUR, run_names(found)[1])
    if found.truth:
        true = found.truth.quantile(QUANTILES)
        layers.append(true_fan(axes, times, true, standard_name(found)))
        quantiles = np.r_[quantiles, true]
    low, high, horizon = quantiles.min(), quantiles.max(), found.plan.equation.horizon
    margin = 0.1 * (high - low) if high - low > 1e-9 * abs(high) else max(abs(high), 1) / 2
    across, up = (0, 1.02 * horizon), (low - margin, high + margin)
    layers += [
        line(axes, found.time, up, GUIDE_COLOUR, width=1),
        line(axes, across, threshold, _THRESHOLD_COLOUR, "threshold", width=1.5),
    ]
    return frame(layers, fan_title(name), xlim=across, ylim=up)


def _ends(section: Section) -> tuple[float, float]:
    return float(section.histogram.edges[0]), float(section.histogram.edges[-1])


def _steps(cells: Densities, heights: Floats) -> tuple[Floats, Floats]:
    return np.repeat(cells.edges, 2)[1:-1], np.repeat(heights, 2)


def _bars(axes: Axes, cells: Densities, heights: Floats, label: str) -> list[hv.Element]:
    x, y = _steps(cells, heights)
    return [band(axes, x, 0, y, IID_COLOUR, label), line(axes, x, y, IID_COLOUR, label, width=1.2)]


def _outline(found: LawComparison, cells: Densities, heights: Floats) -> tuple[Floats, Floats]:
    return (cells.middles, heights) if found.curve.is_smoothed else _steps(cells, heights)
