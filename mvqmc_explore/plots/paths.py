"""Paths with their histogram, phases on a circle, and estimates beside the true value."""

from dataclasses import dataclass

import numpy as np

from ..estimators.statistics import with_error
from ..studies.paths import Comparison, Context
from ..studies.paths_picture import Picture
from ..studies.paths_report import half_width
from .shapes import Kind
from .style import GUIDE_COLOUR, IID_COLOUR, QMC_COLOUR, hv, marker_for

COLOURS = (IID_COLOUR, QMC_COLOUR)
MOST_DOTS = 256
# In units of the horizon: where the histogram stands, how far its peak reaches, and the plot's end.
_BASE, _PEAK, _END = 1.05, 0.76, 2.0
_RINGS = (0.84, 1.0)


@dataclass(frozen=True)
class Track:
    """A coordinate of one layer at every time. Layers are counted within their kind.

    A track without `frames` marks lines over time, which are drawn only up to the present.
    """

    kind: Kind
    layer: int
    column: str
    frames: np.ndarray | None = None


@dataclass(frozen=True)
class Animation:
    """A plot at the final time, and how it differs at the earlier ones."""

    plot: hv.Overlay
    tracks: tuple[Track, ...]


def paths_plot(picture: Picture, side: int, context: Context) -> Animation:
    """One system's paths, with its histogram on its side and on the same axis of positions."""
    cloud, colour = picture.clouds[side], COLOURS[side]
    times, edges, horizon = picture.times, picture.edges, picture.times[-1]
    scale = _density_scale(picture, context)

    def reach(heights: np.ndarray) -> np.ndarray:
        return horizon * np.minimum(_BASE + scale * heights, _END)

    def bins(start: np.ndarray, end: np.ndarray, thickness: float, label: str) -> hv.Rectangles:
        gap = (1 - thickness) / 2 * (edges[1] - edges[0])
        return hv.Rectangles((start, edges[:-1] + gap, end, edges[1:] - gap), label=label)

    bars, shown = reach(cloud.histogram), len(cloud.shown)
    paths = [np.column_stack([times, path]) for path in cloud.paths.T]
    layers = [
        hv.Path(paths, label=f"{shown} paths").opts(color=colour, alpha=0.5, line_width=1),
        hv.Scatter((np.full(shown, horizon), cloud.paths[-1])).opts(color=colour, size=2.5),
        bins(reach(0 * bars)[-1], bars[-1], 0.92, "histogram").opts(color=colour, alpha=0.3),
    ]
    tracks = [
        Track("lines", 0, "x"),
        Track("markers", 0, "x", times[:, None]),
        Track("markers", 0, "y", cloud.paths),
        Track("cells", 0, "x1", bars),
    ]
    title = "i.i.d. points" if cloud.label == "i.i.d." else cloud.label
    if context.histograms is not None:
        runs = context.histograms[side]
        least, most = reach(runs.min(axis=0)), reach(runs.max(axis=0))
        ranges = bins(least[-1], most[-1], 0.55, f"range of {len(runs)} runs")
        layers.append(ranges.opts(color=colour))
        tracks += [Track("cells", 1, "x", least), Track("cells", 1, "x1", most)]
        if context.density:
            off = 100 * context.density.misplaced(runs, edges)
            title += f": final histograms are {off:.{1 if off >= 1 else 2}f} % off on average"
    if context.density:
        curve = reach(context.density.values)
        line = hv.Curve((curve[-1], context.density.x), label="true density")
        layers.append(line.opts(color=GUIDE_COLOUR))
        tracks.append(Track("lines", 1, "x", curve))
    plot = hv.Overlay(layers).opts(
        title=title,
        xlabel=f"time t, then the density of all {picture.particles:,} particles",
        ylabel="position X(t)",
        xlim=(-0.01 * horizon, _END * horizon),
        ylim=(edges[0], edges[-1]),
        xticks=[(share * horizon, f"{share * horizon:.4g}") for share in (0, 0.5, 1)],
    )
    return Animation(plot, tuple(tracks))


