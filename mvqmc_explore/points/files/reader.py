"""Generating vectors from files and uploads."""

import io
import math
import os
import re
import warnings
from pathlib import Path

import numpy as np

from ...support import limits
from ...support.textfile import decode_text
from ..components import as_components
from .formats import VectorData, parse_vector
from .rows import VectorFileError

# Kuo's files state their sizes and length only in their names: lattice-39102-1024-1048576.3600
_KUO_NAME = re.compile(r"lattice-\d+-([1-9]\d{0,9})-([1-9]\d{0,9})\.(\d{1,6})\b")


def read_vector_file(path: str | os.PathLike[str]) -> VectorData:
    if not isinstance(path, str | os.PathLike):
        raise VectorFileError(f"Expected the path of a vector file, not {type(path).__name__}.")
    try:
        with Path(path).expanduser().open("rb") as file:
            data = file.read(limits.MAX_FILE_BYTES + 1)
    except OSError as error:
        raise VectorFileError(f"Cannot read {os.fspath(path)}: {error.strerror}.") from error
    return read_vector_bytes(data, Path(path).name)


def read_vector_bytes(data: bytes, name: str) -> VectorData:
    """Read the content of the file `name`. The content, not the suffix, decides the format."""
    try:
        read = _read(data)
        if read.sizes is None and (stated := _KUO_NAME.search(name)):
            read = _with_kuo_name(read, *map(int, stated.groups()))
    except ValueError as error:
        raise VectorFileError(f"{name}: {error}") from None
    return read._replace(origin=re.sub(r"\.(txt|csv|tsv|npy|dat)$", "", name, flags=re.IGNORECASE))


def _read(data: bytes) -> VectorData:
    if len(data) > limits.MAX_FILE_BYTES:
        raise ValueError(f"The file is over the limit of {limits.MAX_FILE_BYTES >> 20} MB.")
    if data.startswith(np.lib.format.MAGIC_PREFIX):
        return VectorData(_read_npy(data))
    if data.startswith((b"PK\x03\x04", b"\x1f\x8b", b"\xd0\xcf\x11\xe0")):
        raise ValueError("This is a workbook or an archive: save the vector as text, CSV or .npy.")
    return parse_vector(decode_text(data))


def _with_kuo_name(read: VectorData, fewest: int, most: int, length: int) -> VectorData:
    if len(read.vector) < length:
        raise ValueError(
            f"The file is cut off after row {len(read.vector):,}: its name announces {length:,} "
            "components. Fetch it again, or rename it if you shortened it on purpose."
        )
    return read._replace(sizes=(min(fewest, most), most))


def _read_npy(data: bytes) -> list[int]:
    """Only the header is parsed, so nothing is unpickled and no stated size is allocated."""
    stream = io.BytesIO(data)
    npy = np.lib.format
    try:
        with warnings.catch_warnings(action="ignore"):
            old = npy.read_magic(stream) == (1, 0)
            shape, fortran, dtype = (
                npy.read_array_header_1_0(stream) if old else npy.read_array_header_2_0(stream)
            )
    except Exception:  # NumPy lets the errors of Python's tokenizer and parser through
        raise ValueError("The header of this .npy file is cut off or damaged.") from None
    if dtype.kind not in "iuf":
        raise ValueError(f"The array must hold plain numbers, not {dtype.name}.")
    body, size = stream.read(), math.prod(shape) * dtype.itemsize
    if len(body) != size:
        fault = "cut off" if len(body) < size else "followed by more data"
        raise ValueError(f"The array is {fault}: {len(body):,} bytes where {size:,} are due.")
    array = np.frombuffer(body, dtype).reshape(shape, order="F" if fortran else "C")
    array = np.atleast_1d(array.squeeze())
    if array.ndim == 2 and array.shape[1] == 2 and (array[:, 0] == np.arange(len(array)) + 1).all():
        array = array[:, 1]
    if array.ndim != 1:
        raise ValueError(f"The array has shape {shape}: save one row or column of components.")
    components = as_components(array)
    if dtype.kind == "f" and components.max() > 2 ** (np.finfo(dtype).nmant + 1):
        raise ValueError(f"{dtype.name} rounds numbers this large: save the vector as integers.")
    return components.tolist()
