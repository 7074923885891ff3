"""A model's formulas, read and checked together."""

import math
import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from functools import lru_cache
from numbers import Real

from ..formula.equation import Equation
from ..formula.errors import FormulaError
from ..formula.evaluate import evaluate
from ..formula.latex import factor_latex, latex, law_latex, name_latex, number_latex
from ..formula.laws import NamedLaw, parse_law
from ..formula.masks import masked
from ..formula.parse import parse
from ..formula.plain import plain, plain_factor
from ..formula.tokens import plain_name
from ..formula.tree import GUARD, Call, Mean, Node, Number, children, names, walk
from ..formula.vocabulary import RESERVED
from ..support.limits import MAX_RANDOM_COEFFICIENTS

MAX_CONSTANTS = 64
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,39}")


@dataclass(frozen=True)
class Formulas:
    """What a model is before its constants and horizon have values."""

    drift: Node
    diffusion: Node
    observable: Node
    initial: NamedLaw
    random: tuple[tuple[str, NamedLaw], ...]

    def names(self) -> set[str]:
        laws = (self.initial, *dict(self.random).values())
        trees = (self.drift, self.diffusion, self.observable, *(law.quantile() for law in laws))
        return set().union(*map(names, trees))

    def equation(self, constants: Mapping[str, float], horizon: float) -> Equation:
        """Fill in the values, refusing those for which a formula or a law means nothing."""
        for field in ("drift", "diffusion", "observable"):
            with blaming(field):
                _check_fixed_parts(masked(getattr(self, field)), constants)
        with blaming("initial"):
            self.initial.check(constants)
        for name, law in self.random:
            with blaming(f"the law of {name}"):
                law.check(constants)
        return Equation(
            drift=self.drift,
            diffusion=self.diffusion,
            initial=self.initial.quantile(),
            random=tuple((name, law.quantile()) for name, law in self.random),
            observable=self.observable,
            constants=tuple(constants.items()),
            horizon=horizon,
        )

    def plain_lines(self, constants: Mapping[str, float], horizon: float) -> list[str]:
        """The whole problem as it was understood, in plain text."""
        laws = [("x(0)", self.initial), *self.random]
        facts = [f"{name} {'~' if law.family else '='} {law.plain()}" for name, law in laws]
        facts += [f"{name} = {plain(Number(value))}" for name, value in constants.items()]
        return [
            f"dx = {plain_factor(self.drift)} dt + {plain_factor(self.diffusion)} dW  (Itô)",
            ", ".join(facts),
            f"wanted: the mean of {plain(self.observable)} at t = {plain(Number(horizon))}",
        ]

    def latex_lines(self, horizon: float) -> tuple[str, str]:
        """The differential equation; then its laws and the wanted mean."""
        now = {"x": "X_t", "y": "Y_t"}
        terms = [
            ("" if node == Number(1) else factor_latex(node, now) + r"\,") + differential
            for node, differential in (
                (self.drift, r"\mathrm{d}t"),
                (self.diffusion, r"\mathrm{d}W_t"),
            )
            if node != Number(0)
        ]
        motion = " + ".join(terms).replace(" + -", " - ") or "0"
        laws = [("X_0", self.initial), *((name_latex(name), law) for name, law in self.random)]
        facts = [law_latex(symbol, law) for symbol, law in laws]
        if any(not law.family and "u" in names(law.quantile()) for _, law in laws):
            facts.append(r"U \sim \mathcal{U}(0, 1)")
        wanted = latex(self.observable, {"x": "X_T", "y": "Y_T", "t": "T"})
        facts.append(rf"\text{{wanted: }} \mathbb{{E}}\!\left[{wanted}\right]")
        facts[-1] += rf" \text{{ at }} T = {number_latex(horizon)}"
        return rf"\mathrm{{d}}X_t = {motion}", r",\quad ".join(facts)


@lru_cache(maxsize=256)
def read_formulas(
    drift: str,
    diffusion: str,
    observable: str,
    initial: str,
    random: tuple[tuple[str, str], ...],
    constants: tuple[str, ...],
) -> Formulas:
    if len(random) > MAX_RANDOM_COEFFICIENTS:
        raise ValueError(
            f"A model can have {MAX_RANDOM_COEFFICIENTS} random coefficients, not {len(random)}."
        )
    laws = []
    for name, text in random:
        if name in constants:
            raise ValueError(f"'{name}' is both a constant and a random coefficient: rename one.")
        with blaming(f"the law of {name}"):
            laws.append((name, parse_law(text, constants)))
    with blaming("initial"):
        initial_law = parse_law(initial, constants)
    trees = {}
    for field, text in (("drift", drift), ("diffusion", diffusion), ("observable", observable)):
        with blaming(field):
            trees[field] = parse(
                text, (*constants, *dict(random)), dict(random), field == "observable"
            )
    return Formulas(**trees, initial=initial_law, random=tuple(laws))


def finite_number(what: str, value: object) -> float:
    try:
        if isinstance(value, Real) and not isinstance(value, bool) and math.isfinite(value):
            return float(value)
    except OverflowError:
        raise ValueError(f"{what} is too large: the limit is about 1e308.") from None
    raise ValueError(f"{what} must be a finite number, not {value!r:.60}.")


def formula_text(what: str, value: object) -> str:
    """A formula as text, given as text or as a number."""
    if isinstance(value, str):
        return value
    if isinstance(value, Real):
        return repr(finite_number(what, value)).removesuffix(".0")
    raise ValueError(f"{what} must be a formula in a string, or a number, not {value!r:.60}.")


def by_name(what: str, table: object) -> dict[str, object]:
    """The constants or random coefficients in `table`, under names that formulas can use."""
    if table is None:
        return {}
    if not isinstance(table, Mapping):
        raise ValueError(f"{what} must be a dictionary with names as keys, not {table!r:.60}.")
    if len(table) > MAX_CONSTANTS:
        raise ValueError(f"{what} has {len(table):,} names, which is too many.")
    result = {}
    for key, value in table.items():
        name = plain_name(key) if isinstance(key, str) else ""
        if not _NAME.fullmatch(name):
            raise ValueError(
                f"{key!r:.60} in {what} is not a name: use a letter, "
                "then up to 39 letters, digits or underscores."
            )
        if name in RESERVED:
            raise ValueError(f"'{name}' in {what} already has a meaning in formulas: rename it.")
        if name in result:
            raise ValueError(f"'{name}' is given twice in {what}.")
        result[name] = value
    return result


@contextmanager
def blaming(field: str) -> Iterator[None]:
    """Name `field` in any FormulaError from the block."""
    try:
        yield
    except FormulaError as error:
        raise FormulaError(error.problem, error.text, error.position, field) from None


def _check_fixed_parts(node: Node, constants: Mapping[str, float]) -> None:
    """Refuse 9^9^9 or sqrt(K) with K < 0 now, and not as a blow-up in the first step."""
    if not isinstance(node, Call | Mean):
        return
    if isinstance(node, Call) and node.function == GUARD:
        return  # An indicator decides whether this part counts.
    used = names(node)
    if not used <= constants.keys() or any(isinstance(part, Mean) for part in walk(node)):
        for child in children(node):
            _check_fixed_parts(child, constants)
    elif not math.isfinite(value := float(evaluate(node, constants))):
        given = ", ".join(f"{name} = {constants[name]:g}" for name in sorted(used))
        raise FormulaError(
            f"A part of the formula, {plain(node):.80}, is "
            f"{'undefined' if math.isnan(value) else 'infinite'}"
            f"{f' for {given}' if given else ''}. Look for a division by zero, a huge power, "
            "or the root or logarithm of a negative number."
        )
