"""Laws of initial values and random coefficients, each as a function of one uniform number."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np

from .build import ONE, call
from .definitions import Scope
from .errors import FormulaError
from .evaluate import evaluate
from .masks import masked
from .parse import parse_law_call
from .plain import plain
from .tree import Call, Name, Node, Number
from .vocabulary import LAWS, signature

_U = Name("u")
_PROBES = np.concatenate([[1e-9], (np.arange(64) + 0.381966) / 64, [1 - 1e-9]])


@dataclass(frozen=True)
class NamedLaw:
    """One of LAWS with its arguments, or (`family` is "") a formula in u as the only argument."""

    family: str
    arguments: tuple[Node, ...]

    def quantile(self) -> Node:
        """The tree that turns a uniform u into a draw."""
        return masked(self._quantile())

    def plain(self) -> str:
        arguments = ", ".join(map(plain, self.arguments))
        return f"{self.family}({arguments})" if self.family else arguments

    def _quantile(self) -> Node:
        match self.family, self.arguments:
            case (("normal" | "lognormal"), (mean, sd)):
                normal = call("+", mean, call("*", sd, call("norminv", _U)))
                return normal if self.family == "normal" else call("exp", normal)
            case "uniform", (low, high):
                return call("+", low, call("*", call("-", high, low), _U))
            case "exponential", (rate,):
                return call("/", call("neg", call("log", call("-", ONE, _U))), rate)
            case "cauchy", (location, scale):
                # This is tan(π(u - 1/2)), in a form that keeps its digits in both tails.
                angles = call("-", _U, Number(0.5)), call("min", _U, call("-", ONE, _U))
                rise, run = (call("sin", call("*", Number(math.pi), angle)) for angle in angles)
                return call("+", location, call("*", scale, call("/", rise, run)))
            case "beta", (a, b):
                return call("beta_quantile", _U, a, b)
            case "gamma", (shape, scale):
                return call("*", scale, call("gamma_quantile", _U, shape))
        return self.arguments[0]

    def check(self, constants: Mapping[str, float]) -> None:
        """Refuse values of the constants for which this is no law."""
        if not self.family:
            draws = evaluate(self.arguments[0], {**constants, "u": _PROBES})
            if not (finite := np.isfinite(draws)).all():
                raise FormulaError(
                    f"The law has no finite value at u = {_PROBES[finite.argmin()]:.3g}. "
                    "It needs one for every u between 0 and 1."
                )
            return
        values = [float(evaluate(argument, constants)) for argument in self.arguments]
        if need := self._unmet(values):
            given = ", ".join(f"{value:g}" for value in values)
            raise FormulaError(f"{signature(self.family)} needs {need}, not ({given}).")

    def _unmet(self, values: list[float]) -> str:
        if not np.isfinite(values).all():
            return "finite arguments"
        if self.family == "uniform":
            return "a ≤ b" if values[0] > values[1] else ""
        if self.family == "exponential":
            return "a positive rate" if values[0] <= 0 else ""
        if self.family in ("beta", "gamma"):
            return "positive arguments" if min(values) <= 0 else ""
        if self.family == "cauchy":
            return "a scale that is not negative" if values[1] < 0 else ""
        return "a standard deviation that is not negative" if values[1] < 0 else ""


def parse_law(
    text: str,
    known: Collection[str] | None = None,
    variables: Collection[str] = (),
    scope: Scope | None = None,
) -> NamedLaw:
    """Read a named law, a number or a formula in u, which may use the `known` constants.

    It may not use the particle's `variables`.
    """
    node = parse_law_call(text, known, variables, scope)
    if isinstance(node, Call) and node.function in LAWS:
        return NamedLaw(node.function, node.arguments)
    return NamedLaw("", (node,))
