"""How each operation of a formula is written in a program, and what it costs."""

from collections.abc import Collection

from ..formula.build import call, negative
from ..formula.functions import function_of
from ..formula.tree import Call, Node, Number, names, rewrite
from .quantiles import link_quantiles

LARGEST_UNROLLED_POWER = 64
# Nanoseconds per particle for a power with a constant exponent, and with one that varies.
_TILED_POWER, _LIBRARY_POWER = 0.7, 10.0


def source_of(node: Call) -> str:
    """The call in a program, with {} for each argument. It is empty for a function of tiles."""
    function = function_of(node)
    if function.is_linked:
        link_quantiles()
    return function.source


def is_general_power(node: Node) -> bool:
    """Whether this is a power that neither products nor a square root give."""
    match node:
        case Call("^", (_, Number(power))):
            return power != 0.5 and not (power % 1 == 0 and abs(power) <= LARGEST_UNROLLED_POWER)
    return isinstance(node, Call) and node.function == "^"


def without_dividing_powers(node: Node) -> Node:
    """a/b^c as a·b^−c, which spares each kernel with that weight a division."""

    def rule(part: Node) -> Node | None:
        match part:
            case Call("/", (above, Call("^", (base, exponent)) as below)) if is_general_power(
                below
            ):
                product = call("*", above, call("^", base, negative(exponent)))
                return without_dividing_powers(product)
        return None

    return rewrite(node, rule)


def nanoseconds_of(node: Call, constants: Collection[str] = ()) -> float:
    if is_general_power(node):
        return _TILED_POWER if names(node.arguments[1]) <= {*constants} else _LIBRARY_POWER
    return function_of(node).nanoseconds
