"""Replace sums over all pairs of particles by moments and sorted sums, wherever that is exact."""

from collections.abc import Iterable, Iterator
from functools import lru_cache

from .build import ONE, ZERO, call, chain
from .expand import Expander, Inseparable, Region, Sum, Term, add, with_centres
from .masks import masked
from .rescale import rescaled
from .tree import (
    Call,
    Mean,
    Moment,
    MomentBelow,
    Name,
    Node,
    free_names,
    rewrite,
    substitute,
    unprimed,
)


def split_means(node: Node, constants: Iterable[str] = ()) -> Node:
    """An equal tree with each Mean rewritten, as far as it can be, into Moment and MomentBelow.

    Only t and the named `constants` may move into a moment, as K must for E[sin(K*y)]. Any other
    name may differ from particle to particle. What stays a Mean needs the pairwise sum.
    Ratios of exponential means are rescaled, and indicators mask their factors.
    """
    return _split(node, frozenset({"t", *constants}))


@lru_cache(maxsize=256)
def _split(node: Node, shared: frozenset[str]) -> Node:
    def rule(part: Node) -> Node | None:
        return _split_nested(part, shared) if isinstance(part, Mean) else None

    return masked(rescaled(rewrite(node, rule), shared))


def _split_nested(mean: Mean, shared: frozenset[str]) -> Node:
    """To the mean around it, an inner one is a number: the same for all particles, or x's own."""
    inner: dict[Node, Name] = {}

    def stand_in(part: Node) -> Node | None:
        if not isinstance(part, Mean):
            return None
        return inner.setdefault(part, Name(f"·mean {len(inner)}"))

    kernel = rewrite(mean.kernel, stand_in)
    common = {name.name for part, name in inner.items() if free_names(part) <= shared}
    return substitute(
        Mean(kernel, True) if mean.others_only else _split_mean(Mean(kernel), shared | common),
        {name: _split_nested(part, shared) for part, name in inner.items()},  # type: ignore[arg-type]
    )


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
        of = unprimed(chain(expander.product(term.other))) if term.other else ONE
        if term.region:
            return MomentBelow(of, term.region is Region.UP_TO_X, term.along)
        return Moment(of) if term.other else None

    separated = with_centres(expander.tree(terms, moment))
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
