"""The values of flags, with messages that name the usual slips."""

import math
import re
from argparse import ArgumentTypeError

_COMMA = re.compile(r"[-+−]?\d*(,\d+)+([eE][-+]?\d+)?")


def number(text: str) -> float:
    try:
        return float(text.replace("−", "-"))
    except ValueError:
        _refuse_comma(text)
        raise ArgumentTypeError(f"needs a number, such as 0.5 or 1e-4, not {text!r}.") from None


def finite(text: str) -> float:
    if not math.isfinite(value := number(text)):
        raise ArgumentTypeError(f"must be a finite number, not {text}.")
    return value


def positive(text: str) -> float:
    if not 0 < (value := number(text)) < math.inf:
        raise ArgumentTypeError(f"must be a positive number, not {text}.")
    return value


def whole(text: str) -> int:
    try:
        return int(text.replace("−", "-"))
    except ValueError:
        raise ArgumentTypeError(
            f"needs a whole number in plain digits, without separators or powers, not {text!r}."
        ) from None


def times(text: str) -> list[str]:
    """One word of --times, which may list several. They stay text, since 2 is not 2.0 there."""
    if any(re.fullmatch(r"\d+,\d+", part) for part in re.split(r"[\s;]+", text)):
        raise ArgumentTypeError(
            f"{text!r} may be one time or two: write decimals with a point, and a space between "
            "times."
        )
    words = re.findall(r"[^\s,;\[\]]+", text)
    for word in words:
        number(word)
    return words


def constant(text: str) -> str:
    """NAME=NUMBER. The name and the number are checked with the model."""
    if len(pairs := re.split(r"[\s,;]+(?=\w+\s*=)", text.strip())) > 1:
        raise ArgumentTypeError(one_pair_each("--set", pairs))
    _refuse_comma(text.partition("=")[2].strip())
    return text


def one_pair_each(flag: str, pairs: list[str]) -> str:
    mended = " ".join(f"{flag} {pair}" for pair in pairs)
    return f"takes one name and value, so repeat {flag} for each: {mended}"


def _refuse_comma(text: str) -> None:
    if _COMMA.fullmatch(text):
        example = f", as in {text.replace(',', '.')}," if text.count(",") == 1 else ""
        raise ArgumentTypeError(
            f"{text!r} has a comma: write a decimal point{example} and no thousands separators."
        )
