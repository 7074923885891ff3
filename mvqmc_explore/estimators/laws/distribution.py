"""The law at one time, between the knots at which it was estimated."""

import functools
from dataclasses import dataclass

import numpy as np

from ...formula.outputs import are_one_place
from ...support.arrays import Flags, Floats, Integers

# Without a knot, a smooth curve's error grows 16 times, but at a kink only about twice.
_GAIN_OF_A_KNOT = 3.0
# A gap of this share of the probability nearby shows that the knots do not follow the curve.
_UNRESOLVED = 1 / 16
# The largest slope of a cubic's error over the largest error itself, in an interval of width 1.
_SLOPE_OF_ERROR = 3.1
# A cubic moves by up to this share of a change in the slope at one end, in the same interval.
_BULGE = 4 / 27
# Densities that miss this much probability belong to a time that the smoothing does not reach.
_MOST_UNEXPLAINED = 0.02
_MOST_UNEVEN, _HALVINGS = 4.0, 52


@dataclass(frozen=True, eq=False)
class Distribution:
    """A monotone cubic through the `probabilities` at the `knots`, with the `densities` as slopes.

    Both come with bounds. An interval between two knots that `is_atom` holds a point mass.
    """

    knots: Floats
    probabilities: Floats
    densities: Floats
    probability_bounds: Floats
    density_bounds: Floats
    is_atom: Flags

    @classmethod
    def through(
        cls, knots: Floats, values: Floats, bounds: Floats, is_atom: Flags
    ) -> "Distribution":
        """`values` and `bounds` have a row of estimated probabilities, and one of densities.

        Counted particles give densities of zero. Differences of the probabilities then serve.
        """
        rising = np.maximum.accumulate(values[0]) + np.minimum.accumulate(values[0][::-1])[::-1]
        probabilities, densities = np.clip(rising / 2, 0, 1), np.maximum(values[1], 0)
        widths, masses = np.diff(knots), np.diff(probabilities)
        explained = widths * np.maximum(densities[1:], densities[:-1]) * 2
        if (
            np.maximum(masses - explained, 0)[~is_atom].sum()
            <= _MOST_UNEXPLAINED * masses[~is_atom].sum()
        ):
            return cls(knots, probabilities, densities, bounds[0], bounds[1], is_atom)
        shares = _shares_of_the_left(widths * ~is_atom)

        def at_knots(changes: Floats) -> Floats:
            slopes = np.pad(changes / widths * ~is_atom, 1)
            return shares * slopes[:-1] + (1 - shares) * slopes[1:]

        spread = at_knots(np.maximum(bounds[0][1:], bounds[0][:-1]))
        return cls(knots, probabilities, at_knots(masses), bounds[0], spread, is_atom)

    def cdf(self, x: Floats) -> Floats:
        interval, share = self._located(x)
        inside = self._cubic(interval, np.where(self._is_exact[interval], 1.0, share))
        return np.where(x <= self.knots[0], 0.0, np.where(x > self.knots[-1], 1.0, inside))

    def density(self, x: Floats) -> Floats:
        interval, share = self._located(x)
        _, first, second, third = self._coefficients[:, interval]
        slope = (first + share * (2 * second + 3 * share * third)) / self._widths[interval]
        return np.where(self._is_outside(x) | self.is_atom[interval], 0.0, np.maximum(slope, 0))

    def quantile(self, levels: Floats) -> Floats:
        found = np.searchsorted(self.probabilities, np.clip(levels, 1e-300, self.probabilities[-1]))
        return self._inverse(np.clip(found - 1, 0, len(self._widths) - 1), levels)

    def cdf_error(self, x: Floats) -> Floats:
        outside = np.where(x <= self.knots[0], *self._beyond)
        return np.where(self._is_outside(x), outside, self.errors[self._located(x)[0]])

    def density_error(self, x: Floats) -> Floats:
        at_knots = self.density_bounds + self._gaps[1]
        inside = (
            _of_intervals(at_knots) + _SLOPE_OF_ERROR * self.interpolation_errors / self._widths
        )
        return inside[self._located(x)[0]]

    def quantile_error(self, levels: Floats) -> Floats:
        """The distance to the furthest point whose true probability may be the level."""
        errors, wanted = self.errors, levels[..., None]
        first = np.argmax(self.probabilities[1:] + errors >= wanted, axis=-1)
        last = (
            len(errors)
            - 1
            - np.argmax((self.probabilities[:-1] - errors < wanted)[..., ::-1], axis=-1)
        )
        low = self._inverse(first, levels - errors[first], at_atoms=0.0)
        high, own = self._inverse(last, levels + errors[last], at_atoms=1.0), self.quantile(levels)
        is_bounded = (levels > self._beyond[0]) & (1 - levels > self._beyond[1])
        return np.where(is_bounded, np.maximum(own - low, high - own), np.inf)

    @property
    def error(self) -> float:
        """Of the distribution function, anywhere."""
        return float(max(self.errors.max(), *self._beyond))

    @functools.cached_property
    def errors(self) -> Floats:
        """Of the distribution function, in each interval."""
        return _of_intervals(self.probability_bounds) + self.interpolation_errors

    @functools.cached_property
    def interpolation_errors(self) -> Floats:
        """In each interval. A monotone curve cannot be off by more than it rises there."""
        masses, gaps = np.diff(self.probabilities), self._gaps[0]
        nearby = np.pad(masses[1:] + masses[:-1], 1)
        is_far_off = gaps > np.maximum(_UNRESOLVED * nearby, self.probability_bounds)
        is_resolved = _of_intervals(self._is_inner) & ~_of_intervals(is_far_off)
        from_slopes = _BULGE * self._widths * _of_intervals(self._gaps[1])
        measured = np.minimum(_of_intervals(gaps) / _GAIN_OF_A_KNOT + from_slopes, masses)
        return np.where(
            self._is_exact, 0.0, np.where(is_resolved & ~self.is_atom, measured, masses)
        )

    @functools.cached_property
    def _is_inner(self) -> Flags:
        """Whether a knot has an interval without an atom on both sides."""
        return np.pad(~(self.is_atom[1:] | self.is_atom[:-1]), 1)

    @functools.cached_property
    def _gaps(self) -> Floats:
        """How far the probability and the density at each knot are from its neighbours' cubic."""
        x, values, slopes = self.knots, self.probabilities, self.densities
        widths = x[2:] - x[:-2]
        share = (x[1:-1] - x[:-2]) / widths
        constant, first, second, third = _hermite(
            values[:-2], values[2:], widths * slopes[:-2], widths * slopes[2:]
        )
        value = constant + share * (first + share * (second + share * third))
        slope = (first + share * (2 * second + 3 * share * third)) / widths
        # A knot that is close to one neighbour says less about the cubic's largest error.
        telling = np.maximum(4 * share * (1 - share), 0.5) ** 2
        gaps = np.abs([(value - values[1:-1]) / telling, slope - slopes[1:-1]])
        return np.pad(gaps, ((0, 0), (1, 1))) * self._is_inner

    @functools.cached_property
    def _widths(self) -> Floats:
        return np.diff(self.knots)

    @functools.cached_property
    def _is_exact(self) -> Flags:
        return self.is_atom & are_one_place(self.knots)

    @functools.cached_property
    def _coefficients(self) -> Floats:
        values, slopes = self.probabilities, self.densities
        masses = np.diff(values)
        ends = (
            np.where(self.is_atom, masses, self._widths * each)
            for each in (slopes[:-1], slopes[1:])
        )
        return _hermite(values[:-1], values[1:], *ends)

    @property
    def _beyond(self) -> tuple[float, float]:
        """The most probability that may lie below the first knot, and above the last."""
        values, bounds = self.probabilities, self.probability_bounds
        return values[0] + bounds[0], 1 - values[-1] + bounds[-1]

    def _is_outside(self, x: Floats) -> Flags:
        return (x <= self.knots[0]) | (x > self.knots[-1])

    def _located(self, x: Floats) -> tuple[Integers, Floats]:
        """An interval holds its right end, as P(X ≤ x) holds an atom at x."""
        x = np.clip(x, self.knots[0], self.knots[-1])
        interval = np.maximum(np.searchsorted(self.knots, x) - 1, 0)
        return interval, (x - self.knots[interval]) / self._widths[interval]

    def _cubic(self, interval: Integers, share: Floats) -> Floats:
        constant, first, second, third = self._coefficients[:, interval]
        return np.clip(constant + share * (first + share * (second + share * third)), 0, 1)

    def _inverse(self, interval: Integers, levels: Floats, at_atoms: float = 0.5) -> Floats:
        share = np.zeros(np.shape(levels))
        for halvings in range(1, _HALVINGS):
            share += 0.5**halvings * (self._cubic(interval, share + 0.5**halvings) < levels)
        share = np.where(self.is_atom[interval], at_atoms, share)
        return self.knots[interval] + share * self._widths[interval]


def _hermite(left: Floats, right: Floats, first: Floats, last: Floats) -> Floats:
    """The coefficients on [0, 1]. Slopes of at most three times the rise keep it monotone."""
    rise = right - left
    first, last = np.minimum(first, 3 * rise), np.minimum(last, 3 * rise)
    return np.array([left, first, 3 * rise - 2 * first - last, first + last - 2 * rise])


def _shares_of_the_left(widths: Floats) -> Floats:
    """In the slope at each knot, that of the interval before it. One of no width has none.

    The shorter interval deserves the larger share, unless it is so short that it shows only noise.
    """
    left, right = np.pad(widths, (1, 0)), np.pad(widths, (0, 1))
    total = np.maximum(left + right, 1e-300)
    return np.clip(right / total, 1 - _MOST_UNEVEN * right / total, _MOST_UNEVEN * left / total)


def _of_intervals(at_knots: np.ndarray) -> np.ndarray:
    return np.maximum(at_knots[1:], at_knots[:-1])
