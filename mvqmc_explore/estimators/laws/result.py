"""The result of `law`."""

import functools
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from ...support import limits
from ...support.arrays import Floats
from ...support.display import Summary
from ...support.words import counted
from ..intervals import with_bar
from ..result import Result, missed_tolerance
from ..single import sizes_text
from .distribution import Distribution
from .knots import Knots

if TYPE_CHECKING:
    import pandas as pd

_LEVELS_SHOWN, _MOST_TIMES_SHOWN = (0.05, 0.25, 0.5, 0.75, 0.95), 9
# A table leaves out the knots beyond which there is less probability than this.
_NOTHING = 1e-12


@dataclass(frozen=True, repr=False, eq=False)
class LawResult(Result):
    """The law of the formula `of` at `times`. Each method gives one row for each time, and takes
    one list of values for all times or one for each.

    Every `_error` is a 95 % bound at that point, and `error` is the largest of the distribution
    function's. After a run to a tolerance they include the biases of the steps and the particles.
    At fixed sizes they do not, and `tol` and `converged` are None. They always include the
    interpolation between the `knots` (times, knots), at which the law was estimated.

    If it `is_smoothed`, a coordinate was integrated out, and otherwise particles were counted.
    `method` says which. `values` and `bounds` (times, 2, knots) hold the probabilities and the
    densities at the knots, as the mean of independent `samples`. `atoms` is 1 for each interval
    between two knots that holds a point mass.
    """

    _kind = "law"

    knots: Floats
    atoms: Floats
    values: Floats
    bounds: Floats
    samples: Floats
    particles: int
    steps: int
    replicates: int
    is_smoothed: bool
    method: str
    tol: float | None = None
    converged: bool | None = None
    reason: str = ""
    is_trusted: bool = True
    # The work by the cost model.
    _seconds: float = 0.0

    def __post_init__(self) -> None:
        times, count = len(self.times), self.knots.shape[-1]
        shapes = self.values.shape, self.bounds.shape, self.samples.shape[1:]
        if (
            self.knots.shape != (times, count)
            or self.atoms.shape != (times, count - 1)
            or {*shapes} != {(times, 2, count)}
            or count < 3
            or not (np.diff(self.knots) > 0).all()
        ):
            raise ValueError("Its knots do not fit its times and its values.")
        for array in (self.knots, self.atoms, self.values, self.bounds, self.samples):
            array.flags.writeable = False

    @property
    def of(self) -> str:
        return self._problem.outputs.texts[0]

    @property
    def times(self) -> Floats:
        return np.array(self._problem.outputs.times)

    @property
    def error(self) -> float:
        return max(each.error for each in self._distributions)

    def cdf(self, x: ArrayLike) -> Floats:
        """The probability of a value up to x."""
        return self._rows(Distribution.cdf, x)

    def density(self, x: ArrayLike) -> Floats:
        """The density at x. A point mass has none, and shows in `cdf` alone."""
        return self._rows(Distribution.density, x)

    def quantile(self, probability: ArrayLike) -> Floats:
        return self._rows(Distribution.quantile, _probabilities(probability))

    def cdf_error(self, x: ArrayLike) -> Floats:
        return self._rows(Distribution.cdf_error, x)

    def density_error(self, x: ArrayLike) -> Floats:
        return self._rows(Distribution.density_error, x)

    def quantile_error(self, probability: ArrayLike) -> Floats:
        """It is infinite where the probability is within its own error of 0 or 1."""
        return self._rows(Distribution.quantile_error, _probabilities(probability))

    def replicate(self, number: int) -> "LawResult":
        """The law that one of the `samples` gives alone. At fixed sizes that is one replicate."""
        count = len(self.samples)
        own = self.samples[limits.whole_number("number", number, 0, count - 1)]
        return replace(
            self, values=own, bounds=self.bounds * np.sqrt(count), samples=own[None],
            replicates=self.replicates // count, tol=None, converged=None, reason="",
        )  # fmt: skip

    def table(self, x: ArrayLike | None = None) -> "pd.DataFrame":
        """A row for each time and each x, which by default are the knots that the law reaches.

        The columns are t, x, cdf, cdf_error, density and density_error.
        """
        import pandas as pd

        if x is None:
            return super().table()
        places = self._rows(lambda _, row: np.atleast_1d(row), x)
        return pd.DataFrame(self._labels(places) | self._numbers(places))

    def __float__(self) -> float:
        raise TypeError("A law is no single number: use its cdf, density, quantile or table().")

    @functools.cached_property
    def _distributions(self) -> list[Distribution]:
        return Knots(self.knots, self.atoms > 0).distributions(self.values, self.bounds)

    def _rows(self, method: Callable[[Distribution, Floats], Floats], at: ArrayLike) -> Floats:
        count, values = len(self.knots), _numbers_in(at)
        if values.ndim > 2 or (values.ndim == 2 and len(values) != count):
            raise ValueError(f"Give one list of values, or one for each of the {count} times.")
        rows = values if values.ndim == 2 else [values] * count
        return np.array([method(*pair) for pair in zip(self._distributions, rows, strict=True)])

    @functools.cached_property
    def _reached(self) -> list[Floats]:
        """For each time, its knots from the last with nothing below to the first with all."""
        rows = []
        for each in self._distributions:
            first, last = each.probabilities.searchsorted([_NOTHING, 1 - _NOTHING])
            rows.append(each.knots[max(first - 1, 0) : last + 1])
        return rows

    @property
    def _shape(self) -> tuple[int, ...]:
        return (sum(map(len, self._reached)),)

    def _labels(self, places: Any = None) -> dict[str, Any]:
        rows = self._reached if places is None else places
        return {"t": np.repeat(self.times, list(map(len, rows))), "x": np.concatenate(rows)}

    def _numbers(self, places: Any = None) -> dict[str, Any]:
        pairs = list(
            zip(self._distributions, self._reached if places is None else places, strict=True)
        )
        return {
            name: np.concatenate([getattr(each, name)(row) for each, row in pairs])
            for name in ("cdf", "cdf_error", "density", "density_error")
        }

    def _warnings(self) -> list[Warning]:
        missed = (
            [missed_tolerance(self.tol, self.reason)] if self.tol and not self.converged else []
        )
        return [*super()._warnings(), *missed]

    def _summary(self) -> Summary:
        facts, meaning, count = (
            {},
            "95 %, without the biases of steps and particles",
            len(self.times),
        )
        if self.tol is not None:
            outcome = "met" if self.converged else f"NOT met. {self.reason}"
            facts["tolerance"] = f"{self.tol:g}, {outcome}"
            meaning = "95 %, bias included" if self.is_trusted else "these bounds cannot be trusted"
        facts["error"] = f"at most {self.error:.1e} in the distribution function"
        facts["method"] = self.method
        facts["sizes"] = sizes_text(self.particles, self.steps, self.replicates)
        facts |= {"scheme": self._problem.scheme.label} | self._problem.provenance()
        shown = np.linspace(0, count - 1, min(count, _MOST_TIMES_SHOWN)).round().astype(int)
        numbers = self.quantile(_LEVELS_SHOWN)[shown], self.quantile_error(_LEVELS_SHOWN)[shown]
        columns = zip(self.times[shown], *numbers, strict=True)
        table = [(f"{t:.6g}", *map(with_bar, *entries)) for t, *entries in columns]
        headings = ("t", *(f"{100 * level:g} % quantile" for level in _LEVELS_SHOWN))
        left_out = [f"These are {len(shown)} of the times. table() has all."] * (count > len(shown))
        return Summary(
            f"The law of {self.of} at {counted(count, 'time')} ({meaning})",
            facts,
            [headings, *table],
            [*left_out, *self.cautions],
        )


def _numbers_in(values: ArrayLike) -> Floats:
    try:
        numbers = np.asarray(values, dtype=float)
    except (TypeError, ValueError):
        raise ValueError(f"Give a number or a list of numbers, not {values!r:.60}.") from None
    if np.isnan(numbers).any():
        raise ValueError("Give numbers, but one of these is NaN or missing.")
    return numbers


def _probabilities(values: ArrayLike) -> Floats:
    levels = _numbers_in(values)
    if not np.all((levels >= 0) & (levels <= 1)):
        raise ValueError("probability must lie between 0 and 1.")
    return levels
