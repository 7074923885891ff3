"""Settings that follow a widget, a Parameter, `param.rx` or any other of Param's references."""

import inspect
from typing import Any

from param.parameterized import Skip, resolve_ref, resolve_value


def is_reference(value: object) -> bool:
    return _comes_later(value) or bool(resolve_ref(value))


def present_value(value: object, otherwise: Any) -> Any:
    """The value itself, or what a reference now gives; `otherwise` if it gives nothing yet."""
    if _comes_later(value):
        return otherwise
    try:
        return resolve_value(value, recursive=False)
    except Skip:
        return otherwise


def _comes_later(value: object) -> bool:
    kinds = inspect.iscoroutinefunction, inspect.isasyncgenfunction, inspect.isgeneratorfunction
    return inspect.isroutine(value) and any(is_kind(value) for is_kind in kinds)
