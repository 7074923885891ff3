"""The checked expression that every other part reads: immutable, hashable and picklable."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace

# Comparisons are worth 1 or 0. step is 0 below zero, 1/2 at zero and 1 above.
# mod(a, b) has the sign of b, and atan2(a, b) is the angle of the point (b, a).
OPERATORS = {"+": 2, "-": 2, "*": 2, "/": 2, "^": 2, "neg": 1, "<": 2, "<=": 2, ">": 2, ">=": 2}
COMPARISONS = ("<", "<=", ">", ">=")
# No formula can spell these. guard(c, v) is v, or 1 where the indicator c is 0. The quantiles
# gamma_quantile(u, shape) and beta_quantile(u, a, b) appear only in laws.
GUARD = "guard"
FUNCTIONS = {
    **dict.fromkeys(("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh"), 1),
    **dict.fromkeys(("exp", "log", "sqrt", "abs", "sign", "step", "erf", "norminv"), 1),
    **dict.fromkeys(("cot", "asinh", "acosh", "atanh", "erfc", "floor"), 1),
    **dict.fromkeys(("log10", "log2", "log1p", "expm1"), 1),
    **dict.fromkeys(("min", "max", "atan2", "mod"), 2),
}


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    """x, y, t, u, a constant or a random coefficient."""

    name: str


@dataclass(frozen=True)
class Call:
    """One of OPERATORS or FUNCTIONS, applied to its arguments."""

    function: str
    arguments: tuple["Node", ...]


@dataclass(frozen=True)
class Mean:
    """E[kernel]: the mean over the other particle, y. A mean in the kernel has a y of its own."""

    kernel: "Node"


@dataclass(frozen=True)
class Moment:
    """The mean of f over all particles. `of` is f, written in x, t, constants and other moments."""

    of: "Node"


@dataclass(frozen=True)
class Peak(Moment):
    """The largest `exponent` of any particle, as a shift that cancels from a ratio of means.

    Since it cancels, it may be taken for a plain Moment: `of` comes close to the same number.
    """

    exponent: "Node"


@dataclass(frozen=True)
class MomentBelow:
    """The mean over y of f(y)·[y < x], or ≤ if `inclusive`. `of` is f, written as in Moment."""

    of: "Node"
    inclusive: bool


# Parsing gives the first four; separating a Mean brings in the last two.
Node = Number | Name | Call | Mean | Moment | MomentBelow


def children(node: Node) -> tuple[Node, ...]:
    match node:
        case Call(_, arguments):
            return arguments
        case Mean(inner) | Moment(inner) | MomentBelow(inner, _):
            return (inner,)
    return ()


def walk(node: Node) -> Iterator[Node]:
    """Every node of the tree, parents first and left to right."""
    pending = [node]
    while pending:
        yield (current := pending.pop())
        # The search in a Peak repeats its exponent many times, and holds nothing else of note.
        inner = (current.exponent,) if isinstance(current, Peak) else children(current)
        pending.extend(reversed(inner))


def names(node: Node) -> set[str]:
    return {part.name for part in walk(node) if isinstance(part, Name)}


def free_names(node: Node) -> set[str]:
    """The names on whose values `node` depends: not the particle over which a mean runs."""
    match node:
        case Name(name):
            return {name}
        case Mean(kernel):
            return free_names(kernel) - {"y"}
        case Moment():
            return names(node) - {"x", "y"}
        case MomentBelow():
            return names(node) - {"y"} | {"x"}
    return set().union(*map(free_names, children(node)))


def rewrite(node: Node, rule: Callable[[Node], Node | None]) -> Node:
    """A copy in which each part is replaced by what `rule` makes of it, outermost parts first.

    Where the rule gives None the part stays, and its children are rewritten in turn.
    """
    if (replacement := rule(node)) is not None:
        return replacement
    match node:
        case Call(function, arguments):
            return Call(function, tuple(rewrite(argument, rule) for argument in arguments))
        case Mean(kernel):
            return replace(node, kernel=rewrite(kernel, rule))
        case Peak(of, exponent):
            return Peak(rewrite(of, rule), rewrite(exponent, rule))
        case Moment(of) | MomentBelow(of, _):
            return replace(node, of=rewrite(of, rule))
    return node


def substitute(node: Node, replacements: Mapping[Node, Node]) -> Node:
    return rewrite(node, replacements.get)
