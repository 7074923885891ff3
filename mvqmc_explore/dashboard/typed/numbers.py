"""Numbers as people type them. Whatever could mean two things is refused, with the reason."""

import math
import re

from ...formula.evaluate import evaluate
from ...formula.parse import parse
from ...formula.tree import Mean, names, walk

_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}(?P<mark>[,. ])\d{3}(?:(?P=mark)\d{3})*")
_DECIMAL_COMMA = re.compile(r"[-+]?\d*,\d+(?:[eE][-+]?\d+| ?[*×·] ?10[^,]+)?")
# 1 e-5, 1e and 10-5 are valid formulas, but were meant as powers of ten.
_BROKEN_POWER = re.compile(r"[\d.]\s*e(?![-+]?\d|xp)|[\d.]\s+e\b|^10-\d+$")
_TIGHT_COMMA = re.compile(r"(?<=\d),(?=\d)")
_LONGEST_QUOTE = 30


def read_number(text: str) -> float:
    """A finite number from 0.001, 0,001, 1e-3, 10^-3 or pi/2."""
    text = _tidy(text)
    if _GROUPED.fullmatch(text) and "," in text:
        if text.count(",") == 1:
            decimal = number_text(float(text.replace(",", ".")))
            raise ValueError(
                f"{text} can be read in two ways: write {text.replace(',', '')} or {decimal}."
            )
        text = text.replace(",", "")
    elif _DECIMAL_COMMA.fullmatch(text):
        text = text.replace(",", ".")
    if _BROKEN_POWER.search(text):
        raise ValueError(f"{_quoted(text)} is unclear: a power of ten is written 1e-5 or 10^-5.")
    try:
        number = float(text)
    except ValueError:
        number = _formula_value(text)
    if not math.isfinite(number):
        raise ValueError(f"{_quoted(text)} is not a finite number.")
    return number


def read_whole_number(text: str) -> int:
    """A whole number from 1024, 1,024, 2^10 or 1e3."""
    text = _tidy(text)
    if _GROUPED.fullmatch(text):
        if text.count(".") == 1:
            raise ValueError(f"{text} can be read in two ways: write it without the point.")
        text = re.sub(r"[,. ]", "", text)
    if re.fullmatch(r"[-+]?\d{1,30}", text):
        return int(text)  # A float would round a long seed.
    number = read_number(text)
    if not number.is_integer():
        raise ValueError(f"{_quoted(text)} is not a whole number.")
    return int(number)


def list_items(text: str) -> list[str]:
    """The entries of a list, or "...". Between semicolons, a comma in a number is decimal."""
    text = _tidy(text).strip("[], ")
    separator = ";" if ";" in text else ","
    # Nobody minds how the dots of a pattern are spaced.
    plain = re.sub(r"[,; ]*\.\.\.[,; ]*", f"{separator}...{separator}", text)
    if separator == ";":
        return [item for item in re.split(r"[; ]|,(?!\d)", plain) if item]
    items = [item for item in re.split("[, ]", plain) if item]
    leading_zero = any(re.match(r"0\d", item) for item in items[1:])
    is_pair = len(items) == 2 and "." not in text
    if leading_zero or (_TIGHT_COMMA.search(text) and (" " in plain or is_pair)):
        raise ValueError(
            f"{_quoted(text)} can be read in two ways. Put semicolons between the numbers, as in "
            "0.5; 1000, and leave out any separators of thousands."
        )
    return items


def number_text(number: float) -> str:
    """The shortest text that reads back as this number."""
    return re.sub(r"e\+?(-?)0*(?=\d)", r"e\1", repr(number)).removesuffix(".0")


def _formula_value(text: str) -> float:
    try:
        tree = parse(text)
    except ValueError:
        tree = None
    if tree is None or names(tree) or any(isinstance(part, Mean) for part in walk(tree)):
        raise ValueError(f"{_quoted(text)} is not a number." if text else "This is empty.")
    value = float(evaluate(tree, {}))
    # 10^-5 comes out as 9.999999999999999e-06.
    rounded = float(f"{value:.12g}")
    return rounded if math.isclose(rounded, value, rel_tol=1e-15) and abs(value) < 1e12 else value


def _tidy(text: str) -> str:
    return " ".join(text.replace("−", "-").replace("…", "...").split())


def _quoted(text: str) -> str:
    return f"“{text[:_LONGEST_QUOTE]}{'…' * (len(text) > _LONGEST_QUOTE)}”"
