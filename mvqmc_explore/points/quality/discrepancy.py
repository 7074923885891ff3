"""How evenly a point set fills the unit cube."""

from dataclasses import dataclass
from typing import Any, ClassVar, Literal, NoReturn, Self, overload

import numpy as np
from numpy.typing import ArrayLike

from ...support import limits
from ...support.arrays import Floats
from ..sampler import Sampler
from .star_bounds import bad_corners, best_edge, grid_bound
from .star_sweep import worst_corner

METHODS = ("star", "L2-star", "CD", "WD", "MD")


@dataclass(frozen=True)
class Box:
    """The box from the origin to `corner`, with its far faces if `closed`."""

    corner: tuple[float, ...]
    closed: bool
    inside: int
    expected: float

    @property
    def error(self) -> float:
        """How many points too many or too few it holds."""
        return abs(self.inside - self.expected)


class StarDiscrepancy(float):
    """An exact star discrepancy: a float that also knows its worst `box`."""

    exact: ClassVar[bool] = True
    box: Box

    def __new__(cls, value: float, box: Box) -> Self:
        number = super().__new__(cls, value)
        number.box = box
        return number

    def __getnewargs__(self) -> tuple[float, Box]:  # type: ignore[override]
        return float(self), self.box

    @property
    def lower(self) -> float:
        return float(self)

    upper = lower


@dataclass(frozen=True)
class StarDiscrepancyBounds:
    """The star discrepancy lies between `lower`, which `box` attains, and `upper`."""

    exact: ClassVar[bool] = False
    lower: float
    upper: float
    box: Box

    def __float__(self) -> NoReturn:
        raise TypeError(
            "In more than two dimensions the star discrepancy is only bounded: "
            "use .lower or .upper, or an L2 method such as 'CD'."
        )

    def __str__(self) -> str:
        return f"between {self.lower:.4g} and {self.upper:.4g} (bounds, not the exact value)"


@overload
def discrepancy(
    points: ArrayLike, method: Literal["star"] = "star"
) -> StarDiscrepancy | StarDiscrepancyBounds: ...
@overload
def discrepancy(points: ArrayLike, method: Literal["L2-star", "CD", "WD", "MD"]) -> float: ...
def discrepancy(points: ArrayLike, method: str = "star") -> Any:
    """How far `points` are from filling the unit cube evenly; smaller is better.

    Parameters
    ----------
    points : array of shape (P, d) or (P,)
        Points in the unit cube.
    method : {"star", "L2-star", "CD", "WD", "MD"}
        "star" is the largest gap between the share of points in a box at the origin and its
        volume. The others are those of `scipy.stats.qmc.discrepancy`, which gives the last three
        squared.

    Returns
    -------
    float or bounds
        "star" is exact, and a float, in one and two dimensions. In more it is a pair of bounds.
        Both have `.lower`, `.upper`, `.exact` and the worst `.box` found.

    Examples
    --------
    >>> discrepancy([0.25, 0.75])
    0.25
    """
    limits.one_of("method", method, METHODS)
    sample = _in_unit_cube(points)
    if method != "star":
        return _l2_discrepancy(sample, method)
    count, dimension = sample.shape
    if dimension <= 2:
        box = _worst(sample, [(_exact_corner(sample, closed), closed) for closed in (True, False)])
        return StarDiscrepancy(box.error / count, box)
    upper, starts = grid_bound(sample)
    box = _worst(sample, bad_corners(sample, starts))
    return StarDiscrepancyBounds(box.error / count, max(upper, box.error / count), box)


def _exact_corner(sample: Floats, closed: bool) -> ArrayLike:
    if sample.shape[1] == 1:
        return [best_edge(sample[:, 0], len(sample), 1.0, closed)]
    return worst_corner(sample[:, 0], sample[:, 1], closed)


def _worst(sample: Floats, corners: list[tuple[Any, bool]]) -> Box:
    boxes = []
    for corner, closed in corners:
        inside = int((sample <= corner if closed else sample < corner).all(axis=1).sum())
        expected = len(sample) * float(np.prod(corner))
        boxes.append(Box(tuple(map(float, corner)), closed, inside, expected))
    return max(boxes, key=lambda box: box.error)


def _l2_discrepancy(sample: Floats, method: str) -> float:
    from scipy.stats import qmc

    value = float(qmc.discrepancy(sample, method=method))
    # No point set has a discrepancy of zero, but its terms underflow in many dimensions.
    if not np.isfinite(value) or (method == "L2-star" and value == 0 and sample.shape[1] > 1):
        raise ValueError(
            f"The {method} discrepancy is out of float64's range in {sample.shape[1]:,} "
            "dimensions: use fewer coordinates."
        )
    return value


def _in_unit_cube(points: ArrayLike) -> Floats:
    try:
        sample = np.asarray(points).astype(np.float64, casting="same_kind")
    except (TypeError, ValueError):
        advice = " Of a sampler, take sampler.points(particles, dimension)."
        raise ValueError(
            "points must be an array of real numbers, one row per point."
            + advice * isinstance(points, Sampler)
        ) from None
    if sample.ndim not in (1, 2) or not sample.size:
        raise ValueError(
            f"points must have shape (P, d) or (P,) and not be empty, but has {sample.shape}."
        )
    sample = sample.reshape(len(sample), -1)
    outside = np.argwhere(~((sample >= 0) & (sample <= 1)))
    if outside.size:
        row, column = outside[0]
        raise ValueError(
            f"points must lie in the unit cube, but points[{row}, {column}] is "
            f"{sample[row, column]:g}."
        )
    return sample
