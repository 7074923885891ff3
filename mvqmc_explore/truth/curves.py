"""True curves: the means of several observables at several times, from one solution."""

from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

import numpy as np

from ..formula.equation import Equation
from ..formula.outputs import Outputs
from ..support.arrays import Floats
from ..support.display import Described, Summary
from ..support.work import Work
from .problem import TrueMean
from .table_range import require_within_tables
from .work import Memory, NoReference

if TYPE_CHECKING:
    import pandas as pd

ACCURACY = 1e-8
# Past this share of the mean of |g| an error says that the value is no reference at all.
USABLE = 0.02
BUDGET_SECONDS = 5.0
# So many entries, with the steps that end at their times, take about as long as a hard model.
_ENTRIES_PER_BUDGET = 200
_MOST_ROWS_SHOWN = 12


@dataclass(frozen=True, eq=False, repr=False)
class ReferenceCurves(Described):
    """The means of several observables under the true law, at several times.

    Attributes
    ----------
    observables, times
        The names of the observables, and the times in increasing order.
    value, error
        The means, and an estimate of the absolute error of each: (observables, times).
    method, resolution
        As for a single reference, at the last time.
    converged
        Whether every error is within 1e-8, relative to the mean of |g| if that exceeds 1.
    message
        Why it is not, for the worst entry; empty if it is.
    """

    observables: tuple[str, ...]
    times: Floats
    value: Floats
    error: Floats
    method: str
    resolution: str
    converged: bool
    message: str

    def table(self) -> "pd.DataFrame":
        """One row for each observable and time: observable, t, value and error."""
        import pandas as pd

        return pd.DataFrame(
            {
                "observable": np.repeat(self.observables, len(self.times)),
                "t": np.tile(self.times, len(self.observables)),
                "value": self.value.flatten(),
                "error": self.error.flatten(),
            }
        )

    def _warnings(self) -> list[Warning]:
        return [] if self.converged else [RuntimeWarning(self.message)]

    def _summary(self) -> Summary:
        shown = np.unique(np.linspace(0, len(self.times) - 1, _MOST_ROWS_SHOWN).round().astype(int))
        rows = [
            [f"{self.times[n]:g}", *map(with_digits_known, self.value[:, n], self.error[:, n])]
            for n in shown
        ]
        notes = [f"table() has all {len(self.times):,} times."] * (len(shown) < len(self.times))
        return Summary(
            f"Reference curves, by {self.method} ({self.resolution})",
            table=[["t", *self.observables], *rows],
            notes=notes + [self.message] * bool(self.message),
        )


def with_digits_known(value: float, error: float) -> str:
    decimals = int(np.clip(1 - np.floor(np.log10(error)), 0, 12)) if error else 12
    return f"{round(float(value), decimals) + 0.0:.{decimals}f} ± {error:.1e}"


_curves: Memory[ReferenceCurves] = Memory(size=256)


def curves_work(
    equation: Equation, outputs: Outputs, accuracy: float = ACCURACY, seconds: float | None = None
) -> Work[ReferenceCurves]:
    """The true `outputs`, in short slices. `seconds` is the work allowed for a single entry."""
    seconds = BUDGET_SECONDS if seconds is None else seconds
    # The outputs say all that is wanted.
    key = (replace(equation, observable=outputs.observables[0], horizon=1.0), outputs)
    return _curves.recall((*key, accuracy, seconds), _solve(equation, outputs, accuracy, seconds))


def _solve(
    equation: Equation, outputs: Outputs, accuracy: float, seconds: float
) -> Work[ReferenceCurves]:
    # SciPy's linear algebra is slow to import, and estimates do not need it.
    from .means import true_means

    require_within_tables(replace(equation, horizon=outputs.times[-1] or equation.horizon), outputs)
    seconds *= 1 + (outputs.size - 1) / _ENTRIES_PER_BUDGET
    rows = yield from true_means(equation, outputs, accuracy, seconds)
    value, error = np.array([[(mean.value, mean.error) for mean in row] for row in rows]).T
    arrays = np.array(outputs.times), value.T, error.T
    for shared in arrays:
        shared.flags.writeable = False
    last, message = rows[0][-1], _shortfall(rows, outputs)
    return ReferenceCurves(outputs.names, *arrays, last.method, last.size, not message, message)


def _shortfall(rows: list[list[TrueMean]], outputs: Outputs) -> str:
    """What the worst entry lacks, if any missed the accuracy. Raises NoReference if it is no use.

    An error is held against the size of its whole curve, which may start at zero.
    """
    missed = [
        (mean.error / max(1e-300, *(each.magnitude for each in row)), mean, name, time)
        for name, row in zip(outputs.names, rows, strict=True)
        for time, mean in zip(outputs.times, row, strict=True)
        if not mean.converged
    ]
    if not missed:
        return ""
    share, worst, name, time = max(missed, key=lambda entry: entry[0])
    which = f" of {name} at t = {time:g}" * (outputs.size > 1)
    if not share <= USABLE:
        raise NoReference(f"The true value{which} could not be resolved: {worst.cause}.")
    return f"The reference{which} is only accurate to about {worst.error:.0e}: {worst.cause}."
