"""Adding, removing and renaming components, as changes to the editor's texts."""

import re
from collections.abc import Container, Mapping, Sequence
from itertools import product

from ....formula.errors import FormulaError
from ....formula.plain import plain
from ....formula.tokens import plain_name
from ....models.model import Model
from ....support.limits import MAX_COMPONENTS
from .text import (
    WORD,
    component_names,
    defined_name,
    definitions_text,
    is_scalar,
    key,
    model_definitions,
    model_texts,
    read_definitions,
    rows_of,
    with_rows,
)

_NAMES = ("v", "w", "z", "p", "q", "r", "s", *(f"z{number}" for number in range(1, 80)))
_DEFINED = re.compile(r"(\w+)\s*[=~∼:]")
_TOKEN = re.compile(r"\[data \w+\]")


def with_component(texts: Mapping[str, str], model: Model) -> dict[str, str]:
    """A further component, which stands still at 0 and so leaves the others as they were."""
    rows = rows_of(texts)
    if len(rows) >= MAX_COMPONENTS:
        raise ValueError(f"A model can have at most {MAX_COMPONENTS} components.")
    taken = {*WORD.findall(" ".join(texts.values())), *model.constants}
    name = next((name for name in _NAMES if name not in taken), "")
    return with_rows(texts, [*rows, {"name": name, "drift": "0", "diffusion": "", "initial": "0"}])


def without_component(texts: Mapping[str, str], row: int) -> dict[str, str]:
    rows = rows_of(texts)
    return with_rows(texts, rows[:row] + rows[row + 1 :])


def followed_through(
    texts: Mapping[str, str], origins: Sequence[int | None], model: Model
) -> dict[str, str]:
    """The texts, with the formulas that are still those of `model` made to mean what they meant.

    `origins` has each row's place among that model's components, or None for an added one. A system
    has x' where a scalar model has y, and a component's new name goes into every formula.
    """
    good = model_texts(model, {})
    kept = {"observable": texts["observable"]} if texts["observable"] == good["observable"] else {}
    pairs = [(row, origin) for row, origin in enumerate(origins) if origin is not None]
    for (row, origin), column in product(pairs, ("drift", "diffusion")):
        if texts[key(column, row)] == good[key(column, origin)]:
            kept[key(column, row)] = texts[key(column, row)]
    bodies, before = read_definitions(texts["define"]), read_definitions(good["define"])
    kept_bodies = {heading: body for heading, body in bodies.items() if before.get(heading) == body}
    if is_scalar(good) and not is_scalar(texts):
        formulas = model.formulas().as_written or model.formulas()
        for definition, tree in formulas.definitions:
            if tree is not None and definition.heading in kept_bodies:
                kept_bodies[definition.heading] = plain(tree)
        ((_, drift, noise, _),) = formulas.components
        trees = {key("drift", 0): drift, "observable": formulas.observable}
        trees |= {key("diffusion", 0): factor for _, factor in noise}
        kept |= {field: plain(tree) for field, tree in trees.items() if field in kept}
    # A name that is in use already is the visitor's to mend: the formulas could not be told apart.
    formulas_kept = (*kept.values(), *kept_bodies, *kept_bodies.values())
    used = {plain_name(word) for text in formulas_kept for word in WORD.findall(text)}
    renamed = {
        model.components[origin]: name
        for row, origin in pairs
        if WORD.fullmatch(name := texts[key("name", row)].strip()) and plain_name(name) not in used
    }

    def with_new_names(text: str, *own: str) -> str:
        names = {old: new for old, new in renamed.items() if old not in own}
        return WORD.sub(lambda word: names.get(plain_name(word[0]), word[0]), text)

    kept = {field: with_new_names(text) for field, text in kept.items()}
    for row, origin in pairs:
        # A law may use the components before it, and its u is its own.
        if (law := texts[key("initial", row)]) == good[key("initial", origin)]:
            kept[key("initial", row)] = with_new_names(law, "u")
    new_bodies = bodies | {
        heading: with_new_names(body, *WORD.findall(heading))
        for heading, body in kept_bodies.items()
        if not _TOKEN.fullmatch(body)
    }
    if new_bodies != bodies:
        kept["define"] = definitions_text(new_bodies)
    _refuse_former_components(dict(texts) | kept, kept, model)
    return dict(texts) | kept


def _refuse_former_components(texts: Mapping[str, str], kept: Container[str], model: Model) -> None:
    """Such a name would silently turn into a new constant, or y into the other particle."""
    rows = rows_of(texts)
    defined = _DEFINED.findall(f"{texts['constants']};{texts['random']}")
    bodies = read_definitions(texts["define"])
    former = dict.fromkeys(map(defined_name, model_definitions(model)), "defined")
    former |= dict.fromkeys(model.components, "a component")
    gone = former.keys() - {*component_names(rows), *map(defined_name, [*defined, *bodies])}
    fields = [key(column, row) for row in range(len(rows)) for column in ("drift", "diffusion")]
    places: list[tuple[str, str, list[str]]]
    places = [(field, texts[field], []) for field in (*fields, "observable")]
    places += [(key("initial", n), row["initial"], ["u"]) for n, row in enumerate(rows)]
    places += [
        ("define", body, WORD.findall(heading))
        for heading, body in bodies.items()
        if not (body.startswith("[") and body.endswith("]"))
    ]
    for field, text, own in places:
        for word in WORD.finditer(text):
            is_partner = word[0] == "y" and is_scalar(texts) and field not in kept
            if (name := plain_name(word[0])) in gone and name not in own and not is_partner:
                problem = f"This formula uses {word[0]}, which is no longer {former[name]}."
                raise FormulaError(
                    f"{problem} Change it, or click Undo.", text, word.start(), field
                )
