"""A model as the lines of text in the equation editor, and back."""

import re
from collections.abc import Mapping
from typing import Any, NamedTuple

from ....formula.errors import FormulaError
from ....formula.parse import new_names
from ....formula.table import Table
from ....formula.tokens import GREEK, plain_name
from ....models.formulas import blaming
from ....models.inputs import by_name
from ....models.layout import NO_COMPONENTS, Layout
from ....models.model import PRESETS, Model
from ....support.limits import MAX_FORMULA_LENGTH, nearest_name
from ...typed.numbers import number_text, read_number

# The fields of each component, and those of the whole model.
COLUMNS = ("name", "drift", "diffusion", "initial")
SHARED = ("observable", "random", "constants", "horizon", "define", "stratonovich")
WORD = re.compile(r"[A-Za-z][A-Za-z0-9_]*|" + "|".join(GREEK))
_LETTERS = {name: letter for letter, name in GREEK.items()}
_EXAMPLES = {"random": "nu ~ uniform(0, 1)", "constants": "K = 2", "diffusion": "W: 0.5"}
# A comma ends an entry only if a new definition follows it.
_SEPARATOR = re.compile(r"[;\n]|,(?=\s*\w+\s*(?:~|∼|:|=(?!=)))")
_NAMES_MOTIONS = re.compile(r"\s*\w+\s*:")
_DEFINITION = re.compile(r"\s*(\w+)\s*[=~∼:](.*)")
_HEADING = r"\s*(\w+)\s*(?:\(([^()]*)\))?\s*:?=(?!=)"
_DEFINED = re.compile(f"{_HEADING}(.*)", re.DOTALL)
# A definition's formula may have commas and semicolons of its own.
_NEXT_DEFINED = re.compile(r"[;,\n](?=\s*\w+\s*(?:\([^()]*\))?\s*:?=(?!=)|[\s;]*$)")
_LOST_TOKEN = re.compile(r"\[(data \w+|[^\[\]]*\.(csv|tsv|txt|dat)\b[^\[\]]*)\]", re.IGNORECASE)


class Edit(NamedTuple):
    model: Model
    made_up: list[str]  # constants that a formula uses, but that were given no value
    spare: dict[str, float]  # constants that were given a value, but that no formula uses


def symbol(name: str) -> str:
    """sigma_1 as σ_1, which is shorter and reads back as the same name."""
    return re.sub(r"^[A-Za-z]+", lambda stem: _LETTERS.get(stem[0], stem[0]), name)


def used_constants(model: Model) -> dict[str, float]:
    used = model.formulas().names()
    return {name: value for name, value in model.constants.items() if name in used}


def model_definitions(model: Model) -> Mapping[str, str | Table]:
    """A saved model may have a constant called define instead."""
    return model.define if isinstance(model.define, dict) else {}


def table_token(table: Table) -> str:
    return f"[data {table.digest[:6]}]"


def definitions_text(bodies: Mapping[str, str]) -> str:
    return "; ".join(f"{heading} = {body}" for heading, body in bodies.items())


def with_definitions(texts: Mapping[str, str], bodies: Mapping[str, str]) -> dict[str, str]:
    parts = (texts["define"].strip("; \n"), definitions_text(bodies))
    return {**texts, "define": "; ".join(filter(None, parts))}


def read_definitions(text: str) -> dict[str, str]:
    """The formula or the token of each definition, by a heading such as k(d)."""
    _check_length("define", text)
    found: dict[str, str] = {}
    position = 0
    for entry in _NEXT_DEFINED.split(text):
        place = position + len(entry) - len(entry.lstrip())
        position += len(entry) + 1
        if not entry.strip():
            continue
        if (match := _DEFINED.fullmatch(entry)) is None:
            problem = "Write each one like k(d) = exp(-d^2), with semicolons between them."
            raise FormulaError(problem, text, place, "define")
        name, parameters = plain_name(match[1]), (match[2] or "").split(",")
        if name in map(defined_name, found):
            raise FormulaError(f"'{name}' is given twice.", text, place, "define")
        listed = ", ".join(plain_name(each.strip()) for each in parameters)
        found[name + f"({listed})" * (match[2] is not None)] = match[3].strip()
    return found


