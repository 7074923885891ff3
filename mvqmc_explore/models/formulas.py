"""A model's formulas, read and checked together."""

import itertools
import math
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from typing import Any, NamedTuple

from ..formula.build import ONE, ZERO
from ..formula.definitions import Definitions, Scope
from ..formula.derivative import plus
from ..formula.equation import Component, Equation
from ..formula.errors import FormulaError
from ..formula.evaluate import evaluate
from ..formula.latex import factor_latex, latex, law_latex, name_latex, number_latex
from ..formula.laws import NamedLaw, parse_law
from ..formula.masks import masked
from ..formula.parse import parse
from ..formula.plain import plain, plain_factor, with_y
from ..formula.stratonovich import ito_correction
from ..formula.tree import GUARD, Call, Mean, Node, Number, children, names, walk
from ..support.limits import MAX_RANDOM_COEFFICIENTS
from .define import ParsedDefinition, read_definitions
from .layout import Layout

_FACTS_IN_A_LINE = 3


class ParsedComponent(NamedTuple):
    """`noise` pairs each motion that was listed for the component with its factor."""

    name: str
    drift: Node
    noise: tuple[tuple[str, Node], ...]
    initial: NamedLaw


@dataclass(frozen=True)
class Formulas:
    """What a model is before its constants and horizon have values."""

    layout: Layout
    components: tuple[ParsedComponent, ...]
    observable: Node
    random: tuple[tuple[str, NamedLaw], ...]
    definitions: tuple[ParsedDefinition, ...] = ()
    stratonovich: bool = False
    # The same with the definitions left as names, if there are any. It is only for showing.
    as_written: "Formulas | None" = None

    def names(self) -> set[str]:
        trees = (*self._fields().values(), *(law.quantile() for law in self._laws().values()))
        return set().union(*map(names, trees), *(each.names() for each in self.definitions))

    def equation(self, constants: Mapping[str, float], horizon: float) -> Equation:
        """Fill in the values, refusing those for which a formula or a law means nothing."""
        for field, tree in self._fields().items():
            with blaming(field):
                _check_fixed_parts(masked(tree), constants)
        self._check_laws(constants)
        motions = self.layout.motions
        components = (
            Component(name, drift, tuple(dict(noise).get(m, ZERO) for m in motions), law.quantile())
            for (name, _, noise, law), drift in zip(self.components, self._ito_drifts, strict=True)
        )
        return Equation(
            components=tuple(components),
            motions=motions,
            random=tuple((name, law.quantile()) for name, law in self.random),
            observable=self.observable,
            constants=tuple(constants.items()),
            horizon=horizon,
            is_multivariate=self.layout.is_multivariate,
            definitions=tuple(each.definition for each in self.definitions),
        )

    def plain_lines(self, constants: Mapping[str, float], horizon: float) -> list[str]:
        """The whole problem as it was understood, in plain text."""
        if self.as_written:
            return self.as_written.plain_lines(constants, horizon)
        typed = (lambda node: node) if self.layout.is_multivariate else with_y
        laws = [*((f"{each.name}(0)", each.initial) for each in self.components), *self.random]
        facts = [f"{name} {'~' if law.family else '='} {law.plain()}" for name, law in laws]
        facts += [f"{name} = {plain(Number(value))}" for name, value in constants.items()]
        lines, calculus = [], "Stratonovich" if self.stratonovich else "Itô"
        for name, drift, noise, _ in self.components:
            terms = (f"{plain_factor(typed(node))} d{by}" for by, node in (("t", drift), *noise))
            lines.append(f"d{name} = {' + '.join(terms)}" + f"  ({calculus})" * bool(noise))
        wanted = plain(typed(self.observable))
        return [
            *lines,
            *(each.plain(typed) for each in self.definitions),
            ", ".join(facts),
            f"wanted: the mean of {wanted} at t = {plain(Number(horizon))}",
        ]

    def latex_lines(self, horizon: float) -> tuple[str, ...]:
        """The differential equation of each component; then the laws and the wanted mean."""
        if self.as_written:
            return self.as_written.latex_lines(horizon)
        is_multivariate = self.layout.is_multivariate
        now = {} if is_multivariate else {"x": "X_t", "x'": "Y_t"}
        at_end = {"t": "T"} | ({} if is_multivariate else {"x": "X_T", "x'": "Y_T"})
        lines, laws, product = [], [], r" \circ " if self.stratonovich else r"\,"
        for name, drift, noise, law in self.components:
            driven = [
                (name_latex(motion) if is_multivariate else "W_t", node) for motion, node in noise
            ]
            terms = [
                ("" if node == ONE else factor_latex(node, now) + (r"\," if by == "t" else product))
                + rf"\mathrm{{d}}{by}"
                for by, node in (("t", drift), *driven)
                if node != ZERO
            ]
            change = " + ".join(terms).replace(" + -", " - ") or "0"
            lines.append(rf"\mathrm{{d}}{now.get(name) or name_latex(name)} = {change}")
            laws.append((f"{name_latex(name)}(0)" if is_multivariate else "X_0", law))
        lines += [each.latex(now) for each in self.definitions]
        laws += [(name_latex(name), law) for name, law in self.random]
        at_start = {name: f"{name_latex(name)}(0)" for name, *_ in self.components}
        facts = [law_latex(symbol, law, at_start) for symbol, law in laws]
        parts = (part for _, law in laws for part in (law, *(each for _, each in law.parts)))
        drawn = sum(not law.family and "u" in names(law.quantile()) for law in parts)
        if drawn:
            facts.append(r"U \sim \mathcal{U}(0, 1)" + r" \text{ anew for each}" * (drawn > 1))
        wanted = latex(self.observable, at_end)
        facts.append(rf"\text{{wanted: }} \mathbb{{E}}\!\left[{wanted}\right]")
        facts[-1] += rf" \text{{ at }} T = {number_latex(horizon)}"
        width = _FACTS_IN_A_LINE if is_multivariate else len(facts)
        lines += [r",\quad ".join(facts[n : n + width]) for n in range(0, len(facts), width)]
        return tuple(lines)

    @cached_property
    def _ito_drifts(self) -> list[Node]:
        drifts = {each.name: each.drift for each in self.components}
        for motion in self.layout.motions if self.stratonovich else ():
            factors = {each.name: dict(each.noise).get(motion, ZERO) for each in self.components}
            for name in drifts:
                with blaming(self.layout.field("diffusion", name, motion)):
                    drifts[name] = plus(drifts[name], ito_correction(name, factors))
        return list(drifts.values())

    def _check_laws(self, constants: Mapping[str, float]) -> None:
        values: dict[str, Any] = dict(constants)
        laws = self._laws()
        used = {name for law in laws.values() for each in law.arguments for name in names(each)}
        variables = (*dict(self.random), *(each.name for each in self.components))
        for number, (name, (field, law)) in enumerate(zip(variables, laws.items(), strict=True)):
            with blaming(field):
                law.check(values)
            if name in used - {"u"}:
                values[name] = law.probe(values, number)

    def _fields(self) -> dict[str, Node]:
        """Each formula, by what a message calls it."""
        fields = {}
        for name, drift, noise, _ in self.components:
            fields[self.layout.field("drift", name)] = drift
            fields |= {self.layout.field("diffusion", name, by): node for by, node in noise}
        return fields | {"observable": self.observable}

    def _laws(self) -> dict[str, NamedLaw]:
        """Each law by what a message calls it, in the order in which they are drawn."""
        initial = {self.layout.field("initial", c.name): c.initial for c in self.components}
        return {f"the law of {name}": law for name, law in self.random} | initial


