"""How each operation of a formula is written in a program, and what it costs."""

from ..formula.tree import GUARD, Call, Number
from .quantiles import link_quantiles

# These work on a whole tile at once, by `kernels/elementary.py`.
TILE_FUNCTIONS = ("sin", "cos", "exp", "tanh", "log", "norminv")
# These take one number at a time, from the C library.
_LIBRARY_FUNCTIONS = (
    *("tan", "asin", "acos", "atan", "sinh", "cosh", "asinh", "acosh", "atanh"),
    *("erf", "erfc", "log10", "log2", "log1p", "expm1"),
)
_QUANTILES = {
    "gamma_quantile": "{}.gamma_quantile({})",
    "beta_quantile": "{}.beta_quantile({}, {})",
}


class _Expressions(dict[str, str]):
    def __missing__(self, function: str) -> str:
        """The quantiles are linked when a program first needs one."""
        link_quantiles()
        return _QUANTILES[function]


EXPRESSIONS = _Expressions(
    {
        **{sign: f"{{}} {sign} {{}}" for sign in "+-*/"},
        **{sign: f"np.float64({{}} {sign} {{}})" for sign in ("<", "<=", ">", ">=")},
        **{name: f"math.{name}({{}})" for name in (*_LIBRARY_FUNCTIONS, "sqrt")},
        "cot": "1.0 / math.tan({})",
        "atan2": "math.atan2({}, {})",
        "floor": "np.floor({})",
        "mod": "np.mod({}, {})",
        "^": "{} ** {}",
        "neg": "-{}",
        "abs": "abs({})",
        "sign": "np.sign({})",
        "step": "0.5 + 0.5 * np.sign({})",
        "min": "np.minimum({}, {})",
        "max": "np.maximum({}, {})",
        GUARD: "1.0 if {} == 0.0 else {}",
    }
)

# Nanoseconds per particle on one core with wide vectors.
_ARITHMETIC = 0.03
_SCALAR_FUNCTION = 10.0
_FUNCTIONS = {
    **dict.fromkeys(("sin", "cos", "exp", "tanh", "log", "sqrt", "/"), 0.3),
    **dict.fromkeys((*_LIBRARY_FUNCTIONS, "cot", "atan2", "mod"), _SCALAR_FUNCTION),
    "norminv": 1.0,
    **dict.fromkeys(_QUANTILES, 1000.0),
}


def nanoseconds_of(node: Call) -> float:
    match node:
        case Call("^", (_, Number(power))) if float(2 * power).is_integer():
            return _ARITHMETIC
        case Call("^", _):
            return _SCALAR_FUNCTION
    return _FUNCTIONS.get(node.function, _ARITHMETIC)
