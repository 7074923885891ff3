"""Which pairwise kernels may be interpolated, and how many nodes they are likely to need."""

import functools
import itertools
import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from ..formula.build import ONE, ZERO, call, chain
from ..formula.equation import Equation
from ..formula.evaluate import evaluate
from ..formula.expand import Expander, Inseparable, Sum, Term, with_centres
from ..formula.functions import function_of
from ..formula.separate import OWN_SHARE, split_equation
from ..formula.table_shape import NEARLY_SMOOTH, TableShape
from ..formula.tabulated import Tabulated
from ..formula.tree import (
    PRIME,
    Call,
    Mean,
    MomentBelow,
    Name,
    Node,
    Number,
    names,
    partners,
    rewrite,
    substitute,
    unprimed,
    walk,
)
from ..support.arrays import Floats
from .kernels.smooth_sum import NODE_COUNTS, TAIL_TOLERANCE, nodes_for_steepness

OWN, OTHER = Name("·own"), Name("·other")
_MOST_TERMS = 12
# A table's roughness is only an estimate.
_ROUGHNESS_SLACK = 2.0


class SmoothKernel(NamedTuple):
    """`value` is written in OWN and OTHER, which stand for this particle's variable `own` and for
    the other's variable `other`, and in the names of `shared`, which are the same for a system.

    `steepness` is the largest argument of an exponential. A kernel with tables is only known to
    a share `roughness` of its largest value, and is interpolated no more closely than that.
    """

    own: Name
    other: Name
    value: Node
    steepness: Node
    shared: dict[Node, Node]
    roughness: float = 0.0


class SmoothTerm(NamedTuple):
    """`factor` times the mean of `kernel` times the other particle's `mass`, written unprimed."""

    factor: Node
    kernel: SmoothKernel
    mass: Node


def smooth_terms(mean: Mean, variables: Collection[str]) -> list[SmoothTerm]:
    """Terms that add up to the mean; none unless all that does not separate in it is a smooth
    function of one variable of each particle."""
    moving = {*variables, *(name + PRIME for name in variables)}
    shared: dict[Node, Node] = {}

    def moving_parts(node: Node) -> Iterator[Node]:
        if isinstance(node, Call):
            for argument in node.arguments:
                yield from moving_parts(argument)
        elif isinstance(node, Mean | MomentBelow) or (
            isinstance(node, Name) and node.name in moving
        ):
            yield node

    def named(node: Node) -> Node | None:
        if isinstance(node, Number) or any(moving_parts(node)):
            return None
        return shared.setdefault(node, Name(f"·{len(shared)}"))

    if mean.others_only or not all(isinstance(part, Name) for part in moving_parts(mean.kernel)):
        return []
    kernel = rewrite(mean.kernel, named)
    meanings = {name: part for part, name in shared.items()}
    used = names(kernel) & moving
    theirs = sorted(partners(used))
    for own, other in itertools.product(sorted(used - {*theirs}) or [theirs[0][:-1]], theirs):
        expander = _AroundPair(frozenset(names(kernel) - moving), own, other)
        try:
            return [
                SmoothTerm(
                    with_centres(substitute(factor, meanings)),
                    _smooth_kernel(pair, own, other, meanings),
                    with_centres(substitute(unprimed(mass), meanings)),
                )
                for (pair, mass), factor in expander.products(kernel).items()
            ]
        except Inseparable:
            continue
    return []


class _AroundPair(Expander):
    """Expands a kernel, but leaves whole each function of the variables `own` and `other`."""

    def __init__(self, shared: frozenset[str], own: str, other: str) -> None:
        super().__init__(shared)
        self.pair = {own, other}
        self.uncentred = self.pair

    def expand(self, node: Node) -> Sum:
        if names(node) - self.shared == self.pair:
            return {Term(own=self._factor(node)): 1.0}
        return super().expand(node)

    def products(self, kernel: Node) -> dict[tuple[Node, Node], Node]:
        """This particle's factor, for each function of the pair and factor of the other."""
        if names(kernel) - self.shared <= self.pair:
            return {(kernel, ONE): ONE}
        factors: dict[tuple[Node, Node], Sum] = {}
        for term, size in self.kernel(kernel).items():
            paired = tuple(each for each in term.own if partners(names(self.factors[each[0]])))
            pair, mass = (chain(self.product(p)) if p else ONE for p in (paired, term.other))
            own = tuple(each for each in term.own if each not in paired)
            factors.setdefault((pair, mass), {})[Term(own)] = size
            if term.region or len(factors) > _MOST_TERMS:
                raise Inseparable
        return {key: self.tree(terms) for key, terms in factors.items()}


