"""Call a user's function for points, and check what comes back."""

import functools
import hashlib
import math
import threading
import uuid
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from ..support import limits
from ..support.arrays import Floats
from ..support.compilation import kernel

NOT_REPEATABLE = (
    "The function gave other points for the same generator, so a seed does not repeat these "
    "results. Take all its randomness from rng."
)
EXAMPLE = "mv.Points(lambda particles, dimension, rng: rng.random((particles, dimension)))"

# A function may keep a buffer or a global generator, so only one thread at a time is inside it.
_ONE_AT_A_TIME = threading.RLock()
# These show a slip in the function, which no other size would mend.
_SLIPS = (TypeError, NameError, AttributeError, ImportError, MemoryError)
# Every power of two up to 2^20 has a prime within this distance.
_NEIGHBOURS = 40
_ROUND_SIZES = sorted([*(2**k for k in range(3, 20)), *(10**k for k in range(2, 6))])
# Larger sizes are tried only when they are wanted, since a call may fail after its work is done.
_LARGEST_UNASKED = 2**14
_EDGE = 2.0**-53
# Points with 24 digits or more lie on a face of the cube far less often than this.
_FACE_SHARE = 2.0**-20
_BLOCK = 64


class SizeRefused(ValueError):
    """The function does not give this size. It may have given one `instead`."""

    def __init__(self, message: str, instead: int = 0) -> None:
        super().__init__(message)
        self.instead = instead


