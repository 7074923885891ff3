"""Prepare the arrays of a run, call the kernel, and explain a failure."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..formula.equation import Equation
from ..formula.outputs import Outputs
from ..models.model import Model
from ..points.columns import PointSource
from ..support import limits
from ..support.arrays import Floats
from ..support.interrupt import StopFlag, Stopped, enclosing_flag
from .compiled import compile_equation
from .diagnosis import explain_failure
from .errors import BlowUp
from .grid import EQUAL_STEPS, TimeGrid
from .kernels import driver
from .kernels.elementary import TILE
from .kernels.path import PointFeed, Timing
from .kernels.smooth_sum import LEAST_PARTICLES
from .schemes import EULER, TimeScheme
from .smoothing import Readout, Smoothing
from .step import on_grid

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
    return np.empty(
        (nodes, particles, components) if equation.is_multivariate else (nodes, particles)
    )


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
    grid: TimeGrid = EQUAL_STEPS,
    outputs: Outputs | None = None,
    history: Floats | None = None,
    log_weights: Floats | None = None,
    exact_sum: bool = False,
    smoothing: Smoothing | None = None,
    singly: Floats | None = None,
) -> Floats:
    """The `outputs` of each replicate and system, as an array (count, systems, *outputs.shape).

    With a `history` from `empty_history`, the first system's paths are written there, one
    replicate after the other. That needs a `batch` of one. Without a history, the outputs are by
    default the equation's own; with one, there are by default none.
    `log_weights` belong to the lanes of given points. Other sources make their own weights.
    With a `smoothing`, the outputs have a coordinate integrated out. What each particle then
    gives is written to `singly` (times, entries, particles), if that is given.
    """
    wanted = outputs or Outputs.final(equation, "observable")
    times = np.array(wanted.times if outputs or history is None else (), float)
    widened, coordinates = len(source.spreads), equation.coordinates
    weighted = widened > 0 or log_weights is not None
    interpolate = not exact_sum and particles >= LEAST_PARTICLES
    observables = wanted.observables if len(times) else ()
    tiles, stepping = -(-particles * batch // TILE), on_grid(scheme, equation, grid)
    timing = Timing(grid.nodes(steps), equation.horizon / steps, bridge)
    if observables and (smoothing or wanted.thresholds):
        readout = Readout(equation, stepping, wanted, smoothing, weighted, interpolate)
        compiled, direction = readout.compiled(timing, tiles, singly)
    else:
        compiled = compile_equation(equation, stepping, weighted, interpolate, observables)
        direction = np.empty(0)
    # A staggered system catches up in its own slot only if it need not go on afterwards.
    slots = len(systems) + (scheme.staggered and (history is not None or len(times) > 1))
    rows = slots * compiled.state_rows
    limits.require_memory("The particles", rows, tiles * TILE, "use fewer, or a shorter formula")

    work = np.empty(TILE, np.uint64), np.empty(TILE, np.uint64)
    points = PointFeed(source.kind, source.table, particles, batch, *work)
    weights = np.empty(0) if log_weights is None else log_weights
    draws = driver.Draws(
        np.uint64(key),
        first,
        coordinates.first_noise,
        coordinates.has_noise,
        widened,
        weights,
        direction,
    )
    parts = np.array([(1 + system.halved, system.stride) for system in systems], np.int64)
    is_switch = grid.is_switch(steps)
    dynamics = driver.Dynamics(
        parts, compiled.addresses, compiled.constants, scheme.staggered, is_switch
    )
    buffers = driver.Buffers(
        state=_aligned_zeros(slots, tiles, compiled.state_rows * TILE),
        scratch=_aligned_zeros(slots + 1, max(compiled.scratch_rows, 2) * TILE),
        path=_aligned_zeros(1 + max(steps.bit_length(), 2), coordinates.per_step, tiles * TILE),
        stop=(enclosing_flag() or StopFlag()).cell,
    )
    records = driver.Records(
        places=grid.places(times / (equation.horizon or 1.0), steps),
        times=times,
        means=np.zeros((count, len(systems), wanted.size // len(wanted.times), len(wanted.times))),
        history=np.empty((0, 0, 0, 0))
        if history is None
        else history.reshape(count, len(history) // count, particles, -1),
    )
    ending, node, failed, done = driver.fill_records(
        points, draws, timing, dynamics, buffers, records, -1
    )
    if ending == driver.FINISHED:
        return records.means.reshape(count, len(systems), *wanted.shape)

    good = node - systems[failed].stride * (ending == driver.STEP)
    if ending == driver.STEP:
        # A step overwrites the positions, so the batch runs again up to the last good node.
        again, rest = (
            draws._replace(first=first + done),
            records._replace(means=records.means[done:]),
        )
        driver.fill_records(points, again, timing, dynamics, buffers, rest, good)
    if buffers.stop[0]:
        raise Stopped
    if len(direction):
        raise BlowUp("A particle, or a copy of it far out, has left the numbers that can be held.")
    is_copied = ending == driver.OBSERVE and slots > len(systems) and node and not is_switch[node]
    state = buffers.state[-1 if is_copied else failed]
    clouds = _clouds(equation, state, particles * batch, batch * (1 + systems[failed].halved))
    span = timing.nodes[good] * timing.dt, timing.nodes[node] * timing.dt
    if ending != driver.OBSERVE:
        raise explain_failure(equation, ending, *span, clouds)
    is_finite = np.isfinite(records.means[done:, failed]).all(axis=(0, 2))
    culprit = 0 if wanted.thresholds else int(is_finite.argmin())
    observed = replace(equation, observable=wanted.observables[culprit])
    error = explain_failure(observed, ending, *span, clouds)
    raise error if wanted.is_wanted_alone else type(error)(f"{wanted.names[culprit]!r}: {error}")


def _clouds(equation: Equation, state: Floats, size: int, groups: int) -> list[dict[str, Floats]]:
    """The variables of each of the `groups` of particles that are interleaved in one slot."""
    by_lane = state.reshape(len(state), -1, TILE).swapaxes(0, 1).reshape(-1, len(state) * TILE)
    rows = dict(zip(equation.variables, by_lane, strict=False))
    return [{name: row[group:size:groups] for name, row in rows.items()} for group in range(groups)]


def _aligned_zeros(*shape: int) -> Floats:
    """Vector loads that straddle two cache lines take twice as long."""
    length = math.prod(shape)
    block = np.zeros(length + _CACHE_LINE // 8)
    skip = -block.ctypes.data % _CACHE_LINE // 8
    return block[skip : skip + length].reshape(shape)
