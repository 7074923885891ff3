"""What a particle feels of a large cloud, frozen for one stage of a time step.

Moments become numbers, and other means become tables in x, so a stage costs O(1) a particle
whatever the kernel.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from ...formula.equation import Equation
from ...formula.evaluate import evaluate
from ...formula.tree import (
    Mean,
    Moment,
    MomentBelow,
    Name,
    Node,
    Number,
    names,
    rewrite,
    substitute,
    walk,
)
from ...solver.errors import BlowUp
from ...solver.schemes import ABOVE, BELOW
from ...solver.stages import STEP_LENGTH, MomentBelowAt, X
from ...support.arrays import Floats

# What each particle holds, by name.
Variables = dict[str, Floats]


@dataclass(frozen=True, eq=False)
class _Field:
    """A mean over the cloud, which is gathered on `nodes`; `table` is its value at them."""

    mean: Node
    nodes: Floats
    weights: Floats
    table: Floats | None

    def at(self, values: Mapping[str, Floats | float], x: Floats) -> Floats:
        if self.table is None:
            return evaluate(self.mean, values, self.nodes, self.weights)
        result = np.interp(x, self.nodes, self.table, np.nan, np.nan)
        if (outside := np.isnan(result)).any():
            shared = {name: value for name, value in values.items() if np.ndim(value) == 0}
            far = shared | {"x": x[outside]}
            result[outside] = evaluate(self.mean, far, self.nodes, self.weights)
        return result


@dataclass(frozen=True, eq=False)
class FrozenStage:
    """A stage in which the law is given. Its formulas name `fields`, each felt at a variable."""

    assignments: dict[str, Node]
    fields: dict[str, tuple[_Field, str]]
    shared: dict[str, float]

    def apply(self, variables: Variables) -> Variables:
        values: dict[str, Floats | float] = {**self.shared, **variables}
        for name, (field, position) in self.fields.items():
            values[name] = field.at({**values, "x": variables[position]}, variables[position])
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
    cloud: Floats,
    times: Mapping[str, float],
    count: int,
) -> FrozenStage:
    shared = {**dict(split.constants), **times}
    fields: dict[str, tuple[_Field, str]] = {}
    frozen: dict[Node, Node] = {}
    if means := means_in(*assignments.values()):
        nodes, weights = _gather(cloud, count)
    for index, mean in enumerate(means):
        supports = (support for support in (ABOVE, BELOW) if support.name in names(mean))
        position = mean.at if isinstance(mean, MomentBelowAt) else next(supports, X)
        in_x = substitute(mean, {position: X})
        over = (nodes, weights) if isinstance(mean, Mean) else (cloud, None)
        is_tabulated = names(mean).isdisjoint(dict(split.random))
        table = evaluate(in_x, {**shared, "x": nodes}, *over) if is_tabulated else None
        # No formula can hold this name.
        fields[f"#{index}"] = _Field(in_x, nodes, weights, table), position.name
        frozen[mean] = Name(f"#{index}")

    def frozen_mean(node: Node) -> Node | None:
        if isinstance(node, Moment) and node not in frozen:
            frozen[node] = Number(float(evaluate(node, shared, cloud)))
        return frozen.get(node)

    formulas = {name.name: rewrite(node, frozen_mean) for name, node in assignments.items()}
    return FrozenStage(formulas, fields, shared)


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
