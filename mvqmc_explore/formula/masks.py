"""A false indicator masks its factors: (x > 0)*sqrt(x) is 0, not undefined, for negative x."""

from collections.abc import Iterator
from functools import lru_cache

from .build import call
from .functions import function_of
from .tree import COMPARISONS, GUARD, Call, Node, Number, rewrite, walk


@lru_cache(maxsize=256)
def masked(node: Node) -> Node:
    """The tree with a GUARD on each factor that may be undefined and stands beside an indicator."""
    if any(isinstance(part, Call) and part.function == GUARD for part in walk(node)):
        return node
    return rewrite(node, _mask_product)


def factors(node: Node, power: int = 1) -> Iterator[tuple[Node, int]]:
    """The parts of a product, each with the power 1, or -1 if it divides."""
    match node:
        case Call("*" | "/" as sign, (left, right)):
            yield from factors(left, power)
            yield from factors(right, power if sign == "*" else -power)
        case Call("neg", (inner,)):
            yield from factors(inner, power)
        case _:
            yield node, power


def _mask_product(node: Node) -> Node | None:
    if not (isinstance(node, Call) and node.function in ("*", "/")):
        return None
    switches = [part for part, power in factors(node) if power > 0 and _is_indicator(part)]
    if not switches:
        return None

    def guard(part: Node, divides: bool) -> Node:
        match part:
            case Call("*" | "/" as sign, (left, right)):
                return call(sign, guard(left, divides), guard(right, divides != (sign == "/")))
            case Call("neg", (inner,)):
                return call("neg", guard(inner, divides))
        result = rewrite(part, _mask_product)
        if _may_be_undefined(part) or (divides and not (isinstance(part, Number) and part.value)):
            for switch in dict.fromkeys(switches):
                if switch != part or divides:
                    result = call(GUARD, masked(switch), result)
        return result

    return guard(node, False)


def _is_indicator(node: Node) -> bool:
    """A comparison or step, or plain arithmetic on some, such as 1 - (x > 0)."""
    match node:
        case Call(function, _) if function in (*COMPARISONS, "step"):
            return True
        case Call("+" | "-" | "*" | "neg" | "min" | "max" | "^", arguments):
            others = [part for part in arguments if not isinstance(part, Number)]
            return bool(others) and all(map(_is_indicator, others))
    return False


def _may_be_undefined(node: Node) -> bool:
    if isinstance(node, Call) and node.function in COMPARISONS:
        return False
    return not all(map(_is_total, walk(node)))


def _is_total(node: Node) -> bool:
    match node:
        case Call("^", (_, Number(power))):
            return power >= 0 and power % 1 == 0
        case Call("/", (_, Number(divisor))):
            return divisor != 0
    return not isinstance(node, Call) or function_of(node).is_total
