"""What one cell holds: a number in any country's spelling, a word, or nothing."""

import math
import re
from collections.abc import Iterable

_MISSING = re.compile(
    r"|[-–—.?]+|#?n\.?/?a\.?|-?nan|[-+]?inf|[-+]?infinity|null|none|missing|#\S+[!?]", re.IGNORECASE
)
_LOOKS_NUMERIC = re.compile(r"[-+−–<>~(=\"'$€£\s]*[.,]?\d")
_WORD = re.compile(r"[^\W\d_]{4}")
_DATE_OR_TIME = re.compile(r"\d+([-/.])\w+\1\d+|\d+\.? \w{3,9}\.? \d{4}|\d+:\d\d|\d{4}-\d\d$")
_SPELLINGS = str.maketrans(
    "−–’\xa0\u202f\u2009０１２３４５６７８９．，＋－",
    "--'   0123456789.,+-",
    "\u200b\u200e\u200f\ufeff",
)
# By decimal mark. Thousands come in threes, or in India's twos before the last three.
_NUMBERS = {
    mark: re.compile(
        rf"([-+]?) ?(\d*|[1-9]\d{{0,2}}([{other}' ])(?:\d{{2,3}}\3)*\d{{3}})"
        rf"(?:[{mark}](\d*))?(?:[eEdD]([-+]?\d+))?",
        re.ASCII,
    )
    for mark, other in (".,", ",.")
}


def readings(cell: str) -> dict[str, float]:
    """The cell's value under each decimal mark that makes it a number. 1,234 has two."""
    text = cell.translate(_SPELLINGS).strip().removeprefix("'")
    if text.startswith('="') and text.endswith('"'):
        text = text[2:-1]
    found = {}
    for mark, pattern in _NUMBERS.items():
        match = pattern.fullmatch(text) if len(text) < 400 else None
        if match and (match[2] or match[4]):
            sign, whole, between, fraction, exponent = match.groups("")
            if between and exponent:
                continue
            value = float(f"{sign}{whole.replace(between, '')}.{fraction}e{exponent or 0}")
            if math.isfinite(value):
                found[mark] = value
    return found


def decimal_marks(cells: Iterable[str]) -> set[str]:
    """The decimal marks of those cells that can be read in only one way."""
    return {mark for cell in cells if len(found := readings(cell)) == 1 for mark in found}


def is_missing(cell: str) -> bool:
    return bool(_MISSING.fullmatch(cell))


def looks_numeric(cell: str) -> bool:
    """Whether the cell is meant as a number, even if it is mistyped or has a unit."""
    return bool(_LOOKS_NUMERIC.match(cell)) and not _WORD.search(cell)


def is_date(cell: str) -> bool:
    return bool(_DATE_OR_TIME.match(cell)) and not readings(cell)


def is_words(cell: str) -> bool:
    return not is_missing(cell) and not looks_numeric(cell)
