"""A CSV file as a DataFrame."""

import os
from collections.abc import Sequence
from typing import TYPE_CHECKING

from .file import Choice, CsvFile

if TYPE_CHECKING:
    import pandas as pd


def read_csv(
    path: str | os.PathLike[str],
    columns: Choice | Sequence[Choice] | None = None,
    *,
    decimal: str | None = None,
) -> "pd.DataFrame":
    """The numbers in a CSV file, indexed by their rows in it. A model takes them as `initial`.

    The separator, the decimal mark, the encoding and the header are found out. A cell that is
    empty or could be read in two ways raises a ValueError that names its row.

    Parameters
    ----------
    columns
        One or several columns, by name or by number from 1. By default, all that hold numbers.
    decimal
        "." or ",", for a file that does not show whether 1,234 is about one or about a thousand.
    """
    import pandas as pd  # slow to import

    if columns is not None:
        columns = [columns] if isinstance(columns, str | int) else list(columns)
        if not columns:
            raise ValueError("columns is empty: name at least one, or leave it out for all.")
    names, values, rows, _ = CsvFile.open(path, decimal).numbers(columns)
    return pd.DataFrame(values.T, pd.Index(rows, name="row"), names)
