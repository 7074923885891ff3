"""A parsed tree as plain text, with every product and bracket written out."""

import math

from .functions import OwnFunction, function_of
from .tree import GUARD, Call, Mean, Name, Node, Number, substitute
from .vocabulary import OTHERS_MEAN

_COMPARISON, _SUM, _PRODUCT, _POWER, _ATOM = range(5)


def plain(node: Node) -> str:
    """Text that reads back as the same formula."""
    return _text(node, _COMPARISON)


def plain_factor(node: Node) -> str:
    """As `plain`, in brackets if it is a sum or a comparison."""
    return _text(node, _PRODUCT)


def with_y(node: Node) -> Node:
    """For showing a scalar model's formula, in which the other particle's position is y."""
    return substitute(node, {Name("x'"): Name("y")})


def _text(node: Node, least: int) -> str:
    text, binding = _bound(node)
    return f"({text})" if binding < least else text


def _operand(node: Node, least: int) -> str:
    text = _text(node, least)
    return f"({text})" if text.startswith("-") else text


def _bound(node: Node) -> tuple[str, int]:
    """The text, and how tightly it holds together."""
    match node:
        case Number(value):
            word = {math.pi: "pi", math.e: "e"}.get(abs(value), repr(float(abs(value))))
            return "-" * (value < 0) + word.removesuffix(".0"), _PRODUCT if value < 0 else _ATOM
        case Name(name):
            return name, _ATOM
        case Mean(kernel, others_only):
            return f"{OTHERS_MEAN if others_only else 'E'}[{plain(kernel)}]", _ATOM
        case Call(function, (_, guarded)) if function == GUARD:
            return _bound(guarded)
        case Call("neg", (inner,)):
            return "-" + _operand(inner, _PRODUCT), _PRODUCT
        case Call("+" | "-" as sign, (left, right)):
            return f"{_text(left, _SUM)} {sign} {_operand(right, _PRODUCT)}", _SUM
        case Call("*" | "/" as sign, (left, right)):
            return f"{_text(left, _PRODUCT)}{sign}{_operand(right, _POWER)}", _PRODUCT
        case Call("^", (base, exponent)):
            return f"{_text(base, _ATOM)}^{_text(exponent, _ATOM)}", _POWER
        case Call(sign, (left, right)) if function_of(node).is_infix:
            return f"{_text(left, _SUM)} {sign} {_text(right, _SUM)}", _COMPARISON
        case Call(function, arguments):
            function = function_of(node).name if isinstance(function, OwnFunction) else function
            return f"{function}({', '.join(map(plain, arguments))})", _ATOM
    raise TypeError(f"Only parsed trees are written out, not {type(node).__name__}.")
