"""What a formula's tree tells about its shape: what it depends on, and where it may break."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Any

import numpy as np

from ...formula.evaluate import evaluate
from ...formula.functions import function_of
from ...formula.tree import (
    Call,
    Mean,
    Moment,
    MomentBelow,
    Name,
    Node,
    children,
    names,
    walk,
)

Values = Mapping[str, Any]
MEANS = (Mean, Moment, MomentBelow)
# Formulas with more switches than this are still solved, but the rest are not located.
MAX_SWITCHES = 12
# Twice as many as a run can have steps.
_TIME_CELLS = 2**15


def values_of(
    node: Node, values: Values, cloud: np.ndarray | None = None, weights: np.ndarray | None = None
) -> np.ndarray:
    """`evaluate`, in the shape of only those values that the formula uses."""
    used = {
        part.name if isinstance(part, Name) else "x"
        for part in walk(node)
        if isinstance(part, Name | Mean | MomentBelow)
    }
    return evaluate(node, {name: values[name] for name in used & values.keys()}, cloud, weights)


def size(node: Node) -> int:
    return sum(1 for _ in walk(node))


def has_mean(node: Node) -> bool:
    return any(isinstance(part, MEANS) for part in walk(node))


def is_constant(node: Node, constants: Values) -> bool:
    return not has_mean(node) and names(node) <= constants.keys()


def vanishes(node: Node, constants: Values) -> bool:
    """Whether the formula is zero everywhere at these constants, as `sigma*x` at sigma = 0."""
    if is_constant(node, constants):
        return bool(values_of(node, constants) == 0)
    match node:
        case Call("*", factors):
            return any(vanishes(factor, constants) for factor in factors)
        case Call("+" | "-" | "neg" | "sqrt" | "abs", terms):
            return all(vanishes(term, constants) for term in terms)
        case Call("/", (inner, _)) | Mean(inner):
            return vanishes(inner, constants)
    return False


def name_parts(node: Node, chosen: Callable[[Node], bool], prefix: str) -> tuple[Node, dict]:
    """Replace each largest `chosen` part outside the means by a name; give the parts by name."""
    found: dict[Node, str] = {}

    def visit(part: Node) -> Node:
        if chosen(part):
            # The space keeps these names apart from any that a user can type.
            return Name(found.setdefault(part, f"{prefix} {len(found)}"))
        if isinstance(part, Call):
            return Call(part.function, tuple(visit(argument) for argument in part.arguments))
        return part

    return visit(node), {name: part for part, name in found.items()}


def switches(node: Node, most: int | None = MAX_SWITCHES) -> list[Node]:
    """Expressions whose zeros hold the formula's jumps and kinks, innermost first."""

    def visit(part: Node, inside: bool) -> Iterator[Node]:
        switch = None
        if isinstance(part, Call) and (switch_of := function_of(part).switch):
            switch = switch_of(*part.arguments)
        for child in children(part):
            yield from visit(child, inside or switch is not None)
        if inside and isinstance(part, Call) and part.function == "^":
            # (x - a)^2 < 1e-6 switches twice within one cell; a cut at x = a reveals both.
            yield part.arguments[0]
        if switch is not None:
            yield switch

    return list(dict.fromkeys(visit(node, False)))[:most]


def crossing(
    function: Callable[[np.ndarray], np.ndarray], low: np.ndarray, high: np.ndarray
) -> np.ndarray:
    """Where `function` changes sign within each interval, to 48 binary digits.

    It is given a row of points for each interval. A call costs more than a few points do, so a
    few intervals are each cut into 16 parts at a time, and many are halved.
    """
    digits = 4 if len(low) <= 16 else 1
    inner, width = np.arange(1, 2**digits), high - low
    sign = np.sign(function(low[:, None]))
    for _ in range(48 // digits):
        width = width / 2**digits
        same = np.sign(function(low[:, None] + width[:, None] * inner)) == sign
        low = low + width * same.cumprod(axis=1).sum(axis=1)
    return low + width / 2


def cut_at_zeros(functions: list[Callable], edges: np.ndarray) -> np.ndarray:
    """The sorted `edges`, with the points between them where a function changes sign."""
    for function in functions:
        signs = np.broadcast_to(np.sign(function(edges)), edges.shape)
        at = np.flatnonzero(np.abs(np.diff(signs)) > 0)
        if at.size:
            edges = np.union1d(edges, crossing(function, edges[at], edges[at + 1]))
    return edges


def jump_times(
    formulas: Iterable[Node], constants: Values, horizon: float, with_ends: bool = False
) -> np.ndarray:
    """The times between 0 and the horizon at which a formula has a jump or a kink in t."""
    parts = [each for node in formulas for each in switches(node, None)]
    mesh, zeros = np.linspace(0, horizon, _TIME_CELLS + 1), np.zeros(0)
    for function in in_one_variable(parts, "t", constants):
        # The zeros of an inner switch reveal a window that is narrower than a cell.
        zeros = np.union1d(zeros, exact_zeros([function], np.union1d(mesh, zeros)))
    return zeros if with_ends else zeros[(zeros > 0) & (zeros < horizon)]


def exact_zeros(functions: list[Callable], mesh: np.ndarray) -> np.ndarray:
    """The points at which a function changes sign, to the last bit.

    A point mass at a wall must lie exactly on it, or `x <= 0` would not count it.
    """
    found = [np.zeros(0)]
    for function in functions:
        signs = np.broadcast_to(np.sign(function(mesh)), mesh.shape)
        at = np.flatnonzero(np.abs(np.diff(signs)) > 0)
        if not at.size:
            continue
        low, high = mesh[at], mesh[at + 1]
        for _ in range(80):
            middle = (low + high) / 2
            same = np.sign(function(middle)) == signs[at]
            low, high = np.where(same, middle, low), np.where(same, high, middle)
        zeros = np.where(np.abs(function(low)) < np.abs(function(high)), low, high)
        found.append(np.where(np.abs(zeros) < 1e-18 * np.diff(mesh)[at], 0.0, zeros))
    return np.unique(np.concatenate(found))


def in_one_variable(nodes: list[Node], variable: str, constants: Values) -> list[Callable]:
    """Those `nodes` that depend on `variable` and on nothing else that varies, as functions."""
    return [
        lambda at, node=node: values_of(node, {**constants, variable: at})
        for node in dict.fromkeys(nodes)
        if not has_mean(node) and names(node) - constants.keys() == {variable}
    ]
