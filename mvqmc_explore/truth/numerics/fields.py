"""Formulas that depend on the law, evaluated against masses on a grid."""

from collections.abc import Callable
from math import prod

import numpy as np
from numpy.polynomial import Chebyshev

from ...formula.evaluate import evaluate
from ...formula.functions import function_of
from ...formula.tree import Call, Mean, Moment, MomentBelow, Node, Number, names, rewrite, walk
from ..problem import LawProblem, Solution
from ..work import Budget
from .integration import RINGS, integrand
from .stencils import mass_below
from .structure import MEANS, Values, has_mean, name_parts, size, switches, values_of

# Of a time and the masses; gives a number, or an array that broadcasts over the grid.
Field = Callable[[float, np.ndarray], np.ndarray]
# NumPy takes as long for a sine or the like as for so many additions.
_ELEMENTARY = 8


def cost(node: Node, count: int, cloud: int, budget: Budget) -> Callable[[], None]:
    """What charges one evaluation at `count` positions, with means over `cloud` positions."""
    calls = size(node)
    pairwise = sum(size(part) for part in walk(node) if isinstance(part, Mean))
    weight = 1 + _ELEMENTARY * sum(map(_is_elementary, walk(node))) / calls
    return lambda: budget.spend(calls, count * (weight + cloud * pairwise / calls))


def _is_elementary(node: Node) -> bool:
    if not isinstance(node, Call):
        return False
    return function_of(node).is_typed and function_of(node).smoothness == "smooth"


def grid_field(node: Node, fixed: Values, budget: Budget, smooth: bool = True) -> Field:
    """The formula on the grid fixed["x"], with all that does not change worked out beforehand.

    On a `smooth` grid the masses sample a smooth density, and jumps are located between nodes.
    Otherwise each mass sits exactly at its node.
    """
    node, means = name_parts(node, lambda part: isinstance(part, MEANS), "mean")
    fields = {name: _mean_field(mean, fixed, budget, smooth) for name, mean in means.items()}
    node, frozen = name_parts(
        node, lambda part: isinstance(part, Call) and names(part) <= fixed.keys(), "fixed"
    )
    tabulated = _averaged if smooth else values_of
    known = {**fixed, **{name: tabulated(part, fixed) for name, part in frozen.items()}}
    used = names(node)
    known = {name: value for name, value in known.items() if name in used}
    if used <= known.keys():
        steady = evaluate(node, known)
        return lambda time, masses: steady
    charge = cost(node, prod(_shape(fixed)), 0, budget)

    def field(time: float, masses: np.ndarray) -> np.ndarray:
        charge()
        found = {name: mean(time, masses) for name, mean in fields.items()}
        return evaluate(node, {**known, **found, "t": time})

    return field


def travelling_field(node: Node, fixed: Values, frame: Chebyshev, budget: Budget) -> Field:
    """The formula on the grid fixed["x"] + frame(t)."""
    charge = cost(node, prod(_shape(fixed)), len(fixed["x"]), budget)
    # A mass counts half towards the mean below its own node, as a smooth density would.
    node = rewrite(node, _halve_own_mass)

    def field(time: float, masses: np.ndarray) -> np.ndarray:
        charge()
        budget.spend(frame.degree() / 2, 1)
        x = fixed["x"] + frame(time)
        return values_of(node, {**fixed, "x": x, "t": time}, x, masses)

    return field


def _halve_own_mass(part: Node) -> Node | None:
    if not isinstance(part, MomentBelow):
        return None
    both = Call("+", (MomentBelow(part.of, True), MomentBelow(part.of, False)))
    return Call("/", (both, Number(2.0)))


def _shape(values: Values) -> tuple[int, int]:
    rows, columns = np.broadcast_shapes((1, 1), *map(np.shape, values.values()))
    return rows, columns


def _averaged(node: Node, values: Values) -> np.ndarray:
    """The values of a coefficient, averaged near a jump so that the grid feels where it is."""
    if "x" not in names(node):
        return values_of(node, values)
    used = {name: values[name] for name in names(node)}
    return integrand(node, used, _shape(used), rings=0)


