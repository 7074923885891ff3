"""Whether time steps are short enough to follow the particles.

An observable can hide unstable steps: if particles are thrown far to both sides, half of them lie
below any threshold. So this looks at the particles themselves. A small system runs twice along the
same Brownian paths, once with much shorter steps, and the two runs must move about equally far.

Steps that suit most particles may still throw one that starts far out, as under a cubic drift.
`throws_particles` looks for that in a given system, and `holds_the_tails` in a system of outliers.
"""

import functools
import itertools

import numpy as np
from scipy.special import ndtr

from ..formula.equation import Equation
from ..formula.evaluate import evaluate
from ..formula.separate import OWN_SHARE, split_equation
from ..points.columns import GIVEN, PointSource, all_columns, stream_key
from ..points.iid import IID
from ..support.arrays import Floats
from .brownian import given_source
from .errors import BlowUp
from .grid import EQUAL_STEPS, TimeGrid
from .run import System, batch_size, empty_history, run_systems
from .schemes import TAMED, TimeScheme
from .simulate import brownian_paths
from .table_ends import holding_ends

FEWEST_TELLING_STEPS = 16
_PARTICLES = 32
_REFINEMENT = 8
# Ratios of squared moves. For dX = −λX dt + dW, Euler's steps pass the first at λ·dt ≈ 1.4, where
# they triple the variance, and are unstable from 2 on.
_MOST_OVERSHOOT = 5.0
_MOST_LAG = 1000.0
# Steps that chatter around a jump of the drift do no harm below this share of the paths' range.
_HARMLESS_MOVE = 1 / 256
# Paths whose range grows this many times in the second half of a run may be exploding.
_GREAT_GROWTH = 30.0
# Taming shortens a move of this size by a tenth. It may act on so many of the late steps, of which
# a few are sampled.
_TAMED_MOVE, _MOST_TAMED, _TAMING_SAMPLES = 0.5, 0.1, 8
# Particles are thrown if they range this many times as far as with shorter steps.
_MOST_RANGE = 4.0
# The second is tried only if the first is itself unstable.
_REPLAY_REFINEMENTS = (4, 64)
_MOST_REPLAY_NUMBERS = 2**24
# One particle in three million starts further out than this many standard deviations.
_TAIL = 5.0


def stable_steps(
    equation: Equation, scheme: TimeScheme, fewest: int, most: int, grid: TimeGrid = EQUAL_STEPS
) -> int | None:
    """The first of `fewest`, twice as many, … `most` steps that follows the particles."""
    steps = fewest
    while steps <= most:
        if follows_the_particles(equation, scheme, steps, grid):
            return steps
        steps *= 2
    return None


