"""The text of a result file."""

import json
from typing import Any

from ...models.spelled_out import spelled_out
from ..problem import Problem
from .fields import to_data

FORMAT = "mvqmc-result"
VERSION = 1


def result_text(kind: str, problem: Problem, table: dict[str, Any], fields: object) -> str:
    """What was asked, then the columns of a `table` for any reader, then all the `fields`."""
    outputs, columns = problem.outputs, map(to_data, table.values())
    rows = [dict(zip(table, row, strict=True)) for row in zip(*columns, strict=True)]
    head = {
        "format": FORMAT,
        "version": VERSION,
        "package_version": problem.origin.version,
        "kind": kind,
        "model": spelled_out(problem.model()),
        "sampler": problem.sampler.to_dict(),
        "scheme": problem.scheme.name,
        "exact_sum": problem.exact_sum,
        "seed": problem.seed,
        "observables": list(zip(outputs.names, outputs.texts, strict=True)),
        "times": outputs.times,
    }

    def text(value: object) -> str:
        return json.dumps(value, allow_nan=False)

    # A line for each setting and each row, and one for all the samples.
    lines = [f"{text(name)}: {text(value)}" for name, value in head.items()]
    lines.append('"table": [\n    ' + ",\n    ".join(map(text, rows)) + "\n  ]")
    lines.append(f'"result": {text(to_data(fields))}')
    return "{\n  " + ",\n  ".join(lines) + "\n}\n"
