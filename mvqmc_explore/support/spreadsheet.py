"""CSV that is safe to open in a spreadsheet."""

import csv
import io
import re
import unicodedata
from numbers import Integral, Real
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    import pandas as pd

# Where the list separator is a semicolon or a tab, a spreadsheet starts a cell after each of them
# and after each line break, quoted or not.
_CELL_START = re.compile(r"(?:^|(?<=[;\t\r\n]))(?=[^;\t\r\n])")
_FORMULA_SIGNS = ("=", "+", "-", "@")


def to_csv(frame: "pd.DataFrame") -> str:
    """The table as CSV text, without its index.

    Numbers are written with every digit needed to read them back exactly, and missing values as
    empty cells. Text that a spreadsheet would run as a formula gets an apostrophe in front.
    """
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([_cell(name) for name in frame.columns])
    present = frame.astype(object).where(frame.notna(), None)
    writer.writerows(map(_cell, row) for row in present.itertuples(index=False, name=None))
    return text.getvalue()


def _cell(value: object) -> str:
    if value is None:
        return ""
    if isinstance(value, bool):
        return str(value)
    if isinstance(value, Integral):
        return str(int(value))
    if isinstance(value, Real):
        return repr(float(value))
    return "".join(map(_disarmed, _CELL_START.split(str(value))))


def _disarmed(text: str) -> str:
    """Spreadsheets skip blanks, quotes and control codes, and some read ＝ as =."""
    for character in unicodedata.normalize("NFKC", text):
        if character in _FORMULA_SIGNS:
            return "'" + text
        if character != '"' and unicodedata.category(character)[0] not in "CZ":
            break
    return text
