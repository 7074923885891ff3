"""A formula with jumps or kinks, as smooth branches and the switches that choose between them."""

from collections.abc import Collection, Iterator
from dataclasses import dataclass

from .build import call
from .functions import function_of
from .tree import Call, Node, Number, free_names, substitute

# More than these would cost more than counting particles does.
_MOST_FORMULAS, _MOST_DECISIONS = 24, 128


@dataclass(frozen=True)
class Piecewise:
    """Each of the `decisions` is the number of a switch, and what follows if that is negative, zero
    or positive: the number of another decision, or −1 − that of a branch. The first comes first."""

    switches: tuple[Node, ...]
    branches: tuple[Node, ...]
    decisions: tuple[tuple[int, int, int, int], ...]


def piecewise(formula: Node, variables: Collection[str]) -> Piecewise | None:
    """None if it has no jump or kink in the `variables` outside of its means, or too many.

    >>> from .parse import parse
    >>> from .plain import plain
    >>> found = piecewise(parse("abs(x) < 1", ()), ["x"])
    >>> [plain(switch) for switch in found.switches]
    ['x', '-x - 1', 'x - 1']
    """
    switches: dict[Node, int] = {}
    branches: dict[Node, int] = {}
    decisions: list[tuple[int, int, int, int]] = []
    known: dict[Node, int] = {}

    def number_of(node: Node) -> int:
        if node in known or len(decisions) > _MOST_DECISIONS:
            return known.get(node, 0)
        if (part := next(_switching(node, variables), None)) is None:
            return -1 - branches.setdefault(node, len(branches))
        switch, sides = _sides(part)
        known[node] = number = len(decisions)
        own = switches.setdefault(switch, len(switches))
        decisions.append((own, 0, 0, 0))
        below, at, above = (number_of(substitute(node, {part: side})) for side in sides)
        decisions[number] = own, below, at, above
        return number

    number_of(formula)
    if not 0 < len(decisions) <= _MOST_DECISIONS or len(switches) + len(branches) > _MOST_FORMULAS:
        return None
    return Piecewise(tuple(switches), tuple(branches), tuple(decisions))


def _switching(node: Node, variables: Collection[str]) -> Iterator[Call]:
    """Inner calls come first, so that the first one's switch is smooth."""
    if isinstance(node, Call):
        for argument in node.arguments:
            yield from _switching(argument, variables)
        if function_of(node).sides and free_names(node, variables) & {*variables}:
            yield node


def _sides(part: Call) -> tuple[Node, list[Node]]:
    """The switch of a call, and what the call is where that is negative, zero and positive."""
    function, (first, *others) = function_of(part), part.arguments
    assert function.switch is not None
    assert function.sides is not None
    switch = function.switch(*part.arguments)
    if function.smoothness == "jump":
        return switch, [Number(float(side)) for side in function.sides]
    # A kink's sides are its slopes in the first argument.
    by_slope = {1: first, -1: call("neg", first), 0: others[-1] if others else Number(0.0)}
    return switch, [by_slope[int(slope)] for slope in function.sides]
