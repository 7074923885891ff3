"""Adaptive time stepping by extrapolation of the linearly implicit Euler method.

The method keeps its order with any approximation of the Jacobian, so only the stiff, local part
of an equation is inverted and the mean field stays explicit (Hairer and Wanner, Solving Ordinary
Differential Equations II, section IV.9).
"""

from collections.abc import Callable
from typing import Protocol

import numpy as np

from ...support.work import Work
from ..problem import LawProblem, Resolution
from ..work import Budget, NoReference

MAX_ORDER = 7
LinearSolve = Callable[[np.ndarray], np.ndarray]


class Stalled(NoReference):
    """No step is short enough."""


class StiffOde(Protocol):
    def rate(self, time: float, state: np.ndarray) -> np.ndarray:
        """The derivative of the state."""

    def linearise(self, time: float, state: np.ndarray) -> Callable[[float], LinearSolve]:
        """Called at each accepted state; gives, for a step h, a solver of (1 - h J) v = b."""

    def distance(self, state: np.ndarray, other: np.ndarray) -> float:
        """How far apart two states are, relative to their size."""


def integrate(
    ode: StiffOde,
    state: np.ndarray,
    problem: LawProblem,
    resolution: Resolution,
    budget: Budget,
) -> Work[np.ndarray]:
    """The states at the problem's times, from `state` at time zero."""
    horizon, tolerance = problem.times[-1], resolution.step_tolerance
    end = horizon * (1 - resolution.end_gap) if problem.singular_end else horizon
    # Coefficients are read just after a step starts, on the right side of any jump in time.
    nudge = 1e-14 * horizon
    time, step = 0.0, horizon / 16
    states: list[np.ndarray] = []
    for wanted in problem.stops:
        stop = min(wanted, end)
        while stop - time > nudge:
            length = (stop - time) / max(np.ceil((stop - time) / step - 1e-9), 1)
            if problem.singular_end:
                length = min(length, (horizon - time) / 2)
            with np.errstate(all="ignore"):
                result, factor = _attempt(ode, time + nudge, state, length, tolerance)
            if result is not None:
                time, state = time + length, result
            step = length * factor if factor < 1 else max(step, length * factor)
            if step < 1e-12 * horizon:
                raise Stalled(
                    f"The solution blows up, or a formula is undefined, near t = {time:.3g}."
                )
            budget.reached = time
            yield budget.share
        if wanted == problem.times[len(states)]:
            states.append(state)
    return np.array(states)


def _attempt(
    ode: StiffOde, time: float, state: np.ndarray, length: float, tolerance: float
) -> tuple[np.ndarray | None, float]:
    """The next state, or None if the step was too long; and the factor for the next step.

    The step is taken in 1, 2, 3, ... substeps. Each result adds a row to Neville's table, whose
    last entry extrapolates to substeps of length zero. The entry before it gives the error.
    """
    solver_for = ode.linearise(time, state)
    first_rate = ode.rate(time, state)
    previous: list[np.ndarray] = []
    for order in range(1, MAX_ORDER + 1):
        substep = length / order
        solve = solver_for(substep)
        # Extrapolating the change, not the state, keeps rounding errors small.
        change = solve(substep * first_rate)
        for done in range(1, order):
            change = change + solve(substep * ode.rate(time + done * substep, state + change))
        row = [change]
        for depth, coarser in enumerate(previous, 1):
            row.append(row[-1] + (row[-1] - coarser) * (order - depth) / depth)
        previous = row
        if order < 3:
            continue
        error = ode.distance(state + row[-1], state + row[-2]) / tolerance
        if not np.isfinite(error):
            return None, 0.2
        factor = float(np.clip(0.85 * max(error, 1e-30) ** (-1 / order), 0.1, 4))
        if error <= 1:
            return state + row[-1], max(factor, 1.6) if order < MAX_ORDER else factor
    return None, factor
