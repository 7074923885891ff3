"""The parser's place among the tokens, and its care of brackets."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from ..support.limits import MAX_FORMULA_DEPTH
from .errors import FormulaError
from .tokens import Token
from .tree import Node

CLOSING = {"(": ")", "[": "]", "{": "}", "|": "|"}
TOO_DEEP = f"The formula is nested too deeply: the limit is {MAX_FORMULA_DEPTH} levels."


class Reader(ABC):
    def __init__(self, text: str, tokens: list[Token]) -> None:
        self.text, self.tokens = text, tokens
        self.index = 0
        self.depth = 0
        self.brackets: list[str] = []

    @abstractmethod
    def comparison(self) -> Node:
        """Read a whole expression."""

    @property
    def next(self) -> Token:
        return self.tokens[self.index]

    def take(self) -> Token:
        self.index += 1
        return self.tokens[self.index - 1]

    def error(self, problem: str, token: Token | None = None) -> FormulaError:
        return FormulaError(problem, self.text, (token or self.next).position)

    def leftover(self) -> FormulaError:
        if self.next.text == ",":
            return self.error("A comma only separates arguments. Decimals are written like 0.5.")
        return self.error(f"This '{self.next.text}' closes no bracket.")

    def nested(self, part: Callable[[], Node]) -> Node:
        self.depth += 1
        if self.depth > MAX_FORMULA_DEPTH:
            raise self.error(TOO_DEEP)
        node = part()
        self.depth -= 1
        return node

    def bracket(self, commas: bool = False) -> list[Node]:
        opening = self.take()
        closing = CLOSING[opening.text]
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

    def braces(self, fraction: Token) -> Node:
        if self.next.text != "{":
            raise self.error(r"A fraction has two parts in braces: \frac{a}{b}.", fraction)
        return self.bracket()[0]

    def holds_comma(self, start: int) -> bool:
        """Whether a bracket opens at `start` and holds several arguments."""
        depth = 0
        for token in self.tokens[start:]:
            depth += (token.text in ("(", "[", "{")) - (token.text in (")", "]", "}"))
            if depth <= 0 or (depth == 1 and token.text == ","):
                return depth == 1
        return False

    def take_inverse(self) -> bool:
        """Pass over ^{-1}, if it comes next."""
        for spelling in ("^{-1}", "^-1"):
            ahead = self.tokens[self.index : self.index + len(spelling)]
            if [token.text for token in ahead] == list(spelling):
                self.index += len(spelling)
                return True
        return False
