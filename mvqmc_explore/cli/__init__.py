"""The mvqmc command. Each subcommand is a module, imported only when it is called."""

import importlib
import io
import os
import sys
import warnings
from collections.abc import Sequence

from .arguments import parse_arguments
from .console import BAD_INPUT, FAILED, INTERRUPTED, Failure, say


def main(arguments: Sequence[str] | None = None) -> int:
    """Run the command and return its exit code."""
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")
    options = parse_arguments(sys.argv[1:] if arguments is None else arguments)
    prefix = f"mvqmc {options.command}:"
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_, **__: say(f"{prefix} warning: {message}")
            code = importlib.import_module(f".{options.command}", __name__).main(options)
        sys.stdout.flush()
        return code
    except KeyboardInterrupt as stop:
        say(f"{prefix} interrupted. {stop}".rstrip())
        return INTERRUPTED
    except BrokenPipeError:
        _drop_output()
        return FAILED
    except (Failure, OSError, MemoryError) as error:
        say(f"{prefix} error: {str(error) or 'Out of memory.'}")
        _drop_output()
        return FAILED
    except ValueError as error:
        say(f"{prefix} error: {error}")
        return BAD_INPUT


def _drop_output() -> None:
    """Python flushes once more at exit, and would print a traceback if that failed too."""
    try:
        sys.stdout.flush()
    except OSError:
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
