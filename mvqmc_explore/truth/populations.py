"""A start that depends on coefficients with a few values each: populations that start differently.

The solvers in one variable give each value of a coefficient its own density, and so its own start.
"""

import itertools
import math
from functools import lru_cache

import numpy as np

from ..formula.equation import Equation
from ..formula.mixtures import mixed
from ..formula.tabulated import tables_in
from ..formula.tree import Name, Node, Number, substitute
from ..support.limits import MAX_MIXED_LAWS
from .numerics.structure import exact_zeros, in_one_variable, switches, values_of

_CELLS = 1024
# Where a law is read within each cell, to see whether it is constant there.
_INSIDE = np.array([[0.5], [0.01], [0.99]])


@lru_cache(maxsize=256)
def few_values(law: Node, constants: tuple[tuple[str, float], ...]) -> dict[float, float]:
    """The probability of each value, if the law has no more than a mixture may; else nothing."""
    knots = [each.table.x.clip(0, 1) for each in tables_in(law) if len(each.table.x) < _CELLS]
    edges = np.unique(np.concatenate([np.linspace(0, 1, _CELLS + 1), *knots]))
    for switch in in_one_variable(switches(law, None), "u", dict(constants)):
        edges = np.union1d(edges, exact_zeros([switch], edges))
    widths = np.diff(edges)
    u = (edges[:-1] + _INSIDE * widths)[:, widths > 1e-14]
    found = np.broadcast_to(values_of(law, {**dict(constants), "u": u}), u.shape)
    values, places = np.unique(found[0], return_inverse=True)
    if len(values) > MAX_MIXED_LAWS or not (found == found[0]).all():
        return {}
    masses = np.bincount(places, widths[widths > 1e-14])
    return dict(zip(values.tolist(), masses.tolist(), strict=True))


def start_of_all(equation: Equation) -> Node | None:
    """The first component's initial law over all populations, or None if they are not few."""
    (name, _, _, initial), *_ = equation.components
    coordinates, laws = equation.coordinates, dict(equation.random)
    needed = sorted(coordinates.needs(name))
    if not needed:
        return initial
    choices = [few_values(laws[each], equation.constants).items() for each in needed]
    if not 0 < math.prod(map(len, choices)) <= MAX_MIXED_LAWS:
        return None
    parts = []
    for chosen in itertools.product(*choices):
        values, masses = zip(*chosen, strict=True)
        given: dict[Node, Node] = dict(zip(map(Name, needed), map(Number, values), strict=True))
        parts.append((Number(math.prod(masses)), substitute(initial, given)))
    return mixed(parts)
