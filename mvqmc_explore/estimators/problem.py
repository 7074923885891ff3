"""What an estimator is asked, frozen at the moment of asking."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass

from ..formula.equation import Equation
from ..models.model import Model
from ..points.sampler import Sampler
from ..solver.run import System, equation_of
from ..support import limits
from ..version import __version__
from .experiment import Experiment, checked_sampler

_LONGEST_DESCRIPTION = 200


@dataclass(frozen=True)
class Problem:
    equation: Equation
    sampler: Sampler
    seed: int
    model_text: str

    @classmethod
    def of(cls, model: Model | Equation, sampler: Sampler, seed: int) -> "Problem":
        equation = equation_of(model)
        text = repr(model) if isinstance(model, Model) else "an equation"
        return cls(equation, checked_sampler(sampler), limits.whole_number("seed", seed, 0), text)

    def experiment(
        self,
        particles: int,
        steps: int,
        systems: tuple[System, ...] = (System(),),
        stream: int = 0,
        exact_halves: bool = True,
    ) -> Experiment:
        return Experiment(
            self.equation, self.sampler, particles, steps, systems, self.seed, stream, exact_halves
        )

    def provenance(self) -> dict[str, str]:
        points = repr(self.sampler)
        return {
            "model": self.model_text,
            "points": points if len(points) <= _LONGEST_DESCRIPTION else self.sampler.label,
            "seed": f"{self.seed} (mvqmc-explore {__version__})",
        }


def cautions_of(experiments: Iterable[Experiment]) -> tuple[str, ...]:
    """The sampler's cautions about the largest experiment that has any."""
    return next((tuple(e.cautions) for e in reversed(list(experiments)) if e.cautions), ())


def warn_of(cautions: Iterable[str]) -> None:
    """Pass a result's cautions on to the caller of a public function."""
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)
