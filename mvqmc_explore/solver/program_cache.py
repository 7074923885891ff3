"""Compile generated programs once, and keep a bounded number of them in memory and on disk."""

import contextlib
import functools
import hashlib
import os
import shutil
import sys
import threading
import types
from pathlib import Path
from typing import Any

from numba.core import compiler_lock
from numba.core.ccallback import CFunc

from ..support.compilation import cache_folder, keep_on_disk
from .kernels.intrinsics import PROGRAM

PROGRAMS_IN_MEMORY = 256
PROGRAMS_ON_DISK = 1024


def compiled_program(source: str) -> Any:
    """The C callback of a program. Its `address` is valid while it is referenced."""
    return _slot(source).get()


class _Slot:
    """Threads that want the same program wait for one compilation; others do not wait at all."""

    def __init__(self, source: str) -> None:
        self.source = source
        self.compiled = None

    def get(self) -> Any:
        if self.compiled is None:
            with compiler_lock.global_compiler_lock:
                self.compiled = self.compiled or _compile(self.source)
        return self.compiled


_slot = functools.lru_cache(maxsize=PROGRAMS_IN_MEMORY)(_Slot)


def _compile(source: str) -> Any:
    module = types.ModuleType(f"mvqmc_program_{hashlib.sha256(source.encode()).hexdigest()[:24]}")
    path = _stored(module.__name__, source)
    # What runs is the text that was just generated. The file only gives Numba's cache its key.
    exec(compile(source, str(path or f"<{module.__name__}>"), "exec"), module.__dict__)
    signature = (PROGRAM.args, PROGRAM.return_type)
    callback = CFunc(module.program, signature, locals={}, options={"error_model": "numpy"})
    sys.modules[module.__name__] = module
    try:
        keep_on_disk(callback, path and path.parent)
        callback.compile()
    finally:
        # Emptied, not removed: Panel lists sys.modules, in another thread, on every visit.
        sys.modules[module.__name__] = types.ModuleType(module.__name__)
    return callback


def _stored(name: str, source: str) -> Path | None:
    """Put the source into a folder of its own, and mark that folder as just used."""
    root = cache_folder()
    if root is None:
        return None
    path = root / "programs" / name / f"{name}.py"
    try:
        if not path.exists():
            path.parent.mkdir(parents=True, exist_ok=True)
            draft = path.with_suffix(f".{os.getpid()}.{threading.get_native_id()}")
            draft.write_text(source, encoding="utf-8")
            draft.replace(path)
            _evict(root / "programs")
        os.utime(path.parent)
    except OSError:
        return None
    return path


def _evict(programs: Path) -> None:
    with contextlib.suppress(OSError):  # Another process may be evicting too.
        by_last_use = sorted(programs.iterdir(), key=lambda folder: folder.stat().st_mtime)
        for folder in by_last_use[:-PROGRAMS_ON_DISK]:
            shutil.rmtree(folder)
