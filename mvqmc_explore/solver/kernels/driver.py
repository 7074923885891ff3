"""The time loop, shared by all models: points to Brownian motion to time steps to outputs."""

import math
from collections.abc import Sequence
from typing import NamedTuple, cast

import numba
import numpy as np

from ...points.columns import GIVEN, UNIFORMS, fill_column, fill_keys, spread_of
from ...support.arrays import Flags, Floats, Integers
from ...support.compilation import inlined, kernel
from .elementary import TILE
from .groups import place
from .intrinsics import (
    FROM_NODE,
    GOES_ON,
    IS_PREPARED,
    TO_NODE,
    Row,
    advance,
    call_program,
    copy_lanes,
    row_of,
)
from .path import PointFeed, Timing, extend_path, path_row
from .weights import normals_to_uniforms, store_weights, widen

# The three programs of a model, which are also the stages at which a run can fail.
# As NumPy's numbers they are no literals, for each of which Numba would compile `_call` again.
START, STEP, OBSERVE = cast(Sequence[int], np.arange(3))
FINISHED, STOPPED, PAUSED = -1, -2, -3


class Draws(NamedTuple):
    """The replicates from `first` on of the random stream `key`.

    The first `drawn` coordinates of a point go to the first rows of the state. With GIVEN points,
    the others are already normal. They are only read if the model is `noisy`.

    The particles are weighted if some of the first `widened` coordinates have a spread, or if
    `log_weights` is not empty. The weights are in the row that follows the drawn ones.
    If there is a `direction`, the next row gets its product with the point's normals.
    """

    key: np.uint64
    first: int
    drawn: int
    noisy: bool
    widened: int
    log_weights: Floats
    direction: Floats


class Dynamics(NamedTuple):
    """`systems` has a row (parts, stride) for each particle system on the same points.

    `programs` are the addresses of START, STEP and OBSERVE, each with a row of `constants`.
    The particles of a `staggered` scheme are half a step behind the nodes. They catch up at each
    node that `is_switch`, so that no step spans a change of the formulas.
    """

    systems: Integers
    programs: Integers
    constants: Floats
    staggered: bool
    is_switch: Flags


class Buffers(NamedTuple):
    """`state` is (slots, tiles, rows·TILE), with a slot for each system.

    In a further slot, if there is one, a copy of a staggered system catches up to be recorded.
    Each slot has its own `scratch`, where a step leaves sums for the next, and the points use the
    last. `path` is (rows, motions, lanes), with three rows or more, and zero in the first.
    """

    state: Floats
    scratch: Floats
    path: Floats
    stop: Floats


class Records(NamedTuple):
    """`means` (replicates, systems, observables, times) are taken at the nodes `places`, which
    are at `times`. `history` (replicates, nodes, particles, components) takes the first system's
    positions at evenly spaced nodes. Either may be empty."""

    places: Integers
    times: Floats
    means: Floats
    history: Floats


class _Run(NamedTuple):
    points: PointFeed
    timing: Timing
    dynamics: Dynamics
    buffers: Buffers


