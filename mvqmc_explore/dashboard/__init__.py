"""The Panel application: `Explorer` is the whole page, and each view also displays on its own.

state = State(model=mv.DoubleWell(), particles=512)
ConvergenceView(state)
"""

import importlib
from typing import Any

# A name's module is imported on first use: one view should not wait for all the others.
_MODULE_OF = {"Explorer": "explorer", "State": "state", "StudyView": "views.study.view"} | {
    f"{name}View": f"views.{name.lower()}"
    for name in ("Paths", "Points", "Convergence", "Levels", "Cost", "Claims")
}

__all__ = sorted(_MODULE_OF)


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
