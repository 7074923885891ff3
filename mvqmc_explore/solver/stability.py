"""Whether time steps are short enough to follow the particles.

An observable can hide unstable steps: if particles are thrown far to both sides, half of them lie
below any threshold. So this looks at the particles themselves. A small system runs twice along the
same Brownian paths, once with much shorter steps, and the two runs must move about equally far.
"""

import functools

import numpy as np

from ..formula.equation import Equation
from ..points.columns import stream_key
from ..points.iid import IID
from ..support.arrays import Floats
from ..support.limits import MAX_STEPS
from .errors import BlowUp
from .run import System, batch_size, empty_history, run_systems
from .schemes import TimeScheme

FEWEST_TELLING_STEPS = 16
_PARTICLES = 32
_REFINEMENT = 8
# Ratios of squared moves. For dX = −λX dt + dW, Euler's steps pass the first at λ·dt ≈ 1.4, where
# they triple the variance, and are unstable from 2 on.
_MOST_OVERSHOOT = 5.0
_MOST_LAG = 1000.0
# Steps that chatter around a jump of the drift do no harm below this share of the paths' range.
_HARMLESS_MOVE = 1 / 256


def stable_steps(equation: Equation, scheme: TimeScheme, fewest: int, most: int) -> int | None:
    """The first of `fewest`, twice as many, … `most` steps that follows the particles."""
    steps = fewest
    while steps <= most:
        if follows_the_particles(equation, scheme, steps):
            return steps
        steps *= 2
    return None


def step_cautions(equation: Equation, scheme: TimeScheme, steps: int) -> tuple[str, ...]:
    """A warning if `steps` are too few to follow the particles, which no error bar would show."""
    enough = stable_steps(equation, scheme, steps, MAX_STEPS)
    if enough == steps:
        return ()
    advice = (
        f"Use at least {enough:,} steps." if enough else "Shorten the horizon or weaken the drift."
    )
    return (
        f"The time steps are unstable with N = {steps:,}: shorter steps move the particles quite "
        f"differently, so the result may be far off, however small its error bar. {advice}",
    )


@functools.lru_cache(maxsize=512)
def follows_the_particles(equation: Equation, scheme: TimeScheme, steps: int) -> bool:
    # A few steps can pass by luck, as when the first starts where the drift is zero.
    if steps < FEWEST_TELLING_STEPS and not follows_the_particles(equation, scheme, 2 * steps):
        return False
    try:
        coarse, fine = (_paths(equation, scheme, steps, stride) for stride in (_REFINEMENT, 1))
    except BlowUp:
        return False
    # Each component has its own scale.
    pairs = (np.moveaxis(np.atleast_3d(paths), 2, 0) for paths in (coarse, fine))
    return all(map(_move_alike, *pairs))


def _move_alike(coarse: Floats, fine: Floats) -> bool:
    steps = len(fine) - 1
    with np.errstate(all="ignore"):
        harmless = np.square(_HARMLESS_MOVE * np.ptp(fine) + 1e-12 * np.abs(fine).max())
        moves, true_moves = (np.square(np.diff(paths, axis=0)) for paths in (coarse, fine))
        overall, true_overall = moves.mean(), true_moves.mean()
        # Large moves at the start must not hide that the particles never come to rest.
        late, true_late = (
            np.median(m[-(steps // 4 or 1) :].mean(axis=0)) for m in (moves, true_moves)
        )
        return bool(
            overall <= _MOST_OVERSHOOT * true_overall + harmless < np.inf
            and late <= _MOST_OVERSHOOT * true_late + harmless
            and true_overall <= _MOST_LAG * overall + harmless
        )


def _paths(equation: Equation, scheme: TimeScheme, steps: int, stride: int) -> Floats:
    """The positions at the nodes of `steps`, from steps that span `stride` of the short ones."""
    short_steps = _REFINEMENT * steps
    source = IID().source(_PARTICLES, equation.coordinates.dimension(short_steps))
    history = empty_history(equation, steps + 1, _PARTICLES, "use fewer steps")
    run_systems(
        equation, source, _PARTICLES, short_steps, bridge=False, scheme=scheme,
        systems=[System(stride=stride)], key=stream_key(0, 0), batch=batch_size(_PARTICLES),
        history=history,
    )  # fmt: skip
    return history
