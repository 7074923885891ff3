"""Write loops over tiles and lanes, and the formulas inside them."""

import contextlib
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

from ..formula.separate import OWN_SHARE
from ..formula.tree import PRIME, Call, Mean, Moment, MomentBelow, Name, Node, Number, walk
from .kernels.elementary import TILE
from .operations import is_general_power, source_of
from .stages import NOISES, STEP_LENGTH

MEANS = (Mean, Moment, MomentBelow)
# If this is among the variables, every mean is weighted by it. Its mean is 1 in each system.
WEIGHT = "·weight"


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


class LaneWriter:
    """The lines of one program so far, and the rows that hold what they have worked out."""

    def __init__(self, variables: Sequence[str]) -> None:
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

    def weighted(self, value: str) -> str:
        return f"{value} * {self.weight.lane}" if self.weight else value

    @contextlib.contextmanager
    def each_tile(self) -> Iterator[None]:
        with self.block(f"for start in range(0, size, {TILE}):"):
            self.emit(f"tile = advance(state, start // {TILE} * stride)")
            yield

    @contextlib.contextmanager
    def each_lane(
        self, needed: Iterable[Node], keep_in: str, filler: bool = True
    ) -> Iterator[None]:
        """A loop in which `needed` can be evaluated; the tile functions in them come before it.

        Without `filler` it ends at the last particle, which is cheaper than masking the rest.
        """
        for node in needed:
            self.tile_functions(node, keep_in)
        self.locals = {}
        lanes = TILE if filler else f"min(size - start, {TILE})"
        with self.block(f"for lane in range({lanes}):"):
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
        together = ("sin", "cos") if node.function in ("sin", "cos") else (node.function,)
        results = {Call(function, node.arguments): self.new_row(keep_in) for function in together}
        given = [*(row.pointer for row in (source, *results.values())), *map(self.value, exponent)]
        self.emit(f"{'power' if is_power else ''.join(together)}_tile({', '.join(given)})")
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
            case Call("^", (base, Number(power))) if not is_general_power(node):
                product = f"{self.value(base)} ** {abs(int(power))}"
                return product if power >= 0 else f"1.0 / {product}"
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

    @contextlib.contextmanager
    def block(self, heading: str) -> Iterator[None]:
        self.emit(heading)
        self.depth += 1
        yield
        self.depth -= 1
