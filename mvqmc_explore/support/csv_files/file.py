"""Columns of numbers from a CSV file. What could be read in two ways is refused, by its row."""

import io
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple, Self

import numpy as np

from ..arrays import Floats
from ..limits import MAX_DATA_VALUES, nearest_name
from ..textfile import decode_text
from .cells import decimal_marks, is_date, is_missing, is_words, readings
from .layout import Column, find_layout, rows_of

MAX_ROWS = MAX_DATA_VALUES - 1
MAX_BYTES = 64 * 2**20
_WORKBOOKS = (b"PK\x03\x04", b"\xd0\xcf\x11\xe0")
_SUMMARY = re.compile(
    r"((grand |sub)?totals?|totale|totaal|sum|summe|somme|gesamt|mean|average|mittelwert|moyenne"
    r"|median|std|sd|stdev|count):?",
    re.IGNORECASE,
)
# Max may be a person, so one of these is no summary by itself.
_EXTREME = re.compile(r"(min|max)(imum)?:?", re.IGNORECASE)
_ARGUMENT = re.compile(r"(t|x|time|zeit|temps)(\W.*)?", re.IGNORECASE)
_NOT_PLAIN = re.compile(r"[^-+.0-9eE\n]")
_MAY_BE_THOUSANDS = re.compile(r"[-+]?[1-9]\d{0,2}\.\d{3}")
_MOST_NOTES = 20

Choice = str | int


class UnclearColumns(ValueError):
    """The file has more columns than are needed, and the user must choose."""


class Numbers(NamedTuple):
    names: list[str]
    values: Floats  # a row for each column
    # Where in the file the values stand, counted from 1.
    rows: list[int]
    places: list[int]


