"""What a plot needs of a study, read from its results or from its bare table."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import numpy as np

from ..sweeps.grid import Grid, count_cases
from ..sweeps.results import Results
from ..sweeps.table import NOT_RUN

if TYPE_CHECKING:
    import pandas as pd

# A table with scattered values would span a grid of any size.
_MOST_CELLS = 10**6
# Swept by name, not by number. Of two, the later one gets the curves.
NAMED = ("scheme", "sampler")


@dataclass(frozen=True)
class Sheet:
    """`outcomes` go by the number of the case in `grid`. A table does not say what follows them."""

    grid: Grid
    outcomes: Mapping[int, Mapping[Any, Any]]
    to_tolerance: bool
    sampler: str = ""
    observable: str = "g"
    replicates: int | None = None

    @classmethod
    def of(cls, source: "Results | pd.DataFrame") -> "Sheet":
        if not isinstance(source, Results):
            return cls._of_table(source)
        study, settings = source.study, source.study.settings
        words = study.sampler.label, study.model.observable
        to_tolerance = settings.tol is not None
        return cls(study.labels(), source.outcomes, to_tolerance, *words, settings.replicates)

    @classmethod
    def _of_table(cls, table: "pd.DataFrame") -> "Sheet":
        """Rows may have been chosen or sorted. A name with one value left is no longer swept."""
        columns = list(table.columns)
        swept = columns[: columns.index("value")] if {"value", "std_error"} <= set(columns) else []
        numeric = set(table.select_dtypes("number").columns)
        if not swept or table.empty or {*swept, "value", "std_error"} - numeric - set(NAMED):
            raise ValueError(
                "A table must be as mv.sweep gives it: at least one row, with numbers for the "
                "swept names, value and std_error. For other tables, plot the result itself."
            )
        varied = [name for name in swept if table[name].nunique() > 1] or swept[:1]
        codes, values = zip(*(table[name].factorize() for name in varied), strict=True)
        grid = {name: tuple(each.tolist()) for name, each in zip(varied, values, strict=True)}
        if table.duplicated(varied).any() or np.min(codes) < 0 or count_cases(grid) > _MOST_CELLS:
            raise ValueError(
                f"A table needs one row for each case, on a grid of {', '.join(map(str, varied))}. "
                "Give the tables of several sweeps as separate arguments."
            )
        cases = np.ravel_multi_index(codes, [len(each) for each in values]).tolist()
        rows = zip(cases, table.to_dict("records"), strict=True)
        outcomes = {case: row for case, row in rows if row.get("reason") != NOT_RUN}
        sampler = str(table["sampler"].iloc[0]) if "sampler" in swept else ""
        return cls(grid, outcomes, "error" in columns, sampler)
