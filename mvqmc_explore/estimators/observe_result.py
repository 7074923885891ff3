"""The result of `observe`: a value for each observable at each time."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..support import limits
from ..support.arrays import Floats
from ..support.display import Summary
from ..support.words import counted
from . import statistics
from .intervals import margin
from .levels import Level
from .result import Result, missed_tolerance
from .single import SingleLevelResult, sizes_text
from .tolerance.outcome import ToleranceRun
from .tolerance.result import wait_for_tolerance

_MOST_TIMES_SHOWN = 9


@dataclass(frozen=True, repr=False, eq=False)
class ObserveResult(Result):
    """`value` and `std_error` have the axes (`observables`, `times`).

    So has `error`, each entry's 95 % bound with its biases. At fixed sizes there is none: `error`,
    `tol` and `converged` are None. `is_trusted` says that nothing has contradicted the bounds.

    `samples` (replicates, observables, times) are independent, and their mean is `value`. They
    show how the entries' errors are correlated. If several levels were run, each sample is a sum
    over an equal share of every level's replicates, and the sizes are those of the finest.
    """

    _kind = "observe"

    value: Floats
    std_error: Floats
    samples: Floats
    particles: int
    steps: int
    error: Floats | None = None
    tol: float | None = None
    converged: bool | None = None
    reason: str = ""
    is_trusted: bool = True
    _wait: str = ""

    def __post_init__(self) -> None:
        for array in (self.value, self.std_error, self.samples, self.error):
            if array is not None:
                array.flags.writeable = False

    @classmethod
    def at_fixed_sizes(cls, run: SingleLevelResult) -> "ObserveResult":
        return cls(
            statistics.mean(run.samples),
            statistics.std_error(run.samples),
            run.samples,
            run.particles,
            run.steps,
            cautions=run.cautions,
            progress=run.progress,
            _problem=run._problem,
        )

    @classmethod
    def to_tolerance(cls, run: ToleranceRun) -> "ObserveResult":
        levels = run.bound.levels
        return cls(
            run.bound.value,
            np.sqrt(sum(level.std_error**2 for level in levels)),
            summed_samples(levels),
            levels[-1].particles,
            levels[-1].steps,
            run.bound.error,
            run.tol,
            run.converged,
            run.reason,
            run.is_trusted,
            cautions=run.cautions,
            progress=run.progress,
            _problem=run.problem,
            _wait=wait_for_tolerance(run),
        )

    @property
    def observables(self) -> tuple[str, ...]:
        """Their names."""
        return self._problem.outputs.names

    @property
    def times(self) -> Floats:
        return np.array(self._problem.outputs.times)

    @property
    def replicates(self) -> int:
        return len(self.samples)

    def _margins(self) -> Floats:
        """Half the width of each entry's 95 % interval."""
        return margin(1.0, self.replicates) * self.std_error if self.error is None else self.error

    def _warnings(self) -> list[Warning]:
        why = self.reason + self._wait
        missed = [missed_tolerance(self.tol, why)] if self.tol and not self.converged else []
        return [*super()._warnings(), *missed]

    def _summary(self) -> Summary:
        facts, meaning, count = {}, "95 %", len(self.times)
        if self.tol is not None:
            outcome = "met" if self.converged else f"NOT met. {self.reason}{self._wait}"
            facts["tolerance"] = f"{self.tol:g}, {outcome}"
            meaning = "95 %, bias included" if self.is_trusted else "these bounds cannot be trusted"
        facts["sizes"] = sizes_text(self.particles, self.steps, self.replicates)
        facts |= {"scheme": self._problem.scheme.label} | self._problem.provenance()
        shown = np.linspace(0, count - 1, min(count, _MOST_TIMES_SHOWN)).round().astype(int)
        numbers = (each.reshape(-1, count).T[shown] for each in (self.value, self._margins()))
        columns = zip(self.times[shown], *numbers, strict=True)
        table = [(f"{t:.6g}", *map(statistics.with_error, *entries)) for t, *entries in columns]
        left_out = [f"These are {len(shown)} of the times. table() has all."] * (count > len(shown))
        what, headings = self._headings()
        return Summary(
            f"{what} at {counted(count, 'time')} ({meaning})",
            facts,
            [("t", *headings), *table],
            [*left_out, *self.cautions],
        )

    def _headings(self) -> tuple[str, Sequence[str]]:
        """Of the whole display, and of each of its columns."""
        return counted(len(self.observables), "observable"), self.observables


def summed_samples(levels: Sequence[Level], most: int = limits.MAX_REPLICATES) -> Floats:
    """Independent samples of the sum over the levels, up to as many as any level has."""
    count, total = min(most, *(level.replicates for level in levels)), 0.0
    if [count] == [level.replicates for level in levels]:
        return levels[0].samples
    for level in levels:
        starts = np.arange(count) * level.replicates // count
        # The shares differ by up to one replicate, so they are centred before they are summed.
        sums = np.add.reduceat(level.samples - level.mean, starts)
        total = total + level.mean + sums * (count / level.replicates)
    return np.asarray(total)
