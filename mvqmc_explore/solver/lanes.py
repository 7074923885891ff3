"""Write loops over tiles and lanes, and the formulas inside them."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from ..formula.separate import OWN_SHARE
from ..formula.tabulated import Tabulated, has_limits
from ..formula.tree import (
    COMPARISONS,
    PRIME,
    Call,
    Mean,
    Moment,
    MomentBelow,
    Name,
    Node,
    Number,
    walk,
)
from .kernels.elementary import TILE
from .kernels.prefetching import STRIP
from .operations import is_general_power, source_of
from .stages import NOISES, STEP_LENGTH

MEANS = (Mean, Moment, MomentBelow)
# If this is among the variables, every mean is weighted by it. Its mean is 1 in each system.
WEIGHT = "·weight"
_WAVES = ("sin", "cos")
# The tile that is prefetched, and the numbers in a state from which that pays. Sines take long
# enough to hide even a fetch from the second cache. Plain arithmetic gains only against memory.
_COMING = "advance(tile, 2 * stride)"
_FOR_WAVES, _FOR_ARITHMETIC = 2**15, 2**21


class TileRow(NamedTuple):
    """A row of the current tile of the state, or of the scratch space that all tiles share."""

    base: str
    number: int

    @property
    def lane(self) -> str:
        return f"{self.base}[{self.number * TILE} + lane]"

    @property
    def pointer(self) -> str:
        return f"advance({self.base}, {self.number * TILE})"


@dataclass(frozen=True)
class AddressOf(Name):
    """A constant of a program: where the numbers of a table lie."""

    name: Tabulated


class LaneWriter:
    """The lines of one program so far, and the rows that hold what they have worked out."""

    def __init__(self, variables: Sequence[str], formulas: Iterable[Node]) -> None:
        self.parts = {part for formula in formulas for part in walk(formula)}
        self.lines: list[str] = []
        self.depth = 1
        self.variables = variables
        self.rows: dict[Node, TileRow] = {
            Name(v): TileRow("tile", n) for n, v in enumerate(variables)
        }
        self.used = {"tile": len(variables), "scratch": 1}
        self.most = self.used.copy()
        self.scalars: dict[Node, str] = {
            Name("t"): "t",
            STEP_LENGTH: "dt",
        }
        for motion, noise in enumerate(NOISES):
            # The motions' rows follow each other, each filled up to whole tiles.
            at = "start + lane" + f" + {motion * TILE} * ((size - 1) // {TILE} + 1)" * bool(motion)
            self.scalars[noise] = f"after[{at}] - before[{at}]"
        self.weight = self.rows.get(Name(WEIGHT))
        self.scalars[OWN_SHARE] = self.weighted("groups") + " / size"
        self.varying = {*self.rows, *self.scalars, *(Name(name + PRIME) for name in variables)}
        self.constants: dict[Node, str] = {}
        self.locals: dict[Node, str] = {}
        self.has_prefetched = False

    def weighted(self, value: str) -> str:
        return f"{value} * {self.weight.lane}" if self.weight else value

    @contextlib.contextmanager
    def each_tile(self) -> Iterator[None]:
        with self.block(f"for start in range(0, size, {TILE}):"):
            self.emit(f"tile = advance(state, start // {TILE} * stride)")
            yield

    @contextlib.contextmanager
    def each_lane(
        self, needed: Iterable[Node], keep_in: str, filler: bool = True, prefetch: bool = False
    ) -> Iterator[None]:
        """A loop in which `needed` can be evaluated; the tile functions in them come before it.

        Without `filler` it ends at the last particle, which is cheaper than masking the rest.
        """
        for node in needed:
            self.tile_functions(node, keep_in)
        self.locals = {}
        end = TILE if filler else f"min(size - start, {TILE})"
        if not prefetch or self.has_prefetched:
            with self.block(f"for lane in range({end}):"):
                yield
            return
        self.emit(f"rows = {self.rows_to_prefetch(_FOR_ARITHMETIC)}")
        self.emit(f"width, strips = ({STRIP}, {TILE // STRIP}) if rows else ({TILE}, 1)")
        with self.block("for strip in range(strips):"):
            self.emit(f"prefetch_share({_COMING}, rows, strip)")
            with self.block(
                f"for lane in range(strip * width, min(strip * width + width, {end})):"
            ):
                yield

    def tile_functions(self, node: Node, keep_in: str) -> None:
        if node in self.rows or not isinstance(node, Call) or self.is_constant(node):
            return
        is_power = is_general_power(node) and self.is_constant(node.arguments[1])
        if source_of(node) and not is_power:
            for argument in node.arguments:
                self.tile_functions(argument, keep_in)
            return
        argument, *exponent = node.arguments
        self.tile_functions(argument, keep_in)
        source = self.rows.get(argument)
        if source is None:
            source = self.new_row("scratch")
            with self.each_lane([], keep_in):
                self.emit(f"{source.lane} = {self.value(argument)}")
        if isinstance(node.function, Tabulated):
            self.rows[node] = self.look_up(node.function, source, self.new_row(keep_in))
            return
        functions: Sequence[str] = [node.function]
        is_wave = node.function in _WAVES
        if is_wave and all(Call(wave, node.arguments) in self.parts for wave in _WAVES):
            functions = _WAVES
        results = {Call(function, node.arguments): self.new_row(keep_in) for function in functions}
        given = [*(row.pointer for row in (source, *results.values())), *map(self.value, exponent)]
        if is_wave:
            # A wave alone needs a second row to work in.
            given += [self.new_row("scratch").pointer] if len(functions) == 1 else []
            given += [_COMING, self.rows_to_prefetch(_FOR_WAVES if keep_in == "tile" else None)]
        self.emit(f"{'power' if is_power else ''.join(functions)}_tile({', '.join(given)})")
        self.rows.update(results.items())

    def look_up(self, function: Tabulated, source: TileRow, result: TileRow) -> TileRow:
        """The table is found by its address, so that other values need no other program."""
        given = f"{source.pointer}, {result.pointer}, {self.value(AddressOf(function))}"
        own = self.weight or source
        other = self.rows.get(Name(WEIGHT + PRIME), own)
        weights = f"{own.pointer}, {other.pointer}, np.bool_({bool(self.weight)})"
        self.emit(f"if table_tile({given}): refuse_outside({given}, {weights})")
        return result

    def rows_to_prefetch(self, least: int | None) -> str:
        """All of a tile, once in a scan, if the state holds at `least` so many numbers."""
        if least is None or self.has_prefetched:
            return "np.int64(0)"
        self.has_prefetched = True
        return f"stride // {TILE} if size * stride >= {least * TILE} else 0"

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
            case Call("^", (base, Number(power))) if not is_general_power(node):
                product = f"{self.value(base)} ** {abs(int(power))}"
                return product if power >= 0 else f"1.0 / {product}"
            case Call(sign, (left, right)) if sign in COMPARISONS and has_limits(node):
                # A comparison would take the NaN from beyond a table's ends for false.
                a, b = self.value(left), self.value(right)
                return f"{source_of(node).format(a, b)} if {a} == {a} and {b} == {b} else math.nan"
            case Call(_, arguments):
                return source_of(node).format(*map(self.value, arguments))
        return self.scalars[node]

    def is_constant(self, node: Node) -> bool:
        return not any(
            isinstance(part, MEANS) or (isinstance(part, Name) and part in self.varying)
            for part in walk(node)
        )

    def new_row(self, base: str, count: int = 1) -> TileRow:
        self.used[base] += count
        self.most[base] = max(self.most[base], self.used[base])
        return TileRow(base, self.used[base] - count)

    def emit(self, line: str) -> None:
        self.lines.append("    " * self.depth + line)

    def extend(self, lines: Iterable[str]) -> None:
        for line in lines:
            self.emit(line)

    @contextlib.contextmanager
    def aside(self) -> Iterator[list[str]]:
        """Collect the body of a block, to be placed later."""
        outside, self.lines, self.depth = (self.lines, self.depth), [], 1
        yield self.lines
        self.lines, self.depth = outside

    @contextlib.contextmanager
    def block(self, heading: str) -> Iterator[None]:
        self.emit(heading)
        self.depth += 1
        yield
        self.depth -= 1
