"""A whole equation with its means split, and what the dearest of them costs."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Literal

from .build import ONE, call
from .equation import Equation
from .means import split_means
from .tree import Mean, Moment, MomentBelow, Name, Node, rewrite, unprimed, walk

__all__ = ["OWN_SHARE", "Interaction", "interaction", "split_equation", "split_means"]

Interaction = Literal["none", "separable", "sorted", "pairwise"]
# What a particle counts in a mean over all: 1/P, unless there are weights.
OWN_SHARE = Name("·own share")


def split_equation(equation: Equation) -> Equation:
    """The same equation with the means in drift, diffusion and observable split."""
    constants = dict(equation.constants)
    # Schemes also take the noise at displaced positions, where the own term is another one.
    components = (c._replace(drift=_less_own_term(c.drift, constants)) for c in equation.components)
    observable = _less_own_term(equation.observable, constants)
    equation = replace(equation, components=tuple(components), observable=observable)
    return equation.rewritten(lambda node: split_means(node, constants))


def _less_own_term(node: Node, constants: Iterable[str]) -> Node:
    """A mean over the others that separates is the mean over all, less the particle's own term."""

    def rule(part: Node) -> Node | None:
        if not isinstance(part, Mean):
            return None
        whole = Mean(part.kernel)
        is_paired = any(isinstance(each, Mean) for each in walk(split_means(whole, constants)))
        if is_paired or not part.others_only:
            return part
        rest = call("-", whole, call("*", OWN_SHARE, unprimed(part.kernel)))
        return call("*", call("<", OWN_SHARE, ONE), call("/", rest, call("-", ONE, OWN_SHARE)))

    return rewrite(node, rule)


def interaction(equation: Equation) -> Interaction:
    """The dearest kind of mean in the equation: O(P), O(P log P) or O(P²), if it has any."""
    split = split_equation(equation)
    trees = (*split.dynamics, split.observable)
    kinds = {type(part) for tree in trees for part in walk(tree)}
    if Mean in kinds:
        return "pairwise"
    if MomentBelow in kinds:
        return "sorted"
    return "separable" if Moment in kinds else "none"
