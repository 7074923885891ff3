"""What is compared on one model: a point set with a time scheme."""

from typing import NamedTuple

from ..formula.equation import Equation
from ..points.sampler import Sampler
from ..solver.schemes import scheme_named


class SetUp(NamedTuple):
    sampler: Sampler
    scheme: str = "euler"

    def key(self) -> tuple[str, str]:
        """Equal for set-ups that give equal results."""
        return self.sampler.key(), self.scheme


def suits(scheme: str, equation: Equation) -> bool:
    """Whether the scheme is valid for the equation's noise."""
    try:
        scheme_named(scheme, equation)
    except ValueError:
        return False
    return True
