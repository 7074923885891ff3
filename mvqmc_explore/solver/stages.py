"""The language in which a time step is written: stages of assignments to named variables."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass

from ..formula.build import call
from ..formula.tree import Moment, MomentBelow, Name, Node, Number, rewrite, substitute
from ..support.limits import MAX_MOTIONS

# No formula can spell a name that starts with this dot.
STEP_LENGTH, TIME = Name("·dt"), Name("t")
# The increment of each Brownian motion.
NOISES = tuple(Name(f"·dW{motion}") for motion in range(MAX_MOTIONS))


@dataclass(frozen=True)
class Stage:
    """Assignments that are all made at once, to a particle's components or further variables.

    Means are over the particles from before the stage. With `passes`, the stage is repeated, and
    each of those names takes its values in turn. That compiles faster than a stage for each pass.
    """

    assignments: tuple[tuple[Name, Node], ...]
    passes: tuple[tuple[Name, tuple[float, ...]], ...] = ()

    @classmethod
    def of(
        cls,
        assignments: Mapping[Name, Node],
        passes: Mapping[Name, tuple[float, ...]] | None = None,
    ) -> "Stage":
        return cls(tuple(assignments.items()), tuple((passes or {}).items()))

    @property
    def formulas(self) -> list[Node]:
        return [formula for _, formula in self.assignments]

    @property
    def rounds(self) -> list[tuple[float, ...]]:
        """The values of the names of `passes`, in each pass."""
        return list(zip(*(values for _, values in self.passes), strict=True)) or [()]

    def unrolled(self) -> Iterator[dict[Name, Node]]:
        """The assignments of each pass."""
        for values in self.rounds:
            numbers: dict[Node, Node] = {
                name: Number(value) for (name, _), value in zip(self.passes, values, strict=True)
            }
            yield {name: substitute(formula, numbers) for name, formula in self.assignments}


@dataclass(frozen=True)
class MomentBelowAt(MomentBelow):
    """The mean over the particles that lie below the variable `at`, in place of `along`."""

    at: str = "x"


def felt_at(formula: Node, position: Mapping[Name, Name]) -> Node:
    """`formula` for a particle with some components moved, while the cloud that it feels stays."""

    def moved(node: Node) -> Node | None:
        if isinstance(node, MomentBelow):
            at = position.get(Name(node.along))
            return MomentBelowAt(node.of, node.inclusive, node.along, at.name) if at else node
        if isinstance(node, Name):
            return position.get(node)
        return node if isinstance(node, Moment) else None

    return rewrite(formula, moved)


def later(formula: Node, delay: Node = STEP_LENGTH) -> Node:
    return substitute(formula, {TIME: call("+", TIME, delay)})
