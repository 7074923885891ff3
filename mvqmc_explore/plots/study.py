"""A study's results as curves with error bands, or as a heat map."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
from bokeh.palettes import Viridis256
from numpy.typing import NDArray

from ..sweeps.results import Results
from ..sweeps.table import OBSERVABLE, TIME
from .curves import banded_line, derivative_of, marked_line, mean_of
from .layers import Axes, axes_of, cells, dimension, dots, frame, line
from .study_section import TIMES, StudySection
from .study_sheet import NAMED, SHARE_OF_HORIZON, Sheet
from .study_slopes import Slopes, slopes_in_words
from .style import GUIDE_COLOUR, colours_for, distinct, hv

if TYPE_CHECKING:
    import pandas as pd

_NAMES = {"sampler": "points", "horizon": "horizon T", "particles": "particles P"}
_NAMES |= {"steps": "time steps N", "tol": "tolerance", "scheme": "time scheme"}
_NAMES |= {TIME: "time t", SHARE_OF_HORIZON: "time as a share of the horizon, t/T"}
_FAILED = "blown up or unstable, left out"
_MOST_TICKS = 9
_MOST_PLOTS = 24


def study_plots(studies: "Sequence[Results | pd.DataFrame]") -> list[hv.Overlay]:
    """A plot for each combination of the names that are not drawn. Curves share their plots."""
    pictures = [StudyPicture(Sheet.of(each)) for each in studies]
    if (count := sum(each.sections for each in pictures)) > _MOST_PLOTS:
        held = max(pictures, key=lambda each: each.sections).held
        name, value = next(iter(held.items()), ("K", 1))
        raise ValueError(
            f"This would make {count:,} plots, and the limit is {_MOST_PLOTS}. Choose rows of the "
            f"table first, as in mv.plot(table[table[{name!r}] == {value!r}])."
        )
    together: dict[object, list[StudyPicture]] = {}
    for each in (replace(whole, section=k) for whole in pictures for k in range(whole.sections)):
        is_alone = each.is_map or each.names[0] in NAMED
        key = (
            object() if is_alone else (each.names[0], each.sheet.derivative_in, *each.held.items())
        )
        together.setdefault(key, []).append(each)
    return [first.plot(*others) for first, *others in together.values()]


class StudyPicture(StudySection):
    """The plots of one section."""

    def plot(self, *others: "StudyPicture") -> hv.Overlay:
        """The curves of `others` join this picture's own."""
        subjects = dict.fromkeys(each._subject() for each in (self, *others))
        title = " and ".join(subjects)
        held = {k: v for k, v in self.held.items() if k not in (OBSERVABLE, "sampler", TIME)}
        is_named = self.is_map or (len(self.names) == 1 and self.names[0] not in NAMED)
        if "sampler" in self.held and not is_named:
            held["sampler"] = self.held["sampler"]
        if held:
            title += f" ({', '.join(f'{name} = {_text(value)}' for name, value in held.items())})"
        are_derivatives = all(each.sheet.derivative_in for each in (self, *others))
        words = "derivative" if are_derivatives else "estimate"
        quantity = ("gain", "variance gain over i.i.d.") if self.gain else ("value", words)
        return (
            self._map(title, *quantity) if self.is_map else self._curves(title, *quantity, others)
        )

    def error_plot(self) -> hv.Overlay:
        """The half-width of the bands, which are often too narrow to see beside the curves."""
        axes, layers = self._axes(("error", "half-width of the band")), []
        series = list(self._series())
        for (label, x, own), colour in zip(series, colours_for(s[0] for s in series), strict=True):
            reach = self._reach[own]
            layers += marked_line(axes, x, np.where(reach > 0, reach, np.nan), colour, label)
        title = "Its error bound" if self.sheet.to_tolerance else "Its statistical error"
        if not (self._reach > 0).any() and (self._reach == 0).any():
            title += " is zero"
        limits = {} if (self._reach > 0).any() else {"ylim": (1e-16, 1)}
        return frame(layers, title, logy=True, **self._axis_across(most_ticks=4), **limits)

    def case_at(self, x: float, y: float, errors: bool = False) -> int:
        """The number of the case nearest to a point of the plot, or of the plot of errors."""
        across, log = self._across()
        row = np.argmin(np.abs(np.log(across / max(x, 1e-300)) if log else across - x))
        cases = self.cells[row] // self.sheet.entries
        if self.is_map:
            return int(cases[np.clip(round(y), 0, len(cases) - 1)])
        values = (self._reach if errors else self._with_band()[0])[row]
        with np.errstate(divide="ignore"):
            distances = np.abs(
                np.log(values / max(y, 1e-300)) if self.gain or errors else values - y
            )
        return int(cases[np.argmin(np.nan_to_num(distances, nan=np.inf))])

    def caption(self) -> str:
        """What the surest curve of derivatives shows, or "" if there is none."""
        if not self.sheet.derivative_in or self.is_map or self.names[0] in NAMED:
            return ""
        curves = [
            Slopes(label, x, self._numbers("value")[own], self._reach[own])
            for label, x, own in self._series()
        ]
        return slopes_in_words(curves, self.sheet.derivative_in, self.names[0])

    def _subject(self) -> str:
        formulas, constant = self.sheet.formulas, self._constant
        name = str(constant.get(OBSERVABLE, next(iter(formulas), "g")))
        subject = derivative_of(mean_of(name, formulas.get(name, "")), self.sheet.derivative_in)
        if self.gain:
            subject = f"Variance gain for the m{subject[1:]}"
        if set(self.names) & set(TIMES):
            return subject
        if SHARE_OF_HORIZON in constant and constant[SHARE_OF_HORIZON] != 1:
            return subject
        return subject + (
            f" at t = {_text(constant[TIME])}" if TIME in constant else " at the horizon"
        )

    def _with_band(self) -> tuple[NDArray, NDArray, NDArray]:
        if self.gain:
            return self._numbers("gain"), self._numbers("gain_low"), self._numbers("gain_high")
        value = self._numbers("value")
        return value, value - self._reach, value + self._reach

    def _series(self, with_sampler: bool = False) -> Iterator[tuple[str, NDArray, Any]]:
        """For each curve: its label, its x, and the index of its part of `cells`."""
        x, last, sampler = self._across()[0], self.names[-1], self._constant.get("sampler", "")
        labels = [sampler]
        if last in NAMED:
            labels = list(self._values(last))
        elif len(self.names) == 2:
            labels = [f"{last} = {_text(value)}" for value in self._values(last)]
        if with_sampler and sampler and labels != [sampler]:
            labels = [f"{sampler}, {label}" for label in labels]
        for place, label in enumerate(labels):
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
        axes = self._axes((name, f"{words}, with 95 % band"))
        series: list[tuple] = [
            (
                label or f"table {number}" * bool(others),
                x,
                *(part[own] for part in each._with_band()),
            )
            for number, each in enumerate((self, *others), 1)
            for label, x, own in each._series(with_sampler=bool(others))
        ]
        labels, layers = distinct([each[0] for each in series]), []
        for (_, x, *heights), label, colour in zip(
            series, labels, colours_for(labels), strict=True
        ):
            layers += banded_line(axes, x, heights, colour, label)
        failed = [each._across()[0][each._failed.any(axis=1)] for each in (self, *others)]
        if len(x := np.concatenate(failed)):
            y = _below([part for each in series for part in each[2:]], self.gain)
            layers.append(dots(axes, x, y, GUIDE_COLOUR, _FAILED, marker="x"))
        if self.gain:
            ends = self._across()[0][[0, -1]]
            layers.append(line(axes, ends, 1, GUIDE_COLOUR, "no gain", width=1, dash="dashed"))
        bands = np.concatenate([part for each in series for part in each[3:]])
        if self.sheet.derivative_in and (bands > 0).any() and (bands < 0).any():
            ends = self._across()[0][[0, -1]]
            layers.append(line(axes, ends, 0, GUIDE_COLOUR, "no change", width=1, dash="dashed"))
        return frame(layers, title, logy=self.gain, **({} if others else self._axis_across()))

    @property
    def _failed(self) -> NDArray:
        return self.sheet.failed[self.cells]

    def _map(self, title: str, name: str, words: str) -> hv.Overlay:
        """Cells are numbered along each axis, so that they are all equally large."""
        axes = axes_of(*((f"{each} index", _axis_name(each)) for each in self.names))
        values = self._numbers(name)
        known = np.isfinite(values)
        usable = values[known & ((values > 0) | (not self.gain))]
        span = (float(usable.min()), float(usable.max())) if usable.size else (1.0, 1.0)
        sampler = self._constant.get("sampler")
        label = f"{words} ({sampler})" if sampler else words
        scale = {"cmap": list(Viridis256), "clim": span, "logz": self.gain}
        x, y = map(np.arange, values.shape)
        layers = [cells(axes, x, y, values.T, dimension(name, label), **scale)]
        if (failed := self._failed).any():
            x, y = np.nonzero(failed)
            layers.append(dots(axes, x, y, GUIDE_COLOUR, _FAILED, marker="x"))
        options: dict[str, Any] = {}
        for axis, swept, count in zip("xy", self.names, values.shape, strict=True):
            options[f"{axis}lim"] = (-0.5, count - 0.5)
            options[f"{axis}ticks"] = _ticks(range(count), self._values(swept))
        return frame(layers, title, **options)


def _axis_name(name: str) -> str:
    return _NAMES.get(name, name)


def _below(heights: Sequence[NDArray], log: bool) -> float:
    """A height that is clear of all these."""
    known = np.concatenate(heights)
    known = known[np.isfinite(known)]
    low, high = (known.min(), known.max()) if known.size else (1.0, 1.0)
    return min(low, 1) / 2 if log else low - 0.1 * (high - low or abs(low) or 1)


def _ticks(places: Any, values: Any, most: int = _MOST_TICKS) -> list[tuple[float, str]]:
    stride = math.ceil(len(places) / most)
    pairs = zip(places[::stride], values[::stride], strict=True)
    return [(float(place), _text(value)) for place, value in pairs]


def _text(value: Any) -> str:
    if isinstance(value, str):
        return value
    return f"{value:.0f}" if 1e4 <= value < 1e7 else f"{value:.4g}".replace("-", "−")
