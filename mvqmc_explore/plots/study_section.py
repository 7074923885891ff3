"""Which of a study's names are drawn, and its numbers in the order of that plot."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from ..support.arrays import Integers
from ..sweeps.grid import count_cases, grid_point
from ..sweeps.table import OBSERVABLE, TIME
from .study_sheet import NAMED, SHARE_OF_HORIZON, Sheet

TIMES = (TIME, SHARE_OF_HORIZON)
# A name with more values than there are colours belongs on an axis.
_MOST_CURVES = 5


@dataclass(frozen=True)
class StudySection:
    """One or two of the swept names, with any others held at their `section`-th combination."""

    sheet: Sheet
    gain: bool = False
    section: int = 0

    @cached_property
    def names(self) -> list[str]:
        """The name across, then the name upwards or of the curves, if there is one."""
        grid = self.sheet.grid
        names = [name for name in grid if name != OBSERVABLE]
        times = [name for name in names if name in TIMES and len(grid[name]) > 1]
        names = [*times, *(name for name in names if name not in TIMES)] or names
        if long := [name for name in names if self._is_long(name)]:
            rest = (name for name in names if name not in long)
            names = [*long, *sorted(rest, key=lambda name: [name != n for n in NAMED[::-1]])]
        return sorted(names[:2], key=lambda name: [name == n for n in NAMED[::-1]])

    @cached_property
    def sections(self) -> int:
        return math.prod(len(self.sheet.grid[name]) for name in self._others)

    @cached_property
    def cells(self) -> Integers:
        """Cell numbers as they are drawn: rows across, columns upwards, numbers increasing."""
        grid = self.sheet.grid
        cells: NDArray = np.arange(count_cases(grid)).reshape([len(v) for v in grid.values()])
        cells = cells.transpose([list(grid).index(name) for name in (*self.names, *self._others)])
        cells = cells.reshape(len(cells), -1, self.sections)
        cells = cells[..., min(self.section, self.sections - 1)]
        for axis, name in enumerate(self.names):
            if name not in NAMED:
                cells = cells.take(np.argsort(grid[name], kind="stable"), axis)
        return cells

    @property
    def is_map(self) -> bool:
        """Two numbers make a map, unless one has few values beside a long axis or time."""
        if len(self.names) < 2 or self.names[1] in NAMED:
            return False
        across, up = self.names
        return self._is_long(up) or not (self._is_long(across) or across in TIMES)

    @cached_property
    def held(self) -> dict[str, Any]:
        """The values of the names that are not drawn."""
        point = grid_point(self.sheet.grid, int(self.cells[0, 0]))
        return {name: point[name] for name in self._others}

    @property
    def _others(self) -> list[str]:
        return [name for name in self.sheet.grid if name not in self.names]

    @property
    def _constant(self) -> dict[str, Any]:
        """All that has one value throughout the picture."""
        return {**self.sheet.fixed, **self.held}

    def _is_long(self, name: str) -> bool:
        return name not in NAMED and len(self.sheet.grid[name]) > _MOST_CURVES

    def _values(self, name: str) -> Sequence[Any]:
        labels = self.sheet.grid[name]
        return labels if name in NAMED else sorted(labels)

    def _across(self) -> tuple[NDArray, bool]:
        """Where the rows of `cells` stand, and whether that axis is logarithmic."""
        if self.is_map or self.names[0] in NAMED:
            return np.arange(len(self.cells), dtype=float), False
        x = np.array(self._values(self.names[0]), float)
        # Values crowd at the low end of a linear axis if they grow by factors.
        return x, bool(x[0] > 0 and x[-1] >= 8 * x[0] and np.median(x) < x[0] + (x[-1] - x[0]) / 3)

    def _numbers(self, column: str) -> NDArray:
        numbers = self.sheet.numbers
        return numbers[column][self.cells] if column in numbers else self.cells * np.nan

    @property
    def _replicates(self) -> NDArray:
        """For each cell, or infinity if a table does not say."""
        grid = self.sheet.grid
        if "replicates" not in grid:
            return np.array(self.sheet.fixed.get("replicates", np.inf))
        places = np.unravel_index(self.cells, [len(values) for values in grid.values()])
        return np.take(grid["replicates"], places[list(grid).index("replicates")])

    @cached_property
    def _reach(self) -> NDArray:
        """Half the width of each estimate's 95 % band."""
        if self.sheet.to_tolerance:
            return self._numbers("error")
        return stdtrit(np.minimum(self._replicates, 1e9) - 1, 0.975) * self._numbers("std_error")
