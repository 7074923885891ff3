"""Lines of text as rows of whole numbers, however they were delimited, quoted or spelt."""

import re
from dataclasses import dataclass
from decimal import Decimal

from ..components import MAX_COMPONENT

MAX_NUMBERS = 200_000

_NUMBER = re.compile(r"[+-]?(\d+(\.\d*)?|\.\d+)(e[+-]?\d{1,3})?", re.ASCII | re.IGNORECASE)
_LONGEST_NUMBER = 60
_COMMENT = re.compile(r"#(?!N/A|NUM!|REF!|VALUE!|NAME\?|DIV/0!)|//|(?<!\d)%")
_GROUPED = re.compile(r"\d{1,3}([,.' ’\u00a0\u202f\u2009]\d{3})+")
_GROUPED_IN_LINE = re.compile(
    r"""(?<=")\d{1,3}(,\d{3})+(\.0+)?(?=")|\d{1,3}[\u00a0\u202f\u2009]\d{3}\b"""
)
_MISSING = re.compile(r"(^|[\s,;])[+-]?(nan|inf|#?n/?a|null|none|#\w+[!?]|#DIV/0!)$", re.IGNORECASE)
_INVISIBLE = dict.fromkeys(map(ord, "\ufeff\u200b\u200e\u200f\u2060"))


class VectorFileError(ValueError):
    """Text or a file that cannot be read as a generating vector with certainty."""


@dataclass(frozen=True)
class Line:
    """A line of the text, with its comment set apart."""

    number: int
    text: str
    comment: str
    width: int

    def error(self, cause: str) -> VectorFileError:
        return VectorFileError(f"Line {self.number}: {cause}")

    @property
    def is_blank(self) -> bool:
        return not self.text.replace(",", " ").replace(";", " ").strip()

    @property
    def is_title(self) -> bool:
        """Whether this is words, and not numbers with a slip in them."""
        words = re.split(r"[\s,;]+", self.text.strip(",; \t"), maxsplit=100)
        if _MISSING.search(words[0]) or _MISSING.search(words[-1]):
            return False
        numeric = [re.match(r"[-+−.]?\d", word) is not None for word in words]
        if numeric[0]:
            return not any(numeric[1:2]) and re.search(r"\s[^\W\d]{3}", self.text) is not None
        runs_of_numbers = len(words) > 1 and all(map(_NUMBER.fullmatch, words[-2:]))
        return not runs_of_numbers and sum(numeric) <= len(words) / 2

    def numbers(self) -> list[int]:
        cells = self._cells()
        if len(cells) > MAX_NUMBERS:
            raise self.error(f"there are more than {MAX_NUMBERS:,} numbers: keep the first ones.")
        return [self._whole_number(cell) for cell in cells]

    def _cells(self) -> list[str]:
        text = self.text.strip().strip(",; \t")
        # Where cells are set apart by semicolons or tabs, a comma is a decimal mark.
        if ";" in text:
            return [cell.strip() for cell in text.split(";")]
        if "," not in text:
            return text.split("\t") if re.fullmatch(r"[^\t]+(\t\S[^\t]*)+", text) else text.split()
        if re.search(r",\s", text):
            if grouped := re.search(r"\d{1,3},\d{3}\b", text):
                raise self._grouping_error(grouped[0])
        elif "\t" in text:
            return text.split("\t")
        elif re.fullmatch(r"\d+,0+|\d,\d+[eE][+-]?\d+", text):
            return [text]
        return [cell.strip() for cell in text.split(",")]

    def _whole_number(self, cell: str) -> int:
        cell = cell.strip().strip("'")
        if cell.isascii() and cell.isdigit() and len(cell) < 19:
            return int(cell)
        shown = repr(cell if len(cell) <= 30 else cell[:30] + "…")
        if not cell:
            raise self.error("a component is missing between two separators.")
        if "..." in cell or "…" in cell:
            raise self.error("the list is abbreviated with '...': give every component.")
        spelt = cell.replace(",", ".").replace("−", "-")
        value = Decimal(spelt) if len(cell) < _LONGEST_NUMBER and _NUMBER.fullmatch(spelt) else None
        if value is None or value != value.to_integral_value():
            if _GROUPED.fullmatch(cell) and not cell.startswith("0"):
                raise self._grouping_error(cell)
            raise self.error(f"{shown} is not a whole number, as every component must be.")
        if value < 0:
            raise self.error(f"{shown} is negative: add the number of points to it.")
        if value > MAX_COMPONENT:
            raise self.error(f"{shown} is too large: components must be below 2^63.")
        if int(value.as_tuple().exponent) > 0:
            raise self.error(f"{shown} may have been rounded: save the numbers with all digits.")
        return int(value)

    def _grouping_error(self, cell: str) -> VectorFileError:
        return self.error(
            f"{cell[:30]!r} is ambiguous: write whole numbers without thousands separators, and "
            "set them apart in one way throughout."
        )


def split_lines(text: str) -> list[Line]:
    """The lines that hold anything, numbered as in an editor."""
    lines = []
    for number, raw in enumerate(text.translate(_INVISIBLE).split("\n"), start=1):
        if not raw or raw.isspace() or raw.startswith("```"):
            continue
        content, *comment = _COMMENT.split(raw, maxsplit=1)
        unquoted = re.sub(r'"(\d+),(0+)"', r"\1.\2", content).replace('"', "")
        line = Line(number, unquoted.strip(), "".join(comment).strip(' \t",;'), len(raw.rstrip()))
        if (grouped := _GROUPED_IN_LINE.search(content)) and not line.is_title:
            raise line._grouping_error(grouped[0])
        lines.append(line)
        if len(lines) > MAX_NUMBERS:
            raise line.error(f"there are more than {MAX_NUMBERS:,} lines: keep the first ones.")
    return lines
