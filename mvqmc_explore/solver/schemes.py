"""Time schemes. Extrapolation, bias bounds, costs and labels all derive from these objects."""

from collections.abc import Callable
from dataclasses import dataclass

from ..formula.build import ZERO, call
from ..formula.tree import Name, Node

# The names in which a step is written, beside x. No formula can spell them.
STEP_LENGTH, NOISE = Name("·dt"), Name("·dW")
_X = Name("x")


@dataclass(frozen=True)
class TimeScheme:
    """`step` makes the formula of the next position from those of the drift and the diffusion.

    With N steps, the bias of a smooth problem is O(N^-weak_order). `cost` counts the evaluations
    of drift and diffusion in one step.
    """

    label: str
    weak_order: int
    cost: int
    step: Callable[[Node, Node], Node]

    @property
    def short_label(self) -> str:
        return self.label.partition("–")[0]


def _euler_step(drift: Node, diffusion: Node) -> Node:
    moved = call("+", _X, call("*", drift, STEP_LENGTH))
    return moved if diffusion == ZERO else call("+", moved, call("*", diffusion, NOISE))


EULER = TimeScheme("Euler–Maruyama", weak_order=1, cost=1, step=_euler_step)
