"""Colours as 32-bit integers, 0xRRGGBBAA: compact enough to give every point its own."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Any

import numpy as np
from bokeh.colors import RGB, named
from numpy.typing import NDArray

Colours = NDArray[np.uint32]


@lru_cache(maxsize=1024)
def _packed(colour: str | None) -> int:
    if colour is None or colour == "transparent":
        return 0
    if colour.startswith("#"):
        rgb = RGB.from_hex_string(colour)
    elif colour.lower() in named.__all__:
        rgb = getattr(named, colour.lower())
    else:
        raise ValueError(f"{colour!r} is no colour and no value dimension: write it as #RRGGBB.")
    return rgb.r << 24 | rgb.g << 16 | rgb.b << 8 | round(255 * rgb.a)


def pack(colours: Any) -> Colours:
    """One colour, or a sequence of them, by name or as #RRGGBB. None is transparent."""
    if colours is None or isinstance(colours, str):
        colours = [colours]
    return np.array([_packed(colour) for colour in colours], dtype=np.uint32)


def faded(colours: Colours, alpha: Any) -> Colours:
    """The colours with their opacity multiplied by `alpha`."""
    opacity = np.rint((colours & np.uint32(0xFF)) * np.asarray(alpha, float)).astype(np.uint32)
    return colours & np.uint32(0xFFFFFF00) | opacity


def as_hex(colour: Any) -> str:
    """#RRGGBBAA, which both CSS and Matplotlib read."""
    return f"#{int(colour):08x}"


@lru_cache(maxsize=64)
def _palette(cmap: str | tuple[str, ...]) -> tuple[str, ...]:
    if not isinstance(cmap, str):
        return cmap
    from holoviews.plotting.util import process_cmap

    return tuple(process_cmap(cmap, 256))


@dataclass(frozen=True)
class ColourScale:
    """Maps the numbers from `low` to `high` onto a palette."""

    label: str
    palette: tuple[str, ...]
    low: float
    high: float
    log: bool

    @classmethod
    def fitted(cls, label: str, values: NDArray, options: dict[str, Any]) -> "ColourScale":
        """The scale that an element's options ask for, spanning `values` unless clim is given."""
        log = bool(options.get("logz") or options.get("cnorm") == "log")
        usable = values[np.isfinite(values) & ((values > 0) | (not log))]
        span = (usable.min(), usable.max()) if usable.size else (1.0, 1.0)
        if options.get("symmetric"):
            span = (-max(np.abs(span)), max(np.abs(span)))
        low, high = (
            float(found if given is None or np.isnan(given) else given)
            for given, found in zip(options.get("clim") or (None, None), span, strict=True)
        )
        cmap = options.get("cmap") or "viridis"
        return cls(label, _palette(cmap if isinstance(cmap, str) else tuple(cmap)), low, high, log)

    def __call__(self, values: NDArray) -> Colours:
        """The colour of each value. One that is missing, or off a log scale, is transparent."""
        with np.errstate(divide="ignore", invalid="ignore"):
            stretch = np.log if self.log else np.asarray
            low, high = stretch(self.low), stretch(self.high)
            shares = (stretch(values) - low) / (high - low) if high > low else 0 * values + 0.5
        missing = np.isnan(shares)
        count = len(self.palette)
        places = np.clip(np.where(missing, 0, shares) * count, 0, count - 1).astype(int)
        return np.where(missing, np.uint32(0), pack(self.palette)[places])
