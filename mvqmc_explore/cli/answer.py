"""Work out one result, print it, and save it."""

import sys
from argparse import Namespace
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

from ..models.model import Model
from ..solver.errors import BlowUp
from ..support.spreadsheet import to_csv
from ..support.textfile import replace_file
from ..support.work import Work, finish
from .console import NOT_CONVERGED, Failure, check_format, check_output, say

if TYPE_CHECKING:
    import pandas as pd

T = TypeVar("T")


def check_answer_file(options: Namespace) -> None:
    if options.output is not None:
        check_format(options.output, [".json", ".csv"], "Name a .json or a .csv file.")
        check_output(options.output, ".csv" if _is_csv(options.output) else ".json")


def show_model(options: Namespace, model: Model, with_observable: bool) -> None:
    if not options.quiet:
        lines = model.formulas().plain_lines(model.constants, model.horizon)
        # The last line names the model's own observable and horizon.
        say("\n".join(lines if with_observable else lines[:-1]))


def computed(options: Namespace, work: Work[T]) -> T:
    try:
        return finish(work, quiet=options.quiet, command=True)
    except BlowUp as error:
        raise Failure(str(error)) from None


def give(
    options: Namespace,
    result: Any,
    table: "Callable[[], pd.DataFrame]",
    as_json: Callable[[], str],
    in_words: Callable[[Any], str] = str,
) -> int:
    """Print and save the result in the forms that the flags ask for. Returns the exit code."""
    prefix = f"mvqmc {options.command}:"
    for caution in result.cautions:
        say(f"{prefix} warning: {caution}")
    if options.csv:
        sys.stdout.flush()
        sys.stdout.buffer.write(to_csv(table()).encode())
    else:
        print(as_json().rstrip() if options.json else in_words(result))
    if options.output is not None and _is_csv(options.output):
        replace_file(options.output, to_csv(table()).encode())
    elif options.output is not None:
        result.save(options.output)
    if getattr(result, "converged", None) in (None, True):
        return 0
    say(f"{prefix} the tolerance was not reached. {result.reason}{getattr(result, '_wait', '')}")
    return NOT_CONVERGED


def _is_csv(path: Path) -> bool:
    return path.suffix.lower() == ".csv"
