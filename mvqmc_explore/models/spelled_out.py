"""A model as it is written to files."""

from collections.abc import Mapping
from typing import Any

from .model import FORMULAS, Model

_FIRST_SETTINGS = {*FORMULAS, "preset", "random", "horizon", "constants"}


def is_of_first_release(data: Mapping[str, Any]) -> bool:
    """Whether the first release can read this `to_dict`. If not, a file needs a later version."""
    laws = [data.get("initial", ""), *data.get("random", {}).values()]
    is_system = isinstance(data.get("drift"), Mapping)
    if is_system and isinstance(laws[0], Mapping):
        laws[:1] = laws[0].values()
    return data.keys() <= _FIRST_SETTINGS and all(isinstance(law, str) for law in laws)


def spelled_out(model: Model) -> dict[str, Any]:
    """The model with all its formulas and constants, also those that its preset implies."""
    data = model.to_dict()
    preset = {"preset": data["preset"]} if "preset" in data else {}
    formulas = {name: getattr(model, name) for name in FORMULAS}
    tables = {"random": dict(model.random), "constants": model.constants}
    if define := data.get("define"):
        tables["define"] = define
    if data.get("stratonovich"):
        formulas["stratonovich"] = True
    return preset | formulas | {"horizon": model.horizon} | tables
