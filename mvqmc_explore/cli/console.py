"""What the subcommands share: exit codes, messages, progress bars and output files."""

import os
import sys
from collections.abc import Collection
from pathlib import Path

from ..support.textfile import is_stream

FAILED = 1
BAD_INPUT = 2
NOT_CONVERGED = 3
INTERRUPTED = 130
# Suffixes that promise a format, so that other programs would fail on anything else.
FORMATS = frozenset(
    [
        ".csv",
        ".tsv",
        ".xls",
        ".xlsx",
        ".xlsm",
        ".xlsb",
        ".ods",
        ".numbers",
        ".json",
        ".jsonl",
        ".toml",
        ".yaml",
        ".yml",
        ".xml",
        ".html",
        ".htm",
        ".md",
        ".tex",
        ".pdf",
        ".doc",
        ".docx",
        ".png",
        ".svg",
        ".jpg",
        ".parquet",
        ".feather",
        ".arrow",
        ".h5",
        ".hdf5",
        ".nc",
        ".npy",
        ".npz",
        ".pkl",
        ".pickle",
        ".mat",
        ".rds",
        ".dta",
        ".sav",
        ".db",
        ".sqlite",
        ".ipynb",
        ".gz",
        ".bz2",
        ".xz",
        ".zip",
    ]
)


class Failure(Exception):
    """The input was fine, but the work could not be done."""


def say(message: str) -> None:
    """Messages go to standard error, so that standard output holds only the answer."""
    from tqdm import tqdm

    # This puts the message above a bar, not into it.
    tqdm.write(message, file=sys.stderr)


def check_format(path: Path, suffixes: Collection[str], advice: str) -> None:
    """Refuse a name that promises another format than the one that will be written."""
    if path.suffix.lower() in FORMATS.difference(suffixes):
        raise ValueError(f"Cannot write a {path.suffix} file. {advice}")


def check_output(path: Path, suffix: str) -> None:
    """Refuse, before any work, a place that cannot be written or that holds something else."""
    if path.is_dir():
        raise ValueError(f"{path} is a folder: give the name of a file.")
    if is_stream(path):
        return
    if path.is_file() and path.suffix.lower() != suffix:
        raise ValueError(f"{path} exists and is not a {suffix} file: choose another name.")
    if not path.parent.is_dir():
        raise ValueError(f"The folder {path.parent} does not exist.")
    if not os.access(path if path.exists() else path.parent, os.W_OK):
        raise ValueError(f"{path} cannot be written: choose another place.")
