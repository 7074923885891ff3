"""The errors of many replicates over time, paths with their histogram, and phases on a circle."""

from dataclasses import dataclass

import numpy as np

from ..comparisons.paths.compare import PathComparison
from ..comparisons.paths.picture import Picture, TrueDensity
from ..comparisons.paths.report import half_width
from ..estimators.fine_run import FINE_RUN
from .estimates import error_bar, sure_digits, truth_name, with_bar
from .layers import Axes, axes_of, band, boxes, dots, frame, line
from .style import GUIDE_COLOUR, IID_COLOUR, QMC_COLOUR, hv

COLOURS = (IID_COLOUR, QMC_COLOUR)
MOST_DOTS = 256
# In units of the horizon: where the histogram stands, how far its peak reaches, and the plot's end.
_BASE, _PEAK, _END = 1.03, 0.3, 1.4
_BAR = 1.04
_RINGS = (0.84, 1.0)
_TIME = ("t", "time t")


@dataclass(frozen=True)
class Track:
    """A coordinate of one layer at every time. Layers are counted within their kind.

    A track without `frames` marks lines over time, which are drawn only up to the present. With
    `lags`, each column of `frames` is a particle, drawn where it was that many frames ago. An angle
    `wraps` round at ±π.
    """

    kind: str
    layer: int
    column: str
    frames: np.ndarray | None = None
    lags: tuple[float, ...] = ()
    wraps: bool = False


@dataclass(frozen=True)
class Animation:
    """A plot at the final time, and how it differs at the earlier ones."""

    plot: hv.Overlay
    tracks: tuple[Track, ...]


def fan_plots(result: PathComparison) -> list[hv.Overlay]:
    """For each point set, every replicate's mean of g less the true one. They share their axes."""
    context, times = result.context, result.context.times
    centre, final, zero = _centre(result)
    axes, horizon = axes_of(_TIME, ("error", "error in the mean of g")), times[-1]
    sides = []
    for curves, estimate, colour in zip(context.curves, result.estimates, COLOURS, strict=True):
        if len(curves):
            label = f"{len(curves)} replicates"
            runs = line(axes, times, curves - centre, colour, label, width=1, alpha=0.55)
        else:
            ends = estimate.samples[:MOST_DOTS] - final
            runs = dots(axes, horizon, ends, colour, f"{len(ends)} replicates", size=5, alpha=0.6)
        x, y = error_bar(_BAR * horizon, estimate.value - final, half_width(estimate), horizon / 80)
        sides.append([runs, line(axes, x, y, colour)])
    doubt = _doubt(result, axes, zero)
    drawn = [*doubt, *(layer for side in sides for layer in side)]
    heights = np.concatenate([layer.dimension_values(1) for layer in drawn])
    reach = max(1.05 * np.nanmax(np.abs(heights)), 1e-12 * abs(final)) or 1.0
    truth = line(axes, [0, 1.07 * horizon], 0, GUIDE_COLOUR, zero, width=1.5, dash="dashed")
    return [
        frame(
            [*doubt, runs, truth, bar],
            f"{points_name(label)}: {with_bar(estimate.value, half_width(estimate))}",
            xlim=(-0.01 * horizon, 1.07 * horizon),
            ylim=(-reach, reach),
            xticks=_time_ticks(horizon),
        )
        for (runs, bar), label, estimate in zip(sides, result.labels, result.estimates, strict=True)
    ]


def _doubt(result: PathComparison, axes: Axes, label: str) -> list[hv.Area]:
    """A band for the error of a fine particle run, where that stands in for the truth."""
    context = result.context
    if not (context.reference and context.reference.method == FINE_RUN):
        return []
    reach = np.full(len(context.times), context.reference.error)
    if context.true_means and context.true_means.errors is not None:
        reach = context.true_means.errors
    x, reach = np.r_[context.times, 1.07 * context.times[-1]], np.r_[reach, reach[-1]]
    return [band(axes, x, -reach, reach, GUIDE_COLOUR, label)]


def _centre(result: PathComparison) -> tuple[np.ndarray, float, str]:
    """What errors are measured from: at every time, at the horizon, and in words."""
    context = result.context
    if context.reference and context.true_means:
        words = f"{truth_name(context.reference)}, {sure_digits(context.reference)} at the end"
        return context.true_means.values, context.reference.value, words
    if context.reference and not context.curves.size:
        return (
            context.times,
            context.reference.value,
            f"{truth_name(context.reference)}, {sure_digits(context.reference)}",
        )
    side = int(np.argmin([estimate.variance for estimate in result.estimates]))
    curves = context.curves[side]
    centre = curves.mean(axis=0) if len(curves) else np.array([result.estimates[side].value])
    return centre, centre[-1], f"the average on the {('left', 'right')[side]}, not the truth"


