"""mvqmc notebooks: write the course out."""

import os
from argparse import Namespace
from pathlib import Path

from ..support.textfile import replace_file
from .console import Failure, say

_PACKAGE = Path(__file__).parents[1]
# A wheel holds the notebooks inside the package, and a checkout beside it.
_PLACES = (_PACKAGE / "course", _PACKAGE.parent / "notebooks")


def main(options: Namespace) -> int:
    folder: Path = options.folder.expanduser()
    if folder.exists() and not folder.is_dir():
        raise ValueError(f"{folder} is a file: give the name of a folder.")
    notebooks = _course()
    folder.mkdir(parents=True, exist_ok=True)
    for notebook in notebooks:
        target, content = folder / notebook.name, notebook.read_bytes()
        if not os.path.lexists(target):
            replace_file(target, content)
        elif not (target.is_file() and target.read_bytes() == content):
            say(f"Kept your {target}, which differs. For a fresh copy, rename it and run again.")
        print(target)
    say("Open them in JupyterLab, which comes with the package's extra [notebooks].")
    return 0


def _course() -> list[Path]:
    for place in _PLACES:
        if notebooks := sorted(place.glob("*.ipynb")):
            return notebooks
    raise Failure("This installation has no notebooks: install the package again.")
