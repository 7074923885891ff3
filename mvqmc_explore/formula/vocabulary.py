"""The words that formulas reserve, and what to say about a word that is not known."""

import math
from collections.abc import Collection

from ..support.limits import nearest_name
from .functions import FUNCTIONS
from .hints import COMPLEX, PROBABILITY, QUANTILE
from .shorthands import SHORTHANDS
from .spelling import GREEK, NOISE_ADVICE

VARIABLES = ("x", "y", "t", "u")
# The spellings of the two particles' positions: now, and at the horizon.
STATES = {spelling: name.lower() for name in "xyXY" for spelling in (name, f"{name}_t")}
FINAL_STATES = {f"{name}_T": name.lower() for name in "xyXY"}
NUMBERS = {"pi": math.pi, "e": math.e}
LAWS = {
    "normal": ("mean", "sd"),
    "uniform": ("a", "b"),
    "lognormal": ("mu", "sigma"),
    "exponential": ("rate",),
    "cauchy": ("location", "scale"),
    "beta": ("a", "b"),
    "gamma": ("shape", "scale"),
    "mixture": ("weight", "law", "weight", "law", "..."),
}
# The mean in which a particle does not count itself.
OTHERS_MEAN = "E_others"
# Saved models may have a constant of any other name, so this set must never grow.
RESERVED = frozenset(
    {*VARIABLES, *NUMBERS, "E", "normal", "uniform", "lognormal", "exponential"}
    | {"sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh", "exp", "log", "sqrt"}
    | {"abs", "sign", "step", "erf", "norminv", "min", "max", "ln", "arcsin", "arccos", "arctan"}
    | {"heaviside", "Heaviside", "sgn", "minimum", "maximum", "pow"}
)

_MISTAKEN = {
    **dict.fromkeys(("dt", "dW", "dB", "dW_t", "dB_t"), NOISE_ADVICE),
    **dict.fromkeys(("W_t", "B_t"), "The Brownian motion enters only as diffusion*dW."),
    **dict.fromkeys(FINAL_STATES, "Only the observable is taken at the final time."),
    **dict.fromkeys(("inf", "nan"), "Only finite numbers can be used."),
    **dict.fromkeys(("if", "else"), "A comparison is worth 1 or 0, so write a*(x > 0)."),
    **dict.fromkeys(("i", "ix", "iy"), COMPLEX),
    "Z_t": "This particle's position is written x.",
    "and": "Multiply comparisons to require both: (x > 0)*(x < 1).",
    "or": "For either of two comparisons, write max(x < 0, x > 1).",
}
_OTHER_FUNCTIONS = {
    **dict.fromkeys(
        ("N", "Normal", "norm", "gauss", "gaussian"),
        "The normal law is normal(mean, sd): a variance of 4 is normal(0, 2).",
    ),
    **dict.fromkeys(("U", "Uniform"), "Did you mean 'uniform(a, b)'?"),
    **dict.fromkeys(("mean", "Mean", "avg"), "The mean over the particles is written E[y]."),
    **dict.fromkeys(("Var", "var"), "The particles' variance is E[(y - E[y])^2]."),
    "std": "The particles' standard deviation is sqrt(E[(y - E[y])^2]).",
    **dict.fromkeys(("P", "Pr", "Prob", "prob"), PROBABILITY),
    **dict.fromkeys(("quantile", "percentile", "median", "Median", "VaR"), QUANTILE),
    "Exp": "The function is exp(x), and the law is exponential(rate).",
    "Gamma": "The law is gamma(shape, scale). There is no gamma function.",
    "Beta": "The law is beta(a, b). There is no beta function.",
    "H": "Heaviside's function is step(x).",
    "Phi": "The normal distribution function is normcdf(x), and its inverse is norminv(u).",
}


def function_words() -> dict[str, str]:
    """Each word that calls a function or a shorthand, with the name of what it calls."""
    words = {word: name for name, function in FUNCTIONS.items() for word in function.words}
    return words | {name: name for name in SHORTHANDS} | {"ndtr": "normcdf"}


