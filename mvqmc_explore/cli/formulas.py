"""A model's formulas from flags: each given once, or as NAME=FORMULA for each component."""

import re
from argparse import Namespace
from typing import Any

from ..models.model import PRESETS
from .arguments import FORMULAS
from .console import say
from .values import number

_NAMED = re.compile(r"\s*(\w+)(?:\.(\w+))?\s*=(?!=)(.*)", re.DOTALL)
_OBSERVABLE = re.compile(r"\s*(\w[\w ]*?)\s*=(?!=)(.*)", re.DOTALL)


def formulas_of(options: Namespace) -> dict[str, Any]:
    """Beside a preset, the components that no flag names stay as they are."""
    preset = PRESETS[options.preset]() if options.preset in PRESETS else None
    given = {name: words for name in FORMULAS if (words := getattr(options, name, None))}
    if _lists_observables(options):
        del given["observable"]
    elif len(given.get("observable", ())) > 1:
        say(
            "mvqmc estimate: warning: only the last --observable counts. To have them all, name "
            "each, as in --observable mean=x."
        )
    is_multivariate = (
        any(map(_NAMED.match, given.get("initial", []))) or len(given.get("drift", [])) > 1
    )
    is_multivariate |= preset is not None and isinstance(preset.drift, dict)
    formulas: dict[str, Any] = {}
    for name, words in given.items():
        if name != "observable" and is_multivariate and any(map(_NAMED.match, words)):
            before = getattr(preset, name, None)
            formulas[name] = (before if isinstance(before, dict) else {}) | _table(name, words)
        else:
            formulas[name] = words[-1]
    return formulas


def observables_of(options: Namespace) -> dict[str, str] | None:
    """The formulas by their names, unless the model's one observable is wanted."""
    if not _lists_observables(options):
        return None
    observables = {}
    for word in options.observable:
        match = _OBSERVABLE.match(word)
        name, text = match.groups() if match else (word, word)
        if name in observables:
            raise ValueError(f"--observable is given twice for {name}.")
        observables[name] = text.strip()
    return observables


def times_of(options: Namespace) -> int | list[float] | None:
    if options.times is None:
        return None
    words = [word for listed in options.times for word in listed]
    is_count = len(words) == 1 and words[0].isdecimal() and int(words[0]) > 1
    return int(words[0]) if is_count else list(map(number, words))


def _lists_observables(options: Namespace) -> bool:
    words = getattr(options, "observable", None) or []
    return any(map(_OBSERVABLE.match, words)) or (len(words) > 1 and options.times is not None)


def _table(flag: str, words: list[str]) -> dict[str, Any]:
    table: dict[str, Any] = {}
    for word in words:
        if not (match := _NAMED.match(word)) or (match[2] and flag != "diffusion"):
            raise ValueError(f"Each --{flag} needs its component, as in v=FORMULA, not {word!r}.")
        component, motion, text = match.groups()
        entries = table.setdefault(component, {}) if motion else table
        if not isinstance(entries, dict) or (motion or component) in entries:
            raise ValueError(f"--{flag} is given twice for {component}.")
        entries[motion or component] = text.strip()
    return table
