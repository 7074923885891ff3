"""The results file: a line of JSON that describes the study, then a line per finished case."""

import io
import json
import sys
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any, BinaryIO, Generic, Protocol, TypeVar

from ..support.textfile import text_encoding
from ..version import __version__
from .grid import MAX_CASES
from .outcome import NUMBERS, CaseOutcome, with_instability_named
from .sameness import disagreement, first_difference, is_ordered
from .study_file import VERSIONS

FORMAT = "mvqmc-results"
MAX_RESULTS_BYTES = 2**30
MAX_LINE_BYTES = 2**25
MAX_LINES = 4 * MAX_CASES
OUTCOME_TYPES: dict[str, Any] = {
    **dict.fromkeys(NUMBERS, float),
    "converged": bool,
    "reason": str,
    "caution": str,
}
_TOO_LARGE = (
    f"A results file may hold {MAX_RESULTS_BYTES // 2**30} GB in {MAX_LINES:,} lines; this is "
    "larger."
)


class Cases(Protocol):
    """What a results file needs of its study."""

    @property
    def entries(self) -> int | None: ...
    def __len__(self) -> int: ...
    def to_dict(self) -> dict[str, Any]: ...
    def labels(self) -> Mapping[str, tuple[Any, ...]]: ...
    def place(self, index: int) -> dict[str, Any]: ...


S = TypeVar("S", bound=Cases)


@dataclass
class Saved(Generic[S]):
    """What a results file holds. `versions` are all that computed its cases."""

    study: S
    package_version: str
    outcomes: dict[int, CaseOutcome] = field(default_factory=dict)
    versions: set[str] = field(default_factory=set)
    first_damaged_line: int | None = None


def header_line(study: dict[str, Any], package_version: str = __version__) -> bytes:
    # The lines of cases differ between versions just as their studies do.
    header = {"format": FORMAT, "version": study["version"], "package_version": package_version}
    # Programs feel free to sort the keys of JSON, but they leave its lists alone.
    order = [[path, list(table)] for path, table in _ordered_tables(study, ())]
    line = _line(header | {"study": study, "order": order})
    if len(line) > MAX_LINE_BYTES:
        raise ValueError(
            f"The study takes over {MAX_LINE_BYTES // 2**20} MB to describe, so its results could "
            "not be opened again: use fewer or shorter generating vectors."
        )
    return line


def case_line(study: Cases, index: int, outcome: CaseOutcome) -> bytes:
    return _line({"case": index, **study.place(index), **outcome})


def results_bytes(study: Cases, outcomes: Mapping[int, CaseOutcome], version: str) -> bytes:
    lines = (case_line(study, *item) for item in sorted(outcomes.items()))
    return header_line(study.to_dict(), version) + b"".join(lines)


def read_results(file: BinaryIO, study_of: Callable[[dict[str, Any]], S]) -> Saved[S]:
    """Read line by line, and refuse a case that is not the one that its number stands for."""
    lines = _lines(file)
    header = _checked_header(record_in(next(lines, (0, ""))[1]))
    saved = Saved(study_of(header["study"]), str(header.get("package_version")))
    count = len(saved.study)
    for number, line in lines:
        record = record_in(line)
        outcome = _outcome(record, saved.study.entries)
        if outcome is not None:
            index, version = record["case"], record.get("package_version", saved.package_version)
            if not (0 <= index < count and _is_in_place(record, saved.study, version)):
                raise ValueError(
                    f"Line {number} does not belong to the study in the first line: its swept "
                    f"values or seed are not those of case {index}. If the keys were sorted, or "
                    "files were joined, use the original files."
                )
            if conflict := disagreement(saved.outcomes.setdefault(index, outcome), outcome):
                raise ValueError(
                    f"Line {number} gives case {index} again with other numbers ({conflict}). "
                    "If files were joined, use the original files."
                )
            saved.versions.add(str(version))
        elif f'"{FORMAT}"' in line:
            _refuse_another_study(number, line, header)
        elif line.endswith("\n"):  # The last line may be in the writing.
            saved.first_damaged_line = saved.first_damaged_line or number
    return saved


def record_in(line: str) -> dict[str, Any]:
    try:
        record = json.loads(line.lstrip("\ufeff"))
    except (ValueError, RecursionError):
        return {}
    return record if isinstance(record, dict) else {}


