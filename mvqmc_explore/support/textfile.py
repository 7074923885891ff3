"""Reading text however an editor or a spreadsheet saved it, and writing a file whole."""

import codecs
import errno
import os
import re
import stat
from contextlib import suppress

# UTF-32's little-endian mark begins with UTF-16's, so it comes first.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CONTROL = re.compile(r"[\x00-\x08\x0e-\x1f]")
_OPEN_DESCRIPTOR = re.compile(r"/dev/(stdout|stderr|fd/\d+)|/proc/\w+/fd/\d+")


def replace_file(path: str | os.PathLike[str], data: bytes) -> None:
    """Write `data` to `path`. Whatever fails, the file is either all new or as it was.

    The file keeps its permissions, and a link to it stays a link. A pipe or a device, which has
    nothing to lose, is written to directly.
    """
    try:
        old = os.stat(path) if os.path.exists(path) else None
        if is_stream(path):
            with open(path, "ab") as stream:
                stream.write(data)
        elif old and not os.access(path, os.W_OK):
            raise OSError(errno.EACCES, os.strerror(errno.EACCES))
        else:
            _swap_in(os.path.realpath(path), data, old)
    except OSError as error:
        # The draft's name would mean nothing to the user.
        raise OSError(error.errno, error.strerror, os.fspath(path)) from None


def is_stream(path: str | os.PathLike[str]) -> bool:
    """Whether this names a pipe, a device or an open descriptor, such as /dev/stdout."""
    is_special = os.path.exists(path) and not (os.path.isfile(path) or os.path.isdir(path))
    return is_special or bool(_OPEN_DESCRIPTOR.fullmatch(os.path.abspath(path)))


def _swap_in(target: str, data: bytes, old: os.stat_result | None) -> None:
    draft = os.path.join(os.path.dirname(target), f".mvqmc-{os.urandom(6).hex()}.tmp")
    try:
        with open(draft, "xb") as file:
            # Some file systems have no owners or modes.
            if old and hasattr(os, "chown"):
                with suppress(OSError):
                    os.chown(draft, -1, old.st_gid)
                    os.chown(draft, old.st_uid, -1)
            if old:
                with suppress(OSError):
                    os.chmod(draft, stat.S_IMODE(old.st_mode))
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        os.replace(draft, target)
    except BaseException:
        with suppress(OSError):
            os.remove(draft)
        raise


def decode_text(data: bytes, strict: bool = False) -> str:
    """Decode UTF-8, UTF-16 or UTF-32, with or without a byte-order mark; lines end in \\n.

    Anything else is read as Windows-1252. That is a guess, which `strict` refuses.
    """
    encoding = text_encoding(data)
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


def text_encoding(data: bytes) -> str:
    """The Unicode encoding that the first bytes of a file point to."""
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
