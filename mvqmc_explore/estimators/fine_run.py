"""A stand-in for the truth where there is no reference: particles, run as finely as time allows."""

from typing import Any

from ..formula.equation import Equation
from ..models.model import Model
from ..points.lattice import Lattice
from ..solver.run import equation_of
from ..support.work import Work, in_slices, relay
from ..truth.curves import ReferenceCurves
from ..truth.value import Reference
from ..truth.work import Memory, NoReference
from .observe import observe
from .single import sizes_text
from .tolerance.survey.findings import survey

FINE_RUN = "fine particle run"
_SECONDS = 2.0
# The estimates that are compared with a fine run must not share its randomness.
_SEED = 2**31 - 19
# The largest error that is of use, and the one aimed at, as shares of the observable's spread.
_USABLE_ERROR, _FINEST_ERROR = 0.05, 1e-6

_runs: Memory[ReferenceCurves] = Memory(size=256)


def fine_curves_work(
    equation: Equation, times: tuple[float, ...], seconds: float = _SECONDS
) -> Work[ReferenceCurves]:
    """The best means of the observable at `times` that about so many `seconds` of work give.

    Their `method` is FINE_RUN, and each `error` is a 95 % bound that includes the biases. Raises
    NoReference if no such bound can be trusted.
    """
    return _runs.recall((equation, times, seconds), _run(equation, times, seconds))


def fine_run_work(model: Model | Equation, seconds: float = _SECONDS) -> Work[Reference]:
    """The same at the horizon alone."""
    equation = equation_of(model)
    curves = yield from relay(fine_curves_work(equation, (equation.horizon,), seconds), float)
    return final_value(curves)


def final_value(curves: ReferenceCurves) -> Reference:
    """The first observable at the last time."""
    value, error = float(curves.value[0, -1]), float(curves.error[0, -1])
    return Reference(
        value, error, curves.method, curves.resolution, curves.converged, curves.message
    )


def _run(equation: Equation, times: tuple[float, ...], seconds: float) -> Work[ReferenceCurves]:
    yield 0.0
    cloud = survey(equation).cloud
    observed = cloud.felt(equation.observable, cloud.steps, cloud.values(cloud.steps))
    size = max(float(observed.std()), float(abs(observed).mean()) / 10) or 1.0
    limits: dict[str, Any] = {"tol": _FINEST_ERROR * size, "seed": _SEED, "max_seconds": seconds}
    try:
        work = in_slices(observe)(equation, None, times, Lattice(), **limits)
        run = yield from relay(work, float)
    except ValueError as failure:
        raise NoReference(f"Not even a {FINE_RUN} gives a value. {failure}") from None
    assert run.error is not None
    if not run.is_trusted:
        raise NoReference(f"Not even a {FINE_RUN} gives a value. {run.reason}")
    if not run.error[0, -1] <= _USABLE_ERROR * size:
        raise NoReference(
            f"Not even a {FINE_RUN} gives a value: its error is still {run.error[0, -1]:.2g}."
        )
    sizes = sizes_text(run.particles, run.steps, run.replicates)
    message = f"This is no exact value, but a {FINE_RUN} with a 95 % bound on its error."
    return ReferenceCurves(
        run.observables, run.times, run.value, run.error, FINE_RUN, sizes, False, message
    )
