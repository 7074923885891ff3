"""Write the source of a program: assignments to every particle, as loops that vectorise.

Only row numbers and this module's own words reach the source, never a user's name or number.
Models of the same shape therefore share their machine code.
"""

import contextlib
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..formula.tree import Call, Mean, Moment, MomentBelow, Name, Node, Number, children, walk
from .kernels.elementary import TILE
from .operations import EXPRESSIONS, TILE_FUNCTIONS
from .stages import NOISE, STEP_LENGTH, MomentBelowAt, Stage
from .symmetry import parity

_MEANS = (Mean, Moment, MomentBelow)
_LARGEST_UNROLLED_POWER = 64
# If this is among the variables, every mean is weighted by it. Its mean is 1 in each system.
WEIGHT = "·weight"

_HEADER = """\
import math

import numpy as np

from mvqmc_explore.solver.kernels.elementary import (
    exp_tile, log_tile, norminv_tile, sincos_tile, tanh_tile,
)
from mvqmc_explore.solver.kernels.groups import (
    clear_ring, close_ring, fill_tile, means_below, means_below_at, open_ring, sort_systems,
    sums_to_means,
)
from mvqmc_explore.solver.kernels.intrinsics import advance


def program(state, stride, size, groups, scratch, constants, t, dt, before, after, stop):
"""


@dataclass(frozen=True)
class Program:
    """`constants` are the parts that are the same for all particles and times, in the order in
    which the source reads their values."""

    source: str
    constants: tuple[Node, ...]
    state_rows: int
    scratch_rows: int


def write_program(variables: Sequence[str], stages: Sequence[Stage]) -> Program:
    """`variables` name the first rows of the state, beginning with x."""
    assigned = (name.name for stage in stages for name, _ in stage.assignments)
    writer = _Writer(list(dict.fromkeys([*variables, *assigned])))
    for stage in stages:
        writer.stage(stage)
    loads = [f"    c{index} = constants[{index}]" for index in range(len(writer.constants))]
    source = _HEADER + "\n".join([*loads, *writer.lines, "    return 1", ""])
    return Program(source, tuple(writer.constants), writer.most["tile"], writer.most["scratch"])


class _Row(NamedTuple):
    """A row of the current tile of the state, or of the scratch space that all tiles share."""

    base: str
    number: int

    @property
    def lane(self) -> str:
        return f"{self.base}[{self.number * TILE} + lane]"

    @property
    def pointer(self) -> str:
        return f"advance({self.base}, {self.number * TILE})"


