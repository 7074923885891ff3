"""Write the source of a program: assignments to every particle, as loops that vectorise.

Only row numbers and this module's own words reach the source, never a user's name or number.
Models of the same shape therefore share their machine code.
"""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass

from ..formula.build import ONE
from ..formula.tree import (
    Mean,
    Moment,
    MomentBelow,
    Name,
    Node,
    children,
    substitute,
)
from .kernels import smooth_sum
from .lanes import MEANS, LaneWriter, TileRow
from .pair_sums import exact_sums, interpolated_sum
from .smoothness import OTHER, OWN, SmoothTerm, smooth_terms
from .stages import MomentBelowAt, Stage
from .symmetry import parity

_HEADER = """\
import math

import numpy as np

from mvqmc_explore.solver.kernels.elementary import (
    exp_tile, log_tile, norminv_tile, power_tile, sincos_tile, tanh_tile,
)
from mvqmc_explore.solver.kernels.groups import (
    clear_ring, close_ring, fill_tile, means_below, means_below_at, open_ring, sort_systems,
    sums_to_means,
)
from mvqmc_explore.solver.kernels.intrinsics import advance, call_program
from mvqmc_explore.solver.kernels.smooth_sum import smooth_mean


def program(state, stride, size, groups, scratch, constants, t, dt, before, after, stop):
"""
# Programs call this one by its address, so that its long code is compiled once for all of them.
INTERPOLATOR = _HEADER + "    return smooth_mean(state, stride, size, groups, scratch, stop)\n"


@dataclass(frozen=True)
class Program:
    """`constants` are the parts that are the same for all particles and times, in the order in
    which the source reads their values.

    `kernels` are the programs of its smooth kernels. If it has any, the constants are followed by
    the address of INTERPOLATOR, or 0 for the exact sum, and then by theirs.
    """

    source: str
    constants: tuple[Node, ...]
    state_rows: int
    scratch_rows: int
    kernels: tuple["Program", ...]


def write_program(variables: Sequence[str], stages: Sequence[Stage]) -> Program:
    """`variables` name the first rows of the state."""
    assigned = (name.name for stage in stages for name, _ in stage.assignments)
    writer = _Writer(list(dict.fromkeys([*variables, *assigned])))
    for stage in stages:
        writer.stage(stage)
    return _program(writer)


def write_observer(variables: Sequence[str], means: Sequence[Node]) -> Program:
    """It leaves the `variables` alone, and writes each system's `means` to the rows of `after`."""
    writer = _Writer(variables)
    writer.compute_means(means)
    with writer.block("for lane in range(groups):"):
        for number, mean in enumerate(means):
            writer.emit(f"{TileRow('after', number).lane} = {writer.rows[mean].lane}")
    return _program(writer)


def _program(writer: "_Writer") -> Program:
    addresses = (f"a{index}" for index in range(len(writer.kernels) + bool(writer.kernels)))
    read = [*writer.constants.values(), *addresses]
    loads = [f"    {name} = constants[{index}]" for index, name in enumerate(read)]
    source = _HEADER + "\n".join([*loads, *writer.lines, "    return 1", ""])
    rows = writer.most["tile"], writer.most["scratch"]
    return Program(source, tuple(writer.constants), *rows, tuple(writer.kernels))


