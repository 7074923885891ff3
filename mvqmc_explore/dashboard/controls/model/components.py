"""Adding, removing and renaming components, as changes to the editor's texts."""

import re
from collections.abc import Mapping

from ....formula.plain import plain
from ....formula.tokens import GREEK, plain_name
from ....models.model import Model
from ....support.limits import MAX_COMPONENTS
from .text import is_scalar, key, rows_of, with_rows

_NAMES = ("v", "w", "z", "p", "q", "r", "s", *(f"z{number}" for number in range(1, 80)))
_WORD = re.compile(r"[A-Za-z][A-Za-z0-9_]*|" + "|".join(GREEK))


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
    return with_rows(texts, [each for number, each in enumerate(rows) if number != row] or rows)


def followed_through(
    texts: Mapping[str, str], good: Mapping[str, str], model: Model
) -> dict[str, str]:
    """The texts, with the formulas that are still those of `model` made to mean what they meant.

    `good` are that model's texts. A system has x' where a scalar model has y, and a component's
    new name goes into every formula.
    """
    rows, before = rows_of(texts), rows_of(good)
    fields = [key(column, row) for row in range(len(rows)) for column in ("drift", "diffusion")]
    kept = {
        field: texts[field] for field in (*fields, "observable") if texts[field] == good.get(field)
    }
    if is_scalar(good) and not is_scalar(texts):
        formulas = model.formulas()
        ((_, drift, noise, _),) = formulas.components
        trees = {key("drift", 0): drift, "observable": formulas.observable}
        trees |= {key("diffusion", 0): factor for _, factor in noise}
        kept |= {field: plain(tree) for field, tree in trees.items() if field in kept}
    # A name that is in use already is the visitor's to mend: the formulas could not be told apart.
    used = {plain_name(word) for text in kept.values() for word in _WORD.findall(text)}
    renamed = {
        plain_name(old["name"]): name
        for old, new in zip(before, rows, strict=False)
        if len(rows) == len(before) and _WORD.fullmatch(name := new["name"].strip())
        if plain_name(name) not in used
    }
    return dict(texts) | {
        field: _WORD.sub(lambda word: renamed.get(plain_name(word[0]), word[0]), text)
        for field, text in kept.items()
    }
