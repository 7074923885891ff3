"""Prepare the arrays of a run, call the kernel, and explain a failure."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..formula.equation import Equation
from ..models.model import Model
from ..points.columns import PointSource
from ..support import limits
from ..support.arrays import Floats
from ..support.interrupt import StopFlag, Stopped, enclosing_flag
from .compiled import compile_equation
from .diagnosis import explain_failure
from .kernels import driver
from .kernels.elementary import TILE
from .kernels.smooth_sum import LEAST_PARTICLES
from .schemes import EULER, TimeScheme

_CACHE_LINE = 64


class System(NamedTuple):
    """One way to make a particle system from a replicate's points and Brownian paths.

    If `halved`, the even and the odd points form two systems, whose means are averaged. Each of
    its time steps spans `stride` steps of the path.
    """

    halved: bool = False
    stride: int = 1


def equation_of(model: Model | Equation) -> Equation:
    if isinstance(model, Equation):
        return model
    if not isinstance(model, Model):
        raise ValueError(f"model must be a model, such as mv.Kuramoto(), not {model!r:.60}.")
    return model.equation()


def batch_size(particles: int) -> int:
    """How many replicates run side by side in one tile.

    It depends on the size alone, so a replicate's bits do not depend on its company.
    """
    return 1 << (max(TILE // particles, 1).bit_length() - 1)


def empty_history(equation: Equation, nodes: int, particles: int, advice: str) -> Floats:
    """Room for paths: (nodes, particles), and for a system (nodes, particles, components)."""
    components = len(equation.components)
    limits.require_memory("The paths", nodes, particles * components, advice)
    return np.empty((nodes, particles, components) if equation.is_system else (nodes, particles))


def run_systems(
    equation: Equation,
    source: PointSource,
    particles: int,
    steps: int,
    bridge: bool,
    *,
    scheme: TimeScheme = EULER,
    systems: Sequence[System] = (System(),),
    key: int | np.uint64 = 0,
    first: int = 0,
    count: int = 1,
    batch: int = 1,
    history: Floats | None = None,
    observe: bool = False,
    log_weights: Floats | None = None,
    exact_sum: bool = False,
) -> Floats:
    """The mean of the observable, as an array (count, systems).

    With a `history` from `empty_history`, the first system's paths are written there, one
    replicate after the other, and the means are zero unless `observe`. That needs a `batch` of one.
    `log_weights` belong to the lanes of given points. Other sources make their own weights.
    """
    widened, coordinates = len(source.spreads), equation.coordinates
    weighted = widened > 0 or log_weights is not None
    interpolate = not exact_sum and particles >= LEAST_PARTICLES
    compiled = compile_equation(equation, scheme, weighted, interpolate)
    tiles = -(-particles * batch // TILE)
    slots = len(systems) + (scheme.staggered and history is not None)
    rows = slots * compiled.state_rows
    limits.require_memory("The particles", rows, tiles * TILE, "use fewer, or a shorter formula")
    addresses = compiled.addresses.copy()
    if history is not None and not observe:
        addresses[driver.OBSERVE] = 0
    means = np.zeros((count, len(systems)))
    state = _aligned_zeros(slots, tiles, compiled.state_rows * TILE)

    def run(first: int, means: Floats, pause: int = -1) -> tuple[int, int, int, int]:
        return driver.run_replicates(
            source.kind,
            source.table,
            np.uint64(key),
            first,
            particles,
            batch,
            steps,
            float(equation.horizon),
            bridge,
            coordinates.has_noise,
            0.5 * scheme.staggered,
            np.array([(1 + system.halved, system.stride) for system in systems], np.int64),
            addresses,
            compiled.constants,
            coordinates.first_noise,
            widened,
            np.empty(0) if log_weights is None else log_weights,
            state,
            _aligned_zeros(max(compiled.scratch_rows, 2) * TILE),
            _aligned_zeros(1 + steps.bit_length(), coordinates.per_step, tiles * TILE),
            (enclosing_flag() or StopFlag()).cell,
            np.empty((0, 0, 0, 0))
            if history is None
            else history.reshape(count, len(history) // count, particles, -1),
            means,
            pause,
        )

    ending, step, failed, done = run(first, means)
    if ending == driver.FINISHED:
        return means
    # A step overwrites the positions, so the batch runs again up to the last node that was good.
    good = step - systems[failed].stride * (ending == driver.STEP)
    if ending == driver.STOPPED or run(first + done, means[done:], good)[0] == driver.STOPPED:
        raise Stopped
    rows_by_lane = state[failed].reshape(tiles, -1, TILE).swapaxes(0, 1).reshape(-1, tiles * TILE)
    groups, size = batch * (1 + systems[failed].halved), particles * batch
    clouds = [
        {
            name: row[group:size:groups]
            for name, row in zip(equation.variables, rows_by_lane, strict=False)
        }
        for group in range(groups)
    ]
    step_length = equation.horizon / steps
    raise explain_failure(equation, ending, good * step_length, step * step_length, clouds)


def _aligned_zeros(*shape: int) -> Floats:
    """Vector loads that straddle two cache lines take twice as long."""
    length = math.prod(shape)
    block = np.zeros(length + _CACHE_LINE // 8)
    skip = -block.ctypes.data % _CACHE_LINE // 8
    return block[skip : skip + length].reshape(shape)
