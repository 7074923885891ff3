"""Whether a kernel keeps or flips its sign when x and y swap: then half the pairs suffice."""

from collections.abc import Collection

from ..formula.tree import Call, Name, Node, Number, names, substitute

_ODD = {"neg", "sin", "tan", "asin", "atan", "sinh", "tanh", "sign", "erf", "cot", "asinh", "atanh"}
_EVEN = {"cos", "cosh", "abs"}
_COMMUTATIVE = {"+", "*", "min", "max"}
_SWAPPED: dict[Node, Node] = {Name("x"): Name("y"), Name("y"): Name("x")}


def parity(kernel: Node, random: Collection[str]) -> int:
    """1 if k(y, x) = k(x, y), -1 if k(y, x) = -k(x, y), and 0 if neither can be read off the tree.

    The `random` coefficients belong to x alone, and so break the symmetry.
    """
    return 0 if names(kernel) & set(random) else _parity(kernel)


def _parity(node: Node) -> int:
    if not isinstance(node, Call):
        return int(isinstance(node, Number | Name) and node not in _SWAPPED)
    function, arguments = node.function, node.arguments
    signs = [_parity(argument) for argument in arguments]
    if all(sign == 1 for sign in signs):
        return 1
    if len(arguments) == 1:
        return signs[0] if function in _ODD else abs(signs[0]) if function in _EVEN else 0
    if substitute(arguments[0], _SWAPPED) == arguments[1] and function in {"-", *_COMMUTATIVE}:
        return -1 if function == "-" else 1
    match function, arguments[1]:
        case "+" | "-", _:
            return signs[0] if signs[0] == signs[1] else 0
        case "*" | "/", _:
            return signs[0] * signs[1]
        case "^", Number(power) if float(power).is_integer():
            return signs[0] if power % 2 else abs(signs[0])
    return 0
