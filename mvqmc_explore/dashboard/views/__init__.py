"""The tabs of the dashboard, each of which also displays on its own in a notebook."""

import importlib
from typing import Any

# A view is registered here alone: its slug, module and class, in the order of the tabs.
REGISTERED = {
    "paths": ("paths", "PathsView"),
    "law": ("law", "LawView"),
    "points": ("points", "PointsView"),
    "convergence": ("convergence", "ConvergenceView"),
    "levels": ("levels", "LevelsView"),
    "cost": ("cost", "CostView"),
    "claims": ("claims", "ClaimsView"),
    "study": ("study.view", "StudyView"),
}


def view_class(slug: str) -> Any:
    """Its module is imported only now: one view should not wait for all the others."""
    module, name = REGISTERED[slug]
    return getattr(importlib.import_module(f".{module}", __name__), name)
