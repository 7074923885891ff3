"""Sizes at which the time steps are unstable: they are named, and the other sizes go on."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...estimators.experiment import Experiment
from ...estimators.instability import Instability, StabilityCheck, instability_at, worst
from ...estimators.replicates import Replicable
from ...solver.errors import BlowUp, Undefined
from ...support.arrays import Floats
from .plan import Kind


@dataclass(frozen=True, eq=False)
class _Overflowing:
    """Replicates that give NaN where their particles overflow."""

    replicates: Replicable
    columns: int

    @property
    def seconds(self) -> float:
        return self.replicates.seconds

    @property
    def batch(self) -> int:
        return getattr(self.replicates, "batch", 1)

    def unguarded(self, first: int, count: int) -> Floats:
        with np.errstate(over="ignore", invalid="ignore"):
            return self.replicates.run(first, count)

    def run(self, first: int, count: int) -> Floats:
        try:
            return self.unguarded(first, count)
        except Undefined:
            raise
        except BlowUp:
            return np.full((count, self.columns), np.nan)


class CheckedSize:
    """One size of a study. `overflow` is the error of its first replicate that has overflowed."""

    def __init__(self, kind: Kind, experiment: Experiment) -> None:
        self._experiment, self._check = experiment, StabilityCheck(experiment)
        self.runnable = _Overflowing(kind.runnable(experiment), kind.columns)
        self.overflow: BlowUp | None = None

    def instability(self, values: Floats) -> Instability | None:
        """Raises BlowUp if the particles overflow however short the steps are."""
        # A worker's error does not come back with its values, so the replicate runs again here.
        for replicate in () if self.overflow else np.flatnonzero(np.isnan(values[:, 0])):
            try:
                self.runnable.unguarded(int(replicate), 1)
            except BlowUp as error:
                self.overflow = error.with_traceback(None)
                break
        if not self.overflow:
            return self._check(values)
        fewest = self._experiment.steps // max(each.stride for each in self._experiment.systems)
        found = instability_at(self._experiment, fewest, exploded=True)
        if found.enough is None:
            raise self.overflow
        return found


def size_cautions(kind: Kind, unstable: Mapping[int, Instability]) -> tuple[str, ...]:
    """Which sizes are left out of the fits, and why."""
    found = worst(unstable.values())
    if found is None:
        return ()
    others, _, last = ", ".join(f"{size:,}" for size in unstable).rpartition(", ")
    listed = f"{others} and {last}" if others else last
    if kind.size_name == "steps":
        steps, sizes = listed, "These sizes are" if others else "This size is"
    elif len(unstable) == len(kind.plan.sizes):
        steps, sizes = f"{found.steps:,}", "All sizes are"
    else:
        steps, sizes = f"{found.steps:,}", f"P = {listed} {'are' if others else 'is'}"
    return (
        f"The time steps are unstable with N = {steps}: {found.symptom}. {sizes} left out of the "
        f"fit. {advice(kind, unstable)}",
    )


def advice(kind: Kind, unstable: Mapping[int, Instability]) -> str:
    found = worst(unstable.values())
    assert found
    if kind.size_name == "steps":
        return found.advice("Steps are stable from N = {:,} on.")
    return found.advice()
