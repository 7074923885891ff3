"""The Panel application: `Explorer` is the whole page, and each view also displays on its own.

state = State(model=mv.DoubleWell(), particles=512)
ConvergenceView(state)
"""

import importlib
from typing import Any

from .views import REGISTERED

# A name's module is imported on first use.
_MODULE_OF = {"Explorer": "explorer", "State": "state"} | {
    name: f"views.{module}" for module, name in REGISTERED.values()
}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