@functools.lru_cache(maxsize=512)
def follows_the_particles(
    equation: Equation, scheme: TimeScheme, steps: int, grid: TimeGrid = EQUAL_STEPS
) -> bool:
    # A few steps can pass by luck, as when the first starts where the drift is zero.
    if steps < FEWEST_TELLING_STEPS and not follows_the_particles(
        equation, scheme, 2 * steps, grid
    ):
        return False
    try:
        coarse, fine = (
            _paths(equation, scheme, steps, stride, grid) for stride in (_REFINEMENT, 1)
        )
        # Both runs may explode alike, as Euler's steps do on an oscillator. Then a third shows it.
        runs = [coarse, fine]
        if steps > 1 and (_ranges(fine) > _GREAT_GROWTH * _ranges(fine[: steps // 2 + 1])).any():
            runs.append(_paths(equation, scheme, _REFINEMENT * steps, 1, grid)[::_REFINEMENT])
    except BlowUp:
        return False
    # A few long steps are tamed on any model. They fail above if more steps are tamed too.
    if scheme == TAMED and steps >= FEWEST_TELLING_STEPS and _stays_tamed(equation, coarse, grid):
        return False
    # Each component has its own scale.
    components = [np.moveaxis(np.atleast_3d(paths), 2, 0) for paths in runs]
    return all(all(map(_move_alike, *pair)) for pair in itertools.pairwise(components))


def _stays_tamed(equation: Equation, paths: Floats, grid: TimeGrid) -> bool:
    """Whether taming still holds the particles back late in the run. It then hides that the steps
    are too long, or that the solution explodes: shorter steps are held back just as much."""
    steps, split, rows = len(paths) - 1, split_equation(equation), np.atleast_3d(paths)
    times = grid.nodes(steps) * (equation.horizon / steps)
    source = IID().source(_PARTICLES, equation.coordinates.first_noise)
    drawn = equation.coordinates.draw(all_columns(*source, stream_key(0, 0), 0, 1, _PARTICLES, 1).T)
    held = []
    for node in np.linspace(steps // 2, steps - 1, _TAMING_SAMPLES).astype(int):
        cloud = drawn | dict(zip(equation.component_names, rows[node].T, strict=True))
        values = {
            **dict(equation.constants),
            **cloud,
            "t": times[node],
            OWN_SHARE.name: 1 / _PARTICLES,
        }
        rates = np.array([evaluate(drift, values, cloud) for drift in split.drifts])
        held.append(np.abs(rates).max(axis=0) * (times[node + 1] - times[node]) > _TAMED_MOVE)
    return bool(np.mean(held) > _MOST_TAMED)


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


@functools.lru_cache(maxsize=512)
def holds_the_tails(
    equation: Equation, scheme: TimeScheme, steps: int, grid: TimeGrid = EQUAL_STEPS
) -> bool:
    """Whether the steps also suit particles whose start, coefficients or W(T) are extreme."""
    # Shorter steps throw particles less, so the cheapest run that passes will do.
    can_halve = steps >= 2 * FEWEST_TELLING_STEPS and steps // 2 % grid.fewest_steps == 0
    if can_halve and holds_the_tails(equation, scheme, steps // 2, grid):
        return True
    coordinates, rng = equation.coordinates, np.random.default_rng(0)
    scores = rng.standard_normal((_PARTICLES, coordinates.dimension(steps)))
    for column in scores.T[: coordinates.dimension(1)]:
        column[:] = rng.permutation(np.linspace(-_TAIL, _TAIL, _PARTICLES))
    construction = "pca" if steps & (steps - 1) else "bridge"
    return not throws_particles(equation, scheme, ndtr(scores), construction, grid=grid)


def can_replay(equation: Equation, particles: int, steps: int, refinement: int = 4) -> bool:
    """Whether the points for so much shorter steps take little memory."""
    return particles * equation.coordinates.dimension(refinement * steps) <= _MOST_REPLAY_NUMBERS


def throws_particles(
    equation: Equation,
    scheme: TimeScheme,
    points: Floats,
    construction: str,
    stride: int = 1,
    weights: Floats | None = None,
    grid: TimeGrid = EQUAL_STEPS,
) -> bool:
    """Whether the system of these points ranges far wider than with shorter steps on its paths.

    A time step spans `stride` steps of the points' paths. A particle that truly goes far out, as
    under a heavy tail, does so with the shorter steps too.
    """
    path_steps = equation.coordinates.steps(points.shape[1])
    steps = path_steps // stride

    def ranges(refinement: int, stride: int) -> Floats:
        source = _refined(equation, points, construction, refinement, grid)
        sizes = len(points), refinement * path_steps, steps
        try:
            return _ranges(_run(equation, scheme, source, *sizes, stride, weights, grid))
        except BlowUp:
            return np.full(len(equation.components), np.inf)

    coarse = ranges(1, stride)
    if not np.isfinite(coarse).all():
        return True
    for refinement in _REPLAY_REFINEMENTS:
        if not can_replay(equation, len(points), path_steps, refinement):
            break
        fine = ranges(refinement, stride)
        # A few particles may by chance hardly move, so the usual range counts as well.
        if (coarse > _MOST_RANGE * fine).any() and is_far_out(equation, scheme, steps, coarse):
            return True
        if (fine <= _MOST_RANGE * coarse).all():
            break
    return False


def is_far_out(equation: Equation, scheme: TimeScheme, steps: int, ranges: Floats) -> bool:
    """Whether any component's range is several times that of a small system with short steps."""
    try:
        return bool((ranges > _MOST_RANGE * _ranges(_paths(equation, scheme, steps, 1))).any())
    except BlowUp:
        return True


def _ranges(paths: Floats) -> Floats:
    """How far each component ranges, over all particles and times, and at least its rounding."""
    rows = np.atleast_3d(paths)
    with np.errstate(over="ignore"):
        return np.ptp(rows, axis=(0, 1)) + 1e-12 * np.abs(rows).max(axis=(0, 1))


def _refined(
    equation: Equation, points: Floats, construction: str, parts: int, grid: TimeGrid
) -> PointSource:
    """The same starts and Brownian paths, with each step cut into `parts` by a Brownian bridge."""
    coordinates = equation.coordinates
    steps, motions = coordinates.steps(points.shape[1]), coordinates.per_step
    paths = [
        brownian_paths(coordinates.noise(points, motion), steps, construction, grid)
        for motion in range(motions)
    ]
    scores = np.random.default_rng(0).standard_normal((steps, parts, motions, len(points)))
    scores -= scores.mean(axis=1, keepdims=True)
    lengths = np.diff(grid.nodes(steps))[:, None, None]
    scores += (np.diff(np.stack(paths, axis=1), axis=0) / np.sqrt(parts * lengths))[:, None]
    # Further out than this, the uniform number would round to one.
    noise = ndtr(scores.clip(-8, 8, out=scores), out=scores).reshape(-1, len(points))
    columns = np.concatenate([points.T[: coordinates.first_noise], noise])
    return given_source(columns, coordinates.first_noise, "increments", motions)


def _paths(
    equation: Equation, scheme: TimeScheme, steps: int, stride: int, grid: TimeGrid = EQUAL_STEPS
) -> Floats:
    """The positions at the nodes of `steps`, from steps that span `stride` of the short ones."""
    short_steps = _REFINEMENT * steps
    source = IID().source(_PARTICLES, equation.coordinates.dimension(short_steps))
    return _run(equation, scheme, source, _PARTICLES, short_steps, steps, stride, grid=grid)


def _run(
    equation: Equation,
    scheme: TimeScheme,
    source: PointSource,
    particles: int,
    path_steps: int,
    intervals: int,
    stride: int,
    weights: Floats | None = None,
    grid: TimeGrid = EQUAL_STEPS,
) -> Floats:
    history = empty_history(equation, intervals + 1, particles, "use fewer steps")
    # Given points fill one system's lanes, while generated ones fill a whole tile.
    batch = 1 if source.kind == GIVEN else batch_size(particles)
    with np.errstate(divide="ignore"):
        log_weights = None if weights is None else np.log(weights / weights.max())
    run_systems(
        holding_ends(equation), source, particles, path_steps, bridge=False, scheme=scheme,
        systems=[System(stride=stride)], key=stream_key(0, 0), batch=batch, history=history,
        log_weights=log_weights, grid=grid,
    )  # fmt: skip
    return history
