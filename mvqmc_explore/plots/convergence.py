"""The plots of each kind of convergence study."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..rates.convergence.kinds import KINDS, OVER_TIME
from ..rates.convergence.plan import ConvergencePlan
from ..rates.convergence.result import Convergence
from ..rates.convergence.theory import predicted
from ..rates.fit import Curve
from ..solver.schemes import TimeScheme, scheme_named
from .layers import Axes, axes_of, band, blank, dots, frame, line, options_of
from .rates import power_guide, rate_plot
from .style import GUIDE_COLOUR, hv


class _Look(NamedTuple):
    quantity: str
    title: str
    ylabel: str
    powers: tuple[float, ...] = ()
    floors: bool = False


_TIME_BIAS = "|bias(N) − bias(2N)|"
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
        "time-error": _Look("plain", "{scheme} steps", _TIME_BIAS),
        "time-error-extrapolated": _Look("extrapolated", "Extrapolated in time", _TIME_BIAS),
    },
    "strong-time": {
        "strong-time-error": _Look(
            "error", "N steps against 2N, path by path", "root mean square distance", (-0.5, -1)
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
    results: Mapping[str, Convergence], colours: Mapping[str, str], main_only: bool = False
) -> dict[str, hv.Overlay]:
    """The plots of studies of one kind, by name. Both arguments go by the legend's labels.

    With `main_only`, a study in time has one plot: of the curve that each result was asked for.
    """
    plan, plots = next(iter(results.values())).plan, {}
    in_time = KINDS[plan.kind].size_name == "steps"
    symbol, across = (
        ("N", ("steps", "time steps N")) if in_time else ("P", ("particles", "particles P"))
    )
    looks = _LOOKS[plan.kind]
    if main_only and plan.kind == "time":
        looks = {"time-error": _Look("", "Weak error of the time steps", _TIME_BIAS)}
    for name, look in looks.items():
        shown = {
            label: quantity
            for label, result in results.items()
            if (quantity := look.quantity or next(iter(result.curves))) in result.curves
        }
        curves, powers = [], set(look.powers)
        for label, quantity in shown.items():
            words = f"{label}, {quantity}" if quantity == "extrapolated" != look.quantity else label
            curves.append(replace(results[label].curves[quantity], label=words))
            # A steep guide for a curve that is all noise would only squeeze the others.
            if plan.kind == "time" and (curves[-1].rate or not powers):
                powers.add(predicted(results[label].plan, quantity, is_iid=False).slope)
        own_colours = [colours[label] for label in shown]
        ylabel = look.ylabel
        if look.quantity == OVER_TIME:
            axes = axes_of(("t", "time t"), ("distance", ylabel))
            title = f"{look.title}, P = {plan.sizes[-1]:,}"
            plots[name] = _history_plot(axes, curves, own_colours, title)
            continue
        if look.quantity == "discrepancy":
            ylabel += f" in {len(plan.equation.coordinates.leading_pair())}D"
        schemes = {_scheme(result.plan).short_label for result in results.values()}
        plots[name] = rate_plot(
            curves,
            own_colours,
            axes=axes_of(across, ("value", ylabel)),
            title=look.title.format(scheme=schemes.pop() if len(schemes) == 1 else "Plain"),
            guides=[power_guide(symbol, power) for power in sorted(powers, reverse=True)],
            floors=look.floors,
        )
    if plan.kind == "time":
        # On one scale, the gain of extrapolation shows as a drop.
        ends = [end for plot in plots.values() for end in options_of(plot)["ylim"]]
        for plot in plots.values():
            plot.opts(backend="bokeh", ylim=(min(ends), max(ends)))
    return plots


def _scheme(plan: ConvergencePlan) -> TimeScheme:
    return scheme_named(plan.scheme, plan.equation)


def _history_plot(
    axes: Axes, curves: Sequence[Curve], colours: Sequence[str], title: str
) -> hv.Overlay:
    if not curves:
        return blank(axes, title)
    floors = [point.floor for point in curves[0].measurements]
    layers, top = [], max(floors)
    for curve, colour in zip(curves, colours, strict=True):
        low, high = np.array([(point.low, point.high) for point in curve.measurements]).T
        top = max(top, high.max())
        layers += [
            band(axes, curve.sizes, low, high, colour),
            line(axes, curve.sizes, curve.values, colour),
            dots(axes, curve.sizes, curve.values, colour, curve.label, size=6),
        ]
    floor = line(axes, curves[0].sizes, floors, GUIDE_COLOUR, "noise floor", width=1, dash="dashed")
    return frame([*layers, floor], title, ylim=(0, 1.08 * top or 1))
