"""Formulas as polynomials in a particle's variables."""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np

from ...formula.functions import function_of
from ...formula.tree import Call, Moment, Name, Node, Number, Peak
from .tape import apply

# The power of each variable, and the coefficient of each such product.
Monomial = tuple[int, ...]
# A coefficient is a float, or is `Recorded` if it depends on the time or on a moment.
Polynomial = dict[Monomial, Any]
MAX_POWER = 8


class NoPolynomial(Exception):
    """A formula is no polynomial, or holds the mean of something that is none."""


class Algebra:
    """Reads formulas whose means are split. `mean` gives the mean of a polynomial.

    A term keeps its place even if its coefficient is zero, so degrees depend on no values.
    """

    def __init__(
        self,
        variables: Sequence[str],
        values: Mapping[str, Any],
        mean: Callable[[Polynomial], Any],
    ) -> None:
        self.variables, self.values, self.mean = variables, values, mean
        self.one: Monomial = (0,) * len(variables)

    def read(self, node: Node) -> Polynomial:
        match node:
            case Number(value):
                return {self.one: value}
            case Name(name) if name in self.variables:
                return {tuple(int(name == each) for each in self.variables): 1.0}
            case Name(name):
                return {self.one: self.values[name]}
            case Moment(of) if not isinstance(node, Peak):
                return {self.one: self.mean(self.read(of))}
            case Call(_, arguments):
                return self._apply(node, [self.read(each) for each in arguments])
        raise NoPolynomial

    def _apply(self, node: Call, parts: list[Polynomial]) -> Polynomial:
        one, first, second = self.one, parts[0], parts[-1]
        if all(len(part) == 1 and one in part for part in parts):
            return {one: apply(function_of(node).numpy, *(part[one] for part in parts))}
        match node.function, node.arguments[-1]:
            case "+", _:
                return plus(first, second)
            case "-", _:
                return plus(first, times(second, {one: -1.0}))
            case "neg", _:
                return times(first, {one: -1.0})
            case "*", _:
                return times(first, second)
            case "/", _ if not degree(second):
                return times(first, {one: apply(np.divide, 1.0, second[one])})
            case "^", Number(power) if degree(first) and power in range(MAX_POWER + 1):
                return functools.reduce(times, [first] * int(power), {one: 1.0})
        raise NoPolynomial


def degree(polynomial: Polynomial) -> int:
    return max(map(sum, polynomial), default=0)


def plus(left: Polynomial, right: Polynomial) -> Polynomial:
    return {key: left.get(key, 0.0) + right.get(key, 0.0) for key in left | right}


def times(left: Polynomial, right: Polynomial) -> Polynomial:
    if degree(left) + degree(right) > MAX_POWER:
        raise NoPolynomial
    product: Polynomial = {}
    for a, a_size in left.items():
        for b, b_size in right.items():
            key = tuple(map(operator.add, a, b))
            product[key] = product.get(key, 0.0) + a_size * b_size
    return product
