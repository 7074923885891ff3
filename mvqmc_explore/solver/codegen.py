"""Write the source of a program: assignments to every particle, as loops that vectorise.

Only row numbers and this module's own words reach the source, never a user's name or number.
Models of the same shape therefore share their machine code.
"""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field

from ..formula.build import ONE, call
from ..formula.tabulated import has_limits, holding
from ..formula.tree import (
    Mean,
    Moment,
    MomentBelow,
    Name,
    Node,
    Number,
    children,
    substitute,
    walk,
)
from .kernels import smooth_sum
from .kernels.intrinsics import GOES_ON, IS_PREPARED
from .lanes import MEANS, LaneWriter, TileRow
from .pair_sums import exact_sums, interpolated_sum
from .smoothness import OTHER, OWN, SmoothKernel, SmoothTerm, smooth_terms
from .stages import NOISES, STEP_LENGTH, TIME, MomentBelowAt, Stage
from .symmetry import parity

_IMPORTS = """\
import math

import numpy as np

from mvqmc_explore.solver.kernels.elementary import (
    cos_tile, exp_tile, log_tile, norminv_tile, power_tile, sin_tile, sincos_tile, tanh_tile,
)
from mvqmc_explore.solver.kernels.groups import (
    clear_ring, close_ring, fill_tile, means_below, means_below_at, open_ring, sort_systems,
    sums_to_means,
)
from mvqmc_explore.solver.kernels.intrinsics import advance, call_program
from mvqmc_explore.solver.kernels.prefetching import prefetch_share
from mvqmc_explore.solver.kernels.smooth_sum import smooth_mean
from mvqmc_explore.solver.kernels.tables import refuse_outside, table_tile


"""
SIGNATURE = (
    "def program(state, stride, size, groups, scratch, constants, t, dt, before, after, stop):\n"
)
_HEADER = _IMPORTS + SIGNATURE
# Programs call this one by its address, so that its long code is compiled once for all of them.
INTERPOLATOR = _HEADER + "    return smooth_mean(state, stride, size, groups, scratch, stop)\n"
# In standard deviations. A system that is large enough to be interpolated has particles there.
_PARTNERS_REACH = Number(3.0)
_Sums = Mapping[Moment | MomentBelow, TileRow]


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
    formulas = (formula for stage in stages for formula in stage.formulas)
    writer = _Writer(list(dict.fromkeys([*variables, *assigned])), formulas, keep_in="tile")
    writer.stages(stages)
    return _program(writer)


def write_observer(variables: Sequence[str], means: Sequence[Node]) -> Program:
    """It leaves the `variables` alone, and writes each system's `means` to the rows of `after`."""
    writer = _Writer(variables, means, keep_in="scratch")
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


@dataclass
class _Scans:
    """The lines of the loop over scans: those `between` two scans, and those for each tile."""

    between: list[str] = field(default_factory=list)
    assigning: list[str] = field(default_factory=list)
    preparing: list[str] = field(default_factory=list)


