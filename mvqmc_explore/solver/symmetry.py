"""Whether a kernel keeps or flips its sign when x and y swap: then half the pairs suffice."""

from collections.abc import Collection

from ..formula.tree import GUARD, Call, Moment, Name, Node, Number, names, substitute, walk

_ODD = {"neg", "sin", "tan", "asin", "atan", "sinh", "tanh", "sign", "erf", "cot", "asinh", "atanh"}
_EVEN = {"cos", "cosh", "abs"}
_COMMUTATIVE = {"+", "*", "min", "max"}
_SWAPPED: dict[Node, Node] = {Name("x"): Name("y"), Name("y"): Name("x")}


def parity(kernel: Node, random: Collection[str]) -> int:
    """1 if k(y, x) = k(x, y), -1 if k(y, x) = -k(x, y), and 0 if neither can be read off the tree.

    The `random` coefficients belong to x alone, and so break the symmetry.
    """
    return 0 if names(kernel) & set(random) else _parity(kernel)


def _are_mirror_images(left: Node, right: Node) -> bool:
    """Inside an inner mean, x and y are not this pair."""
    has_no_mean = all(isinstance(part, Call | Name | Number) for part in walk(left))
    return has_no_mean and substitute(left, _SWAPPED) == right


def _parity(node: Node) -> int:
    if not isinstance(node, Call):
        return int(isinstance(node, Number | Name | Moment) and node not in _SWAPPED)
    function, arguments = node.function, node.arguments
    signs = [_parity(argument) for argument in arguments]
    if all(sign == 1 for sign in signs):
        return 1
    if len(arguments) == 1:
        return signs[0] if function in _ODD else abs(signs[0]) if function in _EVEN else 0
    if function == GUARD:
        return signs[1] if signs[0] == 1 else 0  # Its value 1 is always multiplied by 0.
    if function in {"-", *_COMMUTATIVE} and _are_mirror_images(*arguments):
        return -1 if function == "-" else 1
    match function, arguments[1]:
        case "+" | "-", _:
            return signs[0] if signs[0] == signs[1] else 0
        case "*" | "/", _:
            return signs[0] * signs[1]
        case "^", Number(power) if float(power).is_integer():
            return signs[0] if power % 2 else abs(signs[0])
    return 0
