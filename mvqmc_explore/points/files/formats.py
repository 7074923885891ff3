"""Tell the text formats of generating vectors apart, and refuse what could be read two ways."""

import re
from dataclasses import replace
from typing import NamedTuple

from ...support import limits
from ...support.textfile import plain_newlines
from ...support.words import counted
from .code import LIST_START, bracketed_list, statements, without_block_comments
from .lddata import UNKNOWN_SIZES
from .rows import Line, VectorFileError, split_lines

_NAME = r"(?:[^\W\d][\w .]{0,40}(?:=|:|<-)\s{0,40})?"
_OTHER_POINTS = re.compile(
    r"(dnet|plattice|sobol|soboljk|shiftmod1|dshift|nuscramble|lmscramble)$"
    r"|Input Command Line:.*(-t net|polynomial)"
)
_USE_BRACKETS = "If every number is a component, put them all between [ and ]."
_OWN = "In Python, make such points with SciPy or QMCPy, and give them to mv.Points."
# Rows enough to tell a digital net from a lattice's file with a slip in it.
_TELLING_ROWS = 12


class VectorData(NamedTuple):
    """A vector as it was read, with the fewest and most points it is for, if that was stated."""

    vector: list[int]
    sizes: tuple[int, int] | None = None
    origin: str = ""


def parse_vector(text: str) -> VectorData:
    """Read LDData, LatNet Builder's output, numbered rows, a bare column or a list."""
    if not isinstance(text, str):
        raise VectorFileError(f"Expected the vector as text, not {type(text).__name__}.")
    if len(text) > limits.MAX_FILE_BYTES:
        raise VectorFileError(f"The text is over the limit of {limits.MAX_FILE_BYTES >> 20} MB.")
    lines = split_lines(without_block_comments(plain_newlines(text)))
    for line in lines[:10]:
        if _OTHER_POINTS.match(line.comment):
            raise line.error(
                f"this file describes another kind of point set, not a rank-1 lattice. {_OWN}"
            )
    _refuse_digital_net(lines)
    filled = statements([line for line in lines if not line.is_blank])
    rows = _without_remarks(_after_titles(filled))
    if not rows:
        where = f"Line {lines[-1].number}: the text ends without any" if lines else "There are no"
        raise VectorFileError(f"{where} components. Give whole numbers, such as 1, 75, 23.")
    if LIST_START.match(rows[0].text):
        return VectorData(bracketed_list(rows))
    if all(row.text.endswith(",") for row in rows[:-1]) and not rows[-1].text.endswith(","):
        values = [value for row in rows for value in row.numbers()]
        if len(values) > 1:
            return VectorData(values)
    table = [row.numbers() for row in rows]
    if all(len(values) == 1 for values in table):
        notes = [line.comment for line in lines if line.number < rows[0].number]
        return _column(rows, [values[0] for values in table], notes, len(rows) < len(filled))
    return VectorData(table[0] if len(rows) == 1 else _numbered_rows(rows, table))


def _refuse_digital_net(lines: list[Line]) -> None:
    rows = [
        (line, [*map(int, words)])
        for line in lines[: 20 * _TELLING_ROWS]
        if (words := re.split(r"[\s,;]+", line.text.strip(",; \t")[:2000]))
        and all(word.isascii() and word.isdigit() and len(word) < 30 for word in words)
    ]
    wide = [(line, row) for line, row in rows if len(row) > 2][:_TELLING_ROWS]
    if len(wide) < 2:
        return
    if all(_is_direction_row(row) for _, row in wide):
        raise wide[0][0].error(
            "these are direction numbers for Sobol' points in Joe and Kuo's format, not a rank-1 "
            f"lattice. mv.Sobol() has their usual ones built in. {_OWN}"
        )
    # The first matrix of a net in base 2 is the identity, or its mirror image.
    first = wide[0][1]
    is_identity = len(first) > 3 and sorted(first) == [min(first) << k for k in range(len(first))]
    is_identity &= min(first).bit_count() == 1
    # The header has the base, the dimension, the points and the digits.
    has_header = [row for _, row in rows[:1]] == [[2]] and all(len(r) == 1 for _, r in rows[:3])
    if (is_identity or has_header) and len(wide[1][1]) == len(first):
        raise wide[0][0].error(
            f"these are the generating matrices of a digital net, not a rank-1 lattice. {_OWN}"
        )


def _is_direction_row(row: list[int]) -> bool:
    """The coordinate, a polynomial's degree s and coefficients, and s odd numbers m_k < 2^k."""
    _, degree, _, *numbers = row
    return len(numbers) == degree > 0 and all(m % 2 and m < 2 << k for k, m in enumerate(numbers))


def _after_titles(lines: list[Line]) -> list[Line]:
    for place, line in enumerate(lines):
        if LIST_START.match(line.text):
            return lines[place:]
        if line.text in (",0", ";0"):  # the header that pandas gives an unnamed column
            continue
        if not line.is_title:
            name = re.match(_NAME, line.text)
            return [replace(line, text=line.text[name.end() if name else 0 :]), *lines[place + 1 :]]
    return []


def _without_remarks(rows: list[Line]) -> list[Line]:
    """Drop a last column that holds words in every row."""
    texts = [re.sub(r"[,;\t] ?[^\W\d_]{2,40}( [^\W\d_]{1,40}){0,9}$", "", row.text) for row in rows]
    if len(rows) < 2 or any(text == row.text for text, row in zip(texts, rows, strict=True)):
        return rows
    return [replace(row, text=text) for text, row in zip(texts, rows, strict=True)]


