"""The earlier names of `replicates`, until their last users are converted."""

from collections.abc import Iterator
from typing import Any

from ..support.work import results
from .replicates import (
    MAX_SAMPLE_BYTES,
    MAX_WORKERS,
    Replicable,
    Samples,
    check_workers,
    run_replicates,
)

__all__ = ["MAX_SAMPLE_BYTES", "MAX_WORKERS", "Replicable", "check_workers", "refine"]


def refine(*arguments: Any, **settings: Any) -> Iterator[Samples]:
    return results(run_replicates(*arguments, **settings))
