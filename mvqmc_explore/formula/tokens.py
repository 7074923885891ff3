"""Cut a formula into numbers, names and signs, whichever way each of them was spelt."""

import re
import unicodedata
from typing import Literal, NamedTuple

from .errors import FormulaError

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK_NAMES.split(), strict=True))

_SIGNS = {
    **dict.fromkeys("−–‐‑", "-"),
    **dict.fromkeys("·⋅∙×∗", "*"),
    **dict.fromkeys("÷⁄∕", "/"),
    **{"**": "^", "≤": "<=", "⩽": "<=", "≥": ">=", "⩾": ">=", "∣": "|"},
}
_SUPERSCRIPTS = "⁰¹²³⁴⁵⁶⁷⁸⁹"
# A Greek letter is a name by itself, so that 2πu and σx are products.
_TOKEN = re.compile(
    r"(?P<space>[\s\u200b\ufeff]+)"
    r"|(?P<number>(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][-+]?[0-9]+)?)"
    rf"|(?P<name>[A-Za-z][A-Za-z0-9_]*|[{''.join(GREEK)}](?:_[A-Za-z0-9]+|[0-9]*))"
    rf"|(?P<superscript>[⁻⁺]?[{_SUPERSCRIPTS}]+)"
    r"|(?P<sign>\*\*|<=|>=|[-+*/^<>()\[\]{},|√≤⩽≥⩾])"
)
_ADVICE = {
    "=": "Write only the right-hand side; comparisons are <, <=, > and >=.",
    "\\": "Write sigma or sin(x), without LaTeX's backslash.",
    ".": "Decimals are written like 0.5, and products with *.",
    "&": "Multiply comparisons to require both: (x > 0)*(x < 1).",
}


class Token(NamedTuple):
    kind: Literal["number", "name", "sign", "end"]
    text: str
    position: int


def tokenize(text: str) -> list[Token]:
    """The tokens of `text` in their plain spelling, closed by one of kind "end"."""
    plain = "".join(map(_plain, text))
    tokens: list[Token] = []
    position = 0
    while position < len(plain):
        match = _TOKEN.match(plain, position)
        if match is None:
            raise _stray(text, position, tokens)
        found = match.group()
        if match.lastgroup == "number":
            tokens.append(Token("number", found, position))
        elif match.lastgroup == "name":
            tokens.append(Token("name", plain_name(found), position))
        elif match.lastgroup == "sign":
            tokens.append(Token("sign", _SIGNS.get(found, found), position))
        elif match.lastgroup == "superscript":
            digits = unicodedata.normalize("NFKC", found.lstrip("⁻⁺"))
            tokens += [Token("sign", sign, position) for sign in "^" + "-" * (found[0] == "⁻")]
            tokens.append(Token("number", digits, position))
        position = match.end()
    return [*tokens, Token("end", "", len(text.rstrip()))]


def plain_name(name: str) -> str:
    """σ₁ as sigma1: the one spelling under which a name is known."""
    return "".join(GREEK.get(char, char) for char in map(_plain, name))


def _plain(char: str) -> str:
    """Undo the styling of text pasted from a paper, one for one, so that positions hold."""
    if char.isascii() or char in _SUPERSCRIPTS + "⁻⁺":
        return char
    unstyled = _SIGNS.get(char) or unicodedata.normalize("NFKC", char)
    # A raised letter is an exponent: reading eˣ as the name ex would hide that.
    raised = unicodedata.decomposition(char).startswith("<super>")
    return unstyled if len(unstyled) == 1 and not raised else char


def _stray(text: str, position: int, before: list[Token]) -> FormulaError:
    char = text[position]
    if char == "." and before and before[-1].text in ("np", "numpy", "math", "jnp", "sp", "scipy"):
        prefix = before[-1]
        problem = f"Leave out '{prefix.text}.': functions are written plainly, like sin(x)."
        return FormulaError(problem, text, prefix.position)
    problem = f"{char!r} has no meaning in a formula. {_ADVICE.get(char, '')}"
    return FormulaError(problem.strip(), text, position)
