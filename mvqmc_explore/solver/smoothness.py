"""Which pairwise kernels may be interpolated, and how many nodes they are likely to need."""

import functools
import math
from collections.abc import Collection, Iterator
from typing import NamedTuple

import numpy as np

from ..formula.build import ZERO, call
from ..formula.equation import Equation
from ..formula.evaluate import evaluate
from ..formula.separate import split_equation
from ..formula.tree import Call, Mean, MomentBelow, Name, Node, Number, rewrite, walk
from ..support.arrays import Floats
from .kernels.smooth_sum import NODE_COUNTS, TAIL_TOLERANCE, nodes_for_steepness
from .stages import X

OTHER = Name("·other")
_Y = Name("y")
_KINKED = {"abs", "sign", "step", "min", "max", "floor", "mod", "<", "<=", ">", ">="}
# These level off so fast that a narrow feature leaves no trace at a distance.
_LEVELLING = {"exp", "expm1", "tanh", "erf", "erfc", "cosh", "sinh"}


class SmoothKernel(NamedTuple):
    """`value` is written in x, which stands for the variable `own`, in OTHER, and in the names of
    `shared`, which are the same for a whole system.

    `steepness` is the largest argument of an exponential.
    """

    own: Name
    value: Node
    steepness: Node
    shared: dict[Node, Node]


def smooth_kernel(kernel: Node, variables: Collection[str]) -> SmoothKernel | None:
    """None if the kernel has a kink or a jump, or reads more than one of a particle's variables."""
    moving = {_Y, *map(Name, variables)}

    def moving_parts(node: Node) -> Iterator[Node]:
        if isinstance(node, Call):
            for argument in node.arguments:
                yield from moving_parts(argument)
        elif node in moving or isinstance(node, Mean | MomentBelow):
            yield node

    own, *more = set(moving_parts(kernel)) - {_Y} or {X}
    if more or not isinstance(own, Name):
        return None
    placeholders: dict[Node, Node] = {}

    def renamed(node: Node) -> Node | None:
        if not isinstance(node, Number) and not any(moving_parts(node)):
            return placeholders.setdefault(node, Name(f"·{len(placeholders)}"))
        match node:
            case Call("^", (Call("abs", (base,)), Number(power))) if power % 2 == 0:
                return call("^", rewrite(base, renamed), Number(power))
        return X if node == own else OTHER if node == _Y else None

    value = rewrite(kernel, renamed)
    calls = [part for part in walk(value) if isinstance(part, Call)]
    if any(part.function in _KINKED for part in calls):
        return None
    exponents = (
        part.arguments[-1] for part in calls if part.function in _LEVELLING or part.function == "^"
    )
    sizes = [call("abs", each) for each in dict.fromkeys(exponents) if {X, OTHER} & {*walk(each)}]
    steepness = functools.reduce(functools.partial(call, "max"), sizes) if sizes else ZERO
    return SmoothKernel(own, value, steepness, {name: part for part, name in placeholders.items()})


@functools.lru_cache(maxsize=256)
def likely_nodes(equation: Equation) -> float:
    """The nodes that the dearest smooth kernel needs across the initial law, widened by the noise.

    It is inf if none will do. Only the cost model asks: the solver finds out for itself.
    """
    split, coordinates = split_equation(equation), equation.coordinates
    u = np.r_[1e-4, (np.arange(16) + 0.5) / 16, 1 - 1e-4]
    drawn = coordinates.draw(np.repeat(u[:, None], coordinates.first_noise, axis=1))
    values: dict[str, Floats | float] = {
        **dict(equation.constants),
        **drawn,
        "t": equation.horizon / 2,
    }
    most = 0.0
    with np.errstate(all="ignore"):
        noise = np.median(np.abs(evaluate(split.diffusion, values))) * math.sqrt(equation.horizon)
        low, high = drawn["x"].min(), drawn["x"].max()
        centre, radius = (low + high) / 2, np.hypot((high - low) / 2, 4 * noise)
        for part in {*walk(split.drift), *walk(split.diffusion), *walk(split.observable)}:
            if isinstance(part, Mean) and (smooth := smooth_kernel(part.kernel, drawn)):
                shared = {
                    name.name: float(evaluate(node, values).flat[0])
                    for name, node in smooth.shared.items()
                    if isinstance(name, Name)
                }
                most = max(most, _nodes_needed(smooth, shared, centre, radius))
    return most


def _nodes_needed(
    smooth: SmoothKernel, shared: dict[str, float], centre: float, radius: float
) -> float:
    """From the Chebyshev coefficients along a few lines in x, and a few in y."""
    length = NODE_COUNTS[-1] + NODE_COUNTS[0]
    along = centre + radius * np.cos(np.pi * np.arange(length + 1) / length)
    across = along[:: length // 4, None]
    needed = 0.0
    for x, y in ((along, across), (across, along)):
        values: dict[str, Floats | float] = {**shared, X.name: x, OTHER.name: y}
        lines, steepness = evaluate(smooth.value, values), evaluate(smooth.steepness, values).max()
        if not (np.isfinite(lines).all() and np.isfinite(steepness)):
            return math.inf
        coefficients = np.abs(np.fft.rfft(np.hstack([lines, lines[:, -2:0:-1]]))) / length
        large = coefficients.max(axis=0) > TAIL_TOLERANCE * np.abs(lines[2]).mean()
        needed = max(
            needed, np.flatnonzero(large).max(initial=0) + 5, nodes_for_steepness.py_func(steepness)
        )
    return next((count for count in NODE_COUNTS if count >= needed), math.inf)
