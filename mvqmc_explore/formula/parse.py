"""Read a formula by precedence, from an allow-list. Nothing typed is ever run as Python."""

import math
from collections.abc import Collection
from functools import partial
from itertools import pairwise

from ..support.limits import MAX_MIXED_LAWS, nearest_name
from . import vocabulary
from .build import ZERO, call, chain, negative
from .definitions import TOO_LARGE, Definition, Scope
from .errors import FormulaError
from .functions import FUNCTIONS
from .masks import factors, masked
from .reader import CLOSING, Reader, check_length, check_size
from .shorthands import SHORTHANDS, differs, root
from .states import PROCESS, read_states
from .tabulated import Tabulated
from .tokens import Token, tokenize
from .tree import (
    COMPARISONS,
    PRIME,
    Call,
    Mean,
    Name,
    Node,
    Number,
    free_names,
    names,
    partners,
    substitute,
)
from .vocabulary import LAWS, NUMBERS, OTHERS_MEAN, RESERVED, VARIABLES, is_callable

__all__ = ["FormulaError", "new_names", "parse", "parse_law_call"]

_OPENING = ("(", "[", "{")
_OUT_OF_PLACE = {
    "y": "y is the other particle, and has a meaning only inside a mean, such as E[y - x].",
    "u": "u is the uniform number behind a law, and has a meaning only in a law.",
}
_MAX_NESTED_MEANS = 3


def parse(
    text: str,
    known: Collection[str] | None = None,
    random: Collection[str] = (),
    final: bool = False,
    components: Collection[str] = (),
    scope: Scope | None = None,
) -> Node:
    """The tree of a formula in x, t, means over y, and the `known` names (default: any).

    `random` are those of the names that differ between particles. A `final` formula may use X_T.
    In a system, its `components` take the place of x, and only a prime marks the other particle.
    The definitions of the `scope` are written out.
    """
    return _Parser(text, known, False, random, final, components, scope).whole()


def parse_law_call(
    text: str,
    known: Collection[str] | None = None,
    variables: Collection[str] = (),
    scope: Scope | None = None,
) -> Node:
    """The tree of a formula in u, or a Call of one of LAWS, which only `laws` understands."""
    return _Parser(text, known, law=True, random=variables, scope=scope).whole()


def new_names(
    text: str,
    known: Collection[str],
    components: Collection[str] = (),
    defined: Collection[str] = (),
) -> list[str]:
    """The names in `text` that can only be meant as new constants, in order."""
    check_length(text)
    # Otherwise the index in X_t^i would become a constant, and then a power.
    known = (*known, *components)
    tokens = read_states(text, tokenize(text, (*known, *defined)), known, True, components)
    known = (*known, *defined)
    found = (
        token.text
        for token, following in pairwise(tokens)
        if token.kind == "name" and following.text not in ("(", "[", "{")
    )
    return [
        name
        for name in dict.fromkeys(found)
        if name not in (*RESERVED, PROCESS, *known) and not vocabulary.slip(name, known)
    ]


