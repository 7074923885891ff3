"""The answer that `mvqmc estimate --json` prints for one number. It has no samples."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from ...support.display import Summary
from .. import statistics
from ..intervals import margin
from ..problem import Problem
from ..result import Result
from .fields import public_fields, read

PRINTED_FORMAT = "mvqmc-estimate"
PRINTED_VERSION = 1


@dataclass(frozen=True, repr=False, eq=False)
class PrintedResult(Result):
    """What the run did not have, or the command did not print, is None."""

    _kind = "printed"

    value: float
    std_error: float
    error: float | None
    tol: float | None
    converged: bool | None
    reason: str | None
    particles: int | None
    steps: int | None
    replicates: int | None

    @classmethod
    def of(cls, answer: Mapping[str, Any], problem: Problem) -> "PrintedResult":
        settings = read(answer, "settings", dict)
        if "levels" in settings:
            # These are of level 0 then, and not the sizes that a result reports.
            settings = {}
        caution = read({"caution": ""} | dict(answer), "caution", str)
        given = {**settings, **answer, "cautions": [caution] * bool(caution), "progress": 1.0}
        kinds = public_fields(cls)
        given = {name: None for name in kinds if name not in ("value", "std_error")} | given
        return cls(**{name: read(given, name, kinds[name]) for name in kinds}, _problem=problem)

    def _summary(self) -> Summary:
        if self.error is None:
            half_width, meaning = margin(self.std_error, self.replicates or 0), "95 %"
        else:
            half_width = self.error
            meaning = "95 %, bias included" if self.converged else "the tolerance was NOT met"
        facts = {"scheme": self._problem.scheme.label} | self._problem.provenance()
        notes = dict.fromkeys(filter(None, (self.reason, *self.cautions)))
        estimate = statistics.with_error(self.value, half_width)
        return Summary(f"Estimate {estimate} ({meaning})", facts, notes=tuple(notes))
