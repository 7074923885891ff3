"""A law of `scipy.stats` as a formula in u: one of the named laws, or a table of its quantiles.

A continuous law is tabulated against the normal score of u, and its values are first spread over
the whole line by a logarithm or an asinh. Even Cauchy's tails are then a gentle curve, which a
spline follows out to a probability of 1e-16, and no draw can leave the law's support.
"""

import contextlib
import math
import warnings
from collections.abc import Callable, Sequence
from typing import Any, NamedTuple

import numpy as np

from ..formula.table import Table
from ..support.arrays import Floats
from ..support.limits import MAX_DATA_VALUES
from .inputs import formula_text

# Doubles hold no u beyond the first of these scores. The others serve laws that fail so far out.
_REACHES = (8.3, 7.0, 6.0)
_FIRST_PIECES, _MOST_PIECES, _MOST_ROUNDS = 512, 2**15, 45
# A piece is kept if its error is below the first, or its error times its probability is below the
# second, as at a kink. If pieces run out, the sum of those products must be below the third.
_ACCURACY, _UNFELT, _TOLERABLE = 1e-10, 1e-14, 1e-7
# A discrete law ends where its values have less probability than this.
_RAREST = 1e-18


def is_scipy_law(law: object) -> bool:
    return any(kind.__module__.startswith("scipy.stats") for kind in type(law).__mro__)


def mixture_parts(law: Any) -> list[tuple[float, Any]]:
    """The weights and laws of a `scipy.stats.Mixture`; else none."""
    if not (is_scipy_law(law) and len(getattr(law, "components", ())) > 1):
        return []
    return list(zip(law.weights, law.components, strict=True))


def correlated_normals(law: Any, components: Sequence[str]) -> dict[str, str]:
    """A frozen `multivariate_normal`, as each component's law given those before; else empty."""
    if not (is_scipy_law(law) and hasattr(law, "cov_object")):
        return {}
    if len(law.mean) != len(components) or "u" in components[:-1]:
        raise ValueError(
            f"initial is a normal law in {len(law.mean)} dimensions. The model needs as many "
            f"components, of which only the last may be called u, and has {', '.join(components)}."
        )
    texts = {}
    for n, name in enumerate(components):
        slopes = np.linalg.lstsq(law.cov[:n, :n], law.cov[:n, n], rcond=None)[0]
        terms = [f"{_text(b)}*{other}" for b, other in zip(slopes, components, strict=False) if b]
        mean = " + ".join([_text(law.mean[n] - slopes @ law.mean[:n]), *terms])
        variance = max(law.cov[n, n] - slopes @ law.cov[:n, n], 0.0)
        texts[name] = f"normal({mean}, {_text(math.sqrt(variance))})"
    return texts


def stepwise(values: Floats, masses: Any) -> Table:
    """The quantile function of a law with these sorted values."""
    below, above = np.r_[0, np.cumsum(masses)], np.r_[np.cumsum(masses[::-1])[::-1], 0]
    # Summed from the nearer end, the smallest masses are not lost to rounding.
    edges = np.maximum.accumulate(np.where(below <= above, below / below[-1], 1 - above / above[0]))
    is_met = np.diff(edges) > 0
    return Table(np.r_[edges[:-1][is_met], 1.0], values[is_met], "step")


def scipy_formula(place: str, law: Any, define: Callable[[str, Table], str]) -> str:
    """`define` takes the law's family and a table, and gives the name to call the table by."""
    source = getattr(law, "dist", law)
    family = getattr(source, "name", None) or type(source).__name__.removesuffix("_frozen")
    family = "law" if family == "Distribution" else family
    if getattr(law, "numargs", 0):
        raise ValueError(f"{place} is a family of laws. Give its parameters: stats.{family}(...).")
    if not (hasattr(law, "ppf") or hasattr(law, "icdf")):
        raise ValueError(
            f"{place} must be a law of one number, with a ppf or an icdf. {family} has neither. "
            "Give a large sample from it instead."
        )
    with warnings.catch_warnings(), np.errstate(all="ignore"):
        warnings.simplefilter("ignore")
        low, high = law.support()
        if np.ndim(low) or not low <= high:
            raise ValueError(f"In {place}, {family} needs one valid number for each parameter.")
        if named := _named(law):
            return named
        middle = float(law.median())
        if hasattr(law, "pmf") and law.pmf(middle) > 0:
            return f"{define(family, _discrete(place, law, middle))}(u)"
        scale = _Scale.of(float(low), float(high), *_quantiles(law, np.array([-1.0, 0.0, 1.0])))
        return scale.formula.format(f"{define(family, _continuous(place, law, scale))}(norminv(u))")


def _text(number: float) -> str:
    return formula_text("A parameter of the law", number)


def _named(law: Any) -> str:
    """Its spelling among the named laws, which references know best; "" if it has none."""
    from scipy import stats

    if isinstance(law, stats.Normal):
        return f"normal({_text(float(law.mean()))}, {_text(float(law.standard_deviation()))})"
    if not hasattr(law, "dist"):
        return ""
    family = law.dist
    # A user's own law may bear the name of one of SciPy's.
    is_scipys = type(family) is type(getattr(stats, family.name, None))
    if not is_scipys:
        return ""
    order = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0, "scale": 1} | dict(zip(order, law.args, strict=False)) | law.kwds
    *shapes, loc, scale = (float(given[name]) for name in order)
    match family.name, loc, scale:
        case "norm", _, _:
            name, arguments = "normal", [loc, scale]
        case "cauchy", _, _:
            name, arguments = "cauchy", [loc, scale]
        case "uniform", _, _:
            name, arguments = "uniform", [loc, loc + scale]
        case "expon", 0, _:
            name, arguments = "exponential", [1 / scale]
        case "lognorm", 0, _:
            name, arguments = "lognormal", [math.log(scale), *shapes]
        case _:
            return ""
    return f"{name}({', '.join(map(_text, arguments))})"


