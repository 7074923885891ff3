"""Read x(t) and X_t as the state, and refuse what only looks like a product with it."""

from collections.abc import Collection

from .errors import FormulaError
from .hints import conditional_mean
from .tokens import Token
from .tree import PRIME
from .vocabulary import FINAL_STATES, STATES, VARIABLES

# X_t is the random variable, and so, unlike x, it has a mean of its own.
PROCESS = "·X"
_OPENING, _CLOSING = ("(", "[", "{"), (")", "]", "}")


def read_states(
    text: str,
    tokens: list[Token],
    known: Collection[str],
    final: bool,
    components: Collection[str] = (),
) -> list[Token]:
    """The tokens with each spelling of a state as x, y or PROCESS, or as one of the `components`
    of a system. `final` allows X_T."""
    spellings = STATES | (FINAL_STATES if final else {})
    if components:
        spellings = {name + time: name for name in components for time in ("", "_t", "_T" * final)}
    tokens, index = list(tokens), 0
    while (token := tokens[index]).kind != "end":
        word, index = token.text, index + 1
        if token.kind != "name":
            continue
        problem = ""
        if word in spellings and (word not in known or word in components):
            state = PROCESS if word[0] == "X" and not components else spellings[word]
            tokens[index - 1] = token._replace(text=state)
            index += tokens[index].text == PRIME
            problem = _after_state(tokens, index, word, known, final, components)
        elif word == "E":
            problem = _condition(tokens[index : _group_end(tokens, index)], components)
            _drop_present(tokens, _group_end(tokens, index), final)
        elif word in known and word not in VARIABLES:
            problem = _after_constant(tokens, index, word)
        if problem:
            raise FormulaError(problem, text, token.position)
    return tokens


def _group_end(tokens: list[Token], start: int) -> int:
    """The index after the bracket that opens at `start`, or `start` if there is none."""
    depth = 0
    for index in range(start, len(tokens)):
        depth += (tokens[index].text in _OPENING) - (tokens[index].text in _CLOSING)
        if depth <= 0:
            return index + (index > start)
    return start


def _condition(mean: list[Token], components: Collection[str]) -> str:
    """Advice if a bar in the `mean` has no partner, and follows a value, as in E[v | s]."""
    texts = [token.text for token in mean]
    if texts.count("|") != 1:
        return ""
    bar = texts.index("|")
    if mean[bar - 1].kind == "sign" and texts[bar - 1] not in (PRIME, *_CLOSING):
        return ""
    if not components:
        return conditional_mean("y", "x", "y")
    value, given = (
        next((text for part in side if (text := part.removesuffix("_t")) in components), default)
        for side, default in ((texts[:bar], "v"), (texts[bar:], "s"))
    )
    return conditional_mean(value + PRIME, given, given + PRIME)


def _contents(tokens: list[Token], start: int) -> list[Token]:
    group = tokens[start : _group_end(tokens, start)]
    return [token for token in group if token.text not in (*_OPENING, *_CLOSING)]


def _drop_present(tokens: list[Token], start: int, final: bool) -> bool:
    inside = [token.text for token in _contents(tokens, start)]
    if found := (inside == ["t"] or (final and inside == ["T"])) and tokens[start].text != "[":
        del tokens[start : _group_end(tokens, start)]
    return found


def _after_state(
    tokens: list[Token],
    index: int,
    word: str,
    known: Collection[str],
    final: bool,
    components: Collection[str],
) -> str:
    """Take the (t) from x(t) or x^2(t); say what is wrong with anything else of that look."""
    own, other = (word, word + PRIME) if components else "xy"
    if tokens[index].text == "^" and tokens[index + 1].kind != "end":
        power = _contents(tokens, index + 1) or [tokens[index + 1]]
        if power and power[0].text in ("i", "j") and power[0].text not in known:
            return f"Particles have no index here: this one is {own}, and any other is {other}."
        index += 1 + (tokens[index + 1].text == "-")
        if tokens[index].kind != "number" and tokens[index].text not in _OPENING:
            return ""  # A bracket after any other exponent may belong to it, as in x^sin(t).
        index = max(_group_end(tokens, index), index + 1)
    if "_" in word or _drop_present(tokens, index, final):
        return ""
    inside = _contents(tokens, index)
    texts = [token.text for token in inside]
    if not inside or any(text in (*STATES, *FINAL_STATES, *components) for text in texts):
        return ""
    product = f"For a product, write {word}*(...)."
    # A time starts with t or a multiple of it; x(1 - t) and x(t^2 - 1) are products.
    first_term = texts[: next((n for n, s in enumerate(texts) if n and s in "+-"), len(texts))]
    is_time = "t" in first_term and all(
        token.kind in ("number", "sign") or token.text in (*known, "t", "tau", "h", "dt")
        for token in inside[: len(first_term)]
    )
    is_time &= "^" not in first_term or first_term == texts
    is_single = len(texts) - (texts[0] == "-") == 1
    if tokens[index].text == "[" and (is_time or is_single or texts[0] in ("i", "j")):
        return (
            f"An index cannot be used: this particle is {own}, and any other is {other}. {product}"
        )
    if is_time or is_single:
        return (
            f"A delay, or the state at another time, cannot be used: only the present {word}(t) "
            f"is known. {product}"
        )
    return ""


def _after_constant(tokens: list[Token], index: int, word: str) -> str:
    inside = _contents(tokens, index)
    if len(inside) != 1:
        return ""
    if inside[0].text == "t":
        return (
            f"{word} is constant in time, so {word}(t) has no meaning. Write {word} alone, a "
            f"formula in t such as {word}*exp(-t), or {word}*t for the product."
        )
    if tokens[index].text == "[" and (inside[0].text.isdigit() or inside[0].text in ("i", "j")):
        return f"An index cannot be used: {word} is one number. For a product, write {word}*(...)."
    return ""
