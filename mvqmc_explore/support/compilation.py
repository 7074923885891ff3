"""How kernels are compiled, and where their machine code is kept between runs."""

import functools
import hashlib
import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numba
import platformdirs

from .machine_code import keep_on_disk

# These files name the folder, because they hold what a kernel's own key cannot see: the options of
# compilation, and the types and overloads that are registered with Numba.
_KERNEL_SOURCES = ("support/compilation.py", "points/columns.py", "solver/kernels/*.py")


@functools.cache
def cache_folder() -> Path | None:
    """The folder for this version of the kernels, or None if nothing can be written there."""
    digest = hashlib.sha256(numba.__version__.encode())
    for pattern in _KERNEL_SOURCES:
        for path in sorted(Path(__file__).parents[1].glob(pattern)):
            digest.update(path.read_bytes())
    root = os.environ.get("MVQMC_CACHE_DIR") or platformdirs.user_cache_dir("mvqmc-explore")
    folder = Path(root).absolute() / f"kernels-{digest.hexdigest()[:16]}"
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError:
        return None
    return folder if os.access(folder, os.W_OK) else None


def require_compiler(*_arguments: object) -> None:
    if numba.config.DISABLE_JIT:
        raise ValueError(
            "NUMBA_DISABLE_JIT is set, but the kernels of mvqmc-explore run only as machine code. "
            "Unset that environment variable, and start Python again."
        )


def kernel(function: Callable[..., Any]) -> Any:
    """A compiled function that releases the GIL and is kept on disk."""
    if numba.config.DISABLE_JIT:
        return require_compiler
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    keep_on_disk(compiled, cache_folder())
    return compiled


def inlined(function: Callable[..., Any]) -> Any:
    """A part of kernels, merged into its callers so that their loops can be vectorised."""
    return numba.njit(
        function, error_model="numpy", forceinline=True, no_cpython_wrapper=True, _nrt=False
    )
