"""What a plot needs of a study, read from its results or from its bare table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from ..sweeps.grid import Grid, count_cases
from ..sweeps.outcome import NUMBERS, is_unstable
from ..sweeps.results import Results
from ..sweeps.table import DERIVATIVE_IN, NOT_RUN, OBSERVABLE, TIME

if TYPE_CHECKING:
    import pandas as pd

# A table with scattered values would span a grid of any size.
_MOST_CELLS = 10**6
# Swept by name, not by number. Of two, the later one gets the curves.
NAMED = ("scheme", "sampler")
# Where each horizon has times of its own, they stand on one axis as shares of it.
SHARE_OF_HORIZON = "t/T"


@dataclass(frozen=True)
class Sheet:
    """A number of each kind for each cell of `grid`, which is NaN where there is none to draw.

    The cells are the cases, or with observables and times, `entries` cells for each case.
    """

    grid: Grid
    numbers: Mapping[str, NDArray]
    # The cells that were run, but blew up or had unstable steps.
    failed: NDArray
    # The names that have one value only, which is then the same for all cells.
    fixed: Mapping[str, Any]
    # The formula of each observable, by its name.
    formulas: Mapping[str, str]
    entries: int = 1

    @property
    def to_tolerance(self) -> bool:
        return "error" in self.numbers

    @property
    def derivative_in(self) -> str:
        """The constant in which the values are derivatives, if they are."""
        return self.fixed.get(DERIVATIVE_IN, "")

    @classmethod
    def of(cls, source: "Results | pd.DataFrame") -> "Sheet":
        if not isinstance(source, Results):
            return cls._of_table(source)
        study, grid = source.study, dict(source.study.labels())
        fixed = study.facts()
        formulas = fixed.pop("observables")
        if study.settings.is_observed:
            grid[OBSERVABLE] = tuple(formulas)
            if "horizon" in grid and isinstance(study.settings.times, int):
                grid[SHARE_OF_HORIZON] = study.times_at(1.0)
            elif "horizon" not in grid or study.settings.times is not None:
                grid[TIME] = study.times_at(max(grid.get("horizon", [study.model.horizon])))
        cells = np.arange(count_cases(grid))
        numbers = _by_cell(source.table, cells, len(cells))
        return cls(grid, *numbers, fixed, formulas, len(cells) // len(study))

    @classmethod
    def _of_table(cls, table: "pd.DataFrame") -> "Sheet":
        """Rows may have been chosen or sorted. A name with one value left is no longer swept."""
        columns, facts = list(table.columns), table.attrs
        swept = columns[: columns.index("value")] if {"value", "std_error"} <= set(columns) else []
        texts = {*swept, "value", "std_error"} - set(table.select_dtypes("number").columns)
        if not swept or table.empty or texts - {*NAMED, OBSERVABLE}:
            raise ValueError(
                "A table must be as mv.sweep gives it: at least one row, with numbers for the "
                "swept names, value and std_error. For other tables, plot the result itself."
            )
        places = table[swept]
        if {"horizon", TIME} <= set(swept) and _has_times_for_each_horizon(places):
            shares = (places[TIME] / places["horizon"]).round(12)
            places = places.drop(columns=TIME).assign(**{SHARE_OF_HORIZON: shares})
        varied = [name for name in places if places[name].nunique() > 1]
        if not set(varied) - {OBSERVABLE}:
            varied += [name for name in places if name != OBSERVABLE][:1]
        codes, values = zip(*(places[name].factorize() for name in varied), strict=True)
        grid = {name: tuple(each.tolist()) for name, each in zip(varied, values, strict=True)}
        if places.duplicated(varied).any() or np.min(codes) < 0 or count_cases(grid) > _MOST_CELLS:
            raise ValueError(
                f"A table needs one row for each case, on a grid of {', '.join(map(str, varied))}. "
                "Give the tables of several sweeps as separate arguments."
            )
        cells = np.ravel_multi_index(codes, [len(each) for each in values])
        fixed = {str(name): facts[name] for name in ("sampler", "replicates") if name in facts}
        fixed |= {name: places[name].iloc[0] for name in places if name not in varied}
        if DERIVATIVE_IN in table:
            fixed[DERIVATIVE_IN] = str(table[DERIVATIVE_IN].iloc[0])
        numbers = _by_cell(table, cells, count_cases(grid))
        return cls(grid, *numbers, fixed, facts.get("observables", {}))


def _has_times_for_each_horizon(places: "pd.DataFrame") -> bool:
    return places[TIME].nunique() > places.groupby("horizon")[TIME].nunique().max()


def _by_cell(table: "pd.DataFrame", cells: Any, count: int) -> tuple[dict[str, NDArray], NDArray]:
    """The table's numbers in the order of the cells, and which cells failed."""
    reasons = table["reason"].fillna("").tolist() if "reason" in table else [""] * len(table)
    distrusted = {reason for reason in set(reasons) if is_unstable(str(reason))}
    unstable = np.array([reason in distrusted for reason in reasons])
    numbers = {name: np.full(count, np.nan) for name in NUMBERS if name in table}
    for name, column in numbers.items():
        column[cells] = np.where(unstable, np.nan, table[name].to_numpy(float))
    failed = np.zeros(count, bool)
    failed[cells] = np.isnan(numbers["value"][cells]) & [reason != NOT_RUN for reason in reasons]
    return numbers, failed
