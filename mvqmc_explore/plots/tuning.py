"""What each coordinate of a point contributes to the variance."""

import numpy as np

from ..estimators.tuning.search import Tuning
from ..formula.coordinates import Coordinates
from .layers import axes_of, boxes, frame
from .style import QMC_COLOUR, hv

_MOST_BARS = 5


def contributions_plot(tuning: Tuning, coordinates: Coordinates) -> hv.Overlay:
    """A bar for each of the weightiest coordinates, and one for all the others."""
    percents = 100 * np.array(tuning.contributions)
    ranked = np.argsort(-percents, kind="stable").tolist()
    bars = [(coordinates.role(k, "bridge"), percents[k]) for k in ranked[:_MOST_BARS]]
    if rest := ranked[_MOST_BARS:]:
        bars.append((f"{len(rest)} more", percents[rest].sum()))
    axes = axes_of(("share", "% of the variance"), ("rank", " "))
    rows, lengths = -np.arange(len(bars)), [percent for _, percent in bars]
    names = [f"{name}: {percent:.{int(percent < 10)}f} %" for name, percent in bars]
    return frame(
        [boxes(axes, (0, rows - 0.4, lengths, rows + 0.4), QMC_COLOUR)],
        "What each coordinate adds",
        xlim=(0, 1.1 * max(lengths)),
        ylim=(0.4 - len(bars), 0.6),
        yticks=list(zip(rows.tolist(), names, strict=True)),
    )
