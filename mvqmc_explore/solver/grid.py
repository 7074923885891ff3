"""The time nodes of every system of a run."""

import functools
import heapq
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..support.arrays import Flags, Floats, Integers

# No step is more than this many times as long as the mean step.
MOST_UNEVENNESS = 2.0
# Times that differ by less than this share of their size have the same node. The steps between
# them could not be halved often enough in 64-bit numbers.
_SAME_TIME = 1e-9
# Likewise for a time that is this share of the horizon away from 0.
_NO_TIME = 1e-200
_ROUNDING = 1e-13


@dataclass(frozen=True)
class TimeGrid:
    """The `coarsest` nodes from 0 to the horizon. Finer grids split each of its steps equally.

    So doubling the steps halves every one of them, as extrapolation and the multilevel coupling
    need. Nodes are measured in mean steps: those of equal steps are 0, 1, 2 and so on. At the
    coarsest nodes whose numbers are in `switches`, the formulas jump or bend in t.

    >>> TimeGrid.through([0.3], horizon=1.0).nodes(4) / 4
    array([0.  , 0.15, 0.3 , 0.65, 1.  ])
    """

    coarsest: tuple[float, ...] = (0.0, 1.0)
    switches: tuple[int, ...] = ()

    @classmethod
    def through(cls, times: Sequence[float], horizon: float, steps: int = 1) -> "TimeGrid":
        """The most even grid with a node at each of the increasing `times`.

        It has `steps`, or twice as many and so on if those would be too few or too uneven.
        """
        knots = _knots(np.asarray(times, float) / horizon)
        while steps < len(knots) - 1:
            steps *= 2
        while (grid := cls(_most_even(knots, steps))).unevenness > MOST_UNEVENNESS:
            steps *= 2
        return grid

    @property
    def fewest_steps(self) -> int:
        """Any multiple of it is a number of steps that the grid can have."""
        return len(self.coarsest) - 1

    @functools.cached_property
    def unevenness(self) -> float:
        """The longest step over the mean step, however many there are."""
        return float(np.diff(self.coarsest).max())

    def nodes(self, steps: int) -> Floats:
        return _nodes(self.coarsest, steps)

    def places(self, shares: Sequence[float] | Floats, steps: int) -> Integers:
        """The numbers of the coarsest grid's nodes at these shares of the horizon, among all."""
        count = self.fewest_steps
        nearest = np.interp(np.multiply(shares, count), self.coarsest, np.arange(count + 1))
        return np.rint(nearest).astype(np.int64) * (steps // count)

    def is_switch(self, steps: int) -> Flags:
        """For each of the nodes."""
        flags = np.zeros(steps + 1, bool)
        flags[np.array(self.switches, int) * (steps // self.fewest_steps)] = True
        return flags


EQUAL_STEPS = TimeGrid()


@functools.lru_cache(maxsize=64)
def _nodes(coarsest: tuple[float, ...], steps: int) -> Floats:
    parts, rest = divmod(steps, len(coarsest) - 1)
    if rest:
        raise ValueError(f"steps must be a multiple of {len(coarsest) - 1} here, not {steps}.")
    known = parts * np.arange(len(coarsest)), parts * np.array(coarsest)
    return np.interp(np.arange(steps + 1), *known)


def _knots(shares: Floats) -> Floats:
    """0, 1 and the shares of the horizon in between that need a node of their own."""
    knots = [0.0]
    for share in shares[(shares > _NO_TIME) & (shares < 1 - _SAME_TIME)].tolist():
        if share - knots[-1] > _SAME_TIME * share:
            knots.append(share)
    return np.array([*knots, 1.0])


def _most_even(knots: Floats, steps: int) -> tuple[float, ...]:
    """Each further step goes to the piece between two knots whose steps are longest."""
    lengths = np.diff(knots)
    counts = np.ones(len(lengths), int)
    longest = [(-length, piece) for piece, length in enumerate(lengths.tolist())]
    heapq.heapify(longest)
    for _ in range(steps - len(lengths)):
        piece = longest[0][1]
        counts[piece] += 1
        heapq.heapreplace(longest, (-lengths[piece] / counts[piece], piece))
    equal = np.arange(steps + 1.0)
    nodes = np.interp(equal, np.r_[0, np.cumsum(counts)], steps * knots)
    # Steps that are equal but for rounding give the very numbers of a run without these times.
    return tuple((equal if np.allclose(nodes, equal, _ROUNDING, 0) else nodes).tolist())
