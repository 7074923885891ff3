"""The words that formulas reserve, and what to say about a word that is not known."""

import math
from collections.abc import Collection

from ..support.limits import nearest_name
from .tree import FUNCTIONS

VARIABLES = ("x", "y", "t", "u")
NUMBERS = {"pi": math.pi, "e": math.e}
ALIASES = {
    "ln": "log",
    "arcsin": "asin",
    "arccos": "acos",
    "arctan": "atan",
    "heaviside": "step",
    "Heaviside": "step",
    "sgn": "sign",
    "minimum": "min",
    "maximum": "max",
    "pow": "^",
}
LAWS = {
    "normal": ("mean", "sd"),
    "uniform": ("a", "b"),
    "lognormal": ("mu", "sigma"),
    "exponential": ("rate",),
}
CALLABLE = frozenset({*FUNCTIONS, *ALIASES, *LAWS, "E"})
# Saved models may have a constant of any other name, so this set must never grow.
RESERVED = frozenset(
    {*VARIABLES, *NUMBERS, "E", "normal", "uniform", "lognormal", "exponential"}
    | {"sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log", "sqrt"}
    | {"abs", "sign", "step", "erf", "norminv", "min", "max", "ln", "arcsin", "arccos", "arctan"}
    | {"heaviside", "Heaviside", "sgn", "minimum", "maximum", "pow"}
)

_NOISE = "Leave out dt and dW: the equation is dX = drift dt + diffusion dW."
_MISTAKEN = {
    **dict.fromkeys(("dt", "dW", "dB", "dW_t", "dB_t"), _NOISE),
    **dict.fromkeys(("X", "X_t", "x_t", "Z_t"), "This particle's position is written x."),
    **dict.fromkeys(("Y", "Y_t", "y_t"), "The other particle's position is written y."),
    **dict.fromkeys(("inf", "nan"), "Only finite numbers can be used."),
    **dict.fromkeys(("if", "else"), "A comparison is worth 1 or 0, so write a*(x > 0)."),
    **dict.fromkeys(("and", "or"), "Multiply comparisons to require both: (x > 0)*(x < 1)."),
}
_OTHER_FUNCTIONS = {
    **dict.fromkeys(("N", "Normal", "gauss", "gaussian"), "Did you mean 'normal(mean, sd)'?"),
    **dict.fromkeys(("U", "Uniform"), "Did you mean 'uniform(a, b)'?"),
    **dict.fromkeys(("mean", "Mean", "avg"), "The mean over the particles is written E[y]."),
    **dict.fromkeys(("Var", "var", "std"), "The particles' variance is E[y^2] - E[y]^2."),
    "H": "Did you mean 'step'?",
}


def signature(law: str) -> str:
    return f"{law}({', '.join(LAWS[law])})"


def unknown_function(word: str, law: bool) -> str:
    choices = [*FUNCTIONS, "E", *(LAWS if law else ())]
    advice = _OTHER_FUNCTIONS.get(word) or nearest_name(word, choices).strip()
    return f"Unknown function '{word}'. {advice or f'For a product, write {word}*(...).'}"


def slip(word: str, known: Collection[str]) -> str:
    """Advice if `word` is surely no new constant but a slip, such as xy or sinx; else ""."""
    if word in _MISTAKEN:
        return _MISTAKEN[word]
    for cut in range(1, len(word)):
        head, tail = word[:cut], word[cut:]
        if tail in ("x", "y") and head in FUNCTIONS:
            return f"Did you mean '{head}({tail})'?"
        factors = ("x", "y", "E", *(FUNCTIONS if head in known else ()))
        if (len(head) == 1 or head in (*known, "pi")) and tail in factors:
            return f"Did you mean '{head}*{tail}'?"
    return ""


def unknown_name(word: str, known: Collection[str]) -> str:
    advice = slip(word, known) or nearest_name(word, [*known, "pi"]).strip()
    return f"Unknown name '{word}'. {advice or 'If it is a constant, give its value in constants.'}"
