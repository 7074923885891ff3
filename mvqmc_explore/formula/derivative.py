"""The derivative of a parsed formula in one of the particle's own variables."""

import functools

import numpy as np

from ..support.arrays import Floats
from .build import ONE, ZERO, call, negative
from .errors import FormulaError
from .functions import function_of
from .parse import parse
from .plain import plain
from .table import Table
from .table_shape import NEARLY_SMOOTH
from .tabulated import Tabulated
from .tree import Call, Mean, Name, Node, Number, free_names, substitute

# The derivative of f(a), or of f(a, b) in a and in b.
SLOPES = {
    "+": ("1", "1"),
    "-": ("1", "-1"),
    "*": ("b", "a"),
    "/": ("1/b", "-a/b^2"),
    "^": ("b*a^(b - 1)", "a^b*log(a)"),
    "neg": ("-1",),
    "abs": ("sign(a)",),
    "min": ("a < b", "a >= b"),
    "max": ("a > b", "a <= b"),
    "sin": ("cos(a)",),
    "cos": ("-sin(a)",),
    "tan": ("1/cos(a)^2",),
    "cot": ("-1/sin(a)^2",),
    "asin": ("1/sqrt(1 - a^2)",),
    "acos": ("-1/sqrt(1 - a^2)",),
    "atan": ("1/(1 + a^2)",),
    "atan2": ("b/(a^2 + b^2)", "-a/(a^2 + b^2)"),
    "sinh": ("cosh(a)",),
    "cosh": ("sinh(a)",),
    "tanh": ("1 - tanh(a)^2",),
    "asinh": ("1/sqrt(a^2 + 1)",),
    "acosh": ("1/sqrt(a^2 - 1)",),
    "atanh": ("1/(1 - a^2)",),
    "sqrt": ("0.5/sqrt(a)",),
    "exp": ("exp(a)",),
    "expm1": ("exp(a)",),
    "log": ("1/a",),
    "log2": ("1/(a*log(2))",),
    "log10": ("1/(a*log(10))",),
    "log1p": ("1/(1 + a)",),
    "erf": ("2/sqrt(pi)*exp(-a^2)",),
    "erfc": ("-2/sqrt(pi)*exp(-a^2)",),
    "norminv": ("sqrt(2*pi)*exp(norminv(a)^2/2)",),
}


def derivative(node: Node, variable: str) -> Node:
    """The other particles stay where they are, so in a mean only the kernel is differentiated."""
    if variable not in free_names(node):
        return ZERO
    if isinstance(node, Mean):
        kernel = derivative(node.kernel, variable)
        is_shared = not any(name.endswith("'") for name in free_names(kernel))
        return kernel if is_shared else Mean(kernel, node.others_only)
    if not isinstance(node, Call):
        return ONE
    result: Node = ZERO
    for slope, argument in zip(_slopes(node, variable), node.arguments, strict=True):
        result = plus(result, times(slope, derivative(argument, variable)))
    return result


def plus(left: Node, right: Node) -> Node:
    return right if left == ZERO else left if right == ZERO else call("+", left, right)


def times(left: Node, right: Node) -> Node:
    match left, right:
        case (Number(0), _) | (_, Number(0)):
            return ZERO
        case Number(a), Number(b):
            return Number(a * b)
        case (Number(1), other) | (other, Number(1)):
            return other
        case (Number(-1), other) | (other, Number(-1)):
            return negative(other)
    return call("*", left, right)


def power(base: Node, exponent: float) -> Node:
    return ONE if exponent == 0 else base if exponent == 1 else call("^", base, Number(exponent))


def _slopes(node: Call, variable: str) -> list[Node]:
    match node:
        case Call("^", (base, Number(exponent))):
            # A whole power stays one, so that the result is a polynomial and a kernel separates.
            return [times(Number(exponent), power(base, exponent - 1)), ZERO]
        case Call(Tabulated() as function, (argument,)) if function.table.kind != "step":
            return [_table_slope(function, argument)]
    if node.function not in SLOPES:
        fault = "jumps" if function_of(node).smoothness == "jump" else "has no known derivative"
        raise FormulaError(f"{plain(node):.60} {fault} in {variable}.")
    given: dict[Node, Node] = dict(zip(map(Name, "ab"), node.arguments, strict=False))
    return [substitute(_parsed(text), given) for text in SLOPES[node.function]]


def _table_slope(function: Tabulated, argument: Node) -> Node:
    table = function.table
    low, high = map(float, table.x[[0, -1]])

    def tabulated(x: Floats, y: Floats, kind: str) -> Node:
        return Tabulated(function.name, Table(x, y, kind, outside=table.outside)).at(argument)

    _, *rows = table.polynomials[:, :-1]
    if table.kind == "cubic" and function.shape.roughness <= NEARLY_SMOOTH:
        # The slope of a smooth function is smooth too, and another spline follows it.
        widths = np.diff(table.x)
        last = rows[0][-1] + widths[-1] * (2 * rows[1][-1] + 3 * rows[2][-1] * widths[-1])
        slope = tabulated(table.x, np.r_[rows[0], last], "cubic")
    else:
        offset = call("-", argument, tabulated(table.x, table.x[:-1], "step"))
        terms = (
            times(tabulated(table.x, (n + 1) * row, "step"), power(offset, n))
            for n, row in enumerate(rows)
        )
        slope = functools.reduce(plus, terms)
    if table.outside == "stop":
        return slope
    inside = times(call(">", argument, Number(low)), call("<", argument, Number(high)))
    return times(inside, slope)


@functools.cache
def _parsed(text: str) -> Node:
    return parse(text, ("a", "b"))
