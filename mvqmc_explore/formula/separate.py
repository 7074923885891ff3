"""Replace sums over all pairs of particles by moments and sorted sums, wherever that is exact."""

from collections.abc import Iterable, Iterator
from dataclasses import replace
from functools import lru_cache
from typing import Literal

from .build import ONE, ZERO, call, chain
from .equation import Equation
from .expand import CENTRE, Expander, Inseparable, Region, Sum, Term, add
from .tree import Call, Mean, Moment, MomentBelow, Name, Node, rewrite, substitute, walk

Interaction = Literal["none", "separable", "sorted", "pairwise"]

_X, _Y = Name("x"), Name("y")


def split_means(node: Node, constants: Iterable[str] = ()) -> Node:
    """An equal tree with each Mean rewritten, as far as it can be, into Moment and MomentBelow.

    Only t and the named `constants` may move into a moment, as K must for E[sin(K*y)]. Any other
    name may differ from particle to particle. What stays a Mean needs the pairwise sum.
    """
    return _split(node, frozenset({"t", *constants}))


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


@lru_cache(maxsize=256)
def _split(node: Node, shared: frozenset[str]) -> Node:
    return rewrite(node, lambda part: _split_mean(part, shared) if isinstance(part, Mean) else None)


def _split_mean(mean: Mean, shared: frozenset[str]) -> Node:
    expander = Expander(shared)
    terms: Sum = {}
    pairwise = []
    for sign, summand in _summands(mean.kernel, 1):
        try:
            terms = add(terms, expander.kernel(summand), sign)
        except Inseparable:
            pairwise.append(("+" if sign > 0 else "-", summand))

    def moment(term: Term) -> Node | None:
        of = substitute(chain(expander.product(term.other)), {_Y: _X}) if term.other else ONE
        if term.region:
            return MomentBelow(of, inclusive=term.region is Region.UP_TO_X)
        return Moment(of) if term.other else None

    separated = substitute(expander.tree(terms, moment), {CENTRE: Moment(_X)})
    if not pairwise:
        return separated
    rest = Mean(chain(pairwise))
    return rest if separated == ZERO else call("+", separated, rest)


def _summands(node: Node, sign: int) -> Iterator[tuple[int, Node]]:
    match node:
        case Call("+" | "-" as operator, (left, right)):
            yield from _summands(left, sign)
            yield from _summands(right, sign if operator == "+" else -sign)
        case _:
            yield sign, node
