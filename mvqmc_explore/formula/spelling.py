"""Other ways to write a sign or a name: Unicode, LaTeX, MATLAB and NumPy."""

from .hints import PROBABILITY, conditional_mean

_GREEK_NAMES = (
    "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho sigma tau "
    "upsilon phi chi psi omega Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega"
)
GREEK = dict(zip("αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΦΨΩ", _GREEK_NAMES.split(), strict=True))

SIGNS = {
    **dict.fromkeys("−–‐‑", "-"),
    **dict.fromkeys((*"·⋅∙×∗", ".*", r"\cdot", r"\times", r"\ast"), "*"),
    **dict.fromkeys((*"÷⁄∕", "./", r"\div"), "/"),
    **dict.fromkeys(("**", ".^"), "^"),
    **dict.fromkeys((*"≤⩽", r"\le", r"\leq", r"\leqslant"), "<="),
    **dict.fromkeys((*"≥⩾", r"\ge", r"\geq", r"\geqslant"), ">="),
    **dict.fromkeys(("≠", "~=", r"\ne", r"\neq"), "!="),
    **dict.fromkeys(("∣", r"\vert", r"\|", r"\Vert"), "|"),
    **dict.fromkeys((r"\frac", r"\dfrac", r"\tfrac", r"\cfrac"), r"\frac"),
    **dict.fromkeys((r"\{", r"\lbrace"), "("),
    **dict.fromkeys((r"\}", r"\rbrace", r"\rvert", r"\rVert", r"\rfloor", r"\rceil", *"⌋⌉"), ")"),
    **{r"\lt": "<", r"\gt": ">", r"\lbrack": "[", r"\rbrack": "]", r"\sqrt": r"\sqrt"},
}
# Brackets that apply a function to what they hold.
ENCLOSING = {
    **dict.fromkeys((r"\lvert", r"\lVert"), "abs"),
    **dict.fromkeys((r"\lfloor", "⌊"), "floor"),
    **dict.fromkeys((r"\lceil", "⌈"), "ceil"),
}

# Patterns. What only lays a formula out, and what only chooses a typeface.
LAYOUT = (
    r"\$|\\[,;:!> ()\[\]]|\\(?:left|right)\."
    r"|\\(?:q?quad|displaystyle|textstyle|rm|left|right|[bB]igg?[lr]?)(?![A-Za-z])"
)
TYPEFACE = r"\\(?:operatorname|math(?:rm|bbm|bb|bf|ds|sf|it|cal)|text(?:rm)?|boldsymbol|bm)"
LIBRARY = r"(?:np|numpy|jnp|math|torch|(?:scipy\.|sp\.)?special|sp)\."

NOISE_ADVICE = "Leave out dt and dW: the equation is dX = drift dt + diffusion dW."
_MEAN_ADVICE = "A mean over the particles is written E[...] in y, such as E[y - x]."
ADVICE = {
    "=": "Write only the right-hand side; comparisons are <, <=, >, >= and !=.",
    ".": "Decimals are written like 0.5, and products with *.",
    "&": "Multiply comparisons to require both: (x > 0)*(x < 1).",
    **dict.fromkeys(("%", r"\bmod", r"\pmod"), "A remainder is written mod(a, b)."),
    **dict.fromkeys((r"\int", r"\sum", r"\langle", r"\bar", r"\overline", *"∫∑"), _MEAN_ADVICE),
    **dict.fromkeys((r"\circ", "∘"), "Give only the factor of dW, and set stratonovich=True."),
    **dict.fromkeys((r"\nabla", r"\partial", *"∇∂"), "Write the derivative out."),
    **dict.fromkeys((r"\in", "∈"), "Write an interval as comparisons: 0 < x < 1."),
    r"\Pr": PROBABILITY,
    r"\mid": conditional_mean(),
    r"\over": r"Write \frac{a}{b}.",
    r"\begin": "Write cases with indicators: a*(x > 0) + b*(x <= 0).",
}
