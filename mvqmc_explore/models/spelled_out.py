"""A model as it is written to files."""

from typing import Any

from .model import FORMULAS, Model


def spelled_out(model: Model) -> dict[str, Any]:
    """The model with all its formulas and constants, also those that its preset implies."""
    data = model.to_dict()
    preset = {"preset": data["preset"]} if "preset" in data else {}
    formulas = {name: getattr(model, name) for name in FORMULAS}
    tables = {"random": dict(model.random), "constants": model.constants}
    if define := data.get("define"):
        tables["define"] = define
    return preset | formulas | {"horizon": model.horizon} | tables
