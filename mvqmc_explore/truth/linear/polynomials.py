"""Formulas as polynomials in a particle's variables."""

import functools
import operator
from collections.abc import Callable, Mapping, Sequence

from ...formula.evaluate import evaluate
from ...formula.tree import Call, Moment, Name, Node, Number, Peak

# The power of each variable, and the coefficient of each such product.
Monomial = tuple[int, ...]
Polynomial = dict[Monomial, float]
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
        values: Mapping[str, float],
        mean: Callable[[Polynomial], float],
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
            case Call(function, arguments):
                return self._apply(function, [self.read(each) for each in arguments], arguments[-1])
        raise NoPolynomial

    def _apply(self, function: str, parts: list[Polynomial], last: Node) -> Polynomial:
        first, second = parts[0], parts[-1]
        match function, last:
            case "+", _:
                return plus(first, second)
            case "-", _:
                return plus(first, times(second, {self.one: -1.0}))
            case "neg", _:
                return times(first, {self.one: -1.0})
            case "*", _:
                return times(first, second)
            case "/", _ if not degree(second):
                return times(first, {self.one: _value("/", 1.0, second[self.one])})
            case "^", Number(power) if degree(first) and power in range(MAX_POWER + 1):
                return functools.reduce(times, [first] * int(power), {self.one: 1.0})
        if any(map(degree, parts)):
            raise NoPolynomial
        return {self.one: _value(function, *(part[self.one] for part in parts))}


@functools.lru_cache(maxsize=1024)
def _value(function: str, *arguments: float) -> float:
    return float(evaluate(Call(function, tuple(map(Number, arguments))), {}))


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