def _defined(table: np.ndarray) -> np.ndarray:
    return np.where(np.isfinite(table), table, 0.0)


def _mean_field(mean: Node, fixed: Values, budget: Budget, smooth: bool) -> Field:
    x = fixed["x"]
    constants = {name: value for name, value in fixed.items() if np.ndim(value) == 0}
    match mean:
        case Moment(of) | MomentBelow(of, _) if names(of) <= {"x", *constants} and not has_mean(of):
            table = integrand(of, {**constants, "x": x}, (1, len(x)), smooth)[0]
            if not np.isfinite(table).all():
                return _partly_defined(mean, constants, x, budget, smooth)
            total = _total(mean, smooth)
            return lambda time, masses: total(table * masses)
        case Moment() | MomentBelow():
            return _partly_defined(mean, constants, x, budget, smooth)
        case Mean(kernel) if names(kernel) <= {"x", "x'", *constants} and not has_mean(kernel):
            budget.spend(2 * size(kernel) + 20 * len(switches(kernel)) + 30, len(x) ** 2)
            pairs = {**constants, "x": x[:, None], "x'": x}
            matrix = np.ascontiguousarray(integrand(kernel, pairs, (len(x), len(x)), smooth))

            def pairwise(time: float, masses: np.ndarray) -> np.ndarray:
                budget.spend(1, matrix.size / 4)
                # Unlike @, einsum starts no BLAS threads to compete with the particle solver.
                return np.einsum("ij,j->i", matrix, masses)

            return pairwise
    charge = cost(mean, prod(_shape(fixed)), len(x), budget)

    def changing(time: float, masses: np.ndarray) -> np.ndarray:
        charge()
        return values_of(mean, {**fixed, "t": time}, x, masses)

    return changing


def _total(mean: Moment | MomentBelow, smooth: bool) -> Callable[[np.ndarray], np.ndarray]:
    """What adds up the terms of this mean."""
    if isinstance(mean, Moment):
        return np.sum
    if smooth:
        return mass_below
    return lambda terms: np.cumsum(terms) - (0 if mean.inclusive else terms)


def _partly_defined(
    mean: Moment | MomentBelow, constants: Values, x: np.ndarray, budget: Budget, smooth: bool
) -> Field:
    """A moment that is evaluated afresh each time, and may be undefined where there is no mass."""
    total = _total(mean, smooth)
    charge = cost(mean, len(x), 0, budget)

    def moment(time: float, masses: np.ndarray) -> np.ndarray:
        charge()
        table = values_of(mean.of, {**constants, "x": x, "t": time}, x, masses)
        return total(weighted(table, masses))

    return moment


def weighted(table: np.ndarray, masses: np.ndarray) -> np.ndarray:
    """table * masses, where a negligible mass outweighs an undefined value."""
    with np.errstate(all="ignore"):
        return np.where(np.abs(masses) < 1e-13, _defined(table), table) * masses


def observable_terms(
    observable: Node, problem: LawProblem, solution: Solution, budget: Budget, rings: int = RINGS
) -> tuple[np.ndarray, np.ndarray]:
    """The terms whose sum is the mean of the observable, and its values: one for each mass."""
    time = problem.times[-1]
    masses = solution.masses[-1]
    x, smooth = solution.last_positions, solution.atoms is None
    values = {**problem.constants, **solution.random, "x": x, "t": time}
    node, means = name_parts(observable, lambda part: isinstance(part, MEANS), "mean")
    found = {}
    for name, mean in means.items():
        if solution.on_fixed_grid:
            found[name] = _mean_field(mean, values, budget, smooth)(time, masses.sum(axis=0))
        elif isinstance(mean, Moment) and not has_mean(mean.of):
            found[name] = weighted(integrand(mean.of, values, masses.shape), masses).sum()
        else:
            cost(mean, masses.size, masses.size, budget)()
            found[name] = values_of(mean, values, x.ravel(), masses.ravel())
    budget.spend(size(node) * (1 + 60 * len(switches(node))), masses.size)
    terms = weighted(integrand(node, values | found, masses.shape, smooth, rings), masses)
    return terms, np.broadcast_to(values_of(node, values | found), masses.shape)
