"""A stand-in for the truth where there is no reference: particles, run as finely as time allows."""

from collections.abc import Generator

from ..formula.equation import Equation
from ..models.model import Model
from ..points.lattice import Lattice
from ..solver.run import equation_of
from ..support.work import Work, relay
from ..truth.value import Reference
from ..truth.work import Memory, NoReference
from .single import sizes_text
from .tolerance.estimate import EstimateResult, estimate_work, projected_work
from .tolerance.survey.findings import survey

FINE_RUN = "fine particle run"
# The estimates that are compared with a fine run must not share its randomness.
_SEED = 2**31 - 19
# Tolerances, as shares of the observable's spread over the particles.
_FIRST_TOLERANCE, _FINEST_TOLERANCE = 0.02, 1e-6

_runs: Memory[Reference] = Memory(size=256)


def fine_run_work(model: Model | Equation, seconds: float = 2.0) -> Work[Reference]:
    """The best estimate that about so many `seconds` of work give: `found = yield from ...`.

    Its `method` is FINE_RUN, and its `error` is a 95 % bound that includes the biases. Raises
    NoReference if no such bound can be trusted.
    """
    equation = equation_of(model)
    return _runs.recall((equation, seconds), _run(equation, seconds))


def _run(equation: Equation, seconds: float) -> Work[Reference]:
    yield 0.0
    cloud = survey(equation).cloud
    observed = cloud.felt(equation.observable, cloud.steps, cloud.values(cloud.steps))
    size = max(float(observed.std()), float(abs(observed).mean()) / 10) or 1.0
    best = yield from _estimate(equation, _FIRST_TOLERANCE * size, seconds, 0.0, 0.2)
    if not best.converged:
        raise NoReference(f"Not even a fine particle run gives a value. {best.reason}")
    tol = best.error
    while tol > _FINEST_TOLERANCE * size and projected_work(best, tol / 2)[0] < seconds:
        tol /= 2
    if tol < best.error:
        finer = yield from _estimate(equation, tol, 2 * seconds, 0.2, 1.0)
        if not finer.is_trusted:
            raise NoReference(f"Not even a fine particle run gives a value. {finer.reason}")
        best = min(best, finer, key=lambda result: result.error)
    sizes = sizes_text(best.particles, best.steps, best.replicates)
    message = f"This is no exact value, but a {FINE_RUN} with a 95 % bound on its error."
    return Reference(best.value, best.error, FINE_RUN, sizes, False, message)


def _estimate(
    equation: Equation, tol: float, seconds: float, start: float, end: float
) -> Generator[float, None, EstimateResult]:
    work = estimate_work(equation, Lattice(), tol, seed=_SEED, max_seconds=seconds)
    return relay(work, lambda share: start + (end - start) * share)
