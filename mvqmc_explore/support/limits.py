"""The sizes the package accepts, and the checks that name what is wrong with one."""

import difflib
import math
from collections.abc import Iterable
from numbers import Integral, Real

MAX_PARTICLES = 2**20
MAX_STEPS = 2**14
MAX_REPLICATES = 10**8
MAX_RANDOM_COEFFICIENTS = 15
MAX_MIXED_LAWS = 12
MAX_COMPONENTS = 6
MAX_MOTIONS = 6
MAX_OBSERVABLES = 32
MAX_TIMES = 2**12 + 1
MAX_DIMENSION = 1 + MAX_RANDOM_COEFFICIENTS + MAX_STEPS
MAX_FORMULA_LENGTH = 1000
MAX_FORMULA_DEPTH = 40
MAX_DATA_VALUES = 2**20 + 1
MAX_FILE_BYTES = 5 * 2**20
MAX_ARRAY_BYTES = 2**31


def whole_number(name: str, value: object, least: int, most: int | None = None) -> int:
    """Return `value` as an int, or say why it will not do for the argument `name`."""
    if getattr(value, "shape", None) == ():
        value = value.item()  # type: ignore[attr-defined]
    if isinstance(value, float) and value.is_integer():
        value = int(value)
    if isinstance(value, bool) or not isinstance(value, Integral):
        raise ValueError(f"{name} must be a whole number, not {value!r}.")
    number = int(value)
    if number < least:
        raise ValueError(f"{name} must be at least {least:,}, not {number:,}.")
    if most is not None and number > most:
        raise ValueError(f"{name} must be at most {most:,}, not {number:,}.")
    return number


def positive_number(name: str, value: object) -> float:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise ValueError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def true_or_false(name: str, value: object) -> bool:
    if isinstance(value, str) or value not in (True, False):
        raise ValueError(f"{name} must be True or False, not {value!r}.")
    return bool(value)


def nearest_name(word: object, choices: Iterable[str]) -> str:
    """A sentence to append to the message about a misspelt name, or "" if none is near."""
    by_lower_case = {choice.lower(): choice for choice in choices}
    matches = difflib.get_close_matches(str(word).lower(), by_lower_case, n=1)
    return f" Did you mean {by_lower_case[matches[0]]!r}?" if matches else ""


def one_of(name: str, value: object, choices: Iterable[str]) -> str:
    allowed = list(choices)
    if not isinstance(value, str) or value not in allowed:
        raise ValueError(
            f"{name} must be one of {', '.join(map(repr, allowed))}, not {value!r}."
            + nearest_name(value, allowed)
        )
    return value


def require_power_of_two(name: str, value: int, reason: str, advice: str = "") -> None:
    """Refuse a positive `value` that is no power of two, naming the nearest that is."""
    if value & (value - 1):
        below = 1 << (value.bit_length() - 1)
        nearest, other = sorted((below, 2 * below), key=lambda size: abs(size - value))
        raise ValueError(
            f"{name} must be a power of two {reason}, not {value}: "
            f"the nearest is {nearest} (or use {other}).{advice}"
        )


def require_memory(what: str, rows: int, columns: int, advice: str) -> None:
    """Refuse a float64 array that is too large to store."""
    size = 8 * rows * columns
    if size > MAX_ARRAY_BYTES:
        raise ValueError(
            f"{what} would take {size / 2**30:.1f} GB of memory, and the limit is "
            f"{MAX_ARRAY_BYTES / 2**30:.0f} GB: {advice}."
        )