def is_callable(word: str) -> bool:
    return word in (*LAWS, "E", OTHERS_MEAN) or word in function_words()


def _typed_functions() -> list[str]:
    return sorted(name for name, function in FUNCTIONS.items() if function.is_typed)


def signature(law: str) -> str:
    return f"{law}({', '.join(LAWS[law])})"


def unknown_function(word: str, law: bool) -> str:
    """A name that is merely similar is another function, so only slips of the hand get a hint."""
    choices = [*function_words(), *(LAWS if law else ())]
    meant = next((name for name in choices if _is_mistyped(word, name)), "")
    advice = _OTHER_FUNCTIONS.get(word) or (meant and f"Did you mean '{meant}'?")
    listed = ", ".join(map(signature, LAWS)) if law else ", ".join(_typed_functions())
    advice = advice or (
        f"The {'laws are' if law else 'functions include'} {listed}. "
        f"If {word} is a constant, write {word}*(...)."
    )
    return f"Unknown function '{word}'. {advice}"


def _is_mistyped(word: str, name: str) -> bool:
    """Whether `word` is `name` in other capitals, with a letter doubled, or with two swapped."""
    slips = {name}
    for at, letter in enumerate(name):
        if letter.isalpha():
            slips.add(name[:at] + letter + name[at:])
        if name in LAWS and len(name) > 5:  # These are too long to become another word.
            slips.add(name[:at] + name[at + 1 :])
        if name[at : at + 2].isalpha():
            slips.add(name[:at] + name[at : at + 2][::-1] + name[at + 2 :])
    return word.lower() in slips


def slip(word: str, known: Collection[str]) -> str:
    """Advice if `word` is surely no new constant but a slip, such as xy or sinx; else ""."""
    if word in _MISTAKEN and not (word[0] == "i" and "i" in known and word[1:] in VARIABLES):
        return _MISTAKEN[word]
    stem, _, subscript = word.partition("_")
    if stem in ("X", "Y") or (stem in ("x", "y") and subscript in ("i", "j")):
        return "An index or another time cannot be used: this particle is x, and any other is y."
    if subscript == "t" and stem in known and stem not in VARIABLES:
        return f"{stem} is constant in time: write {stem} alone, or a formula in t."
    for cut in range(1, len(word)):
        head, tail = word[:cut], word[cut:]
        if tail in ("x", "y") and head in _typed_functions():
            return f"Did you mean '{head}({tail})'?"
        # With a constant a, asech is still no product.
        functions = RESERVED & FUNCTIONS.keys() if head in known else ()
        factors = ("x", "y", "X_t", "Y_t", "E", *functions)
        if (len(head) == 1 or head in (*known, "pi")) and tail in factors:
            return f"Did you mean '{head}*{tail}'?"
    return ""


def unknown_in_system(word: str, known: Collection[str], components: Collection[str]) -> str:
    listed = f"The components are {', '.join(components)}"
    if word in STATES:
        return f"Unknown name '{word}'. {listed}, and a prime marks the other particle."
    stem = next((name for name in known if word.removeprefix(name) in components), "")
    product = f"Did you mean '{stem}*{word.removeprefix(stem)}'?" if stem else ""
    advice = product or nearest_name(word, known).strip()
    advice = advice or "If it is a constant, give its value in constants."
    if word == "i" or _MISTAKEN.get(word) == NOISE_ADVICE:
        advice = _MISTAKEN[word]
    return f"Unknown name '{word}'. {listed}. {advice}"


def unknown_name(word: str, known: Collection[str]) -> str:
    # Neither is phi a misspelt pi, nor sigma2 a misspelt sigma.
    siblings = [
        name
        for name in (*known, "pi")
        if name.lower().replace("_", "") == word.lower().replace("_", "")
        or (word.isalpha() and name.isalpha() and word not in GREEK.values())
    ]
    advice = COMPLEX * (word == "j") or slip(word, known) or nearest_name(word, siblings).strip()
    return f"Unknown name '{word}'. {advice or 'If it is a constant, give its value in constants.'}"
