"""Read a result back from its file."""

import json
import os
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from ...formula.outputs import Outputs
from ...models.model import Model
from ...points.catalogue import sampler_from_dict
from ...support import limits
from ...support.textfile import decode_text
from ..derivatives.result import SensitivityResult
from ..laws.result import LawResult
from ..multilevel import MultilevelResult
from ..observe_result import ObserveResult
from ..problem import Problem
from ..result import Result
from ..single import SingleLevelResult
from ..tolerance.result import EstimateResult
from .fields import read, read_fields
from .printed import PRINTED_FORMAT, PRINTED_VERSION, PrintedResult
from .write import FORMAT, VERSION

_TYPES = (
    SingleLevelResult,
    MultilevelResult,
    EstimateResult,
    ObserveResult,
    SensitivityResult,
    LawResult,
    PrintedResult,
)
_KINDS = {kind._kind: kind for kind in _TYPES}
_NEWEST = {FORMAT: VERSION, PRINTED_FORMAT: PRINTED_VERSION}
_OTHER_FILES = "For a study or its results, use mv.Study.from_file or mv.load_results."


def load(path: str | os.PathLike[str]) -> Any:
    """The result that `result.save(path)` wrote, or the answer of `mvqmc estimate --json`.

    A saved result comes back whole, as the type that it had. The command's answer has no samples.
    A file that is damaged, or from a newer version of the package, raises a ValueError.
    """
    if not isinstance(path, str | os.PathLike):
        raise ValueError(f"path must be the name of a file, not {path!r:.60}.")
    name = os.fspath(path)
    if os.path.getsize(path) > limits.MAX_ARRAY_BYTES:
        raise ValueError(f"{name} is too large to be a saved result.")
    data = _parsed(name, Path(path).read_bytes())
    try:
        return _saved(data) if data["format"] == FORMAT else _printed(data)
    except ValueError as error:
        raise ValueError(f"{name} is damaged: {error}") from None


def _parsed(name: str, content: bytes) -> dict[str, Any]:
    text = ""
    try:
        text = decode_text(content, strict=True)
        data = json.loads(text)
    except json.JSONDecodeError as error:
        if not text.strip():
            raise ValueError(f"{name} is empty.") from None
        if not any(f'"{known}"' in text for known in _NEWEST):
            raise ValueError(f"{name} is not a saved result. {_OTHER_FILES}") from None
        raise ValueError(
            f"{name} is damaged or cut off: it is no valid JSON at line {error.lineno}, "
            f"column {error.colno}."
        ) from None
    except (ValueError, RecursionError) as error:
        raise ValueError(f"{name} cannot be read as a saved result. {error}") from None
    if not isinstance(data, dict) or data.get("format") not in list(_NEWEST):
        raise ValueError(f"{name} is not a saved result. {_OTHER_FILES}")
    version, newest = data.get("version"), _NEWEST[data["format"]]
    if type(version) is not int or version < 1:
        raise ValueError(f"{name} is damaged: its version is {version!r:.40}.")
    if version > newest:
        raise ValueError(
            f"{name} has version {version} of its format, and this package reads up to version "
            f"{newest}: upgrade mvqmc-explore."
        )
    return data


def _problem(data: Mapping[str, Any], seed: object, exact_sum: bool = False) -> Problem:
    model = Model.from_dict(read(data, "model", dict))
    sampler = sampler_from_dict(read(data, "sampler", dict))
    problem = Problem.of(model, sampler, seed, read(data, "scheme", str), exact_sum)  # type: ignore[arg-type]
    return replace(
        problem, origin=problem.origin._replace(version=read(data, "package_version", str))
    )


def _printed(data: Mapping[str, Any]) -> PrintedResult:
    settings = read(data, "settings", dict)
    # The first release had one scheme, and did not name it.
    problem = _problem({"scheme": "euler", **data}, settings.get("seed", 0))
    result = PrintedResult.of(data, problem)
    if not np.isfinite([result.value, result.std_error]).all():
        raise ValueError("Its value and std_error must be finite numbers.")
    return result


def _saved(data: Mapping[str, Any]) -> Result:
    kind = _KINDS[limits.one_of("'kind'", read(data, "kind", str), _KINDS)]
    if "seed" not in data:
        raise ValueError("'seed' is missing.")
    problem = _problem(data, data["seed"], read(data, "exact_sum", bool))
    if issubclass(kind, ObserveResult | LawResult):
        named = read(data, "observables", tuple[tuple[str, ...], ...])
        if any(len(pair) != 2 for pair in named):
            raise ValueError("Each of 'observables' must be a name and a formula.")
        wanted = dict(named), read(data, "times", list)
        problem = replace(problem, outputs=Outputs.of(problem.equation, *wanted))
    result = kind(**read_fields(kind, read(data, "result", dict)), _problem=problem)
    _check_numbers(result, read(data, "table", list))
    return result


def _check_numbers(result: Result, table: list[Any]) -> None:
    """The table, the samples and the outputs repeat each other, so a change to one shows."""
    shape = result._shape
    # A law checks its own arrays, and its table holds no mean of samples.
    has_samples = hasattr(result, "samples") and not isinstance(result, LawResult)
    samples = getattr(result, "samples") if has_samples else np.empty((2, *shape))  # noqa: B009
    if samples.shape[1:] != shape or len(samples) < 2:
        raise ValueError("Its samples do not fit its observables and times.")
    for name, labels in result._labels().items():
        if [read(row, name, float if name in ("t", "x") else str) for row in table] != list(labels):
            raise ValueError("Its table does not fit its observables and times.")
    checks = list(result._numbers().items())
    parts = getattr(result, "levels", [result] * has_samples)
    checks += [("value", sum(part.samples.mean(axis=0) for part in parts))] * bool(parts)
    size = max((np.abs(part.samples).max() for part in parts), default=0.0)
    for name, numbers in checks:
        column = [read(row, name, float) for row in table]
        is_alike = np.shape(numbers) == shape and np.allclose(
            np.ravel(numbers), column, rtol=1e-12, atol=1e-12 * size
        )
        if not is_alike:
            raise ValueError(f"The {name} in its table does not agree with the rest of the file.")
