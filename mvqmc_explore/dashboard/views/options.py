"""A view's options, kept equal to their entry in the state, and so in the link."""

import math
from typing import Any

import param

from ...support import limits

_NO_OPTIONS = (param.Event, param.Action, param.ClassSelector, param.Path)


def option_names(view: param.Parameterized) -> list[str]:
    """The view's own parameters, without buttons and those of negative precedence."""
    return [
        name
        for name, parameter in type(view).param.objects(False).items()
        if not (name.startswith("_") or parameter.constant or (parameter.precedence or 0) < 0)
        and (isinstance(parameter, param.Dict) or not isinstance(parameter, _NO_OPTIONS))
    ]


def changed_options(view: param.Parameterized) -> dict[str, Any]:
    """The options that differ from their defaults."""
    return {
        name: getattr(view, name)
        for name in option_names(view)
        if getattr(view, name) != type(view).param[name].default
    }


def apply_options(view: param.Parameterized, options: dict[str, Any]) -> list[str]:
    """Set these options and reset the others. Returns what was wrong with any."""
    names = option_names(view)
    problems = [
        f"There is no option {name[:40]!r}." + limits.nearest_name(name, names)
        for name in options
        if name not in names
    ]
    for name in names:
        default = type(view).param[name].default
        value = options.get(name, default)
        if isinstance(value, list) and isinstance(view.param[name], param.Tuple):
            value = tuple(value)
        if value == getattr(view, name):
            continue
        try:
            if isinstance(value, float) and not math.isfinite(value):
                raise ValueError("it is not finite")
            setattr(view, name, value)
        except (ValueError, TypeError, OverflowError):
            problems.append(f"The option {name} cannot be {repr(value)[:40]}.")
            setattr(view, name, default)
    return problems
