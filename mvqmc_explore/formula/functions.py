"""All that is known about each function and operator of a formula, in one record.

To add a function, add a record to FUNCTIONS. Its name, its NumPy form and its source are enough:

    Function("softplus", lambda a: np.logaddexp(0, a), "np.logaddexp(0.0, {})")

The other fields make solvers faster, or tell them where to take care. Functions that are only
short for a formula in these, such as sech, are in `shorthands.py`.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any, Literal

import numpy as np

from .build import ONE, call
from .tree import GUARD, Call, Node, Number

ODD, EVEN = -1, 1
# Nanoseconds per particle on one core with wide vectors. The C library takes one at a time.
_ARITHMETIC, _VECTORISED, _LIBRARY, _ROOT_SEARCH = 0.03, 0.3, 10.0, 1000.0


@dataclass(frozen=True)
class Function:
    name: str
    numpy: Callable[..., Any]
    # In compiled code, with {} for each argument. It is empty if `kernels/elementary.py` has a
    # function `<name>_tile`, which works on a whole tile at once.
    source: str
    arity: int = 1
    nanoseconds: float = _LIBRARY
    # Whether the source calls SciPy, which `solver/quantiles.py` must first link.
    is_linked: bool = False

    # Whether a formula can call it by its name, and what else it can be called.
    is_typed: bool = True
    aliases: tuple[str, ...] = ()
    # Whether a model has defined it. Its name is then typeset like that of a constant.
    is_own: bool = False
    # Its symbol, by default the name. A # marks the place of the arguments, if not in brackets.
    latex: str = ""
    # Whether LaTeX's `\sin 2\pi x` is commonly read with the whole product as its argument.
    takes_product: bool = False

    parity: int = 0
    commutes: bool = False
    # Pairs (s, w), if it is the sum of w·exp(s·a): a kernel in y − x then separates.
    exponentials: tuple[tuple[int, float], ...] = ()

    # Whether it is finite for all arguments of ordinary size, and whether large ones overflow it.
    is_total: bool = False
    overflows: bool = False
    # Of its arguments, an expression that is zero at its poles. Without one, they are searched for.
    pole: Callable[..., Node] | None = None

    smoothness: Literal["smooth", "kink", "jump"] = "smooth"
    # Of its arguments, an expression that changes sign at each kink or jump.
    switch: Callable[..., Node] | None = None
    # Its values, or for a kink its slopes, where a − b is negative, zero and positive.
    sides: tuple[float, float, float] | None = None
    # Whether it levels off so fast that a narrow feature leaves no trace at a distance.
    levels_off: bool = False

    @property
    def is_infix(self) -> bool:
        return not self.name.isidentifier()

    @property
    def words(self) -> tuple[str, ...]:
        return (self.name,) * self.is_typed + self.aliases


@dataclass(frozen=True)
class FromScipy:
    """A function of `scipy.special`, which is slow to import and seldom needed."""

    name: str

    def __call__(self, *arguments: Any) -> Any:
        from scipy import special

        return getattr(special, self.name)(*arguments)


class OwnFunction(str):
    """What a Call holds in place of a name, for a function that is not in FUNCTIONS.

    Its text tells it from all others. So trees stay cheap to hash and to compare, and whatever
    rebuilds a Call from its parts carries the function along.
    """

    record: Function


def function_of(node: Call) -> Function:
    """Every reader of a tree finds a record here, so a model's own functions need only this."""
    name = node.function
    return name.record if isinstance(name, OwnFunction) else FUNCTIONS[name]


def _first(*arguments: Node) -> Node:
    return arguments[0]


def _last(*arguments: Node) -> Node:
    return arguments[-1]


def _zero_at_integers(node: Node) -> Node:
    return call("sin", call("*", Number(np.pi), node))


# What the members of a family share.
_arithmetic = partial(Function, nanoseconds=_ARITHMETIC, is_total=True)
_operator = partial(_arithmetic, arity=2, is_typed=False, overflows=True)
_jump = partial(_arithmetic, smoothness="jump", switch=_first)
_comparison = partial(_jump, arity=2, is_typed=False, switch=partial(call, "-"))
_extreme = partial(
    _arithmetic, arity=2, commutes=True, smoothness="kink", switch=partial(call, "-")
)
_tiled = partial(Function, source="", nanoseconds=_VECTORISED)
_quantile = partial(Function, nanoseconds=_ROOT_SEARCH, is_linked=True, is_typed=False)

