"""Typeset a checked tree in the order it was written. No typed text gets through but names."""

import math
import re
from collections.abc import Mapping

from .functions import FUNCTIONS, Function, function_of
from .laws import NamedLaw
from .tokens import GREEK
from .tree import PRIME, Call, Mean, Name, Node, Number, names

_SUM, _PRODUCT, _POWER, _ATOM = range(4)


def latex(node: Node, symbols: Mapping[str, str] | None = None) -> str:
    """LaTeX for a parsed tree, without delimiters. `symbols` gives the LaTeX of some names."""
    return _Printer(symbols or {}).text(node)


def factor_latex(node: Node, symbols: Mapping[str, str]) -> str:
    """As `latex`, in brackets if it is a sum."""
    return _Printer(symbols).text(node, _PRODUCT)


def law_latex(symbol: str, law: NamedLaw, symbols: Mapping[str, str] | None = None) -> str:
    """The statement that `symbol`, which is LaTeX, has this law."""
    relation = r"\sim" if law.family else "="
    return f"{symbol} {relation} {_law(law, symbols or {})}"


def _law(law: NamedLaw, symbols: Mapping[str, str]) -> str:
    printer = _Printer({**symbols, "u": "U"})
    if law.parts:
        return " + ".join(
            rf"{printer.text(weight, _PRODUCT)}\,{_mixed_in(_law(part, symbols), part)}"
            for weight, part in law.parts
        )
    arguments = [printer.text(argument) for argument in law.arguments]
    if not law.family:
        return arguments[0]
    if law.family in ("normal", "lognormal"):
        match law.arguments[1]:
            case Call("sqrt", (variance,)):
                arguments[1] = printer.text(variance)
            case Number(0 | 1):
                pass
            case sd:
                arguments[1] = printer.text(Call("^", (sd, Number(2))))
    family = {"normal": r"\mathcal{N}", "uniform": r"\mathcal{U}", "exponential": r"\mathrm{Exp}"}
    name = family.get(law.family, rf"\mathrm{{{law.family.capitalize()}}}")
    if law.family == "gamma":
        arguments[1] = rf"\text{{scale }} {arguments[1]}"
    return name + _bracket(", ".join(arguments))


def _mixed_in(text: str, law: NamedLaw) -> str:
    if law.family:
        return text
    is_point = "u" not in names(law.arguments[0])
    return rf"\delta_{{{text}}}" if is_point else r"\mathrm{Law}" + _bracket(text)


def name_latex(name: str) -> str:
    """sigma_1 and sigma1 as σ with a subscript; a longer word upright."""
    if name.endswith(PRIME):
        return name_latex(name[:-1]) + PRIME
    stem, *subscripts = re.findall(r"[A-Za-z]+|[0-9]+", name)
    return _word(stem) + (f"_{{{','.join(map(_word, subscripts))}}}" if subscripts else "")


def number_latex(value: float) -> str:
    if abs(value) in (math.pi, math.e):
        return "-" * (value < 0) + (r"\pi" if abs(value) == math.pi else "e")
    digits, _, exponent = f"{value:.12g}".partition("e")
    if not exponent:
        return digits
    return ("" if digits == "1" else rf"{digits} \times ") + f"10^{{{int(exponent)}}}"


def _word(word: str) -> str:
    if word in GREEK.values():
        return rf"\{word}"
    return word if len(word) == 1 or word.isdigit() else rf"\mathrm{{{word}}}"


def _bracket(text: str, opening: str = "(", closing: str = ")") -> str:
    return rf"\left{opening}{text}\right{closing}"


class _Printer:
    def __init__(self, symbols: Mapping[str, str]) -> None:
        self.symbols = symbols

    def text(self, node: Node, least: int = _SUM) -> str:
        text, binding = self.bound(node)
        return _bracket(text) if binding < least else text

    def inline(self, node: Node) -> str:
        """A whole argument or exponent, where x/2 is unambiguous and keeps the line low."""
        match node:
            case Call("/", (numerator, Number() | Name() as denominator)):
                return f"{self.text(numerator, _PRODUCT)}/{self.text(denominator, _ATOM)}"
        return self.text(node)

    def operand(self, node: Node) -> str:
        """A term that follows a minus sign or a factor."""
        text = self.text(node, _PRODUCT)
        return _bracket(text) if text.startswith("-") else text

    def bound(self, node: Node) -> tuple[str, int]:
        """The LaTeX, and how tightly it holds together."""
        match node:
            case Number(value):
                text = number_latex(value)
                return text, _PRODUCT if value < 0 or "^" in text else _ATOM
            case Name(name):
                return self.symbols.get(name) or name_latex(name), _ATOM
            case Mean(kernel, others_only):
                # The other particle is Y wherever it has a symbol of its own.
                mean = r"\mathbb{E}_Y" if "x'" in self.symbols else r"\mathbb{E}'"
                mean = r"\mathbb{E}_{\text{others}}" if others_only else mean
                return rf"{mean}\!" + _bracket(self.text(kernel), "[", "]"), _ATOM
            case Call("neg", (inner,)):
                return "-" + self.operand(inner), _PRODUCT
            case Call(operator, (left, right)) if function_of(node).is_infix:
                return self.binary(operator, left, right)
            case Call(_, arguments):
                return self.function(function_of(node), ", ".join(map(self.inline, arguments)))
        raise TypeError(f"Only parsed trees are typeset, not {type(node).__name__}.")

    def binary(self, operator: str, left: Node, right: Node) -> tuple[str, int]:
        match operator, left:
            case "+", _:
                second = self.text(right)
                return f"{self.text(left)} {'' if second[0] == '-' else '+ '}{second}", _SUM
            case "-", _:
                return f"{self.text(left)} - {self.operand(right)}", _SUM
            case "*", _:
                second = self.operand(right)
                gap = r" \cdot " if second[0].isdigit() or second.startswith(r"\frac") else r"\,"
                return self.text(left, _PRODUCT) + gap + second, _PRODUCT
            case "/", Call("neg", (numerator,)):
                return rf"-\frac{{{self.text(numerator)}}}{{{self.text(right)}}}", _PRODUCT
            case "/", _:
                return rf"\frac{{{self.text(left)}}}{{{self.text(right)}}}", _PRODUCT
            case "^", _:
                return f"{self.text(left, _ATOM)}^{{{self.inline(right)}}}", _POWER
        condition = f"{self.text(left)} {FUNCTIONS[operator].latex} {self.text(right)}"
        return r"\mathbf{1}" + _bracket(condition, r"\{", r"\}"), _POWER

    def function(self, function: Function, inside: str) -> tuple[str, int]:
        symbol = function.latex or rf"\operatorname{{{function.name}}}"
        if function.is_own:
            symbol = name_latex(function.name)
        if "#" not in symbol:
            return rf"{symbol}\!{_bracket(inside)}", _POWER
        return symbol.replace("#", inside), _ATOM if symbol.startswith(r"\left") else _POWER
