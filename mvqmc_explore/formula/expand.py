"""Write a kernel as a short sum of products f(x)·g(y), each over all y or over those below x.

Here x stands for all the variables of this particle, and y for the primed ones of the other.
"""

import math
from collections import Counter
from collections.abc import Callable, Collection
from enum import IntEnum
from typing import NamedTuple

from .build import ONE, ZERO, call, chain, negative
from .functions import Function, function_of
from .tree import PRIME, Call, Moment, Name, Node, Number, names, partners, substitute, walk

MAX_TERMS = 64
# Multiplied out, (y - x)^n cancels terms about 2^n times larger than itself.
MAX_DEGREE = 6
# Before a variable's name, this stands for its mean. No formula can spell it.
CENTRE = "·centre "


class Inseparable(Exception):
    """The kernel has no expansion, or none that is short and accurate."""


class Region(IntEnum):
    """Where y lies. Each holds the next, so the product of two indicators is the later one."""

    ANYWHERE = 0
    UP_TO_X = 1
    BELOW_X = 2


# Pairs of a factor's number in `Expander.factors` and its power.
Powers = tuple[tuple[int, int], ...]


class Term(NamedTuple):
    own: Powers = ()
    other: Powers = ()
    region: Region = Region.ANYWHERE
    # The variable in which the region lies.
    along: str = ""


Sum = dict[Term, float]

_UNIT: Sum = {Term(): 1.0}


class Expander:
    """Expands kernels in which the names `shared` are the same for all particles."""

    def __init__(self, shared: frozenset[str]) -> None:
        self.shared = shared
        self.uncentred: Collection[str] = ()
        self.factors: list[Node] = []
        self._numbers: dict[Node, int] = {}

    def kernel(self, node: Node) -> Sum:
        """The expansion of a whole kernel, if summing it that way keeps its digits."""
        terms = self.expand(_centred(node, self.uncentred))
        # The sum above x is the whole sum less that below, which an exponential would swamp.
        sorted_factors = (self.factors[n] for term in terms if term.region for n, _ in term.other)
        for part in (part for factor in sorted_factors for part in walk(factor)):
            if isinstance(part, Call) and function_of(part).exponentials:
                raise Inseparable
        return terms

    def expand(self, node: Node) -> Sum:
        match node:
            case Number(value):
                return _tidy({Term(): value})
            case Call("neg", (inner,)):
                return _scaled(self.expand(inner), -1)
            case Call("*", (Number(value), inner)):
                return _scaled(self.expand(inner), value)
        if not partners(names(node)):
            return {Term(own=self._factor(node)): 1.0}
        if not self._own_names(node):
            return {Term(other=self._factor(node)): 1.0}
        assert isinstance(node, Call)
        return self._expand_mixed(function_of(node), *node.arguments)

    def _own_names(self, node: Node) -> set[str]:
        used = names(node) - self.shared
        return {name for name in used - partners(used) if not name.startswith(CENTRE)}

    def _expand_mixed(self, function: Function, first: Node, second: Node = ZERO) -> Sum:
        match function.name:
            case "+" | "-":
                sign = -1 if function.name == "-" else 1
                return add(self.expand(first), self.expand(second), sign)
            case "*":
                return _multiply(self.expand(first), self.expand(second))
            case "/":
                return _multiply(self.expand(first), _reciprocal(self.expand(second)))
            case "^":
                return self._power(first, second)
            case "sin" | "cos":
                return self._wave(function.name, first)
        if function.exponentials:
            # The addition theorems of sinh and cosh would subtract numbers of size exp(2|x|).
            total: Sum = {}
            for sign, weight in function.exponentials:
                term = self._exponential(first if sign > 0 else negative(first))
                total = add(total, term, weight)
            return total
        return self._jump(function, first, second)

    def _power(self, base: Node, exponent: Node) -> Sum:
        if isinstance(base, Number) and base.value > 0:
            return self._exponential(call("*", Number(math.log(base.value)), exponent))
        if not isinstance(exponent, Number) or exponent.value % 1 or abs(exponent.value) > 16:
            raise Inseparable
        factor = self.expand(base) if exponent.value >= 0 else _reciprocal(self.expand(base))
        result = _UNIT
        for _ in range(int(abs(exponent.value))):
            result = _multiply(result, factor)
        return result

    def _wave(self, function: str, angle: Node) -> Sum:
        (sin_y, cos_y), (sin_x, cos_x) = map(self._sine_and_cosine, self._sides(angle))
        if function == "sin":
            return add(_multiply(sin_y, cos_x), _multiply(cos_y, sin_x))
        return add(_multiply(cos_y, cos_x), _multiply(sin_y, sin_x), -1)

    def _sine_and_cosine(self, angle: Sum) -> tuple[Sum, Sum]:
        if not angle:
            return {}, _UNIT
        # sin(x) and sin(-x) become the same tree, and are computed once.
        sign = math.copysign(1, next(iter(angle.values())))
        node = self.tree(_scaled(angle, sign))
        return _scaled(self.expand(call("sin", node)), sign), self.expand(call("cos", node))

    def _exponential(self, exponent: Node) -> Sum:
        y_part, x_part = (
            self.expand(call("exp", self.tree(side))) if side else _UNIT
            for side in self._sides(exponent)
        )
        return _multiply(y_part, x_part)

    def _sides(self, node: Node) -> tuple[Sum, Sum]:
        """`node` as a function of y plus a function of this particle."""
        terms = self.expand(node)
        y_part = {term: size for term, size in terms.items() if term.other}
        x_part = {term: size for term, size in terms.items() if not term.other}
        is_mixed = self._own_names(self.tree(y_part)) or partners(names(self.tree(x_part)))
        if is_mixed or any(term.region for term in terms):
            raise Inseparable
        return y_part, x_part

    def _jump(self, function: Function, first: Node, second: Node) -> Sum:
        """A function that switches where first - second, a multiple of y - x, changes sign."""
        if function.sides is None:
            raise Inseparable
        gap = add(self.expand(first), self.expand(second), -1)
        along = min(partners(names(self.tree(gap))), default="").removesuffix(PRIME)
        y, x = Term(other=self._factor(Name(along + PRIME))), Term(own=self._factor(Name(along)))
        if gap.keys() != {x, y} or gap[x] != -gap[y]:
            raise Inseparable
        below, level, above = function.sides[:: 1 if gap[y] > 0 else -1]
        if function.smoothness == "kink":
            level = above  # the gap is zero there, so one sorted sum will do
        sizes = (above, level - above, below - level)
        switch = _tidy({Term((), (), where, along * bool(where)): sizes[where] for where in Region})
        if function.smoothness == "kink":
            return add(_multiply(gap, switch), self.expand(second))
        return switch

    def _factor(self, node: Node) -> Powers:
        number = self._numbers.setdefault(node, len(self.factors))
        if number == len(self.factors):
            self.factors.append(node)
        return ((number, 1),)

    def product(self, powers: Powers) -> list[tuple[str, Node]]:
        """The factors, ready for `chain`, constants first and divisors last."""
        parts = []

        def place(pair: tuple[int, int]) -> tuple[bool, bool]:
            return pair[1] < 0, bool(names(self.factors[pair[0]]) - self.shared)

        for number, power in sorted(powers, key=place):
            factor = self.factors[number]
            if abs(power) > 1:
                factor = call("^", factor, Number(float(abs(power))))
            parts.append(("*" if power > 0 else "/", factor))
        return parts

    def tree(self, terms: Sum, other: Callable[[Term], Node | None] | None = None) -> Node:
        """The sum as a tree. `other` may put something in the place of each term's y-part."""
        summands = []
        for term, size in terms.items():
            if other is None:
                parts = self.product(term.own + term.other)
            else:
                stand_in = other(term)
                parts = ([("*", stand_in)] if stand_in else []) + self.product(term.own)
            if abs(size) != 1 or not parts:
                parts.insert(0, ("*", Number(float(abs(size))) if abs(size) != 1 else ONE))
            summands.append(("+" if size > 0 else "-", chain(parts)))
        summands.sort(key=lambda summand: summand[0] == "-")
        return chain(summands) if summands else ZERO


