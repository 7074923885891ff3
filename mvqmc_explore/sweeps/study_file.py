"""The study file: TOML that people write by hand and the dashboard saves."""

import os
import re
import tomllib
from collections.abc import Callable, Mapping
from importlib import resources
from typing import Any

from ..models.model import Model
from ..models.spelled_out import is_of_first_release
from ..support.columns import packed_length
from ..support.limits import MAX_FILE_BYTES
from ..support.textfile import decode_text
from .grid import as_sampler, range_values
from .settings import SETTING_NAMES, SWEPT_SETTINGS, refuse_unknown

VERSIONS = (1, 2)
# A study without any of these settings is saved in the first version.
_OF_SECOND_VERSION = {"observables", "times", "timeout", "derivative"}
_WITH_COLUMNS = 30 * 2**20
SIZE_LIMIT = f"{MAX_FILE_BYTES // 2**20} MB, or {_WITH_COLUMNS // 2**20} MB with a model's data"
TABLES = ("model", "sampler", "sweep", "settings")
KEYS = ("version", "title", "description", *TABLES)


def version_for(settings: Mapping[str, Any], model: Mapping[str, Any]) -> int:
    return VERSIONS[bool(_OF_SECOND_VERSION & settings.keys()) or not is_of_first_release(model)]


def is_too_large(content: bytes) -> bool:
    """A model's packed columns are quick to read, and so have a limit of their own."""
    return len(content) > _WITH_COLUMNS or len(content) - packed_length(content) > MAX_FILE_BYTES


def read_bounded(path: str | os.PathLike) -> bytes:
    try:
        with open(path, "rb") as file:
            return file.read(_WITH_COLUMNS + 1)
    except OSError as error:
        raise ValueError(f"Cannot read it: {error.strerror}.") from None


def parse_toml(content: str | bytes) -> dict[str, Any]:
    content = content.encode() if isinstance(content, str) else content
    if is_too_large(content):
        raise ValueError(f"A study file may hold {SIZE_LIMIT}; this is larger.")
    text = decode_text(content, strict=True)
    if not text.strip():
        raise ValueError("The file is empty.")
    if text.lstrip().startswith("{"):
        raise ValueError("This is JSON, perhaps a results file. A study file is TOML.")
    try:
        return tomllib.loads(text)
    except tomllib.TOMLDecodeError as error:
        raise ValueError(f"This is not valid TOML. {error}.{_advice(text, str(error))}") from None
    except RecursionError:
        raise ValueError("This is nested too deeply to be a study file.") from None


def study_arguments(data: Mapping[str, Any]) -> dict[str, Any]:
    """The arguments of `Study` that the contents of a study file stand for."""
    version = data.get("version")
    if type(version) is int and version > VERSIONS[-1]:
        raise ValueError(
            f"This study is in format version {version}, and this package reads up to "
            f"version {VERSIONS[-1]}: upgrade mvqmc-explore."
        )
    for name in data.keys() & SETTING_NAMES:
        other = ", or under [sweep] with a list of values" * (name in SWEPT_SETTINGS)
        heading = (
            "settings.observables"
            if isinstance(data[name], dict) and name == "observables"
            else "settings"
        )
        raise ValueError(f"{name} belongs under [{heading}]{other}.")
    refuse_unknown(data, KEYS, "key")
    if type(version) is not int or version not in VERSIONS:
        raise ValueError(f"A study file starts with the line: version = {VERSIONS[0]}")
    for name in ("model", "sweep"):
        if name not in data:
            raise ValueError(f"The [{name}] table is missing.")
    for name in ("model", "sweep", "settings"):
        if not isinstance(data.get(name, {}), dict):
            raise ValueError(f"{name} must be a table: write [{name}], and its keys below.")
    for name, values in data["sweep"].items():
        if name in SETTING_NAMES and not isinstance(values, list | dict):
            raise ValueError(f"{name} has one value: move it from [sweep] to [settings].")
    settings = data.get("settings", {})
    refuse_unknown(settings, SETTING_NAMES, "setting")
    if isinstance(settings.get("times"), dict):
        settings = settings | {"times": range_values("times", settings["times"])}
    return {
        "model": _from_table("model", Model.from_dict, data["model"]),
        "grid": data["sweep"],
        "sampler": _from_table("sampler", as_sampler, data.get("sampler", "lattice")),
        "title": data.get("title", ""),
        "description": data.get("description", ""),
        **settings,
    }


def example_names() -> list[str]:
    files = (resources.files(__package__) / "examples").iterdir()
    return sorted(file.name.removesuffix(".toml") for file in files if file.name.endswith(".toml"))


def example_text(name: str) -> str:
    refuse_unknown([name], example_names(), "example")
    return (resources.files(__package__) / "examples" / f"{name}.toml").read_text(encoding="utf-8")


def _from_table(name: str, build: Callable[[Any], Any], table: object) -> Any:
    try:
        return build(table)
    except ValueError as error:
        raise ValueError(f"In [{name}]: {error}") from None


def _advice(text: str, message: str) -> str:
    """The line that TOML stumbled on, and the likely cause."""
    place = re.search(r"at line (\d+)", message)
    line = text.split("\n")[int(place[1]) - 1].strip() if place else text.strip().split("\n")[-1]
    causes = {
        "[“”‘’„]": 'Use straight quotation marks (").',
        "\u00a0": "It holds a no-break space: type an ordinary one.",
        r"=\s*-?\d+,\d+\s*$": "Write decimals with a point, and lists in [brackets].",
        r"=\s*[\[\s]*−": "Write the minus sign of a number as a hyphen (-).",
        r"[=\[,\s-]\.\d|\d\.(?!\d)": "A number needs a digit on both sides of its point: 0.5, 1.0.",
        r"=\s*(True|False)": "Write true and false in lower case.",
        r"^\w+\s*=\s*[^\W\d]": "Put text and formulas in quotation marks.",
    }
    cause = next((advice for pattern, advice in causes.items() if re.search(pattern, line)), "")
    return f" The line is {line[:80]!r}. {cause}".rstrip()
