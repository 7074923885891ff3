"""How each operation of a formula is written in a program, and what it costs."""

from ..formula.tree import Call, Number

# These work on a whole tile at once, by `kernels/elementary.py`.
TILE_FUNCTIONS = ("sin", "cos", "exp", "tanh", "log", "norminv")
EXPRESSIONS = {
    **{sign: f"{{}} {sign} {{}}" for sign in "+-*/"},
    **{sign: f"np.float64({{}} {sign} {{}})" for sign in ("<", "<=", ">", ">=")},
    **{name: f"math.{name}({{}})" for name in ("tan", "asin", "acos", "atan", "erf", "sqrt")},
    **{name: f"math.{name}({{}})" for name in ("sinh", "cosh")},
    "^": "{} ** {}",
    "neg": "-{}",
    "abs": "abs({})",
    "sign": "np.sign({})",
    "step": "0.5 + 0.5 * np.sign({})",
    "min": "np.minimum({}, {})",
    "max": "np.maximum({}, {})",
}

# Nanoseconds per particle on one core with wide vectors.
_ARITHMETIC = 0.03
_SCALAR_FUNCTION = 10.0
_FUNCTIONS = {
    **dict.fromkeys(("sin", "cos", "exp", "tanh", "log", "sqrt", "/"), 0.3),
    **dict.fromkeys(("tan", "asin", "acos", "atan", "sinh", "cosh"), _SCALAR_FUNCTION),
    "erf": _SCALAR_FUNCTION,
    "norminv": 1.0,
}


def nanoseconds_of(node: Call) -> float:
    match node:
        case Call("^", (_, Number(power))) if float(2 * power).is_integer():
            return _ARITHMETIC
        case Call("^", _):
            return _SCALAR_FUNCTION
    return _FUNCTIONS.get(node.function, _ARITHMETIC)
