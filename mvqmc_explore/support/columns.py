"""A user's column of numbers: checked, and written as plain data."""

import base64
import binascii
import re
import zlib
from collections.abc import Mapping, Sized
from numbers import Real

import numpy as np

from .arrays import Floats
from .limits import MAX_DATA_VALUES

# Longer columns are packed, since a million numbers take seconds to print and to read.
_LONGEST_LIST = 4096
_PACKED = "float64-zlib-base64:"


def number_column(what: str, given: object) -> Floats:
    """A copy as a 1-D array of finite numbers. `what` opens any message."""
    if isinstance(given, str | bytes | Mapping | set) or not isinstance(given, Sized):
        raise ValueError(f"{what} must be a list or an array of numbers, not {given!r:.60}.")
    if getattr(given, "ndim", 1) and len(given) > MAX_DATA_VALUES:
        raise ValueError(f"{what} has {len(given):,} values, and the limit is {MAX_DATA_VALUES:,}.")
    try:
        array = np.asarray(given)
    except ValueError:
        raise ValueError(f"{what} must be one column of numbers, but it is ragged.") from None
    if array.ndim != 1 and array.shape[1:] != (1,):
        raise ValueError(f"{what} must be one column of numbers, but has the shape {array.shape}.")
    if array.dtype.kind in "mM":
        raise ValueError(f"{what} holds dates or durations: convert them to numbers, such as days.")
    if array.dtype.kind not in "biuf":
        for row, cell in enumerate(np.asarray(given, object).ravel(), 1):
            if not isinstance(cell, Real):
                raise ValueError(
                    f"{what} has {cell!r:.40} in row {row} (counted from 1), which is no number."
                )
    try:
        column = array.astype(float).ravel()
    except OverflowError:
        raise ValueError(f"{what} holds a number beyond the limit of about 1e308.") from None
    if isinstance(given, np.ma.MaskedArray):
        column[np.ma.getmaskarray(given).ravel()] = np.nan
    for row in np.flatnonzero(~np.isfinite(column))[:1]:
        state = "empty" if np.isnan(column[row]) else "infinite"
        raise ValueError(
            f"{what} is {state} in row {row + 1} (counted from 1). Fill that row in, or drop it."
        )
    return column


def column_to_data(column: Floats) -> list[float] | str:
    if len(column) <= _LONGEST_LIST:
        return list(column.tolist())
    # Stored and not compressed: measurements do not shrink, and the checksum is what is wanted.
    return _PACKED + base64.b64encode(zlib.compress(column.astype("<f8").tobytes(), 0)).decode()


def packed_length(content: bytes) -> int:
    """How much of a file its packed columns take."""
    return sum(len(found) for found in re.findall(rf"{_PACKED}[\w+/=]*".encode(), content))


def column_from_data(what: str, data: object) -> Floats:
    if not (isinstance(data, str) and data.startswith(_PACKED)):
        return number_column(what, data)
    try:
        stream = zlib.decompressobj()
        packed = base64.b64decode(data[len(_PACKED) :], validate=True)
        numbers = np.frombuffer(stream.decompress(packed, 8 * (MAX_DATA_VALUES + 1)), "<f8")
    except (binascii.Error, zlib.error, ValueError):
        raise ValueError(f"{what} is damaged.") from None
    if not stream.eof:
        raise ValueError(f"{what} is cut short, or has more than {MAX_DATA_VALUES:,} values.")
    return number_column(what, numbers)
