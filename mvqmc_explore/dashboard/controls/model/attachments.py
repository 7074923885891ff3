"""The data in the editor. Each table stands in the definitions as a token, as in F = [rain.csv].

So the texts alone say what the model is, and a table is renamed by typing. A start is a table too,
which the initial law calls.
"""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

from ....formula.table import KINDS, Table
from ....formula.tokens import plain_name
from ....formula.vocabulary import RESERVED
from ....models.data_laws import ROW
from ....models.model import Model
from ....support.csv_files.file import CsvFile
from .text import WORD, key, model_definitions, rows_of, table_token, with_definitions

TABLE, START = "table", "start"
_USUAL_START = "normal(0, 1)"
_TABLE_NAMES = ("F", "G", "H", *(f"F{number}" for number in range(1, 200)))
_SHAPES = {"kind": ("Between points", KINDS), "outside": ("Beyond the ends", ("stop", "hold"))}
_CALLED = re.compile(r"(?<![\w\\])([A-Za-z]\w{0,30})\(")

Texts = dict[str, str]


@dataclass(frozen=True)
class Attachment:
    """An uploaded file, or a table that came with a model and so has no `content`."""

    token: str
    role: str
    content: bytes | None = None
    # The columns' names, by their numbers.
    columns: Mapping[str, str] = field(default_factory=dict)
    # What the menus say. A start has a menu for each component.
    choices: Mapping[str, str] = field(default_factory=dict)
    tables: Mapping[str, Table] = field(default_factory=dict)
    # For each initial law that a start has written: its column, and the text that it replaced.
    laws: Mapping[str, tuple[str, str]] = field(default_factory=dict)
    summary: str = ""
    # Why the choices are not in use.
    problem: str = ""


def attachments_of(model: Model) -> tuple[Attachment, ...]:
    tables = {table_token(t): t for t in model_definitions(model).values() if isinstance(t, Table)}
    return tuple(_with_table(Attachment(token, TABLE), table) for token, table in tables.items())


def attached(
    texts: Texts, others: Sequence[Attachment], role: str, name: str, content: bytes | str
) -> tuple[Texts, Attachment]:
    """Take a file, or the reason that it did not arrive. Its columns are chosen if that is safe."""
    label = re.sub(r"[^\w .+-]", "_", name)[-40:].strip() or "file"
    taken = {each.token for each in others}
    tokens = (f"[{label}{f' {n}' * (n > 1)}]" for n in range(1, len(taken) + 2))
    new = Attachment(next(token for token in tokens if token not in taken), role)
    try:
        if isinstance(content, str):
            raise ValueError(content)
        file = CsvFile(content, new.token[1:-1])
    except ValueError as error:
        return texts, replace(new, problem=str(error))
    columns = {str(column.place + 1): column.name[:60] for column in file.columns}
    choices = {"kind": "linear", "outside": "stop"} if role == TABLE else {}
    if role == START:
        components = _components(texts)
        choices = {title: number for number, title in columns.items() if title in components}
        if len(columns) == len(components) == 1:
            choices = dict(zip(components, columns, strict=True))
    return _read(texts, replace(new, content=content, columns=columns, choices=choices), file)


def chosen(texts: Texts, old: Attachment, menu: str, value: str) -> tuple[Texts, Attachment]:
    """Follow a choice in one of the attachment's menus."""
    menus = {each["key"]: each for each in _menus(old, texts)}
    if menu not in menus or value not in dict(menus[menu]["options"]):
        return texts, old
    choices = {name: each["value"] for name, each in menus.items()} | {menu: value}
    new = replace(old, choices={name: choice for name, choice in choices.items() if choice})
    if old.content is not None:
        return _read(texts, new, CsvFile(old.content, old.token[1:-1]))
    (table,) = old.tables.values()
    try:
        shaped = Table(table.x, table.y, choices["kind"], outside=choices["outside"])
    except ValueError as error:
        return texts, replace(new, problem=str(error))
    return texts, _with_table(new, shaped)


def detached(texts: Texts, old: Attachment) -> Texts:
    """The texts without its definitions, and with the initial laws that a start had replaced."""
    texts = dict(texts)
    for row, each in enumerate(rows_of(texts)):
        if each["initial"].strip() in old.laws:
            texts[key("initial", row)] = old.laws[each["initial"].strip()][1]
    for token in old.tables:
        entry = rf"[^;\n=]*=\s*{re.escape(token)}\s*(?:[;\n]\s*|$)"
        texts["define"] = re.sub(entry, " ", texts["define"]).strip("; ").replace(";  ", "; ")
    rest = re.sub(rf"\b{ROW}\s*~\s*u\s*(?:;\s*|$)", "", texts["random"]).strip("; ")
    if len(old.laws) > 1 and ROW not in _words(texts | {"random": rest}):
        texts["random"] = rest
    return texts


def card(attachment: Attachment, texts: Texts) -> dict[str, Any]:
    """What the browser shows of it."""
    names = [
        match[1]
        for token in attachment.tables
        for match in re.finditer(rf"(\w+)[^;\n=]*=\s*{re.escape(token)}", texts["define"])
    ]
    words, summary = _words(texts), attachment.summary
    if attachment.problem:
        summary = "The earlier choice is still in use." if names else "Not in use yet."
    elif attachment.tables and not names:
        summary += f" It is not in use: define it, as in F = {next(iter(attachment.tables))}."
    elif names and all(words.count(name) == 1 for name in names):
        example = f"{names[0]}({'t' if attachment.role == TABLE else 'u'})"
        summary += f" No formula uses it: write {example} in one."
    laws = " ".join([texts["random"], *(row["initial"] for row in rows_of(texts))])
    # Other shapes would make nonsense of the quantiles of a law.
    is_law = attachment.content is None and not set(names).isdisjoint(WORD.findall(laws))
    return {
        "token": attachment.token,
        "summary": summary,
        "problem": bool(attachment.problem),
        "menus": [] if is_law else _menus(attachment, texts),
    }


