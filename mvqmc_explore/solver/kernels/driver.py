"""The time loop, shared by all models: points to Brownian motion to time steps."""

import numpy as np

from ...points.columns import fill_column, fill_keys, spread_of
from ...support.arrays import Bits, Floats, Integers
from ...support.compilation import kernel
from .elementary import TILE
from .groups import place
from .intrinsics import advance, call_program, row_of
from .path import Points, extend_path, path_row
from .weights import add_log_weights, normalise_weights, normals_to_uniforms, widen

# The three programs of a model, which are also the stages at which a run can fail.
START, STEP, OBSERVE = range(3)
FINISHED, STOPPED, PAUSED = -1, -2, -3


@kernel
def run_replicates(
    kind: int,
    table: Bits,
    key: np.uint64,
    first: int,
    particles: int,
    batch: int,
    steps: int,
    horizon: float,
    bridge: bool,
    noisy: bool,
    lag: float,
    systems: Integers,
    programs: Integers,
    constants: Floats,
    drawn: int,
    widened: int,
    log_weights: Floats,
    state: Floats,
    scratch: Floats,
    path: Floats,
    stop: Floats,
    history: Floats,
    means: Floats,
    pause: int,
) -> tuple[int, int, int, int]:
    """Fill `means` (replicates, systems), and any rows of `history` at evenly spaced nodes.

    `systems` has a row (parts, stride) for each particle system on the same points. `state` is
    (systems, tiles, rows·TILE), and its first `drawn` rows come from the first coordinates.
    With GIVEN points, the other coordinates are already normal. `path` is (rows, motions, lanes),
    and zero in its first row. `history` is (replicates, nodes, particles, components).

    The particles are weighted if some of the first `widened` coordinates have a spread, or if
    `log_weights` is not empty. The weights are in the row that follows the drawn ones.

    A staggered scheme's particles are `lag` of a step behind the nodes. For its `history`, `state`
    has room for one more system, in which a copy of the first catches up.

    The run pauses once the state is that of node `pause`, if there is such a node.

    Returns how it ended (FINISHED, STOPPED, PAUSED or the program that failed), at which step, in
    which system, and how many replicates came before that batch.
    """
    size, stride, dt = particles * batch, state.shape[2], horizon / steps
    keys, work = np.empty(TILE, np.uint64), np.empty(TILE + 64, np.uint64)
    points = Points(kind, table, particles, batch, keys, work)
    spare, halt = row_of(scratch), row_of(stop)
    shown = len(systems) if lag and len(history) else 0
    motions, intervals = path.shape[1], history.shape[1] - 1
    is_weighted = widened > 0 or len(log_weights) > 0

    def run(program: int, system: int, slot: int, start: float, end: float, node: int) -> int:
        """Run a program on state[slot] from `start` to `end`, which count the path's steps.

        The noise is that of the system's step that ends at `node`. There is none for node 0.
        """
        earlier = max(node - systems[system, 1], 0)
        arguments = (
            row_of(state[slot]), stride, size, batch * systems[system, 0], spare,
            row_of(constants[program]), start * dt, (end - start) * dt,
            row_of(path[path_row(earlier)]), row_of(path[path_row(node)]), halt,
        )  # fmt: skip
        return call_program(programs[program], arguments)

    def record(replicate: int, node: int, slot: int) -> None:
        moment, positions = history[replicate, node * intervals // steps], row_of(state[slot])
        for particle in range(particles):
            where = place(particle * batch, stride)
            for component in range(history.shape[3]):
                moment[particle, component] = positions[where + component * TILE]

    def store(column: Floats, row: int) -> None:
        for system in range(len(systems)):
            for tile in range(state.shape[1]):
                target = advance(row_of(state[system, tile]), row * TILE)
                source = advance(row_of(column), tile * TILE)
                for lane in range(TILE):
                    target[lane] = source[lane]

    for done in range(0, len(means), batch):
        count = min(batch, len(means) - done)
        fill_keys(key, first + done, count, batch, keys)
        column = path[1, 0]
        if is_weighted:
            for lane in range(len(column)):
                column[lane] = log_weights[lane] if lane < len(log_weights) else 0.0
            store(column, drawn)
        for coordinate in range(max(drawn, widened)):
            spread = spread_of(kind, table, coordinate)
            if coordinate < drawn or spread > 1.0:
                fill_column(kind, table, coordinate, particles, batch, keys, work, column)
            if spread > 1.0:
                widen(column, spread, scratch)
                for system in range(len(systems)):
                    # A coarse system has the weights that it would have alone, or the multilevel
                    # sum would not telescope. Under the bridge it uses only leading coordinates.
                    if not bridge or coordinate < drawn + motions * (steps // systems[system, 1]):
                        add_log_weights(column, spread, state[system], drawn)
            if coordinate < drawn:
                if spread > 1.0:
                    normals_to_uniforms(column, scratch)
                store(column, coordinate)
        for system in range(len(systems)):
            if is_weighted:
                normalise_weights(state[system], drawn, size, batch * systems[system, 0], scratch)
            if not run(START, system, system, 0.0, 0.0, 0):
                return START, 0, system, done
        if len(history):
            record(done, 0, 0)

        for known in range(steps):
            node = known + 1
            if known == pause:
                return PAUSED, known, 0, done
            for motion in range(motions if noisy else 0):
                extend_path(points, drawn, motion, known, steps, dt, bridge, path, scratch)
            for system in range(len(systems)):
                length = systems[system, 1]
                if node & (length - 1) == 0:
                    end = node - lag * length
                    if not run(STEP, system, system, max(end - length, 0.0), end, node):
                        return STOPPED if stop[0] else STEP, node, system, done
            if stop[0]:
                return STOPPED, node, 0, done
            if len(history) and node * intervals % steps == 0:
                reached = node - node % systems[0, 1]
                slot = shown if reached else 0
                if slot:
                    original, copy = row_of(state[0]), row_of(state[slot])
                    for lane in range(state.shape[1] * stride):
                        copy[lane] = original[lane]
                    if not run(STEP, 0, slot, reached - lag * systems[0, 1], float(reached), 0):
                        return STOPPED if stop[0] else STEP, reached, 0, done
                record(done, node, slot)

        for system in range(len(systems) if lag and programs[OBSERVE] else 0):
            if not run(STEP, system, system, steps - lag * systems[system, 1], float(steps), 0):
                return STOPPED if stop[0] else STEP, steps, system, done
        if steps == pause:
            return PAUSED, steps, 0, done
        for system in range(len(systems) if programs[OBSERVE] else 0):
            if not run(OBSERVE, system, system, float(steps), float(steps), 0):
                return STOPPED if stop[0] else OBSERVE, steps, system, done
            for lane in range(count):
                mean = state[system, 0, lane]
                if systems[system, 0] == 2:
                    mean = 0.5 * mean + 0.5 * state[system, 0, batch + lane]
                means[done + lane, system] = mean
    return FINISHED, steps, 0, len(means)
