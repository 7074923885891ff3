"""A Stratonovich equation as the Itô equation with the same solution.

dX_i = a_i dt + Σ_j σ_ij ∘ dW_j has the Itô drift a_i + ½ Σ_j Σ_k σ_kj ∂σ_ij/∂x_k. Every particle
has Brownian motions of its own, so the law of the others moves smoothly and adds no term.
"""

from collections.abc import Mapping

from .build import ZERO, call
from .derivative import derivative, plus, power, times
from .errors import FormulaError
from .reader import check_size
from .tree import Call, Node, Number


def ito_correction(component: str, factors: Mapping[str, Node]) -> Node:
    """What one motion adds to a component's drift. `factors` are its factors, by component."""
    own = factors.get(component, ZERO)
    total: Node = ZERO
    try:
        for name, factor in factors.items():
            if factor != ZERO:
                term = (
                    _times_own_slope(own, name)
                    if factor == own
                    else times(factor, derivative(own, name))
                )
                total = plus(total, term)
    except FormulaError as error:
        raise FormulaError(
            f"A Stratonovich equation needs the derivative of its diffusion, but {error.problem} "
            "Write a kink with abs, min or max, smooth a jump with tanh, or give the Itô form."
        ) from None
    check_size(total)
    return times(Number(0.5), total)


def _times_own_slope(node: Node, variable: str) -> Node:
    """σ·σ', with roots cancelled: for sqrt(max(x, 0)) it is finite at zero, though σ' is not."""
    match node:
        case Call("sqrt", (inner,)):
            return times(Number(0.5), derivative(inner, variable))
        case Call("^", (base, Number(exponent))) if 0 < exponent < 1:
            outer = times(Number(exponent), power(base, 2 * exponent - 1))
            return times(outer, derivative(base, variable))
        case Call("^", (base, exponent)) if not isinstance(exponent, Number):
            if derivative(exponent, variable) == ZERO:
                lowered = call("^", base, call("-", times(Number(2.0), exponent), Number(1.0)))
                return times(times(exponent, lowered), derivative(base, variable))
        case Call("neg", (inner,)):
            return _times_own_slope(inner, variable)
        case Call("*", (left, right)):
            return plus(
                times(power(left, 2), _times_own_slope(right, variable)),
                times(power(right, 2), _times_own_slope(left, variable)),
            )
        case Call("/", (left, right)) if derivative(right, variable) == ZERO:
            if (above := _times_own_slope(left, variable)) != ZERO:
                return call("/", above, power(right, 2))
    return times(node, derivative(node, variable))
