"""Randomly shifted rank-1 lattices."""

import os
import re
from typing import Any, Self, TypeVar

import numpy as np
import param
from numpy.typing import ArrayLike

from ..support import limits
from ..support.arrays import Integers
from ..support.seeds import checked_seed
from ..support.work import finish
from .builtin import BUILTIN_SIZES, builtin_vector
from .columns import PointSource, lattice_source
from .components import MAX_COMPONENT, as_components, powers
from .files.lddata import format_lddata
from .quality.cautions import component_cautions, size_cautions
from .sampler import Sampler
from .spreads import checked_spreads

_RECIPES = ("vector", "korobov", "random_seed", "leading")
MAX_LEADING = 64
_MAX_ORIGIN = 100
_MAX_TITLE = 28
AnyLattice = TypeVar("AnyLattice", bound="Lattice")


class TooFewDimensions(ValueError):
    """The generating vector is shorter than the `needed` coordinates."""

    def __init__(self, message: str, needed: int = 0) -> None:
        super().__init__(message)
        self.needed = needed


class Lattice(Sampler):
    """The points {p·z/P + shift}, p = 0 … P − 1, with one uniform shift per replicate.

    The generating vector z is the built-in one, unless `vector`, `korobov` or `random_seed` is
    given. `leading` replaces only its first components, as `tune` does. P is a power of two.

    `spreads` widens leading coordinates: with a spread s > 1, a coordinate u skips the tent map
    and becomes Φ(s·norminv(u)), and the particles carry `weights` that make up for it.

    >>> Lattice(vector=[1, 75, 23], tent=False).points(256, 3).shape
    (256, 3)
    """

    vector = param.Array(constant=True, doc="The components of the generating vector.")
    tent = param.Boolean(True, doc="Fold each coordinate by u → 1 − |2u − 1| after the shift.")
    korobov = param.Integer(
        None, constant=True, doc="The multiplier a of the Korobov vector 1, a, a², …"
    )
    random_seed = param.Integer(
        None, constant=True, doc="The seed of a vector of random odd components."
    )
    leading = param.Parameter(
        None, constant=True, doc="Odd components that replace the first of the built-in vector."
    )
    sizes = param.Parameter(
        None, constant=True, doc="The fewest and the most points the vector was built for."
    )
    origin = param.String("", constant=True, doc="Where a given vector is from; names it in plots.")
    spreads = param.Parameter(
        (), constant=True, doc="How much each leading coordinate is widened; 1 is not at all."
    )

    kind = "lattice"

    def __init__(self, vector: ArrayLike | None = None, **settings: Any) -> None:
        settings["vector"] = vector
        chosen = [name for name in _RECIPES if settings.get(name) is not None]
        if len(chosen) > 1:
            raise ValueError(f"A lattice has one vector: give {' or '.join(chosen)}, not both.")
        if not isinstance(settings.get("tent", True), bool | np.bool_):
            raise ValueError(f"tent must be true or false, not {settings['tent']!r}.")
        settings["tent"] = bool(settings.get("tent", True))
        settings["spreads"] = checked_spreads(settings.get("spreads"))
        if vector is None and (settings.get("sizes") is not None or settings.get("origin")):
            raise ValueError("sizes and origin describe a given vector: give vector too.")
        super().__init__(**(settings | _vector_settings(settings)))
        self._recipe = chosen[0] if chosen else None

    @classmethod
    def bad(cls, **settings: Any) -> Self:
        """A deliberately bad lattice: every component is 1, so all points lie on one line."""
        return cls(korobov=1, **settings)

    @classmethod
    def from_file(cls, path: str | os.PathLike[str], **settings: Any) -> Self:
        """Read LDData, LatNet Builder's output, one or two columns, a list, or `.npy`."""
        from .files.reader import read_vector_file

        return cls(**(read_vector_file(path)._asdict() | settings))

    @classmethod
    def from_text(cls, text: str, **settings: Any) -> Self:
        """Read a vector from text in any form that `from_file` takes, such as "1, 75, 23"."""
        from .files.formats import parse_vector

        return cls(**(parse_vector(text)._asdict() | settings))

    def to_lddata(self) -> str:
        """The vector as the text of an LDData `lattice` file."""
        return format_lddata(self.vector, self.sizes, self.origin or self.title)

    @property
    def is_builtin(self) -> bool:
        return self._recipe is None

    @property
    def title(self) -> str:  # type: ignore[override]
        if self.is_builtin:
            return "lattice"
        if self.leading is not None:
            return "tuned lattice"
        if self.korobov is not None:
            return "bad lattice" if self.korobov == 1 else f"Korobov {self.korobov}"
        if self.random_seed is not None:
            return f"random lattice {self.random_seed}"
        if not self.origin:
            leading = ", ".join(map(str, self.vector[:3]))
            return f"z = ({leading}{', …' if self.vector.size > 3 else ''})"
        # Plotting libraries read markup such as $…$ in a legend.
        name = re.sub(r"[^\w .,+/^=()-]", "_", self.origin).lstrip("_ ") or "given lattice"
        return name if len(name) <= _MAX_TITLE else name[: _MAX_TITLE - 1] + "…"

    @property
    def label(self) -> str:
        return (
            super().label + ("" if self.tent else ", no tent") + ", weighted" * bool(self.spreads)
        )

    def source(self, particles: int, dimension: int) -> PointSource:
        components = self.vector[:dimension]
        if components.size < dimension:
            # The steps of a model without noise have coordinates that nothing reads.
            components = np.pad(components, (0, dimension - components.size), constant_values=1)
        return lattice_source(components, particles, self.tent, self.spreads)

    def check(self, particles: int, dimension: int) -> list[str]:
        limits.require_power_of_two("The number of particles", particles, "for a lattice")
        if dimension > self.vector.size:
            raise TooFewDimensions(
                f"The generating vector has too few dimensions: {self.vector.size:,}, where "
                f"{dimension:,} are needed (one for each initial value, for each random "
                "coefficient and for each step of each motion). Use fewer steps, or extend it "
                f"by CBC (in Python: lattice.extended({dimension})).",
                dimension,
            )
        # Where these vectors' components collide at some size, a search found it the lesser evil.
        if self.is_builtin:
            return []
        if self.leading is not None:
            return component_cautions(np.array(self.leading[:dimension]), limits.MAX_PARTICLES)
        cautions = component_cautions(self.vector[:dimension], particles)
        if self._recipe == "vector":
            cautions += size_cautions(self.vector, self.sizes, particles)
        return cautions

    def extended(self, dimension: int, weights: ArrayLike | None = None) -> Self:
        """This lattice with components added by CBC, by default with weights for the bridge."""
        from .vectors.extension import extension_work

        dimension = limits.whole_number("dimension", dimension, 1, limits.MAX_DIMENSION)
        if dimension <= self.vector.size:
            return self
        longer = finish(extension_work(self.vector, self.sizes, dimension, weights))
        return lengthened(self, longer)

    def replace(self, **changes: Any) -> Self:
        settings = self._settings()
        if any(name in changes for name in _RECIPES):
            settings = {name: getattr(self, name) for name in ("construction", "tent", "spreads")}
        return type(self)(**(settings | changes))

    def to_dict(self) -> dict[str, Any]:
        return {"kind": self.kind} | self._settings()

    def to_python(self) -> str:
        defaults = {"construction": "bridge", "tent": True}
        arguments = [
            f"{name}={value!r}"
            for name, value in self._settings().items()
            if value != defaults.get(name)
        ]
        return f"mv.Lattice({', '.join(arguments)})"

    def __repr__(self) -> str:
        text = self.to_python().removeprefix("mv.")
        return re.sub(r"(vector=\[(?:\d+, ){8})[\d, ]+", r"\1...", text, count=1)

    __str__ = __repr__

    def _settings(self) -> dict[str, Any]:
        """The fewest plain arguments that build this lattice again."""
        settings: dict[str, Any] = {}
        if self._recipe == "vector":
            settings["vector"] = self.vector.tolist()
            if self.sizes:
                settings["sizes"] = list(self.sizes)
            if self.origin:
                settings["origin"] = self.origin
        elif self._recipe == "leading":
            settings["leading"] = list(self.leading)
        elif self._recipe:
            settings[self._recipe] = getattr(self, self._recipe)
        if self.spreads:
            settings["spreads"] = list(self.spreads)
        return settings | {"tent": self.tent, "construction": self.construction}