class _Writer:
    def __init__(self, variables: Sequence[str]) -> None:
        self.lines: list[str] = []
        self.depth = 1
        self.random = variables[1:]
        self.rows: dict[Node, _Row] = {Name(v): _Row("tile", n) for n, v in enumerate(variables)}
        self.varying = {*self.rows, Name("y"), Name("t"), STEP_LENGTH, NOISE}
        self.used = {"tile": len(variables), "scratch": 1}
        self.most = self.used.copy()
        self.scalars: dict[Node, str] = {
            Name("t"): "t",
            STEP_LENGTH: "dt",
            NOISE: "after[start + lane] - before[start + lane]",
        }
        self.weight = self.rows.get(Name(WEIGHT))
        self.constants: dict[Node, str] = {}
        self.locals: dict[Node, str] = {}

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
        signs = {m: parity(m.kernel, self.random) for m in means if isinstance(m, Mean)}
        for has_parity in (True, False):
            if alike := {mean: sign for mean, sign in signs.items() if bool(sign) == has_parity}:
                self.pairwise(alike)

    def moments(self, means: Sequence[Moment | MomentBelow]) -> None:
        if not means:
            return
        rows = {m: self.new_row("scratch" if isinstance(m, Moment) else "tile") for m in means}
        sums = {mean: row for mean, row in rows.items() if isinstance(mean, Moment)}
        ranked = {mean: row for mean, row in rows.items() if isinstance(mean, MomentBelow)}
        for row in sums.values():
            self.emit(f"fill_tile({row.pointer}, 0.0)")
        with self.each_tile(), self.each_lane([mean.of for mean in means], keep_in="tile"):
            for mean, row in rows.items():
                value = self.weighted(self.value(mean.of))
                if mean in sums:
                    self.emit(f"{row.lane} += {value} if start + lane < size else 0.0")
                else:
                    self.emit(f"{row.lane} = {value}")
        for row in sums.values():
            self.emit(f"sums_to_means({row.pointer}, size, groups)")
        if ranked:
            self.emit("places = sort_systems(state, stride, size, groups)")
        for below, row in ranked.items():
            values = row._replace(base="state").pointer
            if isinstance(below, MomentBelowAt):
                values += ", " + self.rows[below.at]._replace(base="state").pointer
            function = "means_below" + "_at" * isinstance(below, MomentBelowAt)
            self.emit(f"{function}(places, state, {values}, {bool(below.inclusive)})")
        self.rows.update(rows.items())

    def pairwise(self, signs: Mapping[Mean, int]) -> None:
        """Turn each tile of y past each tile of x. A turn by `groups` lanes stays in the system.

        Kernels with a parity, their sign, meet each pair once and give y's share to a mirror ring.
        """
        totals = {mean: self.new_row("tile") for mean in signs}
        # The partner's positions, and its weights if it has any.
        carried = {"others": self.rows[Name("x")]} | (
            {"masses": self.weight} if self.weight else {}
        )
        rings = {name: self.new_row("scratch", count=2) for name in carried}
        mirrors = {mean: self.new_row("scratch", count=2) for mean in signs}
        once = all(signs.values())
        outside = self.rows.copy()
        self.rows[Name("y")] = _Row("others", 0)
        with self.each_tile():
            for total in totals.values():
                self.emit(f"fill_tile({total.pointer}, 0.0)")
        with self.each_tile():
            self.emit("if stop[0]: return 0")
            with self.block(f"for other in range({'start' if once else 0}, size, {TILE}):"):
                self.emit(f"partner = advance(state, other // {TILE} * stride)")
                for name, row in carried.items():
                    partners = row._replace(base="partner").pointer
                    self.emit(f"open_ring({partners}, {rings[name].pointer})")
                for mirror in mirrors.values() if once else ():
                    self.emit(f"clear_ring({mirror.pointer})")
                turns = f"{TILE // 2 + 1} if other == start else {TILE}" if once else TILE
                with self.block(f"for turn in range(0, {turns}, groups):"):
                    self.pairs(totals, rings, mirrors if once else {})
                for mean, mirror in mirrors.items() if once else ():
                    partners_total = totals[mean]._replace(base="partner").pointer
                    self.emit(f"close_ring({mirror.pointer}, {signs[mean]}.0, {partners_total})")
            with self.each_lane([], keep_in="scratch"):
                for total in totals.values():
                    self.emit(f"{total.lane} /= size // groups")
        self.rows = outside
        self.rows.update(totals.items())

    def pairs(
        self, totals: Mapping[Mean, _Row], rings: Mapping[str, _Row], mirrors: Mapping[Mean, _Row]
    ) -> None:
        """One turn: each lane of the tile with one lane of its partner."""
        for name, ring in rings.items():
            self.emit(f"{name} = advance({ring.pointer}, turn)")
        if mirrors:
            # Within one tile, no turn and half a turn are their own mirror images.
            self.emit(f"is_new = (other != start) | (turn & {TILE // 2 - 1} != 0)")
        exist = f"(start + lane < size) & (other + ((lane + turn) & {TILE - 1}) < size)"
        for mean, total in totals.items():
            if mirrors:
                self.emit(f"mirrored = advance({mirrors[mean].pointer}, turn)")
            with self.each_lane([mean.kernel], keep_in="scratch"):
                self.emit(f"term = {self.value(mean.kernel)} if {exist} else 0.0")
                self.emit(f"{total.lane} += term" + " * masses[lane]" * bool(self.weight))
                if mirrors:
                    self.emit(f"mirrored[lane] += {self.weighted('term')} if is_new else 0.0")

    def weighted(self, value: str) -> str:
        return f"{value} * {self.weight.lane}" if self.weight else value

    def assign(self, assignments: Mapping[Name, Node]) -> None:
        self.emit("failed = 0")
        with self.each_tile(), self.each_lane(assignments.values(), keep_in="scratch"):
            values = {name: self.value(node) for name, node in assignments.items()}
            for name, value in values.items():
                self.emit(f"{self.rows[name].lane} = {value}")
                self.emit(f"failed |= (not abs({value}) < math.inf) & (start + lane < size)")
        self.emit("if failed: return 0")

    @contextlib.contextmanager
    def each_tile(self) -> Iterator[None]:
        with self.block(f"for start in range(0, size, {TILE}):"):
            self.emit(f"tile = advance(state, start // {TILE} * stride)")
            yield

    @contextlib.contextmanager
    def each_lane(self, needed: Iterable[Node], keep_in: str) -> Iterator[None]:
        """A loop in which `needed` can be evaluated; the tile functions in them come before it."""
        for node in needed:
            self.tile_functions(node, keep_in)
        self.locals = {}
        with self.block(f"for lane in range({TILE}):"):
            yield

    def tile_functions(self, node: Node, keep_in: str) -> None:
        if node in self.rows or not isinstance(node, Call) or self.is_constant(node):
            return
        if node.function not in TILE_FUNCTIONS:
            for argument in node.arguments:
                self.tile_functions(argument, keep_in)
            return
        (argument,) = node.arguments
        self.tile_functions(argument, keep_in)
        source = self.rows.get(argument)
        if source is None:
            source = self.new_row("scratch")
            with self.each_lane([], keep_in):
                self.emit(f"{source.lane} = {self.value(argument)}")
        together = ("sin", "cos") if node.function in ("sin", "cos") else (node.function,)
        results = {Call(function, node.arguments): self.new_row(keep_in) for function in together}
        pointers = ", ".join(row.pointer for row in (source, *results.values()))
        self.emit(f"{''.join(together)}_tile({pointers})")
        self.rows.update(results.items())

    def value(self, node: Node) -> str:
        """The name of a variable that holds `node` in the current lane."""
        if self.is_constant(node):
            return self.constants.setdefault(node, f"c{len(self.constants)}")
        if node not in self.locals:
            expression = self.expression(node)
            self.locals[node] = f"v{len(self.lines)}"
            self.emit(f"{self.locals[node]} = {expression}")
        return self.locals[node]

    def expression(self, node: Node) -> str:
        if node in self.rows:
            return self.rows[node].lane
        match node:
            case Call("^", (base, Number(0.5))):
                return f"math.sqrt({self.value(base)})"
            case Call("^", (base, Number(power))) if (
                float(power).is_integer() and abs(power) <= _LARGEST_UNROLLED_POWER
            ):
                product = f"{self.value(base)} ** {abs(int(power))}"
                return product if power >= 0 else f"1.0 / {product}"
            case Call(function, arguments):
                return EXPRESSIONS[function].format(*map(self.value, arguments))
        return self.scalars[node]

    def is_constant(self, node: Node) -> bool:
        return not any(
            isinstance(part, _MEANS) or (isinstance(part, Name) and part in self.varying)
            for part in walk(node)
        )

    def new_row(self, base: str, count: int = 1) -> _Row:
        self.used[base] += count
        self.most[base] = max(self.most[base], self.used[base])
        return _Row(base, self.used[base] - count)

    def emit(self, line: str) -> None:
        self.lines.append("    " * self.depth + line)

    @contextlib.contextmanager
    def block(self, heading: str) -> Iterator[None]:
        self.emit(heading)
        self.depth += 1
        yield
        self.depth -= 1


def _outer_means(nodes: Iterable[Node]) -> Iterator[Mean | Moment | MomentBelow]:
    for node in nodes:
        if isinstance(node, _MEANS):
            yield node
        else:
            yield from _outer_means(children(node))
