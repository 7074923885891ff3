"""Powers of positive numbers as exponentials, which vectorise where the C library's do not."""

from ..formula.build import call, negative
from ..formula.tree import Call, Node, Number, rewrite


def vectorised_powers(node: Node) -> Node:
    """An equal tree, with exp(b·log a) for each fractional power a^b whose base is surely positive.

    Any other base may be zero, or negative under an exponent that happens to be whole.
    """

    def exponential(power: Node, sign: int) -> Node | None:
        match power:
            case Call("^", (_, Number(exponent))) if exponent == 0.5 or exponent % 1 == 0:
                return None
            case Call("^", (Call() as base, exponent)) if _least(base) > 0:
                scale = vectorised_powers(exponent if sign > 0 else negative(exponent))
                return call("exp", call("*", scale, call("log", vectorised_powers(base))))
        return None

    def rule(part: Node) -> Node | None:
        match part:
            case Call("/", (above, below)) if reciprocal := exponential(below, -1):
                return call("*", vectorised_powers(above), reciprocal)
        return exponential(part, 1)

    return rewrite(node, rule)


def _least(node: Node) -> float:
    """A lower bound, from sums of squares and numbers."""
    match node:
        case Number(value):
            return value
        case Call("+", terms):
            return sum(map(_least, terms))
        case Call("^", (_, Number(power))) if power % 2 == 0:
            return 0.0
        case Call("abs" | "exp" | "sqrt" | "cosh", _):
            return 0.0
    return -float("inf")
