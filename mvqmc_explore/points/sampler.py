"""What every kind of point set offers."""

import json
import warnings
from typing import Any, ClassVar, Self

import numpy as np
import param

from ..support import limits
from ..support.arrays import Floats
from ..support.seeds import checked_seed
from .columns import PointSource, all_columns, stream_key
from .spreads import normalised, widen_columns

CONSTRUCTIONS = ("bridge", "increments", "pca")


class Sampler(param.Parameterized):
    """A randomised point set: point p holds all the randomness of particle p.

    For points of your own, use `Points`. A subclass names its `kind` and `title` and supplies
    `source`, from which the solver makes the points itself.
    """

    construction = param.Selector(
        default="bridge",
        objects=list(CONSTRUCTIONS),
        doc="How a point's coordinates become a Brownian path: coarse to fine by the Brownian "
        "bridge, step by step as plain increments, or by principal components.",
    )

    kind: ClassVar[str]
    title: ClassVar[str]

    def __init__(self, **settings: Any) -> None:
        known = [name for name in type(self).param if name != "name"]
        for name in settings:
            if name not in known:
                raise ValueError(
                    f"{type(self).__name__} has no setting {name!r}."
                    + limits.nearest_name(name, known)
                )
        limits.one_of("construction", settings.get("construction", "bridge"), CONSTRUCTIONS)
        super().__init__(**settings)

    def points(self, particles: int, dimension: int, seed: int = 0, replicate: int = 0) -> Floats:
        """One randomisation, as an array (particles, dimension) strictly inside the unit cube.

        Different replicates are independent. A larger dimension only adds columns.
        """
        return np.ascontiguousarray(self._draw(particles, dimension, seed, replicate)[0].T)

    def weights(self, particles: int, dimension: int, seed: int = 0, replicate: int = 0) -> Floats:
        """The weight of each of `points` with the same arguments. They sum to one.

        They are equal, unless the sampler is a lattice with `spreads`.

        >>> import mvqmc_explore as mv
        >>> mv.Sobol().weights(4, 3).tolist()
        [0.25, 0.25, 0.25, 0.25]
        """
        return normalised(self._draw(particles, dimension, seed, replicate)[1])

    def _draw(
        self, particles: int, dimension: int, seed: int, replicate: int
    ) -> tuple[Floats, Floats]:
        """The points' columns, and the logarithms of their weights."""
        particles = limits.whole_number("particles", particles, 1, limits.MAX_PARTICLES)
        dimension = limits.whole_number("dimension", dimension, 1, limits.MAX_DIMENSION)
        key = stream_key(checked_seed(seed), 0)
        replicate = limits.whole_number("replicate", replicate, 0, limits.MAX_REPLICATES)
        limits.require_memory("The points", particles, dimension, "ask for fewer")
        for caution in self.check(particles, dimension):
            warnings.warn(caution, stacklevel=3)
        return self._columns(key, replicate, particles, dimension)

    def _columns(
        self, key: np.uint64, replicate: int, particles: int, dimension: int
    ) -> tuple[Floats, Floats]:
        source = self.source(particles, dimension)
        columns = all_columns(*source, key, replicate, 1, particles, 1)
        return columns, widen_columns(columns, source.spreads)

    def source(self, particles: int, dimension: int) -> PointSource:
        """The kernel's description of these points, for sizes that `check` accepts."""
        raise NotImplementedError

    def split_source(self, particles: int, dimension: int) -> PointSource:
        """The same points, ordered so that the even and the odd ones are the two halves."""
        return self.source(particles, dimension)

    def check(self, particles: int, dimension: int) -> list[str]:
        """Refuse sizes that these points cannot serve; return cautions about those they can."""
        return []

    def size_near(self, particles: int, dimension: int) -> int:
        """What stands for this number of points, where the caller has not chosen it."""
        return particles

    def sizes_near(self, sizes: tuple[int, ...], dimension: int) -> tuple[int, ...]:
        """What stands for the sizes of a curve."""
        return sizes

    def making_seconds(self, particles: Any, dimension: Any) -> Any:
        """The cost model's time for one set, unless the solver makes it on its way."""
        return 0.0

    def check_halves(self) -> None:
        """Refuse unless each half of the points has the law of the set of half the size."""

    @property
    def label(self) -> str:
        """A short name for legends and tables."""
        return self.title + {"bridge": "", "increments": ", increments", "pca": ", PCA"}.get(
            self.construction, ""
        )

    def replace(self, **changes: Any) -> Self:
        """A copy with some settings changed."""
        settings = {name: value for name, value in self.param.values().items() if name != "name"}
        return type(self)(**(settings | changes))

    def __copy__(self) -> Self:
        # Param keeps all values in one object, which a plain shallow copy would share.
        return self.replace()

    def to_dict(self) -> dict[str, Any]:
        """Plain data, for links and study files."""
        return {"kind": self.kind, "construction": self.construction}

    def to_python(self) -> str:
        """An expression that builds this sampler."""
        settings = "" if self.construction == "bridge" else f"construction={self.construction!r}"
        return f"mv.{type(self).__name__}({settings})"

    def key(self) -> str:
        """Equal for samplers that give equal results."""
        return json.dumps(self.to_dict(), sort_keys=True)

    def __repr__(self) -> str:
        return self.to_python().removeprefix("mv.")

    __str__ = __repr__


def refuse_overrides(sampler: Sampler) -> None:
    """The solver would ignore them, and give other points' results under this sampler's label."""
    for name in ("points", "weights"):
        if name in vars(sampler) or getattr(type(sampler), name) is not getattr(Sampler, name):
            raise ValueError(
                f"This {type(sampler).__name__} overrides {name}(), which the solver never calls. "
                "Give your points as a function, with equal weights: mv.Points(lambda particles, "
                "dimension, rng: sampler.points(particles, dimension, int(rng.integers(2**32))))."
            )
