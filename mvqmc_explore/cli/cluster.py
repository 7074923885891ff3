"""Where a command computes: on local threads, or on a Dask cluster."""

import logging
import re
from argparse import Namespace
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from ..estimators.replicates import MAX_WORKERS
from ..support.limits import whole_number
from .console import Failure, say

CONNECT_SECONDS = 10


@contextmanager
def computing(options: Namespace) -> Iterator[dict[str, Any]]:
    """The `workers` and `executor` arguments that the flags ask for."""
    if options.scheduler is None:
        if (workers := options.workers) is not None:
            workers = whole_number("--workers", workers, 1, MAX_WORKERS)
        yield {"workers": workers, "executor": None}
        return
    with _no_logging(), _connect(options.scheduler) as client:
        try:
            if not client.nthreads():
                say("The scheduler has no workers yet; waiting for one.")
                client.wait_for_workers(1)
            workers = min(sum(client.nthreads().values()), MAX_WORKERS)
            yield {"workers": workers, "executor": client.get_executor()}
        except (ValueError, Failure):
            raise
        except Exception as error:  # Dask passes on whatever went wrong on another machine.
            raise Failure(
                f"The cluster failed ({type(error).__name__}: {error}). Check that it is running "
                "and has mvqmc-explore installed throughout."
            ) from None


@contextmanager
def _no_logging() -> Iterator[None]:
    """Dask and its event loop log a traceback for each error that they also raise."""
    logging.disable(logging.ERROR)
    try:
        yield
    finally:
        logging.disable(logging.NOTSET)


def _connect(address: str) -> Any:
    misspelt = f"{address!r} is not a scheduler's address, which looks like tcp://127.0.0.1:8786."
    if not re.fullmatch(r"(\w+://)?[^/\s]+:\d+/?", address):
        raise ValueError(misspelt)
    try:
        from distributed import Client
    except ImportError:
        raise Failure(
            "--scheduler needs Dask: install mvqmc-explore with its dask extra, or run "
            "pip install distributed."
        ) from None
    try:
        return Client(address, timeout=CONNECT_SECONDS, set_as_default=False)
    except (ValueError, TypeError, OverflowError):
        raise ValueError(misspelt) from None
    except (OSError, RuntimeError) as error:
        raise Failure(f"No Dask scheduler answers at {address}: {error}") from None
