"""Read a formula by precedence, from an allow-list. Nothing typed is ever run as Python."""

import math
from collections.abc import Callable, Collection
from itertools import pairwise

from ..support.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH
from . import vocabulary
from .build import call, chain, negative
from .errors import FormulaError
from .tokens import Token, tokenize
from .tree import FUNCTIONS, Call, Mean, Name, Node, Number, children, names
from .vocabulary import ALIASES, CALLABLE, LAWS, NUMBERS, RESERVED, VARIABLES

__all__ = ["FormulaError", "new_names", "parse", "parse_law_call"]

_CLOSING = {"(": ")", "[": "]", "{": "}", "|": "|"}
_COMPARISONS = ("<", "<=", ">", ">=")
_OUT_OF_PLACE = {
    "y": "y is the other particle, and has a meaning only inside a mean, such as E[y - x].",
    "u": "u is the uniform number behind a law, and has a meaning only in a law.",
}
_TOO_DEEP = f"The formula is nested too deeply: the limit is {MAX_FORMULA_DEPTH} levels."
# Each level of nesting may hold a function, a sum and a product.
_MAX_TREE_DEPTH = 3 * MAX_FORMULA_DEPTH + 10
_MAX_TREE_SIZE = 4 * MAX_FORMULA_LENGTH


def parse(text: str, known: Collection[str] | None = None) -> Node:
    """The tree of a formula in x, t, means over y, and the `known` names (default: any)."""
    return _Parser(text, known, law=False).whole()


def parse_law_call(text: str, known: Collection[str] | None = None) -> Node:
    """The tree of a formula in u, or a Call of one of LAWS, which only `laws` understands."""
    return _Parser(text, known, law=True).whole()


def new_names(text: str, known: Collection[str]) -> list[str]:
    """The names in `text` that can only be meant as new constants, in order."""
    _check_length(text)
    found = (
        token.text
        for token, following in pairwise(tokenize(text))
        if token.kind == "name" and following.text not in ("(", "[", "{")
    )
    return [
        name
        for name in dict.fromkeys(found)
        if name not in RESERVED and name not in known and not vocabulary.slip(name, known)
    ]


def _check_length(text: str) -> None:
    if len(text) > MAX_FORMULA_LENGTH:
        raise FormulaError(
            f"The formula has {len(text):,} characters, and the limit is {MAX_FORMULA_LENGTH:,}."
        )


