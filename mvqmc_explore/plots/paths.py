"""Many replicates' means over time, paths with their histogram, and phases on a circle."""

from dataclasses import dataclass

import numpy as np

from ..comparisons.paths.compare import PathComparison
from ..comparisons.paths.picture import Picture, TrueDensity
from ..comparisons.paths.report import SIDES
from ..estimators.fine_run import FINE_RUN
from ..support.words import counted
from .estimates import error_bar, sure_digits, truth_name, with_bar
from .layers import axes_of, band, boxes, dots, frame, line
from .style import GUIDE_COLOUR, IID_COLOUR, QMC_COLOUR, hv

COLOURS = (IID_COLOUR, QMC_COLOUR)
# In units of the horizon: where the histogram stands, how far its peak reaches, and the plot's end.
_BASE, _PEAK, _END = 1.03, 0.3, 1.4
_BAR, _PAST_BAR = 1.04, 1.07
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


def fan_plots(result: PathComparison, values: bool = False) -> list[hv.Overlay]:
    """For each point set, every replicate's mean of g: less the true one, or else its `values`.

    The plots share their axes.
    """
    times, horizon = result.times, float(result.times[-1])
    centre, label = _centre(result)
    offset = 0 * centre if values else centre
    axes = axes_of(_TIME, ("mean", "mean of g") if values else ("error", "error in the mean of g"))
    sides: list[tuple[list[hv.Element], list[hv.Element]]] = []
    for side, (curves, colour) in enumerate(zip(result.curves, COLOURS, strict=True)):
        name = counted(len(curves), "replicate")
        if len(times) > 1:
            runs = line(axes, times, curves - offset, colour, name, width=1, alpha=0.55)
        else:
            runs = dots(axes, horizon, curves[:, 0] - offset, colour, name, size=5, alpha=0.6)
        middle = result.estimates[side].value - offset[-1]
        bar = error_bar(_BAR * horizon, middle, result.half_widths[side], horizon / 80)
        sides.append(([], []) if result.exploded[side] else ([runs], [line(axes, *bar, colour)]))
    x, y = _beyond_the_bar(times, centre - offset)
    truth = line(axes, x, y, GUIDE_COLOUR, label, width=1.5, dash="dashed")
    doubt = []
    if (curve := result.truth.curve) and curve.method == FINE_RUN:
        reach = _beyond_the_bar(times, curve.error[0])[1]
        doubt.append(band(axes, x, y - reach, y + reach, GUIDE_COLOUR, label))
    drawn = [*doubt, truth, *(layer for runs, bar in sides for layer in (*runs, *bar))]
    heights = np.concatenate([layer.dimension_values(v) for layer in drawn for v in layer.vdims])
    return [
        frame(
            [*doubt, *runs, truth, *bar],
            _title(result, side),
            xlim=(-0.01 * horizon, _PAST_BAR * horizon),
            ylim=_limits(heights, centred=not values, size=abs(centre[-1])),
            xticks=_time_ticks(horizon),
        )
        for side, (runs, bar) in enumerate(sides)
    ]


def _title(result: PathComparison, side: int) -> str:
    name = points_name(result.labels[side])
    if result.exploded[side]:
        return f"{name}: blown up by unstable steps"
    number = with_bar(result.estimates[side].value, result.half_widths[side])
    return f"{name}: {number}" + " (unstable steps)" * bool(result.instabilities[side])


def is_against_truth(result: PathComparison) -> bool:
    """Whether errors are measured from a true value or its stand-in, and not from an average."""
    truth = result.truth
    return bool(truth.reference and (truth.curve or len(result.times) == 1))


def _centre(result: PathComparison) -> tuple[np.ndarray, str]:
    """What errors are measured from at each time, and its name."""
    reference, curve = result.truth.reference, result.truth.curve
    if reference and is_against_truth(result):
        earlier = curve.value[0, :-1] if curve else np.zeros(0)
        name = f"{truth_name(reference)}, {sure_digits(reference)} at the end"
        return np.r_[earlier, reference.value], name
    side = int(np.argmin([estimate.variance for estimate in result.estimates]))
    return result.runs[side].value[0], f"the average on the {SIDES[side]}, not the truth"


def _beyond_the_bar(times: np.ndarray, heights: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A line over time that goes on level behind the bar. A lone value spans the whole plot."""
    start = times if len(times) > 1 else [0]
    return np.r_[start, _PAST_BAR * times[-1]], np.r_[heights, heights[-1]]


def _limits(heights: np.ndarray, centred: bool, size: float) -> tuple[float, float]:
    """The ends of an axis. It does not magnify the rounding of numbers of this `size`."""
    low, high = float(np.nanmin(heights)), float(np.nanmax(heights))
    middle = 0.0 if centred else (low + high) / 2
    reach = 1.05 * max(high - middle, middle - low)
    reach = max(reach, 1e-12 * size) if reach else 1.0
    return middle - reach, middle + reach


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
