"""A model as the lines of text in the equation editor, and back."""

import re
from collections.abc import Mapping
from typing import NamedTuple

from ....formula.errors import FormulaError
from ....formula.evaluate import evaluate
from ....formula.parse import new_names, parse
from ....formula.tokens import GREEK, plain_name
from ....formula.tree import Mean, names, walk
from ....models.formulas import blaming
from ....models.model import FORMULAS, Model
from ....support.limits import MAX_FORMULA_LENGTH, nearest_name

_LETTERS = {name: letter for letter, name in GREEK.items()}
_EXAMPLES = {"random": "nu ~ uniform(0, 1)", "constants": "K = 2"}
# A comma ends an entry only if a new definition follows it.
_SEPARATOR = re.compile(r"[;\n]|,(?=\s*\w+\s*[=~∼])")
_DEFINITION = re.compile(r"\s*(\w+)\s*[=~∼:](.*)")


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


def model_texts(model: Model, spare: Mapping[str, float]) -> dict[str, str]:
    """What each field of the editor holds for `model`, with `spare` constants listed too."""
    constants = {**used_constants(model), **spare}.items()
    return {name: getattr(model, name) for name in FORMULAS} | {
        "random": "; ".join(f"{symbol(name)} ~ {law}" for name, law in model.random.items()),
        "constants": "; ".join(f"{symbol(name)} = {_shortest(value)}" for name, value in constants),
        "horizon": _shortest(model.horizon),
    }


def edited_model(start: Model, texts: Mapping[str, str]) -> Edit:
    """The model that the fields describe."""
    formulas = {name: texts[name] for name in FORMULAS}
    random = _definitions("random", texts["random"])
    listed = _definitions("constants", texts["constants"])
    values = start.constants | {name: _number("constants", text) for name, text in listed.items()}
    # A name that is given a law stops being a constant.
    values = {name: value for name, value in values.items() if name not in random}
    made_up = []
    for field, text in [*formulas.items(), *(("random", law) for law in random.values())]:
        with blaming(field):
            for name in new_names(text, [*values, *random]):
                if not _misspelt(name, [*values, *random]):
                    values[name] = 1.0
                    made_up.append(name)
    settings = formulas | {"random": random, "horizon": _number("horizon", texts["horizon"])}
    model = Model.from_dict(settings | {"constants": values})
    used = settings["constants"] = used_constants(model)
    spare = {name: values[name] for name in listed if name in values and name not in used}
    # Staying with the preset keeps its constants' bounds, ranges and descriptions.
    preset = start.to_dict().get("preset")
    if preset and not random.keys() & Model.from_dict({"preset": preset}).constants.keys():
        settings["preset"] = preset
    return Edit(Model.from_dict(settings), made_up, spare)


def _misspelt(name: str, known: list[str]) -> bool:
    """Whether `name` is a slip like sigam, rather than a sibling like sigma2, k or theta."""
    stem = re.split(r"[_0-9]", name)[0]
    if len(stem) < 4 or stem in known or stem in _LETTERS:
        return False
    return bool(nearest_name(name, [other for other in known if len(other) > 3]))


def _definitions(field: str, text: str) -> dict[str, str]:
    if len(text) > 16 * MAX_FORMULA_LENGTH:
        raise FormulaError(f"{len(text):,} characters are too many.", field=field)
    found: dict[str, str] = {}
    position = 0
    for entry in _SEPARATOR.split(text):
        match = _DEFINITION.fullmatch(entry)
        place = position + len(entry) - len(entry.lstrip())
        position += len(entry) + 1
        if not entry.strip():
            continue
        if match is None:
            problem = f"Write each one like {_EXAMPLES[field]}, with semicolons between them."
            raise FormulaError(problem, text, place, field)
        if (name := plain_name(match[1])) in found:
            raise FormulaError(f"'{name}' is given twice.", text, place, field)
        found[name] = match[2].strip()
    return found


def _number(field: str, text: str) -> float:
    with blaming(field):
        tree = parse(text)
        if names(tree) or any(isinstance(part, Mean) for part in walk(tree)):
            raise FormulaError("A number is needed here, such as 0.5 or pi/2.", text)
    return float(evaluate(tree, {}))


def _shortest(value: float) -> str:
    return repr(float(value)).removesuffix(".0")