def defined_name(heading: str) -> str:
    return plain_name(heading.partition("(")[0].strip())


def key(column: str, row: int) -> str:
    """What the field of a component is called. The other fields go by their setting's name."""
    return f"{column} {row}"


def rows_of(texts: Mapping[str, str]) -> list[dict[str, str]]:
    """Each component's texts, by column."""
    count = sum(name.startswith("name ") for name in texts)
    return [{column: texts[key(column, row)] for column in COLUMNS} for row in range(count)]


def with_rows(texts: Mapping[str, str], rows: list[dict[str, str]]) -> dict[str, str]:
    own = {key(column, n): row[column] for n, row in enumerate(rows) for column in COLUMNS}
    return own | {name: texts[name] for name in SHARED}


def model_texts(model: Model, spare: Mapping[str, float]) -> dict[str, str]:
    """What each field of the editor holds for `model`, with `spare` constants listed too."""
    constants = {**used_constants(model), **spare}.items()
    shared = {
        "observable": model.observable,
        "random": "; ".join(f"{symbol(name)} ~ {law}" for name, law in model.random.items()),
        "constants": "; ".join(
            f"{symbol(name)} = {number_text(value)}" for name, value in constants
        ),
        "horizon": number_text(float(model.horizon)),
        "define": definitions_text(
            {
                heading: table_token(body) if isinstance(body, Table) else body
                for heading, body in model_definitions(model).items()
            }
        ),
        "stratonovich": "yes" if model.stratonovich is True else "",
    }
    rows = []
    for name, drift, noise, initial in model.formulas().layout.components:
        given = (
            model.diffusion.get(name, "")
            if isinstance(model.diffusion, dict)
            else noise and noise[0][1]
        )
        if isinstance(given, dict):
            given = "; ".join(f"{motion}: {factor}" for motion, factor in given.items())
        rows.append(dict(zip(COLUMNS, (symbol(name), drift, given or "", initial), strict=True)))
    return with_rows(shared, rows)


def with_constants(text: str, values: Mapping[str, float]) -> str:
    """A list of constants as it was typed, except for these values."""

    def renewed(entry: str) -> str:
        match = _DEFINITION.fullmatch(entry)
        if match is None or (name := plain_name(match[1])) not in values:
            return entry
        return f"{entry[: match.end(1)]} = {number_text(values[name])}"

    return "".join(map(renewed, re.split(f"({_SEPARATOR.pattern})", text)))


def is_scalar(texts: Mapping[str, str]) -> bool:
    """Whether there is a lone x with a motion of its own. Only then is y another particle."""
    first, *more = rows_of(texts)
    return (
        not more and first["name"].strip() == "x" and not _NAMES_MOTIONS.match(first["diffusion"])
    )


def edited_model(start: Model, texts: Mapping[str, str], tables: Mapping[str, Table] = {}) -> Edit:
    """The model that the fields describe, with `tables` by their tokens.

    A FormulaError's `field` is the one at fault.
    """
    formulas, places = _formulas(texts)
    components = [] if is_scalar(texts) else list(formulas["drift"])
    random = _definitions("random", texts["random"])
    places |= {f"the law of {name}": ("random", law) for name, law in random.items()}
    define = _with_tables(read_definitions(texts["define"]), tables)
    defined = list(map(defined_name, define))
    arguments = {f"define[{heading!r}]": WORD.findall(heading)[1:] for heading in define}
    for place, body in zip(arguments, define.values(), strict=True):
        places[place] = ("define", body if isinstance(body, str) else "0")
    listed = _definitions("constants", texts["constants"])
    values = start.constants | {name: _number("constants", text) for name, text in listed.items()}
    # A name that is given a law or an equation stops being a constant.
    taken = (*random, *components, *defined)
    values = {name: value for name, value in values.items() if name not in taken}
    made_up = []
    for place, (field, text) in places.items():
        with blaming(field):
            known = [*values, *random, *arguments.get(place, ())]
            for name in new_names(text, known, components, defined):
                if not _misspelt(name, [*values, *taken]):
                    values[name] = 1.0
                    made_up.append(name)
    settings = formulas | {"random": random, "horizon": _number("horizon", texts["horizon"])}
    settings |= {"define": define} if define else {}
    settings |= {"stratonovich": True} if texts["stratonovich"] else {}
    try:
        model = Model.from_dict(settings | {"constants": values})
    except FormulaError as error:
        field, _ = places.get(error.field, ("", ""))
        raise FormulaError(error.problem, error.text, error.position, field) from None
    used = settings["constants"] = used_constants(model)
    spare = {name: values[name] for name in listed if name in values and name not in used}
    # Staying with the preset keeps its constants' bounds, ranges and descriptions.
    if slug := start.to_dict().get("preset"):
        preset = PRESETS[slug]()
        is_alike = (model.components, type(model.drift)) == (preset.components, type(preset.drift))
        if is_alike and not {*random, *defined} & preset.constants.keys():
            settings["preset"] = slug
    return Edit(Model.from_dict(settings), made_up, spare)


