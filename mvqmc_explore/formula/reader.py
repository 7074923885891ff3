"""The parser's place among the tokens, and its care of brackets and limits."""

from abc import ABC, abstractmethod
from collections.abc import Callable

from ..support.limits import MAX_FORMULA_DEPTH, MAX_FORMULA_LENGTH
from .errors import FormulaError
from .tokens import Token
from .tree import Node, children

CLOSING = {"(": ")", "[": "]", "{": "}", "|": "|"}
TOO_DEEP = f"The formula is nested too deeply: the limit is {MAX_FORMULA_DEPTH} levels."
# Each level of nesting may hold a function, a sum and a product.
_MAX_TREE_DEPTH = 3 * MAX_FORMULA_DEPTH + 10
_MAX_TREE_SIZE = 4 * MAX_FORMULA_LENGTH


def check_length(text: str) -> None:
    if len(text) > MAX_FORMULA_LENGTH:
        raise FormulaError(
            f"The formula has {len(text):,} characters, and the limit is {MAX_FORMULA_LENGTH:,}."
        )


def check_size(node: Node) -> None:
    """Bound the tree itself: a < b < c repeats b, so nesting it doubles the tree each time."""
    level, size = [node], 0
    for _ in range(_MAX_TREE_DEPTH):
        level = [child for parent in level for child in children(parent)]
        size += len(level)
        if not level:
            return
        if size > _MAX_TREE_SIZE:
            break
    raise FormulaError(TOO_DEEP)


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

    def bracket(self, commas: bool = False, part: Callable[[], Node] | None = None) -> list[Node]:
        opening = self.take()
        closing = CLOSING[opening.text]
        self.brackets.append(opening.text)
        parts = [self.nested(part or self.comparison)]
        while commas and self.next.text == ",":
            self.take()
            parts.append(self.nested(part or self.comparison))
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
            wanted = {1: "one argument", 2: "two arguments", 3: "three arguments"}.get(count)
            wanted = wanted or f"{count} arguments"
            problem = f"{function.text} takes {wanted}, as in {example}, not {len(found)}."
            raise self.error(problem, function)
        return found

    def factor_follows(self) -> bool:
        if self.next.text == "|":
            return self.brackets[-1:] != ["|"]
        return self.next.kind in ("name", "function", "command") or self.next.text in (
            *CLOSING,
            "√",
            r"\sqrt",
            r"\frac",
        )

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
