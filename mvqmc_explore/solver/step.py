"""The one time step: a scheme's stages for an equation, which are compiled or interpreted.

`compiled.py` turns these stages into machine code. `Stepper` carries them out in NumPy, for the
few particles that a check or a reference moves by rules of its own.
"""

import functools
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace

from ..formula.build import call
from ..formula.equation import Equation
from ..formula.evaluate import evaluate
from ..formula.functions import function_of
from ..formula.separate import OWN_SHARE, split_equation
from ..formula.tree import Call, Moment, Name, Node, Number, names, rewrite, substitute
from ..support.arrays import Floats
from .grid import TimeGrid
from .schemes import EULER, Components, Stages, TimeScheme
from .stages import NOISES, STEP_LENGTH, TIME, MomentBelowAt

# What each particle holds, by name.
Variables = dict[str, Floats]
# Makes the assignments of one stage. It also gets the time, the step's length and the constants.
Assign = Callable[[Mapping[Name, Node], Variables, Mapping[str, float]], Variables]


def stages_of_step(split: Equation, scheme: TimeScheme) -> Stages:
    """All that happens to a particle in one step. The equation's means must be split."""
    return scheme.stages(split.components)


def on_grid(scheme: TimeScheme, equation: Equation, grid: TimeGrid) -> TimeScheme:
    """The scheme as it runs on a grid. If the grid has the equation's switches in t as nodes,
    every stage reads them in the middle of its step, and never on the wrong side of an end."""
    return _reading_inside(scheme, frozenset(dict(equation.constants))) if grid.switches else scheme


@functools.lru_cache(maxsize=128)
def _reading_inside(scheme: TimeScheme, constants: frozenset[str]) -> TimeScheme:
    # A scheme shifts t for its later stages, so the middle has another name until it has.
    inside, middle = Name("·middle"), call("+", TIME, call("*", Number(0.5), STEP_LENGTH))

    def held(node: Node) -> Node | None:
        is_jump = isinstance(node, Call) and function_of(node).smoothness == "jump"
        if not is_jump or names(node) - constants != {TIME.name}:
            return None
        if isinstance(node, Call) and node.function == "mod":
            value, period = node.arguments
            whole = call("floor", call("/", value, period))
            return rewrite(call("-", value, call("*", period, whole)), held)
        return substitute(node, {TIME: inside})

    def stages(components: Components) -> Stages:
        changed = [
            each._replace(
                drift=rewrite(each.drift, held),
                noise=tuple(rewrite(factor, held) for factor in each.noise),
            )
            for each in components
        ]
        return tuple(
            replace(
                stage,
                assignments=tuple(
                    (name, substitute(formula, {inside: middle}))
                    for name, formula in stage.assignments
                ),
            )
            for stage in scheme.stages(changed)
        )

    return replace(scheme, stages=stages)


class Stepper:
    """
    >>> import numpy as np
    >>> import mvqmc_explore as mv
    >>> stepper = Stepper(mv.Model(drift="E[y] - x", diffusion="1").equation())
    >>> stepper.step({"x": np.array([0.0, 2.0])}, t=0.0, dt=0.5, increments=[np.ones(2)])["x"]
    array([1.5, 2.5])
    """

    def __init__(
        self, equation: Equation, scheme: TimeScheme = EULER, is_split: bool = False
    ) -> None:
        self.split = equation if is_split else split_equation(equation)
        self._is_staggered = scheme.staggered
        stages = stages_of_step(self.split, scheme)
        self._passes = [assignments for stage in stages for assignments in stage.unrolled()]

    def step(
        self,
        variables: Variables,
        t: float,
        dt: float,
        increments: Sequence[Floats] | Floats,
        assign: Assign | None = None,
    ) -> Variables:
        """The variables after a step with these `increments` of the Brownian motions.

        By default the means are over these particles. Nothing is raised for one that blows up.
        """
        shared = {**dict(self.split.constants), TIME.name: t, STEP_LENGTH.name: dt}
        variables = variables | named_increments(increments)
        for assignments in self._passes:
            variables = variables | (assign or self._interacting)(assignments, variables, shared)
        return variables

    def to_next_node(
        self, variables: Variables, t: float, dt: float, increments: Floats, assign: Assign
    ) -> Variables:
        """Like `step`, but a staggered scheme also begins and ends at a node."""
        if not self._is_staggered:
            return self.step(variables, t, dt, increments, assign)
        kicked = self.step(variables, t, dt / 2, increments, assign)
        return self.step(kicked, t + dt / 2, dt / 2, 0 * increments, assign)

    def _interacting(
        self, assignments: Mapping[Name, Node], variables: Variables, shared: Mapping[str, float]
    ) -> Variables:
        cloud = {name: variables[name] for name in self.split.variables}
        share = 1 / len(cloud[self.split.variables[0]])
        return _evaluated(assignments, {**shared, **variables, OWN_SHARE.name: share}, cloud)


def feeling(cloud: Variables) -> Assign:
    """For particles whose means are over this `cloud`, of which they are no part."""
    return lambda assignments, variables, shared: _evaluated(
        assignments, {**shared, **variables, OWN_SHARE.name: 0.0}, cloud
    )


def named_increments(increments: Sequence[Floats] | Floats) -> Variables:
    return {noise.name: row for noise, row in zip(NOISES, increments, strict=False)}


def _evaluated(
    assignments: Mapping[Name, Node], values: dict[str, Floats | float], cloud: Variables
) -> Variables:
    def displaced(node: Node) -> Node | None:
        """`evaluate` would take a mean below the particle itself, and not below its support."""
        if not isinstance(node, MomentBelowAt):
            return node if isinstance(node, Moment) else None
        name = f"·below {len(values)}"
        values[name] = evaluate(node, values | {node.along: values[node.at]}, cloud)
        return Name(name)

    formulas = {name.name: rewrite(formula, displaced) for name, formula in assignments.items()}
    return {name: evaluate(formula, values, cloud) for name, formula in formulas.items()}
