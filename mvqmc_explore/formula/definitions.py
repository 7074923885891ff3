"""The names that a model defines: subexpressions, functions and tables."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import NamedTuple

from ..support.limits import MAX_FORMULA_LENGTH
from .errors import FormulaError
from .functions import Function, OwnFunction
from .tabulated import Tabulated
from .tree import Call, Name, Node

TOO_LARGE = (
    "With its definitions written out, the formula is too large. Each use of a name is a copy of "
    "its formula, so definitions that use each other twice double in size at every level."
)
# In characters. These bound the time that a formula takes to read.
_LONGEST_WRITTEN_OUT, _LENGTH_OF_A_USE = 20 * MAX_FORMULA_LENGTH, 10


class Definition(NamedTuple):
    """A subexpression has no `parameters`. The `body` is a formula's text, or a table."""

    name: str
    parameters: tuple[str, ...]
    body: str | Tabulated

    @property
    def heading(self) -> str:
        return self.name + f"({', '.join(self.parameters)})" * bool(self.parameters)

    def by_name(self, arguments: tuple[Node, ...]) -> Node:
        """A use of it that is not written out. Such a tree can be shown, but has no value."""
        if not arguments:
            return Name(self.name)
        function = OwnFunction(f"{self.name}·defined")
        function.record = Function(self.name, _no_value, "", len(arguments), is_own=True)
        return Call(function, arguments)


Definitions = tuple[Definition, ...]


@dataclass(frozen=True)
class Scope:
    """What names mean in a formula, or in the body of a definition that it uses.

    The definitions in `open` are being written out, and the last has these `arguments`. They stay
    names if the tree `is_shown`. In a body that is read `alone`, y, t and u are all in place.
    """

    definitions: Definitions = ()
    is_shown: bool = False
    alone: bool = False
    open: tuple[str, ...] = ()
    arguments: Mapping[str, Node] = field(default_factory=dict)
    # The means that were open where the arguments were written.
    outer_means: int = 0
    # The length of each body so far. All scopes of one formula share the list.
    lengths: list[int] = field(default_factory=list)

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(each.name for each in self.definitions)

    def find(self, word: str) -> Definition | None:
        return next((each for each in self.definitions if each.name == word), None)

    def inside(self, definition: Definition, arguments: Sequence[Node], means: int) -> "Scope":
        if definition.name in self.open:
            circle = (*self.open[self.open.index(definition.name) :], definition.name)
            raise FormulaError(f"A definition cannot use itself, as here: {' → '.join(circle)}.")
        self.lengths.append(len(definition.body) + _LENGTH_OF_A_USE)
        if sum(self.lengths) > _LONGEST_WRITTEN_OUT:
            raise FormulaError(TOO_LARGE)
        bound = dict(zip(definition.parameters, arguments, strict=True))
        return replace(self, open=(*self.open, definition.name), arguments=bound, outer_means=means)


def _no_value(*_: object) -> None:
    raise TypeError("A definition must be written out before it is evaluated.")
