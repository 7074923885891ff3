"""Solve at ever finer resolutions until the last two agree, or the work allowed is done."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Generic

import numpy as np

from .characteristics import Characteristics
from .fokker_planck import FokkerPlanck
from .linear import ClosedForm
from .problem import LawProblem, Resolution, Solution
from .structure import vanishes
from .work import Budget, NoReference, OutOfBudget, T, Work

MAX_LEVELS = 9
LawSolver = ClosedForm | Characteristics | FokkerPlanck


@dataclass(frozen=True)
class Reading(Generic[T]):
    """What is wanted from a solution, its natural size, and the error from cut-off tails."""

    result: T
    scale: float
    truncation: float


@dataclass(frozen=True)
class Refinement(Generic[T]):
    reading: Reading[T]
    error: float
    converged: bool
    method: str
    size: str


@dataclass(frozen=True)
class Goal(Generic[T]):
    """What to read from each solution, how to compare two readings, and when to stop.

    `accuracy` is relative to a reading's scale. A single number can agree with the one before it
    by luck, and is then asked to be `consistent` with a third; whole laws cannot.
    """

    read: Callable[[Solution, Budget], Reading[T]]
    distance: Callable[[T, T], float]
    accuracy: float
    seconds: float
    consistent: bool


def climb(problem: LawProblem, goal: Goal[T]) -> Work[Refinement[T]]:
    """The best outcome of the schemes that suit the problem."""
    budget = Budget(goal.seconds)
    outcomes = []
    for scheme in _schemes(problem):
        outcome = yield from _refine(scheme, goal, budget)
        if outcome is not None:
            if outcome.converged:
                return outcome
            outcomes.append(outcome)
    if not outcomes:
        raise NoReference(
            "The true law is out of reach of a grid: it has a front that is too sharp, spreads "
            "too fast, or has too many random coefficients. Try more noise or a shorter horizon."
        )
    return min(outcomes, key=lambda outcome: outcome.error)


def _schemes(problem: LawProblem) -> list[LawSolver]:
    if vanishes(problem.diffusion, problem.constants):
        return [Characteristics(problem)]
    closed = ClosedForm.recognise(problem)
    return [FokkerPlanck(problem)] if closed is None else [closed, FokkerPlanck(problem)]


def _refine(scheme: LawSolver, goal: Goal[T], budget: Budget) -> Work[Refinement[T] | None]:
    outcome, previous = None, None
    changes: list[float] = []
    for level in range(MAX_LEVELS):
        before = budget.spent
        try:
            solution = yield from scheme.solve(Resolution(level, goal.accuracy), budget)
            if solution is None:
                continue
            reading = goal.read(solution, budget)
        except OutOfBudget:
            break
        if previous is not None:
            changes.append(goal.distance(reading.result, previous.result))
            error, converged = _judge(changes, reading, goal)
            if np.isfinite(error):
                outcome = Refinement(reading, error, converged, scheme.method, solution.size)
                if converged or budget.spent + 1.5 * (budget.spent - before) > budget.seconds:
                    break
        previous = reading
    return outcome


def _judge(changes: list[float], reading: Reading[T], goal: Goal[T]) -> tuple[float, bool]:
    """The error after these changes from level to level, and whether it is small enough."""
    # Twice the last change bounds what remains, even at first order.
    error = 2 * changes[-1] + reading.truncation
    if goal.consistent:
        if len(changes) < 2:
            return 2 * error, False
        # A fall far beyond what tenth order explains is taken for luck.
        error = max(error, changes[-2] / 200)
    if error <= goal.accuracy * reading.scale:
        return error, True
    return 2 * max(changes[-2:]) + reading.truncation, False
