"""Solve at ever finer resolutions until the last two agree, or the work allowed is done."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

import numpy as np

from .characteristics import Characteristics
from .fokker_planck import FokkerPlanck
from .linear import ClosedForm
from .problem import Problem, Resolution, Solution
from .structure import vanishes
from .work import Budget, NoReference, OutOfBudget, T, Work

MAX_LEVELS = 9
Scheme = ClosedForm | Characteristics | FokkerPlanck


@dataclass(frozen=True)
class Reading(Generic[T]):
    """What is wanted from a solution, its natural size, and the error from cut-off tails."""

    result: T
    scale: float
    truncation: float


@dataclass(frozen=True)
class Outcome(Generic[T]):
    reading: Reading[T]
    error: float
    converged: bool
    method: str
    size: str


def climb(
    problem: Problem,
    read: Callable[[Solution, Budget], Reading[T]],
    distance: Callable[[T, T], float],
    accuracy: float,
    seconds: float,
) -> Work[Outcome[T]]:
    """The best outcome of the schemes that suit the problem; `accuracy` is relative to its scale."""
    budget = Budget(seconds)
    outcomes = []
    for scheme in _schemes(problem):
        outcome = yield from _refine(scheme, read, distance, accuracy, budget)
        if outcome is not None:
            if outcome.converged:
                return outcome
            outcomes.append(outcome)
    if not outcomes:
        raise NoReference(
            "The model is too costly to solve on a grid: it has too many random coefficients, "
            "or a law that spreads or changes too fast. Try a shorter horizon."
        )
    return min(outcomes, key=lambda outcome: outcome.error)


def _schemes(problem: Problem) -> list[Scheme]:
    if vanishes(problem.diffusion, problem.constants):
        return [Characteristics(problem)]
    closed = ClosedForm.recognise(problem)
    return [FokkerPlanck(problem)] if closed is None else [closed, FokkerPlanck(problem)]


def _refine(
    scheme: Scheme,
    read: Callable[[Solution, Budget], Reading[T]],
    distance: Callable[[T, T], float],
    accuracy: float,
    budget: Budget,
) -> Work[Outcome[T] | None]:
    outcome, previous = None, None
    changes: list[float] = []
    for level in range(MAX_LEVELS):
        before = budget.spent
        try:
            solution = yield from scheme.solve(Resolution(level, accuracy), budget)
            reading = read(solution, budget)
        except OutOfBudget:
            break
        if previous is not None:
            changes.append(distance(reading.result, previous.result))
        previous = reading
        if len(changes) >= 2:
            # Twice the last change bounds what remains even at first order. A change far below
            # what tenth order explains is taken for luck.
            error = max(2 * changes[-1], changes[-2] / 200) + reading.truncation
            if error <= accuracy * reading.scale:
                return Outcome(reading, error, True, scheme.method, solution.size)
            error = 2 * max(changes[-2:]) + reading.truncation
            if np.isfinite(error):
                outcome = Outcome(reading, error, False, scheme.method, solution.size)
        if outcome is not None and budget.spent + 1.5 * (budget.spent - before) > budget.seconds:
            break
    return outcome
