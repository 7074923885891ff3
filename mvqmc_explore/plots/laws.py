"""Laws from particles, with their 95 % bands and beside true laws."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from ..comparisons.laws.compare import QUANTILES
from ..estimators.laws.result import LawResult
from ..support.arrays import Floats
from ..truth.law import TrueLaw
from .layers import Axes, axes_of, band, dots, frame, line
from .naming import result_labels
from .style import GUIDE_COLOUR, colours_for, distinct, hv

TIME = ("t", "time t")
_TRUE_LOOK: dict[str, Any] = {"width": 1.5, "dash": "dashed"}
_MOST_TRUE, _MOST_ESTIMATED = 6, 4
_POINTS = 400


class _Row(NamedTuple):
    """A law at one of its times."""

    law: LawResult
    row: int
    label: str


def law_plots(laws: Sequence[LawResult | TrueLaw]) -> list[hv.Overlay]:
    """The density, the distribution function and, for several times, the quantiles."""
    truths = [each for each in laws if isinstance(each, TrueLaw)]
    estimates = [each for each in laws if isinstance(each, LawResult)]
    if not estimates:
        return [_true_densities(truths)]
    rows, labels = _rows(estimates), result_labels(estimates)
    true_rows = _rows_at(truths, {row.law.times[row.row] for row in rows})
    edges = _edges([(each.law, each.row) for each in rows])
    x = (edges[1:] + edges[:-1]) / 2
    name = ", ".join(dict.fromkeys(each.of for each in estimates))
    plots = []
    for quantity, words in (("density", "density"), ("cdf", "distribution function")):
        height = "probability" if quantity == "cdf" else words
        axes, layers = (
            axes_of(("x", f"value of {name}"), (quantity, f"{height}, with 95 % band")),
            [],
        )
        for (law, row, label), colour in zip(rows, colours_for(r.label for r in rows), strict=True):
            value, error = (getattr(law, quantity + part)(x)[row] for part in ("", "_error"))
            # A run that stops short of its tolerance may have no bound.
            error = np.where(np.isfinite(error), error, np.nan)
            low, high = np.clip([value - error, value + error], 0, 1 if quantity == "cdf" else None)
            layers += [band(axes, x, low, high, colour, label), line(axes, x, value, colour, label)]
        if true_rows:
            true = [
                truth.cdf(x)[row] if quantity == "cdf" else _density(truth, row, edges)
                for truth, row in true_rows
            ]
            layers.append(line(axes, x, np.array(true), GUIDE_COLOUR, "true law", **_TRUE_LOOK))
        times = {f"{each.law.times[each.row]:.4g}" for each in rows}
        when = f" at t = {min(times)}" * (len(times) == 1)
        plots.append(frame(layers, f"{words.capitalize()} of {name}{when}"))
    if any(len(each.times) > 1 for each in estimates):
        plots.append(_quantiles(estimates, labels, truths, name))
    return plots


def fan(axes: Axes, times: Floats, quantiles: Floats, colour: str, label: str) -> list[hv.Element]:
    """A line for each of `QUANTILES`, with shading that darkens towards the median."""
    if len(times) == 1:
        return [dots(axes, times[0], quantiles[0], colour, label)]
    pairs = [(quantiles[:, k], quantiles[:, -1 - k]) for k in range(len(QUANTILES) // 2)]
    shades = [band(axes, times, low, high, colour) for low, high in pairs]
    return [*shades, line(axes, times, quantiles.T, colour, label)]


def true_fan(axes: Axes, times: Floats, quantiles: Floats, label: str) -> hv.Element:
    if len(times) == 1:
        return dots(axes, times[0], quantiles[0], GUIDE_COLOUR, label, marker="x")
    return line(axes, times, quantiles.T, GUIDE_COLOUR, label, **_TRUE_LOOK)


def fan_title(name: str) -> str:
    *others, last = (f"{100 * level:g}" for level in QUANTILES)
    return f"The {', '.join(others)} and {last} % quantiles of {name}"


def _quantiles(
    estimates: list[LawResult], labels: list[str], truths: list[TrueLaw], name: str
) -> hv.Overlay:
    axes, layers = axes_of(TIME, ("quantile", f"{name}, with 95 % bars")), []
    for law, label, colour in zip(estimates, labels, colours_for(labels), strict=True):
        values, errors = law.quantile(QUANTILES), law.quantile_error(QUANTILES)
        layers += fan(axes, law.times, values, colour, label)
        reach = np.where(np.isfinite(errors), errors, np.nan).reshape(-1, 1) * [-1, 1]
        places = np.repeat(law.times, len(QUANTILES))[:, None]
        layers.append(line(axes, places, values.reshape(-1, 1) + reach, colour, width=1))
    for truth in truths:
        order = np.argsort(truth.times)
        values = truth.quantile(QUANTILES)[order]
        layers.append(true_fan(axes, truth.times[order], values, "true law"))
    return frame(layers, fan_title(name))


def _rows(estimates: list[LawResult]) -> list[_Row]:
    """Some times of one law, or the last time of each of several."""
    if len(estimates) == 1 and len((law := estimates[0]).times) > 1:
        # The start is often a spike that would flatten the rest.
        first = int(law.times[0] == 0 and len(law.times) > _MOST_ESTIMATED)
        shown = _some(first, len(law.times), _MOST_ESTIMATED)
        labels = distinct([f"t = {law.times[row]:.4g}" for row in shown])
        return [_Row(law, row, label) for row, label in zip(shown, labels, strict=True)]
    differ = len({each.times[-1] for each in estimates}) > 1
    return [
        _Row(each, len(each.times) - 1, label + f", t = {each.times[-1]:.4g}" * differ)
        for each, label in zip(estimates, result_labels(estimates), strict=True)
    ]


def _rows_at(truths: list[TrueLaw], times: set[float]) -> list[tuple[TrueLaw, int]]:
    found = []
    for truth in truths:
        matches = np.isclose(truth.times[:, None], list(times), rtol=1e-9, atol=0).any(axis=1)
        if not matches.any():
            listed = ", ".join(f"{time:.4g}" for time in sorted(times))
            raise ValueError(
                f"The true law has none of the times on show ({listed}): use "
                "mv.true_law(model, law.times)."
            )
        found += [(truth, int(row)) for row in np.flatnonzero(matches)]
    return found


def _some(first: int, count: int, most: int) -> list[int]:
    return [int(row) for row in np.unique(np.linspace(first, count - 1, most).round())]


def _edges(rows: Sequence[tuple[LawResult | TrueLaw, int]]) -> Floats:
    low, high = np.transpose([law.quantile([5e-4, 1 - 5e-4])[row] for law, row in rows])
    margin = 0.05 * (high.max() - low.min())
    margin = margin if margin > 1e-9 * abs(high.max()) else max(abs(high.max()), 1) / 2
    return np.linspace(low.min() - margin, high.max() + margin, _POINTS + 1)


def _density(law: TrueLaw, row: int, edges: Floats) -> Floats:
    """Means over cells, so that a point mass shows as a spike."""
    return np.asarray(np.diff(law.cdf(edges)[row]) / np.diff(edges))


def _true_densities(laws: Sequence[TrueLaw]) -> hv.Overlay:
    rows = [(law, row) for law in laws for row in _some(0, len(law.times), _MOST_TRUE)]
    edges, axes = _edges(rows), axes_of(("x", "position x"), ("density", "true density"))
    labels = distinct([f"t = {law.times[row]:.4g}" for law, row in rows])
    layers = [
        line(axes, (edges[1:] + edges[:-1]) / 2, _density(law, row, edges), colour, label)
        for (law, row), label, colour in zip(rows, labels, colours_for(labels), strict=True)
    ]
    return frame(layers, "The true law")
