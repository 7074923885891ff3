"""What an estimator is asked, frozen at the moment of asking."""

import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

from ..formula.equation import Equation
from ..formula.outputs import Outputs
from ..models.model import Model
from ..points.sampler import Sampler
from ..solver.grid import EQUAL_STEPS, TimeGrid
from ..solver.run import System, equation_of
from ..solver.schemes import TimeScheme, scheme_named
from ..support import limits
from ..support.seeds import checked_seed
from ..version import __version__
from .cost import Size, replicate_seconds

_LONGEST_DESCRIPTION = 200


@dataclass(frozen=True)
class Problem:
    """A model, its points, its time scheme and what to record. With a seed, they fix every
    replicate. The `grid` has a node at each time of the `outputs`."""

    equation: Equation
    sampler: Sampler
    seed: int
    scheme: TimeScheme
    model_text: str
    outputs: Outputs
    exact_sum: bool = False
    grid: TimeGrid = EQUAL_STEPS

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
            Outputs.final(equation, model.observable if isinstance(model, Model) else ""),
            limits.true_or_false("exact_sum", exact_sum),
        )

    def recording(self, outputs: Outputs, steps: int = 1) -> "Problem":
        """The same with other outputs, on a grid of at least so many `steps`."""
        # The model's own observable must not count, as it would for the cost.
        equation = replace(self.equation, observable=outputs.observables[0])
        grid = TimeGrid.through(outputs.times, equation.horizon, steps)
        return replace(self, equation=equation, outputs=outputs, grid=grid)

    def seconds(
        self, particles: Size, steps: Size, systems: Sequence[System] = (System(),)
    ) -> Size:
        """The cost model's time for one replicate."""
        sizes = particles, steps, systems
        return replicate_seconds(self.equation, *sizes, self.scheme, self.exact_sum, self.outputs)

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
