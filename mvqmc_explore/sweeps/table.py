"""The outcomes of a study as a tidy table."""

from collections.abc import Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING

from .case import CaseOutcome
from .grid import Grid, count_cases
from .settings import Settings

if TYPE_CHECKING:
    import pandas as pd

NOT_RUN = "Not run yet."


def outcome_columns(settings: Settings) -> list[str]:
    to_tolerance = ["error", "converged"] if settings.tol is not None else []
    gain = ["gain", "gain_low", "gain_high"] if settings.gain else []
    return ["value", "std_error", *to_tolerance, *gain, "reason"]


def build_table(
    labels: Grid, columns: Sequence[str], outcomes: Mapping[int, CaseOutcome]
) -> "pd.DataFrame":
    """One row per case, in the grid's order. A row that lacks a number says why in `reason`."""
    import pandas as pd

    table = pd.DataFrame(product(*labels.values()), columns=list(labels))
    not_run = {"reason": NOT_RUN}
    rows = [outcomes.get(index, not_run) for index in range(count_cases(labels))]
    for name in columns:
        missing = {"reason": "", "converged": False}.get(name, float("nan"))
        table[name] = [row.get(name, missing) for row in rows]
    return table