class _Writer(LaneWriter):
    """The tile functions of moments `keep_in` the "tile" for the assignments, or in "scratch"."""

    def __init__(self, variables: Sequence[str], formulas: Iterable[Node], keep_in: str) -> None:
        super().__init__(variables, formulas)
        self.keep_in = keep_in
        self.kernels: list[Program] = []

    def stages(self, stages: Sequence[Stage]) -> None:
        """One loop makes all scans over the tiles, and each stage takes part in some of them.

        A large state fits no cache, so its time goes by the number of scans. Only a mean needs a
        new one: a scan assigns, and then takes the sums for the next. Scan 0 merely prepares the
        first means. If it is the same in every step, the last scan of the step before does it.
        So a scan assigns as number `scan`, but prepares as number `coming`.
        """
        lines, last, opening = _Scans(), 0, list[Node]()
        for stage in stages:
            first = last + bool(stage.passes or any(_outer_means(stage.formulas)))
            if last == 0:
                opening += _innermost_moments(stage.formulas) if first else stage.formulas
            last = first + len(stage.rounds) - 1
            self.stage(stage, range(first, last + 1), lines)
        of_this_step = {TIME, STEP_LENGTH, *NOISES}
        is_shared = last and not any(of_this_step.intersection(walk(node)) for node in opening)
        begin = f"int(scratch[{IS_PREPARED}])" if is_shared else 0
        with self.block(f"for scan in range({begin}, {last + 1}):"):
            wraps = f"0 if scan == {last} and scratch[{GOES_ON}] else " if is_shared else ""
            self.emit(f"coming = {wraps}scan")
            self.extend([*lines.between, "failed = False"])
            with self.each_tile():
                self.extend(lines.assigning + lines.preparing)
            self.emit("if failed: return 0")

    def stage(self, stage: Stage, scans: range, lines: _Scans) -> None:
        """Whatever a stage has worked out is stale after it, so the next reuses its tile rows."""
        rows, used, self.has_prefetched = self.rows.copy(), self.used["tile"], False
        earlier = range(scans.start - 1, scans.stop - 1)
        sums = self.rows_for_sums(_innermost_moments(stage.formulas))
        with self.during("coming", earlier, stage, lines.preparing):
            self.add_to_sums(sums)
        with self.during("scan", scans, stage, lines.between):
            self.finish_sums(sums)
            self.compute_means(stage.formulas)
        with self.during("coming", earlier, stage, lines.between):
            self.clear_sums(sums)
        counter, target = ("scan", lines.assigning) if scans.start else ("coming", lines.preparing)
        with self.during(counter, scans, stage, target):
            self.assign(dict(stage.assignments), prefetch=bool(sums))
        self.rows, self.used["tile"] = rows, used

    @contextlib.contextmanager
    def during(self, counter: str, scans: range, stage: Stage, target: list[str]) -> Iterator[None]:
        """Add a block to `target` that runs in these scans, with the values of a pass in each."""
        passes = {f"p{index}": each for index, each in enumerate(stage.passes)}
        self.scalars.update((name, variable) for variable, (name, _) in passes.items())
        self.varying.update(name for name, _ in stage.passes)
        with self.aside() as body:
            yield
        if body:
            target.append(f"if {scans.start} <= {counter} < {scans.stop}:")
            for variable, (_, values) in passes.items():
                if any(line.endswith(f" = {variable}") for line in body):
                    target.append(f"    {variable} = {values}[{counter} - {scans.start}]")
            target += body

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
            value = kernel.value
            if self.weight and has_limits(value):
                self.require_within_tables(kernel)
                value = holding(value)
            outputs = {Name("·value"): value, Name("·steepness"): kernel.steepness}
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

    def require_within_tables(self, kernel: SmoothKernel) -> None:
        """Interpolation spans the particles without weight too, so its tables hold their ends.

        If a real particle may need more than they have, the exact sum is left to decide.
        """
        centre = Moment(kernel.other)
        deviation = call("sqrt", Moment(call("^", call("-", kernel.other, centre), Number(2.0))))
        reach = call("*", _PARTNERS_REACH, deviation)
        own = substitute(kernel.value, {**kernel.shared, OWN: kernel.own})
        probes = [substitute(own, {OTHER: call(sign, centre, reach)}) for sign in "+-"]
        self.compute_means(probes)
        with self.if_summed(probes):
            for value in map(self.value, probes):
                self.emit(f"summed &= ({value} == {value}) | (start + lane >= size)")

    @contextlib.contextmanager
    def if_summed(self, needed: Iterable[Node]) -> Iterator[None]:
        """A loop over all particles that may be skipped, so that nothing of it is kept."""
        rows = self.rows.copy()
        with self.block("if summed:"), self.each_tile(), self.each_lane(needed, keep_in="scratch"):
            yield
        self.rows = rows

    def moments(self, means: Sequence[Moment | MomentBelow]) -> None:
        if sums := self.rows_for_sums(means):
            self.clear_sums(sums)
            with self.each_tile():
                self.add_to_sums(sums)
            self.finish_sums(sums)

    def rows_for_sums(self, means: Iterable[Moment | MomentBelow]) -> _Sums:
        """A moment is summed down each lane. A mean below keeps its terms until they are sorted."""
        return {m: self.new_row("scratch" if isinstance(m, Moment) else "tile") for m in means}

    def clear_sums(self, sums: _Sums) -> None:
        for mean, row in sums.items():
            if isinstance(mean, Moment):
                self.emit(f"fill_tile({row.pointer}, 0.0)")

    def add_to_sums(self, sums: _Sums) -> None:
        if not sums:
            return
        rows = self.rows.copy()
        with self.each_lane([mean.of for mean in sums], self.keep_in, filler=False):
            for mean, row in sums.items():
                value = self.weighted(self.value(mean.of))
                self.emit(f"{row.lane} {'+=' if isinstance(mean, Moment) else '='} {value}")
        if self.keep_in == "scratch":
            self.rows = rows

    def finish_sums(self, sums: _Sums) -> None:
        """A moment gets a row of its own, since the next sums may be taken while it is in use."""
        ranked = {mean: row for mean, row in sums.items() if isinstance(mean, MomentBelow)}
        for mean, row in sums.items():
            self.rows[mean] = result = row if mean in ranked else self.new_row("scratch")
            if mean not in ranked:
                self.emit(f"sums_to_means({row.pointer}, {result.pointer}, size, groups)")
        for along in dict.fromkeys(below.along for below in ranked):
            positions = self.rows[Name(along)]._replace(base="state").pointer
            self.emit(f"places = sort_systems({positions}, stride, size, groups)")
            for below in (below for below in ranked if below.along == along):
                values = ranked[below]._replace(base="state").pointer
                if isinstance(below, MomentBelowAt):
                    values += ", " + self.rows[Name(below.at)]._replace(base="state").pointer
                function = "means_below" + "_at" * isinstance(below, MomentBelowAt)
                self.emit(f"{function}(places, {positions}, {values}, {bool(below.inclusive)})")

    def assign(self, assignments: Mapping[Name, Node], prefetch: bool) -> None:
        copies: set[Node] = set(map(Name, self.variables))
        with self.each_lane(assignments.values(), "scratch", filler=False, prefetch=prefetch):
            values = {name: self.value(node) for name, node in assignments.items()}
            for name, value in values.items():
                self.emit(f"{self.rows[name].lane} = {value}")
                if assignments[name] not in copies:  # Copies stay finite.
                    self.emit(f"failed |= not abs({value}) < math.inf")


def _innermost_moments(nodes: Iterable[Node]) -> list[Moment | MomentBelow]:
    """Those that need no other mean."""
    parts = dict.fromkeys(part for node in nodes for part in walk(node))
    moments = [part for part in parts if isinstance(part, Moment | MomentBelow)]
    return [moment for moment in moments if not any(_outer_means([moment.of]))]


def _outer_means(nodes: Iterable[Node]) -> Iterator[Mean | Moment | MomentBelow]:
    for node in nodes:
        if isinstance(node, MEANS):
            yield node
        else:
            yield from _outer_means(children(node))
