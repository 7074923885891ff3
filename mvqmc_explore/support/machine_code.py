"""Compiled functions on disk: one checked file for each function, signature and processor.

Numba's own cache loads whatever its index points to, so a damaged file crashes the process. This
one takes its place, and holds every use of Numba's private names but `_nrt`. If one of them goes
away, functions compile in memory.
"""

import contextlib
import hashlib
import inspect
import os
import pickle
import sys
from collections.abc import Iterator
from numbers import Number
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any

import llvmlite
import numba
import numpy as np
from numba.core import compiler, serialize
from numba.core.caching import NullCache

from .textfile import replace_file

_PACKAGE = __name__.partition(".")[0]
_CHECKSUM_BYTES = hashlib.sha256().digest_size


def keep_on_disk(function: Any, folder: Path | None, most: int | None = None) -> None:
    """Let a Numba function that is not yet compiled keep its machine code in `folder`.

    With `most`, the folder keeps only that many entries: those used last.
    """
    if folder is not None:
        function._cache = _CheckedCache(function.__wrapped__, folder, most)


class _CheckedCache(NullCache):
    """A damaged entry or a full disk costs a compilation, and nothing else."""

    def __init__(self, function: FunctionType, folder: Path, most: int | None) -> None:
        self._function, self._folder, self._most = function, folder, most

    def load_overload(self, signature: Any, context: Any) -> Any:
        context.refresh()
        with contextlib.suppress(Exception):
            path = self._path(signature, context.codegen())
            content = path.read_bytes()
            payload = content[_CHECKSUM_BYTES:]
            if content[:_CHECKSUM_BYTES] != _checksum(path, payload):
                return None
            with contextlib.suppress(OSError):
                os.utime(path)
            saved_for, parts = pickle.loads(payload)
            if saved_for == signature:
                return compiler.CompileResult._rebuild(context, *parts)
        return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(Exception):
            if compiled.library.has_dynamic_globals:  # These are addresses in this process.
                return
            path = self._path(signature, compiled.codegen)
            payload = serialize.dumps((signature, compiled._reduce()))
            self._folder.mkdir(parents=True, exist_ok=True)
            replace_file(path, _checksum(path, payload) + payload)
            if self._most is not None:
                entries = sorted(self._folder.iterdir(), key=lambda entry: entry.stat().st_mtime)
                for entry in entries[: -self._most]:
                    entry.unlink()

    def _path(self, signature: Any, codegen: Any) -> Path:
        """The name is a hash, which keeps paths far below the 260 characters of Windows."""
        key = (
            codegen.magic_tuple(),  # The system, the processor and its instruction sets.
            (sys.implementation.cache_tag, numba.__version__, llvmlite.__version__, np.__version__),
            (numba.config.BOUNDSCHECK, numba.config.OPT, numba.config.USING_SVML),
            signature,
            list(_ingredients(self._function, set())),
        )
        return self._folder / hashlib.sha256(repr(key).encode()).hexdigest()[:32]


def _checksum(path: Path, payload: bytes) -> bytes:
    """It covers the name too, so that one entry cannot pass for another."""
    return hashlib.sha256(path.name.encode() + payload).digest()


def _ingredients(function: FunctionType, seen: set[FunctionType]) -> Iterator[object]:
    """The code and the constants that are compiled into a function, whichever file they are in."""
    seen.add(function)
    yield function.__module__, function.__qualname__
    names: list[str] = []
    values = [function.__defaults__, *(cell.cell_contents for cell in function.__closure__ or ())]
    codes = [function.__code__]
    for code in codes:
        yield code.co_code, code.co_names
        names += code.co_names
        values += code.co_consts
        codes += [inner for inner in code.co_consts if isinstance(inner, CodeType)]
    values += [function.__globals__[name] for name in names if name in function.__globals__]
    own = {_PACKAGE, function.__module__.partition(".")[0]}
    for module in [value for value in values if isinstance(value, ModuleType)]:
        if module.__name__.partition(".")[0] in own:
            values += [vars(module)[name] for name in names if name in vars(module)]
    for value in values:
        callee = inspect.unwrap(value) if callable(value) else None
        if isinstance(callee, FunctionType):
            is_ours = hasattr(value, "py_func") or callee.__module__.partition(".")[0] in own
            if is_ours and callee not in seen:
                yield from _ingredients(callee, seen)
        elif isinstance(value, tuple):
            values += value
        elif isinstance(value, np.ndarray):
            yield value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).digest()
        elif isinstance(value, Number | str):
            yield value
        else:
            yield getattr(value, "_fields", None)  # The order of a named tuple's fields.