def _column(rows: list[Line], values: list[int], notes: list[str], titled: bool) -> VectorData:
    if _has_lddata_header(rows, values, notes):
        return _lddata(rows, values, notes)
    # Vectors start with 1, so a number or two above a 1 are probably some kind of header.
    if values[0] != 1 and 1 in values[1:3]:
        raise rows[0].error(
            f"{values[0]} could be a header or the first component, as a 1 comes just after. "
            f"Remove the header, or complete it to the LDData format. {_USE_BRACKETS}"
        )
    if values[0] != 1 and titled:
        raise rows[0].error(
            f"the column starts with {values[0]} and not with 1, so the words above it may hide "
            "the first component. If they do not, remove them."
        )
    if len(values) > 2 and _first_miscount(tuple(values)) is None:
        raise rows[0].error(f"the only column just counts the rows. {_USE_BRACKETS}")
    return VectorData(values)


def _has_lddata_header(rows: list[Line], values: list[int], notes: list[str]) -> bool:
    names_dimension = ["dimension" in row.comment.lower() for row in rows[:2]]
    if names_dimension[0] and not any(names_dimension[1:]):
        return True
    if "lattice" in notes and values[0] != 1:
        return True
    if len(values) < 3 or values[1] <= max(values[2:]):
        return False
    # The comments are gone, but a modulus is recognisable: no component is a power of two.
    power_of_two = values[1] >= 8 and values[1].bit_count() == 1
    if values[0] == 1:
        return power_of_two and values[2:] == [1]
    return power_of_two or (values[0] == len(values) - 2 and values[2] == 1)


def _lddata(rows: list[Line], values: list[int], notes: list[str]) -> VectorData:
    promised, components = values[0], values[2:]
    promise = f"the header on line {rows[0].number} announces {counted(promised, 'component')}"
    if len(components) < promised:
        raise rows[-1].error(
            f"the file ends after {counted(len(components), 'component')}, but {promise}. "
            "It is cut off: fetch it again, or correct the header."
        )
    if not promised:
        raise rows[0].error("the header announces no components.")
    if len(components) > promised:
        raise rows[promised + 2].error(f"there are more numbers here, but {promise}.")
    if values[1] < 2:
        raise rows[1].error(f"the number of points must be at least 2, not {values[1]}.")
    return VectorData(components, _stated_sizes(values[1], " ".join(notes)))


def _stated_sizes(modulus: int, notes: str) -> tuple[int, int] | None:
    if UNKNOWN_SIZES in notes:
        return None
    if stated := re.search(r"between (?:2\^(\d{1,2})|(\d{1,19})) and", notes):
        fewest = 2 ** int(stated[1]) if stated[1] else int(stated[2])
    elif "embedded from 2 to" in notes:
        return _embedded_sizes(modulus, notes)
    elif "Parameters for a lattice rule" in notes or modulus.bit_count() > 1:
        fewest = modulus
    else:
        fewest = 1
    return max(1, min(fewest, modulus)), modulus


def _embedded_sizes(modulus: int, notes: str) -> tuple[int, int]:
    """LatNet Builder's "from 2 to 16" is the base and the top level; its command narrows them."""
    if single := re.search(r"\blevel:(max|\d{1,2})\b", notes):
        size = modulus if single[1] == "max" else min(2 ** int(single[1]), modulus)
        return size, size
    if levels := re.search(r"\bselect:(\d{1,2})(?:,(\d{1,2}))?", notes):
        most = min(2 ** int(levels[2]), modulus) if levels[2] else modulus
        return min(2 ** int(levels[1]), most), most
    return 1, modulus


def _numbered_rows(rows: list[Line], table: list[list[int]]) -> list[int]:
    """Kuo's format: one column holds the components, and the others count the rows."""
    width = len(table[0])
    for row, values in zip(rows, table, strict=True):
        if len(values) != width:
            hint = (
                "Is the file cut off?"
                if len(values) < width
                else "Is a value missing, or written with thousands separators?"
            )
            raise row.error(
                f"{counted(len(values), 'number')} here, but {counted(width, 'number')} on line "
                f"{rows[0].number}. "
                f"{hint} {_USE_BRACKETS}"
            )
    columns = list(zip(*table, strict=True))
    others = [list(column) for column in columns if _first_miscount(column) is not None]
    if len(others) > 1:
        place = _first_miscount(columns[0])
        if place is None or width > 2:
            raise rows[0].error(
                f"{len(others)} columns could be the vector: keep only one. {_USE_BRACKETS}"
            )
        expected = columns[0][place - 1] + 1 if place else 1
        raise rows[place].error(
            f"the first column should number the rows, but has {columns[0][place]} where "
            f"{expected} is due. Is a row missing or repeated? {_USE_BRACKETS}"
        )
    # Kuo pads every line to one width, which shows a cut within the last number.
    widths = {row.width for row in rows[:-1]}
    lengths = {len("".join(map(str, values))) for values in table[:-1]}
    padded = len(widths) == 1 and len(lengths) > 1 and "  " in rows[0].text
    if padded and len(rows) > 3 and rows[-1].width < rows[0].width:
        raise rows[-1].error("this line is shorter than all the others: the file is cut off.")
    return others[0] if others else list(columns[-1])


def _first_miscount(column: tuple[int, ...]) -> int | None:
    """Where a column stops counting up from 0 or 1, or None if it never does."""
    start = min(column[0], 1)
    return next((place for place, value in enumerate(column) if value != start + place), None)
