"""Put trees together, keeping long sums and products shallow."""

from collections.abc import Sequence

from .tree import Call, Node, Number

ZERO, ONE = Number(0.0), Number(1.0)
_LONGEST_RUN = 8


def call(function: str, *arguments: Node) -> Call:
    return Call(function, arguments)


def negative(node: Node) -> Node:
    return Number(0.0 - node.value) if isinstance(node, Number) else call("neg", node)


def chain(parts: Sequence[tuple[str, Node]]) -> Node:
    """Join operands, each with the sign before it: all + and -, or all * and /.

    Short runs group from the left, as written. Long ones are halved, since hashing, pickling and
    every reader of a tree recurse, and a formula may have 500 terms.
    """
    sign, result = parts[0]
    if len(parts) > _LONGEST_RUN:
        half = len(parts) // 2
        return call("+" if sign in "+-" else "*", chain(parts[:half]), chain(parts[half:]))
    if sign == "-":
        result = negative(result)
    elif sign == "/":
        result = call("/", ONE, result)
    for sign, operand in parts[1:]:
        result = call(sign, result, operand)
    return result
