"""Keep ratios of exponential means, such as E[y*exp(g(y))]/E[exp(g(y))], within range.

Any number may be taken from both exponents. With the largest g, the largest weight is 1.
"""

import math
from collections.abc import Collection

from .build import ONE, ZERO, call, chain, negative
from .masks import factors
from .tree import Call, Moment, Node, Number, Peak, free_names, rewrite

# Each stage finds the largest exponent this many times more closely than the one before.
_STAGES, _GAIN = 3, 40.0


def rescaled(node: Node, shared: Collection[str], in_moment: bool = False) -> Node:
    """An equal tree, from one whose means are split. A Peak appears only inside a Moment.

    The names `shared` are the same for all particles.
    """

    def rule(part: Node) -> Node | None:
        if isinstance(part, Moment):
            return Moment(rescaled(part.of, shared, in_moment=True))
        if isinstance(part, Call) and part.function in ("*", "/"):
            return _ratio(part, shared, in_moment)
        return None

    return rewrite(node, rule)


def _ratio(node: Node, shared: Collection[str], in_moment: bool) -> Node | None:
    parts = _powers(node)
    exponents = [_exponent(part, shared, in_moment and power > 0) for part, power in parts]
    found = [(g, power) for g, (_, power) in zip(exponents, parts, strict=True) if g is not None]
    up, down = (sum(max(sign * power, 0) for _, power in found) for sign in (1, -1))
    if not (up and down):
        return None
    peak = _peak(next(g for g, power in found if power < 0))
    above = peak if up == down else call("*", Number(down / up), peak)
    return _rebuilt(
        node,
        [
            (
                rescaled(part, shared, in_moment)
                if g is None
                else _less(part, shared, above if n > 0 else peak),
                n,
            )
            for g, (part, n) in zip(exponents, parts, strict=True)
        ],
    )


def _powers(node: Node) -> list[tuple[Node, float]]:
    """The factors of a product, each with its power."""
    found: list[tuple[Node, float]] = []
    for part, sign in factors(node):
        match part:
            case Call("^", (Moment() as base, Number(power))) if power:
                found.append((base, sign * power))
            case Call("sqrt", (Moment() as base,)):
                found.append((base, sign / 2))
            case _:
                found.append((part, sign))
    return found


def _rebuilt(product: Node, parts: list[tuple[Node, float]]) -> Node:
    """The product of `parts`, with the minus signs that `factors` leaves out of `product`."""
    result = chain(
        [
            ("*" if n > 0 else "/", part if abs(n) == 1 else call("^", part, Number(abs(n))))
            for part, n in parts
        ]
    )
    return negative(result) if _minus_signs(product) % 2 else result


def _minus_signs(node: Node) -> int:
    if isinstance(node, Call) and node.function in ("*", "/", "neg"):
        return (node.function == "neg") + sum(map(_minus_signs, node.arguments))
    return 0


def _logarithm(node: Node) -> Node | None:
    """g, if `node` is exp(g) in some spelling."""
    match node:
        case Call("exp", (exponent,)):
            return exponent
        case Call("^", (Number(base), exponent)) if base > 0:
            return call("*", Number(math.log(base)), exponent)
        case Call("^", (base, power)) if (inner := _logarithm(base)) is not None:
            return call("*", power, inner)
    return None


def _weight(product: Node) -> tuple[Node | None, list[tuple[Node, float]]]:
    """The exponent of all the exponential factors together, and the other factors."""
    logarithms, rest = [], []
    for part, power in _powers(product):
        if (logarithm := _logarithm(part)) is None:
            rest.append((part, power))
        else:
            logarithms.append(("+" if power > 0 else "-", logarithm))
    return (chain(logarithms) if logarithms else None), rest


def _varies(node: Node, shared: Collection[str]) -> bool:
    if isinstance(node, Call):
        return any(_varies(argument, shared) for argument in node.arguments)
    return not isinstance(node, Moment) and not free_names(node) <= {*shared}


def _exponent(node: Node, shared: Collection[str], bare: bool) -> Node | None:
    """An exponent in `node`, if each of its terms has one, in a mean or else `bare`."""
    match node:
        case Moment(of):
            return _exponent(of, shared, True)
        case Call("+" | "-", (left, right)):
            return _exponent(right, shared, bare) and _exponent(left, shared, bare)
    if bare and (exponent := _weight(node)[0]) is not None and _varies(exponent, shared):
        return exponent
    inner = [
        _exponent(part, shared, bare)
        for part, power in _powers(node)
        if power == 1 and part != node
    ]
    return next(filter(None, inner), None)


def _less(node: Node, shared: Collection[str], shift: Node, bare: bool | None = None) -> Node:
    """node·exp(-shift), for a node in which `_exponent` finds an exponent."""
    bare = _exponent(node, shared, False) is None if bare is None else bare
    match node:
        case Moment(of):
            return Moment(_less(of, shared, shift, True))
        case Call("+" | "-" as sign, terms):
            return call(sign, *(_less(term, shared, shift, bare) for term in terms))
    exponent, parts = _weight(node)
    if bare and exponent is not None and _varies(exponent, shared):
        return _rebuilt(node, [*parts, (call("exp", call("-", exponent, shift)), 1)])
    parts = _powers(node)
    at = next(
        n for n, (part, power) in enumerate(parts) if power == 1 and _exponent(part, shared, bare)
    )
    parts[at] = (_less(parts[at][0], shared, shift, bare), 1)
    return _rebuilt(node, parts)


def _peak(g: Node) -> Peak:
    """The largest g, to within a few hundred while it is below 1e7 in size, from means alone.

    A mean of high powers gives its size. Then each stage takes T·log E[exp((g - guess)/T)], which
    is within T·log(particles) of what the guess lacks, with a T so large that nothing overflows.
    """
    rising = call("/", call("max", g, ONE), call("max", negative(g), ONE))
    order = call("/", call("log", Moment(call("^", rising, Number(16.0)))), Number(16.0))
    size = call("exp", call("max", negative(order), call("+", order, ONE)))
    guess: Node = ZERO
    for stage in range(_STAGES):
        scale = call("max", call("/", size, Number(500 * _GAIN**stage)), ONE)
        weights = Moment(call("exp", call("/", call("-", g, guess), scale)))
        guess = call("+", guess, call("*", scale, call("log", weights)))
    return Peak(guess, g)
