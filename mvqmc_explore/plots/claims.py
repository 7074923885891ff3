"""The plot behind one row of the table of claims."""

import math
from collections.abc import Sequence

import numpy as np

from ..claims.catalogue import SETUPS, Claim
from ..claims.result import Row
from ..claims.verdicts import with_interval
from ..rates.fit import Curve
from .cost import tolerance_ticks
from .layers import Axes, axes_of, blank, dots, frame, line
from .rates import Guide, power_guide, rate_plot, resolved
from .style import GUIDE_COLOUR, IID_COLOUR, PINNED_COLOURS, QMC_COLOUR, colours_for, distinct, hv

_GREEN, _PINK, _AMBER, _SKY = PINNED_COLOURS
# For each set-up, the colour of its curve and that of the curve's rival.
COLOURS = {"iid": (IID_COLOUR, _AMBER), "paper": (_GREEN, _PINK), "default": (QMC_COLOUR, _SKY)}
_ACROSS = {
    "P": ("particles", "particles P"),
    "N": ("steps", "time steps N"),
    "level": ("refinement", "level ℓ"),
    "TOL": ("tolerance", "tolerance TOL"),
}


def claim_plot(*rows: Row, title: str = "") -> hv.Overlay:
    """Each set-up's measurements of one claim, with bands and fits. A slope is only a guide."""
    claim, shown = rows[0].claim, [each for row in rows for each in row.curves()]
    axes = axes_of(_ACROSS[claim.varied], ("value", claim.quantity))
    if not shown:
        return blank(axes, title)
    curves = [curve for _, _, curve in shown]
    colours = [COLOURS[setup][name != claim.names[0]] for setup, name, _ in shown]
    legends = [_legend(row, *each) for row in rows for each in row.curves()]
    if len(rows) > 1:
        colours, legends = colours_for(legends), distinct(legends)
    if claim.key == "split":
        return _distance_plot(axes, curves, colours, legends, title)

    sizes = sorted({size for curve in curves for size in curve.sizes})
    guides, ticks = _scale(claim, sizes)
    more = []
    if claim.bounded:
        # A curve that falls faster than any power has no fitted line to lead the eye.
        for curve, colour in zip(curves, colours, strict=True):
            if curve.rate is None and resolved(curve):
                x, y = np.transpose(resolved(curve))
                more.append(line(axes, x, y, colour, width=1.5))
        bound = [size**-2.0 for size in sizes]
        more.append(line(axes, sizes, bound, GUIDE_COLOUR, "Δ*² = 1/P²", dash="dashed"))
    return rate_plot(
        curves,
        colours,
        axes=axes,
        title=title,
        guides=guides,
        legends=legends,
        ticks=ticks,
        floors=claim.key == "limit",
        more=more,
    )


def _legend(row: Row, setup: str, name: str, curve: Curve) -> str:
    """The title only states the claim, so the legend says what was found."""
    label, finding = ", ".join(filter(None, (SETUPS[setup], name))), row.findings[setup]
    if curve is not finding.curve:
        rate = curve.rate if row.claim.key != "split" else None
        return f"{label}: slope {with_interval(rate)}" if rate else label
    found = f"slope {with_interval(finding.rate)}" if finding.rate else finding.measured
    return f"{label}: {found}" + f" ({finding.verdict})" * bool(finding.verdict)


def _scale(claim: Claim, sizes: Sequence[float]) -> tuple[list[Guide], dict[float, str] | None]:
    """The guides, and the names of the sizes where they are not plain numbers."""
    if claim.varied == "level":
        guides = [Guide(slope, f"slope {slope:g}".replace("-", "−")) for slope in claim.slopes]
        return guides, {size: f"{math.log2(size):g}" for size in sizes}
    guides = [power_guide(claim.varied, slope) for slope in claim.slopes]
    return guides, tolerance_ticks(sizes) if claim.varied == "TOL" else None


def _distance_plot(
    axes: Axes, curves: list[Curve], colours: list[str], legends: list[str], title: str
) -> hv.Overlay:
    """Distances between laws follow no power law, so they get a plain axis and the test's limit."""
    sizes, limit = curves[0].sizes, curves[0].measurements[0].floor
    layers = [line(axes, sizes, limit, GUIDE_COLOUR, "what chance allows", dash="dashed")]
    for curve, colour, legend in zip(curves, colours, legends, strict=True):
        layers.append(line(axes, curve.sizes, curve.values, colour, width=1.5))
        layers.append(dots(axes, curve.sizes, curve.values, colour, legend))
    return frame(
        layers,
        title,
        logx=True,
        xlim=(sizes[0] / 1.15, sizes[-1] * 1.15),
        ylim=(0, 1.1 * max(limit, *(curve.values.max() for curve in curves))),
        xticks=[(size, f"{size:g}") for size in sizes],
    )