def _smooth_kernel(pair: Node, own: str, other: str, shared: dict[Node, Node]) -> SmoothKernel:
    """Raises Inseparable at a kink or a jump."""

    def renamed(node: Node) -> Node | None:
        match node:
            case Call("^", (Call("abs", (base,)), Number(power))) if power % 2 == 0:
                return call("^", rewrite(base, renamed), Number(power))
        return OWN if node == Name(own) else OTHER if node == Name(other) else None

    value = rewrite(pair, renamed)
    calls = [part for part in walk(value) if isinstance(part, Call)]
    tables = [(p.function, p.arguments[0]) for p in calls if isinstance(p.function, Tabulated)]
    if not all(map(_may_be_smooth, calls)):
        raise Inseparable
    exponents = (
        part.arguments[-1] for part in calls if function_of(part).levels_off or part.function == "^"
    )
    sizes = [call("abs", each) for each in dict.fromkeys(exponents) if {OWN, OTHER} & {*walk(each)}]
    sizes += [_table_steepness(table.shape, argument) for table, argument in tables]
    steepness = functools.reduce(functools.partial(call, "max"), sizes) if sizes else ZERO
    shares = (_ROUGHNESS_SLACK * min(table.shape.roughness, NEARLY_SMOOTH) for table, _ in tables)
    roughness = max(TAIL_TOLERANCE, *shares) if tables else 0.0
    return SmoothKernel(Name(own), Name(other[:-1]), value, steepness, shared, roughness)


def _may_be_smooth(part: Call) -> bool:
    """A table's values must not decide, or new ones would need another program."""
    if isinstance(part.function, Tabulated):
        return part.function.table.kind != "step"
    return function_of(part).smoothness == "smooth"


def _table_steepness(shape: TableShape, argument: Node) -> Call:
    """That of a bell as narrow as the table's sharpest bend. No nodes suffice for a rough table."""
    factor = shape.curvature / 2 + 1e-300 if shape.roughness <= NEARLY_SMOOTH else 1e100
    return call("*", Number(factor), call("^", argument, Number(2.0)))


@functools.lru_cache(maxsize=256)
def likely_nodes(equation: Equation) -> float:
    """The nodes that the dearest smooth kernel needs across the range of the particles.

    It is inf if none will do. Only the cost model asks: the solver finds out for itself.
    """
    split, coordinates = split_equation(equation), equation.coordinates
    u = np.r_[1e-4, (np.arange(16) + 0.5) / 16, 1 - 1e-4]
    drawn = coordinates.draw(np.repeat(u[:, None], coordinates.first_noise, axis=1))
    values: dict[str, Floats | float] = {
        **dict(equation.constants),
        **drawn,
        "t": equation.horizon / 2,
    }
    values[OWN_SHARE.name], most = 0.0, 0.0
    with np.errstate(all="ignore"):
        ranges = _likely_ranges(split, values)
        means = {p for tree in (*split.dynamics, split.observable) for p in walk(tree)}
        for mean in (part for part in means if isinstance(part, Mean)):
            for _, smooth, _ in smooth_terms(mean, drawn):
                shared = {
                    name.name: float(evaluate(node, values).flat[0])
                    for name, node in smooth.shared.items()
                    if isinstance(name, Name)
                }
                most = max(most, _nodes_needed(smooth, shared, *ranges[smooth.other.name]))
    return most


def _likely_ranges(
    split: Equation, values: dict[str, Floats | float]
) -> dict[str, tuple[float, float]]:
    """Each variable's centre and radius: its law's, widened by the noise, or else by the drift."""
    reaches = {}
    for name, drift, noise, _ in split.components:
        size = np.sqrt(sum(evaluate(factor, values) ** 2 for factor in noise))
        reaches[name] = 4 * np.median(size) * math.sqrt(split.horizon)
        if split.is_multivariate and not reaches[name]:
            reaches[name] = np.abs(evaluate(drift, values)).max() * split.horizon
    ends = {name: (np.min(values[name]), np.max(values[name])) for name in split.variables}
    return {
        name: ((low + high) / 2, np.hypot((high - low) / 2, reaches.get(name, 0.0)))
        for name, (low, high) in ends.items()
    }


def _nodes_needed(
    smooth: SmoothKernel, shared: dict[str, float], centre: float, radius: float
) -> float:
    """From the Chebyshev coefficients along a few lines in x, and a few in y."""
    length = NODE_COUNTS[-1] + NODE_COUNTS[0]
    along = centre + radius * np.cos(np.pi * np.arange(length + 1) / length)
    across = along[:: length // 4, None]
    needed = 0.0
    for x, y in ((along, across), (across, along)):
        values: dict[str, Floats | float] = {**shared, OWN.name: x, OTHER.name: y}
        lines, steepness = evaluate(smooth.value, values), evaluate(smooth.steepness, values).max()
        if not (np.isfinite(lines).all() and np.isfinite(steepness)):
            return math.inf
        coefficients = np.abs(np.fft.rfft(np.hstack([lines, lines[:, -2:0:-1]]))) / length
        sizes = np.abs(lines[2])
        tolerance = TAIL_TOLERANCE * sizes.mean() + smooth.roughness * sizes.max()
        large = coefficients.max(axis=0) > tolerance
        by_coefficients = float(np.flatnonzero(large).max(initial=0) + 5)
        needed = max(needed, by_coefficients, float(nodes_for_steepness.py_func(steepness)))
    return next((count for count in NODE_COUNTS if count >= needed), math.inf)
