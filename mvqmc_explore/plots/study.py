"""A study's results as curves with error bands, or as a heat map."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from bokeh.palettes import Viridis256
from numpy.typing import NDArray
from scipy.special import stdtrit

from ..support.arrays import Integers
from ..sweeps.grid import count_cases, grid_point
from ..sweeps.results import Results
from .layers import Axes, axes_of, band, cells, dimension, dots, frame, line
from .study_sheet import NAMED, Sheet
from .style import GUIDE_COLOUR, colours_for, distinct, hv

if TYPE_CHECKING:
    import pandas as pd

_NAMES = {"sampler": "points", "horizon": "horizon T", "particles": "particles P"}
_NAMES |= {"steps": "time steps N", "tol": "tolerance", "scheme": "time scheme"}
_MOST_TICKS = 9
_MOST_MARKERS = 100
_MOST_PLOTS = 24


def study_plots(studies: "Sequence[Results | pd.DataFrame]") -> list[hv.Overlay]:
    """A plot for each combination of the names after the first two. Curves share their plot."""
    first, *others = pictures = [StudyPicture(Sheet.of(each)) for each in studies]
    alike = all(each.names[0] == first.names[0] not in NAMED for each in others)
    if alike and all(each.sections == 1 and not each.is_map for each in pictures):
        return [first.plot(*others)]
    if (count := sum(each.sections for each in pictures)) > _MOST_PLOTS:
        raise ValueError(
            f"This would make {count:,} plots, and the limit is {_MOST_PLOTS}. Choose rows of the "
            "table first, as in mv.plot(table[table.sigma == 0.4])."
        )
    return [replace(each, section=k).plot() for each in pictures for k in range(each.sections)]


@dataclass(frozen=True)
class StudyPicture:
    """The first two swept names, with any further ones held at their `section`-th combination."""

    sheet: Sheet
    gain: bool = False
    section: int = 0

    @cached_property
    def names(self) -> list[str]:
        """The name across, then the name upwards or of the curves, if there is one."""
        return sorted(list(self.sheet.grid)[:2], key=lambda name: [name == n for n in NAMED[::-1]])

    @cached_property
    def sections(self) -> int:
        return math.prod(map(len, list(self.sheet.grid.values())[2:]))

    @cached_property
    def cases(self) -> Integers:
        """Case numbers as they are drawn: rows across, columns upwards, numbers increasing."""
        grid = self.sheet.grid
        cases: NDArray = np.arange(
            min(self.section, self.sections - 1), count_cases(grid), self.sections
        )
        cases = cases.reshape(len(next(iter(grid.values()))), -1)
        cases = cases if self.names[0] == next(iter(grid)) else cases.T
        for axis, name in enumerate(self.names):
            if name not in NAMED:
                cases = cases.take(np.argsort(grid[name], kind="stable"), axis)
        return cases

    @property
    def is_map(self) -> bool:
        return len(self.names) == 2 and self.names[1] not in NAMED

    def held(self) -> str:
        """The values of the names that are not drawn."""
        point = grid_point(self.sheet.grid, int(self.cases[0, 0]))
        return ", ".join(f"{name} = {_text(v)}" for name, v in list(point.items())[2:])

    def plot(self, *others: "StudyPicture") -> hv.Overlay:
        """The curves of `others` join this picture's own."""
        subject = "Variance gain for the mean" if self.gain else "Mean"
        title = f"{subject} of {self.sheet.observable[:60]} at the horizon"
        if len(self.sheet.grid) > 2:
            title += f" ({self.held()})"
        quantity = ("gain", "variance gain over i.i.d.") if self.gain else ("value", "estimate")
        return (
            self._map(title, *quantity) if self.is_map else self._curves(title, *quantity, others)
        )

    def error_plot(self) -> hv.Overlay:
        """The half-width of the bands, which are often too narrow to see beside the curves."""
        axes, layers = self._axes(("error", "half-width of the band")), []
        series = list(self._series())
        for (label, x, own), colour in zip(series, colours_for(s[0] for s in series), strict=True):
            reach = self._reach[own]
            layers += _line(axes, x, np.where(reach > 0, reach, np.nan), label, colour)
        title = "Its error bound" if self.sheet.to_tolerance else "Its statistical error"
        if not (self._reach > 0).any() and (self._reach == 0).any():
            title += " is zero"
        limits = {} if (self._reach > 0).any() else {"ylim": (1e-16, 1)}
        return frame(layers, title, logy=True, **self._axis_across(most_ticks=4), **limits)

    def case_at(self, x: float, y: float, errors: bool = False) -> int:
        """The number of the case nearest to a point of the plot, or of the plot of errors."""
        across, log = self._across()
        row = np.argmin(np.abs(np.log(across / max(x, 1e-300)) if log else across - x))
        if self.is_map:
            return int(self.cases[row, np.clip(round(y), 0, self.cases.shape[1] - 1)])
        values = (self._reach if errors else self._with_band()[0])[row]
        with np.errstate(divide="ignore"):
            distances = np.abs(
                np.log(values / max(y, 1e-300)) if self.gain or errors else values - y
            )
        return int(self.cases[row, np.argmin(np.nan_to_num(distances, nan=np.inf))])

    def _values(self, name: str) -> Sequence[Any]:
        labels = self.sheet.grid[name]
        return labels if name in NAMED else sorted(labels)

    def _across(self) -> tuple[NDArray, bool]:
        """Where the rows of `cases` stand, and whether that axis is logarithmic."""
        if self.is_map or self.names[0] in NAMED:
            return np.arange(len(self.cases), dtype=float), False
        x = np.array(self._values(self.names[0]), float)
        # Values crowd at the low end of a linear axis if they grow by factors.
        return x, bool(x[0] > 0 and x[-1] >= 8 * x[0] and np.median(x) < x[0] + (x[-1] - x[0]) / 3)

    def _numbers(self, column: str) -> NDArray:
        outcomes, nothing = self.sheet.outcomes, dict[str, float]()
        found = [outcomes.get(i, nothing).get(column, np.nan) for i in self.cases.ravel().tolist()]
        return np.reshape(found, self.cases.shape)

    @cached_property
    def _reach(self) -> NDArray:
        """Half the width of each estimate's 95 % band."""
        grid = self.sheet.grid
        if self.sheet.to_tolerance:
            return self._numbers("error")
        counts = np.array(self.sheet.replicates or np.inf)
        if "replicates" in grid:
            shape = [len(values) for values in grid.values()]
            places = np.unravel_index(self.cases, shape)[list(grid).index("replicates")]
            counts = np.take(grid["replicates"], places)
        return stdtrit(np.minimum(counts, 1e9) - 1, 0.975) * self._numbers("std_error")

    def _with_band(self) -> tuple[NDArray, NDArray, NDArray]:
        if self.gain:
            return self._numbers("gain"), self._numbers("gain_low"), self._numbers("gain_high")
        value = self._numbers("value")
        return value, value - self._reach, value + self._reach

    def _series(self) -> Iterator[tuple[str, NDArray, Any]]:
        """For each sampler or scheme: its label, its x, and the index of its part of `cases`."""
        x, last = self._across()[0], self.names[-1]
        held = grid_point(self.sheet.grid, int(self.cases[0, 0])).get("sampler", self.sheet.sampler)
        for place, label in enumerate(self.sheet.grid[last] if last in NAMED else [held]):
            alone = last in NAMED and len(self.names) == 1
            own = np.s_[place : place + 1, 0] if alone else np.s_[:, place]
            yield label, x[own[0]], own

    def _axes(self, up: tuple[str, str]) -> Axes:
        return axes_of((self.names[0], _axis_name(self.names[0])), up)

    def _axis_across(self, most_ticks: int = _MOST_TICKS) -> dict[str, Any]:
        x, log = self._across()
        if self.names[0] in NAMED:
            return {"xticks": _ticks(x, self._values(self.names[0])), "xlim": (-0.5, len(x) - 0.5)}
        if log:
            margin = (x[-1] / x[0]) ** 0.04
            ends = (x[0] / margin, x[-1] * margin)
            return {"logx": True, "xticks": _ticks(x, x, most_ticks), "xlim": ends}
        margin = 0.04 * (x[-1] - x[0]) or 0.5
        return {"xlim": (x[0] - margin, x[-1] + margin)}

    def _curves(
        self, title: str, name: str, words: str, others: Sequence["StudyPicture"]
    ) -> hv.Overlay:
        known = self.sheet.replicates or self.sheet.to_tolerance or "replicates" in self.sheet.grid
        axes = self._axes((name, words + (", with 95 % band" if known else " ± 1.96 std. errors")))
        series: list[tuple] = [
            (
                label or f"table {number}" * bool(others),
                x,
                *(part[own] for part in each._with_band()),
            )
            for number, each in enumerate((self, *others), 1)
            for label, x, own in each._series()
        ]
        labels, layers = distinct([each[0] for each in series]), []
        for (_, x, value, low, high), label, colour in zip(
            series, labels, colours_for(labels), strict=True
        ):
            if len(x) > 1:
                layers.append(band(axes, x, low, high, colour, label))
            else:
                layers.append(line(axes, x, np.r_[low, high], colour, label))
            layers += _line(axes, x, value, label, colour)
        if self.gain:
            ends = self._across()[0][[0, -1]]
            layers.append(line(axes, ends, 1, GUIDE_COLOUR, "no gain", width=1, dash="dashed"))
        return frame(layers, title, logy=self.gain, **({} if others else self._axis_across()))

    def _map(self, title: str, name: str, words: str) -> hv.Overlay:
        """Cells are numbered along each axis, so that they are all equally large."""
        axes = axes_of(*((f"{each} index", _axis_name(each)) for each in self.names))
        values = self._numbers(name)
        known = np.isfinite(values)
        usable = values[known & ((values > 0) | (not self.gain))]
        span = (float(usable.min()), float(usable.max())) if usable.size else (1.0, 1.0)
        label = f"{words} ({self.sheet.sampler})" if self.sheet.sampler else words
        scale = {"cmap": list(Viridis256), "clim": span, "logz": self.gain}
        x, y = map(np.arange, values.shape)
        layers = [cells(axes, x, y, values.T, dimension(name, label), **scale)]
        if (failed := ~known & np.isin(self.cases, list(self.sheet.outcomes))).any():
            x, y = np.nonzero(failed)
            layers.append(dots(axes, x, y, GUIDE_COLOUR, "no result", marker="x"))
        options: dict[str, Any] = {}
        for axis, swept, count in zip("xy", self.names, values.shape, strict=True):
            options[f"{axis}lim"] = (-0.5, count - 0.5)
            options[f"{axis}ticks"] = _ticks(range(count), self._values(swept))
        return frame(layers, title, **options)


def _axis_name(name: str) -> str:
    return _NAMES.get(name, name)


def _line(axes: Axes, x: NDArray, y: NDArray, label: str, colour: str) -> list[hv.Element]:
    layers = [line(axes, x, y, colour, label, width=1.5)]
    if len(x) <= _MOST_MARKERS:
        layers.append(dots(axes, x, y, colour, label, size=6))
    return layers


def _ticks(places: Any, values: Any, most: int = _MOST_TICKS) -> list[tuple[float, str]]:
    stride = math.ceil(len(places) / most)
    pairs = zip(places[::stride], values[::stride], strict=True)
    return [(float(place), _text(value)) for place, value in pairs]


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.0f}" if 1e4 <= value < 1e7 else f"{value:.4g}".replace("-", "−")
