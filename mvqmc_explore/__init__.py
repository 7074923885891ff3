"""Quasi-Monte Carlo particle systems for McKean–Vlasov equations."""

import importlib
from typing import TYPE_CHECKING, Any

from .version import __version__

if TYPE_CHECKING:
    from .estimators.multilevel import multilevel
    from .estimators.single import single_level
    from .estimators.tolerance import estimate
    from .models.model import Model
    from .models.presets import (
        Burgers,
        CoxIngersollRoss,
        DoubleWell,
        Kuramoto,
        MeanFieldODE,
        Opinions,
        OrnsteinUhlenbeck,
        SpreadDiffusion,
        SystemicRisk,
    )
    from .plots.report import write_report
    from .points.cbc import cbc
    from .points.discrepancy import discrepancy
    from .points.halton import Halton
    from .points.iid import IID
    from .points.korobov import best_korobov
    from .points.lattice import Lattice
    from .points.merit import p2_merit
    from .points.sobol import Sobol
    from .reference.law import true_law
    from .reference.value import NoReference, reference
    from .solver.errors import BlowUp
    from .solver.simulate import simulate
    from .studies.claims import check_claims
    from .studies.convergence import convergence
    from .studies.cost import cost_curves
    from .studies.levels import multilevel_table
    from .studies.results import load_results
    from .studies.study import Study
    from .studies.sweep import sweep

# The function `reference` shares its name with its package, which binds the name when it is first
# imported and never again.
importlib.import_module(".reference", __name__)
del globals()["reference"]

# A name's module is imported on first use, so that a first estimate does not wait for pandas
# or SciPy.
_NAMES_BY_MODULE = {
    "estimators.multilevel": ("multilevel",),
    "estimators.single": ("single_level",),
    "estimators.tolerance": ("estimate",),
    "models.model": ("Model",),
    "models.presets": (
        "Burgers",
        "CoxIngersollRoss",
        "DoubleWell",
        "Kuramoto",
        "MeanFieldODE",
        "Opinions",
        "OrnsteinUhlenbeck",
        "SpreadDiffusion",
        "SystemicRisk",
    ),
    "plots.report": ("write_report",),
    "points.cbc": ("cbc",),
    "points.discrepancy": ("discrepancy",),
    "points.halton": ("Halton",),
    "points.iid": ("IID",),
    "points.korobov": ("best_korobov",),
    "points.lattice": ("Lattice",),
    "points.merit": ("p2_merit",),
    "points.sobol": ("Sobol",),
    "reference.law": ("true_law",),
    "reference.value": ("NoReference", "reference"),
    "solver.errors": ("BlowUp",),
    "solver.simulate": ("simulate",),
    "studies.claims": ("check_claims",),
    "studies.convergence": ("convergence",),
    "studies.cost": ("cost_curves",),
    "studies.levels": ("multilevel_table",),
    "studies.results": ("load_results",),
    "studies.study": ("Study",),
    "studies.sweep": ("sweep",),
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = ["__version__", *sorted(_MODULE_OF)]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
