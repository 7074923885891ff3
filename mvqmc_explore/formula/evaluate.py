"""The value of a tree in plain NumPy: for references, checks and plots, not for the solver."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats
from .functions import FromScipy, function_of
from .masks import masked
from .means import split_means
from .tree import (
    PRIME,
    Call,
    Mean,
    Moment,
    MomentBelow,
    Name,
    Node,
    Number,
    Peak,
    free_names,
    partners,
    walk,
)

_PAIRS_PER_BLOCK = 2**16
_MEANS = (Mean, Moment, MomentBelow)


def evaluate(
    node: Node,
    values: Mapping[str, ArrayLike],
    cloud: ArrayLike | Mapping[str, ArrayLike] | None = None,
    weights: ArrayLike | None = None,
) -> Floats:
    """The value of `node`, in the shape to which all of `values` broadcast.

    Means are weighted sums over the particles of `cloud`, which has a 1-D array for each of their
    variables, or is the array for x. By default they are those of `values`, with equal weights.
    Outside a function's domain the value is NaN or infinite, without a warning.
    """
    arrays = {name: np.asarray(value, dtype=float) for name, value in values.items()}
    if cloud is None and partners(arrays) and any(isinstance(part, _MEANS) for part in walk(node)):
        # Such values are a table of pairs, and no particles to take a mean over.
        raise ValueError("A mean inside a sum over pairs cannot be evaluated without a cloud.")
    cloud = _particles_in(arrays) if cloud is None else cloud
    particles = _Cloud(cloud if isinstance(cloud, Mapping) else {"x": cloud}, weights)
    # Masks and rescaling cost time, so they come in only after a sign that they may matter.
    with np.errstate(all="ignore", invalid="call", call=particles.note_undefined):
        result = particles.value(node, arrays)
        if particles.met_extreme_mean and (split := _rescaled(node, arrays, particles)) is not None:
            result = particles.value(split, arrays)
        elif particles.met_undefined and (guarded := masked(node)) != node:
            result = particles.value(guarded, arrays)
    shapes = {result.shape, *(array.shape for array in arrays.values())} - {()}
    if shapes <= {result.shape}:
        return result.copy()
    return np.full(np.broadcast_shapes(*shapes), result)


def _particles_in(values: Mapping[str, Floats]) -> dict[str, Floats]:
    """The values that have an entry for each particle."""
    shape = values["x"].shape if "x" in values else max(map(np.shape, values.values()), default=())
    return {
        name: value
        for name, value in values.items()
        if name == "x" or (value.shape == shape != () and name != "t")
    }


def _rescaled(node: Node, values: Mapping[str, Floats], cloud: "_Cloud") -> Node | None:
    """The tree with its means split, if that rescales a ratio of them."""
    if any(isinstance(part, Moment | MomentBelow) for part in walk(node)):
        return None
    shared = (
        {name for name, value in values.items() if not value.ndim} - partners(values) - {*cloud.own}
    )
    split = split_means(node, shared)
    return split if any(isinstance(part, Peak) for part in walk(split)) else None


class _Cloud:
    def __init__(self, variables: Mapping[str, ArrayLike], weights: ArrayLike | None) -> None:
        self.own = {name: np.asarray(row, dtype=float).ravel() for name, row in variables.items()}
        self.size = max(map(len, self.own.values()), default=0)
        self.weights = 1 / max(1, self.size) if weights is None else np.ravel(weights)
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
            case Call(_, arguments):
                function = function_of(node)
                operands = [self.value(argument, values) for argument in arguments]
                # SciPy raises no flag.
                self.met_undefined |= not function.is_total and type(function.numpy) is FromScipy
                return np.asarray(function.numpy(*operands), dtype=float)
            case Peak(_, exponent):
                exponents = self.across(self.value(exponent, {**values, **self.own}))
                return np.asarray(exponents.max(where=self.weights != 0, initial=-np.inf))
            case Moment(of):
                return np.asarray(self.weighted(of, values).sum())
            case MomentBelow(of, inclusive, along):
                order = np.argsort(self.own[along])
                sums = np.concatenate([[0.0], np.cumsum(self.weighted(of, values)[order])])
                ranked = self.own[along][order]
                return sums[ranked.searchsorted(values[along], "right" if inclusive else "left")]
            case Mean():
                mean = self.pairwise(node, values)
                self.met_extreme_mean |= not ((abs(mean) > 1e-150) & (abs(mean) < 1e150)).all()
                return mean

    def weighted(self, of: Node, values: Mapping[str, Floats]) -> Floats:
        terms = self.across(self.value(of, {**values, **self.own}))
        # A place without mass may lie far above a Peak.
        return self.weights * (np.where(self.weights, terms, 0) if np.ndim(self.weights) else terms)

    def across(self, value: Floats) -> Floats:
        """`value` with one entry per particle along its last axis, even if it is constant."""
        if value.shape[-1:] == (self.size,):
            return value
        return value + np.zeros(self.size)

    def pairwise(self, mean: Mean, values: Mapping[str, Floats]) -> Floats:
        own = {name: values[name] for name in free_names(mean, self.own) if name in values}
        others = {name + PRIME: row for name, row in self.own.items()}
        shape = np.broadcast_shapes(*(array.shape for array in own.values()))
        columns = {
            name: np.broadcast_to(array, shape).reshape(-1, 1)
            for name, array in own.items()
            if array.ndim
        }
        result = np.empty(shape).ravel()
        rows = max(1, _PAIRS_PER_BLOCK // max(1, self.size))
        for start in range(0, result.size, rows):
            block = {name: column[start : start + rows] for name, column in columns.items()}
            pairs = self.across(self.value(mean.kernel, {**own, **block, **others}))
            weights = self.weights
            if mean.others_only:
                weights = self.weights_of_others({**own, **block})
                pairs = np.where(weights, pairs, 0)
            result[start : start + rows] = (pairs * weights).sum(axis=-1)
        return result.reshape(shape)

    def weights_of_others(self, values: Mapping[str, Floats]) -> Floats:
        """A particle takes the first of the cloud that is just like it for itself."""
        alike = np.ones(self.size, bool)
        for name in self.own.keys() & values.keys():
            alike = alike & (values[name] == self.own[name])
        weights = np.where(alike & (alike.cumsum(axis=-1) == 1), 0.0, self.weights)
        return weights / np.maximum(weights.sum(axis=-1, keepdims=True), 1e-300)
