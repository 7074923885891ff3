"""Work against tolerance, with projected points hollow and joined by dashes."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from ..rates.cost import METHODS, CostCurves, CostPoint
from .layers import Axes, axes_of, blank, dots, frame, line
from .style import GUIDE_COLOUR, IID_COLOUR, PINNED_COLOURS, QMC_COLOUR, distinct, hv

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


def cost_plot(
    curves: CostCurves, cost: str, *more: CostCurves, clock: bool = False, pace: float | None = None
) -> hv.Overlay:
    """The four methods in one cost, "pairwise" or "seconds". `clock` adds the measured times.

    A `pace` turns the cost model's seconds into this machine's.
    """
    (title, ylabel), studies = _LOOK[cost], [curves, *more]
    if pace and cost == "seconds":
        ylabel = "seconds on one core of this machine"
        studies = [_scaled(study, pace) for study in studies]
    axes = axes_of(("tolerance", "tolerance TOL"), (cost, ylabel))
    points = [point for study in studies for point in study.points if point.cost == cost]
    if not points:
        return blank(axes, title)
    layers = []
    names = distinct([study.sampler for study in studies])
    colours = itertools.cycle((QMC_COLOUR, *PINNED_COLOURS))
    for study, name, own_colour in zip(studies, names, colours, strict=False):
        for method, marker in _MARKERS.items():
            if own := study.curve(method, cost):
                is_iid = METHODS[method].is_iid
                whose = f", {'beside ' * is_iid}{name}" if more else ""
                label = f"{method}{whose}: {study.summary(method, cost)}"
                layers += _method(axes, own, IID_COLOUR if is_iid else own_colour, marker, label)
    if any(point.projected for point in points):
        label = "projected, not run to the end"
        layers.append(dots(axes, math.nan, math.nan, GUIDE_COLOUR, label, size=10, hollow=True))

    heights = [point.work for point in points]
    for is_iid, colour in ((True, IID_COLOUR), (False, QMC_COLOUR)) if clock else ():
        runs = [p for p in points if not p.projected and METHODS[p.method].is_iid == is_iid]
        x, y = [p.tol for p in runs], [p.clock_seconds for p in runs]
        layers.append(dots(axes, x, y, colour, "by the clock", size=9, marker="x"))
        heights += y

    tolerances = [tol for study in studies for tol in study.tolerances]
    return frame(
        layers,
        title,
        logx=True,
        logy=True,
        xlim=(min(tolerances) / 1.4, max(tolerances) * 1.4),
        ylim=(min(heights) / 4, max(heights) * 4),
        xticks=list(tolerance_ticks(tolerances).items()),
    )


def _scaled(curves: CostCurves, factor: float) -> CostCurves:
    return replace(curves, points=tuple(replace(p, work=factor * p.work) for p in curves.points))


def _method(
    axes: Axes, points: list[CostPoint], colour: str, marker: str, label: str
) -> list[hv.Element]:
    """Lines are solid between two runs, and dashed where either end is projected."""
    x, y = np.transpose([(point.tol, point.work) for point in points])
    projected = np.array([point.projected for point in points])
    run = np.where(projected, np.nan, y)
    layers = [
        line(axes, x, run, colour, width=1.5),
        # A method with no finished run keeps its legend entry.
        dots(axes, x, run, colour, label, size=10, marker=marker),
    ]
    if projected.any():
        links = np.flatnonzero(projected[:-1] | projected[1:])[:, None] + [0, 1]
        layers += [
            line(axes, x[links], y[links], colour, width=1.5, dash="dashed"),
            dots(axes, x[projected], y[projected], colour, size=10, marker=marker, hollow=True),
        ]
    return layers
