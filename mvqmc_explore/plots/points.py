"""Pictures of a point set: two of its coordinates, all pairs at a glance, and its rates."""

import math

import numpy as np

from ..comparisons.points.compare import RANDOMISATIONS, PairMap, Projection
from ..rates.fit import Curve
from ..support.words import counted
from .layers import Axes, axes_of, band, cells, dimension, dots, frame
from .rates import power_guide, rate_plot
from .style import GUIDE_COLOUR, IID_COLOUR, PINNED_COLOURS, QMC_COLOUR, hv

ODD_COLOUR = "#E69F00"
# From better than i.i.d. points, through as good, to worse. Blue and orange name the samplers.
_QUALITY = ("#1B7837", "#EEEEEE", "#762A83")
_POINTS = ("points", "points P")


def projection_plot(
    projection: Projection,
    colour: str,
    axes: Axes,
    *,
    box: bool = True,
    halves: tuple[str, str] | None = None,
    first: bool = False,
) -> hv.Overlay:
    """`halves` names the even and the odd points apart, and `first` rings point 0."""
    size = float(np.clip(80 / math.sqrt(max(len(projection.points), 1)), 1.5, 9))
    look: dict = {"size": size, "marker": "circle"}
    if halves:
        odd = projection.numbers % 2 == 1
        # Amber is too near the i.i.d. colour to tell apart.
        other = PINNED_COLOURS[3] if colour == IID_COLOUR else ODD_COLOUR
        (x, y), (odd_x, odd_y) = projection.points[~odd].T, projection.points[odd].T
        layers = [
            dots(axes, x, y, colour, halves[0], **look),
            dots(axes, odd_x, odd_y, other, halves[1], size=1.5 * size, marker="diamond"),
        ]
    else:
        layers = [dots(axes, projection.points[:, 0], projection.points[:, 1], colour, **look)]
    if box:
        worst = projection.box
        label = f"worst box: {counted(worst.inside, 'point')}, {worst.expected:,.1f} expected"
        layers.append(band(axes, [0, worst.corner[0]], 0, worst.corner[1], GUIDE_COLOUR, label))
    if first and projection.numbers[:1].tolist() == [0]:
        x, y = projection.points[0]
        layers.append(dots(axes, x, y, colour, "point 0", size=size + 10, hollow=True))
    left, bottom, side = projection.window
    margin = side / 30
    return frame(
        layers,
        f"{projection.label}: D* = {projection.discrepancy:.3g}{' (detail)' * (side < 1)}",
        xlim=(left - margin, left + side + margin),
        ylim=(bottom - margin, bottom + side + margin),
        aspect="square",
    )


def pair_map_plot(pairs: PairMap, chosen: tuple[int, int]) -> hv.Overlay:
    """The quality of all pairs, with the `chosen` one ringed. The axes count from 1."""
    axes = axes_of(("across", "coordinate across"), ("up", "coordinate up"))
    across, up = np.array(pairs.across) + 1, np.array(pairs.up) + 1
    # Two equal coordinates have about P/6 times the i.i.d. merit, and the best about its inverse.
    limit = 10 ** max(1, round(math.log10(pairs.particles / 6)))
    scale = {"cmap": _diverging(), "clim": (1 / limit, limit), "logz": True}
    name = dimension("ratio", "i.i.d. = 1")
    ring = dots(axes, chosen[0] + 1, chosen[1] + 1, "#000000", size=14, hollow=True)
    return frame(
        [cells(axes, across, up, pairs.ratios, name, **scale), ring],
        f"Unevenness of pairs, P = {pairs.particles:,}",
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
        title="Star discrepancy D* of this pair",
        axes=axes_of(_POINTS, ("discrepancy", f"D*, mean of {RANDOMISATIONS} randomisations")),
        guides=[power_guide("P", -0.5), power_guide("P", -1)],
    )


def merit_plot(curves: tuple[Curve, ...], coordinates: int) -> hv.Overlay:
    return rate_plot(
        curves,
        (IID_COLOUR, QMC_COLOUR),
        title=f"Unevenness of coordinates 1 to {coordinates} (P₂ merit)",
        axes=axes_of(_POINTS, ("merit", "squared worst-case error")),
        guides=[power_guide("P", -1), power_guide("P", -2)],
    )


def _whole_ticks(numbers: np.ndarray) -> list[tuple[int, str]]:
    step = 1 if numbers.size <= 10 else 5 if numbers.size <= 40 else 10 if numbers[-1] < 999 else 20
    return [(int(number), str(number)) for number in numbers if number % step == 0 or number == 1]


def _diverging() -> list[str]:
    stops = [list(bytes.fromhex(each[1:])) for each in _QUALITY]
    shares = np.linspace(0, 2, 65)
    channels = np.array([np.interp(shares, range(3), channel) for channel in np.transpose(stops)])
    return [f"#{bytes(colour).hex()}" for colour in channels.T.round().astype(int).tolist()]
