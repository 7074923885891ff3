"""TOML that keeps the order of every table.

Libraries move a table's plain values before its sub-tables. But the order of swept names numbers
the cases, and the order of a model's tables assigns the coordinates of a point.
"""

import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

_WIDTH = 80


def write_toml(data: Mapping[str, Any]) -> str:
    return "\n".join(_section(data, "")) + "\n"


def _section(table: Mapping[str, Any], prefix: str) -> Iterator[str]:
    """Only the tables at the end get headings, since no plain value can follow one."""
    items = list(table.items())
    plain = max((n for n, (_, v) in enumerate(items, 1) if not isinstance(v, Mapping)), default=0)
    yield from (f"{_key(key)} = {_value(value)}" for key, value in items[:plain])
    for key, value in items[plain:]:
        yield f"\n[{prefix}{_key(key)}]"
        yield from _section(value, f"{prefix}{_key(key)}.")


def _value(value: Any) -> str:
    if type(value) in (int, float):
        return repr(value)
    if isinstance(value, Mapping):
        pairs = ", ".join(f"{_key(key)} = {_value(part)}" for key, part in value.items())
        return f"{{ {pairs} }}" if pairs else "{}"
    if not isinstance(value, list | tuple):
        return _pair("v", value).removeprefix("v = ")
    lines = [f"{_value(part)}," for part in value]
    if all(type(part) in (int, float) for part in value):
        lines = textwrap.wrap(" ".join(lines), _WIDTH, break_on_hyphens=False)
    if sum(map(len, lines)) <= _WIDTH:
        return f"[{' '.join(lines).removesuffix(',')}]"
    return "[\n    " + "\n".join(lines).replace("\n", "\n    ") + "\n]"


def _key(key: str) -> str:
    return _pair(key, 0).removesuffix(" = 0")


def _pair(key: str, value: object) -> str:
    import tomli_w

    return tomli_w.dumps({key: value}).removesuffix("\n")
