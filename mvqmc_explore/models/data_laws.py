"""Samples, rows and SciPy laws, turned into what a model holds: tables and formulas in u.

A sample becomes a stepwise table of its quantiles in `define`, and the law becomes that table at u.
So whatever saves, shows or sends a model needs to know nothing more.
"""

import itertools
import re
from collections.abc import Iterable, Iterator, Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from ..formula.table import Table
from ..formula.tokens import plain_name
from ..support.arrays import Floats, Integers
from ..support.columns import number_column
from ..support.limits import MAX_DATA_VALUES, MAX_MIXED_LAWS
from .following import is_reference
from .inputs import formula_text
from .scipy_laws import correlated_normals, is_scipy_law, mixture_parts, scipy_formula, stepwise

# The random coefficient that chooses a particle's row.
ROW = "data_row"
_MADE_HERE = re.compile(r"(sample|column|scipy)_\w+")
_FORMULAS = ("drift", "diffusion", "initial", "random", "observable", "define")
# Rows are halved along each column in turn, so many times. Each time costs a sort.
_MOST_HALVINGS = 8
_ONE_TABLE = (
    "A model can draw rows from one table only. Join the tables; if some columns are coefficients, "
    "give the same DataFrame as both initial and random."
)


def with_data_as_tables(present: Mapping[str, Any], changes: Mapping[str, Any]) -> dict[str, Any]:
    """The `changes` to a model's settings, with each law a text, and the tables that those need.

    A table that was made for a law stays as long as a formula mentions it, and no longer.
    """
    if changes.keys().isdisjoint(_FORMULAS):
        return dict(changes)
    settings = {name: changes.get(name, present.get(name)) for name in _FORMULAS}
    old_define, old_random = (_entries(present.get(name)) for name in ("define", "random"))
    made_before = {key for key, each in old_define.items() if _is_made_here(key, each, present)}
    # A new sample takes the name of the one that it replaces, unless a formula still uses that.
    free = made_before - set(_words(settings.values()))
    laws = _Laws(taken={*_entries(settings["define"]), *old_define} - free)
    texts = laws.read(settings, given=changes.keys())
    if laws.tables and "define" not in present:
        raise ValueError("A law from data needs the setting define: rename the constant 'define'.")
    settings |= texts
    mentioned = set(_words(settings.values()))
    for name, old, new in (("define", old_define, laws.tables), ("random", old_random, laws.row)):
        made = {key: old[key] for key in old if _is_made_here(key, old[key], present)} | new
        table = {} if settings[name] is None else settings[name]
        if made and isinstance(table, Mapping):
            kept = {key: each for key, each in made.items() if key in mentioned}
            own = {k: v for k, v in table.items() if k not in made or old.get(k) != v}
            if (whole := kept | own) != table:
                texts[name] = whole
    return {**changes, **texts}


def table_in_words(name: str, table: Table) -> str:
    """What a table is, if it was made for a law; else ""."""
    kind, extent = name.partition("_")[0], f"from {table.y.min():.4g} to {table.y.max():.4g}"
    if not _MADE_HERE.fullmatch(name):
        return ""
    if (table.kind, table.x[0], table.x[-1]) != ("step", 0, 1):
        return "the quantiles of a SciPy law, on another scale" * (kind == "scipy")
    if kind == "column":
        return f"a column of {len(table.x) - 1:,} values {extent}"
    return f"the quantiles of {len(table.x) - 1:,} different values {extent}"


def _is_made_here(name: str, entry: object, present: Mapping[str, Any]) -> bool:
    is_alike = name == ROW or (isinstance(entry, Table) and _MADE_HERE.fullmatch(name))
    return bool(is_alike) and name in _words([present.get("initial"), present.get("random")])


def _entries(table: object) -> Mapping[str, Any]:
    return table if isinstance(table, Mapping) else {}


