"""Finite differences over five evenly spaced values of a constant, and the bias that they leave.

The five values give a difference of second order and one of fourth. Two checks go with them:

    third   what the difference of second order misses: h²f‴/6 if it is central
    fourth  the fourth difference over 4h: half the change of slope at a kink, or else rounding

A narrow stencil runs only the values for the second order, and a pilot has measured its checks.
A wide one takes the fourth order, and measures its checks in the run itself.
"""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from ...support.arrays import Floats
from ..problem import Difference
from ..tolerance.bound import Gap
from .constant import Constant

# The rounding error of an output, as a share of its size.
_ROUNDING = 4e-15


class _Weights(NamedTuple):
    """The checks count `safety` times, for the terms that follow them."""

    offsets: range
    second_order: Floats
    third: Floats
    fourth: Floats
    safety: float


_FOURTH = np.array([1, -4, 6, -4, 1]) / 4
_CENTRAL = _Weights(
    range(-2, 3), np.array([0, -1, 0, 1, 0]) / 2, np.array([1, -2, 0, 2, -1]) / 12, _FOURTH, 1.25
)
# At an edge an output may be a fractional power. This safety covers those from 1.5 on.
_ONE_SIDED = _Weights(
    range(5), np.array([-3, 4, -1, 0, 0]) / 2, np.array([-1, 3, -3, 1, 0]) / 3, -_FOURTH, 4.0
)


@dataclass(frozen=True, eq=False)
class Stencil:
    """`side` is 0 if the values lie about the constant, and +1 or −1 if they start from it.

    `bias` is what a pilot found: the rounding, and for a narrow stencil all the rest. With a
    `doubt`, no increment was fit.
    """

    constant: Constant
    increment: float
    side: int
    is_wide: bool
    bias: Floats | float = 0.0
    doubt: str = ""

    @property
    def changes(self) -> list[float]:
        return [offset * self._spacing for offset in self._weights.offsets]

    @property
    def safety(self) -> float:
        return self._weights.safety

    @property
    def estimate(self) -> Floats:
        """The factor of the outputs at each of the five values, as are the next two."""
        weights = self._weights
        further = weights.third + abs(self.side) * weights.fourth
        return (weights.second_order + self.is_wide * further) / self._spacing

    @property
    def third(self) -> Floats:
        return self._weights.third / self._spacing

    @property
    def fourth(self) -> Floats:
        return self._weights.fourth / self._spacing

    def difference(self, factors: Floats) -> Difference:
        terms = zip(factors.tolist(), self.changes, strict=True)
        return tuple((factor, self.constant.moved(change)) for factor, change in terms if factor)

    def rounding(self, outputs: Floats, slope: Floats) -> Floats:
        """In the derivative, for `outputs` of this size. The constant is rounded too."""
        error = _ROUNDING * outputs + np.spacing(abs(self.constant.value)) * slope
        return error * np.abs(self.estimate).sum()

    def measured_bias(self, third: Floats, fourth: Floats) -> Floats:
        """From samples of the checks. Their noise stays out of all but the third's own mean."""
        gap = Gap.of(third)
        return self.sure_bias(third, fourth) + gap.size - gap.sure

    def sure_bias(self, third: Floats, fourth: Floats) -> Floats:
        return self.safety * (Gap.of(third).sure + Gap.of(fourth).sure)

    @property
    def _weights(self) -> _Weights:
        return _ONE_SIDED if self.side else _CENTRAL

    @property
    def _spacing(self) -> float:
        return (self.side or 1) * self.increment
