"""Saved results of a study."""

import os
import warnings
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING

from ..support.spreadsheet import to_csv
from ..version import __version__
from .case import CaseOutcome
from .journal import header_line, parse_results
from .study import Study

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, eq=False)
class Results:
    """A `study`, the `table` of its cases, and the `package_version` that computed them."""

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
        lines = (self.study.line(*item) for item in sorted(self.outcomes.items()))
        return header_line(self.study.to_dict(), self.package_version) + b"".join(lines)

    @classmethod
    def from_bytes(cls, data: bytes) -> "Results":
        header, outcomes, damaged = parse_results(data)
        study = Study.from_dict(header["study"])
        kept = {index: outcome for index, outcome in outcomes.items() if 0 <= index < len(study)}
        if damaged and len(kept) < len(study):
            message = f"Line {damaged[0]} of the results is damaged: its case counts as not run."
            warnings.warn(message, stacklevel=3)
        return cls(study, kept, str(header.get("package_version")))

    def _repr_html_(self) -> str | None:
        return self.table._repr_html_()  # type: ignore[operator]


def load_results(path: str | os.PathLike) -> Results:
    """Open a results file, finished or not, also while a run is still adding to it.

    The result has `table`, `study`, `package_version`, `progress` and `to_csv()`.
    """
    try:
        return Results.from_bytes(Path(path).read_bytes())
    except OSError as error:
        raise ValueError(f"{os.fspath(path)}: Cannot read it: {error.strerror}.") from None
    except ValueError as error:
        raise ValueError(f"{os.fspath(path)}: {error}") from None