def _words(settings: Iterable[object]) -> Iterator[str]:
    for setting in settings:
        if isinstance(setting, str):
            yield from re.findall(r"[A-Za-z]\w*", setting)
        elif isinstance(setting, Mapping):
            yield from _words(setting.values())


def _is_data(law: object) -> bool:
    is_column = isinstance(law, list | tuple | range) or bool(getattr(law, "shape", ()))
    return not is_reference(law) and (is_column or is_scipy_law(law))


class _Laws:
    """Writes laws as texts, and gathers the tables that those call."""

    def __init__(self, taken: set[str]) -> None:
        self.taken = taken
        self.tables: dict[str, Table] = {}
        self.row: dict[str, str] = {}

    def read(self, settings: Mapping[str, Any], given: Iterable[str]) -> dict[str, Any]:
        """New values for `initial` and `random`, if they hold data."""
        initial, random = (settings[n] if n in given else None for n in ("initial", "random"))
        is_system = isinstance(settings["drift"], Mapping)
        components = [plain_name(str(name)) for name in settings["drift"]] if is_system else ["x"]
        if _is_data(random) and not hasattr(random, "columns"):
            raise ValueError('random must name each law, as in random={"nu": samples}.')
        if _is_data(random) and random is initial:
            columns = _named_columns("initial", initial, components) | _columns("random", random)
            others = self.rows(columns)
            own = {name: others.pop(name) for name in components}
            return {"initial": own if is_system else own["x"], "random": others}
        texts: dict[str, Any] = {}
        if _is_data(initial):
            texts["initial"] = self.start(initial, components, is_system)
        if _is_data(random):
            texts["random"] = self.rows(_columns("random", random))
        if isinstance(initial, Mapping) and any(isinstance(key, tuple) for key in initial):
            initial = texts["initial"] = self.ungrouped(initial)
        for setting, table in (("initial", initial), ("random", random)):
            if isinstance(table, Mapping) and any(map(_is_data, table.values())):
                texts[setting] = {
                    name: self.text(f"{setting}[{name!r}]", name, law) if _is_data(law) else law
                    for name, law in table.items()
                }
        if self.row and ROW in _words([settings["initial"], settings["random"]]):
            raise ValueError(_ONE_TABLE)
        return texts

    def ungrouped(self, initial: Mapping[Any, Any]) -> dict[Any, Any]:
        """A tuple of components has one joint law."""
        laws: dict[Any, Any] = {}
        for key, law in initial.items():
            found = {key: law}
            if isinstance(key, tuple):
                found = self.joint(law, [plain_name(str(name)) for name in key])
            for name in found.keys() & laws.keys():
                raise ValueError(f"'{name}' is given twice in initial.")
            laws |= found
        return laws

    def start(self, law: Any, components: Sequence[str], is_system: bool) -> str | dict[str, str]:
        if not is_system:
            if len(getattr(law, "columns", ())) > 1:
                law = _named_columns("initial", law, components)["x"]
            return self.text("initial", "x", law)
        return self.joint(law, components)

    def joint(self, law: Any, components: Sequence[str]) -> dict[str, str]:
        if hasattr(law, "columns"):
            return self.rows(_named_columns("initial", law, components))
        if normals := correlated_normals(law, components):
            return normals
        if isinstance(law, list | tuple):
            law = np.array(law, object)
        if isinstance(law, np.ndarray) and law.shape[1:] == (len(components),):
            columns = zip(components, law.T, strict=True)
            return self.rows({n: _sample(f"The column {n} of initial", c) for n, c in columns})
        raise ValueError(
            f"A joint start for {', '.join(components)} must be a DataFrame or a 2-D array with a "
            "column for each. Otherwise give initial as a dictionary with a law for each."
        )

    def text(self, place: str, variable: object, law: object) -> str:
        if not (parts := _weights_and_laws(law) or mixture_parts(law)):
            return self.unmixed(place, variable, law)
        if len(parts) > MAX_MIXED_LAWS:
            raise ValueError(f"A mixture can have {MAX_MIXED_LAWS} laws, not {len(parts):,}.")
        texts: list[str] = []
        for weight, part in parts:
            texts += (
                formula_text(f"A weight in {place}", weight),
                self.unmixed(place, variable, part),
            )
        return f"mixture({', '.join(texts)})" if len(parts) > 1 else texts[1]

    def unmixed(self, place: str, variable: object, law: object) -> str:
        if is_scipy_law(law):
            return scipy_formula(
                place, law, lambda family, table: self.add(f"scipy_{family}", variable, table)
            )
        if not _is_data(law):
            return formula_text(place, law)
        values, counts = np.unique(_sample(f"The sample in {place}", law), return_counts=True)
        if len(values) == 1:
            return formula_text(place, values[0])
        return f"{self.add('sample', variable, stepwise(values, counts))}(u)"

    def rows(self, columns: Mapping[str, Floats]) -> dict[str, str]:
        """Laws that all read the same row, and each row equally often."""
        if self.row:
            raise ValueError(_ONE_TABLE)
        order = _neighbours_together(list(columns.values()))
        edges, self.row = np.arange(len(order) + 1) / len(order), {ROW: "u"}
        return {
            name: f"{self.add('column', name, Table(edges, column[order], 'step'))}({ROW})"
            for name, column in columns.items()
        }

    def add(self, kind: str, variable: object, table: Table) -> str:
        """The name under which the table is now defined."""
        stem = re.sub(r"\W", "", f"{kind:.20}_{plain_name(str(variable)):.15}", flags=re.ASCII)
        choices = (stem + f"_{number}" * (number > 1) for number in itertools.count(1))
        name = next(each for each in choices if each not in (*self.taken, *self.tables))
        self.tables[name] = table
        return name


