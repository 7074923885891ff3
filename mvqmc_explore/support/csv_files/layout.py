"""Where the data stand in a CSV file: the separator, the header and the first row of numbers.

All three are judged from the file's first lines. A row is numbered as an editor shows it.
"""

import csv
import re
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice

from .cells import is_date, is_missing, is_words, looks_numeric, readings

Row = tuple[int, list[str]]

MAX_COLUMNS = 1000
_JUDGED_ROWS = 400
_JUDGED_CELLS = 4000
_BLANKS, _ONE_COLUMN = " ", "\0"
# Where two do equally well, the earlier wins: a comma may be a decimal mark, and a tab cannot.
_SEPARATORS = ("\t", ";", "|", _ONE_COLUMN, ",", _BLANKS)
_DECLARED = re.compile(r'"?sep=(.)"?\W*', re.IGNORECASE)
_COMMENT = re.compile(r'\s*"?(?:#(?!\d|N/A|\S+[!?])|%|//|```)')
_TWO_WHOLE_NUMBERS = re.compile(r"\s*[-−]?\d+,[1-9]\d*\s*|\s*[-−]?\d+,0\s*")
# Such as "about 1.5", which is no second heading.
_REMARKED = re.compile(r"\w+\.? [-−]?\d+[.,]\d+")
_UNIT = re.compile(r"[(\[].*[)\]]|[-–]?")


@dataclass(frozen=True)
class Column:
    place: int
    name: str
    # What the rows above the data call it. A title or a row of units may be among them.
    headings: tuple[str, ...]
    first_cells: tuple[str, ...]

    @property
    def holds_dates(self) -> bool:
        return _mostly(map(is_date, self.first_cells))

    @property
    def holds_numbers(self) -> bool:
        return _mostly(map(looks_numeric, self.first_cells)) and not self.holds_dates

    @property
    def counts_rows(self) -> bool:
        """Whether these are row numbers, as pandas and R write them under an empty heading."""
        counted = [str(number) for number in range(len(self.first_cells) + 1)]
        is_unnamed = bool(self.headings) and self.headings[0] in ("", "Unnamed: 0")
        return is_unnamed and list(self.first_cells) in (counted[:-1], counted[1:])


@dataclass(frozen=True)
class CsvLayout:
    separator: str
    columns: tuple[Column, ...]
    # The rows above the data that may be its header, which pasted files repeat.
    headers: tuple[list[str], ...]
    first_row: int
    # The most cells that a row may have.
    width: int


def rows_of(lines: Sequence[str], separator: str, first: int = 1) -> Iterator[Row]:
    """The rows that hold anything, each with its number and without its last empty cells."""
    kept = (
        "" if _COMMENT.match(line) else line.replace("\t", " ") if separator == _BLANKS else line
        for line in islice(lines, first - 1, None)
    )
    if separator == _BLANKS:
        kept = (line.strip() for line in kept)
    reader = csv.reader(kept, delimiter=separator.replace("\0", "\x1f"), skipinitialspace=True)
    number = first
    try:
        for cells in reader:
            if reader.line_num + first - 1 > number and _swallows_rows(cells, separator):
                raise csv.Error
            cells = [cell.strip() for cell in cells]
            while cells and not cells[-1]:
                cells.pop()
            if cells:
                yield number, cells
            number = first + reader.line_num
    except csv.Error:
        raise ValueError(
            f"Row {number} has a quotation mark that is never closed, or a very long cell."
        ) from None


def _swallows_rows(cells: list[str], separator: str) -> bool:
    """Whether a quoted cell with line breaks holds what look like rows of data."""
    later = (line for cell in cells for line in cell.split("\n")[1:])
    return any(
        sum(bool(readings(part)) for part in line.split(separator)) >= min(2, len(cells))
        or (separator in line and any(map(readings, line.split(separator))))
        for line in later
    )


def find_layout(lines: Sequence[str], decimal: str | None) -> CsvLayout:
    """`lines` keep their ends. A known `decimal` mark settles what a lone comma means."""
    filled = (number for number, line in enumerate(lines) if line.strip())
    head = list(lines[: max(islice(filled, _JUDGED_ROWS), default=-1) + 1])
    if not head:
        raise ValueError("The file is empty.")
    if declared := _DECLARED.fullmatch(head[0].rstrip("\n")):
        separator, head[0] = declared[1], ""
    else:
        separator = _separator(head, decimal)
    rows = list(rows_of(head, separator))
    if max((len(cells) for _, cells in rows), default=0) > MAX_COLUMNS:
        raise ValueError(
            f"The file has more than {MAX_COLUMNS:,} columns. Put each series in a column, with "
            "one value in each row."
        )
    start = _start_of_data(rows)
    body = [cells for _, cells in rows[start:]]
    ((usual, _),) = Counter(map(len, body)).most_common(1)
    above = [cells for _, cells in rows[:start]] or _commented_header(head, rows[0][0], separator)
    headers = _headers(above, body, usual)
    width = max([usual, *map(len, headers)])
    columns = (_column(place, headers, body) for place in range(width))
    filled_columns = tuple(column for column in columns if column.first_cells)
    return CsvLayout(separator, filled_columns, tuple(above), rows[start][0], width)


