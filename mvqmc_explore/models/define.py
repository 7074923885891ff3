"""A model's `define`, as a user gives it and as it is saved."""

import re
from collections.abc import Callable, Mapping
from functools import lru_cache
from typing import Any, NamedTuple

from ..formula.definitions import Definition, Definitions, Scope
from ..formula.errors import FormulaError
from ..formula.latex import latex, name_latex
from ..formula.parse import parse
from ..formula.plain import plain
from ..formula.table import Table
from ..formula.tabulated import Tabulated
from ..formula.tree import Name, Node, names
from ..formula.vocabulary import FINAL_STATES, OTHERS_MEAN, RESERVED, STATES, VARIABLES
from .data_laws import table_in_words
from .inputs import MAX_CONSTANTS, by_name, formula_text

_HEADING = re.compile(r"\s*([^()\s]+)\s*(?:\(([^()]*)\)\s*)?")
_TAKEN = RESERVED | {*STATES, *FINAL_STATES, OTHERS_MEAN}
_MOST_PARAMETERS = 12


class ParsedDefinition(NamedTuple):
    """`tree` is its body as written, or None for a table."""

    definition: Definition
    tree: Node | None

    def names(self) -> set[str]:
        return names(self.tree) - {*self.definition.parameters} if self.tree else set()

    def plain(self, typed: Callable[[Node], Node]) -> str:
        if self.tree is None:
            return f"{self.definition.name}: {self._table_in_words()}"
        return f"{self.definition.heading} = {plain(typed(self.tree))}"

    def latex(self, symbols: Mapping[str, str]) -> str:
        name, parameters, _ = self.definition
        if self.tree is None:
            return rf"{name_latex(name)}\colon \text{{{self._table_in_words()}}}"
        heading = latex(self.definition.by_name(tuple(map(Name, parameters))))
        own = {word: symbol for word, symbol in symbols.items() if word not in parameters}
        return f"{heading} = {latex(self.tree, own)}"

    def _table_in_words(self) -> str:
        assert isinstance(self.definition.body, Tabulated)
        table = self.definition.body.table
        if made_for_a_law := table_in_words(self.definition.name, table):
            return made_for_a_law
        kind = "stepwise" if table.kind == "step" else table.kind
        words = f"a {kind} table of {len(table.x):,} points from {table.x[0]:g} to {table.x[-1]:g}"
        return words + ", held beyond" * (table.outside == "hold")


@lru_cache(maxsize=64)
def read_definitions(
    definitions: Definitions,
    constants: tuple[str, ...],
    random: tuple[str, ...],
    components: tuple[str, ...],
) -> tuple[ParsedDefinition, ...]:
    """Each is read by itself, so that a mistake is shown in its own text, used or not."""

    def read(definition: Definition, is_shown: bool) -> Node | None:
        if isinstance(definition.body, Tabulated):
            return None
        arguments = [Name(parameter) for parameter in definition.parameters]
        scope = Scope(definitions, is_shown, alone=True).inside(definition, arguments, 0)
        try:
            return parse(definition.body, (*constants, *random), random, True, components, scope)
        except FormulaError as error:
            field = f"define[{definition.heading!r}]"
            raise FormulaError(error.problem, error.text, error.position, field) from None

    parsed = tuple(ParsedDefinition(each, read(each, is_shown=True)) for each in definitions)
    for each in definitions:
        read(each, is_shown=False)
    return parsed


def clean_definitions(given: object) -> dict[str, str | Table]:
    """A copy in which each entry is a text or a table. A table may come as its plain data."""
    if given is None:
        return {}
    if not isinstance(given, Mapping):
        raise ValueError(
            f'define must be a dictionary such as {{"k(d)": "exp(-d^2)"}}, not {given!r:.60}.'
        )
    if len(given) > MAX_CONSTANTS:
        raise ValueError(f"define has {len(given):,} names, and the limit is {MAX_CONSTANTS}.")
    defined = [_heading(key)[0] for key in given]
    for name in defined:
        if defined.count(name) > 1:
            raise ValueError(f"'{name}' is given twice in define.")
    return {key: _body(key, body) for key, body in given.items()}


def definitions_of(define: Mapping[str, str | Table]) -> Definitions:
    """From what `clean_definitions` gave."""
    found = []
    for key, body in define.items():
        name, parameters = _heading(key)
        if isinstance(body, Table):
            found.append(Definition(name, parameters or ("x",), Tabulated(name, body)))
        else:
            found.append(Definition(name, parameters, body))
    return tuple(found)


def plain_definitions(define: Mapping[str, str | Table]) -> dict[str, Any]:
    return {key: body if isinstance(body, str) else body.to_dict() for key, body in define.items()}


def definitions_python(define: Mapping[str, str | Table]) -> str:
    bodies = (repr(body) if isinstance(body, str) else body.to_python() for body in define.values())
    return "{" + ", ".join(f"{k!r}: {body}" for k, body in zip(define, bodies, strict=True)) + "}"


def _heading(key: object) -> tuple[str, tuple[str, ...]]:
    if not (match := isinstance(key, str) and len(key) < 600 and _HEADING.fullmatch(key)):
        raise ValueError(f'{key!r:.60} in define is neither like "gap" nor like "k(d)".')
    (name,) = by_name("define", {match[1]: None}, _TAKEN)
    words = [word.strip() for word in match[2].split(",")] if match[2] is not None else []
    if len(words) > _MOST_PARAMETERS or len(set(words)) < len(words):
        raise ValueError(f"{name} in define can have up to {_MOST_PARAMETERS} different arguments.")
    what = f"the arguments of {name}"
    return name, tuple(by_name(what, dict.fromkeys(words), RESERVED - {*VARIABLES}))


def _body(key: str, body: object) -> str | Table:
    place = f"define[{key!r}]"
    if isinstance(body, Mapping):
        try:
            body = Table.from_dict(body)
        except ValueError as error:
            raise ValueError(f"In {place}: {error}") from None
    if isinstance(body, Table):
        if len(_heading(key)[1]) > 1:
            raise ValueError(f"In {place}: a table is a function of one argument.")
        return body
    if not callable(body) and getattr(body, "ndim", isinstance(body, list | tuple)):
        raise ValueError(f"{place} holds data. To make a function of it, write mv.Table(x, y).")
    return formula_text(place, body)