def _discrete(place: str, law: Any, middle: float) -> Table:
    low, high = law.support()
    if hasattr(source := getattr(law, "dist", law), "xk"):  # It lists its values itself.
        return stepwise(source.xk + (low - source.xk[0]), source.pk)
    reach = 64
    while reach <= MAX_DATA_VALUES:
        values = np.arange(max(low, middle - reach), min(high, middle + reach) + 1.0)
        masses = law.pmf(values)
        beyond = law.pmf([values[0] - 1, values[-1] + 1])
        if beyond.max() < _RAREST and masses.sum() > 1 - 1e-6 and len(values) < MAX_DATA_VALUES:
            return stepwise(values, masses)
        reach *= 2
    raise ValueError(
        f"{place} is a discrete law with more than {MAX_DATA_VALUES - 1:,} values that matter. "
        "Cut its tail off, or use a continuous law."
    )


class _Scale(NamedTuple):
    """A map `onto` the whole line, the way `back`, that as a `formula`, and the law's width."""

    onto: Callable[[Floats], Floats]
    back: Callable[[Floats], Floats]
    formula: str
    width: float

    @classmethod
    def of(cls, low: float, high: float, lower: float, middle: float, upper: float) -> "_Scale":
        width = float(f"{upper - lower:.2g}")

        def log(distance: Floats, end: float) -> Floats:
            return np.log(np.maximum(distance, max(np.spacing(abs(end)) / 4, 1e-300)))

        # An end that lies far from the law's bulk would cost digits, and is never met.
        has_low, has_high = (abs(end - middle) < 100 * width for end in (low, high))
        if has_low and has_high:
            return cls(
                lambda x: log(x - low, low) - log(high - x, high),
                lambda y: low + (high - low) / (1 + np.exp(-y)),
                f"{_text(low)} + " * bool(low) + f"{_text(high - low)}/(1 + exp(-{{}}))",
                width,
            )
        if has_low or has_high:
            end, sign = (low, 1) if has_low else (high, -1)
            return cls(
                lambda x: log(sign * (x - end), end),
                lambda y: end + sign * np.exp(y),
                f"{_text(end)} {'+' if has_low else '-'} exp({{}})".removeprefix("0 + "),
                width,
            )
        return cls(
            lambda x: np.arcsinh((x - middle) / width),
            lambda y: middle + width * np.sinh(y),
            f"{_text(middle)} + {_text(width)}*sinh({{}})".removeprefix("0 + "),
            width,
        )


def _quantiles(law: Any, scores: Floats) -> Floats:
    """Each from its nearer tail, where the probability keeps its digits."""
    from scipy.special import ndtr

    lower, upper = (law.ppf, law.isf) if hasattr(law, "ppf") else (law.icdf, law.iccdf)
    values, is_low = np.full(len(scores), np.nan), scores <= 0
    # SciPy's root search may fail far out.
    with contextlib.suppress(ValueError, RuntimeError, ArithmeticError):
        values[is_low], values[~is_low] = lower(ndtr(scores[is_low])), upper(ndtr(-scores[~is_low]))
    return values


def _continuous(place: str, law: Any, scale: _Scale) -> Table:
    for reach in _REACHES:
        if table := _spline(law, scale, reach):
            return table
    raise ValueError(
        f"In {place}, SciPy's quantiles of the law are too rough, or not finite, to tabulate. "
        "Give a large sample from it instead."
    )


def _spline(law: Any, scale: _Scale, reach: float) -> Table | None:
    """Pieces are halved until the spline meets the law at their middles."""
    from scipy.interpolate import CubicSpline
    from scipy.special import ndtr

    # Knots and middles alternate, so that no quantile is sought twice.
    scores = np.linspace(-reach, reach, 2 * _FIRST_PIECES + 1)
    values = _quantiles(law, scores)
    for rounds_left in reversed(range(_MOST_ROUNDS)):
        spread = scale.onto(values)
        is_sorted = np.diff(values) >= -1e-6 * (scale.width + np.abs(values[1:]))
        if not (np.isfinite(values) & np.isfinite(spread)).all() or not is_sorted.all():
            return None
        found, wanted = CubicSpline(scores[::2], spread[::2])(scores[1::2]), values[1::2]
        is_rounding = np.abs(scale.back(found) - wanted) < 1e-14 * (scale.width + np.abs(wanted))
        errors = np.where(is_rounding, 0.0, np.abs(found - spread[1::2]))
        felt = errors * np.diff(ndtr(scores[::2]))
        halved = np.flatnonzero((errors > _ACCURACY) & (felt > _UNFELT))
        if not (len(halved) and rounds_left) or len(errors) + len(halved) > _MOST_PIECES:
            break
        places = np.sort(np.r_[2 * halved + 1, 2 * halved + 2])
        new = (scores[places - 1] + scores[places]) / 2
        scores, values = (
            np.insert(scores, places, new),
            np.insert(values, places, _quantiles(law, new)),
        )
    if felt.sum() > _TOLERABLE:
        return None
    return Table(scores[::2], spread[::2], "cubic", outside="hold")