def _lines(file: BinaryIO) -> Iterator[tuple[int, str]]:
    """The lines that are not blank, with their numbers. The file stays open."""
    if file.seekable():
        if file.seek(0, io.SEEK_END) > MAX_RESULTS_BYTES:
            raise ValueError(_TOO_LARGE)
        file.seek(0)
    buffered = io.BufferedReader(file)  # type: ignore[type-var]
    start = buffered.peek(4096)
    # A crash can leave zeros after a line, which would pass for a wide encoding.
    encoding = "utf-8" if start.startswith(b'{"') else text_encoding(start)
    text = io.TextIOWrapper(buffered, encoding, errors="replace")
    try:
        size = 0
        for number, line in enumerate(iter(lambda: text.readline(MAX_LINE_BYTES), ""), 1):
            if (size := size + len(line)) > MAX_RESULTS_BYTES or number > MAX_LINES:
                raise ValueError(_TOO_LARGE)
            if line.strip("\ufeff\x1a \t\n"):
                yield number, line.removesuffix("\x1a")
    finally:
        if not file.closed:
            text.detach()
            buffered.detach()


def _checked_header(header: dict[str, Any]) -> dict[str, Any]:
    if header.get("format") != FORMAT or not isinstance(header.get("study"), dict):
        raise ValueError("This is not a results file: its first line does not describe a study.")
    if type(version := header.get("version")) is not int:
        raise ValueError(f"The first line is damaged: its version is {version!r:.40}.")
    if version not in VERSIONS:
        raise ValueError(
            f"These results are in format version {version}, and this package "
            f"reads up to version {VERSIONS[-1]}: upgrade mvqmc-explore."
        )
    try:
        tables = dict(_ordered_tables(header["study"], ()))
        for path, names in header.get("order", ()):
            table = tables[tuple(path)]
            for name in names:
                table[name] = table.pop(name)
    except (KeyError, TypeError, ValueError, RecursionError):
        raise ValueError("The first line is damaged: its order does not fit its study.") from None
    return header


def _ordered_tables(
    table: dict[str, Any], path: tuple[str, ...]
) -> Iterator[tuple[tuple[str, ...], dict[str, Any]]]:
    if is_ordered(path) and len(table) > 1:
        yield path, table
    for key, value in table.items():
        if isinstance(value, dict):
            yield from _ordered_tables(value, (*path, key))


def _refuse_another_study(number: int, line: str, header: dict[str, Any]) -> None:
    """Files of one study may be joined, even if the first was cut off in the middle of a line."""
    other = record_in(line) or record_in(line[max(line.rfind('{"format"'), 0) :])
    try:
        differing = first_difference(header["study"], _checked_header(other)["study"])
    except ValueError:
        differing = "its first line"
    if not differing and other.get("package_version") != header.get("package_version"):
        differing = "package_version"
    if differing:
        raise ValueError(
            f"Line {number} begins another results file ({differing} differs). Keep each study "
            "in a file of its own: split this one before that line."
        )


def _is_in_place(record: dict[str, Any], study: Cases, version: object) -> bool:
    place, point = study.place(record["case"]), record["at"]
    # Another version may have had another name for a sampler.
    if version != __version__ and point.get("sampler") != place["at"].get("sampler"):
        names = study.labels().get("sampler", ())
        if names and "sampler" in point and point["sampler"] not in names:
            point = point | {"sampler": place["at"]["sampler"]}
    return (point, record.get("seed")) == (place["at"], place["seed"])


def _outcome(record: dict[str, Any], entries: int | None) -> CaseOutcome | None:
    """What a case's line found, or None if the line is not whole."""
    if type(record.get("case")) is not int or not isinstance(record.get("at"), dict):
        return None
    outcome: CaseOutcome = {}
    try:
        for name, kind in OUTCOME_TYPES.items():
            if name not in record:
                continue
            if kind is not float or entries is None:
                outcome[name] = _typed(record[name], kind)
            elif len(numbers := _typed(record[name], list)) == entries:
                outcome[name] = [n if n is None else _typed(n, float) for n in numbers]
            else:
                return None
    except TypeError:
        return None
    is_whole = {"value", "std_error"} <= outcome.keys() or outcome.get("reason")
    return with_instability_named(outcome) if is_whole else None


def _typed(value: Any, kind: Any) -> Any:
    if kind is float and type(value) is int and abs(value) < 1e300:
        return float(value)  # Other programs write 1.0 as 1.
    if type(value) is not kind or (kind is float and not abs(value) < float("inf")):
        raise TypeError
    return sys.intern(value) if kind is str else value


def _line(record: dict[str, Any]) -> bytes:
    return json.dumps(record, allow_nan=False).encode() + b"\n"
