"""Particle systems reduced to what a screen can show, in a size that is bounded."""

from dataclasses import dataclass

import numpy as np

from .. import limits
from ..estimators.statistics import require_moderate
from ..formula.equation import Equation
from ..points.sampler import Sampler
from ..reference.law import Law
from ..solver.simulate import simulate

MOST_PATHS = 64
MOST_INTERVALS = 64
_DENSITY_POINTS = 128
_LEVELS = (np.arange(4096) + 0.5) / 4096


@dataclass(frozen=True, eq=False)
class Cloud:
    """One particle system. Arrays have a row for each time, except the final `quantiles`."""

    label: str
    # The numbers of the particles whose paths are kept.
    shown: np.ndarray
    paths: np.ndarray
    # These use all particles. `order` is the mean of exp(i x), Kuramoto's order parameter.
    histogram: np.ndarray
    order: np.ndarray
    quantiles: np.ndarray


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
    """The true law at a picture's times, and each cloud's final Wasserstein-1 distance from it."""

    x: np.ndarray
    values: np.ndarray
    order: np.ndarray
    distances: tuple[float, ...]
    error: float
    converged: bool

    @classmethod
    def beside(cls, picture: Picture, law: Law) -> "TrueDensity":
        edges = np.linspace(picture.edges[0], picture.edges[-1], _DENSITY_POINTS + 1)
        # Means over cells, so that a point mass or a singular density still shows.
        values = np.diff(law.cdf(edges)) / np.diff(edges)
        middles = (law.positions[:, 1:] + law.positions[:, :-1]) / 2
        order = (np.exp(1j * middles) * np.diff(law.probabilities)).sum(axis=1)
        final = np.interp(_LEVELS, law.probabilities[-1], law.positions[-1])
        distances = tuple(float(np.abs(cloud.quantiles - final).mean()) for cloud in picture.clouds)
        return cls((edges[1:] + edges[:-1]) / 2, values, order, distances, law.error, law.converged)


def take_picture(
    equation: Equation, samplers: tuple[Sampler, ...], particles: int, steps: int, seed: int
) -> Picture:
    """Replicate 0 of each sampler, at evenly spaced time nodes that include the last."""
    nodes = np.linspace(0, steps, min(steps, MOST_INTERVALS) + 1).round().astype(int)
    dimension = equation.dimension(steps)
    limits.require_memory("The paths", 4 * dimension, particles, "use fewer particles or steps")
    systems = [
        simulate(equation, sampler.points(particles, dimension, seed), sampler.construction)[nodes]
        for sampler in samplers
    ]
    edges = _shared_bins(systems, equation.horizon)
    clouds = (_cloud(s.label, paths, edges) for s, paths in zip(samplers, systems, strict=True))
    times = equation.horizon * nodes / steps
    return Picture(times, edges, tuple(clouds), particles, steps)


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
    width = 1.5 * (upper[1] - lower[1]) / systems[0].shape[1] ** (1 / 3)
    count = np.clip((high - low) / max(width, (high - low) / 96), 12, 96)
    return np.linspace(low, high, round(count) + 1)


def _cloud(label: str, paths: np.ndarray, edges: np.ndarray) -> Cloud:
    particles = paths.shape[1]
    ranked = np.argsort(paths[-1], kind="stable")
    # Every k-th particle would be fair to a lattice but not to Sobol' points; every k-th rank is
    # fair to all, and shows the whole system's unevenness rather than that of a small sample.
    count = min(particles, MOST_PATHS)
    shown = np.sort(ranked[((np.arange(count) + 0.5) * particles / count).astype(int)])
    counts = [np.histogram(row, len(edges) - 1, (edges[0], edges[-1]))[0] for row in paths]
    return Cloud(
        label,
        shown,
        paths[:, shown],
        np.array(counts) / (particles * np.diff(edges)),
        np.array([np.exp(1j * row).mean() for row in paths]),
        paths[-1, ranked[(_LEVELS * particles).astype(int)]],
    )