class CsvFile:
    """A file's bytes with their layout. Every message starts with the file's `name`."""

    def __init__(self, data: bytes, name: str, decimal: str | None = None) -> None:
        if decimal not in (None, ".", ","):
            raise ValueError(f"decimal must be '.' or ',', not {decimal!r:.60}.")
        self.name, self._decimal = name, decimal
        with self._named():
            if data.startswith(_WORKBOOKS):
                raise ValueError("This is a workbook or an archive: save the sheet as CSV.")
            if len(data) > MAX_BYTES:
                raise ValueError(f"The file is larger than the limit of {MAX_BYTES >> 20} MB.")
            text = decode_text(data)
            # There is room for an empty row after each row of data.
            if text.count("\n") > 2 * MAX_ROWS + 1000:
                raise ValueError(_TOO_MANY_ROWS)
            self._lines = io.StringIO(text).readlines()
            if len(self._lines) - self._lines.count("\n") > MAX_ROWS + 1000:
                raise ValueError(_TOO_MANY_ROWS)
            self._layout = find_layout(self._lines, decimal)

    @classmethod
    def open(cls, path: str | os.PathLike[str], decimal: str | None = None) -> Self:
        if not isinstance(path, str | os.PathLike):
            raise ValueError(f"Give the path of a CSV file, not {path!r:.60}.")
        try:
            with Path(path).expanduser().open("rb") as file:
                return cls(file.read(MAX_BYTES + 1), Path(path).name, decimal)
        except OSError as error:
            raise ValueError(f"{os.fspath(path)} cannot be read: {error.strerror}.") from None

    @property
    def columns(self) -> list[Column]:
        """The columns that hold numbers, without one that only counts the rows."""
        found = [column for column in self._layout.columns if column.holds_numbers]
        return [column for column in found if not column.counts_rows] or found

    def numbers(self, choices: Sequence[Choice] | None = None) -> Numbers:
        """Columns by name, or by number from 1; by default, all that hold numbers."""
        with self._named():
            if choices is None and not self.columns:
                raise ValueError(f"No column holds numbers.{self._other_columns()}")
            columns = self.columns if choices is None else list(map(self._column, choices))
            rows, cells = self._cells(columns)
            values = [self._values(c, rows, own) for c, own in zip(columns, cells, strict=True)]
        places = [column.place + 1 for column in columns]
        return Numbers([column.name for column in columns], np.array(values), rows, places)

    def sample(self, column: Choice | None = None) -> Numbers:
        """One column, which need not be named if it is the only one with numbers."""
        if column is None and len(self.columns) > 1:
            raise UnclearColumns(f"{self.name}: Choose one of the columns {self._listed()}.")
        return self.numbers(None if column is None else [column])

    def curve(self, x: Choice | None = None, y: Choice | None = None) -> Numbers:
        """Two columns, sorted by the first, in which no value then stands twice."""
        names, values, rows, columns = self.numbers(self._pair(x, y))
        steps = np.diff(values, axis=1)
        is_ordered = [bool((row >= 0).all() or (row <= 0).all()) for row in steps]
        is_argument = [bool(_ARGUMENT.fullmatch(name)) for name in names]
        first_signs, second_signs = zip(is_argument, is_ordered, strict=True)
        if x is None and y is None and second_signs > first_signs:
            raise UnclearColumns(
                f"{self.name}: The second column looks like the argument. Choose the argument "
                f"and the value from the columns {self._listed()}."
            )
        order = np.argsort(values[0], kind="stable")
        values, places = values[:, order], np.array(rows)[order]
        is_repeated, is_same = np.diff(values, axis=1) == 0
        if (clashes := np.flatnonzero(is_repeated & ~is_same)).size:
            first = clashes[0]
            raise ValueError(
                f"{self.name}: Rows {places[first]} and {places[first + 1]} give different values "
                f"at {names[0]} = {values[0, first]:.12g}. Keep one of them, or their mean."
            )
        kept = np.append(True, ~is_repeated)
        return Numbers(names, values[:, kept], places[kept].tolist(), columns)

    def _pair(self, x: Choice | None, y: Choice | None) -> list[Choice]:
        with self._named():
            given = [self._column(choice).place for choice in (x, y) if choice is not None]
            if len(set(given)) < len(given):
                raise ValueError("The argument and the value are the same column: choose two.")
            columns = self.columns
            if len(columns) < 2:
                columns = [column for column in self._layout.columns if column.holds_numbers]
            free = [column.place + 1 for column in columns if column.place not in given]
            if len(given) + len(free) < 2:
                problem = "A table needs two columns of numbers, the argument and the value."
                if any("," in cell for column in columns for cell in column.first_cells):
                    problem += " If its commas part two columns, put a header like t,F above them."
                raise ValueError(problem + self._other_columns())
        has_dates = any(column.holds_dates for column in self._layout.columns)
        if len(given) < 2 and (len(given) + len(free) > 2 or (has_dates and x is None)):
            raise UnclearColumns(
                f"{self.name}: Choose the argument and the value from the columns {self._listed()}."
            )
        return [free.pop(0) if choice is None else choice for choice in (x, y)]

    def _listed(self) -> str:
        names = [f"{column.name!r:.40}" for column in self.columns]
        return ", ".join(names[:12]) + ", …" * (len(names) > 12)

    def _other_columns(self) -> str:
        others = [column for column in self._layout.columns if not column.holds_numbers]
        if not others:
            return ""
        column = next((column for column in others if column.holds_dates), others[0])
        advice = _DATES if column.holds_dates else ""
        return f" {column.name!r:.40} holds {column.first_cells[0]!r:.40}.{advice}"

    def _column(self, choice: Choice) -> Column:
        columns = self._layout.columns
        text = " ".join(str(choice).split())
        found = [] if isinstance(choice, int) else _called(text, columns)
        if len(found) > 1:
            places = " or ".join(str(column.place + 1) for column in found)
            raise ValueError(f"Several columns are called {text!r:.40}: choose number {places}.")
        found = found or [column for column in columns if str(column.place + 1) == text]
        if not found:
            advice = nearest_name(text, [column.name for column in columns])
            raise ValueError(
                f"There is no column {choice!r:.40}.{advice or f' It has {self._listed()}.'}"
            )
        return found[0]

    def _cells(self, columns: list[Column]) -> tuple[list[int], list[list[str]]]:
        """The rows of data, and their cells in each of these columns."""
        layout = self._layout
        numbers: list[int] = []
        picked: list[list[str]] = [[] for _ in columns]
        pairs = [(column.place, own) for column, own in zip(columns, picked, strict=True)]
        last_row = self._last_row()
        for number, cells in rows_of(self._lines, layout.separator, layout.first_row):
            if number > last_row:
                break
            if cells in layout.headers:
                continue
            if len(cells) > layout.width and (layout.headers or layout.separator in ", "):
                if not all(map(is_words, filter(None, cells[layout.width :]))):
                    raise ValueError(
                        f"Row {number} has {len(cells)} cells, and the table has {layout.width} "
                        "columns. If its numbers have commas, put semicolons between the columns."
                    )
            elif len(cells) < layout.width and layout.separator == " ":
                raise ValueError(f"Row {number} has only {len(cells)} of {layout.width} cells.")
            if cells[0][:1].isalpha() and len(cells) > 1 and _SUMMARY.fullmatch(cells[0]):
                raise ValueError(f"Row {number} is a summary, {cells[0]!r}, among data: delete it.")
            numbers.append(number)
            for place, own in pairs:
                own.append(cells[place] if place < len(cells) else "")
        # Columns may end before their neighbours do.
        while numbers and not any(own[-1] for own in picked):
            numbers.pop()
            for own in picked:
                own.pop()
        if len(numbers) > MAX_ROWS:
            raise ValueError(_TOO_MANY_ROWS)
        if not numbers:
            raise ValueError("The file has no rows of numbers under its header.")
        return numbers, picked

    def _last_row(self) -> int:
        """The last row of data. Totals and notes may follow it."""
        layout, last = self._layout, len(self._lines)
        first = max(layout.first_row, last - 10 * _MOST_NOTES)
        tail = list(rows_of(self._lines, layout.separator, first))
        summaries = []
        for number, cells in reversed(tail[1:][-_MOST_NOTES:]):
            filled = [cell for cell in cells if cell]
            is_note = all(map(is_words, filled)) and (layout.width > 1 or " " in filled[0])
            is_note |= is_words(cells[0]) and ": " in cells[0]
            if _SUMMARY.fullmatch(filled[0]) or _EXTREME.fullmatch(filled[0]):
                summaries.append((number, filled[0]))
            elif not is_note:
                break
            last = number - 1
        is_lone_extreme = len(summaries) == 1 and _EXTREME.fullmatch(summaries[0][1])
        return summaries[0][0] if is_lone_extreme else last

    def _values(self, column: Column, rows: list[int], cells: list[str]) -> Floats:
        if (values := self._plain_values(cells)) is not None:
            return values
        found = list(map(readings, cells))
        marks = {mark for each in found if len(each) == 1 for mark in each}
        mark = self._decimal or self._mark(marks)
        values = np.empty(len(cells))
        for index, each in enumerate(found):
            if mark in each:
                values[index] = each[mark]
            elif len(set(each.values())) == 1 and not self._decimal:
                (values[index],) = set(each.values())
            else:
                raise ValueError(_problem(rows[index], column.name, cells[index], self._decimal))
        return values

    def _plain_values(self, cells: list[str]) -> Floats | None:
        """The quick way, for a column with one mark that is sure to be the decimal one."""
        text = "\n".join(cells)
        mark = "," if "," in text else "."
        if mark == "," and "." in text:
            return None
        text = text.replace(",", ".")
        plain = text.split("\n")
        if _NOT_PLAIN.search(text) or len(plain) != len(cells) or self._decimal not in (None, mark):
            return None
        is_in_doubt = "." in text and all(_MAY_BE_THOUSANDS.fullmatch(c) for c in plain if "." in c)
        if is_in_doubt and (self._decimal or self._mark(set())) != mark:
            return None
        try:
            values = np.array(plain, dtype=float)
        except ValueError:
            return None
        return values if np.isfinite(values).all() else None

    def _mark(self, own_marks: set[str]) -> str:
        """The decimal mark that a column or else the file shows, or "" if it is in doubt."""
        cells = [cell for column in self.columns for cell in column.first_cells]
        marks = own_marks or decimal_marks(cells)
        if not marks and self._layout.separator != ";" and not any("," in cell for cell in cells):
            return "."
        return next(iter(marks)) if len(marks) == 1 else ""

    @contextmanager
    def _named(self) -> Iterator[None]:
        try:
            yield
        except ValueError as error:
            raise ValueError(f"{self.name}: {error}") from None