def _weights_and_laws(law: object) -> list[Any]:
    """The pairs of a list such as [(0.3, samples), (0.7, "normal(0, 1)")]; else none."""
    if isinstance(law, list | tuple) and all(
        isinstance(pair, list | tuple) and len(pair) == 2 for pair in law
    ):
        return [] if all(isinstance(part, Real) for _, part in law) else list(law)
    return []


def _sample(what: str, given: object) -> Floats:
    column = number_column(what, given)
    if not 0 < len(column) < MAX_DATA_VALUES:
        raise ValueError(
            f"{what} has {len(column):,} values, and needs 1 to {MAX_DATA_VALUES - 1:,}."
        )
    return column


def _columns(setting: str, frame: Any, wanted: Sequence[str] | None = None) -> dict[str, Floats]:
    columns: dict[str, Floats] = {}
    names = [plain_name(str(label).strip()) for label in frame.columns]
    for name, label in zip(names, frame.columns, strict=True):
        if wanted is None or name in wanted:
            if names.count(name) > 1:
                raise ValueError(f"{setting} has two columns called {name}: rename one.")
            columns[name] = _sample(f"The column {name} of {setting}", frame[label])
    if not columns and wanted is None:
        raise ValueError(f"{setting} is a DataFrame without columns.")
    return columns


def _named_columns(setting: str, frame: Any, wanted: Sequence[str]) -> dict[str, Floats]:
    columns = _columns(setting, frame, wanted)
    for name in wanted:
        if name not in columns:
            listed = ", ".join(map(str, frame.columns))
            raise ValueError(
                f"{setting} has no column called {name}. Its columns are: {listed:.200}. "
                "Rename the one that is meant."
            )
    return {name: columns[name] for name in wanted}


def _neighbours_together(columns: Sequence[Floats]) -> Integers:
    """An order of the rows, as in a k-d tree, so that even points in u are even among the rows."""
    count = len(columns[0])
    order = np.lexsort(columns[::-1])
    for level in range(1, min(count.bit_length(), _MOST_HALVINGS + 1)):
        blocks = (np.arange(count) << level) // count
        order = order[np.lexsort((columns[level % len(columns)][order], blocks))]
    return order