def _with_tables(bodies: Mapping[str, str], tables: Mapping[str, Table]) -> dict[str, str | Table]:
    for body in bodies.values():
        if body not in tables and _LOST_TOKEN.fullmatch(body):
            problem = f"There are no data called {body}. Upload the file, or delete the definition."
            raise FormulaError(problem, field="define")
    return {heading: tables.get(body, body) for heading, body in bodies.items()}


def _formulas(texts: Mapping[str, str]) -> tuple[dict[str, Any], dict[str, tuple[str, str]]]:
    """The model's formulas; and the field and text of each, by what messages call it."""
    rows = rows_of(texts)
    names = component_names(rows)
    layout = Layout((), (), is_multivariate=not is_scalar(texts))
    tables: dict[str, dict[str, Any]] = {column: {} for column in COLUMNS[1:]}
    places: dict[str, tuple[str, str]] = {}
    for number, (name, row) in enumerate(zip(names, rows, strict=True)):
        for column, table in tables.items():
            field, text = key(column, number), row[column]
            parts = {"": text}
            if column == "diffusion" and _NAMES_MOTIONS.match(text):
                parts = table[name] = _definitions(field, text)
            elif column != "diffusion" or text.strip():
                table[name] = text
            places |= {layout.field(column, name, by): (field, each) for by, each in parts.items()}
    settings = (
        tables
        if layout.is_multivariate
        else {c: table.get("x", "0") for c, table in tables.items()}
    )
    places["observable"] = ("observable", texts["observable"])
    return settings | {"observable": texts["observable"]}, places


def component_names(rows: list[dict[str, str]]) -> list[str]:
    names: list[str] = []
    for number, row in enumerate(rows):
        try:
            (name,) = by_name("the components", {row["name"].strip(): ""}, NO_COMPONENTS)
            if name in names:
                raise ValueError(f"There are two components called {name}: rename one.")
        except ValueError as error:
            raise FormulaError(str(error), field=key("name", number)) from None
        names.append(name)
    return names


def _misspelt(name: str, known: list[str]) -> bool:
    """Whether `name` is a slip like sigam, rather than a sibling like sigma2, k or theta."""
    stem = re.split(r"[_0-9]", name)[0]
    if len(stem) < 4 or stem in known or stem in _LETTERS:
        return False
    return bool(nearest_name(name, [other for other in known if len(other) > 3]))


def _check_length(field: str, text: str) -> None:
    if len(text) > 16 * MAX_FORMULA_LENGTH:
        raise FormulaError(f"{len(text):,} characters are too many.", field=field)


def _definitions(field: str, text: str) -> dict[str, str]:
    _check_length(field, text)
    found: dict[str, str] = {}
    position = 0
    for entry in _SEPARATOR.split(text):
        match = _DEFINITION.fullmatch(entry)
        place = position + len(entry) - len(entry.lstrip())
        position += len(entry) + 1
        if not entry.strip():
            continue
        if match is None:
            example = _EXAMPLES[field.split()[0]]
            problem = f"Write each one like {example}, with semicolons between them."
            raise FormulaError(problem, text, place, field)
        if (name := plain_name(match[1])) in found:
            raise FormulaError(f"'{name}' is given twice.", text, place, field)
        found[name] = match[2].strip()
    return found


def _number(field: str, text: str) -> float:
    try:
        return read_number(text)
    except ValueError as error:
        raise FormulaError(
            f"{error} A number is needed here, such as 0.5 or pi/2.", field=field
        ) from None
