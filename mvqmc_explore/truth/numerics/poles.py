"""Points at which a formula is infinite, found by zooming in on its values.

A point of infinite slope, as that of a square root at zero, needs the same care and counts too.
"""

from collections.abc import Callable

import numpy as np

from ...formula.functions import function_of
from ...formula.tree import Call, Node, Number, names, walk
from .structure import Values, is_constant, switches, values_of

# Gives a formula's values in some rows of a table, at positions between its columns.
Sampler = Callable[[Node, np.ndarray, np.ndarray], np.ndarray]

_ZOOM = np.linspace(-1, 1, 9)
# Distances from a pole, in cells, at which the formula must be seen to grow.
_DISTANCES = np.array([1e-3, 1e-4, 1e-5])


def guards(node: Node, values: Values) -> list[Node]:
    """Expressions that are zero wherever the formula is infinite, such as its denominators."""
    constants = {name: value for name, value in values.items() if np.ndim(value) == 0}
    found = []
    for part in (part for part in walk(node) if isinstance(part, Call)):
        function = function_of(part)
        match part:
            case Call("^", (_, power)) if (
                is_constant(power, constants) and values_of(power, constants) >= 1
            ):
                pass
            case Call("^" | "sqrt", (base, *_)):
                found += [base, *switches(base)]
            case _ if function.pole:
                found.append(function.pole(*part.arguments))
            case _ if not (function.is_total or function.overflows):
                found.append(Call("/", (Number(1.0), part)))
    return [guard for guard in dict.fromkeys(found) if names(guard) - constants.keys()]


def find_poles(
    node: Node, values: Values, shape: tuple[int, int], sample: Sampler
) -> tuple[np.ndarray, np.ndarray]:
    """The rows of the table in which the formula is infinite, and the positions along them."""
    rows, places = [np.zeros(0, dtype=int)], [np.zeros(0)]
    for guard in guards(node, values):
        table = np.abs(np.broadcast_to(values_of(guard, values), shape))
        left, middle, right = table[:, :-2], table[:, 1:-1], table[:, 2:]
        # Next to a zero the guard has a dip, which is deep compared with the values around it.
        around = np.maximum(left, right)
        row, column = np.nonzero((middle < left) & (middle <= right) & (middle < 0.95 * around))
        if row.size:
            rows.append(row)
            places.append(_lowest_point(guard, row, column + 1.0, sample))
    row, at = np.concatenate(rows), np.concatenate(places)
    # Several guards may point at the same pole.
    order = np.lexsort((at, row))
    row, at = row[order], at[order]
    new = (np.diff(row, prepend=-1) > 0) | (np.diff(at, prepend=-np.inf) > 1e-6)
    row, at = row[new], at[new]
    if not row.size:
        return row, at
    real = _grows(node, row, at, -1, sample) | _grows(node, row, at, 1, sample)
    return row[real], at[real]


def _lowest_point(guard: Node, row: np.ndarray, at: np.ndarray, sample: Sampler) -> np.ndarray:
    for width in 0.25 ** np.arange(25):
        tried = at[:, None] + width * _ZOOM
        found = np.abs(sample(guard, np.repeat(row, len(_ZOOM)), tried.ravel()))
        best = np.nan_to_num(found, nan=np.inf).reshape(tried.shape).argmin(axis=1)
        at = tried[np.arange(len(at)), best]
    return at


def _grows(node: Node, row: np.ndarray, at: np.ndarray, side: int, sample: Sampler) -> np.ndarray:
    """Whether the slope grows without bound towards each point, unlike that of sin(x)/x."""
    far, middle, near = (sample(node, row, at + side * distance) for distance in _DISTANCES)
    with np.errstate(all="ignore"):
        rise, last_rise = np.abs(middle - far), np.abs(near - middle)
        # A smooth function rises a tenth as much each time. Tiny rises are only rounding errors.
        rising = (last_rise > 0.15 * rise) & (rise > 1e-3 * np.abs(far))
        return rising | np.isinf(near)
