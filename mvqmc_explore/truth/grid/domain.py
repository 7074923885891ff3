"""Where the law lives: an interval, and the spacing of the grid on it."""

from dataclasses import dataclass, replace

import numpy as np

from .sample_paths import SamplePaths

# The cosine's phase at an end that is no wall; near π/2 it leaves the spacing almost even.
_FREE_END = 1.3


@dataclass(frozen=True)
class Domain:
    """An interval with a smooth map from (0, 1) onto it.

    The spacing is even within `core` of `centre` and grows with the distance beyond, so wide
    margins are cheap. At a wall, where the noise dies out and the law cannot pass, the map is
    quadratic: smooth functions of x are then even there, and mirroring them is exact.
    """

    low: float
    high: float
    centre: float
    core: float
    cells: int = 0
    walls: tuple[bool, bool] = (False, False)

    def _scales(self) -> tuple[np.ndarray, np.ndarray]:
        phases = [0 if self.walls[0] else _FREE_END, np.pi - (0 if self.walls[1] else _FREE_END)]
        ends = np.arcsinh((np.array([self.low, self.high]) - self.centre) / self.core)
        return np.array(phases), ends

    def position(self, fraction: np.ndarray) -> np.ndarray:
        (first, last), (start, end) = self._scales()
        bent = np.cos(first) - np.cos(first + (last - first) * fraction)
        stretched = start + (end - start) * bent / (np.cos(first) - np.cos(last))
        return self.centre + self.core * np.sinh(stretched)

    def fraction(self, position: np.ndarray) -> np.ndarray:
        (first, last), (start, end) = self._scales()
        stretched = np.arcsinh((position - self.centre) / self.core)
        bent = np.clip((stretched - start) / (end - start), 0, 1) * (np.cos(first) - np.cos(last))
        return (np.arccos(np.clip(np.cos(first) - bent, -1, 1)) - first) / (last - first)

    def widened(self, left: bool, right: bool) -> "Domain":
        """With much more room on these sides, where a wall then no longer stands."""
        room = self.high - self.low
        wider = replace(
            self,
            low=self.low - left * 2 * room,
            high=self.high + right * 2 * room,
            walls=(self.walls[0] and not left, self.walls[1] and not right),
        )
        growth = np.ptp(wider._scales()[1]) / np.ptp(self._scales()[1])
        return replace(wider, cells=round(self.cells * growth))


class Escaped(Exception):
    """The law has reached an end of the domain."""

    def __init__(self, left: bool, right: bool) -> None:
        self.sides = (left, right)


def choose_domain(paths: SamplePaths, start: np.ndarray) -> Domain:
    """A domain without walls that holds the sample paths and the initial values `start`."""
    lower, middle, upper = np.quantile(paths.clouds, [0.02, 0.5, 0.98], axis=1)
    margin = 2.5 * np.maximum(upper - lower, 1e-9 * np.abs(middle) + 1e-30)
    low = min((lower - margin).min(), start.min() - margin.max() / 4)
    high = max((upper + margin).max(), start.max() + margin.max() / 4)

    # The law is resolved from a quarter of the way on; before, it may still be a point.
    late = paths.times >= paths.times[-1] / 4
    centre = (lower[late].min() + upper[late].max()) / 2
    reach = np.maximum(np.abs(lower - centre), np.abs(upper - centre))[late]
    # Of a dozen widths for the evenly spaced core, take the one that needs the fewest cells.
    cores = max(reach.max(), margin.min() / 5) * np.geomspace(0.1, 2, 12)
    lengths = np.arcsinh((high - centre) / cores) - np.arcsinh((low - centre) / cores)
    needs = lengths * (np.hypot(cores[:, None], reach) / margin[late]).max(axis=1)
    cells = int(np.clip(20 * needs.min(), 40, 240))
    return Domain(low, high, centre, cores[needs.argmin()], cells)
