"""A whole McKean–Vlasov problem as checked expressions."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import NamedTuple, Self

from .build import ZERO
from .coordinates import Coordinates
from .definitions import Definitions
from .plain import with_y
from .tree import Node


class Component(NamedTuple):
    """d`name` = drift dt + Σ noise[j] dW_j, with a factor for each of the equation's motions."""

    name: str
    drift: Node
    noise: tuple[Node, ...]
    initial: Node


@dataclass(frozen=True)
class Equation:
    """The `components` move up to `horizon`; wanted is the mean of `observable` there.

    This is a model's state at one moment. Solvers work from it and never from the model, whose
    constants may change under a running computation.

    Drift, noise and observable are written in the components, t, constants and random
    coefficients, and may hold means; they are not yet separated. Initial values and the laws in
    `random` are quantile functions, in u and constants: normal(m, s) is m + s*norminv(u).

    A scalar equation has the one component x and the one motion W. Any other `is_multivariate`: its
    components were named, and its paths have an axis for them.
    """

    components: tuple[Component, ...]
    motions: tuple[str, ...]
    random: tuple[tuple[str, Node], ...]
    observable: Node
    constants: tuple[tuple[str, float], ...]
    horizon: float
    is_multivariate: bool = False
    # They are written out in all of the above, and kept for observables that are read later.
    definitions: Definitions = ()

    @property
    def component_names(self) -> tuple[str, ...]:
        return tuple(component.name for component in self.components)

    @property
    def variables(self) -> tuple[str, ...]:
        """All that a particle carries: its components, and then its random coefficients."""
        return (*self.component_names, *dict(self.random))

    @property
    def drifts(self) -> tuple[Node, ...]:
        return tuple(component.drift for component in self.components)

    @property
    def diffusions(self) -> tuple[Node, ...]:
        """The factors of the Brownian motions that are not zero."""
        return tuple(factor for each in self.components for factor in each.noise if factor != ZERO)

    @property
    def dynamics(self) -> tuple[Node, ...]:
        return self.drifts + self.diffusions

    @property
    def coordinates(self) -> Coordinates:
        laws = (*((each.name, each.initial) for each in self.components), *self.random)
        return Coordinates(
            laws, self.constants, bool(self.diffusions), len(self.components), self.motions
        )

    def rewritten(self, change: Callable[[Node], Node]) -> Self:
        """The equation with a `change` made to each drift, each noise and the observable."""
        components = tuple(
            each._replace(drift=change(each.drift), noise=tuple(map(change, each.noise)))
            for each in self.components
        )
        return replace(self, components=components, observable=change(self.observable))

    def as_typed(self, node: Node) -> Node:
        """A part of the equation, with the names that a message should show."""
        return node if self.is_multivariate else with_y(node)
