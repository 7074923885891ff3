"""Why a run ended with a number that is not finite."""

from collections.abc import Sequence

from ..formula.equation import Equation
from ..support.arrays import Floats
from .errors import BlowUp
from .kernels import driver

# The particles of one system: their positions x and their random coefficients, by name.
Particles = dict[str, Floats]


def explain_failure(
    equation: Equation, program: int, start: float, end: float, systems: Sequence[Particles]
) -> BlowUp:
    """`program` failed between the times `start` and `end`, in one of `systems` as at `start`."""
    return BlowUp(_message(program, f"t = {end:.6g}"))


def _message(program: int, time: str) -> str:
    if program == driver.START:
        return (
            f"The initial law or a random coefficient is not finite at {time} for some particle. "
            "Check that its formula is defined for every u between 0 and 1."
        )
    if program == driver.OBSERVE:
        return (
            f"The observable is not finite at {time} for some particle. Check that it is defined, "
            "and does not overflow, wherever the particles can be."
        )
    return (
        f"The particles blew up at {time}: a position is no longer finite. Use more steps or a "
        "shorter horizon, or check that drift and diffusion are defined wherever the particles go."
    )
