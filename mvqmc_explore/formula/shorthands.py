"""Functions that are read as formulas in the others, so that no solver needs to know them."""

import math
from collections.abc import Callable

from .build import ONE, ZERO, call, negative
from .tree import Node, Number

_TWO = Number(2.0)


def root(radicand: Node, degree: Node) -> Node:
    """An odd root of a negative number is negative."""
    exponent = call("/", ONE, degree)
    if isinstance(degree, Number) and degree.value % 2 == 1:
        return call("*", call("sign", radicand), call("^", call("abs", radicand), exponent))
    return call("^", radicand, exponent)


def differs(left: Node, right: Node) -> Node:
    return call(">", call("abs", call("-", left, right)), ZERO)


def _reciprocal(function: str) -> Callable[[Node], Node]:
    return lambda a: call("/", ONE, call(function, a))


def _where(condition: Node, yes: Node, no: Node) -> Node:
    size = call("abs", condition)
    return call("+", call("*", call(">", size, ZERO), yes), call("*", call("<=", size, ZERO), no))


# Each with its number of arguments.
SHORTHANDS: dict[str, tuple[int, Callable[..., Node]]] = {
    "sec": (1, _reciprocal("cos")),
    "csc": (1, _reciprocal("sin")),
    "sech": (1, _reciprocal("cosh")),
    "csch": (1, _reciprocal("sinh")),
    "coth": (1, _reciprocal("tanh")),
    "ceil": (1, lambda a: negative(call("floor", negative(a)))),
    "cbrt": (1, lambda a: root(a, Number(3.0))),
    "square": (1, lambda a: call("^", a, _TWO)),
    "exp2": (1, lambda a: call("^", _TWO, a)),
    "normcdf": (1, lambda a: call("/", call("erfc", call("/", a, Number(-math.sqrt(2)))), _TWO)),
    "hypot": (2, lambda a, b: call("sqrt", call("+", call("^", a, _TWO), call("^", b, _TWO)))),
    "clip": (3, lambda a, low, high: call("min", call("max", a, low), high)),
    "where": (3, _where),
}
