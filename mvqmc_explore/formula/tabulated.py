"""A table as a function in a tree.

In NumPy it holds its end values, because checks and references look much further out than particles
go. Compiled runs, which move the real particles, stop where a table ends.
"""

from functools import cached_property, partial
from typing import Any, Self

import numpy as np

from .functions import Function, OwnFunction
from .table import Table
from .table_shape import TableShape, shape_of, zigzag
from .tree import Call, Node, walk

_NANOSECONDS = 0.8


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

    def __new__(cls, name: str, table: Table) -> Self:
        self = super().__new__(cls, f"{name}·{table.digest}")
        self.name, self.table = name, table
        return self

    def __reduce__(self) -> tuple[Any, ...]:
        return Tabulated, (self.name, self.table)

    def at(self, argument: Node) -> Call:
        return Call(self, (argument,))

    @cached_property
    def shape(self) -> TableShape:
        return shape_of(self.table)

    @cached_property
    def record(self) -> Function:  # type: ignore[override]
        breaks = self.shape.breaks
        switch = OwnFunction(f"{self}·breaks")
        switch.record = Function(self.name, partial(zigzag, breaks), "", is_total=True)
        kind: Any = "jump" if self.table.kind == "step" else "kink"
        return Function(
            self.name,
            self.table.held,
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
    return any(np.isfinite(function.table.limits[0]) for function in tables_in(node))
