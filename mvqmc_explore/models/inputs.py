"""Numbers, texts and tables of names as a user gives them, checked."""

import math
import re
from collections.abc import Collection, Mapping
from numbers import Real

from ..formula.tokens import plain_name
from ..formula.vocabulary import RESERVED

MAX_CONSTANTS = 64
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")


def finite_number(what: str, value: object) -> float:
    try:
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    except OverflowError:
        raise ValueError(f"{what} is too large: the limit is about 1e308.") from None
    raise ValueError(f"{what} must be a finite number, not {value!r:.60}.")


def check_bounds(
    what: str, value: float, bounds: tuple[float | None, ...], inclusive: tuple[bool, ...]
) -> None:
    low, high = bounds
    if low is not None and (value < low or (value == low and not inclusive[0])):
        wanted = f"at least {low:g}" if inclusive[0] else f"greater than {low:g}"
    elif high is not None and (value > high or (value == high and not inclusive[1])):
        wanted = f"at most {high:g}" if inclusive[1] else f"less than {high:g}"
    else:
        return
    raise ValueError(f"{what} must be {wanted}, not {value:.12g}.")


def formula_text(what: str, value: object) -> str:
    """A formula as text, given as text or as a number."""
    if isinstance(value, str):
        return value
    if isinstance(value, Real):
        return repr(finite_number(what, value)).removesuffix(".0")
    if callable(value):
        raise ValueError(
            f"{what} must be a formula in a string, since a model holds no code. To use a Python "
            'function f of one number, give define={"F": mv.Table.of(f, low, high)}, and write '
            "F(x) in the formula. A table goes into define in the same way."
        )
    raise ValueError(f"{what} must be a formula in a string, or a number, not {value!r:.60}.")


def by_name(what: str, table: object, reserved: Collection[str] = RESERVED) -> dict[str, object]:
    """The entries of `table`, under names that formulas can use."""
    if table is None:
        return {}
    if not isinstance(table, Mapping):
        raise ValueError(f"{what} must be a dictionary with names as keys, not {table!r:.60}.")
    if len(table) > MAX_CONSTANTS:
        raise ValueError(f"{what} has {len(table):,} names, which is too many.")
    result = {}
    for key, value in table.items():
        name = plain_name(key) if isinstance(key, str) else ""
        if not _NAME.fullmatch(name):
            raise ValueError(
                f"{key!r:.60} in {what} is not a name: use a letter, "
                "then up to 39 letters, digits or underscores."
            )
        if name in reserved:
            raise ValueError(f"'{name}' in {what} already has a meaning in formulas: rename it.")
        if name in result:
            raise ValueError(f"'{name}' is given twice in {what}.")
        result[name] = value
    return result
