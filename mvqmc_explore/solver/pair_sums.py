"""Write the means over all pairs of particles: exactly, or through interpolation."""

from collections.abc import Mapping, Sequence

from ..formula.tree import Mean, Name, Node
from .kernels import smooth_sum
from .kernels.elementary import TILE
from .lanes import LaneWriter, TileRow


def exact_sums(
    writer: LaneWriter, totals: Mapping[Mean, TileRow], signs: Mapping[Mean, int]
) -> None:
    """Turn each tile of y past each tile of x. A turn by `groups` lanes stays in the system.

    Kernels with a parity, their sign, meet each pair once and give y's share to a mirror ring.
    """
    # The partner's positions, and its weights if it has any.
    carried = {"others": writer.rows[Name("x")]} | (
        {"masses": writer.weight} if writer.weight else {}
    )
    rings = {name: writer.new_row("scratch", count=2) for name in carried}
    mirrors = {mean: writer.new_row("scratch", count=2) for mean in signs}
    once = all(signs.values())
    outside = writer.rows.copy()
    writer.rows[Name("y")] = TileRow("others", 0)
    with writer.each_tile():
        for total in totals.values():
            writer.emit(f"fill_tile({total.pointer}, 0.0)")
    with writer.each_tile():
        writer.emit("if stop[0]: return 0")
        with writer.block(f"for other in range({'start' if once else 0}, size, {TILE}):"):
            writer.emit(f"partner = advance(state, other // {TILE} * stride)")
            for name, row in carried.items():
                partners = row._replace(base="partner").pointer
                writer.emit(f"open_ring({partners}, {rings[name].pointer})")
            for mirror in mirrors.values() if once else ():
                writer.emit(f"clear_ring({mirror.pointer})")
            turns = f"{TILE // 2 + 1} if other == start else {TILE}" if once else TILE
            with writer.block(f"for turn in range(0, {turns}, groups):"):
                _turn(writer, totals, rings, mirrors if once else {})
            for mean, mirror in mirrors.items() if once else ():
                partners_total = totals[mean]._replace(base="partner").pointer
                writer.emit(f"close_ring({mirror.pointer}, {signs[mean]}.0, {partners_total})")
        with writer.each_lane([], keep_in="scratch"):
            for total in totals.values():
                writer.emit(f"{total.lane} /= size // groups")
    writer.rows = outside


def _turn(
    writer: LaneWriter,
    totals: Mapping[Mean, TileRow],
    rings: Mapping[str, TileRow],
    mirrors: Mapping[Mean, TileRow],
) -> None:
    """One turn: each lane of the tile with one lane of its partner."""
    for name, ring in rings.items():
        writer.emit(f"{name} = advance({ring.pointer}, turn)")
    if mirrors:
        # Within one tile, no turn and half a turn are their own mirror images.
        writer.emit(f"is_new = (other != start) | (turn & {TILE // 2 - 1} != 0)")
    exist = f"(start + lane < size) & (other + ((lane + turn) & {TILE - 1}) < size)"
    for mean, total in totals.items():
        if mirrors:
            writer.emit(f"mirrored = advance({mirrors[mean].pointer}, turn)")
        with writer.each_lane([mean.kernel], keep_in="scratch"):
            writer.emit(f"term = {writer.value(mean.kernel)} if {exist} else 0.0")
            writer.emit(f"{total.lane} += term" + " * masses[lane]" * bool(writer.weight))
            if mirrors:
                writer.emit(f"mirrored[lane] += {writer.weighted('term')} if is_new else 0.0")


def interpolated_sum(
    writer: LaneWriter,
    total: TileRow,
    own: Name,
    constants: Sequence[Node],
    given: Mapping[int, object],
) -> None:
    """Call `smooth_mean`, and note in `summed` whether it succeeded.

    `constants` are those of the kernel's program, and `given` the plan's entries about it.
    """
    plan, outside = writer.new_row("scratch"), writer.rows.copy()
    rows = [writer.new_row("scratch") for _ in constants]
    entries = {
        **given,
        smooth_sum.CONSTANTS: len(constants),
        smooth_sum.OWN_ROW: writer.rows[own].number,
        smooth_sum.WEIGHT_ROW: writer.weight.number if writer.weight else 0,
        smooth_sum.RESULT_ROW: total.number,
    }
    with writer.block("if summed:"):
        writer.emit(f"tile, plan = state, {plan.pointer}")
        for entry, value in entries.items():
            writer.emit(f"plan[{entry}] = {value}")
        if constants:
            with writer.each_lane(constants, keep_in="scratch"):
                for row, constant in zip(rows, constants, strict=True):
                    writer.emit(f"{row.lane} = {writer.value(constant)}")
        arguments = "state, stride, size, groups, plan, constants, t, dt, before, after, stop"
        writer.emit(f"summed = call_program(np.int64(a0), ({arguments})) != 0")
    writer.rows = outside
