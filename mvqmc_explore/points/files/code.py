"""Vectors pasted from Python, Julia, MATLAB, R, C, C++, Java, Rust or Fortran. Nothing is run."""

import re
from dataclasses import replace

from ...support.words import counted
from .rows import Line

_TYPE = r"(?:(?:np|numpy|jnp)\.)?(?:[uU]?[iI]nt\d{0,3}|BigInt|big|long|[fF]loat(?:64)?|double)"
# Commas and parentheses only where code has them, so that a title is not taken for a declaration.
_DECLARED = r"[^=,(]|\((?:kind=\w{1,20}|[\d:*]{1,12})\)|,(?= ?(?:\d{1,9}>|parameter|dimension))"
_DECLARATION = rf"(?:[^\W\d](?:(?:{_DECLARED}){{0,120}}+=|[\w .]{{0,40}}(?::|<-))\s{{0,40}})?"
_CALL = rf"(?:[\w.]{{0,20}}(?:[aA]rray|tensor)|{_TYPE}|Vector\{{\w{{1,20}}\}})\(\s{{0,40}}"
_OPENING = (
    rf"(?:{_CALL})?(?:{_TYPE}(?=\[)|vec!|c(?=\()|new \w{{1,20}} ?\[\] ?)?(?:\(/|\{{\{{|[\[({{])"
    r"|[\w: ]{1,60}(?:<[\w:, ]{1,60}> \w{1,40}|\[\d{0,9}\]) ?\{\{?"  # C++ needs no equals sign.
)
LIST_START = re.compile(rf"{_DECLARATION}(?:{_OPENING})(?=\s*(\W|\d|$))")
_CLOSING = re.compile(r"/\)|[\])}]")
_LIST_END = re.compile(
    rf"/?[\])}}](?:[\s,;)}}]|\.?'|\.T\b|dtype ?= ?[\w.']+|shape=\(\d+,\)|{_TYPE})*+"
)
_DECLARED_LENGTH = re.compile(r"(?:\w ?\[|; ?|array<[\w: ]+, ?)(\d{1,9})[\]>][\w ]*(?:=|\{)")
_WRAPPED = re.compile(rf"\b{_TYPE}\((\d{{1,30}}(?:\.0*)?)\)")
_LITERAL = re.compile(
    r"(?<![\w.])(0[xX][\da-fA-F]{1,16}|\d{1,3}(?:_\d{3}){1,7}|\d{1,30})"
    r"(?:[uUlL]{1,3}|_?(?:[ui]|int)(?:32|64))?(?![\w.])"
)
_CONTINUED = re.compile(r"(?<=[\d\s,;\[({/])(\.\.\.|&)$")


def without_block_comments(text: str) -> str:
    """Blank out /* ... */, and keep the lines' numbers."""
    return re.sub(
        r"(?:#|//)[^\n]*|/\*.*?(?:(\*/)|\Z)",
        lambda found: " " + "\n" * found[0].count("\n") if found[1] else found[0],
        text,
        flags=re.DOTALL,
    )


def statements(lines: list[Line]) -> list[Line]:
    """Join the lines that a backslash or an equals sign continues, and unwrap np.int64(75)."""
    joined, parts = [], []
    for place, line in enumerate(lines):
        text = _WRAPPED.sub(r"\1", line.text) if "(" in line.text else line.text
        following = lines[place + 1].text if place + 1 < len(lines) else ""
        if re.search(r"\d\\$", text[-2:]) and following[:1].isdigit():
            raise line.error(
                "the backslash could be within a number or between two: put a comma or a space "
                "before it, or join the lines."
            )
        if following and re.fullmatch(r"[\d\s,=\[({]\\", text[-2:]):
            parts.append(text[:-1].rstrip())
        elif text.endswith("=") and following.startswith("{"):
            parts.append(text)
        elif parts or text != line.text:
            joined.append(replace(lines[place - len(parts)], text=" ".join([*parts, text])))
            parts = []
        else:
            joined.append(line)
    return joined


def bracketed_list(rows: list[Line]) -> list[int]:
    """The numbers of a list whose first row matches LIST_START."""
    values: list[int] = []
    first = LIST_START.sub("", rows[0].text, count=1)
    texts = [first, *(row.text.removeprefix("&") for row in rows[1:])]
    for place, (row, text) in enumerate(zip(rows, texts, strict=True)):
        closing = _CLOSING.search(text)
        inside = text[: closing.start()] if closing else _without_continuation(texts, place)
        if re.search(r"[\[({]", inside):
            raise row.error("lists within a list cannot be read: give one flat list of components.")
        numbers = replace(row, text=_LITERAL.sub(_in_digits, inside))
        if not numbers.is_blank:
            values += numbers.numbers()
        if closing:
            if not _LIST_END.fullmatch(" ".join([text[closing.start() :], *texts[place + 1 :]])):
                raise row.error("the list ends here, but more follows: give one vector only.")
            if not values:
                raise row.error("the list has no components.")
            declared = _DECLARED_LENGTH.search(rows[0].text.removesuffix(first))
            if declared and int(declared[1]) != len(values):
                raise row.error(
                    f"the list ends after {counted(len(values), 'component')}, but is declared "
                    f"with {int(declared[1]):,}: complete it, or correct the length."
                )
            return values
    raise rows[-1].error("the list has no closing bracket, so it may be cut off.")


def _without_continuation(texts: list[str], place: int) -> str:
    """MATLAB ends a line with three dots. Alone, or after the last comma, they leave things out."""
    text, following = texts[place], "".join(texts[place + 1 : place + 2])
    if place == 0 and text.strip() in ("...", "&"):
        return ""
    if _CLOSING.match(following) and text.removesuffix("...").rstrip().endswith(","):
        return text.removesuffix("&")
    return _CONTINUED.sub("", text)


def _in_digits(literal: re.Match[str]) -> str:
    digits = literal[1].replace("_", "")
    return str(int(digits, 16)) if digits[:2].lower() == "0x" else digits