# fmt: off
_RECORDS = (
    _operator("+", np.add, "{} + {}", commutes=True),
    _operator("-", np.subtract, "{} - {}"),
    _operator("*", np.multiply, "{} * {}", commutes=True),
    _operator("/", np.divide, "{} / {}", nanoseconds=_VECTORISED, is_total=False, pole=_last),
    _operator("^", np.power, "{} ** {}", aliases=("pow", "power"), is_total=False, pole=_first),
    _arithmetic("neg", np.negative, "-{}", is_typed=False, parity=ODD),
    _arithmetic(GUARD, lambda indicator, value: np.where(indicator == 0, 1.0, value),
                "1.0 if {} == 0.0 else {}", 2, is_typed=False),

    # Comparisons are worth 1 or 0.
    _comparison("<", np.less, "np.float64({} < {})", latex=r"\lt", sides=(1, 0, 0)),
    _comparison("<=", np.less_equal, "np.float64({} <= {})", latex=r"\le", sides=(1, 1, 0)),
    _comparison(">", np.greater, "np.float64({} > {})", latex=r"\gt", sides=(0, 0, 1)),
    _comparison(">=", np.greater_equal, "np.float64({} >= {})", latex=r"\ge", sides=(0, 1, 1)),

    _arithmetic("abs", np.abs, "abs({})", aliases=("absolute", "fabs"), latex=r"\left|#\right|",
                parity=EVEN, smoothness="kink", switch=_first, sides=(-1, -1, 1)),
    _extreme("min", np.minimum, "np.minimum({}, {})", aliases=("minimum",), latex=r"\min",
             sides=(1, 1, 0)),
    _extreme("max", np.maximum, "np.maximum({}, {})", aliases=("maximum",), latex=r"\max",
             sides=(0, 0, 1)),
    _jump("sign", np.sign, "np.sign({})", aliases=("sgn",), parity=ODD, sides=(-1, 0, 1)),
    _jump("step", lambda a: np.heaviside(a, 0.5), "0.5 + 0.5 * np.sign({})",
          aliases=("heaviside", "Heaviside"), sides=(0, 0.5, 1)),
    _jump("floor", np.floor, "np.floor({})", switch=_zero_at_integers),
    # mod(a, b) has the sign of b.
    Function("mod", np.mod, "np.mod({}, {})", 2, pole=_last, smoothness="jump",
             switch=lambda a, b: _zero_at_integers(call("/", a, b))),

    _tiled("sin", np.sin, latex=r"\sin", takes_product=True, parity=ODD, is_total=True),
    _tiled("cos", np.cos, latex=r"\cos", takes_product=True, parity=EVEN, is_total=True),
    Function("tan", np.tan, "math.tan({})", latex=r"\tan", takes_product=True, parity=ODD),
    Function("cot", lambda a: 1 / np.tan(a), "1.0 / math.tan({})", latex=r"\cot",
             takes_product=True, parity=ODD),
    Function("asin", np.arcsin, "math.asin({})", aliases=("arcsin",), latex=r"\arcsin", parity=ODD),
    Function("acos", np.arccos, "math.acos({})", aliases=("arccos",), latex=r"\arccos"),
    Function("atan", np.arctan, "math.atan({})", aliases=("arctan",), latex=r"\arctan", parity=ODD,
             is_total=True),
    # The angle of the point (b, a). It counts as smooth, since it only jumps where b is negative.
    Function("atan2", np.arctan2, "math.atan2({}, {})", 2, aliases=("arctan2",), is_total=True,
             switch=_first),

    Function("sinh", np.sinh, "math.sinh({})", latex=r"\sinh", takes_product=True, parity=ODD,
             exponentials=((1, 0.5), (-1, -0.5)), overflows=True, levels_off=True),
    Function("cosh", np.cosh, "math.cosh({})", latex=r"\cosh", takes_product=True, parity=EVEN,
             exponentials=((1, 0.5), (-1, 0.5)), overflows=True, levels_off=True),
    _tiled("tanh", np.tanh, latex=r"\tanh", takes_product=True, parity=ODD, is_total=True,
           levels_off=True),
    Function("asinh", np.arcsinh, "math.asinh({})", aliases=("arcsinh", "arsinh"), parity=ODD,
             is_total=True),
    Function("acosh", np.arccosh, "math.acosh({})", aliases=("arccosh", "arcosh")),
    Function("atanh", np.arctanh, "math.atanh({})", aliases=("arctanh", "artanh"), parity=ODD),

    Function("sqrt", np.sqrt, "math.sqrt({})", nanoseconds=_VECTORISED, latex=r"\sqrt{#}"),
    _tiled("exp", np.exp, latex=r"\exp", exponentials=((1, 1.0),), overflows=True, levels_off=True),
    Function("expm1", np.expm1, "math.expm1({})", overflows=True, levels_off=True),
    _tiled("log", np.log, aliases=("ln",), latex=r"\log", pole=_first),
    Function("log2", np.log2, "math.log2({})", latex=r"\log_{2}", pole=_first),
    Function("log10", np.log10, "math.log10({})", latex=r"\log_{10}", pole=_first),
    Function("log1p", np.log1p, "math.log1p({})", pole=partial(call, "+", ONE)),

    Function("erf", FromScipy("erf"), "math.erf({})", parity=ODD, is_total=True, levels_off=True),
    Function("erfc", FromScipy("erfc"), "math.erfc({})", is_total=True, levels_off=True),
    _tiled("norminv", FromScipy("ndtri"), nanoseconds=1.0, aliases=("ndtri",), latex=r"\Phi^{-1}"),
    _quantile("gamma_quantile", lambda u, shape: FromScipy("gammaincinv")(shape, u),
              "{}.gamma_quantile({})", 2),
    _quantile("beta_quantile", lambda u, a, b: FromScipy("betaincinv")(a, b, u),
              "{}.beta_quantile({}, {})", 3),
)
# fmt: on
FUNCTIONS = {function.name: function for function in _RECORDS}
