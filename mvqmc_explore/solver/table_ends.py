"""Checks start particles further out than a run has any, so no table's end may stop them."""

import functools
from dataclasses import replace

from ..formula.equation import Equation
from ..formula.tabulated import holding


@functools.lru_cache(maxsize=128)
def holding_ends(equation: Equation) -> Equation:
    """The same equation, but all its tables hold their end values."""
    held = equation.rewritten(holding)
    components = tuple(each._replace(initial=holding(each.initial)) for each in held.components)
    random = tuple((name, holding(law)) for name, law in held.random)
    return replace(held, components=components, random=random)
