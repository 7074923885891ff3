"""The text of a result file."""

import json
from typing import Any

import numpy as np

from ...models.spelled_out import spelled_out
from ..problem import Problem
from .fields import to_data

FORMAT = "mvqmc-result"
VERSION = 1


def result_text(kind: str, problem: Problem, numbers: dict[str, Any], fields: object) -> str:
    """What was asked, then the `numbers` as a table for any reader, then all the `fields`."""
    outputs = problem.outputs
    columns = (np.ravel(column).tolist() for column in numbers.values())
    rows = [
        {"observable": name, "t": time, **dict(zip(numbers, to_data(row), strict=True))}
        for (name, time), *row in zip(outputs.entries(), *columns, strict=True)
    ]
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
