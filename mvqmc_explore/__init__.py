"""Quasi-Monte Carlo particle systems for McKean–Vlasov equations."""

import importlib
from typing import TYPE_CHECKING, Any

from .version import __version__

if TYPE_CHECKING:
    from .claims.check import check_claims
    from .estimators.derivatives.result import SensitivityResult
    from .estimators.derivatives.sensitivity import sensitivity
    from .estimators.laws.law import law
    from .estimators.laws.result import LawResult
    from .estimators.multilevel import MultilevelResult, multilevel
    from .estimators.observe import observe
    from .estimators.observe_result import ObserveResult
    from .estimators.result import Result
    from .estimators.saved.load import load
    from .estimators.single import SingleLevelResult, single_level
    from .estimators.tolerance.estimate import estimate
    from .estimators.tolerance.result import EstimateResult
    from .estimators.tuning.tune import tune
    from .formula.table import Table
    from .models.model import Model
    from .models.presets import (
        Burgers,
        CoxIngersollRoss,
        CuckerSmale,
        DoubleWell,
        FitzHughNagumo,
        KineticLangevin,
        Kuramoto,
        MeanFieldODE,
        Opinions,
        OrnsteinUhlenbeck,
        PlaneFlock,
        SpreadDiffusion,
        SystemicRisk,
        TwoStream,
        Vortices,
        WealthExchange,
    )
    from .plots.public import plot, plot_paths, plot_points
    from .plots.report import write_report
    from .points.halton import Halton
    from .points.iid import IID
    from .points.lattice import Lattice
    from .points.own import Points
    from .points.quality.discrepancy import discrepancy
    from .points.quality.merit import p2_merit
    from .points.sampler import Sampler
    from .points.sobol import Sobol
    from .points.vectors.cbc import cbc
    from .points.vectors.korobov import best_korobov
    from .rates.convergence.measure import convergence
    from .rates.cost import cost_curves
    from .rates.levels import multilevel_table
    from .solver.errors import BlowUp
    from .solver.simulate import simulate
    from .support.csv_files.frame import read_csv
    from .sweeps.results import load_results
    from .sweeps.study import Study
    from .sweeps.sweep import sweep
    from .truth.curves import ReferenceCurves
    from .truth.law import TrueLaw, true_law
    from .truth.value import NoReference, Reference, reference

# A name's module is imported on first use, so that a first estimate does not wait for pandas
# or SciPy.
_NAMES_BY_MODULE = {
    "estimators.derivatives.result": ("SensitivityResult",),
    "estimators.derivatives.sensitivity": ("sensitivity",),
    "estimators.multilevel": ("MultilevelResult", "multilevel"),
    "estimators.laws.law": ("law",),
    "estimators.laws.result": ("LawResult",),
    "estimators.observe": ("observe",),
    "estimators.observe_result": ("ObserveResult",),
    "estimators.result": ("Result",),
    "estimators.saved.load": ("load",),
    "estimators.single": ("SingleLevelResult", "single_level"),
    "estimators.tolerance.result": ("EstimateResult",),
    "estimators.tolerance.estimate": ("estimate",),
    "estimators.tuning.tune": ("tune",),
    "formula.table": ("Table",),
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
        "CuckerSmale",
        "FitzHughNagumo",
        "KineticLangevin",
        "PlaneFlock",
        "TwoStream",
        "Vortices",
        "WealthExchange",
    ),
    "plots.public": ("plot", "plot_paths", "plot_points"),
    "plots.report": ("write_report",),
    "points.vectors.cbc": ("cbc",),
    "points.quality.discrepancy": ("discrepancy",),
    "points.halton": ("Halton",),
    "points.iid": ("IID",),
    "points.vectors.korobov": ("best_korobov",),
    "points.lattice": ("Lattice",),
    "points.quality.merit": ("p2_merit",),
    "points.own": ("Points",),
    "points.sampler": ("Sampler",),
    "points.sobol": ("Sobol",),
    "truth.curves": ("ReferenceCurves",),
    "truth.law": ("TrueLaw", "true_law"),
    "truth.value": ("NoReference", "Reference", "reference"),
    "solver.errors": ("BlowUp",),
    "solver.simulate": ("simulate",),
    "claims.check": ("check_claims",),
    "rates.convergence.measure": ("convergence",),
    "rates.cost": ("cost_curves",),
    "rates.levels": ("multilevel_table",),
    "support.csv_files.frame": ("read_csv",),
    "sweeps.results": ("load_results",),
    "sweeps.study": ("Study",),
    "sweeps.sweep": ("sweep",),
}
_MODULE_OF = {name: module for module, names in _NAMES_BY_MODULE.items() for name in names}

__all__ = ["__version__", *sorted(_MODULE_OF)]


def __getattr__(name: str) -> Any:
    if name not in _MODULE_OF:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f".{_MODULE_OF[name]}", __name__), name)


def __dir__() -> list[str]:
    return __all__
