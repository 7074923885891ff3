"""A results file while a run adds to it.

Lines are only ever added, so whatever stops a run can damage nothing but the last one.
"""

import errno
import itertools
import os
import stat
import sys
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import closing, contextmanager
from io import FileIO
from pathlib import Path
from typing import Any, Protocol

from ..support.textfile import replace_file
from ..version import __version__
from .outcome import CaseOutcome
from .results_file import (
    MAX_LINE_BYTES,
    Cases,
    case_line,
    header_line,
    read_results,
    record_in,
    results_bytes,
)
from .sameness import disagreement, first_difference, telling_cases

# A written line survives a kill. Syncing guards against power loss, and is too slow for each line.
SYNC_SECONDS = 1.0
_WITNESS_BYTES = 256
_MOVE_AWAY = "Choose another name, or move that file away."

Solve = Callable[[Sequence[int]], Generator[tuple[int, CaseOutcome], None, None]]


class Resumable(Cases, Protocol):
    @property
    def is_repeatable(self) -> bool: ...

    def from_dict(self, data: dict[str, Any]) -> Cases: ...


class ResultsLost(OSError):
    """The results file was deleted, replaced or overwritten under a run."""


class Journal:
    """An open, locked results file, and the outcomes in it: `done`."""

    def __init__(self, file: FileIO, study: Resumable, solve: Solve) -> None:
        self._file, self._study, self._synced = file, study, time.monotonic()
        self._path = Path(os.path.abspath(file.name))
        self.done: dict[int, CaseOutcome] = {}
        self._stamp: dict[str, str] = {}
        header = header_line(study.to_dict())
        start = self._read(0, len(header) + 1)
        if header.startswith(start):
            # A new file, or one whose run was stopped in the middle of its first line.
            self._write(header[len(start) :])
        else:
            self._resume(start, header, solve)
        self._remember_end()

    def add(self, index: int, outcome: CaseOutcome) -> None:
        self.done[index] = outcome
        self.require_in_place()
        self._write(case_line(self._study, index, outcome | self._stamp))
        self._remember_end()
        if time.monotonic() - self._synced > SYNC_SECONDS:
            self.sync()

    def sync(self) -> None:
        with self._naming_the_file():
            os.fsync(self._file.fileno())
        self._synced = time.monotonic()

    def require_in_place(self) -> None:
        """Stop, and save the cases elsewhere, unless the name still leads to what was written."""
        try:
            is_same = os.path.samestat(os.stat(self._path), os.fstat(self._file.fileno()))
        except (FileNotFoundError, NotADirectoryError):
            is_same = False
        offset, end = self._witness
        if not (is_same and self._read(offset, len(end)) == end):
            raise ResultsLost(
                f"{self._path} was deleted, moved or replaced during the run. {self._rescue()}"
            )

    def _rescue(self) -> str:
        stem = self._path.name.removesuffix(".jsonl")
        names = (self._path.with_name(f"{stem}.rescued-{n}.jsonl") for n in itertools.count(1))
        spare = next(name for name in names if not os.path.lexists(name))
        try:
            replace_file(spare, results_bytes(self._study, self.done, __version__))
        except OSError as error:
            return f"The finished cases could not be saved beside it: {error.strerror}."
        return (
            f"The finished cases ({len(self.done):,} of {len(self._study):,}) are in {spare}: "
            "name that as the results file to go on."
        )

    def _resume(self, start: bytes, header: bytes, solve: Solve) -> None:
        try:
            saved = read_results(self._file, self._own_study)  # type: ignore[arg-type]
        except ValueError as error:
            raise ValueError(f"{error} {_MOVE_AWAY}") from None
        if b"\0" in start[:4]:
            raise ValueError("It was saved again as UTF-16: save it as UTF-8.")
        self.done = saved.outcomes
        if saved.package_version != __version__:
            if not self.done:
                self._file.truncate(0)
                self._write(header)
                return
            self._stamp = {"package_version": __version__}
            is_taken_over = len(self.done) < len(self._study) and __version__ not in saved.versions
            if is_taken_over and self._study.is_repeatable:
                self._require_same_numbers(saved.package_version, solve)
        size = self._file.seek(0, os.SEEK_END)
        end = self._read(max(size - MAX_LINE_BYTES, 0), MAX_LINE_BYTES)
        tail = end[max(end.rfind(b"\n"), end.rfind(b"\r")) + 1 :]
        if record_in(tail.decode(errors="replace").removesuffix("\x1a")):
            self._file.truncate(size - tail.endswith(b"\x1a"))
            self._write(b"\n")
        elif tail:
            self._file.truncate(size - len(tail))

    def _own_study(self, data: dict[str, Any]) -> Cases:
        own = self._study.to_dict()
        # Reading fills in the settings that the file's version did not have.
        if first_difference(data, own) and (
            differing := first_difference(self._study.from_dict(data).to_dict(), own)
        ):
            raise ValueError(f"It holds another study's results: {differing} differs.")
        return self._study

    def _require_same_numbers(self, version: str, solve: Solve) -> None:
        chosen = telling_cases(self.done, lambda index: self._study.place(index)["at"])
        with closing(solve(chosen)) as outcomes:
            for index, outcome in outcomes:
                if conflict := disagreement(self.done[index], outcome):
                    raise ValueError(
                        f"It was begun by mvqmc-explore {version}, and {__version__} gives other "
                        f"numbers (case {index}: {conflict}). It is kept as it is: finish it with "
                        "that version, or choose another name."
                    )

    def _remember_end(self) -> None:
        offset = max(self._file.seek(0, os.SEEK_END) - _WITNESS_BYTES, 0)
        self._witness = offset, self._read(offset, _WITNESS_BYTES)

    def _read(self, offset: int, size: int) -> bytes:
        with self._naming_the_file():
            self._file.seek(offset)
            return self._file.read(size)

    def _write(self, data: bytes) -> None:
        with self._naming_the_file():
            while data:
                data = data[self._file.write(data) :]

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(self._file.name)) from None


@contextmanager
def open_journal(path: str | os.PathLike, study: Resumable, solve: Solve) -> Iterator[Journal]:
    """Start or resume the results of `study`. Any other file is refused and left as it is.

    If another version began the file, `solve` computes some of its cases again, to compare.
    """
    with FileIO(path, "a+") as file:
        try:
            if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                raise ValueError("It is not an ordinary file: choose another name.")
            _lock(file)
            journal = Journal(file, study, solve)
        except ValueError as error:
            raise ValueError(f"Cannot write results to {os.fspath(path)}. {error}") from None
        try:
            yield journal
        except ResultsLost:
            raise
        except BaseException:
            # Whoever handles this will say that the finished cases are saved.
            journal.require_in_place()
            raise
        journal.sync()
        journal.require_in_place()


def _lock(file: FileIO) -> None:
    """The system drops this lock when the process ends, so a kill leaves none behind."""
    try:
        if sys.platform == "win32":
            import msvcrt

            # Locked bytes cannot be read there, so lock one far past the end.
            file.seek(2**31 - 2)
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except OSError as error:
        # Some cluster file systems have no locks. There, a second run only repeats lines.
        if error.errno in (errno.EAGAIN, errno.EACCES):
            raise ValueError("Another run is writing to it: wait for that one to end.") from None
