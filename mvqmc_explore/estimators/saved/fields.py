"""The fields of a result as JSON data and back, each by its annotation."""

import dataclasses
import math
import types
import typing
from collections.abc import Mapping
from typing import Any

import numpy as np

from ...support.arrays import Floats
from ..combination import G, H, N
from ..instability import Instability
from ..levels import Level, LevelDesign

# JSON has no such numbers.
_NOT_FINITE = {"inf": math.inf, "-inf": -math.inf, "nan": math.nan}
_LARGEST_COUNT = 2**53
_WANTED = {bool: "true or false", int: "a count", float: "a number", str: "text", list: "a list"}
# A saved level keeps only its fine and its coarse samples, as if they were its two systems.
_SAVED_DESIGN = LevelDesign(G(N), H(N))


def public_fields(kind: Any) -> dict[str, Any]:
    """The annotation of each field of a dataclass that is saved."""
    return {each.name: each.type for each in dataclasses.fields(kind) if each.name[0] != "_"}


def to_data(value: Any) -> Any:
    if isinstance(value, np.ndarray):
        return value.tolist() if np.isfinite(value).all() else list(map(to_data, value))
    if isinstance(value, tuple | list):
        return list(map(to_data, value))
    if dataclasses.is_dataclass(value):
        data = {name: to_data(getattr(value, name)) for name in public_fields(value)}
        if isinstance(value, Level):
            data |= {"fine": to_data(value.fine_samples), "coarse": to_data(value.coarse_samples)}
        return data
    value = value.item() if isinstance(value, np.generic) else value
    return repr(value) if isinstance(value, float) and not math.isfinite(value) else value


def read_fields(kind: Any, data: object) -> dict[str, Any]:
    return {name: read(data, name, wanted) for name, wanted in public_fields(kind).items()}


def read(data: object, name: str, kind: Any) -> Any:
    """The value called `name` in a table, which must be of this `kind`."""
    if not isinstance(data, Mapping) or name not in data:
        raise ValueError(f"{name!r} is missing.")
    return _checked(name, data[name], kind)


def _checked(name: str, value: Any, kind: Any) -> Any:
    if kind == Floats:
        return _array(name, _checked(name, value, list))
    if typing.get_origin(kind) in (types.UnionType, typing.Union):
        return None if value is None else _checked(name, value, typing.get_args(kind)[0])
    if kind == tuple[Level, ...]:
        return _levels(_checked(name, value, list))
    if typing.get_origin(kind) is tuple:
        items = _checked(name, value, list)
        return tuple(_checked(name, item, typing.get_args(kind)[0]) for item in items)
    if kind is Instability:
        return Instability(**read_fields(kind, value))
    if kind is float and type(value) is str:
        value = _NOT_FINITE.get(value, value)
    if kind is float and type(value) is int and abs(value) <= _LARGEST_COUNT:
        value = float(value)
    if type(value) is not kind or (kind is int and not 0 <= value <= _LARGEST_COUNT):
        raise ValueError(f"{name!r} must be {_WANTED.get(kind, 'a table')}, not {value!r:.40}.")
    return value


def _array(name: str, rows: list[Any]) -> Floats:
    cells = np.array(rows, dtype=object)
    numbers = cells.ravel().tolist()
    if any(type(number) is not float for number in numbers):
        numbers = [_checked(name, number, float) for number in numbers]
    array = np.array(numbers, float).reshape(cells.shape)
    array.flags.writeable = False
    return array


def _levels(rows: list[Any]) -> tuple[Level, ...]:
    levels: list[Level] = []
    for row in rows:
        fine, coarse = read(row, "fine", Floats), read(row, "coarse", Floats)
        if fine.shape != coarse.shape or fine.ndim != 1 or len(fine) < 2:
            raise ValueError(f"The samples of level {len(levels)} are incomplete.")
        means, below = np.column_stack([fine, coarse]), levels[-1] if levels else None
        levels.append(
            Level(**read_fields(Level, row), _design=_SAVED_DESIGN, _means=means, _below=below)
        )
    if not levels:
        raise ValueError("'levels' is empty.")
    return tuple(levels)