def _separator(head: list[str], decimal: str | None) -> str:
    """The one that leaves the least text outside of numbers."""
    judged = [line[:2000] for line in head if line.strip() and not _COMMENT.match(line)]
    judged = judged[-max(_JUDGED_CELLS * 8 // max(map(len, judged), default=1), 20) :]
    text = "".join(judged)
    scores = {
        separator: _score(judged, separator)
        for separator in _SEPARATORS
        if separator in text or separator == _ONE_COLUMN
    }
    if 2 * sum(len(line.split()) > 1 for line in judged) <= len(judged):
        scores.pop(_BLANKS, None)  # A few remarks among the numbers do not make a second column.
    elif all(len(line.split()) > 1 for line in judged) and not re.search(r",| 0\d|[^\S \n]", text):
        scores[_BLANKS] += 1  # 1 100 is then more likely two numbers than one.
    best = max(scores, key=lambda separator: scores[separator])
    if best != _ONE_COLUMN or "," not in scores:
        return best
    # Each line reads as one number, but 1,5 may as well be two.
    with_comma = [line for line in judged if "," in line and readings(line)]
    if not with_comma or decimal == ",":
        return best
    words = list(_leading_words(judged))
    has_leading_zeros = any(re.search(r",0\d", line) for line in with_comma)
    if words and len(next(csv.reader(words[-1:]))) > 1:
        # "Weight, kg" may well be the name of one column.
        if re.search(r",\S", words[-1]) or decimal:
            return ","
    elif words:
        return best
    if has_leading_zeros:
        return best
    if decimal == "." or not all(map(_TWO_WHOLE_NUMBERS.fullmatch, with_comma)):
        return ","
    raise ValueError(
        f"Row {head.index(with_comma[0]) + 1} has {with_comma[0].strip()!r}, which may be one "
        "number or two. Name each column in the row above, as in t,F or weight."
    )


def _leading_words(lines: list[str]) -> Iterator[str]:
    for line in lines:
        if readings(line.strip().strip('"')):
            return
        if not is_missing(line.strip()):
            yield line


def _score(lines: list[str], separator: str) -> int:
    """How many lines hold a number and no cell in which a number is glued to something else."""
    score = 0
    for line in lines:
        try:
            cells = next(rows_of([line], separator), (0, []))[1]
        except ValueError:
            continue
        is_number = [bool(readings(cell)) for cell in cells]
        others = (cell for cell, number in zip(cells, is_number, strict=True) if not number)
        is_glued = any(re.search(r"\d[,;\t|]|[;\t|]\d|[,;|]$|^[,;|]", cell) for cell in others)
        score += any(is_number) * (2 if is_glued else 3)
    return score


def _start_of_data(rows: list[Row]) -> int:
    """The place of the row under the header. A mistyped first row must count as data."""
    counts = Counter(
        place for _, cells in rows for place, cell in enumerate(cells) if looks_numeric(cell)
    )
    if not counts:
        raise ValueError("The file has no numbers in its first rows.")
    numeric = sorted(place for place, count in counts.items() if 3 * count > max(counts.values()))
    start = 0
    for index, (number, cells) in enumerate(rows):
        own = [cells[place] for place in numeric if place < len(cells)]
        has_numbers, has_words = any(map(looks_numeric, own)), any(map(is_words, own))
        if index == 0 and _is_numbered_header(cells, [later for _, later in rows[1:]], number):
            return 1
        is_remarked = start and len(own) == 1 and _REMARKED.fullmatch(own[0])
        if (has_numbers and not has_words) or is_remarked:
            break
        if has_numbers:
            # A header may name columns by numbers, and a preamble may list settings.
            start = index + 1 if is_words(own[0]) and start == index == 0 else start
        elif has_words or (not start and any(map(is_words, cells))) or _is_units(cells):
            start = index + 1
    if start == len(rows):
        raise ValueError("The file has no rows of numbers under its header.")
    return start


def _is_units(cells: list[str]) -> bool:
    """A dash is the unit of a pure number."""
    return all(cell in ("-", "–", "") for cell in cells)


def _is_numbered_header(cells: list[str], later: list[list[str]], number: int) -> bool:
    """pandas heads columns that have no names with 0, 1, 2, …"""
    if cells == ["0"] and len(later) > 3 and all("." in row[0] for row in later):
        raise ValueError(
            f"Row {number} has 0, which may be a value or the heading that pandas writes. "
            "Replace it by a name, or by 0.0."
        )
    is_numbered = cells == ["", *map(str, range(len(cells) - 1))]
    return is_numbered and bool(later) and later[0][0] == "0"


def _commented_header(head: list[str], first_row: int, separator: str) -> list[list[str]]:
    """NumPy writes its header as a comment."""
    comments = [line for line in head[: first_row - 1] if _COMMENT.match(line)]
    lines = [line.lstrip('#%/ "\t') for line in comments[-1:]]
    return [cells for _, cells in rows_of(lines, separator) if all(map(is_words, cells))]


def _headers(above: list[list[str]], body: list[list[str]], usual: int) -> list[list[str]]:
    """The rows above the data that name its columns, the likeliest first."""
    counts_rows = all(cells[0] == str(number) for number, cells in enumerate(body, 1))
    if above and len(above[-1]) == usual - 1 > 1 and counts_rows:
        # R writes no heading above its row numbers.
        return [["", *above[-1]]]
    headers = [cells for cells in reversed(above[-3:]) if len(cells) >= min(usual, 2)]
    return sorted(headers, key=lambda cells: all(map(_UNIT.fullmatch, cells)))


def _column(place: int, headers: list[list[str]], body: list[list[str]]) -> Column:
    headings = tuple(" ".join(row[place].split()) if place < len(row) else "" for row in headers)
    cells = (row[place] for row in body if place < len(row) and not is_missing(row[place]))
    name = next(filter(None, headings[:1]), f"column {place + 1}")
    return Column(place, name, headings, tuple(islice(cells, 50)))


def _mostly(verdicts: Iterator[bool]) -> bool:
    found = list(verdicts)
    return 2 * sum(found) >= len(found) > 0