class _Parser:
    """One method for each precedence, loosest first."""

    def __init__(self, text: str, known: Collection[str] | None, law: bool) -> None:
        _check_length(text)
        self.text, self.known, self.law = text, known, law
        self.tokens = tokenize(text)
        self.index = 0
        self.depth = 0
        self.brackets: list[str] = []
        self.in_mean = False

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def take(self) -> Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def error(self, problem: str, token: Token | None = None) -> FormulaError:
        return FormulaError(problem, self.text, (token or self.next).position)

    def whole(self) -> Node:
        if self.next.kind == "end":
            raise self.error("The formula is empty. Write 0 for nothing.")
        node = self.named_law() if self.law and self.next.text in LAWS else self.comparison()
        if self.next.kind != "end":
            raise self.leftover()
        _check_size(node)
        return node

    def leftover(self) -> FormulaError:
        if self.next.text == ",":
            return self.error("A comma only separates arguments. Decimals are written like 0.5.")
        return self.error(f"This '{self.next.text}' closes no bracket.")

    def nested(self, part: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MAX_FORMULA_DEPTH:
            raise self.error(_TOO_DEEP)
        node = part()
        self.depth -= 1
        return node

    def comparison(self) -> Node:
        left = self.sum()
        links: list[tuple[str, Node]] = []
        while self.next.text in _COMPARISONS:
            sign, right = self.take().text, self.sum()
            links.append(("*", call(sign, left, right)))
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

    def factor_follows(self) -> bool:
        if self.next.text == "|":
            return self.brackets[-1:] != ["|"]
        return self.next.kind == "name" or self.next.text in (*_CLOSING, "√")

    def signed(self) -> Node:
        flipped = False
        while self.next.text in ("+", "-"):
            flipped ^= self.take().text == "-"
        node = self.power()
        return negative(node) if flipped else node

    def power(self) -> Node:
        base = self.atom()
        if self.next.text != "^":
            return base
        self.take()
        exponent = self.nested(self.signed)
        return call("exp", exponent) if base == Number(math.e) else call("^", base, exponent)

    def atom(self) -> Node:
        token = self.next
        if token.kind == "end":
            raise self.error("The formula ends too early: a number or a name should follow.")
        if token.text in _CLOSING:
            (inner,) = self.bracket()
            return call("abs", inner) if token.text == "|" else inner
        self.take()
        if token.kind == "number":
            if math.isinf(value := float(token.text)):
                raise self.error("This number is too large: the limit is about 1e308.", token)
            return Number(value)
        if token.text == "√":
            return call("sqrt", self.nested(self.atom))
        if token.kind != "name":
            raise self.error(f"A number or a name should come before '{token.text}'.", token)
        return (
            self.function(token)
            if token.text in CALLABLE and token.text not in (self.known or ())
            else self.name(token)
        )

    def bracket(self, commas: bool = False) -> list[Node]:
        opening = self.take()
        closing = _CLOSING[opening.text]
        self.brackets.append(opening.text)
        parts = [self.nested(self.comparison)]
        while commas and self.next.text == ",":
            self.take()
            parts.append(self.nested(self.comparison))
        if self.next.kind == "end":
            raise self.error(f"This '{opening.text}' is never closed: add '{closing}'.", opening)
        if self.next.text == ",":
            raise self.leftover()
        if self.next.text != closing:
            raise self.error(f"'{opening.text}' is closed by '{closing}', not '{self.next.text}'.")
        self.take()
        self.brackets.pop()
        return parts

    def arguments(self, function: Token, count: int, example: str) -> list[Node]:
        if self.next.text not in ("(", "[", "{"):
            raise self.error(f"{function.text} needs brackets, as in {example}.", function)
        found = self.bracket(commas=True)
        if len(found) != count:
            wanted = "one argument" if count == 1 else "two arguments"
            problem = f"{function.text} takes {wanted}, as in {example}, not {len(found)}."
            raise self.error(problem, function)
        return found

    def function(self, token: Token) -> Node:
        if token.text == "E":
            return self.mean(token)
        if token.text in LAWS:
            raise self.misplaced_law(token)
        if self.next.text == "^":
            raise self.error(f"Write the power after the bracket, as in {token.text}(x)^2.")
        function = ALIASES.get(token.text, token.text)
        count = FUNCTIONS.get(function, 2)
        example = token.text + ("(x)" if count == 1 else "(x, 2)")
        return call(function, *self.arguments(token, count, example))

    def named_law(self) -> Call:
        token = self.take()
        found = self.arguments(token, len(LAWS[token.text]), vocabulary.signature(token.text))
        if self.next.kind != "end":
            raise self.misplaced_law(token)
        if any("u" in names(argument) for argument in found):
            raise self.error(f"The arguments of {token.text} cannot depend on u.", token)
        return call(token.text, *found)

    def misplaced_law(self, token: Token) -> FormulaError:
        advice = (
            "To transform one, write a formula in u, such as 1 + norminv(u)^2."
            if self.law
            else "Give it a name as a random coefficient, and use that name here."
        )
        return self.error(f"{token.text}(...) is a law, and must stand alone. {advice}", token)

    def mean(self, token: Token) -> Node:
        if self.law:
            raise self.error("A law cannot hold a mean over the particles.", token)
        if self.in_mean:
            problem = "A mean cannot hold another. Multiply out: the variance is E[y^2] - E[y]^2."
            raise self.error(problem, token)
        self.in_mean = True
        (kernel,) = self.arguments(token, 1, "E[y - x]")
        self.in_mean = False
        if (used := names(kernel)) and "y" not in used:
            problem = "E[...] averages over y, which this one lacks. The mean position is E[y]."
            raise self.error(problem, token)
        return Mean(kernel)

    def name(self, token: Token) -> Node:
        word = token.text
        if word in NUMBERS:
            return Number(NUMBERS[word])
        variables = ("u",) if self.law else ("x", "t", "y") if self.in_mean else ("x", "t")
        if word in variables or word in (self.known or ()):
            return Name(word)
        if word in VARIABLES:
            in_law = f"A law is written in u and constants, and cannot depend on {word}."
            raise self.error(in_law if self.law else _OUT_OF_PLACE[word], token)
        known = [*variables, *(self.known or ())]
        if self.next.text in ("(", "[", "{") and not vocabulary.slip(word, known):
            raise self.error(vocabulary.unknown_function(word, self.law), token)
        if self.known is None:
            return Name(word)
        raise self.error(vocabulary.unknown_name(word, known), token)


def _check_size(node: Node) -> None:
    """Bound the tree itself: a < b < c repeats b, so nesting it doubles the tree each time."""
    level, size = [node], 0
    for _ in range(_MAX_TREE_DEPTH):
        level = [child for parent in level for child in children(parent)]
        size += len(level)
        if not level:
            return
        if size > _MAX_TREE_SIZE:
            break
    raise FormulaError(_TOO_DEEP)