class Maker:
    """A function or a SciPy engine, with what is known of it. Copies of a sampler share one.

    One that was read from a file has only the `name` and the `fingerprint` of its function.
    """

    def __init__(self, function: Any, name: str = "", fingerprint: str | None = None) -> None:
        self.function, self.name = function, name or _name_of(function)
        self.is_engine = _is_engine(function)
        # Two functions of one name must not share cached results.
        self.token = uuid.uuid4().hex
        self._fingerprint = fingerprint
        self._is_repeatable: bool | None = None
        self._cautions: dict[tuple[int, int], list[str]] = {}
        self._nearest: dict[tuple[int, int], int] = {}

    def write(self, particles: int, seed: int, table: Floats, start: int, stride: int) -> int:
        """Make a set, and put point p in column start + p·stride of `table`.

        Returns how many numbers were 0 or 1, which have been moved just inside.
        """
        with _ONE_AT_A_TIME:
            points = self._called(particles, len(table), np.random.default_rng(seed))
            if _scatter(points, table, start, stride):
                return 0
            outside = np.argwhere(~((points >= 0) & (points <= 1)))
            if len(outside):
                row, column = outside[0]
                raise ValueError(
                    f"{self.name} must give points in the unit cube, but its points[{row}, "
                    f"{column}] is {points[row, column]:g}. Give uniform points: the solver makes "
                    "the normals."
                )
            on_faces = int(np.count_nonzero((points == 0) | (points == 1)))
            if on_faces > 2 + _FACE_SHARE * points.size:
                raise self._on_faces()
            _scatter(np.clip(points, _EDGE, 1 - _EDGE), table, start, stride)
            return on_faces

    def columns(self, particles: int, dimension: int, seed: int) -> Floats:
        table = np.empty((dimension, particles))
        self.write(particles, seed, table, 0, 1)
        return table

    def cautions(self, particles: int, dimension: int) -> list[str]:
        """Try a size on two generators, and refuse it unless it gives two sets that differ."""
        if (particles, dimension) not in self._cautions:
            self._cautions[particles, dimension] = self._tried(particles, dimension)
        return self._cautions[particles, dimension]

    def size_near(self, particles: int, dimension: int) -> int:
        """This size if the function gives it, or else the nearest one that is found."""
        if (particles, dimension) not in self._nearest:
            try:
                self.cautions(particles, dimension)
                size = particles
            except SizeRefused as refusal:
                size = self._other_size(particles, dimension, refusal)
            self._nearest[particles, dimension] = size
        return self._nearest[particles, dimension]

    def fingerprint(self, size: int | None) -> str:
        """A checksum of one small set, which tells functions of one name apart in files."""
        if self._fingerprint is None:
            try:
                points = self.columns(size or self.size_near(64, 3), 3, seed=0)
                # Rounded, since the last bits may depend on the machine.
                self._fingerprint = hashlib.sha256(points.astype("<f4").tobytes()).hexdigest()[:16]
            except ValueError:
                self._fingerprint = ""
        return self._fingerprint

    def _called(self, particles: int, dimension: int, rng: np.random.Generator) -> Floats:
        if self.function is None:
            raise ValueError(
                f"These points were made by {self.name}, and no file or link holds code. Give the "
                "function again in Python, as in sampler.replace(make=function)."
            )
        try:
            if self.is_engine:
                made = self.function(dimension, rng=rng).random(particles)
            else:
                made = self.function(particles, dimension, rng)
        except Exception as error:
            problem = (
                f"{self.name} failed for {particles:,} points in {dimension:,} dimensions, with "
                f"{type(error).__name__}: {error!s:.300}"
            )
            if isinstance(error, _SLIPS):
                raise ValueError(f"{problem}. It is called as in {EXAMPLE}.") from error
            raise SizeRefused(problem) from error
        return self._as_points(made, particles, dimension)

    def _as_points(self, made: Any, particles: int, dimension: int) -> Floats:
        is_ready = type(made) is np.ndarray and made.dtype == float and made.flags.c_contiguous
        if is_ready and made.shape == (particles, dimension):
            return made
        try:
            points = np.asarray(made).astype(np.float64, casting="same_kind", copy=False)
        except (TypeError, ValueError):
            raise ValueError(
                f"{self.name} must give an array of real numbers, not {made!r:.60}."
            ) from None
        if points.shape == (particles, dimension) or (dimension, points.shape) == (1, (particles,)):
            return np.ascontiguousarray(points.reshape(particles, dimension))
        problem = (
            f"{self.name} must give an array of shape (particles, dimension) = ({particles}, "
            f"{dimension}), but gave the shape {points.shape}."
        )
        if points.shape == (dimension, particles):
            raise ValueError(f"{problem} Transpose it.")
        if points.shape[1:] == (dimension,) and len(points):
            raise SizeRefused(f"{problem} Ask for {len(points):,} particles.", len(points))
        raise ValueError(problem)

    def _on_faces(self) -> ValueError:
        return ValueError(
            f"{self.name} gives coordinates of exactly 0 or 1, whose normals are infinite. "
            "Randomise the points with rng, by a shift or a scramble."
        )

    def _tried(self, particles: int, dimension: int) -> list[str]:
        one, other = np.empty((2, dimension, particles))
        on_faces = self.write(particles, 0, one, 0, 1), self.write(particles, 1, other, 0, 1)
        # The order of the points does not change a mean over them.
        is_fixed = _have_same_values(one, other)
        if is_fixed.all() and _have_same_values(one.sum(axis=0), other.sum(axis=0)):
            raise ValueError(
                f"{self.name} gives the same points for every replicate, so the error bar would "
                "be zero. Randomise them with rng, by a shift or a scramble, and fix no seed."
            )
        if all(on_faces) and one.size * _FACE_SHARE < 1:
            raise self._on_faces()
        if self._is_repeatable is None:
            self._is_repeatable = np.array_equal(one, self.columns(particles, dimension, 0))
        cautions = [] if self._is_repeatable else [NOT_REPEATABLE]
        # Independent points would have to be over four standard errors off in both sets.
        off = np.minimum(abs(one.mean(axis=1) - 0.5), abs(other.mean(axis=1) - 0.5))
        for flags, fault in (
            (is_fixed, "has the same values in every replicate"),
            (off > 0.02 + 4 / math.sqrt(12 * particles), "does not cover (0, 1) evenly"),
        ):
            if flags.any():
                cautions.append(
                    f"Coordinate {flags.argmax()} of {self.name} {fault}, which may leave a bias "
                    "that no error bar shows."
                )
        return cautions

    def _other_size(self, particles: int, dimension: int, refusal: SizeRefused) -> int:
        if self._cautions:
            # If a size that has served is refused too, the dimension is to blame.
            self.cautions(min(self._cautions)[0], dimension)
        for size in _sizes_around(particles, refusal.instead):
            try:
                self.cautions(size, dimension)
            except SizeRefused:
                continue
            return size
        raise ValueError(
            f"{refusal} No size near it would do either: if it gives only certain sizes, name "
            "them, as in mv.Points(function, sizes=[243, 729, 2187])."
        ) from refusal


