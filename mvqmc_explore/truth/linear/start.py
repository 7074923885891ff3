"""The joint moments of what a particle draws, when some laws use the draws of others.

Each law is written out in the independent uniform numbers. If it is a polynomial in parts that each
depend on one of them, as normal(0.8*x, 0.6) is, every moment is a sum of products of integrals in
one variable.
"""

import functools
import math
import operator
from collections.abc import Mapping, Sequence

import numpy as np

from ...formula.build import chain
from ...formula.tree import Call, Name, Node, names, rewrite, substitute
from ...support.arrays import Floats
from ..numerics.quadrature import fine_scores, quantiles
from ..numerics.structure import Values, size
from ..work import NeedsParticles, NoReference
from .closed_form import affine
from .polynomials import Algebra, Monomial, NoPolynomial, Polynomial, degree

_U = Name("u")
_NORMAL = Call("norminv", (_U,))
# No formula can spell a name that starts with this dot.
_UNIFORM = "·u of "
_MOST_NODES, _MOST_PRODUCTS = 20_000, 500_000
_TANGLED = "The laws depend on one another in a way that gives no formula for their moments."


class JointStart:
    """`laws` come in the order in which they are drawn."""

    def __init__(self, laws: Mapping[str, Node], constants: Values) -> None:
        self.constants = constants
        # The name of each part, by the variable whose uniform it reads and its formula in u.
        self.parts: dict[tuple[str, Node], str] = {}
        written: dict[Node, Node] = {}
        in_parts = {}
        for name, law in laws.items():
            whole = substitute(law, written | {_U: Name(_UNIFORM + name)})
            if size(whole) > _MOST_NODES:
                raise NeedsParticles(_TANGLED)
            written[Name(name)], in_parts[name] = whole, rewrite(whole, self._named_part)
        algebra = Algebra(list(self.parts.values()), constants, lambda _: math.nan)
        self.one = algebra.one
        try:
            self.polynomials = {name: algebra.read(node) for name, node in in_parts.items()}
        except NoPolynomial:
            raise NeedsParticles(_TANGLED) from None

    def is_normal(self, variables: Sequence[str]) -> bool:
        parts = [part for _, part in self.parts]
        return all(
            degree(self.polynomials[name]) <= 1
            and all(
                affine(parts[key.index(1)], _NORMAL, self.constants) is not None
                for key in self.polynomials[name]
                if any(key)
            )
            for name in variables
        )

    def moments(
        self, variables: Sequence[str], monomials: Sequence[Monomial], panels: int, last: float
    ) -> Floats:
        """`monomials` hold the power of each variable, and come after those that divide them."""
        rules = {owner: self._rule(owner, panels, last) for owner, _ in self.parts}

        @functools.cache
        def integral(owner: str, powers: Monomial) -> float:
            _, rows, weights, outer = rules[owner]
            terms = weights * np.prod(rows ** np.array(powers)[:, None], axis=0)
            if not np.abs(terms[outer]).sum() <= 0.01 * np.abs(terms).sum():
                raise NoReference(f"The law of {owner} has too heavy tails for moment equations.")
            return float(terms.sum())

        @functools.cache
        def mean(key: Monomial) -> float:
            return math.prod(
                integral(owner, tuple(key[place] for place in places))
                for owner, (places, *_) in rules.items()
            )

        products: dict[Monomial, Polynomial] = {(0,) * len(variables): {self.one: 1.0}}
        work = 0
        for monomial in filter(any, monomials):
            which = next(number for number, power in enumerate(monomial) if power)
            lower = products[tuple(p - (n == which) for n, p in enumerate(monomial))]
            factor = self.polynomials[variables[which]]
            if (work := work + len(lower) * len(factor)) > _MOST_PRODUCTS:
                raise NeedsParticles("This model has too many moments to follow.")
            product = products[monomial] = {}
            for a, a_size in lower.items():
                for b, b_size in factor.items():
                    key = tuple(map(operator.add, a, b))
                    product[key] = product.get(key, 0.0) + a_size * b_size
        return np.array(
            [sum(each * mean(key) for key, each in products[m].items()) for m in monomials]
        )

    def _named_part(self, node: Node) -> Node | None:
        uniforms = [name for name in names(node) if name.startswith(_UNIFORM)]
        if len(uniforms) != 1:
            return None
        key = uniforms[0].removeprefix(_UNIFORM), substitute(node, {Name(uniforms[0]): _U})
        return Name(self.parts.setdefault(key, f"·part {len(self.parts)}"))

    def _rule(
        self, owner: str, panels: int, last: float
    ) -> tuple[list[int], Floats, Floats, np.ndarray]:
        """The places of one uniform's parts, their values, the weights, and the farthest nodes."""
        own = {place: part for place, (name, part) in enumerate(self.parts) if name == owner}
        together = chain([("+", part) for part in own.values()])
        scores, weights = fine_scores(together, self.constants, panels, last)
        rows = np.array([quantiles(part, self.constants, scores) for part in own.values()])
        return list(own), rows, weights, np.abs(scores) > last * 15 / 16