def _density_scale(picture: Picture, context: Context) -> np.ndarray:
    """Both sides share a scale, which gives way only at times when the law is more peaked."""
    peaks = np.max([cloud.histogram.max(axis=1) for cloud in picture.clouds], axis=0)
    # What arrives later mostly fits into the room that is left, so that nothing jumps.
    room = (_END - _BASE) / _PEAK / 1.02
    if context.histograms is not None:
        peaks = np.maximum(peaks, context.histograms.max(axis=(0, 1, 3)) / room)
    if context.density:
        # A singular density is cut off rather than left to flatten the histogram.
        peaks = np.clip(context.density.values.max(axis=1) / room, peaks, 1.5 * peaks)
    return _PEAK / np.maximum(peaks, max(peaks[-1], 1e-300))[:, None]


def phases_plot(picture: Picture) -> Animation:
    """Each system's positions as angles on a ring, and its order parameter as a hand."""
    turn = np.exp(2j * np.pi * np.linspace(0, 1, 61))
    rings = [np.column_stack([radius * turn.real, radius * turn.imag]) for radius in _RINGS]
    layers, tracks = [hv.Path(rings).opts(color=GUIDE_COLOUR, alpha=0.4, line_width=1)], []
    for side, (cloud, colour, radius) in enumerate(
        zip(picture.clouds, COLOURS, _RINGS, strict=True)
    ):
        dots = radius * np.exp(1j * cloud.paths)
        hand = cloud.order[:, None] * [0, 1]
        layers += [
            hv.Scatter((dots[-1].real, dots[-1].imag)).opts(
                color=colour, fill_alpha=0.55, line_alpha=0, size=6
            ),
            hv.Curve((hand[-1].real, hand[-1].imag)).opts(color=colour, line_width=5 - 3 * side),
        ]
        for column, part in (("x", np.real), ("y", np.imag)):
            tracks += [
                Track("markers", side, column, part(dots)),
                Track("lines", side + 1, column, part(hand)),
            ]
    plot = hv.Overlay(layers).opts(
        title="Phases",
        xlabel="cos X",
        ylabel="sin X",
        xlim=(-1.08, 1.08),
        ylim=(-1.08, 1.08),
        aspect="equal",
    )
    return Animation(plot, tuple(tracks))


def estimates_plot(result: Comparison) -> hv.Overlay:
    """A row for each point set: its replicates as dots, and their mean with its 95 % interval."""
    layers = []
    for cloud, estimate, colour, height in zip(
        result.picture.clouds, result.estimates, COLOURS, (1, 0), strict=True
    ):
        dots, mean, error = estimate.samples[:MOST_DOTS], estimate.value, half_width(estimate)
        # Multiples of the golden ratio spread the dots evenly, and keep each in its place.
        jitter = 0.3 * (np.arange(len(dots)) * 0.618034 % 1)
        low, high, level = mean - error, mean + error, height - 0.22
        bar = [[(low, level), (high, level)]]
        bar += [[(end, level - 0.12), (end, level + 0.12)] for end in (low, high)]
        layers += [
            hv.Scatter((dots, height + 0.05 + jitter)).opts(
                color=colour, fill_alpha=0.65, line_alpha=0, size=5, marker=marker_for(colour)
            ),
            hv.Path(
                [np.array(stroke) for stroke in bar],
                label=f"{cloud.label}: {with_error(mean, error)}",
            ).opts(color=colour, line_width=2),
        ]
    if reference := result.context.reference:
        value = reference.value if abs(reference.value) > reference.error else 0
        said = f"{value:.6g}" if reference.converged else with_error(value, reference.error)
        line = (np.full(2, reference.value), np.array([-0.5, 1.5]))
        layers.append(
            hv.Curve(line, label=f"true value: {said}").opts(color=GUIDE_COLOUR, line_dash="dashed")
        )
    replicates = min(estimate.replicates for estimate in result.estimates)
    names = [cloud.label for cloud in result.picture.clouds]
    which = f"the first {MOST_DOTS} of " if replicates > MOST_DOTS else ""
    return hv.Overlay(layers).opts(
        xlabel=f"estimates: {which}{replicates:,} runs (dots), and their mean with its 95 % bar",
        ylabel="",
        ylim=(-0.5, 1.5),
        yticks=[(1, names[0]), (0, names[1] if len(names[1]) <= 8 else "chosen")],
    )
