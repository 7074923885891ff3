"""The time grid that an equation's own dependence on t calls for.

A jump or a kink in t gets a node, and so costs no order. Smooth parts get nodes until no step
hides a pulse or a wave. Even the coarsest steps then see every event, and their gaps are honest.
"""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from ...formula.equation import Equation
from ...formula.tree import Call, names, walk
from ...solver.grid import TimeGrid
from ...support.arrays import Floats
from ...support.limits import MAX_STEPS
from ...truth.numerics.structure import in_one_variable, jump_times

# The finest system of a run to a tolerance has at least this many times the steps of the coarsest.
FINEST_FACTOR = 8
_CELLS = 2 * MAX_STEPS
# Over one step, a function of t may leave its chord by this share of its whole range. A quarter of
# a sine's period passes, and half of it does not.
_MOST_BEND = 0.3


@dataclass(frozen=True, eq=False)
class TimeDependence:
    """The formulas jump or bend at the `switches`, and are smooth enough between the `knots`."""

    horizon: float
    most_steps: int
    switches: Floats
    knots: Floats

    def grid(self, times: Sequence[float] = ()) -> TimeGrid:
        """With nodes at these `times` too. If there are too many, the knots give way first."""
        most = self.most_steps // FINEST_FACTOR
        for knots, fewest in ((self.knots, 1), (self.switches, most), (np.empty(0), most)):
            if len(nodes := np.union1d(knots, times)) > most + 1:
                continue
            grid = TimeGrid.through(nodes.tolist(), self.horizon, fewest)
            if grid.fewest_steps <= most:
                break
        else:
            grid = TimeGrid.through(times, self.horizon)
        return self.marked(grid) if len(knots) else grid

    def marked(self, grid: TimeGrid) -> TimeGrid:
        """A grid that has a node at each switch, and now knows them."""
        places = grid.places(self.switches / (self.horizon or 1.0), grid.fewest_steps)
        return replace(grid, switches=tuple(np.unique(places).tolist()))

    @property
    def is_too_fast(self) -> bool:
        """Whether even the finest steps would miss some of it."""
        most = self.most_steps
        return len(self.knots) > most // 2 or len(self.switches) > most // FINEST_FACTOR


@functools.lru_cache(maxsize=128)
def time_dependence(equation: Equation) -> TimeDependence:
    horizon, most, constants = equation.horizon, equation.coordinates.most_steps, equation.constants
    timed = [formula for formula in equation.dynamics if "t" in names(formula)]
    if not (timed and horizon):
        return TimeDependence(horizon, most, np.empty(0), np.empty(0))
    with np.errstate(all="ignore"):
        switches = jump_times(timed, dict(constants), horizon, with_ends=True)
        # Each part counts by itself, so that a small pulse is not lost beside a large wave.
        parts = [part for formula in timed for part in walk(formula) if isinstance(part, Call)]
        times = (np.arange(_CELLS) + 0.5) * (horizon / _CELLS)
        rows = np.array([part(times) for part in in_one_variable([*parts], "t", dict(constants))])
        pieces = np.unique(np.r_[0, times.searchsorted(switches), _CELLS])
        cuts = _cuts(_scaled(rows.reshape(-1, _CELLS)), pieces.tolist(), most)
    knots = np.union1d(switches, np.array(cuts) * (horizon / _CELLS))
    return TimeDependence(horizon, most, switches, knots)


@functools.lru_cache(maxsize=128)
def following_switches(grid: TimeGrid, equation: Equation, changed: Equation) -> TimeGrid:
    """The equation's grid for slightly `changed` constants: a node moves with its switch.

    On fixed nodes, a small move of a switch would change nothing.
    """
    if not grid.switches or changed == equation:
        return grid
    before, after = time_dependence(equation).switches, time_dependence(changed).switches
    if len(before) != len(after):
        return grid
    nodes, count = np.array(grid.coarsest), grid.fewest_steps
    places = grid.places(before / equation.horizon, count)
    nodes[places] += (after - before) * (count / equation.horizon)
    return replace(grid, coarsest=tuple(nodes.tolist()))


def _scaled(rows: Floats) -> Floats:
    """Each function over its range. Those that vary by rounding alone are left out."""
    is_finite = np.isfinite(rows)
    high = rows.max(axis=1, where=is_finite, initial=-np.inf)
    low = rows.min(axis=1, where=is_finite, initial=np.inf)
    varies = high - low > 1e-12 * np.maximum(np.abs(high), np.abs(low))
    return np.where(is_finite, rows, np.nan)[varies] / (high - low)[varies, None]


def _cuts(rows: Floats, edges: list[int], most: int) -> list[int]:
    """Halve the ranges of cells between the `edges` until every row is near its chords."""
    pending, cuts = list(itertools.pairwise(edges)), list[int]()
    while pending and len(cuts) <= most:
        first, end = pending.pop()
        part = rows[:, first:end]
        chord = part[:, :1] + (part[:, -1:] - part[:, :1]) * np.linspace(0, 1, end - first)
        if (np.abs(part - chord) > _MOST_BEND).any():
            cuts.append(middle := (first + end) // 2)
            pending += [(first, middle), (middle, end)]
    return cuts