@kernel
def fill_records(
    points: PointFeed,
    draws: Draws,
    timing: Timing,
    dynamics: Dynamics,
    buffers: Buffers,
    records: Records,
    pause: int,
) -> tuple[int, int, int, int]:
    """Run the replicates, a batch at a time, as far as anything is left to record.

    The run pauses once the state is that of node `pause`, if there is such a node.

    Returns how it ended (FINISHED, STOPPED, PAUSED or the program that failed), at which node, in
    which system, and how many replicates came before that batch.
    """
    systems, stop, steps = dynamics.systems, buffers.stop, len(timing.nodes) - 1
    places, _, means, history = records
    run, observed = _Run(points, timing, dynamics, buffers), np.empty(means.shape[2] * TILE)
    last, spare = steps if len(history) else places[-1], buffers.scratch[-1]
    for done in range(0, len(means), points.batch):
        count = min(points.batch, len(means) - done)
        fill_keys(draws.key, draws.first + done, count, points.batch, points.keys)
        if points.kind == UNIFORMS:
            points.keys[0] = (draws.first + done) * points.particles
        _draw(points, draws, timing, systems, buffers)
        first, unused = np.int64(0), row_of(buffers.path)
        # All systems start alike. But where particles have copies, each system makes its own.
        started = len(systems) if len(draws.direction) else 1
        for system in range(started - 1, -1, -1):
            if system:
                _copy_rows(run, first, system, draws.drawn)
            if not _call(run, START, system, system, 0.0, 0.0, unused, unused, np.bool_(False)):
                return START, 0, 0, done
        for system in range(started, len(systems)):
            _copy_rows(run, first, system, draws.drawn)

        output = 0
        for node in range(1 + last):
            for motion in range(buffers.path.shape[1] if draws.noisy and node else 0):
                extend_path(points, draws.drawn, motion, node - 1, timing, buffers.path, spare)
            goes_on = node < last and (output == len(places) or places[output] != node)
            for system in range(len(systems) if node else 0):
                if node & (systems[system, 1] - 1) == 0 and not _step(run, system, node, goes_on):
                    return STOPPED if stop[0] else STEP, node, system, done
            if stop[0] or node == pause:
                return STOPPED if stop[0] else PAUSED, node, 0, done

            if len(history) and node * (history.shape[1] - 1) % steps == 0:
                own = node - node % systems[0, 1]
                slot = _slot_at_node(run, np.int64(0), own)
                if slot < 0:
                    return STOPPED if stop[0] else STEP, own, 0, done
                _copy_positions(run, slot, history[done, node * (history.shape[1] - 1) // steps])
            while output < len(places) and places[output] == node:
                for system in range(len(systems)):
                    slot = _slot_at_node(run, system, node)
                    if slot < 0:
                        return STOPPED if stop[0] else STEP, node, system, done
                    wanted = means[done : done + count, system, :, output]
                    if not _observe(run, system, slot, records.times[output], observed, wanted):
                        return STOPPED if stop[0] else OBSERVE, node, system, done
                output += 1
    return FINISHED, steps, 0, len(means)


@inlined
def _call(
    run: _Run,
    program: int,
    system: int,
    slot: int,
    t: float,
    dt: float,
    before: Row,
    after: Row,
    goes_on: bool,
) -> bool:
    """Run a program on the state in a slot. False if a number is no longer finite.

    A step that `goes_on` is followed by another in this slot, and may prepare that.
    """
    points, _, dynamics, buffers = run
    scratch = row_of(buffers.scratch[slot])
    scratch[IS_PREPARED], scratch[GOES_ON] = scratch[GOES_ON], goes_on
    arguments = (
        row_of(buffers.state[slot]), buffers.state.shape[2], points.particles * points.batch,
        points.batch * dynamics.systems[system, 0], scratch,
        row_of(dynamics.constants[program]), t, dt, before, after, row_of(buffers.stop),
    )  # fmt: skip
    return call_program(dynamics.programs[program], arguments) != 0


@inlined
def _is_behind(run: _Run, node: int) -> bool:
    """Whether the particles stay half a step behind this node of theirs."""
    return run.dynamics.staggered and node > 0 and not run.dynamics.is_switch[node]


@inlined
def _middle(run: _Run, system: int, node: int) -> float:
    """Of the system's step that ends at `node`."""
    return 0.5 * (run.timing.nodes[node - run.dynamics.systems[system, 1]] + run.timing.nodes[node])


@inlined
def _step(run: _Run, system: int, node: int, goes_on: bool) -> bool:
    """`goes_on` says that nothing is observed at this node, and that it is not the last."""
    (nodes, dt, _), path, staggered = run.timing, run.buffers.path, run.dynamics.staggered
    earlier = node - run.dynamics.systems[system, 1]
    start = _middle(run, system, earlier) if _is_behind(run, earlier) else nodes[earlier]
    end = _middle(run, system, node) if staggered else nodes[node]
    before, after = row_of(path[path_row(earlier)]), row_of(path[path_row(node)])
    length, scratch = (end - start) * dt, run.buffers.scratch
    scratch[system, FROM_NODE], scratch[system, TO_NODE] = earlier, node
    if not _call(run, STEP, system, system, start * dt, length, before, after, goes_on | staggered):
        return False
    return not staggered or _is_behind(run, node) or _catch_up(run, system, system, node, goes_on)


@inlined
def _catch_up(run: _Run, system: int, slot: int, node: int, goes_on: bool) -> bool:
    """The half step without noise that brings staggered particles to a node."""
    start, dt, still = _middle(run, system, node), run.timing.dt, row_of(run.buffers.path)
    length = (run.timing.nodes[node] - start) * dt
    return _call(run, STEP, system, slot, start * dt, length, still, still, goes_on)


@inlined
def _slot_at_node(run: _Run, system: int, node: int) -> int:
    """The slot that holds a system at this node of its own, or −1 if it fails on the way."""
    if not _is_behind(run, node):
        return system
    state, scratch, _, _ = run.buffers
    slot = len(state) - 1 if len(state) > len(run.dynamics.systems) else system
    if slot != system:
        copy_lanes(row_of(state[system]), row_of(state[slot]), state.shape[1] * state.shape[2])
        copy_lanes(row_of(scratch[system]), row_of(scratch[slot]), scratch.shape[1])
    return slot if _catch_up(run, system, slot, node, np.bool_(False)) else -1


@inlined
def _copy_rows(run: _Run, source: int, target: int, rows: int) -> None:
    """Start a slot anew, with the first rows of another."""
    state, scratch, _, _ = run.buffers
    scratch[target, GOES_ON] = False
    for tile in range(state.shape[1]):
        copy_lanes(row_of(state[source, tile]), row_of(state[target, tile]), rows * TILE)


@inlined
def _observe(run: _Run, system: int, slot: int, t: float, observed: Floats, means: Floats) -> bool:
    """Fill the `means` (replicates, observables) of one system, by way of `observed`."""
    rows = row_of(observed)
    is_finite = _call(run, OBSERVE, system, slot, t, 0.0, rows, rows, np.bool_(False))
    for observable in range(means.shape[1]):
        for lane in range(len(means)):
            mean = observed[observable * TILE + lane]
            if run.dynamics.systems[system, 0] == 2:
                mean = 0.5 * mean + 0.5 * observed[observable * TILE + run.points.batch + lane]
            means[lane, observable] = mean
            is_finite &= abs(mean) < math.inf
    return is_finite


@inlined
def _copy_positions(run: _Run, slot: int, target: Floats) -> None:
    state = run.buffers.state
    positions = row_of(state[slot])
    for particle in range(len(target)):
        where = place(particle * run.points.batch, state.shape[2])
        for component in range(target.shape[1]):
            target[particle, component] = positions[where + component * TILE]


# Merged before it is compiled, or all that it calls would be optimised once more.
@numba.njit(inline="always")
def _draw(
    points: PointFeed, draws: Draws, timing: Timing, systems: Integers, buffers: Buffers
) -> None:
    """Give the first system the coordinates that particles are drawn from, and each its weights."""
    kind, table, particles, batch, keys, work = points
    state, scratch, path = buffers.state, buffers.scratch[-1], buffers.path
    drawn, steps, column, logarithms = draws.drawn, len(timing.nodes) - 1, path[1, 0], path[2, 0]
    is_weighted = draws.widened > 0 or len(draws.log_weights) > 0
    for lane in range(len(column) if is_weighted else 0):
        logarithms[lane] = draws.log_weights[lane] if lane < len(draws.log_weights) else 0.0
    needed = max(drawn, draws.widened, len(draws.direction))
    for coordinate in range(needed):
        spread, is_projected = spread_of(kind, table, coordinate), coordinate < len(draws.direction)
        as_normal = spread > 1.0 or is_projected
        if coordinate < drawn or as_normal:
            fill_column(kind, table, coordinate, particles, batch, keys, work, column)
        if as_normal and (kind != GIVEN or coordinate < drawn):
            widen(column, spread, logarithms, scratch)
        if is_projected:
            _project(column, draws, coordinate, state, len(systems))
        if coordinate < drawn:
            if as_normal:
                normals_to_uniforms(column, scratch)
            for tile in range(state.shape[1]):
                target = advance(row_of(state[0, tile]), coordinate * TILE)
                copy_lanes(advance(row_of(column), tile * TILE), target, TILE)
        for system in range(len(systems) if is_weighted else 0):
            # A coarse system has the weights that it would have alone, or the multilevel sum
            # would not telescope. Under the bridge it uses only leading coordinates.
            used = max(drawn + path.shape[1] * (steps // systems[system, 1]), len(draws.direction))
            if coordinate + 1 == (min(used, needed) if timing.bridge else needed):
                size, groups = particles * batch, batch * systems[system, 0]
                store_weights(logarithms, state[system], drawn, size, groups, scratch)


@inlined
def _project(normals: Floats, draws: Draws, coordinate: int, state: Floats, systems: int) -> None:
    factor = draws.direction[coordinate]
    for system in range(systems):
        for tile in range(state.shape[1]):
            total = advance(row_of(state[system, tile]), (draws.drawn + 1) * TILE)
            part = advance(row_of(normals), tile * TILE)
            for lane in range(TILE):
                total[lane] = (total[lane] if coordinate else 0.0) + factor * part[lane]
