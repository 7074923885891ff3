"""Colours as 32-bit integers, 0xRRGGBBAA: compact enough to give every cell its own."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import NDArray

Colours = NDArray[np.uint32]


def pack(*colours: str, alpha: float = 1) -> Colours:
    """From colours written as #RRGGBB."""
    return np.array([int(each[1:], 16) << 8 | round(255 * alpha) for each in colours], np.uint32)


def as_hex(colour: Any) -> str:
    """#RRGGBBAA, which CSS reads."""
    return f"#{int(colour):08x}"


@dataclass(frozen=True)
class ColourScale:
    """Maps the numbers from `low` to `high` onto a palette."""

    label: str
    palette: tuple[str, ...]
    low: float
    high: float
    log: bool

    def __call__(self, values: NDArray) -> Colours:
        """The colour of each value. One that is missing, or off a log scale, is transparent."""
        with np.errstate(divide="ignore", invalid="ignore"):
            stretch = np.log if self.log else np.asarray
            low, high = stretch(self.low), stretch(self.high)
            shares = (stretch(values) - low) / (high - low) if high > low else 0 * values + 0.5
        missing = np.isnan(shares)
        count = len(self.palette)
        places = np.clip(np.where(missing, 0, shares) * count, 0, count - 1).astype(int)
        return np.where(missing, np.uint32(0), pack(*self.palette)[places])
