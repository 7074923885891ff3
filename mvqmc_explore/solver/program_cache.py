"""Compile generated programs once, and keep a bounded number of them in memory and on disk."""

import functools
import hashlib
import sys
import types
from typing import Any

from numba.core import compiler_lock
from numba.core.ccallback import CFunc

from ..support.compilation import cache_folder, require_compiler
from ..support.machine_code import keep_on_disk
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
    require_compiler()
    module = types.ModuleType(f"mvqmc_program_{hashlib.sha256(source.encode()).hexdigest()[:24]}")
    exec(compile(source, f"<{module.__name__}>", "exec"), module.__dict__)
    signature = (PROGRAM.args, PROGRAM.return_type)
    callback = CFunc(module.program, signature, locals={}, options={"error_model": "numpy"})
    root = cache_folder()
    keep_on_disk(callback, root and root / "programs", PROGRAMS_ON_DISK)
    sys.modules[module.__name__] = module
    try:
        callback.compile()
    finally:
        # Emptied, not removed: Panel lists sys.modules, in another thread, on every visit.
        sys.modules[module.__name__] = types.ModuleType(module.__name__)
    return callback
