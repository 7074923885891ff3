"""What is compared on one model: a point set with a time scheme."""

from collections.abc import Iterable
from typing import NamedTuple

from ..estimators.instability import safe_steps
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


def safe_for_all(equation: Equation, schemes: Iterable[str], fewest: int, most: int) -> int:
    """The first of `fewest`, twice as many, … `most` steps that is stable for each valid scheme.

    A scheme for which none is stable has no say.
    """
    valid = (scheme_named(name, equation) for name in set(schemes) if suits(name, equation))
    found = (safe_steps(equation, scheme, fewest, most) for scheme in valid)
    return max(filter(None, found), default=fewest)
