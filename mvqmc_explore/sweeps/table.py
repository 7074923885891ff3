"""The outcomes of a study as a tidy table."""

from collections.abc import Callable, Mapping, Sequence
from itertools import product
from typing import TYPE_CHECKING, Any

from .grid import Grid
from .outcome import CaseOutcome
from .settings import Settings

if TYPE_CHECKING:
    import pandas as pd

NOT_RUN = "Not run yet."
OBSERVABLE, TIME, DERIVATIVE_IN = "observable", "t", "derivative_in"


def outcome_columns(settings: Settings) -> list[str]:
    to_tolerance = ["error", "converged"] if settings.tol is not None else []
    gain = ["gain", "gain_low", "gain_high"] if settings.gain else []
    derivative = [DERIVATIVE_IN] if settings.derivative else []
    return ["value", "std_error", *to_tolerance, *gain, *derivative, "reason"]


def build_table(
    labels: Grid,
    columns: Sequence[str],
    outcomes: Mapping[int, CaseOutcome],
    entries_at: Callable[[Mapping[str, Any]], Sequence[tuple[str, float]]] | None = None,
) -> "pd.DataFrame":
    """One row per case, in the grid's order. A row that lacks a number says why in `reason`.

    `entries_at` gives a case's observables and times from its swept values, and each gets a row.
    """
    import pandas as pd

    places = cases = list(product(*labels.values()))
    if entries_at:
        points = (dict(zip(labels, case, strict=True)) for case in cases)
        places = [(*point.values(), *entry) for point in points for entry in entries_at(point)]
    table = pd.DataFrame(places, columns=[*labels, *((OBSERVABLE, TIME) if entries_at else ())])
    not_run, repeats = {"reason": NOT_RUN}, len(places) // len(cases)
    found = [outcomes.get(index, not_run) for index in range(len(cases))]
    for name in columns:
        missing = {"reason": "", "converged": False}.get(name, float("nan"))
        cells = (outcome.get(name) for outcome in found)
        table[name] = [
            missing if value is None else value
            for cell in cells
            for value in (cell if isinstance(cell, list) else [cell] * repeats)
        ]
    return table
