"""What a particle feels of a large cloud, frozen for one stage of a time step.

Moments become numbers, and other means become tables in x, so a stage costs O(1) a particle
whatever the kernel. In several variables, a kernel is summed over a sample of the cloud instead.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...formula.equation import Equation
from ...formula.evaluate import evaluate
from ...formula.separate import OWN_SHARE
from ...formula.tree import (
    Mean,
    Moment,
    MomentBelow,
    Name,
    Node,
    Number,
    free_names,
    names,
    rewrite,
    substitute,
    walk,
)
from ...solver.errors import BlowUp
from ...solver.stages import STEP_LENGTH, MomentBelowAt
from ...support.arrays import Floats
from ...truth.scalar import beyond_one_variable

# What each particle holds, by name.
Variables = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class _Field:
    """A mean over the cloud, which is gathered on `nodes`; `table` is its value at them, along x.

    It is felt where the variable `position` stands in for the component `along`.
    """

    mean: Node
    nodes: Variables
    weights: Floats | None
    table: Floats | None = None
    along: str = ""
    position: str = ""

    def at(self, values: Mapping[str, Floats | float]) -> Floats:
        if self.along:
            values = {**values, self.along: values[self.position]}
        if self.table is None:
            return evaluate(self.mean, values, self.nodes, self.weights)
        x = np.asarray(values["x"])
        result = np.interp(x, self.nodes["x"], self.table, np.nan, np.nan)
        if (outside := np.isnan(result)).any():
            shared = {name: value for name, value in values.items() if np.ndim(value) == 0}
            far = shared | {"x": x[outside]}
            result[outside] = evaluate(self.mean, far, self.nodes, self.weights)
        return result


@dataclass(frozen=True, eq=False)
class FrozenStage:
    """A stage in which the law is given. Its formulas name `fields`."""

    assignments: dict[str, Node]
    fields: dict[str, _Field]
    shared: dict[str, float]

    def apply(self, variables: Variables) -> Variables:
        values: dict[str, Floats | float] = {**self.shared, **variables}
        values |= {name: field.at(values) for name, field in self.fields.items()}
        moved = {name: evaluate(formula, values) for name, formula in self.assignments.items()}
        if not all(np.isfinite(value).all() for value in moved.values()):
            end = self.shared["t"] + self.shared[STEP_LENGTH.name]
            raise BlowUp(
                f"The mean-field particles blew up at t = {end:.6g}. "
                "Use more steps or a shorter horizon."
            )
        return variables | moved


def freeze(
    split: Equation,
    assignments: Mapping[Name, Node],
    cloud: Variables,
    times: Mapping[str, float],
    count: int,
) -> FrozenStage:
    shared = {**dict(split.constants), **times, OWN_SHARE.name: 0.0}
    fields: dict[str, _Field] = {}
    frozen: dict[Node, Node] = {}
    means = means_in(*assignments.values())
    is_scalar = not (split.is_multivariate or beyond_one_variable(split))
    if means and is_scalar:
        nodes, weights = _gather(cloud["x"], count)
    for index, mean in enumerate(means):
        if is_scalar:
            supports = free_names(mean) - {*cloud, *shared}
            position = mean.at if isinstance(mean, MomentBelowAt) else min(supports, default="x")
            in_x = substitute(mean, {Name(position): Name("x")})
            over = (nodes, weights) if isinstance(mean, Mean) else (cloud["x"], None)
            table = None
            if is_tabulated(mean, split):
                table = evaluate(in_x, {**shared, "x": nodes}, *over)
            field = _Field(in_x, {"x": nodes}, weights, table, "x", position)
        elif isinstance(mean, MomentBelow):
            position = mean.at if isinstance(mean, MomentBelowAt) else mean.along
            field = _Field(mean, cloud, None, None, mean.along, position)
        else:
            # Evenly spaced points of a lattice are a lattice.
            sample = {name: row[:: max(len(row) // count, 1)] for name, row in cloud.items()}
            field = _Field(mean, sample, None)
        # No formula can hold this name.
        fields[f"#{index}"] = field
        frozen[mean] = Name(f"#{index}")

    def frozen_mean(node: Node) -> Node | None:
        if isinstance(node, Moment) and node not in frozen:
            frozen[node] = Number(float(evaluate(node, shared, cloud)))
        return frozen.get(node)

    formulas = {name.name: rewrite(node, frozen_mean) for name, node in assignments.items()}
    return FrozenStage(formulas, fields, shared)


def is_tabulated(mean: Node, split: Equation) -> bool:
    is_scalar = not (split.is_multivariate or beyond_one_variable(split))
    return is_scalar and names(mean).isdisjoint(dict(split.random))


def _gather(cloud: Floats, count: int) -> tuple[Floats, Floats]:
    """Share each particle between its two nearest nodes, which keeps the mass and the mean."""
    ranked = np.sort(cloud)
    # Even spacing serves the tails, and quantiles serve clusters.
    quantiles = ranked[np.linspace(0, ranked.size - 1, count // 2).astype(int)]
    nodes = np.unique(np.r_[np.linspace(ranked[0], ranked[-1], count // 2), quantiles])
    places = np.interp(ranked, nodes, np.arange(nodes.size))
    left = places.astype(int)
    share = places - left
    weights = np.bincount(left, 1 - share, nodes.size + 1) + np.bincount(
        left + 1, share, nodes.size + 1
    )
    return nodes, weights[:-1] / ranked.size


def means_in(*formulas: Node) -> set[Node]:
    parts = (part for formula in formulas for part in walk(formula))
    return {part for part in parts if isinstance(part, Mean | MomentBelow)}
