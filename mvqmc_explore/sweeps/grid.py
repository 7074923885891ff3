"""The grid of a study: which names vary, and the values that each takes."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from itertools import islice
from typing import Any

import numpy as np

from ..formula.tokens import plain_name
from ..models.inputs import finite_number
from ..models.model import Model
from ..points.catalogue import sampler_from_dict
from ..points.sampler import Sampler, refuse_overrides
from ..support.limits import nearest_name, positive_number, whole_number
from .settings import SWEPT_SETTINGS, checked_setting, refuse_unknown

MAX_CASES = 10**6
# A Korobov or random lattice takes 130 KB.
MAX_SAMPLERS = 4096
RESERVED = ("horizon", "sampler", *SWEPT_SETTINGS)
RANGE_KEYS = ("from", "to", "count", "log")

Grid = Mapping[str, tuple[Any, ...]]


def checked_grid(model: Model, grid: object) -> Grid:
    if not isinstance(grid, Mapping) or not grid:
        raise ValueError("Name at least one thing to sweep, with its values, such as K: [0, 1, 2].")
    known = [*model.constants, *RESERVED]
    names = [plain_name(str(name)) for name in grid]
    for name in names:
        if names.count(name) > 1:
            raise ValueError(f"{name} is swept twice: leave out one of them.")
        if name not in known:
            hint = nearest_name(str(name), known) or f" Choose from: {', '.join(known)}."
            if name in ("t", "time", "times", "observable", "observables"):
                hint = " One run gives many of them: use the settings observables and times."
            raise ValueError(f"Cannot sweep {name!r}.{hint}")
        if known.count(name) > 1:
            raise ValueError(f"{name} is both a setting and a constant: rename the constant.")
    # Counted before any axis is spelled out, since each may take a million values.
    _require_few(math.prod(map(_stated_length, names, grid.values())))
    checked: dict[str, tuple[Any, ...]] = {}
    for name, values in zip(names, grid.values(), strict=True):
        checked[name] = _checked_axis(model, name, values, count_cases(checked))
    return checked


def _stated_length(name: str, given: Any) -> int:
    """The number of an axis's values, or 1 if that cannot be told without reading them."""
    if isinstance(given, Mapping):
        count = given.get("count")
        return count if type(count) is int and 0 < count <= MAX_CASES else 1
    try:
        return 1 if isinstance(given, str | bytes) else max(len(given), 1)
    except (TypeError, OverflowError):
        return 1


def _require_few(cases: int, words: str = "") -> None:
    if cases > MAX_CASES:
        count = f"{words}{cases:,}" if cases < 10**15 else f"about 10^{math.log10(cases):.0f}"
        raise ValueError(f"A study may have {MAX_CASES:,} cases, not {count}: use fewer values.")


def count_cases(grid: Grid) -> int:
    return math.prod(map(len, grid.values()))


def grid_point(grid: Grid, index: int) -> dict[str, Any]:
    """The values of case `index`. The last name varies fastest."""
    point = {}
    for name in reversed(list(grid)):
        index, position = divmod(index, len(grid[name]))
        point[name] = grid[name][position]
    return {name: point[name] for name in grid}


def axis_labels(grid: Grid, name: str) -> Sequence[Any]:
    """The values as a table shows them: numbers as they are, samplers by distinct names."""
    if name != "sampler":
        return grid[name]
    seen: Counter[str] = Counter()
    labels = []
    for sampler in grid[name]:
        seen[sampler.label] += 1
        labels.append(sampler.label + (f" ({n})" if (n := seen[sampler.label]) > 1 else ""))
    return labels


def spaced(start: float, stop: float, count: int, log: bool = False) -> list[float]:
    """Evenly spaced values as one would type them: 0.3, not 0.30000000000000004."""
    if log and not (start > 0 and stop > 0):
        raise ValueError("A logarithmic range needs both its ends above zero.")
    if not math.isfinite(stop - start):
        raise ValueError("The range is too wide: bring its ends closer together.")
    values = (np.geomspace if log else np.linspace)(start, stop, count)
    if not log:
        values[np.abs(values) < 1e-14 * abs(stop - start)] = 0.0
    return [float(f"{value:.14g}") for value in values]


def as_sampler(given: object) -> Sampler:
    """A copy of a sampler, or one from its table in a study file, or from its kind alone."""
    if isinstance(given, Sampler):
        refuse_overrides(given)
        return given.replace()
    if isinstance(given, str):
        return sampler_from_dict({"kind": given})
    if isinstance(given, Mapping):
        return sampler_from_dict(dict(given))
    raise ValueError(f"A sampler is needed, such as Lattice() or 'lattice', not {given!r}.")


def _checked_axis(model: Model, name: str, given: object, cases_so_far: int) -> tuple[Any, ...]:
    if isinstance(given, Mapping) and name != "sampler":
        given = range_values(name, given)
    if isinstance(given, str | bytes | Mapping) or not isinstance(given, Iterable):
        raise ValueError(f"The values of {name} must be a list, such as [{given!r}].")
    most_values = min(MAX_CASES // cases_so_far, MAX_SAMPLERS if name == "sampler" else MAX_CASES)
    values = [_plain(value) for value in islice(given, most_values + 1)]
    _require_few(cases_so_far * len(values), "at least ")
    if len(values) > most_values:
        raise ValueError(
            f"A study may have {MAX_SAMPLERS:,} samplers, since each holds a generating vector: "
            "split it into several."
        )
    if not values:
        raise ValueError(f"{name} has no values: give it at least one.")
    if name == "sampler":
        return tuple(map(as_sampler, values))
    if name in SWEPT_SETTINGS:
        return tuple(checked_setting(name, value) for value in values)
    numbers = tuple(finite_number(f"Each value of {name}", value) for value in values)
    least, most = model.param[name].bounds or (None, None)
    if name == "horizon":
        positive_number("Each horizon", min(numbers))
    if least is not None and min(numbers) < least:
        raise ValueError(f"{name} must be at least {least}, not {min(numbers)}.")
    if most is not None and max(numbers) > most:
        raise ValueError(f"{name} must be at most {most}, not {max(numbers)}.")
    return numbers


def _plain(value: object) -> object:
    return value.item() if isinstance(value, np.generic) else value


def range_values(name: str, given: Mapping[str, Any]) -> list[float]:
    refuse_unknown(given, RANGE_KEYS, f"key in the range of {name}:")
    if missing := [key for key in RANGE_KEYS[:3] if key not in given]:
        raise ValueError(
            f"The range of {name} lacks {missing[0]!r}: write {{ from = 0, to = 1, count = 11 }}."
        )
    start, stop = (finite_number(f"{name}.{key}", given[key]) for key in ("from", "to"))
    count = whole_number(f"{name}.count", given["count"], 2, MAX_CASES)
    return spaced(start, stop, count, checked_setting(f"{name}.log", given.get("log", False)))
