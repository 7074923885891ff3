"""Cut a formula into numbers, names and signs, whichever way each of them was spelt."""

import re
import unicodedata
from collections.abc import Collection
from typing import Literal, NamedTuple

from .errors import FormulaError
from .hints import RANDOM_CALL, conditional_mean, random_call
from .spelling import ADVICE, ENCLOSING, GREEK, LAYOUT, LIBRARY, NOISE_ADVICE, SIGNS, TYPEFACE
from .tree import PRIME
from .vocabulary import NUMBERS, RESERVED, STATES, is_callable

__all__ = ["GREEK", "Token", "plain_name", "tokenize"]

_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
_GROUP = r"\{(?:[^{}]|\{(?:[^{}]|\{[^{}]*\})*\})*\}"
_RELATION = re.compile(r"[<>≤≥⩽⩾≠]|\\(?:[lgn]eq?|[lg]eqslant|[lg]t)(?![A-Za-z])")
# A Greek letter is a name by itself, so that 2πu and σx are products.
_TOKEN = re.compile(
    r"(?P<bar>\\(?:left|right|[bB]igg?[lr])\s*(?:\||\\\||\\[vV]ert))"
    rf"|(?P<space>[\s\u200b\ufeff]+|{LAYOUT})"
    rf"|(?P<indicator>{TYPEFACE}\s*(?:\{{[1I]\}}|1)_?|1_(?=\{{))"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<random>{RANDOM_CALL})"
    rf"|{LIBRARY}(?P<library>[A-Za-z][A-Za-z0-9_]*)"
    rf"|{TYPEFACE}(?:\s*\{{\s*(?P<styled>\\?[A-Za-z][A-Za-z0-9]*)\s*\}}|\s+(?P<letter>[A-Za-z]))"
    r"|(?P<name>[A-Za-z](?:[A-Za-z0-9]|_(?![{\\]))*)"
    rf"|(?P<greek>[{''.join(GREEK)}][0-9]*)"
    r"|(?P<prime>['′’]|\^\s*(?:\\prime|\{\s*\\prime\s*\}))"
    r"|(?P<command>\\(?:[A-Za-z]+|[{}|]))"
    rf"|(?P<superscript>[⁻⁺]?[{_SUPERSCRIPTS}]+)"
    r"|(?P<part>\^\{\s*\+\s*\}|\^\+(?![\w.(])|⁺)"
    r"|(?P<sign>\*\*|\.[*/^]|[<>!~]=|[-+*/^<>()\[\]{},|√≤⩽≥⩾≠⌊⌋⌈⌉])"
)
_SUBSCRIPT = re.compile(rf"_({_GROUP}|{TYPEFACE}{_GROUP}|\\[A-Za-z]+|[A-Za-z0-9]+)")
_SYMBOL = re.compile(r"[A-Za-z](?:_[A-Za-z0-9])?")
_LONE_ARGUMENT = re.compile(r"\s*([A-Za-z0-9]|\\(?!frac|sqrt|left|math)[A-Za-z]+)")
_BRACED_ARGUMENT = re.compile(rf"\s*{_GROUP}")


class Token(NamedTuple):
    """A "function" was spelt as one, like np.floor, and a "command" as one in LaTeX."""

    kind: Literal["number", "name", "function", "command", "sign", "end"]
    text: str
    position: int


def tokenize(text: str, known: Collection[str] = ()) -> list[Token]:
    """The tokens of `text` in their plain spelling, closed by one of kind "end"."""
    scanner = _Scanner(text, known)
    scanner.scan(len(text))
    return [*scanner.tokens, Token("end", "", len(text.rstrip()))]


def plain_name(name: str) -> str:
    """σ₁ as sigma1: the one spelling under which a name is known."""
    return "".join(GREEK.get(char, char) for char in map(_plain, name))


def _plain(char: str) -> str:
    """Undo the styling of text pasted from a paper, one for one, so that positions hold."""
    if char.isascii() or char in _SUPERSCRIPTS + "⁻⁺":
        return char
    unstyled = SIGNS.get(char) or unicodedata.normalize("NFKC", char)
    # A raised letter is an exponent: reading eˣ as the name ex would hide that.
    raised = unicodedata.decomposition(char).startswith("<super>")
    return unstyled if len(unstyled) == 1 and not raised else char


