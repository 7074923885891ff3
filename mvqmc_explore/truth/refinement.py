"""Solve at ever finer resolutions until the last two agree, or the work allowed is done."""

from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field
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
from .problem import REFINEMENT, LawProblem, Resolution, Solution
from .work import Budget, NoReference, OutOfBudget

MAX_LEVELS = 9
LawSolver = ClosedForm | Characteristics | FokkerPlanck | MarkovChain
HEAVY_TAILS = "the law has heavy tails, or the observable grows too fast in them"
SINGULAR_END = "the drift or the diffusion is infinite at the horizon"


class OutOfReach(NoReference):
    """Not even the two coarsest resolutions fit into the work allowed."""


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
    Each of the `entries` is read by its number, and judged by itself.
    """

    read: Callable[[Solution, int, Budget], Reading[T]]
    distance: Callable[[T, T], float]
    accuracy: float
    seconds: float
    whole_law: bool
    entries: int = 1


def solve_to_accuracy(problem: LawProblem, goal: Goal[T]) -> Work[list[Refinement[T]]]:
    """For each entry, the best outcome of the solvers that suit the problem."""
    budget = Budget(goal.seconds)
    outcomes: list[list[Refinement[T]]] = [[] for _ in range(goal.entries)]

    def unsettled() -> list[int]:
        # Every solver cuts the tails off at the same place.
        return [
            entry
            for entry, found in enumerate(outcomes)
            if not any(each.converged or each.cause == HEAVY_TAILS for each in found)
        ]

    def attempt(solver: LawSolver, share: float = 1.0) -> Work[None]:
        """Refine within this share of the work that is left."""
        limit = budget.spent + share * (budget.seconds - budget.spent)
        sequences = [_Sequence(goal, entry) for entry in unsettled()]
        yield from _refine(solver, sequences, goal.accuracy, budget, limit)
        for sequence in sequences:
            outcomes[sequence.entry] += filter(None, [sequence.outcome])

    if vanishes(problem.diffusion, problem.constants):
        yield from attempt(Characteristics(problem))
    else:
        if closed := ClosedForm.recognise(problem, goal.whole_law):
            yield from attempt(closed, 0.4)
        if unsettled():
            with suppress(OutOfBudget):
                plan = yield from plan_grid(problem, goal.whole_law, budget)
                if plan.smooth:
                    yield from attempt(FokkerPlanck(problem, plan), 0.25 if plan.rough else 1)
                if plan.rough and unsettled():
                    yield from attempt(MarkovChain(problem, plan))
    if not all(outcomes):
        raise OutOfReach(f"The true law is out of reach of a grid: {_obstacle(problem, budget)}.")
    return [min(found, key=lambda each: (not each.converged, each.error)) for found in outcomes]


def heavy_tails(problem: LawProblem) -> str:
    """Which of the problem's laws has heavy tails, in words; "" if none has."""
    laws = {f"the law of {name}": law for name, law in problem.random.items()}
    for whose, law in ({"the initial law": problem.initial} | laws).items():
        if has_long_tails(law, tuple(problem.constants.items())):
            return f"{whose} has heavy tails"
    return ""


def _obstacle(problem: LawProblem, budget: Budget) -> str:
    if cause := heavy_tails(problem):
        return cause
    if problem.singular_end:
        return SINGULAR_END
    if len(problem.random) > 2:
        return "it has too many random coefficients, each of which multiplies the work"
    if budget.spent <= budget.seconds:
        return "it has a front or a peak that is too sharp for every grid that was tried"
    return (
        f"it needs such short steps, or so many points, that the work allowed ends at t = "
        f"{budget.reached:.3g}. Try a shorter horizon, or more noise if the law is narrow"
    )


@dataclass
class _Sequence(Generic[T]):
    """One entry's readings from one solver, at ever finer resolutions."""

    goal: Goal[T]
    entry: int
    outcome: Refinement[T] | None = None
    previous: Reading[T] | None = None
    departure: float = 0.0
    changes: list[float] = field(default_factory=list)
    # Whether the latest reading gave an error, and whether no further one is needed.
    is_judged: bool = False
    is_over: bool = False

    def extend(self, solver: LawSolver, solution: Solution, level: int, budget: Budget) -> None:
        reading, previous = self.goal.read(solution, self.entry, budget), self.previous
        source = solver.method, solution.size
        if previous is not None:
            self.changes.append(self.goal.distance(reading.result, previous.result))
            error, converged = _judge(self.changes, reading, self.goal)
            cause = _cause(solver.problem, solution, reading, error)
            if abs(solution.departure - self.departure) > 0.01 * solution.departure > 0:
                error, converged, cause = np.inf, False, UNSTABLE
            self.is_judged = not np.isnan(error)
            if self.is_judged:
                self.outcome = Refinement(reading, error, converged, *source, cause)
                no_mean = level >= 3 and reading.tails == previous.tails == np.inf
                self.is_over = converged or no_mean
        elif solution.departure:
            self.outcome = Refinement(reading, np.inf, False, *source, UNSTABLE)
        self.previous, self.departure = reading, solution.departure


def _refine(
    solver: LawSolver, sequences: list[_Sequence[T]], accuracy: float, budget: Budget, limit: float
) -> Work[None]:
    with suppress(OutOfBudget):
        for level in range(MAX_LEVELS):
            before = budget.spent
            solution = yield from solver.solve(Resolution(level, accuracy), budget)
            if solution is None:
                continue
            for sequence in sequences:
                sequence.extend(solver, solution, level, budget)
                yield budget.share
            sequences = [sequence for sequence in sequences if not sequence.is_over]
            next_is_too_dear = budget.spent + REFINEMENT * (budget.spent - before) > limit
            if not sequences or (next_is_too_dear and all(each.is_judged for each in sequences)):
                return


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
    if reading.tails >= error / 10:
        return HEAVY_TAILS
    if reading.near_pole:
        return "the observable has a pole within the law or at its edge, and may have no mean"
    if problem.singular_end:
        return SINGULAR_END
    if solution.atoms is not None:
        return "the drift or the diffusion jumps or vanishes, so the grid converges slowly"
    if cause := heavy_tails(problem):
        return cause
    if solution.weak_noise:
        return "the noise is so weak that the law has finer detail than the grid"
    if reading.truncation > error / 2:
        return "the law spreads beyond the grid, or reaches places where a formula is undefined"
    return (
        "a formula is not smooth, the law has very fine detail, or small errors grow near an "
        "unstable equilibrium"
    )
