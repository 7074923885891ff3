"""The plot behind one row of the table of claims."""

from ..studies.claims_catalogue import SETUPS
from ..studies.claims_result import Row
from .cost import tolerance_ticks
from .rates import Guide, power_guide, rate_plot
from .style import GUIDE_COLOUR, IID_COLOUR, PINNED_COLOURS, QMC_COLOUR, hv

_GREEN, _PINK, _AMBER, _SKY = PINNED_COLOURS
# For each set-up, the colour of its curve and that of the curve's rival.
COLOURS = {"iid": (IID_COLOUR, _AMBER), "paper": (_GREEN, _PINK), "default": (QMC_COLOUR, _SKY)}
_X_LABELS = {"P": "particles P", "N": "steps N", "level": "level ℓ", "TOL": "tolerance TOL"}


def claim_plot(row: Row, title: str = "") -> hv.Overlay:
    """Each set-up's measurements with bands and fits. The claimed slope is only a guide."""
    claim = row.claim
    shown = list(row.curves())
    curves = [curve for _, _, curve in shown]
    sizes = sorted({size for curve in curves for size in curve.sizes})
    ticks = None
    guides = [power_guide(claim.varied, slope) for slope in claim.slopes]
    if claim.varied == "level":
        ticks = {size: f"{int(size).bit_length() - 1}" for size in sizes}
        guides = [Guide(slope, f"slope {slope:g}".replace("-", "−")) for slope in claim.slopes]
    elif claim.varied == "TOL" and sizes:
        ticks = tolerance_ticks(sizes)
    plot = rate_plot(
        curves,
        [COLOURS[setup][name != claim.names[0]] for setup, name, _ in shown],
        xlabel=_X_LABELS[claim.varied],
        ylabel=claim.quantity,
        title=title,
        guides=guides,
        legends=[", ".join(filter(None, (SETUPS[setup], name))) for setup, name, _ in shown],
        ticks=ticks,
        floors=claim.key == "split",
    )
    if not (claim.bounded and sizes):
        return plot
    bound = hv.Curve((sizes, [size**-2.0 for size in sizes]), label="Δ*² = 1/P²")
    options = plot.opts.get("plot", defaults=False).kwargs
    return (plot * bound.opts(color=GUIDE_COLOUR, line_dash="dashed", line_width=2)).opts(**options)
