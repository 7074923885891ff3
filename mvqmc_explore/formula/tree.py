"""The checked expression that every other part reads: immutable, hashable and picklable."""

from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace

COMPARISONS = ("<", "<=", ">", ">=")
# No formula can spell this. guard(c, v) is v, or 1 where the indicator c is 0.
GUARD = "guard"
# A prime marks a variable of the other particle. What a scalar model spells y is x'.
PRIME = "'"


@dataclass(frozen=True)
class Number:
    value: float


@dataclass(frozen=True)
class Name:
    """t, u, a constant, or a component or a random coefficient, which may have a PRIME."""

    name: str


@dataclass(frozen=True)
class Call:
    """A function or an operator of `functions.py`, applied to its arguments."""

    function: str
    arguments: tuple["Node", ...]


@dataclass(frozen=True)
class Mean:
    """E[kernel]: the mean over the primed particle. A mean in the kernel has primes of its own.

    A particle counts itself, unless the mean is over the `others_only`.
    """

    kernel: "Node"
    others_only: bool = False


@dataclass(frozen=True)
class Moment:
    """The mean of f over all particles. `of` is f, without primes, and may hold moments."""

    of: "Node"


@dataclass(frozen=True)
class Peak(Moment):
    """The largest `exponent` of any particle, as a shift that cancels from a ratio of means.

    Since it cancels, it may be taken for a plain Moment: `of` comes close to the same number.
    """

    exponent: "Node"


@dataclass(frozen=True)
class MomentBelow:
    """The mean of f'·[x' < x], or ≤ if `inclusive`, where x is the variable `along`.

    `of` is f, written as in Moment.
    """

    of: "Node"
    inclusive: bool
    along: str = "x"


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


def partners(used: Iterable[str]) -> set[str]:
    """Those of the names that belong to the other particle."""
    return {name for name in used if name.endswith(PRIME)}


def free_names(node: Node, variables: Collection[str] = ("x",)) -> set[str]:
    """The names on whose values `node` depends: not the particle over which a mean runs.

    A moment runs over `variables`.
    """
    match node:
        case Name(name):
            return {name}
        case Mean(kernel, others_only):
            theirs = partners(used := free_names(kernel, variables))
            return used - theirs | {name[:-1] for name in theirs if others_only}
        case Moment():
            return (used := names(node)) - partners(used) - {*variables}
        case MomentBelow(of, _, along):
            return free_names(Moment(of), variables) | {along}
    return set().union(*(free_names(child, variables) for child in children(node)))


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


def unprimed(node: Node) -> Node:
    """A function of the other particle, as the same function of this one."""

    def rule(part: Node) -> Node | None:
        if isinstance(part, Name):
            return Name(part.name.removesuffix(PRIME))
        return part if isinstance(part, Mean) else None

    return rewrite(node, rule)
