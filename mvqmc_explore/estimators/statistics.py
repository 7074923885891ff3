"""Statistics over replicates. All use centred sums: fine levels have variances near 1e-20."""

import math

import numpy as np

from ..solver.errors import BlowUp
from ..support.arrays import Floats, PerEntry

# Squares and fourth powers of anything larger overflow.
_LARGEST_SAMPLE = 1e75


def require_moderate(means: Floats, horizon: float) -> None:
    if (largest := float(np.abs(means).max(initial=0.0))) > _LARGEST_SAMPLE:
        raise BlowUp(
            f"The particles blew up by t = {horizon:.6g}: the mean of the observable reached "
            f"{largest:.1e}. Use more steps or a shorter horizon, or rescale the observable."
        )


def mean(samples: Floats) -> PerEntry:
    """Over the first axis, that of the replicates, as are all that follow."""
    return _plain(samples.mean(axis=0))


def variance(samples: Floats) -> PerEntry:
    centred = samples - samples.sum(axis=0) / len(samples)
    return _plain(np.square(centred, out=centred).sum(axis=0) / (len(samples) - 1))


def std_error(samples: Floats) -> PerEntry:
    return _plain(np.sqrt(variance(samples) / len(samples)))


def _plain(numbers: PerEntry) -> PerEntry:
    """A number that is wanted alone becomes a Python float."""
    return numbers if np.ndim(numbers) else float(numbers)


def kurtosis(samples: Floats) -> float:
    """3 for a normal law, and 0 if the samples do not vary."""
    centred = samples - samples.mean()
    if not centred.any():
        return 0.0
    squares = np.square(centred / np.abs(centred).max())
    return float(np.mean(squares * squares) / squares.mean() ** 2)


def with_error(value: float, error: float) -> str:
    """`value ± error`, to the error's second significant digit."""
    if not 0 < error < math.inf:
        return f"{value:.12g} ± {error:g}"
    magnitude = math.floor(math.log10(max(abs(value), error)))
    digits = min(16, magnitude - math.floor(math.log10(error)) + 2)
    return f"{value:#.{digits}g}".rstrip(".") + f" ± {error:#.2g}".rstrip(".")
