"""A table as a function in a tree.

In NumPy it holds its end values, because checks and references look much further out than particles
go. Compiled runs, which move the real particles, stop where a table ends. `holding` and `stopping`
give trees that do the one or the other in both.
"""

from functools import cached_property, partial
from typing import Any, Literal, Self

import numpy as np

from ..support.arrays import Floats
from .build import ZERO, call
from .functions import Function, OwnFunction
from .masks import masked
from .table import Table
from .table_shape import TableShape, shape_of, zigzag
from .tree import COMPARISONS, Call, Node, rewrite, walk

_NANOSECONDS = 0.8
_AtEnds = Literal["", "hold", "stop"]


class Tabulated(OwnFunction):
    """
    >>> from .evaluate import evaluate
    >>> from .tree import Name
    >>> node = Tabulated("F", Table([0, 1], [2, 4])).at(Name("t"))
    >>> evaluate(node, {"t": [0.5, 7]})
    array([3., 4.])
    """

    name: str
    table: Table
    at_ends: _AtEnds

    def __new__(cls, name: str, table: Table, at_ends: _AtEnds = "") -> Self:
        self = super().__new__(cls, f"{name}·{table.digest}{at_ends}")
        self.name, self.table, self.at_ends = name, table, at_ends
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Tabulated, (self.name, self.table, self.at_ends)

    def at(self, argument: Node) -> Call:
        return Call(self, (argument,))

    @property
    def shape(self) -> TableShape:
        return shape_of(self.table)

    def _values(self, at: Floats) -> Floats:
        values = self.table.held(at)
        return np.where(self.table.allows(at), values, np.nan) if self.at_ends == "stop" else values

    @cached_property
    def record(self) -> Function:  # type: ignore[override]
        breaks = self.shape.breaks
        switch = OwnFunction(f"{self}·breaks")
        switch.record = Function(self.name, partial(zigzag, breaks), "", is_total=True)
        kind: Any = "jump" if self.table.kind == "step" else "kink"
        return Function(
            self.name,
            self._values,
            source="",
            nanoseconds=_NANOSECONDS,
            is_own=True,
            is_total=self.table.outside == "hold",
            smoothness=kind if len(breaks) else "smooth",
            switch=(lambda argument: Call(switch, (argument,))) if len(breaks) else None,
        )


def tables_in(node: Node) -> list[Tabulated]:
    calls = (part.function for part in walk(node) if isinstance(part, Call))
    return [function for function in calls if isinstance(function, Tabulated)]


def has_limits(node: Node) -> bool:
    """Whether it uses a table beyond whose ends a run must stop."""
    return any(function.table.outside == "stop" for function in tables_in(node))


def holding(node: Node) -> Node:
    """For a check that sends particles far out. It needs no other machine code."""
    return _with_ends(node, "hold") if has_limits(node) else node


def stopping(node: Node) -> Node:
    """The tree that is NaN in NumPy wherever a compiled run would stop."""
    return _with_ends(masked(node), "stop") if has_limits(node) else node


def _with_ends(node: Node, at_ends: _AtEnds) -> Node:
    def rule(part: Node) -> Node | None:
        if not isinstance(part, Call):
            return None
        if isinstance(function := part.function, Tabulated) and function.at_ends != "hold":
            argument = rewrite(part.arguments[0], rule)
            return Tabulated(function.name, function.table, at_ends).at(argument)
        if at_ends == "stop" and function in COMPARISONS and has_limits(part):
            # A comparison would take NaN for false.
            sides = [rewrite(side, rule) for side in part.arguments]
            return call("+", call(function, *sides), call("*", ZERO, call("-", *sides)))
        return None

    return rewrite(node, rule)
