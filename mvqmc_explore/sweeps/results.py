"""Saved results of a study."""

import io
import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, BinaryIO

from ..support.spreadsheet import to_csv
from ..version import __version__
from .outcome import CaseOutcome
from .results_file import read_results, results_bytes
from .study import Study

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Results:
    """A `study`, the `table` of its cases, and the `package_version` that began it."""

    study: Study
    outcomes: Mapping[int, CaseOutcome] = field(repr=False)
    package_version: str = __version__

    @cached_property
    def table(self) -> "pd.DataFrame":
        """One row per case, as from `sweep`. Cases that were not run say so in `reason`."""
        return self.study.table(self.outcomes)

    @property
    def progress(self) -> float:
        """The fraction of the cases that were run."""
        return len(self.outcomes) / len(self.study)

    def to_csv(self) -> str:
        """The table as CSV text in which nothing can become a spreadsheet formula."""
        return to_csv(self.table)

    def to_bytes(self) -> bytes:
        """The contents of a results file, which `mvqmc run` can finish."""
        return results_bytes(self.study, self.outcomes, self.package_version)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Results":
        return _read(io.BytesIO(data))

    def _repr_html_(self) -> str | None:
        return self.table._repr_html_()  # type: ignore[operator]


def load_results(path: str | os.PathLike) -> Results:
    """Open a results file, finished or not, also while a run is still adding to it.

    Parameters
    ----------
    path
        A file of up to 1 GB, from `Study.run`, `mvqmc run` or the dashboard. It is refused if a
        line's swept values or seed are not those of its case.

    Returns
    -------
    An object with `table`, `study`, `package_version`, `progress` and `to_csv()`.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> table = mv.Study(mv.Kuramoto(), {"K": [0, 1]}).run("two.results.jsonl")
    >>> results = mv.load_results("two.results.jsonl")
    >>> results.progress, results.table.equals(table)
    (1.0, True)
    """
    try:
        with open(path, "rb") as file:
            return _read(file)
    except OSError as error:
        raise ValueError(f"{os.fspath(path)}: Cannot read it: {error.strerror}.") from None
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None


def _read(file: BinaryIO) -> Results:
    saved = read_results(file, Study.from_dict)
    if (line := saved.first_damaged_line) and len(saved.outcomes) < len(saved.study):
        message = f"Line {line} of the results is damaged: its case counts as not run."
        warnings.warn(message, stacklevel=3)
    return Results(saved.study, saved.outcomes, saved.package_version)
