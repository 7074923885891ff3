"""One uniform number that both chooses among several laws and draws from the chosen one.

The laws share the unit interval as nested shells. The first has the two ends, each for half of its
own quantiles; the second lies just inside those, and so on. With the heaviest tails outermost, the
checks that look at u near 0 and 1 meet the mixture's farthest values, as for any other law.
"""

from collections.abc import Sequence

from .build import ONE, ZERO, call, chain
from .tree import Call, Name, Node, Number, substitute, walk

_U, _HALF = Name("u"), Number(0.5)
# A law is read no closer to its ends than this, since it may be infinite there.
_EDGE = 2.0**-53
_LEAST_WEIGHT = Number(1e-300)


def mixed(parts: Sequence[tuple[Node, Node]]) -> Node:
    """The draw as a formula in u, from each law's weight and its own formula, outermost first."""
    total = chain([("+", weight) for weight, _ in parts])
    shares = [call("/", weight, total) for weight, _ in parts]
    depth = call("*", Number(2.0), call("min", _U, call("-", ONE, _U)))
    outside: Node = ZERO
    terms = []
    for number, (share, (_, law)) in enumerate(zip(shares, parts, strict=True)):
        within = chain([("+", each) for each in shares[: number + 1]])
        skipped = call("*", outside, _HALF)
        switches = [call(">=", depth, outside)] if number else []
        if number < len(parts) - 1:
            skipped = call("+", skipped, call("*", call(">", _U, _HALF), call("-", ONE, within)))
            switches.append(call("<", depth, within))
        own = call("/", call("-", _U, skipped), call("max", share, _LEAST_WEIGHT))
        own = call("min", call("max", own, Number(_EDGE)), Number(1 - _EDGE))
        factors = [*switches, substitute(law, {_U: own})]
        terms.append(("+", chain([("*", factor) for factor in factors])))
        outside = within
    return chain(terms)


def is_mixed(law: Node) -> bool:
    """Whether the formula holds a mixture, whose laws may be infinite inside the unit interval."""
    return any(isinstance(part, Call) and _LEAST_WEIGHT in part.arguments for part in walk(law))
