"""A whole equation with its means split, and what the dearest of them costs."""

from dataclasses import replace
from typing import Literal

from .equation import Equation
from .means import split_means
from .tree import Mean, Moment, MomentBelow, walk

__all__ = ["Interaction", "interaction", "split_equation", "split_means"]

Interaction = Literal["none", "separable", "sorted", "pairwise"]


def split_equation(equation: Equation) -> Equation:
    """The same equation with the means in drift, diffusion and observable split."""
    constants = dict(equation.constants)
    return replace(
        equation,
        drift=split_means(equation.drift, constants),
        diffusion=split_means(equation.diffusion, constants),
        observable=split_means(equation.observable, constants),
    )


def interaction(equation: Equation) -> Interaction:
    """The dearest kind of mean in the equation: O(P), O(P log P) or O(P²), if it has any."""
    split = split_equation(equation)
    trees = (split.drift, split.diffusion, split.observable)
    kinds = {type(part) for tree in trees for part in walk(tree)}
    if Mean in kinds:
        return "pairwise"
    if MomentBelow in kinds:
        return "sorted"
    return "separable" if Moment in kinds else "none"
