"""What a convergence study has found so far."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from ..fit import Curve
from .kinds import KINDS, OVER_TIME, Plan

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Convergence:
    """A quantity measured at several sizes with one sampler, and the rate at which it falls.

    Attributes
    ----------
    sizes, values, errors
        Arrays: the particle or step counts, the signed values, and their standard errors.
    slope, slope_error
        The least-squares slope of log |value| against log size, and its standard error. Both are
        None if fewer than three values stand clear of noise and rounding.
    notes
        What else to know, in sentences.
    """

    plan: Plan
    sampler: str
    # Every quantity that was measured, the main one first.
    curves: Mapping[str, Curve]
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()

    @property
    def curve(self) -> Curve:
        return next(iter(self.curves.values()))

    @property
    def sizes(self) -> np.ndarray:
        return np.array(self.curve.sizes)

    @property
    def values(self) -> np.ndarray:
        return self.curve.values

    @property
    def errors(self) -> np.ndarray:
        return self.curve.errors

    @property
    def slope(self) -> float | None:
        return self.curve.rate.slope if self.curve.rate else None

    @property
    def slope_error(self) -> float | None:
        return self.curve.rate.error if self.curve.rate else None

    def table(self) -> "pd.DataFrame":
        """One row for each quantity and size, with its 95 % band and whether it was fitted."""
        import pandas as pd

        plan, rows = self.plan, []
        fixed = {"particles": plan.particles, "steps": plan.steps, "time": plan.equation.horizon}
        for name, curve in self.curves.items():
            if name == OVER_TIME:
                found = [{"particles": plan.sizes[-1]} | row for row in curve.rows("time")]
            else:
                found = curve.rows(KINDS[plan.kind].size_name)
            rows += [{"quantity": name} | fixed | row for row in found]
        return pd.DataFrame(rows)

    def _heading(self) -> str:
        quantity = f" ({next(iter(self.curves))})" if self.plan.kind == "time" else ""
        return f"{KINDS[self.plan.kind].title}{quantity}, {self.sampler}: {self.curve.summary()}"

    def _cells(self) -> list[tuple[str, str, str, str]]:
        remarks = {"resolved": "", "noise": "noise, not fitted", "zero": "zero to rounding"}
        return [(KINDS[self.plan.kind].size_name, "value", "std. error", "")] + [
            (f"{size}", f"{point.value:.3e}", f"{point.std_error:.1e}", remarks[point.status])
            for size, point in zip(self.curve.sizes, self.curve.measurements, strict=True)
        ]

    def __repr__(self) -> str:
        lines = ["{:>9} {:>11} {:>11}  {}".format(*row).rstrip() for row in self._cells()]
        return "\n".join([self._heading(), *lines, *self.notes])

    def _repr_html_(self) -> str:
        return html_table(self._heading(), self._cells(), self.notes)


def html_table(heading: str, cells: Sequence[Sequence[str]], notes: Sequence[str]) -> str:
    """A result as Jupyter shows it; the first row of `cells` is the header."""
    rows = "".join(
        "<tr>" + "".join(f"<{tag}>{escape(cell)}</{tag}>" for cell in row) + "</tr>"
        for tag, row in zip(["th"] + ["td"] * len(cells), cells, strict=False)
    )
    after = "".join(f"<p>{escape(note)}</p>" for note in notes)
    return f"<p><strong>{escape(heading)}</strong></p><table>{rows}</table>{after}"


@dataclass(frozen=True)
class Comparison:
    """One study for several samplers, by their labels. `results` is empty while it is prepared."""

    plan: Plan
    progress: float
    results: Mapping[str, Convergence] = field(default_factory=dict)
    # The reason, for each sampler that cannot run this study.
    refused: Mapping[str, str] = field(default_factory=dict)
    notes: tuple[str, ...] = ()
