"""How each operation of a formula is written in a program, and what it costs."""

from collections.abc import Collection

from ..formula.build import call, negative
from ..formula.tree import GUARD, Call, Node, Number, names, rewrite
from .quantiles import link_quantiles

# These work on a whole tile at once, by `kernels/elementary.py`.
TILE_FUNCTIONS = ("sin", "cos", "exp", "tanh", "log", "norminv")
LARGEST_UNROLLED_POWER = 64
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
_POWER = 0.7
_SCALAR_FUNCTION = 10.0
_FUNCTIONS = {
    **dict.fromkeys(("sin", "cos", "exp", "tanh", "log", "sqrt", "/"), 0.3),
    **dict.fromkeys((*_LIBRARY_FUNCTIONS, "cot", "atan2", "mod"), _SCALAR_FUNCTION),
    "norminv": 1.0,
    **dict.fromkeys(_QUANTILES, 1000.0),
}


def is_general_power(node: Node) -> bool:
    """Whether this is a power that neither products nor a square root give."""
    match node:
        case Call("^", (_, Number(power))):
            return power != 0.5 and not (power % 1 == 0 and abs(power) <= LARGEST_UNROLLED_POWER)
    return isinstance(node, Call) and node.function == "^"


def without_dividing_powers(node: Node) -> Node:
    """a/b^c as a·b^−c, which spares each kernel with that weight a division."""

    def rule(part: Node) -> Node | None:
        match part:
            case Call("/", (above, Call("^", (base, exponent)) as below)) if is_general_power(
                below
            ):
                product = call("*", above, call("^", base, negative(exponent)))
                return without_dividing_powers(product)
        return None

    return rewrite(node, rule)


def nanoseconds_of(node: Call, constants: Collection[str] = ()) -> float:
    if is_general_power(node):
        return _POWER if names(node.arguments[1]) <= {*constants} else _SCALAR_FUNCTION
    return _FUNCTIONS.get(node.function, _ARITHMETIC)
