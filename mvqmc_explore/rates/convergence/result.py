"""What a convergence study has found so far."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from ...solver.schemes import scheme_named
from ...support.display import Described, Summary
from ..fit import REMARKS, Curve
from ..verdict import Verdict, judge_slope
from .kinds import KINDS, OVER_TIME
from .plan import ConvergencePlan
from .theory import predicted

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True, repr=False)
class Convergence(Described):
    """A quantity measured at several sizes with one sampler, and the rate at which it falls.

    Attributes
    ----------
    sizes, values, errors
        Arrays: the particle or step counts, the signed values, and their standard errors.
    slope, slope_error
        The least-squares slope of log |value| against log size, and its standard error. Both are
        None if fewer than three values stand clear of noise, rounding and unstable steps.
    verdict
        A sentence that compares the slope with the theory.
    notes, cautions
        What else to know, and what may be wrong, in sentences.
    """

    plan: ConvergencePlan
    sampler: str
    # Every quantity that was measured, the main one first.
    curves: Mapping[str, Curve]
    notes: tuple[str, ...] = ()
    cautions: tuple[str, ...] = ()
    is_iid: bool = False
    progress: float = 1.0

    @property
    def curve(self) -> Curve:
        return next(iter(self.curves.values()))

    @property
    def scheme(self) -> str:
        """The name of the time scheme."""
        return self.plan.scheme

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

    @property
    def verdict(self) -> str:
        return self.judge(next(iter(self.curves))).sentence()

    def judge(self, quantity: str) -> Verdict:
        """How the slope of one of the `curves` compares with the theory."""
        theory = predicted(self.plan, quantity, self.is_iid)
        return judge_slope(self.curves[quantity], *theory, KINDS[self.plan.kind].against_noise)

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

    def _warnings(self) -> list[Warning]:
        return [UserWarning(caution) for caution in self.cautions]

    def _summary(self) -> Summary:
        kind = KINDS[self.plan.kind]
        quantity = f" ({next(iter(self.curves))})" if self.plan.kind == "time" else ""
        rows = [(kind.size_name, "value", "std. error", "")] + [
            (f"{size}", f"{point.value:.3e}", f"{point.std_error:.1e}", REMARKS[point.status])
            for size, point in zip(self.curve.sizes, self.curve.measurements, strict=True)
        ]
        headline = f"{kind.title}{quantity}, {self.sampler}: {self.verdict}"
        facts = {"scheme": scheme_named(self.scheme, self.plan.equation).label}
        return Summary(headline, facts, table=rows, notes=(*self.cautions, *self.notes))
