"""A few roughly stepped particles, which show where the law goes before any grid is laid."""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Chebyshev
from scipy.special import ndtri

from ...formula.tree import Node
from ...solver.step import Stepper
from ...support.work import Work
from ..numerics.fields import cost
from ..numerics.quadrature import quantiles
from ..problem import LawProblem
from ..work import Budget, NoReference

# Enough to place the 2 % and 98 % quantiles, from which the domain is chosen.
PARTICLES = 128
# The first quarter of the time, which is judged apart, then has six steps.
_FEWEST_STEPS = 24
# A step is accepted if the drift's change over it moves no particle further than these shares of
# the cloud's width and of the longest move. The domain's margins are several widths.
_SHARE_OF_WIDTH, _SHARE_OF_MOVE = 0.3, 0.05
# Steps grow more slowly than they shrink, so that most of them are accepted.
_GROWTH = 1.3
# As shares of the horizon: a step that may cross a jump of the drift, a step that gets nowhere,
# and the time that is left out before a coefficient becomes infinite.
_SHORT_STEP, _NO_STEP, _END_GAP = 1e-3, 1e-9, 1e-4
# The sixth power of a position is still a finite number up to here.
_FURTHEST = 1e50


@dataclass(frozen=True)
class SamplePaths:
    """The times of the steps, the particles at each, and the last values by name."""

    times: np.ndarray
    clouds: np.ndarray
    values: dict


def sample_paths(
    problem: LawProblem, budget: Budget, frame: Chebyshev | None = None
) -> Work[SamplePaths]:
    """Euler's scheme with adaptive steps. Positions are measured from `frame`(t), if given."""
    rng = np.random.default_rng(0)
    scores = ndtri((np.arange(PARTICLES) + 0.5) / PARTICLES)

    def draw(law: Node) -> np.ndarray:
        return quantiles(law, problem.constants, rng.permutation(scores))

    random = {name: draw(law) for name, law in problem.random.items()}
    stepper = Stepper(problem.equation)
    charges = [
        cost(node, PARTICLES, PARTICLES, budget) for node in (problem.drift, problem.diffusion)
    ]
    origin = Chebyshev([0.0]) if frame is None else frame
    speed = origin.deriv()

    def change(x: np.ndarray, increments: np.ndarray | float = 0.0) -> np.ndarray:
        """What the present step adds to the positions x. Without increments, it is the drift's."""
        for charge in charges:
            charge()
        start = x + origin(time)
        end = stepper.step(random | {"x": start}, time, step, [np.asarray(increments)])["x"]
        return end - start - step * speed(time)

    def drift_move(x: np.ndarray) -> np.ndarray:
        return np.where(np.isnan(move := change(x)), 0.0, move)

    horizon = problem.times[-1]
    start = quantiles(
        problem.conditional or problem.initial, problem.constants | random, rng.permutation(scores)
    )
    times, clouds, step = [0.0], [start - origin(0)], horizon / _FEWEST_STEPS
    while times[-1] < horizon * (1 - (_END_GAP if problem.singular_end else _NO_STEP)):
        budget.spend(30, PARTICLES)
        time, x = times[-1], clouds[-1]
        step = min(step, (horizon - time) / (3 if problem.singular_end else 1))
        with np.errstate(all="ignore"):
            moved = x + change(x, np.sqrt(step) * rng.permutation(scores))
            # A rough step may leave the set on which a formula is defined, and is then taken back.
            moved = np.where(np.isnan(moved), clouds[max(len(clouds) - 2, 0)], moved)
            move = drift_move(x)
            next_move = drift_move(x + move)
            # A step is too long if the drift at its end differs much from that at its start.
            bend = np.abs(next_move - move).max()
            steady = bend <= _SHARE_OF_WIDTH * moved.std() + _SHARE_OF_MOVE * np.abs(move).max()
            # At a jump of the drift no step passes that test, but a short one does no harm.
            # A jump shows as a bend that is as large over half the move.
            if not steady and step < _SHORT_STEP * horizon:
                half_way = drift_move(x + move / 2)
                slowing = np.abs(next_move).max() <= np.abs(move).max()
                steady = slowing and np.abs(half_way - move).max() > 0.99 * bend
        if steady and np.abs(moved).max() < _FURTHEST:
            times.append(time + step)
            clouds.append(moved)
            step = min(_GROWTH * step, horizon / _FEWEST_STEPS)
        elif (step := step / 2) < _NO_STEP * horizon:
            raise NoReference(_failure(time, clouds))
        budget.reached = time
        yield budget.share
    return SamplePaths(
        np.array(times), np.array(clouds), problem.constants | random | {"x": clouds[-1]}
    )


def _failure(time: float, clouds: list[np.ndarray]) -> str:
    """Why no step is short enough: the particles have run away, or they have met a pole."""
    if np.abs(clouds[-1]).max() > 100 * max(np.abs(clouds[0]).max(), 1):
        return f"The solution blows up near t = {time:.3g}."
    return (
        f"The drift or the diffusion is infinite, or too steep to follow, near t = {time:.3g}. "
        "Look for a division by zero."
    )
