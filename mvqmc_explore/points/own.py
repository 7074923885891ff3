"""Anybody's points: a sampler around a function."""

import functools
import math
import re
from collections.abc import Collection, Mapping
from typing import Any, Self

import numpy as np
import param

from ..support import limits
from ..support.arrays import Floats
from .maker import Maker, checked_function
from .sampler import Sampler

HALVES = ("even-odd", "first-second")
_LONGEST_LABEL = 60
_FEWEST_SIZES, _MOST_SIZES = 4, 100_000
# Halves are compared with the smaller set at this size, in so many coordinates and sets.
_TRIAL_SIZE, _TRIAL_DIMENSION, _TRIAL_SETS = 128, 4, 32
# For independent points, this ratio of the mean discrepancies is six standard errors.
_UNLIKE = 1.6
# The cost model, in seconds for each call and each number. These are near SciPy's Sobol' points.
_PER_CALL, _PER_NUMBER = 3e-4, 6e-9


class Points(Sampler):
    """Points from your own function, or from a class of `scipy.stats.qmc`.

    Parameters
    ----------
    make
        Called as `make(particles, dimension, rng)`, it returns an array of that shape in the unit
        cube. Each replicate gets its own NumPy generator, from which all randomness must come,
        and each point must be uniform. A SciPy class may be wrapped in `functools.partial`.
    label
        The name in legends and tables; by default that of the function.
    halves : {None, "even-odd", "first-second"}
        Which rows form two sets that are each distributed like the set of half the size. Only
        the multilevel estimator and the coupled weak error need that.
    sizes
        The numbers of points that the function gives, if it does not give all.
    construction
        As for every sampler.

    Examples
    --------
    >>> import mvqmc_explore as mv
    >>> from scipy.stats import qmc
    >>> round(mv.estimate(mv.Kuramoto(), mv.Points(qmc.Sobol), tol=1e-3).value, 2)
    0.64
    """

    halves = param.Parameter(None, constant=True, doc="Which rows form the two halves.")
    sizes = param.Parameter(None, constant=True, doc="The numbers of points that there are.")

    kind = "own"

    def __init__(
        self,
        make: Any,
        *,
        label: str | None = None,
        halves: str | None = None,
        sizes: Collection[int] | None = None,
        **settings: Any,
    ) -> None:
        self._maker = make if isinstance(make, Maker) else Maker(checked_function(make))
        if label is not None and not (isinstance(label, str) and 0 < len(label) <= _LONGEST_LABEL):
            raise ValueError(
                f"label must be a text of 1 to {_LONGEST_LABEL} characters, not {label!r:.80}."
            )
        self._label = label
        if halves is not None:
            limits.one_of("halves", halves, HALVES)
        super().__init__(halves=halves, sizes=_checked_sizes(sizes), **settings)

    @classmethod
    def described_by(cls, data: Mapping[str, Any]) -> Self:
        """What a file says of such points. It names their function, which is never looked up."""
        settings = dict(data)
        name, fingerprint = settings.pop("function", None), settings.pop("fingerprint", "")
        is_name = isinstance(name, str) and re.fullmatch(r"[\w.]{1,200}", name)
        if not (is_name and isinstance(fingerprint, str)) or "make" in settings:
            raise ValueError("Points of your own are made in Python, by mv.Points(function).")
        return cls(Maker(None, name, fingerprint), **settings)

    @property
    def has_function(self) -> bool:
        return self._maker.function is not None

    @property
    def title(self) -> str:  # type: ignore[override]
        name = self._maker.name.replace("scipy.stats.qmc.", "SciPy ")
        name = self._label or ("own points" if name == "your_function" else name)
        # Plotting libraries read markup such as $…$ in a legend, and hide a leading underscore.
        return re.sub(r"[^\w .,+/^=()'’-]", "_", name).lstrip("_ ") or "own points"

    def check(self, particles: int, dimension: int) -> list[str]:
        if self.sizes and particles not in self.sizes:
            raise ValueError(
                f"{self.title}: {particles:,} is not among the sizes. The nearest is "
                f"{self.size_near(particles, dimension):,}."
            )
        limits.require_memory("Your points", particles, 3 * dimension, "use fewer, or fewer steps")
        return list(self._maker.cautions(particles, max(dimension, 1))) if self.has_function else []

    def size_near(self, particles: int, dimension: int) -> int:
        if self.sizes:
            return min(self.sizes, key=lambda size: abs(math.log(size / particles)))
        limits.require_memory("Your points", particles, 3 * dimension, "use fewer, or fewer steps")
        if not self.has_function:
            return particles
        return self._maker.size_near(particles, max(dimension, 1))

    def sizes_near(self, sizes: tuple[int, ...], dimension: int) -> tuple[int, ...]:
        near = {self.size_near(size, dimension) for size in sizes}
        # A slope needs a few sizes, so larger ones are added if they are known.
        larger = [size for size in self.sizes or () if size > max(near)]
        return (*sorted(near), *larger[: max(min(_FEWEST_SIZES, len(sizes)) - len(near), 0)])

    def check_halves(self) -> None:
        if self.halves is None:
            raise ValueError(
                "The multilevel sum telescopes only if each half of the points is distributed like "
                "the set of half the size, and it is not known whether these points split so. If "
                "they do, say how with mv.Points(..., halves='first-second'), as for a digital "
                "net, or halves='even-odd', as for a lattice in its natural order. Or use a single "
                "level."
            )
        if self.has_function and not _halves_look_right(self._maker, self.halves):
            raise ValueError(
                f"With halves={self.halves!r}, a half of {self.title} is not spread like the set "
                "of half the size, so the multilevel sum would not telescope. Try the other "
                "order, or use a single level."
            )

    def table(
        self,
        key: np.uint64,
        replicates: range,
        particles: int,
        dimension: int,
        batch: int = 1,
        *,
        sets: int = 1,
        split: bool = False,
        room: Floats | None = None,
    ) -> Floats:
        """A row for each coordinate, with the solver's lanes for one batch after the other.

        A replicate is so many independent `sets`, whose points take turns. With `split`, the
        halves of a single set do. A last batch that is not full repeats its last replicate.
        The table is written into a flat array, if there is such `room`.
        """
        lanes = particles * batch
        shape = dimension, -(-len(replicates) // batch) * lanes
        table = np.empty(shape) if room is None else room[: math.prod(shape)].reshape(shape)
        for place, replicate in enumerate(replicates):
            start = place // batch * lanes + place % batch
            for part in range(sets):
                seed = int(key) | replicate << 64 | part << 128
                self._maker.write(
                    particles // sets, seed, table, start + part * batch, sets * batch
                )
        if filled := len(replicates) % batch:
            last = table.reshape(dimension, -1, particles, batch)[:, -1]
            last[..., filled:] = last[..., filled - 1 : filled]
        if split and sets == 1 and self.halves == "first-second":
            by_half = table.reshape(dimension, -1, 2, particles // 2, batch)
            return np.ascontiguousarray(by_half.swapaxes(2, 3)).reshape(dimension, -1)
        return table

    def _columns(
        self, key: np.uint64, replicate: int, particles: int, dimension: int
    ) -> tuple[Floats, Floats]:
        table = self.table(key, range(replicate, replicate + 1), particles, dimension)
        return table, np.zeros(particles)

    def making_seconds(self, particles: Any, dimension: Any) -> Any:
        return _PER_CALL + _PER_NUMBER * particles * dimension

    def replace(self, **changes: Any) -> Self:
        settings = {"make": self._maker, "construction": self.construction} | self._settings()
        return type(self)(**(settings | changes))

    def to_dict(self) -> dict[str, Any]:
        fingerprint = self._maker.fingerprint(self.sizes and self.sizes[0])
        named = {"function": self._maker.name, "fingerprint": fingerprint}
        return super().to_dict() | named | self._settings()

    def to_python(self) -> str:
        settings = self._settings()
        if self.construction != "bridge":
            settings["construction"] = self.construction
        name = self._maker.name
        if isinstance(function := self._maker.function, functools.partial):
            given = [*map(repr, function.args)]
            given += [f"{key}={value!r}" for key, value in function.keywords.items()]
            name = f"functools.partial({', '.join([name, *given])})"
        return f"mv.Points({', '.join([name, *(f'{k}={v!r}' for k, v in settings.items())])})"

    def key(self) -> str:
        return repr((self.kind, self._maker.token, self.construction, self._settings()))

    def _settings(self) -> dict[str, Any]:
        given = {"label": self._label, "halves": self.halves, "sizes": list(self.sizes or ())}
        return {name: value for name, value in given.items() if value}


def _checked_sizes(sizes: object) -> tuple[int, ...] | None:
    if sizes is None:
        return None
    sizes = sizes.tolist() if isinstance(sizes, np.ndarray) else sizes
    if isinstance(sizes, Collection) and 0 < len(sizes) <= _MOST_SIZES:
        most = limits.MAX_PARTICLES
        return tuple(sorted({limits.whole_number("Each of sizes", n, 1, most) for n in sizes}))
    raise ValueError(
        f"sizes must be a list of 1 to {_MOST_SIZES:,} numbers, such as [251, 1021, 4093], not "
        f"{sizes!r:.60}."
    )


@functools.lru_cache(maxsize=16)
def _halves_look_right(maker: Maker, halves: str) -> bool:
    """Compare each coordinate's discrepancy. That shows a wrong order, and proves nothing."""
    half = _TRIAL_SIZE // 2
    parts = (np.s_[::2], np.s_[1::2]) if halves == "even-odd" else (np.s_[:half], np.s_[half:])
    try:
        whole, smaller = (
            np.array([maker.columns(size, _TRIAL_DIMENSION, seed) for seed in range(_TRIAL_SETS)])
            for size in (_TRIAL_SIZE, half)
        )
    except ValueError:
        return True

    def discrepancies(sets: Floats) -> Floats:
        gaps = np.abs(np.sort(sets) - (np.arange(half) + 0.5) / half)
        return gaps.max(axis=2).mean(axis=0) + 0.5 / half

    ratios = np.array([discrepancies(whole[..., part]) for part in parts]) / discrepancies(smaller)
    return bool((np.abs(np.log(ratios)) < math.log(_UNLIKE)).all())
