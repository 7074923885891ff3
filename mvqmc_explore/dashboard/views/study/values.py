"""A study's lists as one writes them on a board, such as 0, 0.1, ..., 2 or 16, 32, 64, ..., 512."""

import math
import re
from collections.abc import Sequence
from typing import Any

from ....formula.outputs import checked_times
from ....support.limits import MAX_TIMES
from ....sweeps.grid import spaced
from ...typed.numbers import list_items, read_number

MOST_CASES = 50_000
_NAMING = re.compile(r"(?<![<>=!~])=(?!=)")
_FORMS = "Write a list, as in 0, 0.5, 2, or a pattern, as in 0, 0.1, ..., 2 or 4, 8, 16, ..., 256."


def parse_values(text: str) -> list[float]:
    items = list_items(text)
    numbers = [read_number(item) for item in items if item != "..."]
    if "..." not in items:
        return numbers
    if len(numbers) < 3 or items.index("...") != len(items) - 2 or items[-1] == "...":
        raise ValueError(f"The dots need two or three numbers before them and one after. {_FORMS}")
    *given, last = numbers
    for log in (False, True):
        if values := _continued(given, last, log):
            return values
    raise ValueError(f"No equal steps or equal factors lead from {text.strip()[:60]}. {_FORMS}")


def values_text(values: Sequence[float]) -> str:
    """The shortest of the forms that `parse_values` turns back into exactly these values."""
    words = [repr(value).removesuffix(".0") for value in values]
    for shown in (2, 3):
        text = ", ".join([*words[:shown], "...", words[-1]])
        try:
            if len(values) > shown + 2 and parse_values(text) == list(values):
                return text
        except ValueError:
            continue
    return ", ".join(words)


def parse_times(text: str) -> int | list[float] | None:
    """A lone whole number counts times from 0 to the horizon; 1.0 is a time."""
    if text.strip().isdecimal():
        count = int(text)
        if not 2 <= count <= MAX_TIMES:
            raise ValueError(
                f"A whole number counts the times, from 2 to {MAX_TIMES:,}. For one time, write "
                f"{count}.0."
            )
        return count
    times = parse_values(text)
    return list(checked_times(times, math.inf)) if times else None


def times_text(times: object) -> str:
    if isinstance(times, list) and all(isinstance(time, int | float) for time in times):
        return repr(float(times[0])) if len(times) == 1 else values_text(times) if times else ""
    return str(times)


def parse_observables(text: str) -> list[list[str]]:
    """Pairs of a name and a formula, from `mean = x; x^2`. A formula alone is its own name."""
    entries = [entry.strip() for entry in text.split(";") if entry.strip()]
    pairs = [[part.strip() for part in _NAMING.split(entry, maxsplit=1)] for entry in entries]
    if len({pair[0] for pair in pairs}) < len(pairs):
        raise ValueError("Two observables have the same name.")
    return [[pair[0], pair[-1]] for pair in pairs]


def observables_text(pairs: list[Any]) -> str:
    return "; ".join(" = ".join(dict.fromkeys(pair)) for pair in text_pairs(pairs))


def text_pairs(items: list[Any]) -> list[tuple[str, str]]:
    """Those that are pairs of texts: a link may hold anything."""
    lists = (item for item in items if isinstance(item, list))
    return [(item[0], item[1]) for item in lists if [*map(type, item)] == [str, str]]


def _continued(given: list[float], last: float, log: bool) -> list[float]:
    """The values that continue `given` by its first step or factor, or none if they do not fit."""
    if log and (len(given) < 3 or min(*given, last) <= 0):
        return []
    first, second, end = (math.log(v) if log else v for v in (given[0], given[1], last))
    steps = (end - first) / (second - first) if second != first else 0.0
    if not len(given) - 1e-6 <= steps < math.inf:
        return []
    whole = math.floor(steps + 1e-6)
    # The pattern stops short of an end that it does not hit.
    if steps - whole > 1e-6:
        last = (math.exp if log else float)(first + whole * (second - first))
    step = second - first
    for place, value in enumerate(given):
        if abs((math.log(value) if log else value) - first - place * step) > 1e-6 * abs(step):
            return []
    if whole >= MOST_CASES:
        raise ValueError(f"That makes more than {MOST_CASES:,} values: take larger steps.")
    return spaced(given[0], last, whole + 1, log)
