"""What to write for notation that is common in papers and programs, but no part of formulas."""

import re

PROBABILITY = (
    "A probability is the mean of a comparison. As the observable, P(X < 0) is written x < 0, and "
    "inside a formula E[y < 0], or E[v' < 0] in a system."
)
QUANTILE = (
    "A quantile is no mean, so a formula cannot hold one. In Python, "
    "mv.law(model).quantile(0.05) gives it. The share below a level c is E[y < c]."
)
COMPLEX = (
    "Formulas are real: for exp(i*y), write its two parts cos(y) and sin(y). So |E[exp(i*y)]| is "
    "sqrt(E[cos(y)]^2 + E[sin(y)]^2). If it is a constant, give it a value or another name."
)
# A call of one of Python's random generators.
RANDOM_CALL = r"(?:(?:np|numpy)\.random|random|rng)\.[A-Za-z]\w*"

_SAME_ARGUMENTS = {
    **dict.fromkeys(("normal", "gauss", "normalvariate"), ("normal", "mean, sd")),
    "uniform": ("uniform", "a, b"),
    "lognormal": ("lognormal", "mu, sigma"),
    "beta": ("beta", "a, b"),
    "gamma": ("gamma", "shape, scale"),
}
_OTHER_LAWS = {
    **dict.fromkeys(("rand", "random", "random_sample"), "uniform(0, 1)"),
    **dict.fromkeys(("randn", "standard_normal"), "normal(0, 1)"),
    "exponential": "exponential(1/scale)",
    "standard_cauchy": "cauchy(0, 1)",
}


def conditional_mean(value: str = "v'", given: str = "s", other: str = "s'") -> str:
    """Nadaraya and Watson's estimate, and the mean given an event."""
    weight = f"exp(-(({other} - {given})/h)^2)"
    return (
        "A conditional mean is a ratio of two means. Weigh the particles near this one, with a "
        f"small width h: E[{value}*{weight}]/E[{weight}]. Given an event, write "
        f"E[{value}*({other} > 0)]/E[{other} > 0]. If the bar opens an absolute value, close it."
    )


def random_call(call: str, rest: str) -> str:
    """For a `call` such as np.random.uniform, which the text `rest` follows."""
    name = call.rpartition(".")[2]
    law = _OTHER_LAWS.get(name, "a law, such as uniform(-1, 1) or normal(0, 1),")
    if name in _SAME_ARGUMENTS:
        word, names = _SAME_ARGUMENTS[name]
        # A third argument is the size, which the particles decide.
        typed = re.match(r"\(\s*([\w .*/+-]{1,30}),\s*([\w .*/+-]{1,30})[,)]", rest)
        law = f"{word}({', '.join(typed.groups()) if typed else names})"
    return (
        f"A formula does not draw numbers: the points do. For {call}, write {law} as the initial "
        "law or as a random coefficient. Noise in time belongs in the diffusion."
    )
