"""The plots of each kind of convergence study."""

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from ..rates.convergence.kinds import OVER_TIME
from ..rates.convergence.result import ConvergenceComparison
from ..rates.fit import Curve
from ..solver.schemes import EULER
from .rates import power_guide, rate_plot
from .style import GUIDE_COLOUR, hv, marker_for


class _Look(NamedTuple):
    quantity: str
    title: str
    ylabel: str
    powers: tuple[float, ...] = ()
    floors: bool = False


# For each kind, its plots by their names.
_LOOKS = {
    "variance": {
        "variance": _Look("variance", "Variance against particles", "variance", (-1, -2)),
    },
    "weak": {
        "weak-error": _Look(
            "difference", "One system minus its two halves", "|bias(P) − bias(P/2)|", (-1, -2)
        ),
    },
    "weak-direct": {
        "weak-error-direct": _Look(
            "error", "The estimate minus the true value", "|particle bias|", (-1, -2), floors=True
        ),
    },
    "strong": {
        "strong-error": _Look(
            "error", "Distance from mean-field twins", "root mean square error", (-0.5, -1), True
        ),
    },
    "time": {
        "time-error": _Look(
            "plain", f"{EULER.short_label} steps", "|bias(N) − bias(2N)|", (-EULER.weak_order,)
        ),
        "time-error-extrapolated": _Look(
            "extrapolated", "Extrapolated in time", "|bias(N) − bias(2N)|", (-EULER.weak_order - 1,)
        ),
    },
    "wasserstein": {
        "input-discrepancy": _Look("discrepancy", "In: the points", "star discrepancy", (-0.5, -1)),
        "distance-over-time": _Look(OVER_TIME, "On the way", "Wasserstein distance"),
        "final-distance": _Look(
            "distance", "Out: the particles", "Wasserstein distance", (-0.5, -1), floors=True
        ),
    },
}
MOST_PLOTS = max(map(len, _LOOKS.values()))


def convergence_plots(
    comparison: ConvergenceComparison, colours: Mapping[str, str]
) -> dict[str, hv.Overlay]:
    """The study's plots by name; `colours` has one for each sampler's label."""
    plan, plots = comparison.plan, {}
    symbol, xlabel = ("N", "time steps N") if plan.kind == "time" else ("P", "particles P")
    for name, look in _LOOKS[plan.kind].items():
        found = (result.curves.get(look.quantity) for result in comparison.results.values())
        curves = [curve for curve in found if curve]
        own_colours = [colours[curve.label] for curve in curves]
        if look.quantity == OVER_TIME:
            title = f"{look.title}, P = {plan.sizes[-1]:,}"
            plots[name] = _history_plot(curves, own_colours, title, look.ylabel)
            continue
        ylabel = look.ylabel
        if look.quantity == "discrepancy":
            ylabel += f" in {len(plan.equation.coordinates.leading_pair())}D"
        plots[name] = rate_plot(
            curves,
            own_colours,
            xlabel=xlabel,
            ylabel=ylabel,
            title=look.title,
            guides=[power_guide(symbol, power) for power in look.powers],
            floors=look.floors,
        )
    if plan.kind == "time":
        # On one scale, the gain of extrapolation shows as a drop.
        ends = [
            end for plot in plots.values() for end in plot.opts.get("plot", "bokeh").kwargs["ylim"]
        ]
        for plot in plots.values():
            plot.opts(ylim=(min(ends), max(ends)))
    return plots


def _history_plot(
    curves: Sequence[Curve], colours: Sequence[str], title: str, ylabel: str
) -> hv.Overlay:
    layers, top = [], 0.0
    for curve, colour in zip(curves, colours, strict=True):
        low, high = np.array([(point.low, point.high) for point in curve.measurements]).T
        times, top = np.array(curve.sizes), max(top, high.max())
        band = hv.Area((times, low, high), vdims=["low", "high"])
        marks = hv.Scatter((times, curve.values), label=curve.label)
        layers += [
            band.opts(color=colour, fill_alpha=0.2, line_alpha=0),
            hv.Curve((times, curve.values)).opts(color=colour, line_width=2),
            marks.opts(color=colour, marker=marker_for(colour), size=6),
        ]
    if curves:
        floors = [point.floor for point in curves[0].measurements]
        floor = hv.Curve((times, floors), label="noise floor")
        layers.append(floor.opts(color=GUIDE_COLOUR, line_dash="dashed", line_width=1))
        top = max(top, *floors)
    return hv.Overlay(layers or [hv.Curve([])]).opts(
        xlabel="time t", ylabel=ylabel, title=title, ylim=(0, 1.08 * top or 1), show_grid=True
    )
