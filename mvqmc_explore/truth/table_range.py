"""A reference holds a table's end values, so the law must not get that far."""

from ..formula.equation import Equation
from ..formula.outputs import Outputs
from ..formula.separate import interaction
from ..formula.tabulated import has_limits
from ..points.columns import stream_key
from ..points.iid import IID
from ..solver.errors import BeyondTable, BlowUp
from ..solver.grid import TimeGrid
from ..solver.run import run_systems
from ..solver.schemes import EULER
from ..solver.stability import stable_steps
from .work import NoReference

_PARTICLES, _PARTICLES_IN_PAIRS = 2**16, 2**10
_FEWEST_STEPS, _MOST_STEPS = 64, 1024


def require_within_tables(equation: Equation, outputs: Outputs) -> None:
    """Raises NoReference if a run of particles would stop at the end of a table."""
    laws = (law for _, law in equation.coordinates.laws)
    if not any(map(has_limits, (*equation.dynamics, *outputs.observables, *laws))):
        return
    grid = TimeGrid.through(outputs.times, equation.horizon, _FEWEST_STEPS)
    fewest = grid.fewest_steps
    if not (steps := stable_steps(equation, EULER, fewest, max(fewest, _MOST_STEPS), grid)):
        return
    particles = _PARTICLES_IN_PAIRS if interaction(equation) == "pairwise" else _PARTICLES
    source = IID().source(particles, equation.coordinates.dimension(steps))
    try:
        run_systems(
            equation, source, particles, steps, False, key=stream_key(0, 0), grid=grid,
            outputs=outputs,
        )  # fmt: skip
    except BeyondTable as error:
        raise NoReference(str(error)) from None
    except BlowUp:
        return  # The reference has its own account of that.
