"""The budget of a solver, its refusals, and the memory of what it found."""

import threading
from collections import OrderedDict
from collections.abc import Hashable
from copy import copy
from typing import Generic

from ..support.work import Running, T, Work


class NoReference(ValueError):
    """The model's true law cannot be computed; the message says why."""


class NeedsParticles(NoReference):
    """The mean may well exist, but only a particle run can find it."""

    def __str__(self) -> str:
        advice = "Use particles instead: mv.estimate gives the mean with an error bound."
        return f"{super().__str__()} {advice}"


class OutOfBudget(Exception):
    """A resolution was abandoned because it costs too much."""


class Budget:
    """Seconds of work by a cost model, so that a result never depends on the machine's speed."""

    def __init__(self, seconds: float) -> None:
        self.seconds = seconds
        self.spent = 0.0
        # How far in time the latest pass over the equation has come.
        self.reached = 0.0

    def spend(self, calls: float, elements: float) -> None:
        """Charge, before doing them, `calls` array operations on `elements` numbers each."""
        self.spent += calls * (4e-6 + 2e-9 * elements)
        if self.spent > self.seconds:
            raise OutOfBudget

    @property
    def share(self) -> float:
        return min(self.spent / self.seconds, 1.0)


class Memory(Generic[T]):
    """The outcomes of the latest pieces of work, refusals included; shared between threads."""

    def __init__(self, size: int) -> None:
        self._size = size
        self._outcomes: OrderedDict[Hashable, T | NoReference] = OrderedDict()
        self._lock = threading.Lock()

    def recall(self, key: Hashable, work: Work[T]) -> Work[T]:
        """The outcome kept under `key`; `work` is only started if there is none."""
        with self._lock:
            outcome = self._outcomes.get(key)
        if outcome is None:
            try:
                running = Running(work)
                for progress in running:
                    yield progress
                    # A class moves one slider together, and whoever finishes first serves all.
                    if (outcome := self._outcomes.get(key)) is not None:
                        break
                else:
                    outcome = running.result
            except NoReference as refusal:
                # A copy has no traceback, which would keep the solver's arrays alive.
                outcome = copy(refusal)
        with self._lock:
            self._outcomes[key] = outcome
            self._outcomes.move_to_end(key)
            while len(self._outcomes) > self._size:
                self._outcomes.popitem(last=False)
        if isinstance(outcome, NoReference):
            raise copy(outcome)
        return outcome
