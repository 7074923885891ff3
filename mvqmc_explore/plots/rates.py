"""The log–log plot that all studies share: points, bands, fitted lines and guides."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..rates.fit import Curve
from .style import GUIDE_COLOUR, IID_COLOUR, PINNED_COLOURS, QMC_COLOUR, hv, marker_for

COLOURS = (IID_COLOUR, QMC_COLOUR, *PINNED_COLOURS)
MOST_TICKS = 10
_RAISED = str.maketrans("0123456789-.", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻·")


@dataclass(frozen=True)
class Guide:
    """A grey dotted line that shows a slope, and no data."""

    slope: float
    label: str


def power_guide(symbol: str, power: float) -> Guide:
    """power_guide("P", -2) is labelled P⁻²."""
    if power == -0.5:
        return Guide(power, f"1/√{symbol}")
    return Guide(power, symbol + f"{power:g}".translate(_RAISED))


def rate_plot(
    curves: Sequence[Curve],
    colours: Sequence[str] | None = None,
    *,
    xlabel: str,
    ylabel: str,
    title: str = "",
    guides: Sequence[Guide] = (),
    legends: Sequence[str] | None = None,
    ticks: Mapping[float, str] | None = None,
    floors: bool = False,
) -> hv.Overlay:
    """The magnitudes of `curves` on log axes, each with its 95 % band and its fitted line.

    Noise is drawn hollow, and zeros as triangles along the lower edge. The first guide starts
    above the curves and the others below them, so list the shallowest first. `legends` replace
    "label: slope …", `ticks` name the sizes, and `floors` adds the line below which all is noise.
    """
    colours = colours or list(itertools.islice(itertools.cycle(COLOURS), len(curves)))
    legends = legends or [f"{curve.label}: {curve.summary()}" for curve in curves]
    series = list(zip(curves, colours, strict=True))
    sizes = sorted({size for curve in curves for size in curve.sizes}) or [1.0]
    lines = _guide_lines(curves, guides)
    heights = [y for line in lines for y in (line[1], line[3])]
    if floors:
        heights += [y for curve in curves for _, y in _floor(curve)]
    bottom, top = _value_range(curves, heights)
    edge = bottom * (top / bottom) ** 0.03

    layers = [*_bands(series, bottom), *_fits(series)]
    for (curve, colour), legend in zip(series, _distinct(legends), strict=True):
        layers.append(_points(curve, colour, legend))
    layers += _unresolved(series, edge)
    if floors:
        layers += _floors(series)
    if lines:
        layers += _guides(lines, guides, (top / bottom) ** 0.012)

    span = max(sizes[-1] / sizes[0], 2.0)
    named = ticks or {size: f"{size:g}" if size < 1e5 else f"{size:.0f}" for size in sizes}
    return hv.Overlay(layers).opts(
        logx=True,
        logy=True,
        xlim=(sizes[0] / span**0.04, sizes[-1] * span**0.04),
        ylim=(bottom, top),
        xticks=list(named.items())[:: math.ceil(len(named) / MOST_TICKS)],
        xlabel=xlabel,
        ylabel=ylabel,
        title=title,
        show_grid=True,
        legend_position="bottom",
    )


Series = Sequence[tuple[Curve, str]]
Line = tuple[float, float, float, float]
_ENDS = ["x", "y", "x1", "y1"]


def _distinct(legends: Sequence[str]) -> list[str]:
    # Layers with the same label would share one entry.
    return [
        f"{legend} ({legends[:i].count(legend) + 1})" if legend in legends[:i] else legend
        for i, legend in enumerate(legends)
    ]


def _resolved(curve: Curve) -> list[tuple[float, float]]:
    pairs = zip(curve.sizes, curve.measurements, strict=True)
    return [(size, abs(point.value)) for size, point in pairs if point.status == "resolved"]


def _guide_lines(curves: Sequence[Curve], guides: Sequence[Guide]) -> list[Line]:
    starts = [points[0] for curve in curves if (points := _resolved(curve)[curve.skip :])]
    if not starts:
        return []
    first = min(size for size, _ in starts)
    last = max(size for curve in curves for size in curve.sizes)
    lines = []
    for index, guide in enumerate(guides):
        heights = [value * (first / size) ** guide.slope for size, value in starts]
        start = min(heights) / 3 if index else max(heights) * 3
        lines.append((first, start, last, start * (last / first) ** guide.slope))
    return lines


def _value_range(curves: Sequence[Curve], more: list[float]) -> tuple[float, float]:
    points = [point for curve in curves for point in curve.measurements]
    shown = list(more)
    for point in points:
        if point.status == "resolved":
            shown += [max(point.low, abs(point.value) / 4), point.high]
        elif point.status == "noise":
            # A mean that happens to lie next to zero must not stretch the axis.
            shown.append(max(abs(point.value), point.floor / 30))
    shown = [value for value in shown if value > 0] or [1e-16, 1.0]
    bottom, top = min(shown), max(shown)
    span = max(top / bottom, 100.0)
    has_zeros = any(point.status == "zero" for point in points)
    return bottom / span ** (0.12 if has_zeros else 0.05), top * span**0.05


def _bands(series: Series, bottom: float) -> list[hv.Element]:
    shapes = []
    for curve, colour in series:
        pairs = zip(curve.sizes, curve.measurements, strict=True)
        # A band breaks at noise, and where the fit begins.
        skipped = set(curve.sizes[: curve.skip]) if curve.rate else set()
        runs = itertools.groupby(pairs, lambda pair: (pair[1].status, pair[0] in skipped))  # noqa: B023
        for (status, _), group in runs:
            x, low, high = np.array([(s, max(p.low, bottom), p.high) for s, p in group]).T
            if status != "resolved" or (high <= low).all():
                continue
            if x.size == 1:
                x, low, high = x * [0.95, 1.05], low.repeat(2), high.repeat(2)
            shapes.append({"x": np.r_[x, x[::-1]], "y": np.r_[low, high[::-1]], "colour": colour})
    if not shapes:
        return []
    bands = hv.Polygons(shapes, vdims="colour")
    return [bands.opts(color="colour", fill_alpha=0.2, line_alpha=0, show_legend=False)]


def _fits(series: Series) -> list[hv.Element]:
    rows = [
        (rate.first, rate.at(rate.first), rate.last, rate.at(rate.last), colour)
        for curve, colour in series
        if (rate := curve.rate)
    ]
    if not rows:
        return []
    fits = hv.Segments(_columns(rows), _ENDS, "colour")
    return [fits.opts(color="colour", line_width=2, show_legend=False)]


def _points(curve: Curve, colour: str, legend: str) -> hv.Element:
    # A curve with nothing to draw keeps its legend entry, which says why.
    rows = _resolved(curve) or [(math.nan, math.nan)]
    points = hv.Scatter(_columns(rows), label=legend)
    return points.opts(color=colour, marker=marker_for(colour), size=8)


def _unresolved(series: Series, edge: float) -> list[hv.Element]:
    noise = [
        (size, max(abs(point.value), edge), colour)
        for curve, colour in series
        for size, point in zip(curve.sizes, curve.measurements, strict=True)
        if point.status == "noise"
    ]
    vanishing = [(sizes, colour) for curve, colour in series if (sizes := curve.sizes_with("zero"))]
    # Side by side, so that one curve's zeros do not hide another's.
    zeros = [
        (size * 1.1**index, edge, colour)
        for index, (sizes, colour) in enumerate(vanishing)
        for size in sizes
    ]
    return [
        hv.Scatter(_columns(rows), "x", ["y", "colour"], label=legend).opts(
            line_color="colour", fill_alpha=0, line_width=1.5, marker=marker, size=8
        )
        for rows, marker, legend in (
            (noise, "circle", "noise, not fitted"),
            (zeros, "inverted_triangle", "zero to rounding"),
        )
        if rows
    ]


def _floors(series: Series) -> list[hv.Element]:
    paths = [
        dict(zip("xy", _columns(rows), strict=True), colour=colour)
        for curve, colour in series
        if len(rows := _floor(curve)) > 1
    ]
    if not paths:
        return []
    floors = hv.Path(paths, vdims="colour", label="noise floor")
    return [floors.opts(color="colour", line_dash="dashed", line_width=1, show_legend=True)]


def _floor(curve: Curve) -> list[tuple[float, float]]:
    # A floor far below every value would only squeeze the data.
    if all(p.status == "zero" or p.floor < abs(p.value) / 30 for p in curve.measurements):
        return []
    pairs = zip(curve.sizes, curve.measurements, strict=True)
    return [(size, point.floor) for size, point in pairs if point.floor and point.status != "zero"]


def _guides(lines: list[Line], guides: Sequence[Guide], gap: float) -> list[hv.Element]:
    dotted = hv.Segments(_columns(lines), _ENDS, label="guides, not data")
    layers = [dotted.opts(color=GUIDE_COLOUR, line_dash="dotted", line_width=1.5, show_legend=True)]
    for index, ((x0, y0, x1, y1), guide) in enumerate(zip(lines, guides, strict=True)):
        # In the corner that its line leaves free, on the side away from the curves.
        above = index == 0
        height = y0**0.35 * y1**0.65 * (gap if above else 1 / gap)
        name = hv.Text(x0**0.35 * x1**0.65, height, f" {guide.label} ")
        name.opts(
            text_color=GUIDE_COLOUR,
            text_align="left" if above == (guide.slope < 0) else "right",
            text_baseline="bottom" if above else "top",
            text_font_size="11pt",
        )
        layers.append(name)
    return layers


def _columns(rows: Sequence[tuple]) -> tuple[np.ndarray, ...]:
    return tuple(np.array(column) for column in zip(*rows, strict=True))
