"""What an estimator is asked, frozen at the moment of asking."""

import json
import math
import warnings
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from ..formula.equation import Equation
from ..formula.outputs import Outputs
from ..models.model import Model
from ..points.sampler import Sampler, refuse_overrides
from ..solver.grid import EQUAL_STEPS, TimeGrid
from ..solver.run import System, equation_of
from ..solver.schemes import TimeScheme, scheme_named
from ..solver.smoothing import Smoothing
from ..support import limits
from ..support.seeds import checked_seed
from ..version import __version__
from .cost import Size, replicate_seconds
from .tolerance.time_dependence import following_switches

_LONGEST_DESCRIPTION = 200

# A value for each constant of an equation, in its order.
Constants = tuple[tuple[str, float], ...]
# A sum of factor × outputs, each with constants of its own and all on the same points.
Difference = tuple[tuple[float, Constants], ...]


class Origin(NamedTuple):
    """The model that was given, as people read it and as JSON, and the package that was asked.

    Plain text is frozen, and reaches any worker, as a user's own class of model may not.
    """

    text: str = "an equation"
    data: str = ""
    version: str = __version__

    @classmethod
    def of(cls, model: Model | Equation) -> "Origin":
        return cls(repr(model), json.dumps(model.to_dict())) if isinstance(model, Model) else cls()


@dataclass(frozen=True)
class Problem:
    """A model, its points, its time scheme and what to record. With a seed, they fix every
    replicate. The `grid` has a node at each time of the `outputs`.

    With `differences`, a replicate gives those in place of the outputs, along a first axis.
    With a `smoothing`, one coordinate of each point is integrated out of them.
    With `joined` sets, each system holds two or more independent sets of a user's points.
    """

    equation: Equation
    sampler: Sampler
    seed: int
    scheme: TimeScheme
    origin: Origin
    outputs: Outputs
    exact_sum: bool = False
    grid: TimeGrid = EQUAL_STEPS
    differences: tuple[Difference, ...] = ()
    smoothing: Smoothing | None = None
    joined: bool = False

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
        seed = checked_seed(seed)
        return cls(
            equation,
            checked_sampler(sampler),
            seed,
            scheme_named(scheme, equation),
            Origin.of(model),
            Outputs.final(equation, model.observable if isinstance(model, Model) else ""),
            limits.true_or_false("exact_sum", exact_sum),
        )

    def recording(self, outputs: Outputs, steps: int = 1) -> "Problem":
        """The same with other outputs, on a grid of at least so many `steps`."""
        # The model's own observable must not count, as it would for the cost.
        equation = replace(self.equation, observable=outputs.observables[0])
        grid = TimeGrid.through(outputs.times, equation.horizon, steps)
        return replace(self, equation=equation, outputs=outputs, grid=grid)

    @property
    def shape(self) -> tuple[int, ...]:
        """Of what one system of one replicate gives."""
        return (len(self.differences),) * bool(self.differences) + self.outputs.shape

    @property
    def size(self) -> int:
        return math.prod(self.shape)

    @property
    def equations(self) -> list[Equation]:
        """Those that one replicate solves."""
        wanted = dict.fromkeys(constants for terms in self.differences for _, constants in terms)
        return [replace(self.equation, constants=each) for each in wanted] or [self.equation]

    def grid_of(self, equation: Equation) -> TimeGrid:
        """For one of `equations`, whose switches in t may lie elsewhere."""
        return following_switches(self.grid, self.equation, equation)

    def seconds(
        self, particles: Size, steps: Size, systems: Sequence[System] = (System(),)
    ) -> Size:
        """The cost model's time for one replicate."""
        one = replicate_seconds(
            self.equation,
            particles,
            steps,
            systems,
            self.scheme,
            self.exact_sum,
            self.outputs,
            self.smoothing,
        )
        coordinates = self.equation.coordinates
        dimension = coordinates.first_noise + coordinates.has_noise * coordinates.per_step * steps
        making = self.sampler.making_seconds(particles / (1 + self.joined), dimension)
        return len(self.equations) * one + (1 + self.joined) * making

    def model(self) -> Model:
        if not self.origin.data:
            raise ValueError("This run was given a frozen equation, and not a model.")
        return Model.from_dict(json.loads(self.origin.data))

    def provenance(self) -> dict[str, str]:
        points = repr(self.sampler)
        return {
            "model": self.origin.text,
            "points": points if len(points) <= _LONGEST_DESCRIPTION else self.sampler.label,
            "seed": f"{self.seed} (mvqmc-explore {self.origin.version})",
        }


def checked_sampler(sampler: object) -> Sampler:
    """A copy, which later changes to the caller's sampler do not reach."""
    if not isinstance(sampler, Sampler):
        is_own = callable(sampler) and not (
            isinstance(sampler, type) and Sampler in sampler.__mro__
        )
        raise ValueError(
            f"sampler must be a sampler, such as mv.Lattice() or mv.IID(), not {sampler!r:.60}."
            + " Wrap a function or a SciPy engine in mv.Points(...)." * is_own
        )
    refuse_overrides(sampler)
    return sampler.replace()


def warn_of(cautions: Iterable[str]) -> None:
    """Pass a result's cautions on to the caller of a public function."""
    for caution in cautions:
        warnings.warn(caution, stacklevel=3)
