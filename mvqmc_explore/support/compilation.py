"""How kernels are compiled, and where their machine code is kept between runs."""

import contextlib
import functools
import hashlib
import os
import threading
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numba
import platformdirs

# Everything that is compiled into a kernel. Numba itself notices a change only in the file of
# the outermost function.
_KERNEL_SOURCES = ("support/compilation.py", "points/columns.py", "solver/kernels/*.py")
_CONFIG_LOCK = threading.RLock()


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


@contextlib.contextmanager
def _caching_in(folder: Path) -> Iterator[None]:
    with _CONFIG_LOCK:
        previous, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(folder)
        try:
            yield
        finally:
            numba.config.CACHE_DIR = previous


class _OptionalCache:
    """Numba's disk cache, made harmless: a damaged entry or a full disk costs a compilation."""

    def __init__(self, cache: Any) -> None:
        self._cache = cache

    def __getattr__(self, name: str) -> Any:
        return getattr(self._cache, name)

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            return self._cache.load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with contextlib.suppress(OSError):
                self._cache.flush()
            return None

    def save_overload(self, signature: Any, compiled: Any) -> None:
        with contextlib.suppress(OSError):
            self._cache.save_overload(signature, compiled)


def keep_on_disk(function: Any, folder: Path | None) -> None:
    """Let a Numba function that is not yet compiled keep its machine code in `folder`."""
    if folder is not None:
        with contextlib.suppress(RuntimeError, OSError), _caching_in(folder):
            function.enable_caching()
            function._cache = _OptionalCache(function._cache)


def kernel(function: Callable[..., Any]) -> Any:
    """A compiled function that releases the GIL and is kept on disk."""
    compiled = numba.njit(function, nogil=True, error_model="numpy")
    keep_on_disk(compiled, cache_folder())
    return compiled


def inlined(function: Callable[..., Any]) -> Any:
    """A part of kernels, merged into its callers so that their loops can be vectorised."""
    return numba.njit(
        function, error_model="numpy", forceinline=True, no_cpython_wrapper=True, _nrt=False
    )
