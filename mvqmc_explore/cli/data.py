"""A model's definitions, tables and starts from flags."""

import re
from argparse import Namespace
from collections.abc import Collection, Mapping
from typing import Any

from ..formula.table import Table
from ..formula.tokens import plain_name
from ..models.model import PRESETS
from ..support.arrays import Floats
from ..support.csv_files.file import CsvFile, UnclearColumns
from ..support.limits import one_of

_DEFINITION = re.compile(r"\s*(\w+\s*(?:\([^()]*\))?)\s*=(?!=)(.+)", re.DOTALL)
# A file's or a column's name may have commas of its own.
_NEXT_SETTING = re.compile(r",\s*(?=\w+\s*=)")


def definitions_of(options: Namespace) -> dict[str, Any]:
    found: dict[str, Any] = {}
    for flag, example in (("table", "F=forcing.csv"), ("define", "'k(d)=exp(-d^2)'")):
        for word in getattr(options, flag):
            if not (match := _DEFINITION.fullmatch(word)):
                raise ValueError(f"--{flag} takes a name too, as in {example}, not {word!r}.")
            name, text = match[1].strip(), match[2].strip()
            if name in found:
                raise ValueError(f"{name} is defined twice.")
            found[name] = _table(name, text) if flag == "table" else text
    return found


def initial_of(options: Namespace, data: Mapping[str, Any]) -> Any:
    """The `initial` of the model with these settings, once its starts are read."""
    preset = PRESETS[options.preset]() if options.preset in PRESETS else None
    drift = data.get("drift", getattr(preset, "drift", ""))
    components = list(map(plain_name, drift)) if isinstance(drift, dict) else ["x"]
    typed = {word.partition("=")[0].strip() for word in options.initial or ()}
    taken = typed if isinstance(drift, dict) else {"x" for _ in typed}
    others = data.get("initial", getattr(preset, "initial", {}))
    initial: dict[Any, Any] = dict(others) if isinstance(others, dict) else {}
    for word in options.start:
        names, values = _start(word, components)
        for name in names:
            if name in taken:
                raise ValueError(
                    f"{name} is given two starts: leave out an --initial or a --start."
                )
            taken.add(name)
            initial.pop(name, None)
        initial |= {names: values.T} if len(names) > 1 else {names[0]: values[0]}
    return initial if isinstance(drift, dict) else initial["x"]


def _start(word: str, components: list[str]) -> tuple[tuple[str, ...], Floats]:
    """The components that a --start flag is about, and a row of values for each."""
    path, columns = _settings("--start", word, (*components, "decimal"))
    file = CsvFile.open(path, columns.pop("decimal", None))
    columns = columns or {each.name: each.name for each in file.columns if each.name in components}
    advice = f"Write --start {path},{components[0]}=COLUMN."
    if not columns and len(components) > 1:
        raise ValueError(f"No column of {file.name} is named like a component. {advice}")
    try:
        numbers = file.numbers(list(columns.values())) if columns else file.sample()
    except UnclearColumns as error:
        raise ValueError(f"{error} {advice}") from None
    return tuple(columns or components), numbers.values


def _table(name: str, text: str) -> Table:
    path, settings = _settings("--table", text, ("x", "y", "kind", "outside", "decimal"))
    try:
        return Table.from_csv(path, **settings)
    except UnclearColumns as error:
        raise ValueError(f"{error} Write --table {name}={path},x=COLUMN,y=COLUMN.") from None


def _settings(flag: str, text: str, known: Collection[str]) -> tuple[str, dict[str, str]]:
    """The path and the settings in FILE,NAME=VALUE,…"""
    path, *pairs = _NEXT_SETTING.split(text)
    settings = {}
    for pair in pairs:
        name, _, value = (part.strip() for part in pair.partition("="))
        if one_of(f"A setting of {flag}", name, known) in settings:
            raise ValueError(f"{flag} has {name} twice.")
        settings[name] = value
    return path, settings
