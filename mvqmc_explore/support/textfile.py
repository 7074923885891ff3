"""Text from the bytes of a file, however an editor or a spreadsheet saved it."""

import codecs
import re

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")


def decode_text(data: bytes, strict: bool = False) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; lines end in \\n.

    Anything else is read as Windows-1252. That is a guess, which `strict` refuses.
    """
    encoding = _encoding(data)
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError as error:
        before = plain_newlines(data[: error.start].decode(encoding, errors="replace"))
        line = before.count("\n") + 1
        if encoding != "utf-8":
            raise ValueError(
                f"Line {line}: the {encoding.upper()} text is cut off or damaged here. "
                "Save the file again, as UTF-8."
            ) from None
        text = data.decode("cp1252", errors="replace")
        if strict and not _CONTROL.search(text):
            raise ValueError(
                f"Line {line}: the text is in a legacy code page, so its letters would have to be "
                "guessed. Save the file as UTF-8."
            ) from None
    text = text.lstrip("\ufeff").removesuffix("\x1a")  # old Windows tools end a file with Ctrl-Z
    if _CONTROL.search(text):
        raise ValueError("This is not a text file: save it as plain text, in UTF-8.")
    return plain_newlines(text)


def plain_newlines(text: str) -> str:
    return re.sub(r"\r\r?\n|\r", "\n", text)


def _encoding(data: bytes) -> str:
    for mark, encoding in _MARKS:
        if data.startswith(mark):
            return encoding
    # Without a mark, the zero bytes of ASCII letters give a wide encoding away.
    start = data[:4096]
    empty = tuple(2 * start[k::4].count(0) > len(start[k::4]) for k in range(4))
    return {
        (False, True, True, True): "utf-32-le",
        (True, True, True, False): "utf-32-be",
        (False, True, False, True): "utf-16-le",
        (True, False, True, False): "utf-16-be",
    }.get(empty, "utf-8")  # type: ignore[arg-type]
