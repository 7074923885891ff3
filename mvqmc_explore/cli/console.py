"""What the subcommands share: exit codes, messages, progress bars and output files."""

import os
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

FAILED = 1
BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130
# Seconds between updates of a bar that goes to a log file.
LOG_INTERVAL = 10.0


class Failure(Exception):
    """The input was fine, but the work could not be done."""


def say(message: str) -> None:
    """Messages go to standard error, so that standard output holds only the answer."""
    print(message, file=sys.stderr)


def progress_bar(quiet: bool, **options: Any) -> Any:
    from tqdm import tqdm

    interval = 0.1 if sys.stderr.isatty() else LOG_INTERVAL
    return tqdm(disable=quiet, mininterval=interval, dynamic_ncols=True, **options)


def last_with_progress(results: Iterable[Any], quiet: bool, delay: float = 0.0) -> Any:
    """Run a stream of ever better results to its end."""
    layout = "{percentage:3.0f}%|{bar}| {elapsed}<{remaining} {desc}"
    with progress_bar(quiet, total=1.0, bar_format=layout, delay=delay, miniters=0) as bar:
        for result in results:
            bar.set_description_str(getattr(result, "running", ""), refresh=False)
            bar.update(max(result.progress - bar.n, 0.0))
    return result


def check_output(path: Path, suffix: str) -> None:
    """Refuse, before any work, a place that cannot be written or that holds something else."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder: give the name of a file.")
    if path.is_file() and path.suffix.lower() != suffix:
        raise ValueError(f"{path} exists and is not a {suffix} file: choose another name.")
    if not path.parent.is_dir():
        raise ValueError(f"The folder {path.parent} does not exist.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"{path} cannot be written: choose another place.")
