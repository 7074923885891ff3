"""Particle systems reduced to what a screen can show, in a size that is bounded."""

from dataclasses import dataclass

import numpy as np

from ...estimators.experiment import Experiment
from ...estimators.statistics import require_moderate
from ...truth.law import TrueLaw

MOST_PATHS = 64
MOST_INTERVALS = 32
# Finer than a screen shows, and quick enough to follow a slider.
DENSITY_ACCURACY = 2e-3
_DENSITY_POINTS = 128


@dataclass(frozen=True, eq=False)
class Cloud:
    """One particle system. Arrays have a row for each time."""

    label: str
    # The numbers of the particles whose paths are kept.
    shown: np.ndarray
    paths: np.ndarray
    # These use all particles, with their weights. Kuramoto's `order` is the mean of exp(i x).
    histogram: np.ndarray
    order: np.ndarray


@dataclass(frozen=True, eq=False)
class Picture:
    """Systems of equal size, at the same times and with the same histogram bins."""

    times: np.ndarray
    edges: np.ndarray
    clouds: tuple[Cloud, ...]
    particles: int
    steps: int


@dataclass(frozen=True, eq=False)
class TrueDensity:
    """The true law at a picture's times: its density at `x`."""

    x: np.ndarray
    values: np.ndarray
    converged: bool

    @classmethod
    def beside(cls, picture: Picture, law: TrueLaw) -> "TrueDensity":
        fine = np.linspace(picture.edges[0], picture.edges[-1], _DENSITY_POINTS + 1)
        # Means over cells, so that a point mass or a singular density still shows.
        cdf = np.array([_cdf_at(law, time, fine) for time in picture.times])
        return cls((fine[1:] + fine[:-1]) / 2, np.diff(cdf) / np.diff(fine), law.converged)


def moves_steadily(law: TrueLaw) -> bool:
    """Whether straight lines between the law's times miss its quantiles by too little to see."""
    times, quantiles = law.times[:, None], law.quantile([0.1, 0.5, 0.9])
    share = (times[1:-1] - times[:-2]) / (times[2:] - times[:-2])
    straight = (1 - share) * quantiles[:-2] + share * quantiles[2:]
    # A line across one interval misses by a quarter of what one across two does.
    misses = np.abs(quantiles[1:-1] - straight).max(axis=1) / 4
    return bool((misses <= DENSITY_ACCURACY * np.ptp(quantiles[1:-1], axis=1)).all())


def _cdf_at(law: TrueLaw, time: float, x: np.ndarray) -> np.ndarray:
    """Between two of the law's times, each quantile moves in a straight line."""
    later = int(law.times.searchsorted(time))
    quantiles, levels = law.positions[later], law.probabilities[later]
    if law.times[later] > time:
        before = np.interp(levels, law.probabilities[later - 1], law.positions[later - 1])
        share = (time - law.times[later - 1]) / (law.times[later] - law.times[later - 1])
        quantiles = (1 - share) * before + share * quantiles
    return np.interp(x, quantiles, levels)


def take_picture(experiments: list[Experiment]) -> Picture:
    """Replicate 0 of experiments with one component that differ only in their points."""
    first = experiments[0]
    systems = [
        positions(experiment, kept_nodes(first.steps))[:, :, 0] for experiment in experiments
    ]
    edges = _shared_bins(systems, first.equation.horizon)
    clouds = tuple(
        _cloud(experiment.sampler.label, paths, experiment.weights(0), edges)
        for experiment, paths in zip(experiments, systems, strict=True)
    )
    times = kept_times(first.equation.horizon, first.steps)
    return Picture(times, edges, clouds, first.particles, first.steps)


def kept_nodes(steps: int, intervals: int = MOST_INTERVALS) -> np.ndarray:
    return np.linspace(0, steps, min(steps, intervals) + 1).round().astype(int)


def kept_times(horizon: float, steps: int, intervals: int = MOST_INTERVALS) -> np.ndarray:
    return horizon * (kept_nodes(steps, intervals) / steps)


def positions(experiment: Experiment, nodes: np.ndarray, replicate: int = 0) -> np.ndarray:
    """All particles of one replicate at some nodes: (nodes, particles, components)."""
    return at_nodes(experiment.paths(replicate, spacing(nodes))[None], nodes)[0]


def spacing(nodes: np.ndarray) -> int:
    """Paths that are recorded this many steps apart pass through all the nodes."""
    return int(np.gcd.reduce(nodes))


def at_nodes(paths: np.ndarray, nodes: np.ndarray) -> np.ndarray:
    """Paths recorded at the nodes' `spacing`, as (replicates, nodes, particles, components)."""
    paths = paths.reshape(*paths.shape[:3], -1)
    return paths if paths.shape[1] == len(nodes) else paths[:, nodes // spacing(nodes)]


def _histogram(paths: np.ndarray, weights: np.ndarray, edges: np.ndarray) -> np.ndarray:
    """The particles' density in evenly spaced bins, with a row for each time."""
    count, width = len(edges) - 1, edges[1] - edges[0]
    # One more bin at either end takes the particles that lie outside.
    bins = (np.clip((row - edges[0]) / width + 1, 0, count + 1).astype(int) for row in paths)
    return np.array([np.bincount(row, weights, count + 2)[1:-1] for row in bins]) / width


def _shared_bins(systems: list[np.ndarray], horizon: float) -> np.ndarray:
    low, high = min(paths.min() for paths in systems), max(paths.max() for paths in systems)
    require_moderate(np.array([low, high]), horizon)
    ends = np.concatenate([paths[[0, -1]] for paths in systems], axis=1)
    lowest, lower, upper, highest = np.quantile(ends, [0.02, 0.25, 0.75, 0.98], axis=1)
    # A few particles far out in a heavy tail must not squeeze the rest into a line.
    if (bulk := highest.max() - lowest.min()) > 0:
        middle = np.array([np.median(paths[:, :256], axis=1) for paths in systems])
        low = max(low, min(lowest.min(), middle.min()) - 1.5 * bulk)
        high = min(high, max(highest.max(), middle.max()) + 1.5 * bulk)
    margin = max(0.03 * (high - low), 1e-6 * abs(high)) if high > low else max(abs(high), 1) / 2
    low, high = low - margin, high + margin
    # Bins are wide: in narrow ones, which hold few particles, all point sets look like dice.
    width = 1.7 * (upper[1] - lower[1]) / systems[0].shape[1] ** (1 / 5)
    count = np.clip((high - low) / max(width, (high - low) / 96), 12, 96)
    return np.linspace(low, high, round(count) + 1)


def _cloud(label: str, paths: np.ndarray, weights: np.ndarray, edges: np.ndarray) -> Cloud:
    particles = paths.shape[1]
    ranked = np.argsort(paths[-1], kind="stable")
    # Every k-th particle would be fair to a lattice but not to Sobol' points; every k-th rank is
    # fair to all, and shows the whole system's unevenness rather than that of a small sample.
    count = min(particles, MOST_PATHS)
    # Ranks go by weight, so that light particles far out do not crowd the picture.
    shares = (np.arange(count) + 0.5) / count + 1e-9
    shown = np.unique(ranked[np.cumsum(weights[ranked]).searchsorted(shares)])
    # Single precision is plenty for a picture, and NumPy's sine is then ten times as fast.
    angles = (row.astype(np.float32) for row in paths)
    order = [complex((weights * np.cos(x)).sum(), (weights * np.sin(x)).sum()) for x in angles]
    return Cloud(label, shown, paths[:, shown], _histogram(paths, weights, edges), np.array(order))
