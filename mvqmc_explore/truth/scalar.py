"""An equation as the grids and characteristics take it: in x alone, with one Brownian motion."""

import numpy as np

from ..formula.build import ZERO, call, chain
from ..formula.equation import Equation
from ..formula.evaluate import evaluate
from ..formula.tree import (
    PRIME,
    Mean,
    Name,
    Node,
    Number,
    names,
    partners,
    rewrite,
    substitute,
    unprimed,
)
from ..support.limits import MAX_MIXED_LAWS
from .populations import start_of_all
from .work import NeedsParticles, NoReference


def beyond_one_variable(equation: Equation) -> str:
    """Why the law of one component does not settle the equation; "" if it does."""
    if len(equation.components) > 1:
        return f"has {len(equation.components)} components"
    coordinates = equation.coordinates
    for name in reversed(equation.variables):
        for other in sorted(coordinates.needs(name)):
            if name not in equation.component_names:
                return f"draws {name} from a law that depends on {other}"
            if start_of_all(equation) is None:
                return f"has more than {MAX_MIXED_LAWS} populations that start differently"
    used = partners(set().union(*map(names, (*equation.dynamics, equation.observable))))
    coefficients = sorted(used - {equation.variables[0] + PRIME})
    return f"takes a mean over the coefficient {coefficients[0]}" if coefficients else ""


def scalar_form(equation: Equation) -> tuple[Node, Node, Node, Node]:
    """The drift, the diffusion, the observable and the initial law of all particles together."""
    if reason := beyond_one_variable(equation):
        raise NoReference(
            f"The true law is computed in one variable only, and this model {reason}."
        )
    ((name, drift, *_),) = equation.components
    initial = start_of_all(equation)
    assert initial is not None
    diffusion, *more = equation.diffusions or (ZERO,)
    if more:
        squares = [("+", call("^", factor, Number(2.0))) for factor in equation.diffusions]
        diffusion = call("sqrt", chain(squares))
    in_x: dict[Node, Node] = {Name(name + prime): Name("x" + prime) for prime in ("", PRIME)}
    drift, diffusion, observable = (
        _over_all(substitute(node, in_x), equation)
        for node in (drift, diffusion, equation.observable)
    )
    return drift, diffusion, observable, initial


def _over_all(node: Node, equation: Equation) -> Node:
    """Among infinitely many particles, leaving one out matters only if its own term is infinite."""

    def rule(part: Node) -> Node | None:
        if not (isinstance(part, Mean) and part.others_only):
            return None
        kernel, x = _over_all(part.kernel, equation), np.linspace(-2.9, 3.1, 8)
        values = {**dict(equation.constants), **dict.fromkeys(dict(equation.random), 0.7)}
        own_terms = evaluate(unprimed(kernel), {**values, "t": equation.horizon / 2, "x": x})
        if not np.isfinite(own_terms).any():
            raise NeedsParticles(
                "The kernel of a mean over the others is singular where two particles meet, and "
                "no grid can sum it."
            )
        return Mean(kernel)

    return rewrite(node, rule)
