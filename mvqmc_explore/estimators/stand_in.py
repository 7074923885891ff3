"""What views compare estimates with: the reference, or else a fine particle run."""

from ..formula.equation import Equation
from ..support.work import Work
from ..truth.value import ACCURACY, Reference, reference_work
from ..truth.work import NeedsParticles
from .fine_run import fine_run_work

# Finer than a screen shows, and quick enough to follow a slider.
SCREEN_ACCURACY = 2e-6


def best_reference_work(equation: Equation, accuracy: float = ACCURACY) -> Work[Reference]:
    """Its `method` tells a fine run from a reference. Raises NoReference if there is neither."""
    try:
        return (yield from reference_work(equation, accuracy))
    except NeedsParticles:
        return (yield from fine_run_work(equation))
