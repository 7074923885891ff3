"""The ways to a generating vector that take time, as requests that end in a lattice."""

import hashlib
import re
from typing import Any, NamedTuple

import numpy as np

from ....formula.evaluate import evaluate
from ....formula.parse import parse
from ....formula.tree import names
from ....points.builtin import BUILTIN_SIZES
from ....points.files.reader import read_vector_bytes
from ....points.lattice import Lattice, lengthened
from ....points.quality.merit import product_weights
from ....points.vectors.cbc import cbc, cbc_seconds
from ....points.vectors.extension import extension_seconds, extension_work
from ....points.vectors.korobov import best_korobov, korobov_seconds
from ....support.arrays import Floats
from ....support.work import Work, in_slices, relay
from ...runtime.scheduler import Request
from ...typed.numbers import list_items, read_number

BRIDGE_WEIGHTS = "max(0.5/j^2, 0.05/j)"
# Numbers with separators, and no operator that stands apart as in a formula.
_LISTED = re.compile(r"(?!.*(?:[-+*/^]\s|\s[*/^]))[-−+*/^\d.eE,;\s\[\]]+", re.DOTALL)
_SECONDS_PER_BYTE = 5e-7


class _Unfinished(NamedTuple):
    """A page hears of progress only with a provisional result."""

    progress: float


def typed_weights(text: str, dimension: int) -> Floats:
    """Weights from a formula in j, or from a list whose last number goes on for ever."""
    try:
        items = list_items(text) if _LISTED.fullmatch(text) else []
        listed = [read_number(item) for item in items]
    except ValueError as error:
        raise ValueError(f"Weights: {error}") from None
    if not listed:
        return product_weights(_formula_weights(text, dimension), dimension)
    product_weights(listed, len(listed))  # Refuses a bad one beyond the dimension too.
    return product_weights((listed + listed[-1:] * dimension)[:dimension], dimension)


def _formula_weights(text: str, dimension: int) -> Floats:
    try:
        formula = parse(text, known=["j"])
    except ValueError as error:
        raise ValueError(f"Weights: {error}") from None
    if names(formula) - {"j"}:
        raise ValueError("Weights may depend only on j, the number of the coordinate.")
    return evaluate(formula, {"j": np.arange(1.0, dimension + 1)})


def cbc_request(n: int, dimension: int, weights: str, embedded: bool) -> Request:
    gammas = typed_weights(weights, dimension)
    fewest = min(n, BUILTIN_SIZES[0]) if embedded else n
    origin = f"CBC {'up to ' * embedded}{n}"
    if weights != BRIDGE_WEIGHTS:
        origin += f", {weights.strip()}"

    def start() -> Work[Any]:
        work = in_slices(cbc)(n, dimension, gammas, embedded_from=fewest)
        return Lattice((yield from relay(work, _Unfinished)), sizes=(fewest, n), origin=origin)

    return Request(("cbc", n, dimension, weights, embedded), cbc_seconds(n, dimension), start)


def korobov_request(n: int, dimension: int, weights: str) -> Request:
    gammas = typed_weights(weights, dimension)

    def start() -> Work[Any]:
        work = in_slices(best_korobov)(n, dimension, gammas)
        return Lattice(korobov=(yield from relay(work, _Unfinished)))

    return Request(("korobov", n, dimension, weights), korobov_seconds(n, dimension), start)


def extension_request(lattice: Lattice, dimension: int) -> Request:
    given = lattice.vector, lattice.sizes, dimension

    def start() -> Work[Any]:
        return lengthened(lattice, (yield from relay(extension_work(*given), _Unfinished)))

    return Request(("extension", lattice.key(), dimension), extension_seconds(*given), start)


def reading_request(data: bytes, name: str | None) -> Request:
    """Read an uploaded file, or typed text if there is no `name`."""

    def start() -> Work[Lattice]:
        yield 0.0
        if name is None:
            return Lattice.from_text(data.decode())
        return Lattice(**read_vector_bytes(data, name)._asdict())

    key = ("vector file", name, hashlib.sha256(data).digest())
    return Request(key, _SECONDS_PER_BYTE * len(data), start)
