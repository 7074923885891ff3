"""How the noise of an equation depends on its state, which decides the schemes that suit it."""

import itertools
from collections import Counter
from collections.abc import Collection, Sequence

from ..formula.build import ZERO
from ..formula.equation import Component, Equation
from ..formula.masks import factors
from ..formula.tree import Mean, Node, free_names, names, walk


def is_additive(equation: Equation) -> bool:
    """Whether the noise depends neither on a particle's components nor on their law."""
    return not any(
        names(factor) & {*equation.component_names}
        or any(isinstance(p, Mean) for p in walk(factor))
        for factor in equation.diffusions
    )


def driven_by(components: Sequence[Component], motion: int) -> list[Component]:
    return [component for component in components if component.noise[motion] != ZERO]


def clash(equation: Equation) -> str:
    """Why the noise is not commutative, as far as its formulas show; "" if it is.

    It is commutative if moving along one motion changes the factors of another just as the reverse
    does. Only then do the increments alone give a scheme all the terms of second order.
    """
    components, motions = equation.components, equation.motions
    for one, other in itertools.permutations(range(len(motions)), 2):
        moved = {each.name for each in driven_by(components, one)}
        for name, _, noise, _ in components:
            felt = free_names(noise[other], equation.variables) & moved
            # Motions that reach a component through one function of itself act on it as one.
            alike = _shape(noise[one], equation) == _shape(noise[other], equation)
            if felt and not (felt == {name} and alike):
                return (
                    f"the factor of d{motions[other]} in the equation of {name} depends on "
                    f"{min(felt - {name}, default=name)}, which {motions[one]} drives"
                )
    return ""


def _shape(factor: Node, equation: Equation) -> Collection[tuple[Node, int]]:
    """The parts of a product that depend on the components."""
    components = equation.component_names
    parts = factors(factor)
    return Counter(pair for pair in parts if free_names(pair[0], components) & {*components})
