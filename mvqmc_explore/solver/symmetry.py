"""Whether a kernel keeps or flips its sign when the particles swap: then half the pairs suffice."""

from collections.abc import Collection, Mapping

from ..formula.functions import function_of
from ..formula.tree import GUARD, PRIME, Call, Moment, Name, Node, Number, substitute, walk


def parity(kernel: Node, variables: Collection[str]) -> int:
    """1 if k(y, x) = k(x, y), -1 if k(y, x) = -k(x, y), and 0 if neither can be read off the tree.

    Here x and y are all the `variables` of the two particles.
    """
    pairs: dict[Node, Node] = {Name(name): Name(name + PRIME) for name in variables}
    return _parity(kernel, pairs | {theirs: own for own, theirs in pairs.items()})


def _are_mirror_images(left: Node, right: Node, swapped: Mapping[Node, Node]) -> bool:
    """Inside an inner mean, x and y are not this pair."""
    has_no_mean = all(isinstance(part, Call | Name | Number) for part in walk(left))
    return has_no_mean and substitute(left, swapped) == right


def _parity(node: Node, swapped: Mapping[Node, Node]) -> int:
    if not isinstance(node, Call):
        return int(isinstance(node, Number | Name | Moment) and node not in swapped)
    function, arguments = function_of(node), node.arguments
    signs = [_parity(argument, swapped) for argument in arguments]
    if all(sign == 1 for sign in signs):
        return 1
    if len(arguments) == 1:
        return function.parity if signs[0] else 0
    if function.name == GUARD:
        return signs[1] if signs[0] == 1 else 0  # Its value 1 is always multiplied by 0.
    on_swap = -1 if function.name == "-" else int(function.commutes)
    if on_swap and _are_mirror_images(arguments[0], arguments[1], swapped):
        return on_swap
    match function.name, arguments[1]:
        case "+" | "-", _:
            return signs[0] if signs[0] == signs[1] else 0
        case "*" | "/", _:
            return signs[0] * signs[1]
        case "^", Number(power) if float(power).is_integer():
            return signs[0] if power % 2 else abs(signs[0])
    return 0
