"""Write the means over all pairs of particles: exactly, or through interpolation."""

from collections.abc import Mapping, Sequence

from ..formula.tree import PRIME, Mean, Name, Node, Number, free_names, partners
from .kernels import smooth_sum
from .kernels.elementary import TILE
from .lanes import WEIGHT, LaneWriter, TileRow
from .smoothness import SmoothKernel


def exact_sums(
    writer: LaneWriter, totals: Mapping[Mean, TileRow], signs: Mapping[Mean, int]
) -> None:
    """Turn each tile of partners past each tile. A turn by `groups` lanes stays in the system.

    Kernels with a parity, their sign, meet each pair once and give the partner's share to a
    mirror ring.
    """
    theirs = set().union(*(partners(free_names(mean.kernel)) for mean in signs))
    # What the kernels read of the partner, and its weight if it has one.
    carried = [name for name in writer.variables if name + PRIME in theirs or name == WEIGHT]
    rings = {name: writer.new_row("scratch", count=2) for name in carried}
    mirrors = {mean: writer.new_row("scratch", count=2) for mean in signs}
    once = all(signs.values())
    outside = writer.rows.copy()
    for name, ring in rings.items():
        writer.rows[Name(name + PRIME)] = ring._replace(base="turned")
    with writer.each_tile():
        for total in totals.values():
            writer.emit(f"fill_tile({total.pointer}, 0.0)")
    with writer.each_tile():
        writer.emit("if stop[0]: return 0")
        with writer.block(f"for other in range({'start' if once else 0}, size, {TILE}):"):
            writer.emit(f"partner = advance(state, other // {TILE} * stride)")
            if writer.weight:
                # Only a tile of copies begins with a weight of zero, and it gives nothing.
                givers = ["partner", "tile"][: 1 + once]
                weights = (f"{each}[{writer.weight.number * TILE}]" for each in givers)
                writer.emit(f"if {' + '.join(weights)} == 0.0: continue")
            for name, ring in rings.items():
                row = writer.rows[Name(name)]._replace(base="partner")
                writer.emit(f"open_ring({row.pointer}, {ring.pointer})")
            for mirror in mirrors.values() if once else ():
                writer.emit(f"clear_ring({mirror.pointer})")
            turns = f"{TILE // 2 + 1} if other == start else {TILE}" if once else TILE
            with writer.block(f"for turn in range(0, {turns}, groups):"):
                _turn(writer, totals, mirrors if once else {})
            for mean, mirror in mirrors.items() if once else ():
                partners_total = totals[mean]._replace(base="partner").pointer
                writer.emit(f"close_ring({mirror.pointer}, {signs[mean]}.0, {partners_total})")
        with writer.each_lane([], keep_in="scratch"):
            for mean, total in totals.items():
                others = f"max(size // groups - {writer.weighted('1.0')}, 1e-300)"
                writer.emit(f"{total.lane} /= {others if mean.others_only else 'size // groups'}")
    writer.rows = outside


def _turn(
    writer: LaneWriter,
    totals: Mapping[Mean, TileRow],
    mirrors: Mapping[Mean, TileRow],
) -> None:
    """One turn: each lane of the tile with one lane of its partner."""
    writer.emit("turned = advance(scratch, turn)")
    if mirrors:
        # Within one tile, no turn and half a turn are their own mirror images.
        writer.emit(f"is_new = (other != start) | (turn & {TILE // 2 - 1} != 0)")
    exist = f"(start + lane < size) & (other + ((lane + turn) & {TILE - 1}) < size)"
    mass = f" * {writer.rows[Name(WEIGHT + PRIME)].lane}" if writer.weight else ""
    with writer.each_lane([mean.kernel for mean in totals], keep_in="scratch"):
        values = [writer.value(mean.kernel) for mean in totals]
        for (mean, total), value in zip(totals.items(), values, strict=True):
            counts = exist + " & ((other != start) | (turn != 0))" * mean.others_only
            writer.emit(f"term = {value} if {counts} else 0.0")
            writer.emit(f"{total.lane} += term{mass}")
            if mirrors:
                mirrored = mirrors[mean]._replace(base="turned").lane
                writer.emit(f"{mirrored} += {writer.weighted('term')} if is_new else 0.0")


def interpolated_sum(
    writer: LaneWriter,
    total: TileRow,
    kernel: SmoothKernel,
    masses: TileRow | None,
    constants: Sequence[Node],
    given: Mapping[int, object],
) -> None:
    """Call `smooth_mean`, and note in `summed` whether it succeeded.

    It sums the kernel times the partner's `masses`. `constants` are those of the kernel's
    program, and `given` the plan's entries about it.
    """
    plan, outside = writer.new_row("scratch"), writer.rows.copy()
    rows = [writer.new_row("scratch") for _ in constants]
    entries = {
        **given,
        smooth_sum.CONSTANTS: len(constants),
        smooth_sum.OWN_ROW: writer.rows[kernel.own].number,
        smooth_sum.OTHER_ROW: writer.rows[kernel.other].number,
        smooth_sum.MASS_ROW: masses.number if masses else 0,
        smooth_sum.RESULT_ROW: total.number,
        smooth_sum.ROUGHNESS: writer.value(Number(kernel.roughness)) if kernel.roughness else 0,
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
