"""The log–log plot that all studies share: points, bands, fitted lines and guides."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from ..rates.fit import REMARKS, Curve, Status
from .layers import Axes, band, dots, frame, joined, line, text
from .style import GUIDE_COLOUR, colours_for, distinct, hv

MOST_TICKS = 10
# A guide's label stands at one of these shares of its line, and takes about this much of the plot.
_LABEL_PLACES = (0.65, 0.35, 0.85, 0.5)
_LABEL_WIDTH, _LABEL_HEIGHT = 0.2, 0.07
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
    axes: Axes,
    title: str = "",
    guides: Sequence[Guide] = (),
    legends: Sequence[str] | None = None,
    ticks: Mapping[float, str] | None = None,
    floors: bool = False,
    more: Sequence[hv.Element] = (),
) -> hv.Overlay:
    """The magnitudes of `curves` on log axes, each with its 95 % band and its fitted line.

    Noise is drawn hollow, zeros as triangles along the lower edge, and unstable sizes as crosses
    along the upper one. The first guide starts above the curves and the others below them, so list
    the shallowest first. `legends` replace "label: slope …", `ticks` name the sizes, and `floors`
    adds the line below which all is noise. `more` are further lines, for which the axis makes room.
    """
    colours = colours or colours_for(curve.label for curve in curves)
    legends = legends or [f"{curve.label}: {curve.summary()}" for curve in curves]
    series = list(zip(curves, colours, strict=True))
    sizes = sorted({size for curve in curves for size in curve.sizes}) or [1.0]
    lines = _guide_lines(curves, guides)
    heights = [y for ends in lines for y in ends[1::2]]
    heights += [y for layer in more for y in layer.dimension_values(1)]
    if floors:
        heights += [y for curve in curves for _, y in _floor(curve)]
    bottom, top = _value_range(curves, heights)
    edge = bottom * (top / bottom) ** 0.03

    layers = [layer for curve, colour in series for layer in _fit(axes, curve, colour, bottom)]
    for (curve, colour), legend in zip(series, distinct(legends), strict=True):
        # A curve with nothing to draw keeps its legend entry, which says why.
        x, y = np.transpose(resolved(curve) or [(math.nan, math.nan)])
        layers.append(dots(axes, x, y, colour, legend))
    layers += _unresolved(axes, series, edge, top * bottom / edge)
    for curve, colour in series if floors else ():
        if len(floor := _floor(curve)) > 1:
            x, y = np.transpose(floor)
            layers.append(line(axes, x, y, colour, "noise floor", width=1, dash="dashed"))
    if lines:
        pairs = (pair for c in curves for pair in zip(c.sizes, c.measurements, strict=True))
        marks = np.array([(x, max(abs(p.value), edge)) for x, p in pairs if p.status != "unstable"])
        layers += _guides(axes, lines, guides, top / bottom, marks)

    span = max(sizes[-1] / sizes[0], 2.0)
    named = ticks or {size: f"{size:g}" if size < 1e5 else f"{size:.0f}" for size in sizes}
    return frame(
        [*layers, *more],
        title,
        logx=True,
        logy=True,
        xlim=(sizes[0] / span**0.04, sizes[-1] * span**0.04),
        ylim=(bottom, top),
        xticks=list(named.items())[:: math.ceil(len(named) / MOST_TICKS)],
    )


Series = Sequence[tuple[Curve, str]]
Line = tuple[float, float, float, float]


def resolved(curve: Curve) -> list[tuple[float, float]]:
    """The sizes and magnitudes that stand clear of noise and rounding."""
    pairs = zip(curve.sizes, curve.measurements, strict=True)
    return [(size, abs(point.value)) for size, point in pairs if point.status == "resolved"]


def _guide_lines(curves: Sequence[Curve], guides: Sequence[Guide]) -> list[Line]:
    kept = ([p for p in resolved(c) if p[0] in c.sizes[c.skip :]] for c in curves)
    fitted = list(filter(None, kept))
    if not fitted:
        return []
    first = min(points[0][0] for points in fitted)
    last = max(size for curve in curves for size in curve.sizes)
    lines = []
    for index, guide in enumerate(guides):
        # Where a line of this slope through each point would start.
        heights = [[value * (first / size) ** guide.slope for size, value in c] for c in fitted]
        if index:
            start = min(each[0] for each in heights) / 3
        else:
            start = max(each[0] for each in heights) * 3
            # It also clears a curve that falls a little more slowly than it does.
            start = min(max(start, 2 * max(map(max, heights))), 3 * start)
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
    statuses = {point.status for point in points}
    below, above = (0.12 if status in statuses else 0.05 for status in ("zero", "unstable"))
    return bottom / span**below, top * span**above


def _fit(axes: Axes, curve: Curve, colour: str, bottom: float) -> list[hv.Element]:
    """The 95 % band, which breaks at noise and where the fit begins, and the fitted line."""
    layers, parts = [], []
    pairs = zip(curve.sizes, curve.measurements, strict=True)
    skipped = set(curve.sizes[: curve.skip]) if curve.rate else set()
    runs = itertools.groupby(pairs, lambda pair: (pair[1].status, pair[0] in skipped))
    for (status, _), group in runs:
        x, low, high = np.array([(s, max(p.low, bottom), p.high) for s, p in group]).T
        if status == "resolved" and (high > low).any():
            wide = x if x.size > 1 else x * [0.95, 1.05]
            parts.append(np.broadcast_arrays(wide, low, high))
    if parts:
        x, low, high = map(joined, zip(*parts, strict=True))
        layers.append(band(axes, x, low, high, colour))
    if rate := curve.rate:
        ends = [rate.first, rate.last]
        layers.append(line(axes, ends, [rate.at(end) for end in ends], colour))
    return layers


def _unresolved(axes: Axes, series: Series, lower: float, upper: float) -> list[hv.Element]:
    """The marks of values that no fit uses. `lower` and `upper` are the heights of the edges."""
    layers = []
    for curve, colour in series:
        if sizes := curve.sizes_with("noise"):
            noise = [max(abs(p.value), lower) for p in curve.measurements if p.status == "noise"]
            label = REMARKS["noise"]
            layers.append(dots(axes, sizes, noise, colour, label, marker="circle", hollow=True))
    on_edges: dict[Status, tuple[float, str]] = {
        "zero": (lower, "inverted_triangle"),
        "unstable": (upper, "x"),
    }
    for status, (edge, marker) in on_edges.items():
        marked = [(sizes, colour) for c, colour in series if (sizes := c.sizes_with(status))]
        for number, (sizes, colour) in enumerate(marked):
            # One curve's marks must not hide another's.
            x = 1.1**number * np.array(sizes)
            layers.append(dots(axes, x, edge, colour, REMARKS[status], marker=marker, hollow=True))
    return layers


def _floor(curve: Curve) -> list[tuple[float, float]]:
    # A floor far below every value would only squeeze the data.
    pairs = zip(curve.sizes, curve.measurements, strict=True)
    drawn = [(size, point) for size, point in pairs if point.status in ("resolved", "noise")]
    if all(point.floor < abs(point.value) / 30 for _, point in drawn):
        return []
    return [(size, point.floor) for size, point in drawn if point.floor]


def _guides(
    axes: Axes, lines: list[Line], guides: Sequence[Guide], height: float, marks: np.ndarray
) -> list[hv.Element]:
    """`height` is the ratio of the axis' ends, and `marks` are the points that labels avoid."""
    x, y = np.array(lines)[:, ::2], np.array(lines)[:, 1::2]
    layers = [line(axes, x, y, GUIDE_COLOUR, "guides, not data", width=1.5, dash="dotted")]
    for index, ((x0, y0, x1, y1), guide) in enumerate(zip(lines, guides, strict=True)):
        # In the corner that its line leaves free, on the side away from the curves.
        above = index == 0
        rightwards = above == (guide.slope < 0)
        gap = height ** (0.012 if above else -0.012)
        places = [(x0 * (x1 / x0) ** s, y0 * (y1 / y0) ** s * gap) for s in _LABEL_PLACES]
        extent = np.log([max(x1 / x0, 2), height]) * (_LABEL_WIDTH, _LABEL_HEIGHT)
        extent *= (1 if rightwards else -1, 1 if above else -1)
        covered = [_count_within(np.log(marks / place) / extent) for place in places]
        corner = "left" if rightwards else "right", "bottom" if above else "top"
        layers.append(text(axes, *places[np.argmin(covered)], f" {guide.label} ", *corner))
    return layers


def _count_within(points: np.ndarray) -> int:
    """How many markers at these points would touch the unit square."""
    return int((np.abs(points - 0.5) < 0.6).all(axis=1).sum())