class _Scanner:
    def __init__(self, text: str, known: Collection[str]) -> None:
        self.text, self.known = text, known
        self.plain = "".join(map(_plain, text))
        self.is_latex = "\\" in text or "$" in text
        if self.is_latex:
            self.plain = re.sub("~(?!=)", " ", self.plain)
        self.tokens: list[Token] = []
        self.start = self.position = self.stop = 0

    def scan(self, stop: int) -> None:
        while self.position < stop:
            self.start, self.stop = self.position, stop
            match = _TOKEN.match(self.plain, self.start, stop)
            if match is None:
                raise self.stray(self.text[self.start])
            self.position = match.end()
            self.read(str(match.lastgroup), match[str(match.lastgroup)])

    def add(self, kind: str, *texts: str) -> None:
        self.tokens += [Token(kind, text, self.start) for text in texts]  # type: ignore[arg-type]

    def error(self, problem: str) -> FormulaError:
        return FormulaError(problem, self.text, self.start)

    def stray(self, found: str) -> FormulaError:
        if found == "=" and re.search(r"E\}?\s*\[[^|\]]*\|[^|\]]*$", self.plain[: self.start]):
            return self.error(conditional_mean())
        shown = f"'{found}'" if found.isprintable() else repr(found)
        return self.error(f"{shown} has no meaning in a formula. {ADVICE.get(found, '')}".strip())

    def read(self, kind: str, found: str) -> None:
        match kind:
            case "number":
                self.add("number", found)
            case "sign" | "command" if kind == "sign" or found in SIGNS or found in ENCLOSING:
                self.sign(found)
            case "bar":
                self.sign(r"\lvert" if re.match(r"\\(left|[bB]igg?l)", found) else r"\rvert")
            case "prime":
                self.prime()
            case "random":
                raise self.error(random_call(found, self.plain[self.position :]))
            case "part":
                self.add("sign", "⁺")
            case "indicator":
                self.add("function", "indicator")
            case "superscript":
                self.add("sign", *"^" + "-" * (found[0] == "⁻"))
                self.add("number", unicodedata.normalize("NFKC", found.lstrip("⁻⁺")))
            case "library":
                self.library(found)
            case "name" | "greek":
                self.name(plain_name(found), may_split=self.is_latex and kind == "name")
            case "command" | "styled" | "letter":
                self.command(found)

    def prime(self) -> None:
        """Read X'_t as X_t'."""
        start = self.start
        has_subscript = _SUBSCRIPT.match(self.plain, self.position, self.stop)
        if has_subscript and self.tokens and self.tokens[-1].kind == "name":
            _, word, self.start = self.tokens.pop()
            self.name(word)
        self.start = start
        self.add("sign", PRIME)

    def sign(self, found: str) -> None:
        if found in ENCLOSING:
            self.add("function", ENCLOSING[found])
            found = "("
        self.add("sign", sign := SIGNS.get(found, found))
        if sign == r"\frac":
            self.fraction()

    def fraction(self) -> None:
        r"""Put braces round the parts of \frac12 and \frac\sigma{2}."""
        stop = self.stop
        for _ in range(2):
            if lone := _LONE_ARGUMENT.match(self.plain, self.position, stop):
                self.add("sign", "{")
                self.scan(lone.end())
                self.add("sign", "}")
            elif braced := _BRACED_ARGUMENT.match(self.plain, self.position, stop):
                self.scan(braced.end())

    def library(self, word: str) -> None:
        if word in ("max", "min"):
            raise self.error(f"A library's {word} searches an array. Of two values: {word}(a, b).")
        if word in NUMBERS:
            self.add("name", word)
        else:
            self.add("function", word)

    def command(self, found: str) -> None:
        word = found.removeprefix("\\")
        if word.removeprefix("var") in GREEK.values():
            self.name(word if word in self.known else word.removeprefix("var"))
        elif word in ("N", "U") and self.plain.startswith(r"\mathcal", self.start):
            self.add("function", "𝒩" if word == "N" else "uniform")
        elif word == "d" and re.match(r"(\\,|\s)*[tWB]", self.plain[self.position :]):
            raise self.error(NOISE_ADVICE)
        elif is_callable(word) and word[0] != "E" and (word != found or word not in self.known):
            base = self.subscript() if word == "log" else ""
            self.add("command", "log" + base.removeprefix("e") if base else word)
        elif word == found or word == "E" or word in self.known:
            self.name(word)
        else:
            raise self.stray(found)

    def subscript(self, stem: str = "") -> str:
        """Take what follows an underscore, if there is one, without its braces and typeface."""
        match = _SUBSCRIPT.match(self.plain, self.position, self.stop)
        if match is None:
            return ""
        found, self.position = match[1], match.end()
        whole, short = (self.spelt(f"{stem}_{part}") in self.known for part in (found, found[0]))
        if self.is_latex and found.isalnum() and short and not whole:
            found, self.position = found[0], match.start() + 2
        return plain_name(re.sub(rf"{TYPEFACE}|[\\{{}}\s]", "", found)).replace(",", "_")

    def name(self, word: str, may_split: bool = False) -> None:
        match = _SUBSCRIPT.match(self.plain, self.position, self.stop)
        if match and word in ("I", "chi") and _RELATION.search(match[1]):
            self.position += 1
            self.add("function", "indicator")
            return
        if below := self.subscript(word):
            if word[-1] == "E" and below[0] in "yY":
                below = ""
            elif not re.fullmatch(r"\w+", below, re.ASCII):
                if word in ("x", "y", "X", "Y"):
                    raise self.error(
                        f"A delay or an index cannot be used: only the present {word}_t is known."
                    )
                raise self.error("A subscript can hold only letters and digits.")
        word = self.spelt(f"{word}_{below}" if below else word)
        # In LaTeX, letters that touch are factors.
        symbols = [self.spelt(symbol) for symbol in _SYMBOL.findall(word)]
        splits = may_split and not _SYMBOL.sub("", word) and not self.is_word(word)
        self.add("name", *(symbols if splits and all(map(self.is_word, symbols)) else [word]))

    def is_word(self, word: str) -> bool:
        return word in self.known or word in RESERVED or is_callable(word) or word in STATES

    def spelt(self, word: str) -> str:
        """`word`, or the known name that is typeset the same: sigma_1 may stand for sigma1."""
        if word in self.known or "_" not in word:
            return word
        if word in ("E_y", "E_Y"):
            return "E"
        parts = re.compile(r"[A-Za-z]+|[0-9]+").findall
        return next((name for name in self.known if parts(name) == parts(word)), word)
