"""Pictures of a point set: two of its coordinates, all pairs at a glance, and its rates."""

import math

import numpy as np

from ..comparisons.points.compare import RANDOMISATIONS, PairMap, Projection
from ..rates.fit import Curve
from .rates import power_guide, rate_plot
from .style import GUIDE_COLOUR, IID_COLOUR, PINNED_COLOURS, QMC_COLOUR, hv

ODD_COLOUR = "#E69F00"
_AS_EVEN_AS_IID = "#E8E8E8"


def projection_plot(
    projection: Projection,
    colour: str,
    axes: tuple[str, str],
    *,
    box: bool = True,
    halves: tuple[str, str] | None = None,
) -> hv.Overlay:
    """A scatter plot with the worst box; `halves` names the even and the odd points apart."""
    size = float(np.clip(80 / math.sqrt(max(len(projection.points), 1)), 1.5, 9))
    dots = {"size": size, "line_alpha": 0}
    if halves:
        odd = projection.numbers % 2 == 1
        # Amber is too near the i.i.d. colour to tell apart.
        other = PINNED_COLOURS[3] if colour == IID_COLOUR else ODD_COLOUR
        layers = [
            hv.Points(projection.points[~odd], label=halves[0]).opts(color=colour, **dots),
            hv.Points(projection.points[odd], label=halves[1]).opts(
                color=other, marker="diamond", size=1.5 * size, line_alpha=0
            ),
        ]
    else:
        layers = [hv.Points(projection.points).opts(color=colour, **dots)]
    if box:
        worst = projection.box
        label = f"worst box: {worst.inside:,} points, {worst.expected:,.1f} expected"
        layers.append(
            hv.Rectangles([(0, 0, *worst.corner)], label=label).opts(
                fill_color=GUIDE_COLOUR, fill_alpha=0.18, line_color=GUIDE_COLOUR, show_legend=True
            )
        )
    left, bottom, side = projection.window
    margin = side / 50
    return hv.Overlay(layers).opts(
        title=f"{projection.label}: D* = {projection.discrepancy:.3g}{' (detail)' * (side < 1)}",
        xlabel=axes[0],
        ylabel=axes[1],
        xlim=(left - margin, left + side + margin),
        ylim=(bottom - margin, bottom + side + margin),
        aspect="square",
    )


def pair_map_plot(pairs: PairMap, chosen: tuple[int, int]) -> hv.Overlay:
    """The quality of all pairs, with the `chosen` one ringed. The axes count from 1."""
    across, up = np.array(pairs.across) + 1, np.array(pairs.up) + 1
    # Two equal coordinates have about P/6 times the i.i.d. merit, and the best about its inverse.
    limit = 10 ** max(1, round(math.log10(pairs.particles / 6)))
    cells = hv.QuadMesh((across, up, pairs.ratios), vdims="ratio").opts(
        cmap=_diverging(),
        clim=(1 / limit, limit),
        logz=True,
        colorbar=True,
        clabel="÷ i.i.d.",
    )
    x, y = chosen[0] + 1, chosen[1] + 1
    ring = hv.Points([(x, y)]).opts(
        size=14, fill_alpha=0, line_color=PINNED_COLOURS[0], line_width=3
    )
    return (cells * ring).opts(
        title=f"Merit of all pairs, P = {pairs.particles:,}",
        xlabel="coordinate across",
        ylabel="coordinate up",
        xlim=(across[0] - 0.5, across[-1] + 0.5),
        ylim=(up[0] - 0.5, up[-1] + 0.5),
        xticks=_whole_ticks(across),
        yticks=_whole_ticks(up),
        aspect="square",
    )


def discrepancy_plot(curves: tuple[Curve, ...]) -> hv.Overlay:
    return rate_plot(
        curves,
        (IID_COLOUR, QMC_COLOUR),
        title="Star discrepancy of this pair",
        xlabel="points P",
        ylabel=f"D*, mean of {RANDOMISATIONS} randomisations",
        guides=[power_guide("P", -0.5), power_guide("P", -1)],
    )


def merit_plot(curves: tuple[Curve, ...], dimension: int) -> hv.Overlay:
    return rate_plot(
        curves,
        (IID_COLOUR, QMC_COLOUR),
        title=f"P₂ merit of coordinates 1 to {dimension}",
        xlabel="points P",
        ylabel="squared worst-case error",
        guides=[power_guide("P", -1), power_guide("P", -2)],
    )


def _whole_ticks(numbers: np.ndarray) -> list[int]:
    step = 1 if numbers.size <= 10 else 5 if numbers.size <= 40 else 10 if numbers[-1] < 999 else 20
    return [int(number) for number in numbers if number % step == 0 or number == 1]


def _diverging() -> list[str]:
    """From the lattice's colour, for better than i.i.d., to the i.i.d. colour, for worse."""
    stops = [list(bytes.fromhex(each[1:])) for each in (QMC_COLOUR, _AS_EVEN_AS_IID, IID_COLOUR)]
    shares = np.linspace(0, 2, 65)
    channels = np.array([np.interp(shares, range(3), channel) for channel in np.transpose(stops)])
    return [f"#{bytes(colour).hex()}" for colour in channels.T.round().astype(int).tolist()]
