"""Two components of every particle, as a cloud of dots with short trails."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from ..comparisons.paths.film import TURN, Film
from ..formula.tokens import GREEK
from ..support.arrays import Floats
from .layers import Axes, axes_of, dots, frame, line
from .paths import Animation, Track, points_name
from .style import GUIDE_COLOUR, IID_COLOUR, QMC_COLOUR, hv

# The width of the frame over its height, as on both back ends.
FRAME_SHAPE = 1.5
_LETTERS = {name: letter for letter, name in GREEK.items()}
_PALER = {IID_COLOUR: "#E69F00", QMC_COLOUR: "#56B4E9"}
_SPACE = {"x", "y", "z"}
_TURNS = [(k * np.pi / 2, text) for k, text in enumerate(("−π", "−π/2", "0", "π/2", "π"), -2)]
# A trail fades in parts: where the vertices of each lie along it, and its opacity.
_TRAIL = ((np.linspace(0, 0.5, 4), 0.42), (np.linspace(0.5, 1, 4), 0.16))
# The usual trail as a share of the frame's height, and the longest as a share of the film.
_TRAIL_LENGTH, _TRAIL_TIME = 0.11, 0.2


def cloud_plots(film: Film, pair: Sequence[str], colours: Sequence[str]) -> list[Animation]:
    """The components in `pair` across and up, for each system of the film, on shared axes."""
    columns = [film.names.index(name) for name in pair]
    systems = [cloud.paths[:, :, columns] for cloud in film.clouds]
    everyone = np.concatenate(systems, axis=1)
    wraps = [name in film.angles for name in pair]
    limits = np.array([(-np.pi, np.pi) if wraps[k] else _limits(everyone[..., k]) for k in (0, 1)])
    if set(pair) <= _SPACE and not any(wraps):
        limits = _on_one_scale(limits)
    options: dict[str, Any] = {
        f"{axis}lim": tuple(limits[k].tolist()) for k, axis in enumerate("xy")
    }
    options |= {f"{axis}ticks": _TURNS for k, axis in enumerate("xy") if wraps[k]}
    axes = axes_of(*((n, _LETTERS.get(n, n) + " (an angle)" * (n in film.angles)) for n in pair))
    trail = _trail_frames(everyone, limits)
    travels = (
        not any(wraps) and (np.ptp(everyone.mean(axis=1), axis=0) > np.diff(limits).T / 6).any()
    )
    # Two shades show how the cloud is stirred.
    middle, animations = np.median(everyone[0, :, 1]), []
    for cloud, paths, colour in zip(film.clouds, systems, colours, strict=True):
        scene = _Layers(axes, wraps, size=float(np.clip(27 / paths.shape[1] ** (1 / 3), 3.4, 8)))
        if travels:
            scene.add_course(*paths.mean(axis=1).T)
        is_pale = paths[0, :, 1] < middle
        if is_pale.any():
            lower = f"began in the lower half of {_LETTERS.get(pair[1], pair[1])}"
            scene.add_particles(paths[:, is_pale], _PALER.get(colour, colour), trail, lower)
        if not is_pale.all():
            scene.add_particles(paths[:, ~is_pale], colour, trail)
        some = f"{len(cloud.shown):,} of " * (len(cloud.shown) < film.particles)
        title = f"{points_name(cloud.label)}: {some}{film.particles:,} particles"
        plot = frame([*scene.lines, *scene.markers], title, **options)
        animations.append(Animation(plot, tuple(scene.tracks)))
    return animations


@dataclass
class _Layers:
    """The elements of one cloud at the final time, and the tracks that move them."""

    axes: Axes
    wraps: list[bool]
    size: float
    lines: list[hv.Curve] = field(default_factory=list)
    markers: list[hv.Scatter] = field(default_factory=list)
    tracks: list[Track] = field(default_factory=list)

    def add_course(self, x: Floats, y: Floats) -> None:
        look: dict[str, Any] = {"width": 1.2, "dash": "dotted", "alpha": 0.8}
        self.lines.append(line(self.axes, x, y, GUIDE_COLOUR, "path of the centre", **look))

    def add_particles(self, paths: Floats, colour: str, trail: float, label: str = "") -> None:
        frames = [np.ascontiguousarray(paths[..., k]) for k in (0, 1)]
        for shares, alpha in _TRAIL:
            x, y = self._follow("lines", len(self.lines), frames, trail * shares)
            self.lines.append(line(self.axes, x, y, colour, width=0.3 * self.size, alpha=alpha))
        x, y = self._follow("markers", len(self.markers), frames, np.zeros(1))
        look: dict[str, Any] = {"size": self.size, "marker": "circle", "alpha": 0.9}
        self.markers.append(dots(self.axes, x[:, 0], y[:, 0], colour, label, **look))

    def _follow(self, kind: str, layer: int, frames: list[Floats], lags: Floats) -> list[Floats]:
        self.tracks += [
            Track(kind, layer, column, values, tuple(lags.tolist()), wrap)
            for column, values, wrap in zip("xy", frames, self.wraps, strict=True)
        ]
        return [_at_the_end(track) for track in self.tracks[-2:]]


def _at_the_end(track: Track) -> Floats:
    """Each particle's coordinate at each of the track's lags before the last frame."""
    assert track.frames is not None
    frames, places = track.frames, len(track.frames) - 1 - np.array(track.lags)
    before = np.minimum(places.astype(int), len(frames) - 2)
    share = (places - before)[:, None]
    values = (1 - share) * frames[before] + share * frames[before + 1]
    if track.wraps:
        # A trail goes with its dot, and so never crosses the whole plot.
        values -= TURN * np.floor(frames[-1] / TURN + 0.5)
    return values.T


def _limits(values: Floats) -> tuple[float, float]:
    """The ends of an axis that serves at all times."""
    # A few particles far out in a heavy tail must not squeeze the rest into a spot.
    lower, upper = np.quantile(values, [0.02, 0.98], axis=1)
    room = 0.15 * (upper.max() - lower.min()) or np.inf
    low, high = max(values.min(), lower.min() - room), min(values.max(), upper.max() + room)
    margin = max(0.04 * (high - low), 1e-6 * abs(high)) if high > low else max(abs(high), 1) / 2
    return low - margin, high + margin


def _on_one_scale(limits: Floats) -> Floats:
    """Wider limits, within which a circle looks round."""
    shape = np.array([[FRAME_SHAPE], [1]])
    return limits.mean(axis=1, keepdims=True) + (np.diff(limits) / shape).max() * shape * [
        -0.5,
        0.5,
    ]


def _trail_frames(paths: Floats, limits: Floats) -> float:
    """How many frames a trail spans, so that fast clouds stay clear and slow ones show a course."""
    moves = np.diff(paths, axis=0) / np.diff(limits)[:, 0] * [FRAME_SHAPE, 1]
    speed = np.hypot(moves[..., 0], moves[..., 1]).mean()
    return float(min(_TRAIL_LENGTH / max(speed, 1e-9), _TRAIL_TIME * len(moves)))
