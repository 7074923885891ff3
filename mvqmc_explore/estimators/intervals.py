"""What ± means in every display: half the width of a 95 % interval."""

import math
from collections.abc import Iterable
from typing import Protocol

from scipy.special import stdtrit

from .statistics import with_error

NORMAL_95 = 1.959963984540054


class Replicated(Protocol):
    """A mean of independent replicates: a single-level result, or one level of several."""

    @property
    def std_error(self) -> float: ...

    @property
    def replicates(self) -> int: ...


def margin(std_error: float, replicates: float = 0) -> float:
    """Student's 95 % margin for a mean of so many replicates; without any, the normal one."""
    return std_error * (float(stdtrit(replicates - 1, 0.975)) if replicates > 1 else NORMAL_95)


def margin_of_sum(parts: Iterable[Replicated]) -> float:
    """The 95 % margin of a sum of independent means, by Welch's degrees of freedom."""
    errors = [(part.std_error, part.replicates) for part in parts]
    total = math.hypot(*(error for error, _ in errors))
    if not total:
        return 0.0
    freedom = 1 / sum((error / total) ** 4 / (count - 1) for error, count in errors)
    return margin(total, freedom + 1)


def with_bar(value: float, reach: float) -> str:
    """`value ± reach`, where a reach that is only rounding counts as none."""
    if reach > 1e-13 * max(abs(value), 1e-3):
        return with_error(value, reach)
    return f"{round(value, 14) + 0:.8g} ± 0"
