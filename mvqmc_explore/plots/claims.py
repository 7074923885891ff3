"""The plot behind one row of the table of claims."""

import math
from collections.abc import Sequence

from ..claims.catalogue import SETUPS, Claim
from ..claims.result import Row
from ..rates.fit import Curve
from .cost import tolerance_ticks
from .rates import Guide, power_guide, rate_plot
from .style import GUIDE_COLOUR, IID_COLOUR, PINNED_COLOURS, QMC_COLOUR, hv, marker_for

_GREEN, _PINK, _AMBER, _SKY = PINNED_COLOURS
# For each set-up, the colour of its curve and that of the curve's rival.
COLOURS = {"iid": (IID_COLOUR, _AMBER), "paper": (_GREEN, _PINK), "default": (QMC_COLOUR, _SKY)}
_X_LABELS = {"P": "particles P", "N": "steps N", "level": "level ℓ", "TOL": "tolerance TOL"}
_DASHED = {"color": GUIDE_COLOUR, "line_dash": "dashed", "line_width": 2}


def claim_plot(row: Row, title: str = "") -> hv.Overlay:
    """Each set-up's measurements with bands and fits. A claimed slope is only a guide."""
    claim, shown = row.claim, list(row.curves())
    labels = {"xlabel": _X_LABELS[claim.varied], "ylabel": claim.quantity, "title": title}
    if not shown:
        blank = hv.Overlay([hv.Scatter([(math.nan, math.nan)])])
        return blank.opts(xlim=(0, 1), ylim=(0, 1), xticks=[(0, "")], yticks=[(0, "")], **labels)
    curves = [curve for _, _, curve in shown]
    colours = [COLOURS[setup][name != claim.names[0]] for setup, name, _ in shown]
    legends = [", ".join(filter(None, (SETUPS[setup], name))) for setup, name, _ in shown]
    if claim.key == "split":
        return _distance_plot(curves, colours, legends).opts(**labels)

    sizes = sorted({size for curve in curves for size in curve.sizes})
    guides, ticks = _scale(claim, sizes)
    floors = claim.key == "limit"
    plot = rate_plot(
        curves, colours, guides=guides, legends=legends, ticks=ticks, floors=floors, **labels
    )
    if not claim.bounded:
        return plot
    # A curve that falls faster than any power has no fitted line to lead the eye.
    layers = [
        hv.Curve(_resolved(curve)).opts(color=colour, line_width=1.5)
        for curve, colour in zip(curves, colours, strict=True)
        if curve.rate is None
    ]
    layers.append(hv.Curve([(p, p**-2.0) for p in sizes], label="Δ*² = 1/P²").opts(**_DASHED))
    options = plot.opts.get("plot", defaults=False).kwargs
    top = max(options["ylim"][1], 2 * sizes[0] ** -2.0)
    return hv.Overlay([*plot, *layers]).opts(**options | {"ylim": (options["ylim"][0], top)})


def _scale(claim: Claim, sizes: Sequence[float]) -> tuple[list[Guide], dict[float, str] | None]:
    """The guides, and the names of the sizes where they are not plain numbers."""
    if claim.varied == "level":
        guides = [Guide(slope, f"slope {slope:g}".replace("-", "−")) for slope in claim.slopes]
        return guides, {size: f"{math.log2(size):g}" for size in sizes}
    guides = [power_guide(claim.varied, slope) for slope in claim.slopes]
    return guides, tolerance_ticks(sizes) if claim.varied == "TOL" else None


def _resolved(curve: Curve) -> list[tuple[float, float]]:
    pairs = zip(curve.sizes, curve.measurements, strict=True)
    return [(size, abs(point.value)) for size, point in pairs if point.status == "resolved"]


def _distance_plot(curves: list[Curve], colours: list[str], legends: list[str]) -> hv.Overlay:
    """Distances between laws follow no power law, so they get a plain axis and the test's limit."""
    sizes, limit = curves[0].sizes, curves[0].measurements[0].floor
    layers = [hv.Curve([(p, limit) for p in sizes], label="what chance allows").opts(**_DASHED)]
    for curve, colour, legend in zip(curves, colours, legends, strict=True):
        points = hv.Scatter((sizes, curve.values), label=legend)
        layers.append(hv.Curve((sizes, curve.values)).opts(color=colour, line_width=1.5))
        layers.append(points.opts(color=colour, marker=marker_for(colour), size=8))
    return hv.Overlay(layers).opts(
        logx=True,
        xlim=(sizes[0] / 1.15, sizes[-1] * 1.15),
        ylim=(0, 1.1 * max(limit, *(curve.values.max() for curve in curves))),
        xticks=[(size, f"{size:g}") for size in sizes],
        show_grid=True,
        legend_position="bottom",
    )
