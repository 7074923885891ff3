"""Solve at ever finer resolutions until the last two agree, or the work allowed is done."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from typing import Generic

import numpy as np

from ..support.work import T, Work
from .characteristics import Characteristics
from .grid.chain import MarkovChain
from .grid.fokker_planck import FokkerPlanck
from .grid.plan import plan_grid
from .linear.closed_form import ClosedForm
from .numerics.equilibria import UNSTABLE
from .numerics.quadrature import has_long_tails
from .numerics.structure import vanishes
from .problem import LawProblem, Resolution, Solution
from .work import Budget, NoReference, OutOfBudget

MAX_LEVELS = 9
LawSolver = ClosedForm | Characteristics | FokkerPlanck | MarkovChain
HEAVY_TAILS = "the law has heavy tails, or the observable grows too fast in them"
SINGULAR_END = "the drift or the diffusion is infinite at the horizon"


@dataclass(frozen=True)
class Reading(Generic[T]):
    """What is wanted from a solution, its natural size, and two errors that no finer grid shows.

    `truncation` comes from mass at the grid's ends or where a formula is undefined, and `tails`
    from what lies beyond the point at which the laws were cut off.
    """

    result: T
    scale: float
    truncation: float
    tails: float = 0.0
    near_pole: bool = False


@dataclass(frozen=True)
class Refinement(Generic[T]):
    reading: Reading[T]
    error: float
    converged: bool
    method: str
    size: str
    cause: str


@dataclass(frozen=True)
class Goal(Generic[T]):
    """What to read from each solution, how to compare two readings, and when to stop.

    `accuracy` is relative to a reading's scale. A single number can agree with the one before it
    by luck, so it must also be close to a third. That cannot happen to a `whole_law`.
    """

    read: Callable[[Solution, Budget], Reading[T]]
    distance: Callable[[T, T], float]
    accuracy: float
    seconds: float
    whole_law: bool


def solve_to_accuracy(problem: LawProblem, goal: Goal[T]) -> Work[Refinement[T]]:
    """The best outcome of the solvers that suit the problem."""
    budget = Budget(goal.seconds)
    outcomes: list[Refinement[T] | None] = []

    def attempt(solver: LawSolver, share: float = 1.0) -> Work[bool]:
        """Refine within this share of the work that is left. Is there no more to be gained?"""
        limit = budget.spent + share * (budget.seconds - budget.spent)
        outcome = yield from _refine(solver, goal, budget, limit)
        outcomes.append(outcome)
        # Every solver cuts the tails off at the same place.
        return outcome is not None and (outcome.converged or outcome.cause == HEAVY_TAILS)

    if vanishes(problem.diffusion, problem.constants):
        yield from attempt(Characteristics(problem))
    elif not (closed := ClosedForm.recognise(problem)) or not (yield from attempt(closed, 0.4)):
        with suppress(OutOfBudget):
            plan = yield from plan_grid(problem, goal.whole_law, budget)
            share = 0.25 if plan.rough else 1
            done = plan.smooth and (yield from attempt(FokkerPlanck(problem, plan), share))
            if plan.rough and not done:
                yield from attempt(MarkovChain(problem, plan))
    found = [outcome for outcome in outcomes if outcome is not None]
    if not found:
        raise NoReference(f"The true law is out of reach of a grid: {_obstacle(problem)}.")
    return min(found, key=lambda outcome: (not outcome.converged, outcome.error))


def _obstacle(problem: LawProblem) -> str:
    constants = tuple(problem.constants.items())
    if any(has_long_tails(law, constants) for law in (problem.initial, *problem.random.values())):
        return "the initial law or a random coefficient has heavy tails"
    if problem.singular_end:
        return SINGULAR_END
    return (
        "it has a front that is too sharp, spreads too fast, or has too many random "
        "coefficients. Try more noise or a shorter horizon"
    )


def _refine(
    solver: LawSolver, goal: Goal[T], budget: Budget, limit: float
) -> Work[Refinement[T] | None]:
    outcome, previous, departure = None, None, 0.0
    changes: list[float] = []
    for level in range(MAX_LEVELS):
        before = budget.spent
        try:
            solution = yield from solver.solve(Resolution(level, goal.accuracy), budget)
            if solution is None:
                continue
            reading = goal.read(solution, budget)
        except OutOfBudget:
            break
        if previous is not None:
            changes.append(goal.distance(reading.result, previous.result))
            error, converged = _judge(changes, reading, goal)
            cause = _cause(solver.problem, solution, reading, error)
            if abs(solution.departure - departure) > 0.01 * solution.departure > 0:
                error, converged, cause = np.inf, False, UNSTABLE
            if not np.isnan(error):
                outcome = Refinement(reading, error, converged, solver.method, solution.size, cause)
                no_mean = level >= 3 and reading.tails == previous.tails == np.inf
                if converged or no_mean or budget.spent + 1.5 * (budget.spent - before) > limit:
                    break
        elif solution.departure:
            outcome = Refinement(reading, np.inf, False, solver.method, solution.size, UNSTABLE)
        previous, departure = reading, solution.departure
    return outcome


def _judge(changes: list[float], reading: Reading[T], goal: Goal[T]) -> tuple[float, bool]:
    """The error after these changes from level to level, and whether it is small enough."""
    missing = reading.truncation + reading.tails
    if len(changes) < 2:
        error = 2 * changes[-1] + missing
        if goal.whole_law and error <= goal.accuracy * reading.scale:
            return error, True
        return 2 * error, False
    error = 2 * changes[-1] * _still_to_come(changes[-1], changes[-2], 1) + missing
    if not goal.whole_law:
        # A fall far beyond what tenth order explains is taken for luck.
        error = max(error, changes[-2] / 200)
    if error <= goal.accuracy * reading.scale:
        return error, True
    # Changes that do not converge are often erratic, so they are judged two at a time.
    recent = max(changes[-2:])
    if len(changes) < 4:
        slowness = _still_to_come(changes[-1], changes[0], len(changes) - 1)
    else:
        slowness = _still_to_come(recent, max(changes[-4:-2]), 2)
    return 2 * recent * slowness + missing, False


def _still_to_come(change: float, earlier: float, levels: int) -> float:
    """The sum of all further changes, in units of the last, if they go on shrinking as they did."""
    ratio = min((change / max(earlier, 1e-300)) ** (1 / levels), 0.9)
    return max(ratio / (1 - ratio), 1.0)


def _cause(problem: LawProblem, solution: Solution, reading: Reading[T], error: float) -> str:
    """What most likely stands in the way of a smaller error."""
    constants = tuple(problem.constants.items())
    laws = (problem.initial, *problem.random.values())
    if reading.tails >= error / 10:
        return HEAVY_TAILS
    if reading.near_pole:
        return "the observable has a pole within the law or at its edge, and may have no mean"
    if problem.singular_end:
        return SINGULAR_END
    if solution.atoms is not None:
        return "the drift or the diffusion jumps or vanishes, so the grid converges slowly"
    if any(has_long_tails(law, constants) for law in laws):
        return "the initial law or a random coefficient has heavy tails"
    if solution.weak_noise:
        return "the noise is so weak that the law has finer detail than the grid"
    if reading.truncation > error / 2:
        return "the law spreads beyond the grid, or reaches places where a formula is undefined"
    return (
        "a formula is not smooth, the law has very fine detail, or small errors grow near an "
        "unstable equilibrium"
    )
