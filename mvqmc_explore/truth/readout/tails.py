"""What the far tails of a law add to a mean, beyond the point where they were cut off."""

import numpy as np

# If each band of the tail adds this share of the band before it, their sum has no usable limit.
_NO_DECAY = 0.9


def beyond_cut(terms: np.ndarray, masses: np.ndarray, cut: float) -> float:
    """A bound on what is missing from the sum of `terms`; infinite if the mean does not exist.

    The terms are a function's values times `masses`, and tails of probability `cut` were left
    out. We rank the values by size and sum them over two bands of probability, the outer one a
    hundred times rarer than the inner one. Further bands are taken to shrink by the same ratio,
    which is exact for a power law and cautious for any lighter tail.
    """
    sizes, weights = np.abs(terms).ravel(), np.abs(masses).ravel()
    sizes, weights = sizes[weights > 0], weights[weights > 0]
    order = np.argsort(-sizes / weights)
    sums = np.interp(
        cut * np.array([1e1, 1e3, 1e5]),
        np.append(0, np.cumsum(weights[order])),
        np.append(0, np.cumsum(sizes[order])),
    )
    outer, inner = np.diff(sums)
    if not inner > 0:
        return float(sums[0])
    ratio = outer / inner
    if ratio > _NO_DECAY:
        # A function that is zero except on a rare event has not filled its inner band.
        return np.inf if weights[sizes > 0].sum() > 1e5 * cut else float(sums[-1])
    # The cut lies half a band beyond the outer one. The factor of two is a margin.
    return float(2 * outer * ratio**1.5 / (1 - ratio))