def _centred(node: Node, spared: Collection[str], at_risk: bool = False) -> Node:
    """Measure y - x from the mean inside powers and exponentials.

    For a cloud far from zero, y^n would lose its digits and exp(y) would overflow.
    """
    if not isinstance(node, Call) or function_of(node).sides:
        return node
    match node:
        case Call("-", (Name(a), Name(b))) if (
            at_risk and a not in spared and PRIME in (a.removeprefix(b), b.removeprefix(a))
        ):
            centre = Name(CENTRE + a.removesuffix(PRIME))
            return call("-", *(call("-", side, centre) for side in node.arguments))
    at_risk |= node.function == "^" or bool(function_of(node).exponentials)
    at_risk &= node.function not in ("sin", "cos")
    return call(
        node.function, *(_centred(argument, spared, at_risk) for argument in node.arguments)
    )


def with_centres(node: Node) -> Node:
    """The tree of an expansion, with a moment in the place of each centre."""
    centres = (name for name in names(node) if name.startswith(CENTRE))
    return substitute(node, {Name(c): Moment(Name(c.removeprefix(CENTRE))) for c in centres})


def add(left: Sum, right: Sum, sign: float = 1) -> Sum:
    total = dict(left)
    for term, size in right.items():
        total[term] = total.get(term, 0.0) + sign * size
    return _tidy(total)


def _scaled(terms: Sum, factor: float) -> Sum:
    return add({}, terms, factor)


def _multiply(left: Sum, right: Sum) -> Sum:
    if len(left) * len(right) > 4 * MAX_TERMS:
        raise Inseparable
    total: Sum = {}
    for a, a_size in left.items():
        for b, b_size in right.items():
            if a.region and b.region and a.along != b.along:
                raise Inseparable
            where = max(a.region, b.region), a.along or b.along
            term = Term(_merge(a.own, b.own), _merge(a.other, b.other), *where)
            total[term] = total.get(term, 0.0) + a_size * b_size
    if len(total) > 1 and any(abs(power) > MAX_DEGREE for t in total for _, power in t.other):
        raise Inseparable
    return _tidy(total)


def _merge(left: Powers, right: Powers) -> Powers:
    powers = Counter(dict(left))
    powers.update(dict(right))
    return tuple(sorted(pair for pair in powers.items() if pair[1]))


def _reciprocal(terms: Sum) -> Sum:
    if len(terms) != 1:
        raise Inseparable
    ((term, size),) = terms.items()
    if term.region:
        raise Inseparable
    own, other = (tuple((n, -power) for n, power in side) for side in (term.own, term.other))
    return _tidy({Term(own, other): 1 / size})


def _tidy(terms: Sum) -> Sum:
    kept = {term: size for term, size in terms.items() if size}
    if len(kept) > MAX_TERMS or not all(map(math.isfinite, kept.values())):
        raise Inseparable
    return kept
