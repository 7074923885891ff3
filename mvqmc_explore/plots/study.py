"""A study's results as curves with error bands, or as a heat map."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import cycle
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.special import stdtrit

from ..points.iid import IID
from ..support.arrays import Integers
from ..sweeps.grid import grid_point
from ..sweeps.results import Results
from .style import GUIDE_COLOUR, IID_COLOUR, PINNED_COLOURS, QMC_COLOUR, hv, marker_for

_NAMES = {"sampler": "points", "horizon": "horizon T", "particles": "particles P"}
_NAMES |= {"steps": "time steps N", "tol": "tolerance"}
_MOST_TICKS = 9
_MOST_MARKERS = 100


@dataclass(frozen=True)
class StudyPicture:
    """The first two swept names, with any further ones held at their `section`-th combination."""

    results: Results
    gain: bool = False
    section: int = 0

    @cached_property
    def names(self) -> list[str]:
        """The name across, then the name upwards or of the curves, if there is one."""
        return sorted(list(self.results.study.grid)[:2], key=lambda name: name == "sampler")

    @cached_property
    def sections(self) -> int:
        return math.prod(map(len, list(self.results.study.grid.values())[2:]))

    @cached_property
    def cases(self) -> Integers:
        """Case numbers as they are drawn: rows across, columns upwards, numbers increasing."""
        grid = self.results.study.grid
        cases: NDArray = np.arange(
            min(self.section, self.sections - 1), len(self.results.study), self.sections
        )
        cases = cases.reshape(len(next(iter(grid.values()))), -1)
        cases = cases if self.names[0] == next(iter(grid)) else cases.T
        for axis, name in enumerate(self.names):
            if name != "sampler":
                cases = cases.take(np.argsort(grid[name], kind="stable"), axis)
        return cases

    @property
    def is_map(self) -> bool:
        return len(self.names) == 2 and "sampler" not in self.names

    def held(self) -> str:
        """The values of the names that are not drawn."""
        point = grid_point(self.results.study.labels(), int(self.cases[0, 0]))
        return ", ".join(f"{name} = {_text(v)}" for name, v in list(point.items())[2:])

    def plot(self) -> hv.Overlay:
        study = self.results.study
        label = "variance gain over i.i.d." if self.gain else "estimate"
        subject = "Variance gain for the mean" if self.gain else "Mean"
        title = f"{subject} of {study.model.observable[:60]} at the horizon"
        if self.is_map:
            label = f"{label} ({study.sampler.label})"
        layers, options = self._map(label) if self.is_map else self._curves(label)
        return hv.Overlay(layers).opts(
            title=f"{title} ({self.held()})" if len(study.grid) > 2 else title,
            xlabel=_axis_name(self.names[0]),
            **options,
        )

    def error_plot(self) -> hv.Overlay:
        """The half-width of the bands, which are often too narrow to see beside the curves."""
        layers = []
        for label, colour, x, own in self._series():
            reach = self._reach[own]
            layers += _line(x, np.where(reach > 0, reach, np.nan), label, colour)
        title = "Its error bound" if self.results.study.settings.tol else "Its statistical error"
        if not (self._reach > 0).any() and (self._reach == 0).any():
            title += " is zero"
        return hv.Overlay(layers).opts(
            title=title,
            xlabel=_axis_name(self.names[0]),
            ylabel="half-width of the band",
            logy=True,
            **self._axis_across(most_ticks=4),
        )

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
        labels = self.results.study.labels()[name]
        return labels if name == "sampler" else sorted(labels)

    def _across(self) -> tuple[NDArray, bool]:
        """Where the rows of `cases` stand, and whether that axis is logarithmic."""
        if self.is_map or self.names[0] == "sampler":
            return np.arange(len(self.cases), dtype=float), False
        x = np.array(self._values(self.names[0]), float)
        # Values crowd at the low end of a linear axis if they grow by factors.
        return x, bool(x[0] > 0 and x[-1] >= 8 * x[0] and np.median(x) < x[0] + (x[-1] - x[0]) / 3)

    def _numbers(self, column: str) -> NDArray:
        outcomes, nothing = self.results.outcomes, dict[str, float]()
        found = [outcomes.get(i, nothing).get(column, np.nan) for i in self.cases.ravel().tolist()]
        return np.reshape(found, self.cases.shape)

    @cached_property
    def _reach(self) -> NDArray:
        """Half the width of each estimate's 95 % band."""
        study = self.results.study
        if study.settings.tol is not None:
            return self._numbers("error")
        counts = np.array(study.settings.replicates)
        if "replicates" in study.grid:
            shape = [len(values) for values in study.grid.values()]
            places = np.unravel_index(self.cases, shape)[list(study.grid).index("replicates")]
            counts = np.take(study.grid["replicates"], places)
        return stdtrit(counts - 1, 0.975) * self._numbers("std_error")

    def _with_band(self) -> tuple[NDArray, NDArray, NDArray]:
        if self.gain:
            return self._numbers("gain"), self._numbers("gain_low"), self._numbers("gain_high")
        value = self._numbers("value")
        return value, value - self._reach, value + self._reach

    def _series(self) -> Iterator[tuple[str, str, NDArray, Any]]:
        """For each sampler: its label, its colour, its x, and the index of its part of `cases`."""
        study, (x, _) = self.results.study, self._across()
        samplers = study.grid.get("sampler", [study.sampler])
        labels = study.labels().get("sampler", [study.sampler.label])
        colours = cycle((QMC_COLOUR, *PINNED_COLOURS))
        for place, (label, sampler) in enumerate(zip(labels, samplers, strict=True)):
            own = np.s_[place : place + 1, 0] if self.names[0] == "sampler" else np.s_[:, place]
            yield label, IID_COLOUR if isinstance(sampler, IID) else next(colours), x[own[0]], own

    def _axis_across(self, most_ticks: int = _MOST_TICKS) -> dict[str, Any]:
        x, log = self._across()
        if self.names[0] == "sampler":
            return {"xticks": _ticks(x, self._values("sampler")), "xlim": (-0.5, len(x) - 0.5)}
        if log:
            margin = (x[-1] / x[0]) ** 0.04
            ends = (x[0] / margin, x[-1] * margin)
            return {"logx": True, "xticks": _ticks(x, x, most_ticks), "xlim": ends}
        margin = 0.04 * (x[-1] - x[0]) or 0.5
        return {"xlim": (x[0] - margin, x[-1] + margin)}

    def _curves(self, name: str) -> tuple[list[Any], dict[str, Any]]:
        numbers, layers = self._with_band(), []
        for label, colour, x, own in self._series():
            value, low, high = (part[own] for part in numbers)
            if len(x) > 1:
                band = hv.Area((x, high, low), vdims=["high", "low"], label=label)
                layers.append(band.opts(color=colour, alpha=0.22, line_alpha=0))
            else:
                layers.append(hv.Segments((x, low, x, high), label=label).opts(color=colour))
            layers += _line(x, value, label, colour)
        if self.gain:
            even = hv.Curve((self._across()[0][[0, -1]], [1, 1]), label="no gain")
            layers.append(even.opts(color=GUIDE_COLOUR, line_dash="dashed", line_width=1))
        options = {"ylabel": f"{name}, with 95 % band", "logy": self.gain}
        return layers, options | self._axis_across()

    def _map(self, label: str) -> tuple[list[Any], dict[str, Any]]:
        values = self._numbers("gain" if self.gain else "value")
        x, y = np.meshgrid(*map(np.arange, values.shape), indexing="ij")
        known = np.isfinite(values)
        corners = [(place + side)[known] for side in (-0.5, 0.5) for place in (x, y)]
        cells = hv.Rectangles((*corners, values[known]), vdims="value").opts(
            color="value", cmap="viridis", logz=self.gain, colorbar=True, clabel=label, line_alpha=0
        )
        layers = [cells]
        failed = ~known & np.isin(self.cases, list(self.results.outcomes))
        if failed.any():
            crosses = hv.Scatter((x[failed], y[failed]), label="no result")
            layers.append(crosses.opts(color=GUIDE_COLOUR, marker="x", size=8))
        options: dict[str, Any] = {"ylabel": _axis_name(self.names[1])}
        for axis, name, count in zip("xy", self.names, values.shape, strict=True):
            options[f"{axis}lim"] = (-0.5, count - 0.5)
            options[f"{axis}ticks"] = _ticks(range(count), self._values(name))
        return layers, options


def _axis_name(name: str) -> str:
    return _NAMES.get(name, name)


def _line(x: NDArray, y: NDArray, label: str, colour: str) -> list[hv.Element]:
    layers = [hv.Curve((x, y), label=label).opts(color=colour, line_width=1.5)]
    if len(x) <= _MOST_MARKERS:
        dots = hv.Scatter((x, y), label=label)
        layers.append(dots.opts(color=colour, marker=marker_for(colour), size=6))
    return layers


def _ticks(places: Any, values: Any, most: int = _MOST_TICKS) -> list[tuple[float, str]]:
    stride = math.ceil(len(places) / most)
    pairs = zip(places[::stride], values[::stride], strict=True)
    return [(float(place), _text(value)) for place, value in pairs]


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.0f}" if 1e4 <= value < 1e7 else f"{value:.4g}".replace("-", "−")
