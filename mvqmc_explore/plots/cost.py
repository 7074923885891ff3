"""Work against tolerance, with projected points hollow and joined by dashes."""

import itertools
import math
from collections.abc import Sequence

from ..rates.cost import METHODS, CostCurves
from .style import GUIDE_COLOUR, IID_COLOUR, QMC_COLOUR, hv

# The colour says which points, and the shape which estimator.
_MARKERS = {"MC": "square", "MLMC": "diamond", "QMC": "circle", "MLQMC": "triangle"}
_LOOK = {
    "pairwise": ("The paper's cost: every pair of particles summed", "kernel evaluations"),
    "seconds": ("This solver's cost", "seconds on one core (cost model)"),
}
_RAISED = str.maketrans("0123456789-", "⁰¹²³⁴⁵⁶⁷⁸⁹⁻")


def tolerance_ticks(tolerances: Sequence[float]) -> dict[float, str]:
    """The powers of ten among the tolerances, and three times them where those are few."""
    low, high = min(tolerances) / 1.01, max(tolerances) * 1.01
    factors = {1: ""} if high / low > 100 else {1: "", 3: "3·"}
    ticks = {
        factor * 10.0**power: f"{prefix}10" + str(power).translate(_RAISED)
        for power in range(math.floor(math.log10(low)), math.ceil(math.log10(high)) + 1)
        for factor, prefix in factors.items()
        if low <= factor * 10.0**power <= high
    }
    return ticks or {tolerance: f"{tolerance:.2g}" for tolerance in tolerances}


def cost_plot(curves: CostCurves, cost: str, clock: bool = False) -> hv.Overlay:
    """The four methods in one cost, "pairwise" or "seconds". `clock` adds the measured times."""
    points = [point for point in curves.points if point.cost == cost]
    layers = _lines(curves, cost)
    for method, marker in _MARKERS.items():
        if own := curves.curve(method, cost):
            # A method with no finished run keeps its legend entry.
            rows = [(p.tol, p.work) for p in own if not p.projected] or [(math.nan, math.nan)]
            runs = hv.Scatter(rows, label=f"{method}: {curves.summary(method, cost)}")
            layers.append(runs.opts(color=_colour(method), marker=marker, size=10))
        if rows := [(p.tol, p.work) for p in own if p.projected]:
            hollow = {"fill_alpha": 0, "line_color": _colour(method), "line_width": 1.5}
            layers.append(hv.Scatter(rows).opts(marker=marker, size=10, **hollow))
    if any(point.projected for point in points):
        key = hv.Scatter([(math.nan, math.nan)], label="projected, not run to the end")
        layers.append(key.opts(fill_alpha=0, line_color=GUIDE_COLOUR, line_width=1.5, size=10))

    heights = [point.work for point in points] or [1.0]
    finished = [point for point in points if not point.projected]
    if clock and finished:
        heights += [point.clock_seconds for point in finished]
        times = [(p.tol, p.clock_seconds, _colour(p.method)) for p in finished]
        crosses = hv.Scatter(times, "x", ["y", "colour"], label="by the clock")
        layers.append(crosses.opts(color="colour", marker="x", size=9, line_width=1.5))

    title, ylabel = _LOOK[cost]
    return hv.Overlay(layers or [hv.Scatter([(math.nan, math.nan)])]).opts(
        logx=True,
        logy=True,
        xlim=(min(curves.tolerances) / 1.4, max(curves.tolerances) * 1.4),
        ylim=(min(heights) / 4, max(heights) * 4),
        xticks=list(tolerance_ticks(curves.tolerances).items()),
        xlabel="tolerance TOL",
        ylabel=ylabel,
        title=title,
        show_grid=True,
        legend_position="bottom",
    )


def _colour(method: str) -> str:
    return IID_COLOUR if METHODS[method].is_iid else QMC_COLOUR


def _lines(curves: CostCurves, cost: str) -> list[hv.Element]:
    """Solid between two runs, dashed where either end is projected."""
    links: dict[str, list[tuple]] = {"solid": [], "dashed": []}
    for method in METHODS:
        for one, other in itertools.pairwise(curves.curve(method, cost)):
            dash = "dashed" if one.projected or other.projected else "solid"
            links[dash].append((one.tol, one.work, other.tol, other.work, _colour(method)))
    return [
        hv.Segments(rows, ["x", "y", "x1", "y1"], "colour").opts(
            color="colour", line_dash=dash, line_width=1.5, show_legend=False
        )
        for dash, rows in links.items()
        if rows
    ]