@lru_cache(maxsize=256)
def read_formulas(
    layout: Layout,
    observable: str,
    random: tuple[tuple[str, str], ...],
    constants: tuple[str, ...],
    definitions: Definitions = (),
    stratonovich: bool = False,
    is_shown: bool = False,
) -> Formulas:
    if len(random) > MAX_RANDOM_COEFFICIENTS:
        raise ValueError(
            f"A model can have {MAX_RANDOM_COEFFICIENTS} random coefficients, not {len(random)}."
        )
    named = [each.name for each in layout.components if layout.is_multivariate]
    kinds = {"a component": named, "a constant": constants, "a random coefficient": dict(random)}
    _refuse_shared_names({**kinds, "a definition": Scope(definitions).names})
    defined = read_definitions(definitions, constants, tuple(dict(random)), tuple(named))

    def law(field: str, text: str, name: str) -> NamedLaw:
        variables = (*dict(random), *named)
        before = itertools.takewhile(lambda other: other != name, variables)
        with blaming(field):
            return parse_law(text, (*constants, *before), variables, Scope(definitions, is_shown))

    def formula(field: str, text: str) -> Node:
        with blaming(field):
            known, scope = (*constants, *dict(random)), Scope(definitions, is_shown)
            return parse(text, known, dict(random), field == "observable", named, scope)

    laws = tuple((name, law(f"the law of {name}", text, name)) for name, text in random)
    components = tuple(
        ParsedComponent(
            name,
            formula(layout.field("drift", name), drift),
            tuple((by, formula(layout.field("diffusion", name, by), text)) for by, text in noise),
            law(layout.field("initial", name), initial, name),
        )
        for name, drift, noise, initial in layout.components
    )
    wanted = formula("observable", observable)
    formulas = Formulas(layout, components, wanted, laws, defined, stratonovich)
    if is_shown or not definitions:
        return formulas
    as_written = read_formulas(
        layout, observable, random, constants, definitions, stratonovich, is_shown=True
    )
    return replace(formulas, as_written=as_written)


def _refuse_shared_names(kinds: Mapping[str, Collection[str]]) -> None:
    for one, other in itertools.combinations(kinds, 2):
        for name in sorted({*kinds[one]} & {*kinds[other]}):
            raise ValueError(f"'{name}' is both {one} and {other}: rename one.")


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