def lengthened(lattice: AnyLattice, vector: Integers) -> AnyLattice:
    """`lattice` with the longer vector that CBC made from its own."""
    origin = lattice.origin and lattice.origin.removesuffix(" + CBC") + " + CBC"
    return lattice.replace(vector=vector, sizes=lattice.sizes, origin=origin)


def _vector_settings(settings: dict[str, Any]) -> dict[str, Any]:
    """The components that the settings ask for, and their checked description."""
    if settings["vector"] is not None:
        origin = settings.get("origin", "")
        if not isinstance(origin, str):
            raise ValueError(f"origin must be text, not {origin!r}.")
        printable = "".join(letter if letter.isprintable() else " " for letter in origin)
        return {
            "vector": as_components(settings["vector"]),
            "sizes": _checked_sizes(settings.get("sizes")),
            "origin": printable[:_MAX_ORIGIN],
        }
    if settings.get("korobov") is not None:
        multiplier = limits.whole_number("korobov", settings["korobov"], 1, limits.MAX_PARTICLES)
        vector = powers(multiplier, limits.MAX_DIMENSION, limits.MAX_PARTICLES)
        return {"vector": as_components(vector), "korobov": multiplier}
    if settings.get("random_seed") is not None:
        seed = checked_seed(settings["random_seed"], "random_seed", MAX_COMPONENT)
        return {"vector": _random_vector(seed), "random_seed": seed}
    if settings.get("leading") is not None:
        leading = _checked_leading(settings["leading"])
        vector = np.concatenate([leading, builtin_vector()[leading.size :]])
        return {"vector": as_components(vector), "leading": tuple(leading.tolist())}
    return {"vector": builtin_vector(), "sizes": BUILTIN_SIZES}


def _checked_leading(components: ArrayLike) -> Integers:
    leading = as_components(components)
    if leading.size > MAX_LEADING:
        raise ValueError(
            f"leading holds at most {MAX_LEADING} components, not {leading.size:,}: "
            "give a longer vector as vector."
        )
    if (even := leading[leading % 2 == 0]).size:
        raise ValueError(f"The components in leading must be odd, and {even[0]} is not.")
    return leading


def _random_vector(seed: int) -> Integers:
    # Unlike a Generator's methods, SeedSequence gives the same words in every NumPy version.
    words = np.random.SeedSequence(seed).generate_state(limits.MAX_DIMENSION)
    components = words.astype(np.int64) % limits.MAX_PARTICLES | 1
    components[0] = 1
    return as_components(components)


def _checked_sizes(sizes: object) -> tuple[int, int] | None:
    if sizes is None:
        return None
    if not isinstance(sizes, list | tuple) or len(sizes) != 2:
        raise ValueError("sizes must be two numbers, the fewest and the most points: [8, 1024].")
    low = limits.whole_number("The first of sizes", sizes[0], 1, MAX_COMPONENT)
    return low, limits.whole_number("The second of sizes", sizes[1], low, MAX_COMPONENT)