def points_name(label: str) -> str:
    return "i.i.d. points" if label == "i.i.d." else label


def _time_ticks(horizon: float) -> list[tuple[float, str]]:
    return [(share * horizon, f"{share * horizon:.4g}") for share in (0, 0.25, 0.5, 0.75, 1)]


def paths_plot(
    picture: Picture, side: int, colour: str, density: TrueDensity | None, label: str = ""
) -> Animation:
    """One system's paths, with its histogram on its side and on the same axis of positions."""
    cloud, axes = picture.clouds[side], axes_of(_TIME, ("x", "position X(t)"))
    times, edges, horizon = picture.times, picture.edges, float(picture.times[-1])
    scale, gap = _density_scale(picture, density), 0.04 * (edges[1] - edges[0])

    def reach(heights: np.ndarray) -> np.ndarray:
        return horizon * np.minimum(_BASE + scale * heights, _END)

    bars = reach(cloud.histogram)
    layers = [
        line(axes, times, cloud.paths.T, colour, label, alpha=0.5, width=1),
        dots(axes, horizon, cloud.paths[-1], colour, size=3.5, marker="circle"),
        boxes(axes, (_BASE * horizon, edges[:-1] + gap, bars[-1], edges[1:] - gap), colour),
    ]
    tracks = [
        Track("lines", 0, "x"),
        Track("markers", 0, "x", times[:, None]),
        Track("markers", 0, "y", cloud.paths),
        Track("cells", 0, "x1", bars),
    ]
    if density:
        curve = reach(density.values)
        layers.append(line(axes, curve[-1], density.x, GUIDE_COLOUR, "true density"))
        tracks.append(Track("lines", 1, "x", curve))
    plot = frame(
        layers,
        f"One replicate: {len(cloud.shown)} paths, histogram of all {picture.particles:,}",
        xlim=(-0.01 * horizon, _END * horizon),
        ylim=(float(edges[0]), float(edges[-1])),
        xticks=_time_ticks(horizon)[::2],
    )
    return Animation(plot, tuple(tracks))


def _density_scale(picture: Picture, density: TrueDensity | None) -> np.ndarray:
    """Both sides share a scale, which gives way only at times when the law is more peaked."""
    peaks = np.max([cloud.histogram.max(axis=1) for cloud in picture.clouds], axis=0)
    if density:
        # It mostly fits into the room that is left, so that nothing jumps when it arrives. A
        # singular one is cut off rather than left to flatten the histogram.
        room = (_END - _BASE) / _PEAK / 1.02
        peaks = np.clip(density.values.max(axis=1) / room, peaks, 1.5 * peaks)
    return _PEAK / np.maximum(peaks, max(peaks[-1], 1e-300))[:, None]


def phases_plot(picture: Picture) -> Animation:
    """Each system's positions as angles on a ring, and its order parameter as a hand."""
    axes = axes_of(("cos", "cos X"), ("sin", "sin X"))
    rings = np.outer(_RINGS, np.exp(2j * np.pi * np.linspace(0, 1, 61)))
    layers, tracks = [line(axes, rings.real, rings.imag, GUIDE_COLOUR, alpha=0.4, width=1)], []
    for side, (cloud, colour) in enumerate(zip(picture.clouds, COLOURS, strict=True)):
        phases = _RINGS[side] * np.exp(1j * cloud.paths)
        hand = cloud.order[:, None] * [0, 1]
        layers += [
            dots(axes, phases[-1].real, phases[-1].imag, colour, size=6, alpha=0.6),
            # The hands mostly coincide, so the upper one is thinner.
            line(axes, hand[-1].real, hand[-1].imag, colour, width=6 - 3 * side),
        ]
        for column, part in (("x", np.real), ("y", np.imag)):
            tracks += [
                Track("markers", side, column, part(phases)),
                Track("lines", side + 1, column, part(hand)),
            ]
    ends = (-1.08, 1.08)
    plot = frame(layers, "Positions as angles", xlim=ends, ylim=ends, aspect="square")
    return Animation(plot, tuple(tracks))
