"""Laws of initial values and random coefficients, each as a function of one uniform number."""

import math
from collections.abc import Collection, Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from ..support.arrays import Floats
from .build import ONE, call
from .definitions import Scope
from .errors import FormulaError
from .evaluate import evaluate
from .masks import masked
from .mixtures import mixed
from .parse import parse_law_call
from .plain import plain
from .tree import Call, Name, Node, Number, names
from .vocabulary import LAWS, signature

_U = Name("u")
_PROBES = np.concatenate([[1e-9], (np.arange(64) + 0.381966) / 64, [1 - 1e-9]])
# From heavy tails to light ones. Nothing is known of a formula's, so it counts as heavy.
_BY_TAILS = ("cauchy", "", "lognormal", "exponential", "gamma", "normal", "uniform", "beta")


@dataclass(frozen=True)
class NamedLaw:
    """One of LAWS with its arguments, or (`family` is "") a formula in u as the only argument.

    Arguments may use what the particle has drawn before.
    """

    family: str
    arguments: tuple[Node, ...]

    @classmethod
    def of(cls, node: Node) -> "NamedLaw":
        if isinstance(node, Call) and node.function in LAWS:
            return cls(node.function, node.arguments)
        return cls("", (node,))

    @property
    def parts(self) -> list[tuple[Node, "NamedLaw"]]:
        """The weights and the laws of a mixture. Any other law has none."""
        pairs = zip(self.arguments[::2], self.arguments[1::2], strict=False)
        return [(weight, self.of(law)) for weight, law in pairs if self.family == "mixture"]

    def quantile(self) -> Node:
        """The tree that turns a uniform u into a draw."""
        return masked(self._quantile())

    def plain(self) -> str:
        mixed_in = (f"{plain(weight)}, {law.plain()}" for weight, law in self.parts)
        arguments = ", ".join(mixed_in) or ", ".join(map(plain, self.arguments))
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
            case "mixture", _:
                parts = sorted(self.parts, key=lambda part: part[1]._lightness())
                return mixed([(weight, law._quantile()) for weight, law in parts])
        return self.arguments[0]

    def _lightness(self) -> int:
        is_point = not self.family and "u" not in names(self.arguments[0])
        return len(_BY_TAILS) if is_point else _BY_TAILS.index(self.family)

    def probe(self, values: Mapping[str, ArrayLike], number: int) -> Floats:
        """Draws from all over the law, for `check`. Each `number` has them in another order."""
        return evaluate(self.quantile(), {**values, "u": np.roll(_PROBES, 23 * (number + 1))})

    def check(self, constants: Mapping[str, ArrayLike]) -> None:
        """Refuse values of the constants, or probes of earlier laws, for which this is no law."""
        for _, law in self.parts:
            law.check(constants)
        if not self.family:
            draws = evaluate(self.arguments[0], {**constants, "u": _PROBES})
            if not (finite := np.isfinite(draws)).all():
                raise FormulaError(
                    f"The law has no finite value at u = {_PROBES[finite.argmin()]:.3g}"
                    f"{self._drawn(constants, int(finite.argmin()))}. "
                    "It needs one for every u between 0 and 1."
                )
            return
        arguments = [weight for weight, _ in self.parts] or self.arguments
        cases = np.column_stack([evaluate(argument, constants) for argument in arguments])
        for case, values in enumerate(cases.tolist()):
            if need := self._unmet(values):
                given = ", ".join(f"{value:g}" for value in values)
                raise FormulaError(
                    f"{signature(self.family)} needs {need}, not ({given})"
                    f"{self._drawn(constants, case)}."
                )

    def _drawn(self, values: Mapping[str, ArrayLike], case: int) -> str:
        """The earlier draws that this law uses, in one of the cases that were probed."""
        used = sorted(set().union(*map(names, self.arguments)) - {"u"})
        drawn = [f"{n} = {np.ravel(values[n])[case]:.3g}" for n in used if np.ndim(values[n])]
        return f", when {' and '.join(drawn)}" if drawn else ""

    def _unmet(self, values: list[float]) -> str:
        if not np.isfinite(values).all():
            return "finite arguments"
        if self.family == "mixture":
            return "" if min(values) >= 0 < sum(values) else "weights of at least 0, one positive"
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
    """Read a named law, a number or a formula in u, which may use the `known` names.

    It may not use those of the particle's `variables` that are not among them.
    """
    return NamedLaw.of(parse_law_call(text, known, variables, scope))
