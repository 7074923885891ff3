"""Adding, removing and renaming components, as changes to the editor's texts."""

import re
from collections.abc import Container, Mapping, Sequence
from itertools import product

from ....formula.errors import FormulaError
from ....formula.plain import plain
from ....formula.tokens import GREEK, plain_name
from ....models.model import Model
from ....support.limits import MAX_COMPONENTS
from .text import component_names, is_scalar, key, model_texts, rows_of, with_rows

_NAMES = ("v", "w", "z", "p", "q", "r", "s", *(f"z{number}" for number in range(1, 80)))
_WORD = re.compile(r"[A-Za-z][A-Za-z0-9_]*|" + "|".join(GREEK))
_DEFINED = re.compile(r"(\w+)\s*[=~∼:]")


def with_component(texts: Mapping[str, str], model: Model) -> dict[str, str]:
    """A further component, which stands still at 0 and so leaves the others as they were."""
    rows = rows_of(texts)
    if len(rows) >= MAX_COMPONENTS:
        raise ValueError(f"A model can have at most {MAX_COMPONENTS} components.")
    taken = {*_WORD.findall(" ".join(texts.values())), *model.constants}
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
    if is_scalar(good) and not is_scalar(texts):
        formulas = model.formulas()
        ((_, drift, noise, _),) = formulas.components
        trees = {key("drift", 0): drift, "observable": formulas.observable}
        trees |= {key("diffusion", 0): factor for _, factor in noise}
        kept |= {field: plain(tree) for field, tree in trees.items() if field in kept}
    # A name that is in use already is the visitor's to mend: the formulas could not be told apart.
    used = {plain_name(word) for text in kept.values() for word in _WORD.findall(text)}
    renamed = {
        model.components[origin]: name
        for row, origin in pairs
        if _WORD.fullmatch(name := texts[key("name", row)].strip()) and plain_name(name) not in used
    }
    kept = {
        field: _WORD.sub(lambda word: renamed.get(plain_name(word[0]), word[0]), text)
        for field, text in kept.items()
    }
    _refuse_former_components(dict(texts) | kept, kept, model)
    return dict(texts) | kept


def _refuse_former_components(texts: Mapping[str, str], kept: Container[str], model: Model) -> None:
    """Such a name would silently turn into a new constant, or y into the other particle."""
    rows = rows_of(texts)
    defined = _DEFINED.findall(f"{texts['constants']};{texts['random']}")
    gone = {*model.components} - {*component_names(rows), *map(plain_name, defined)}
    fields = [key(column, row) for row in range(len(rows)) for column in ("drift", "diffusion")]
    for field in (*fields, "observable"):
        for word in _WORD.finditer(texts[field]):
            is_partner = word[0] == "y" and is_scalar(texts) and field not in kept
            if plain_name(word[0]) in gone and not is_partner:
                problem = f"This formula uses {word[0]}, which is no longer a component."
                raise FormulaError(
                    f"{problem} Change it, or click Undo.", texts[field], word.start(), field
                )