class _Parser(Reader):
    """One method for each precedence, loosest first."""

    def __init__(
        self,
        text: str,
        known: Collection[str] | None,
        law: bool,
        random: Collection[str] = (),
        final: bool = False,
        components: Collection[str] = (),
        scope: Scope | None = None,
    ) -> None:
        check_length(text)
        self.scope = scope = scope or Scope()
        words = (*(known or ()), *components)
        tokens = tokenize(text, (*words, *scope.arguments, *scope.names))
        states = [name for name in components if name not in scope.arguments]
        super().__init__(text, read_states(text, tokens, (*words, *scope.arguments), final, states))
        self.components, self.final = tuple(components), final
        self.known, self.law, self.random = None if known is None else words, law, random
        self.open_means = 0

    def whole(self) -> Node:
        if self.next.kind == "end":
            raise self.error("The formula is empty. Write 0 for nothing.")
        node = self.named_law() if self.law and self.law_follows() else self.comparison()
        if self.next.kind != "end":
            raise self.leftover()
        check_size(node)
        check_size(masked(node))
        return substitute(node, {Name(PROCESS): Name("x")})

    def law_follows(self) -> bool:
        token, rest = self.next, self.index + 1
        return token.text in (*LAWS, "𝒩") and self.is_call(token, rest)

    def is_call(self, token: Token, rest: int) -> bool:
        """Whether `token`, before the index `rest`, is a function and not a constant."""
        word = token.text
        if token.kind == "name" and word in (*self.scope.arguments, *self.scope.names):
            return False
        if token.kind != "name" or not is_callable(word) or word in RESERVED:
            return token.kind in ("function", "command") or is_callable(word)
        if word in (self.known or ()):
            return self.holds_comma(rest)
        return self.tokens[rest].text in _OPENING

    def comparison(self) -> Node:
        left = self.sum()
        links: list[tuple[str, Node]] = []
        while self.next.text in (*COMPARISONS, "!="):
            sign, right = self.take().text, self.sum()
            links.append(("*", differs(left, right) if sign == "!=" else call(sign, left, right)))
            left = right
        return chain(links) if links else left

    def sum(self) -> Node:
        parts = [("+", self.product())]
        while self.next.text in ("+", "-"):
            parts.append((self.take().text, self.product()))
        return chain(parts)

    def product(self) -> Node:
        parts = [("*", self.signed())]
        while True:
            if self.next.text in ("*", "/"):
                parts.append((self.take().text, self.signed()))
            elif self.next.kind == "number":
                raise self.error("An operator is missing before this number.")
            elif not self.factor_follows():
                return chain(parts)
            elif parts[-1][0] == "/":
                raise self.error("a/b c can be read in two ways: write a/(b*c) or a/b*c.")
            else:
                parts.append(("*", self.power()))

    def signed(self) -> Node:
        flipped = False
        while self.next.text in ("+", "-"):
            flipped ^= self.take().text == "-"
        node = self.power()
        return negative(node) if flipped else node

    def power(self) -> Node:
        base = self.atom()
        if self.next.text == PRIME:
            raise self.error(
                "A prime marks the other particle, and stands once, directly after a component or "
                "a random coefficient. It is no derivative."
            )
        if self.next.text == "⁺":
            self.take()
            base = call("max", base, ZERO)
        if self.next.text != "^":
            return base
        self.take()
        exponent = self.nested(self.signed)
        return call("exp", exponent) if base == Number(math.e) else call("^", base, exponent)

    def atom(self) -> Node:
        token = self.next
        if token.kind == "end":
            raise self.error("The formula ends too early: a number or a name should follow.")
        if token.text in CLOSING:
            (inner,) = self.bracket()
            return call("abs", inner) if token.text == "|" else inner
        self.take()
        if token.kind == "number":
            if math.isinf(value := float(token.text)):
                raise self.error("This number is too large: the limit is about 1e308.", token)
            return Number(value)
        if token.text == r"\sqrt" and self.next.text == "[":
            (degree,) = self.bracket()
            return root(self.nested(self.atom), degree)
        if token.text in ("√", r"\sqrt"):
            return call("sqrt", self.nested(self.atom))
        if token.text == r"\frac":
            return call("/", self.braces(token), self.braces(token))
        if token.kind == "sign":
            raise self.error(f"A number or a name should come before '{token.text}'.", token)
        if token.kind != "function" and token.text in self.scope.arguments:
            return self.argument(token)
        if token.kind != "function" and (definition := self.scope.find(token.text)):
            return self.defined(definition, token)
        if token.text == "Phi" and "Phi" not in (self.known or ()) and self.take_inverse():
            return self.function(token._replace(text="norminv"))
        return self.function(token) if self.is_call(token, self.index) else self.name(token)

    def argument(self, token: Token) -> Node:
        node = self.scope.arguments[token.text]
        if self.open_means > self.scope.outer_means and partners(free_names(node)):
            raise self.error(
                f"{token.text} stands for something of the other particle here, and this mean "
                "would take it for that of a third. Write the mean out instead.",
                token,
            )
        return node

    def defined(self, definition: Definition, token: Token) -> Node:
        name, count = definition.name, len(definition.parameters)
        arguments = self.arguments(token, count, definition.heading) if count else []
        if not count and self.next.text == "(":
            raise self.error(
                f'{name} takes no argument. Define it as "{name}(t)", say, to make it a function, '
                f"or write {name}*(...) for a product.",
                token,
            )
        if self.scope.is_shown:
            node = definition.by_name(tuple(arguments))
        elif isinstance(definition.body, Tabulated):
            node = definition.body.at(*arguments)
        else:
            node = self.nested(lambda: self.written_out(definition, arguments, token))
        return self.of_the_other(node, token) if self.next.text == PRIME and not count else node

    def written_out(self, definition: Definition, arguments: list[Node], token: Token) -> Node:
        """The body is read where it is used, since that decides whether y or u has a meaning."""
        try:
            scope = self.scope.inside(definition, arguments, self.open_means)
            settings = self.known, self.law, self.random, self.final, self.components
            body = _Parser(definition.body, *settings, scope)
            body.open_means, body.depth = self.open_means, self.depth
            node = body.comparison()
            if body.next.kind != "end":
                raise body.leftover()
        except FormulaError as error:
            if self.scope.open:
                raise
            raise self.error(f"{error.problem} This comes from {token.text}.", token) from None
        try:
            check_size(node)
        except FormulaError:
            raise self.error(TOO_LARGE, token) from None
        return node

    def of_the_other(self, node: Node, token: Token) -> Node:
        """w' is the subexpression w of the other particle."""
        if not (self.open_means or self.scope.alone) or partners(names(node)):
            raise self.error(
                f"{token.text}' needs a mean around it, and a {token.text} that is about one "
                "particle. A prime is no derivative.",
                token,
            )
        self.take()
        own = (*(self.components or ["x"]), *self.random, token.text)
        primed: dict[Node, Node] = {Name(name): Name(name + PRIME) for name in own}
        return substitute(node, primed | {Name(PROCESS): Name("x'")})

    def function(self, token: Token) -> Node:
        if token.text in ("E", OTHERS_MEAN):
            return self.mean(token)
        if token.text == "indicator":
            return self.indicator(token)
        if token.text in (*LAWS, "𝒩"):
            raise self.misplaced_law(token)
        if not is_callable(token.text):
            raise self.error(vocabulary.unknown_function(token.text, self.law), token)
        function = vocabulary.function_words()[token.text]
        count, build = SHORTHANDS.get(function) or (
            FUNCTIONS[function].arity,
            partial(call, function),
        )
        if self.next.text == "^":
            if token.kind != "command":
                raise self.error(f"Write the power after the bracket, as in {token.text}(x)^2.")
            self.take()
            power = self.nested(self.atom)
            if not (isinstance(power, Number) and power.value > 0):
                raise self.error(
                    "This may be an inverse or a power: write asin(x) or 1/sin(x), say.", token
                )
            return call("^", self.nested(lambda: self.function(token)), power)
        if token.kind == "command" and count == 1 and self.next.text not in _OPENING:
            return build(self.nested(lambda: self.bare_argument(token)))
        if function == "step" and token.kind == "function":
            # NumPy's heaviside takes its value at zero as a second argument.
            at, level = self.arguments(token, 2, "np.heaviside(x, 0.5)")
            on_edge = call("-", call(">=", at, ZERO), call(">", at, ZERO))
            return (
                call("step", at)
                if level == Number(0.5)
                else call("+", call(">", at, ZERO), call("*", level, on_edge))
            )
        example = token.text + ("(x)", "(x, 2)", "(x, 0, 1)")[count - 1]
        return build(*self.arguments(token, count, example))

    def bare_argument(self, function: Token) -> Node:
        r"""The x of \sin x, or the 2\pi x of \sin 2\pi x: constants, then a variable."""
        record = FUNCTIONS.get(function.text)
        parts = [("*", self.power())]
        while self.next.text == "/" or (
            self.factor_follows() and not self.is_call(self.next, self.index + 1)
        ):
            check_size(parts[-1][1])
            used = names(parts[-1][1])
            varies = used & {*VARIABLES, PROCESS, *self.components} or partners(used)
            if varies or self.next.kind != "name" or not (record and record.takes_product):
                raise self.error(
                    f"It is unclear where the argument of {function.text} ends: add brackets."
                )
            parts.append(("*", self.power()))
        return chain(parts)

    def indicator(self, token: Token) -> Node:
        condition = self.bracket()[0] if self.next.text in _OPENING else ZERO
        if not self.scope.is_shown and not all(
            isinstance(part, Call) and part.function in COMPARISONS
            for part, _ in factors(condition)
        ):
            raise self.error("An indicator needs a comparison, as in 1_{0 < x < 1}.", token)
        after = [token.text for token in self.tokens[self.index : self.index + 3]]
        if after in (["(", name, ")"] for name in ("x", "y", PROCESS, *self.components)):
            raise self.error("This may be an argument or a factor: leave it out, or write *.")
        return condition

    def named_law(self) -> Call:
        token = self.take()
        if token.text == "mixture":
            found = self.weights_and_laws(token)
        elif token.text == "𝒩":
            mean, variance = self.arguments(token, 2, "𝒩(mean, variance)")
            token, found = token._replace(text="normal"), [mean, call("sqrt", variance)]
        else:
            found = self.arguments(token, len(LAWS[token.text]), vocabulary.signature(token.text))
        if self.next.kind != "end" and not (self.brackets and self.next.text in (",", ")")):
            raise self.misplaced_law(token)
        what, fixed = ("weights", found[::2]) if token.text == "mixture" else ("arguments", found)
        if any("u" in names(argument) for argument in fixed):
            raise self.error(f"The {what} of {token.text} cannot depend on u.", token)
        return call(token.text, *found)

    def weights_and_laws(self, token: Token) -> list[Node]:
        if self.brackets:
            raise self.error("A mixture cannot hold another: list all their laws in one.", token)
        found = self.bracket(
            commas=True, part=lambda: self.named_law() if self.law_follows() else self.comparison()
        )
        is_law = (isinstance(each, Call) and each.function in LAWS for each in found[::2])
        if len(found) % 2 or len(found) < 4 or any(is_law):
            raise self.error(
                "A mixture lists two or more laws, each after its weight, as in "
                "mixture(0.3, normal(-2, 1), 0.7, normal(2, 1)).",
                token,
            )
        if len(found) > 2 * MAX_MIXED_LAWS:
            raise self.error(
                f"A mixture can have {MAX_MIXED_LAWS} laws, not {len(found) // 2}.", token
            )
        return found

    def misplaced_law(self, token: Token) -> FormulaError:
        advice = (
            "To transform one, write a formula in u, such as 1 + norminv(u)^2. To mix several, "
            "write mixture(0.3, normal(-2, 1), 0.7, normal(2, 1))."
            if self.law
            else "Give it a name as a random coefficient, and use that name here."
        )
        if token.text in ("gamma", "beta"):
            advice += (
                f" There is no {token.text} function; for a product, write {token.text}*(...)."
            )
        return self.error(f"{token.text}(...) is a law, and must stand alone. {advice}", token)

    def mean(self, token: Token) -> Node:
        if self.law:
            raise self.error("A law cannot hold a mean over the particles.", token)
        if self.open_means == _MAX_NESTED_MEANS:
            raise self.error(f"Means can be nested only {_MAX_NESTED_MEANS} deep.", token)
        own, other = (self.components[0], self.components[0] + PRIME) if self.components else "xy"
        self.open_means += 1
        (kernel,) = self.arguments(token, 1, f"{token.text}[{other} - {own}]")
        self.open_means -= 1
        check_size(kernel)
        used = free_names(kernel)
        if self.scope.is_shown and used & {*self.scope.names}:
            return Mean(kernel, others_only=token.text == OTHERS_MEAN)
        # E[f(X_t)] is the mean of f(y). With x or a coefficient, whose is meant would be unclear.
        is_of_process = PROCESS in used and not (used & {"x", *self.random} or partners(used))
        # A function that is shown by its name may hold the other particle.
        if names(kernel) and not (partners(used) or is_of_process or self.scope.is_shown):
            problem = "E[...] averages over y, which this one lacks. The mean position is E[y]."
            if self.components:
                own = next((name for name in self.components if name in used), own)
                problem = (
                    "E[...] averages over the primed particle, and this one has no prime. "
                    f"The mean of {own} is E[{own}']."
                )
            raise self.error(problem, token)
        kernel = substitute(kernel, {Name(PROCESS): Name("x'" if is_of_process else "x")})
        return Mean(kernel, others_only=token.text == OTHERS_MEAN)

    def name(self, token: Token) -> Node:
        node = self.bare_name(token)
        if self.next.text != PRIME or not isinstance(node, Name) or partners([node.name]):
            return node
        word = "x" if node.name == PROCESS else node.name
        if self.law:
            raise self.error("A law cannot depend on another particle.", token)
        if word not in (*(self.components or ["x"]), *self.random):
            raise self.error(
                f"{word} is the same for all particles, so it takes no prime. A prime marks the "
                "other particle's component or random coefficient.",
                token,
            )
        if not (self.open_means or self.scope.alone):
            raise self.error(
                f"{word}' belongs to the other particle, and has a meaning only inside a mean, "
                f"such as E[{word}' - {word}].",
                token,
            )
        self.take()
        return Name(word + PRIME)

    def bare_name(self, token: Token) -> Node:
        word = token.text
        if word in NUMBERS:
            return Number(NUMBERS[word])
        if word == PROCESS:
            self.bare_name(token._replace(text="x"))
            return Name(PROCESS)
        variables = ("u",) if self.law else (*(self.components or ["x"]), "t")
        if word in variables or word in (self.known or ()):
            return Name(word)
        if word == "u" and self.scope.alone:
            return Name(word)
        if word == "y" and (self.open_means or self.scope.alone) and not self.components:
            return Name("x'")
        if (word in VARIABLES and not self.components) or (self.law and word in self.random):
            in_law = (
                f"This law cannot depend on {word}. A law is written in u, constants and what is "
                "drawn before it: first the random coefficients in their order, and then the "
                "components in the order of the drift."
            )
            raise self.error(in_law if self.law else _OUT_OF_PLACE[word], token)
        known = [*variables, *(self.known or ()), *self.scope.arguments, *self.scope.names]
        if self.next.text in ("(", "[", "{") and not vocabulary.slip(word, known):
            if advice := nearest_name(word, self.scope.names):
                raise self.error(f"Unknown function '{word}'.{advice}", token)
            raise self.error(vocabulary.unknown_function(word, self.law), token)
        if self.known is None:
            return Name(word)
        if self.components:
            raise self.error(vocabulary.unknown_in_system(word, known, self.components), token)
        raise self.error(vocabulary.unknown_name(word, known), token)
