"""What a study's curve of derivatives says, in words."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from ..estimators.statistics import with_error

# More changes of sign than these are counted, and not listed.
_MOST_TURNS = 3


class Slopes(NamedTuple):
    """Derivatives along a swept name, with the half-widths of their bands."""

    label: str
    x: NDArray
    value: NDArray
    reach: NDArray

    def known(self) -> "Slopes":
        kept = np.isfinite(self.value + self.reach)
        return Slopes(self.label, self.x[kept], self.value[kept], self.reach[kept])


def slopes_in_words(curves: Sequence[Slopes], constant: str, across: str) -> str:
    """About the curve with the narrowest band. A sign counts only where the band is clear of 0."""
    curves = [known for known in map(Slopes.known, curves) if len(known.x)]
    if not curves:
        return ""
    label, x, value, reach = min(curves, key=lambda curve: float(np.median(curve.reach)))
    on = f" ({label})" * (len(curves) > 1)
    clear = np.flatnonzero(np.abs(value) > reach)
    if not len(clear):
        is_alone = any((np.abs(curve.value) > curve.reach).any() for curve in curves)
        return f"No derivative in {constant} can be told from zero{on * is_alone}."
    top = clear[np.argmax(np.abs(value[clear]))]
    size = with_error(value[top], max(reach[top], 1e-8 * abs(value[top])))
    steepest = f"The derivative is largest in size at {across} = {x[top]:.4g}: {size}{on}."
    signs = np.sign(value[clear])
    turns = np.flatnonzero(np.diff(signs))
    if not len(turns):
        where = "In every case" if len(clear) == len(x) else "Wherever the band is clear of zero"
        effect = f"{where}, a larger {constant} {'raises' if signs[0] > 0 else 'lowers'} the mean."
    elif len(turns) > _MOST_TURNS:
        effect = f"It changes sign {len(turns)} times."
    else:
        places = [
            f"between {across} = {x[clear[turn]]:.4g} and {x[clear[turn + 1]]:.4g}"
            + f", where the mean has a {'maximum' if signs[turn] > 0 else 'minimum'}"
            * (across == constant)
            for turn in turns
        ]
        effect = f"It changes sign {', and '.join(places)}."
    return f"{steepest} {effect}".replace(" -", " −")
