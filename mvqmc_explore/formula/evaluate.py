"""The value of a tree in plain NumPy: for references, checks and plots, not for the solver."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats
from .masks import masked
from .means import split_means
from .tree import GUARD, Call, Mean, Moment, MomentBelow, Name, Node, Number, Peak, free_names, walk

_PAIRS_PER_BLOCK = 2**16
_MEANS = (Mean, Moment, MomentBelow)


def _special(name: str) -> Callable[..., Floats]:
    def function(*arguments: Floats) -> Floats:
        from scipy import special  # slow to import, and most formulas do without

        return getattr(special, name)(*arguments)

    return function


_FUNCTIONS: dict[str, Callable[..., Any]] = {
    "+": np.add,
    "-": np.subtract,
    "*": np.multiply,
    "/": np.divide,
    "^": np.power,
    "neg": np.negative,
    "<": np.less,
    "<=": np.less_equal,
    ">": np.greater,
    ">=": np.greater_equal,
    "sin": np.sin,
    "cos": np.cos,
    "tan": np.tan,
    "asin": np.arcsin,
    "acos": np.arccos,
    "atan": np.arctan,
    "sinh": np.sinh,
    "cosh": np.cosh,
    "tanh": np.tanh,
    "exp": np.exp,
    "log": np.log,
    "sqrt": np.sqrt,
    "abs": np.abs,
    "sign": np.sign,
    "step": lambda argument: np.heaviside(argument, 0.5),
    "erf": _special("erf"),
    "norminv": _special("ndtri"),
    "cot": lambda argument: 1 / np.tan(argument),
    "asinh": np.arcsinh,
    "acosh": np.arccosh,
    "atanh": np.arctanh,
    "erfc": _special("erfc"),
    **{name: getattr(np, name) for name in ("floor", "log10", "log2", "log1p", "expm1", "mod")},
    "atan2": np.arctan2,
    "gamma_quantile": lambda u, shape: _special("gammaincinv")(shape, u),
    "beta_quantile": lambda u, a, b: _special("betaincinv")(a, b, u),
    GUARD: lambda indicator, value: np.where(indicator == 0, 1.0, value),
    "min": np.minimum,
    "max": np.maximum,
}


def evaluate(
    node: Node,
    values: Mapping[str, ArrayLike],
    cloud: ArrayLike | None = None,
    weights: ArrayLike | None = None,
) -> Floats:
    """The value of `node`, in the shape to which all of `values` broadcast.

    Means are weighted sums over the 1-D positions `cloud`: by default values["x"], with equal
    weights. Outside a function's domain the value is NaN or infinite, without a warning.
    """
    arrays = {name: np.asarray(value, dtype=float) for name, value in values.items()}
    if cloud is None and "y" in arrays and any(isinstance(part, _MEANS) for part in walk(node)):
        # Such values of x and y are a table of pairs, and no particles to take a mean over.
        raise ValueError("A mean inside a sum over pairs cannot be evaluated without a cloud.")
    positions = arrays.get("x", ()) if cloud is None else cloud
    particles = _Cloud(positions, weights)
    # Masks and rescaling cost time, so they come in only after a sign that they may matter.
    with np.errstate(all="ignore", invalid="call", call=particles.note_undefined):
        result = particles.value(node, arrays)
        if particles.met_extreme_mean and (split := _rescaled(node, arrays)) is not None:
            result = particles.value(split, arrays)
        elif particles.met_undefined and (guarded := masked(node)) != node:
            result = particles.value(guarded, arrays)
    shapes = {result.shape, *(array.shape for array in arrays.values())} - {()}
    if shapes <= {result.shape}:
        return result.copy()
    return np.full(np.broadcast_shapes(*shapes), result)


def _rescaled(node: Node, values: Mapping[str, Floats]) -> Node | None:
    """The tree with its means split, if that rescales a ratio of them."""
    if any(isinstance(part, Moment | MomentBelow) for part in walk(node)):
        return None
    shared = {name for name, value in values.items() if not value.ndim} - {"x", "y"}
    split = split_means(node, shared)
    return split if any(isinstance(part, Peak) for part in walk(split)) else None


class _Cloud:
    def __init__(self, positions: ArrayLike, weights: ArrayLike | None) -> None:
        self.positions = np.asarray(positions, dtype=float).ravel()
        self.weights = 1 / max(1, self.positions.size) if weights is None else np.ravel(weights)
        self.met_undefined = self.met_extreme_mean = False

    def note_undefined(self, *_: object) -> None:
        self.met_undefined = True

    def value(self, node: Node, values: Mapping[str, Floats]) -> Floats:
        match node:
            case Number(number):
                return np.asarray(number, dtype=float)
            case Name(name):
                if name not in values:
                    raise ValueError(f"No value was given for '{name}'.")
                return values[name]
            case Call(function, arguments):
                operands = [self.value(argument, values) for argument in arguments]
                self.met_undefined |= function == "norminv"  # SciPy raises no flag.
                return np.asarray(_FUNCTIONS[function](*operands), dtype=float)
            case Peak(_, exponent):
                exponents = self.across(self.value(exponent, {**values, "x": self.positions}))
                return np.asarray(exponents.max(where=self.weights != 0, initial=-np.inf))
            case Moment(of):
                return np.asarray(self.weighted(of, values).sum())
            case MomentBelow(of, inclusive):
                order = np.argsort(self.positions)
                sums = np.concatenate([[0.0], np.cumsum(self.weighted(of, values)[order])])
                ranked = self.positions[order]
                return sums[ranked.searchsorted(values["x"], "right" if inclusive else "left")]
            case Mean(kernel):
                mean = self.pairwise(kernel, values)
                self.met_extreme_mean |= not ((abs(mean) > 1e-150) & (abs(mean) < 1e150)).all()
                return mean

    def weighted(self, of: Node, values: Mapping[str, Floats]) -> Floats:
        terms = self.across(self.value(of, {**values, "x": self.positions}))
        # A place without mass may lie far above a Peak.
        return self.weights * (np.where(self.weights, terms, 0) if np.ndim(self.weights) else terms)

    def across(self, value: Floats) -> Floats:
        """`value` with one entry per particle along its last axis, even if it is constant."""
        if value.shape[-1:] == self.positions.shape:
            return value
        return value + np.zeros_like(self.positions)

    def pairwise(self, kernel: Node, values: Mapping[str, Floats]) -> Floats:
        own = {name: values[name] for name in free_names(kernel) - {"y"} if name in values}
        shape = np.broadcast_shapes(*(array.shape for array in own.values()))
        columns = {
            name: np.broadcast_to(array, shape).reshape(-1, 1)
            for name, array in own.items()
            if array.ndim
        }
        result = np.empty(shape).ravel()
        rows = max(1, _PAIRS_PER_BLOCK // max(1, self.positions.size))
        for start in range(0, result.size, rows):
            block = {name: column[start : start + rows] for name, column in columns.items()}
            pairs = self.value(kernel, {**own, **block, "y": self.positions})
            result[start : start + rows] = (self.across(pairs) * self.weights).sum(axis=-1)
        return result.reshape(shape)