def _sizes_around(particles: int, offered: int) -> Iterator[int]:
    if 0 < offered <= limits.MAX_PARTICLES // 2:
        yield offered
    centres = [size for size in _ROUND_SIZES if size <= max(1.5 * particles, _LARGEST_UNASKED)]
    for centre in sorted({particles, *centres}, key=lambda size: abs(math.log(size / particles))):
        yield centre
        for distance in range(1, min(_NEIGHBOURS, centre // 4) + 1):
            yield from (centre - distance, centre + distance)


def _have_same_values(one: Floats, other: Floats) -> Any:
    """Along the last axis, in any order. Sums rule most cases out, and cost less than sorting."""
    is_same = np.atleast_1d(np.isclose(one.sum(axis=-1), other.sum(axis=-1), rtol=1e-12, atol=0))
    for row in np.flatnonzero(is_same):
        first, second = (np.sort(np.atleast_2d(each)[row]) for each in (one, other))
        is_same[row] = np.array_equal(first, second)
    return is_same


def _unwrapped(function: Any) -> Any:
    while isinstance(function, functools.partial):
        function = function.func
    return function


def _from_scipy(kind: Any) -> bool:
    """Whether this is a class of QMC engines. SciPy's statistics are slow to import."""
    return any(base.__name__ == "QMCEngine" for base in getattr(kind, "__mro__", ()))


def _is_engine(function: Any) -> bool:
    return _from_scipy(_unwrapped(function))


def _name_of(function: Any) -> str:
    inner = _unwrapped(function)
    name = str(getattr(inner, "__name__", type(inner).__name__))
    if _from_scipy(inner) and inner.__module__.startswith("scipy."):
        return f"scipy.stats.qmc.{name}"
    return name if name.isidentifier() else "your_function"


def checked_function(make: Any) -> Callable[..., Any]:
    if _from_scipy(type(make)):
        name = type(make).__name__
        raise ValueError(
            "An engine that is already made has one dimension and one seed, and each replicate "
            f"needs its own. Give its class, as in mv.Points(qmc.{name}), or "
            f"functools.partial(qmc.{name}, ...) with your settings."
        )
    if hasattr(make, "gen_samples"):
        raise ValueError(
            "A QMCPy generator has one dimension and one seed, and each replicate needs its own. "
            "Make it in a function: mv.Points(lambda particles, dimension, rng: "
            "qmcpy.DigitalNetB2(dimension, seed=int(rng.integers(2**63)))(particles))."
        )
    if not callable(make):
        advice = " One fixed array drives mv.simulate(model, points)." * hasattr(make, "shape")
        raise ValueError(
            "Points takes a function or a class of scipy.stats.qmc, as in "
            f"{EXAMPLE}, not {type(make).__name__}.{advice}"
        )
    return make


@kernel
def _scatter(points: Floats, table: Floats, start: int, stride: int) -> bool:
    """Transpose in blocks that stay in the cache. False unless all is well inside the cube."""
    particles, dimension = points.shape
    numbers, inside = points.reshape(-1), 0
    for first in range(0, particles, _BLOCK):
        count = min(_BLOCK, particles - first)
        block = numbers[first * dimension : (first + count) * dimension]
        for place in range(len(block)):
            inside += (block[place] >= _EDGE) & (block[place] < 1.0)
        for coordinate in range(dimension):
            row = table[coordinate, start + first * stride :]
            for point in range(count):
                row[np.uint64(point * stride)] = block[np.uint64(point * dimension + coordinate)]
    return inside == len(numbers)