_TOO_MANY_ROWS = f"The file has more rows than the limit of {MAX_ROWS:,}: thin the data out."
_DATES = " Turn dates and times into numbers, such as days from the start."


def _called(text: str, columns: Sequence[Column]) -> list[Column]:
    """The columns of this name, or else those with it in another case or with a unit."""
    loose = re.compile(re.escape(text) + r"\s*([(\[].*)?", re.IGNORECASE)
    return [column for column in columns if column.name == text] or [
        column for column in columns if text and any(map(loose.fullmatch, column.headings))
    ]


def _problem(row: int, column: str, cell: str, decimal: str | None) -> str:
    place = f"Row {row} has {cell!r:.40} under {column!r:.40}"
    if is_missing(cell):
        found = cell[:40] or "no value"
        return f"Row {row} has {found} under {column!r:.40}. Fill it in, or delete the row."
    if decimal and readings(cell):
        return f"{place}, but the decimal mark was given as {decimal!r}."
    if both := sorted(readings(cell).values(), key=abs):
        other = "." if "," in cell else ","
        return (
            f"{place}, which may mean {both[0]:g} or {both[1]:g}. Write {cell}0 for the first or "
            f"{cell}{other}0 for the second, and the other rows are read in the same way."
        )
    return f"{place}, which is not a number.{_DATES * is_date(cell)}"
