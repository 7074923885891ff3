"""Paths with their histogram, phases on a circle, and estimates beside the true value."""

from dataclasses import dataclass

import numpy as np

from ..comparisons.paths.compare import Context, PathComparison
from ..comparisons.paths.picture import Picture
from ..comparisons.paths.report import half_width
from ..estimators.statistics import with_error
from ..truth.value import Reference
from .paths_layers import boxes, dots, lines
from .scene import Axis, Scene
from .shapes import Kind
from .style import GUIDE_COLOUR, IID_COLOUR, QMC_COLOUR, marker_for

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

    scene: Scene
    tracks: tuple[Track, ...]


def paths_plot(picture: Picture, side: int, context: Context) -> Animation:
    """One system's paths, with its histogram on its side and on the same axis of positions."""
    cloud, colour = picture.clouds[side], COLOURS[side]
    times, edges, horizon = picture.times, picture.edges, float(picture.times[-1])
    scale = _density_scale(picture, context)

    def reach(heights: np.ndarray) -> np.ndarray:
        return horizon * np.minimum(_BASE + scale * heights, _END)

    def bins(thickness: float) -> tuple[np.ndarray, np.ndarray]:
        gap = (1 - thickness) / 2 * (edges[1] - edges[0])
        return edges[:-1] + gap, edges[1:] - gap

    bars = reach(cloud.histogram)
    layers = [
        lines(times, cloud.paths.T, colour, alpha=0.5, width=1),
        dots(horizon, cloud.paths[-1], colour, size=3.5),
        boxes((reach(0 * bars)[-1], bars[-1]), bins(0.92), colour, "histogram", alpha=0.3),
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
        layers.append(
            boxes((least[-1], most[-1]), bins(0.55), colour, f"range of {len(runs)} replicates")
        )
        tracks += [Track("cells", 1, "x", least), Track("cells", 1, "x1", most)]
        if context.density:
            off = 100 * context.density.misplaced(runs, edges)
            title += f": final histograms are {off:.{1 if off >= 1 else 2}f} % off"
    if context.density:
        curve = reach(context.density.values)
        layers.append(lines(curve[-1], context.density.x, GUIDE_COLOUR, label="true density"))
        tracks.append(Track("lines", 1, "x", curve))
    ticks = tuple((share * horizon, f"{share * horizon:.4g}") for share in (0, 0.5, 1))
    across = f"{len(cloud.shown)} paths over time t; density of all {picture.particles:,} particles"
    x = Axis(across, False, -0.01 * horizon, _END * horizon, ticks)
    y = Axis("position X(t)", False, float(edges[0]), float(edges[-1]), None)
    return Animation(Scene(title, x, y, tuple(layers), None, square=False), tuple(tracks))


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
    rings = np.outer(_RINGS, np.exp(2j * np.pi * np.linspace(0, 1, 61)))
    layers, tracks = [lines(rings.real, rings.imag, GUIDE_COLOUR, alpha=0.4, width=1)], []
    for side, (cloud, colour) in enumerate(zip(picture.clouds, COLOURS, strict=True)):
        phases = _RINGS[side] * np.exp(1j * cloud.paths)
        hand = cloud.order[:, None] * [0, 1]
        layers += [
            dots(phases[-1].real, phases[-1].imag, colour, size=6, alpha=0.6),
            # The hands mostly coincide, so the upper one is thinner.
            lines(hand[-1].real, hand[-1].imag, colour, width=6 - 3 * side),
        ]
        for column, part in (("x", np.real), ("y", np.imag)):
            tracks += [
                Track("markers", side, column, part(phases)),
                Track("lines", side + 1, column, part(hand)),
            ]
    x, y = (Axis(label, False, -1.08, 1.08, None) for label in ("cos X", "sin X"))
    return Animation(
        Scene("phases, order parameter", x, y, tuple(layers), None, square=True), tuple(tracks)
    )


def _with_error(mean: float, error: float) -> str:
    return (
        with_error(mean, error)
        if error > 1e-13 * max(abs(mean), 1e-3)
        else f"{round(mean, 14) + 0:.8g} ± 0"
    )


def _sure_digits(truth: Reference) -> str:
    if not truth.converged:
        return with_error(truth.value, truth.error)
    if abs(truth.value) <= truth.error:
        return "0"
    sure = np.log10(abs(truth.value) / max(truth.error, 1e-300))
    return f"{truth.value:.{int(np.clip(sure + 1, 1, 6))}g}"


def estimates_plot(result: PathComparison) -> Scene:
    """A row for each point set: its replicates as dots, and their mean with its 95 % interval."""
    layers = []
    names = [cloud.label for cloud in result.picture.clouds]
    for name, estimate, colour, row in zip(names, result.estimates, COLOURS, (1, 0), strict=True):
        runs, mean, error = estimate.samples[:MOST_DOTS], estimate.value, half_width(estimate)
        # Multiples of the golden ratio spread the dots evenly, and keep each in its place.
        heights = row + 0.05 + 0.3 * (np.arange(len(runs)) * 0.618034 % 1)
        bar_x = mean + error * np.array([[-1, 1], [-1, -1], [1, 1]])
        bar_y = row - 0.22 + 0.12 * np.array([[0, 0], [-1, 1], [-1, 1]])
        layers += [
            dots(runs, heights, colour, size=5, alpha=0.65, marker=marker_for(colour)),
            lines(bar_x, bar_y, colour, label=f"{name}: {_with_error(mean, error)}"),
        ]
    if truth := result.context.reference:
        label = f"true value: {_sure_digits(truth)}"
        layers.append(lines(truth.value, [-0.5, 1.5], GUIDE_COLOUR, label=label, dash="dashed"))

    low, high = (
        float(end(np.concatenate([each.x for each in layers]))) for end in (np.nanmin, np.nanmax)
    )
    margin = max(0.04 * (high - low), 1e-6 * abs(high)) or 1.0
    count = min(estimate.replicates for estimate in result.estimates)
    which = f"the first {MOST_DOTS} of " if count > MOST_DOTS else ""
    across = f"estimates: {which}{count:,} replicates (dots); mean with 95 % bar"
    rows = ((1.0, names[0]), (0.0, names[1] if len(names[1]) <= 8 else "chosen"))
    x, y = Axis(across, False, low - margin, high + margin, None), Axis("", False, -0.5, 1.5, rows)
    return Scene("", x, y, tuple(layers), None, square=False)
