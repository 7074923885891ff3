"""The results file: a line of JSON that describes the study, then a line per finished case.

Lines are only ever added, so whatever stops a run can damage nothing but the last one.
"""

import errno
import json
import os
import stat
import sys
import time
from collections.abc import Iterator
from contextlib import contextmanager
from io import FileIO
from typing import Any

from ..support.textfile import decode_text, plain_newlines
from ..version import __version__
from .case import CaseOutcome

FORMAT = "mvqmc-results"
VERSION = 1
# A written line survives a kill. Syncing guards against power loss, and is too slow for each line.
SYNC_SECONDS = 1.0
NUMBERS = ("value", "std_error", "error", "gain", "gain_low", "gain_high")
OUTCOME_TYPES = {**dict.fromkeys(NUMBERS, float), "converged": bool, "reason": str, "caution": str}


def header_line(study: dict[str, Any], package_version: str = __version__) -> bytes:
    header = {"format": FORMAT, "version": VERSION, "package_version": package_version}
    return _line(header | {"study": study})


def case_line(index: int, point: dict[str, Any], seed: int, outcome: CaseOutcome) -> bytes:
    return _line({"case": index, "at": point, "seed": seed, **outcome})


def parse_results(data: bytes) -> tuple[dict[str, Any], dict[int, CaseOutcome], list[int]]:
    """The header, the outcomes by case, and the numbers of any damaged lines."""
    # Lines are ASCII, and a crash can leave zeros after them, which would pass for a binary file.
    text = data.decode(errors="replace") if data.startswith(b'{"') else decode_text(data)
    first, *lines = plain_newlines(text).strip().split("\n")
    header = _record(first)
    if header.get("format") != FORMAT or not isinstance(header.get("study"), dict):
        raise ValueError("This is not a results file: its first line does not describe a study.")
    if header.get("version") != VERSION:
        raise ValueError(
            f"These results are in format version {header.get('version')!r}, and this package "
            f"reads version {VERSION}: upgrade mvqmc-explore."
        )
    outcomes: dict[int, CaseOutcome] = {}
    damaged = []
    for number, line in enumerate(lines, 2):
        record = _record(line)
        outcome = {name: record[name] for name in OUTCOME_TYPES if name in record}
        # Other programs write 1.0 as 1.
        for name in NUMBERS:
            if type(outcome.get(name)) is int and abs(outcome[name]) < 1e300:
                outcome[name] = float(outcome[name])
        if type(record.get("case")) is int and _is_whole(outcome):
            outcomes.setdefault(record["case"], outcome)
        elif line.strip() and number <= len(lines):  # The last line may be in the writing.
            damaged.append(number)
    return header, outcomes, damaged


def essence(study: dict[str, Any]) -> dict[str, Any]:
    """A study's data without what changes no number: its words, and values that it sweeps over."""

    def without(table: object, names: Any) -> dict[str, Any]:
        return {k: v for k, v in table.items() if k not in names} if isinstance(table, dict) else {}

    swept = without(study.get("sweep"), ())
    model = without(study.get("model"), swept)
    model["constants"] = without(model.get("constants"), swept)
    return without(study, ("title", "description")) | {"model": model}


class Journal:
    """An open, locked results file. `done` holds the outcomes that it had when opened."""

    def __init__(self, file: FileIO, study: dict[str, Any], count: int) -> None:
        self._file, self._synced = file, time.monotonic()
        self.done: dict[int, CaseOutcome] = {}
        file.seek(0)
        data, header = file.readall(), header_line(study)
        if header.startswith(data):
            # A new file, or one whose run was stopped in the middle of its first line.
            self.append(header[len(data) :])
            return
        self.done = _resumable(data, study, count)
        tail = data[max(data.rfind(b"\n"), data.rfind(b"\r")) + 1 :]
        if _record(tail.decode(errors="replace").lstrip("\ufeff")):
            self.append(b"\n")
        elif tail:
            file.truncate(len(data) - len(tail))

    def append(self, line: bytes) -> None:
        with self._naming_the_file():
            while line:
                line = line[self._file.write(line) :]
        if time.monotonic() - self._synced > SYNC_SECONDS:
            self.sync()

    def sync(self) -> None:
        with self._naming_the_file():
            os.fsync(self._file.fileno())
        self._synced = time.monotonic()

    @contextmanager
    def _naming_the_file(self) -> Iterator[None]:
        try:
            yield
        except OSError as error:
            raise OSError(error.errno, error.strerror, os.fspath(self._file.name)) from None


@contextmanager
def open_journal(path: str | os.PathLike, study: dict[str, Any], count: int) -> Iterator[Journal]:
    """Start or resume the results of `study`. Any other file is refused and left as it is."""
    with FileIO(path, "a+") as file:
        try:
            if not stat.S_ISREG(os.fstat(file.fileno()).st_mode):
                raise ValueError("It is not an ordinary file: choose another name.")
            _lock(file)
            journal = Journal(file, study, count)
        except ValueError as error:
            raise ValueError(f"Cannot write results to {os.fspath(path)}. {error}") from None
        yield journal
        journal.sync()


def _resumable(data: bytes, study: dict[str, Any], count: int) -> dict[int, CaseOutcome]:
    advice = "Choose another name, or move that file away."
    try:
        header, outcomes, _ = parse_results(data)
    except ValueError as error:
        raise ValueError(f"{error} {advice}") from None
    differences = _differences(essence(header["study"]), essence(study))
    if differing := next(differences, None):
        raise ValueError(f"It holds another study's results: {differing} differs. {advice}")
    if b"\0" in data[:4]:
        raise ValueError("It was saved again as UTF-16: save it as UTF-8.")
    done = {index: outcome for index, outcome in outcomes.items() if 0 <= index < count}
    if len(done) < count and header.get("package_version") != __version__:
        raise ValueError(
            f"It was begun by mvqmc-explore {header.get('package_version')}, whose numbers may "
            f"differ from those of {__version__}. Finish it with that version, or choose another "
            "name."
        )
    return done


def _differences(old: dict[str, Any], new: dict[str, Any], within: str = "") -> Iterator[str]:
    for key in new | old:
        if isinstance(old.get(key), dict) and isinstance(new.get(key), dict):
            yield from _differences(old[key], new[key], f"{within}{key}.")
        elif old.get(key) != json.loads(json.dumps(new.get(key))):
            yield within + key
    if within in ("sweep.", "model.random.") and list(old) != list(new):
        yield f"the order within {within[:-1]}"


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


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record, allow_nan=False).encode() + b"\n"


def _record(line: str) -> dict[str, Any]:
    try:
        record = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}


def _is_whole(outcome: CaseOutcome) -> bool:
    if not all(type(value) is OUTCOME_TYPES[name] for name, value in outcome.items()):
        return False
    finite = all(abs(outcome.get(name, 0.0)) < float("inf") for name in NUMBERS)
    return finite and bool({"value", "std_error"} <= outcome.keys() or outcome.get("reason"))