def _menus(attachment: Attachment, texts: Texts) -> list[dict[str, Any]]:
    choices, columns = dict(attachment.choices), list(attachment.columns.items())
    menus: dict[str, tuple[str, list[tuple[str, str]]]] = {}
    if attachment.role == START and columns:
        rows = dict(zip(_components(texts), rows_of(texts), strict=True))
        menus = {name: (f"Start of {name}", [("", "–"), *columns]) for name in rows}
        if not attachment.problem:
            # The texts may have been edited since.
            laws = {name: row["initial"].strip() for name, row in rows.items()}
            choices = {
                n: attachment.laws[law][0] for n, law in laws.items() if law in attachment.laws
            }
    elif attachment.role == TABLE and (len(columns) > 1 or attachment.tables):
        for name, label in (("x", "Argument"), ("y", "Value")) if columns else ():
            menus[name] = label, [("", "–")] * (name not in choices) + columns
        for name, (label, words) in _SHAPES.items():
            menus[name] = label, [(word, word) for word in words]
    return [
        {"key": name, "label": label, "options": options, "value": choices.get(name, "")}
        for name, (label, options) in menus.items()
    ]


def _read(texts: Texts, attachment: Attachment, file: CsvFile) -> tuple[Texts, Attachment]:
    try:
        return (_read_table if attachment.role == TABLE else _read_start)(texts, attachment, file)
    except ValueError as error:
        return texts, replace(attachment, problem=str(error))


def _read_table(texts: Texts, old: Attachment, file: CsvFile) -> tuple[Texts, Attachment]:
    choices = old.choices
    curve = file.curve(*(int(choices[axis]) if axis in choices else None for axis in "xy"))
    x, y = curve.values
    new = _with_table(old, Table(x, y, choices["kind"], outside=choices["outside"]))
    new = replace(
        new, choices={**new.choices} | dict(zip("xy", map(str, curve.places), strict=True))
    )
    if old.token in texts["define"]:
        return texts, new
    return with_definitions(texts, {_table_name(texts): old.token}), new


def _with_table(old: Attachment, table: Table) -> Attachment:
    summary = (
        f"{len(table.x):,} points from {table.x[0]:.4g} to {table.x[-1]:.4g}, "
        f"with values from {table.y.min():.4g} to {table.y.max():.4g}."
    )
    choices = {**old.choices, "kind": table.kind, "outside": table.outside}
    return replace(old, choices=choices, tables={old.token: table}, summary=summary, problem="")


def _table_name(texts: Texts) -> str:
    """That of a function which the formulas call but nothing defines, or else a free one."""
    formulas = " ".join(f"{row['drift']} {row['diffusion']}" for row in rows_of(texts))
    given = " ".join(texts[name] for name in ("define", "constants", "random"))
    known = {*RESERVED, *_components(texts), *WORD.findall(given)}
    called = _CALLED.findall(f"{formulas} {texts['observable']}")
    free = (name for name in _TABLE_NAMES if name not in _words(texts))
    return next(name for name in (*called, *free) if name not in known)


def _read_start(texts: Texts, old: Attachment, file: CsvFile) -> tuple[Texts, Attachment]:
    components = _components(texts)
    choices = {name: old.choices[name] for name in components if name in old.choices}
    if not choices:
        if not old.columns:
            file.numbers()  # It says what the columns hold instead.
        raise ValueError(f"{file.name}: Choose the column from which a component starts.")
    numbers = file.numbers([int(column) for column in choices.values()])
    texts = detached(texts, old)
    if len(choices) > 1 and ROW in _words(texts):
        raise ValueError("Only one file can give several components their rows: remove the other.")
    # A bare model does the work, since the fields may hold a mistake.
    bare = Model(
        drift=dict.fromkeys(choices, "0"),
        initial=numbers.values.T if len(choices) > 1 else dict.fromkeys(choices, numbers.values[0]),
        define={word: "0" for word in _words(texts) if word.startswith(("sample_", "column_"))},
    )
    made = {name: table for name, table in bare.define.items() if isinstance(table, Table)}
    tokens = dict.fromkeys(made, old.token)
    if len(made) > 1:
        tokens = {n: f"{old.token[:-1]}: {own}]" for n, own in zip(made, choices, strict=True)}
    laws = {}
    for name, column in choices.items():
        place, law = key("initial", components.index(name)), bare.initial[name]
        # An earlier start may be removed before this one is.
        is_data = re.match(r"\s*(sample|column)_", texts[place])
        laws[law] = column, _USUAL_START if is_data else texts[place]
        texts[place] = law
    if bare.random:
        texts["random"] = "; ".join(filter(None, [texts["random"].strip("; "), f"{ROW} ~ u"]))
    ranges = (f"{each.min():.4g} to {each.max():.4g}" for each in numbers.values)
    summary = f"{len(numbers.rows):,} rows, with values from {' and from '.join(ranges)}."
    tables = {tokens[name]: table for name, table in made.items()}
    new = replace(old, tables=tables, laws=laws, summary=summary, problem="")
    return with_definitions(texts, tokens), new


def _components(texts: Texts) -> list[str]:
    return [plain_name(row["name"].strip()) for row in rows_of(texts)]


def _words(texts: Texts) -> list[str]:
    return WORD.findall(re.sub(r"=\s*\[[^\[\]]*\]", "=", "\n".join(texts.values())))
