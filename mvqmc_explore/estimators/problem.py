"""What an estimator is asked, frozen at the moment of asking."""

import warnings
from collections.abc import Iterable
from dataclasses import dataclass

from ..formula.equation import Equation
from ..models.model import Model
from ..points.sampler import Sampler
from ..solver.run import equation_of
from ..solver.schemes import TimeScheme, scheme_named
from ..support import limits
from ..support.seeds import checked_seed
from ..version import __version__

_LONGEST_DESCRIPTION = 200


@dataclass(frozen=True)
class Problem:
    """A model, its points and its time scheme. With a seed, they fix every replicate."""

    equation: Equation
    sampler: Sampler
    seed: int
    scheme: TimeScheme
    model_text: str
    exact_sum: bool = False

    @classmethod
    def of(
        cls,
        model: Model | Equation,
        sampler: Sampler,
        seed: int = 0,
        scheme: str = "euler",
        exact_sum: bool = False,
    ) -> "Problem":
        equation = equation_of(model)
        text = repr(model) if isinstance(model, Model) else "an equation"
        seed = checked_seed(seed)
        return cls(
            equation,
            checked_sampler(sampler),
            seed,
            scheme_named(scheme, equation),
            text,
            limits.true_or_false("exact_sum", exact_sum),
        )

    def provenance(self) -> dict[str, str]:
        points = repr(self.sampler)
        return {
            "model": self.model_text,
            "points": points if len(points) <= _LONGEST_DESCRIPTION else self.sampler.label,
            "seed": f"{self.seed} (mvqmc-explore {__version__})",
        }


def checked_sampler(sampler: object) -> Sampler:
    """A copy, which later changes to the caller's sampler do not reach."""
    if not isinstance(sampler, Sampler):
        raise ValueError(
            f"sampler must be a sampler, such as mv.Lattice() or mv.IID(), not {sampler!r:.60}."
        )
    return sampler.replace()


def warn_of(cautions: Iterable[str]) -> None:
    """Pass a result's cautions on to the caller of a public function."""
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)