class _Writer(LaneWriter):
    def __init__(self, variables: Sequence[str]) -> None:
        super().__init__(variables)
        self.kernels: list[Program] = []

    def stage(self, stage: Stage) -> None:
        """Whatever a stage has worked out is stale after it, so the next reuses those rows."""
        rows, used = self.rows.copy(), self.used.copy()
        counters = {name: f"p{index}" for index, (name, _) in enumerate(stage.passes)}
        self.scalars.update(counters.items())
        self.varying.update(counters)
        heading = f"for {', '.join(counters.values())}, in {tuple(stage.rounds)}:"
        with self.block(heading) if counters else contextlib.nullcontext():
            self.compute_means(stage.formulas)
            self.assign(dict(stage.assignments))
        self.rows, self.used = rows, used

    def compute_means(self, nodes: Iterable[Node]) -> None:
        """Give a row to every mean in `nodes`, inner ones first."""
        means = [mean for mean in dict.fromkeys(_outer_means(nodes)) if mean not in self.rows]
        if not means:
            return
        self.compute_means(part for mean in means for part in children(mean))
        means = [mean for mean in means if mean not in self.rows]
        self.moments([mean for mean in means if not isinstance(mean, Mean)])
        # Kernels share their loops, and the exponentials and sines that they have in common.
        signs = {m: parity(m.kernel, self.variables) for m in means if isinstance(m, Mean)}
        smooth = {mean: smooth_terms(mean, self.variables) for mean in signs}
        terms = [term for found in smooth.values() for term in found]
        self.compute_means(part for term in terms for part in (term.factor, term.mass))
        kinds = {mean: (bool(sign), bool(smooth[mean])) for mean, sign in signs.items()}
        for kind in dict.fromkeys(kinds.values()):
            alike = {mean: sign for mean, sign in signs.items() if kinds[mean] == kind}
            self.pairwise(alike, {mean: found for mean in alike if (found := smooth[mean])})

    def pairwise(
        self, signs: Mapping[Mean, int], smooth: Mapping[Mean, Sequence[SmoothTerm]]
    ) -> None:
        """If the kernels are `smooth`, the exact sums run only when an interpolation fails."""
        totals = {mean: self.new_row("tile") for mean in signs}
        if smooth:
            self.emit(f"summed = a0 != 0 and size >= {smooth_sum.LEAST_PARTICLES} * groups")
        for mean, terms in smooth.items():
            self.interpolated(totals[mean], terms)
        with self.block("if not summed:") if smooth else contextlib.nullcontext():
            exact_sums(self, totals, signs)
        self.rows.update(totals.items())

    def interpolated(self, total: TileRow, terms: Sequence[SmoothTerm]) -> None:
        is_whole = [(term.factor, term.mass) for term in terms] == [(ONE, ONE)]
        sums = [total if is_whole else self.new_row("tile") for _ in terms]
        for (_, kernel, mass), row in zip(terms, sums, strict=True):
            outputs = {Name("·value"): kernel.value, Name("·steepness"): kernel.steepness}
            program = write_program([OWN.name, OTHER.name], [Stage.of(outputs)])
            self.kernels.append(program)
            given = {
                smooth_sum.ADDRESS: f"a{len(self.kernels)}",
                smooth_sum.STATE_ROWS: program.state_rows,
                smooth_sum.SCRATCH_ROWS: program.scratch_rows,
            }
            constants = [substitute(constant, kernel.shared) for constant in program.constants]
            if mass != ONE:
                with self.if_summed([mass]):
                    self.emit(f"{row.lane} = {self.weighted(self.value(mass))}")
            masses = self.weight if mass == ONE else row
            interpolated_sum(self, row, kernel, masses, constants, given)
        if not is_whole:
            with self.if_summed([term.factor for term in terms]):
                parts = zip((self.value(term.factor) for term in terms), sums, strict=True)
                self.emit(f"{total.lane} = " + " + ".join(f"{f} * {row.lane}" for f, row in parts))

    @contextlib.contextmanager
    def if_summed(self, needed: Iterable[Node]) -> Iterator[None]:
        """A loop over all particles that may be skipped, so that nothing of it is kept."""
        rows = self.rows.copy()
        with self.block("if summed:"), self.each_tile(), self.each_lane(needed, keep_in="scratch"):
            yield
        self.rows = rows

    def moments(self, means: Sequence[Moment | MomentBelow]) -> None:
        if not means:
            return
        rows = {m: self.new_row("scratch" if isinstance(m, Moment) else "tile") for m in means}
        sums = {mean: row for mean, row in rows.items() if isinstance(mean, Moment)}
        ranked = {mean: row for mean, row in rows.items() if isinstance(mean, MomentBelow)}
        for row in sums.values():
            self.emit(f"fill_tile({row.pointer}, 0.0)")
        with self.each_tile(), self.each_lane([mean.of for mean in means], "tile", filler=False):
            for mean, row in rows.items():
                value = self.weighted(self.value(mean.of))
                self.emit(f"{row.lane} {'+=' if mean in sums else '='} {value}")
        for row in sums.values():
            self.emit(f"sums_to_means({row.pointer}, size, groups)")
        for along in dict.fromkeys(below.along for below in ranked):
            positions = self.rows[Name(along)]._replace(base="state").pointer
            self.emit(f"places = sort_systems({positions}, stride, size, groups)")
            for below in (below for below in ranked if below.along == along):
                values = ranked[below]._replace(base="state").pointer
                if isinstance(below, MomentBelowAt):
                    values += ", " + self.rows[Name(below.at)]._replace(base="state").pointer
                function = "means_below" + "_at" * isinstance(below, MomentBelowAt)
                self.emit(f"{function}(places, {positions}, {values}, {bool(below.inclusive)})")
        self.rows.update(rows.items())

    def assign(self, assignments: Mapping[Name, Node]) -> None:
        self.emit("failed = 0")
        with self.each_tile(), self.each_lane(assignments.values(), "scratch", filler=False):
            values = {name: self.value(node) for name, node in assignments.items()}
            for name, value in values.items():
                self.emit(f"{self.rows[name].lane} = {value}")
                self.emit(f"failed |= not abs({value}) < math.inf")
        self.emit("if failed: return 0")


def _outer_means(nodes: Iterable[Node]) -> Iterator[Mean | Moment | MomentBelow]:
    for node in nodes:
        if isinstance(node, MEANS):
            yield node
        else:
            yield from _outer_means(children(node))
